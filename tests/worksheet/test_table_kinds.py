"""The same few jobs, as different people would write them down."""

import re

import pytest

from tests.support import ROOT
from tests.worksheet.reading import ONE, ONE_PLANE, ROWS, TWO_PLANES, in_short, points, read, saved

BODY = " / bare,,,6.2,140 / trial,25,90,4.1,85"
TWO_POINTS = "160@40 330@58 | 1:200@0 17@313 187@63"


def assert_read(tmp_path, text, expected):
    table = read(saved(tmp_path, text))
    assert (in_short(table), table.warnings) == (expected, ())
    return table


@pytest.mark.parametrize(
    ("header", "point", "unit"),
    [
        ("Run No.,Trial Wt,Location (deg),IB Horiz (mils p-p),Phase", "IB Horiz", "mils peak to peak"),
        ("Lauf,Testgewicht [g],Winkel [°],Schwinggeschwindigkeit [mm/s eff],Phasenwinkel [°]", "A", "mm/s RMS"),
        ("Corrida,Peso de prueba (gr),Ángulo,Vibración (µm),Fase", "A", "µm peak to peak"),
        ("Essai,Masse (g),Position (°),Amplitude palier 1,Phase palier 1", "palier 1", ""),
        ("run_id,p1_mass_g,p1_angle_deg,de_amp_mm_s,de_phase_deg", "de", "mm/s RMS"),
        ("Run,TrialMass,TrialAngle,AmpB,PhaseB", "B", ""),
        ("Run,Trial (g),Angle,Accel (g),Angle", "A", "g peak"),
        ("Run,Weight in grams,Angle in degrees,Vibration in ips,Phase in degrees", "A", "ips peak"),
        ("Run,Wt,Angle (Â°),Force left [N],High spot", "left", "N"),
        ("Run,Wt,@,Mils,@", "A", "mils peak to peak"),
        ("Run,Weight,,DE,", "DE", ""),
        ("Run,W1,θ1,V1,φ1", "V1", ""),
        (",Trial weight (g),,Fan (ips), / Run,Amount,Angle,Amount,Angle", "Fan", "ips peak"),
        ("Run,Trial,Trial,Vibration,Vibration / No.,Weight,Angle,Amplitude,Phase / ,(g),(deg),(V),(deg)", "A", "V"),
        ("Customer:,Riverside,Speed:,1480 rpm /  / ,Weight,Angle,A amplitude,A phase", "A", ""),
        ("run,mass_1,angle_1,amplitude_deg,phase_deg", "DEG", ""),
    ],
)
def test_headings(tmp_path, header, point, unit):
    (vector,) = assert_read(tmp_path, header + BODY, ONE_PLANE).runs[0].reading.channels
    assert (vector.name, vector.unit) == (point, unit)


@pytest.mark.parametrize(
    "text",
    [
        "Run,Weight,DE / bare,none,6.2 mils @ 140° / trial,25 g at 90,4.1 mils ∠ 85 deg",
        "Run,TW (g/deg),Fan brg / 0,-,6.2/140 / 1,25/90,4.1/85",
        "Run;Weight;DE / 0;;6,2 (140°) / 1;0,025 kg @ 3 o'clock;4,1 (85°)",
        "Run,Weight,Clock,Amp,Phase / #1,0,0,6.2,4:40 / #2,25,3,4.1,2:50",
        "Test,Mass,Unit,Angle,Reading,Unit,Phase / a,,,,6.2,mm/s RMS,140 / b,25000,mg,90,5.798,mm/s pk,85",
        "Run,Weight,Angle,1X,Ph,Overall,Temp,Time,Status / 0,,,6.2,140,7,40,10:15,bad / 1,25,90,4.1,85,5,41,10:45,ok",
        "Run,Amp,Phase / Original,6.2,140 / Trial 25 g @ 90,4.1,85",
        "Run,Weight,A / a,,6.2@140 / b,25 g at 90 (welded),4.1@85",
        "Pump 4 /  / Run        Weight (g)   Angle   Amp   Phase / As found                        6.2   140 / "
        "Trial 1    25           90      4.1   85",
        "Fan 7 / Job no,1234 / Quantity,Unit,Run 0,Run 1 / Trial mass,g,,25 / Trial position,deg,,90 / "
        "Vibration,mm/s,6.2,4.1 / Phase,deg,140,85 / Signed,JS",
        "mass_1           25 / angle_1          90 / amp        6.2   4.1 / phase      140   85",
    ],
)
def test_one_plane(tmp_path, text):
    assert_read(tmp_path, text, ONE_PLANE)


@pytest.mark.parametrize(
    "text",
    [
        ",Plane 1,,Plane 2,,Bearing A,,Bearing B, / Run,Mass,Angle,Mass,Angle,Amplitude,Angle,Amplitude,Angle\n" + ROWS,
        "Run,Weights,,,,Vibration,,, / ,Left,,Right,,DE,,NDE, / ,g,deg,g,deg,µm pp,deg,µm pp,deg\n" + ROWS,
        "Machine,Fan 3 / Run,Mass,Angle,Mass,Angle,Amp,Angle,Amp,Angle\n" + ROWS,
        "Run,Plane 1 weight,Plane 1 angle,Plane 2 weight,Plane 2 angle,Sensor 1,Phase 1,Sensor 2,Phase 2\n" + ROWS,
        "Run,Plane,Weight,Angle,Sensor,Amp,Phase / O,,,,MIH,7.2,238 / ,,,,MOH,13.5,296 / A,1,2.5,0,MIH,4.9,114 / "
        ",,,,MOH,9.2,347 / B,2,2.5,0,MIH,4,79 / ,,,,MOH,12,292",
        "Run,Plane,Mass,Angle,Vib,Phase / O,1,,,7.2,238 / O,2,,,13.5,296 / T1,1,2.5,0,4.9,114 / T1,2,,,9.2,347 / "
        "T2,1,,,4,79 / T2,2,2.5,0,12,292",
        "Run,Weight,A,B / Initial,,7.2@238,13.5@296 / Trial left,2.5@0,4.9@114,9.2@347 / Trial right,2.5@0,4@79,12@292",
        "| Run | P1 | P2 | DE | NDE | / |---|---|---|---|---| / | O | | | 7.2∠238° | 13.5∠296° | / "
        "| T1 | 2.5∠0° | | 4.9∠114° | 9.2∠347° | / | T2 | | 2.5∠0° | 4∠79° | 12∠292° |",
        ",Original,,Trial 1,,Trial 2, / ,Amp,Phase,Amp,Phase,Amp,Phase / Brg 1,7.2,238,4.9,114,4,79 / "
        "Brg 2,13.5,296,9.2,347,12,292 / Weight plane 1,,,2.5,0,, / Weight plane 2,,,,,2.5,0",
        "Location,Original,Trial 1,Trial 2 / Weight plane 1,,2.5 g @ 0, / Weight plane 2,,,2.5 g @ 0 / "
        "Fan inboard,7.2 @ 238,4.9 @ 114,4 @ 79 / Fan outboard,13.5 @ 296,9.2 @ 347,12 @ 292",
        ",Initial,T1,T2,Check / Plane 1 / Mass,,2.5,, / Angle,,0,, / Plane 2 / Mass,,,2.5, / Angle,,,0, / Bearing A / "
        "Amplitude,7.2,4.9,4, / Phase,238,114,79, / Bearing B / Amplitude,13.5,9.2,12, / Phase,296,347,292,",
        *(
            re.search(r"```csv\n(.*?)```", (ROOT / "docs" / page).read_text(encoding="utf-8"), re.DOTALL)[1]
            for page in ("field.md", "reference/tables.md")
        ),
    ],
)
def test_two_planes(tmp_path, text):
    assert_read(tmp_path, text, TWO_PLANES)


@pytest.mark.parametrize(
    ("header", "rows", "expected"),
    [
        ("Run", ["Run 0 - Brg 1", "Run 0 - Brg 2", "Run 1 - Brg 1", "Run 1 - Brg 2"], ["Brg 1", "Brg 2"]),
        ("Run", ["1 (no load)", "2 (full load)", "3 (no load)", "4 (full load)"], ["no load", "full load"]),
        ("Run", ["DE bare", "NDE bare", "DE trial", "NDE trial"], ["DE", "NDE"]),
        ("Run", ["0A", "0B", "1A", "1B"], ["A", "B"]),
        ("Run,Position", ["a,1H", "a,2H", "b,1H", "b,2h."], ["1H", "2H"]),
        ("Run,Excitation", ["bare,off", "bare,on", "trial,off", "trial,on"], ["off", "on"]),
        ("Run,Load (%)", ["1,0", "2,99.5", "3,0", "4,100.2"], ["Load 0 %", "Load 99.5 %"]),
        ("Flight,Speed", ["1,low", "1,high", "2,low", "2,high"], ["low", "high"]),
        ("Run,Bearing,Dir", ["a,DE,H", ",,V", "b,DE,H", ",,V"], ["DE H", "DE V"]),
        ("Bearing", ["1", "2", "1", "2"], ["1", "2"]),
    ],
)
@pytest.mark.parametrize("again", ["200,0", ","])
def test_a_row_for_each_point(tmp_path, header, rows, expected, again):
    numbers = [",,160,40", ",,330,58", "200,0,17,313", f"{again},187,63"]
    lines = [f"{header},Weight,Angle,Amp,Phase", *map(",".join, zip(rows, numbers, strict=True))]
    assert points(assert_read(tmp_path, "\n".join(lines), TWO_POINTS)) == expected


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("Point,Run,Weight,Amp / DE,a,,160@40 / DE,b,200@0,17@313 / NDE,a,,330@58 / NDE,b,200@0,187@63", TWO_POINTS),
        ("Point,Weight,Amp / DE,,160@40 / DE,200@0,17@313 / NDE,,330@58 / NDE,200@0,187@63", TWO_POINTS),
        (
            ONE + "bare a,,,9,200 / bare b,,,9.1,201 / trial a,25,0,8.5,225 / trial b,25,0,8.4,226",
            "9@200 | 9.1@201 | 1:25@0 8.5@225 | 1:25@0 8.4@226",
        ),
        (ONE + "bare,,,9,200 / trial,25,0,8,225 / ,,,9.1,201", "9@200 | 1:25@0 8@225 | 9.1@201"),
        (ONE + "bare,,,9,200 / trial,25,0,8,225 / ,,,8.1,226", "9@200 | 1:25@0 8@225 | 1:25@0 8.1@226"),
        (",Run,Weight,A / ,bare,,9@200 / ,# old,5@0,1@1 / ,trial,25@0,8@225", "9@200 | 1:25@0 8@225"),
        (ONE + "bare,,,9,200 / check,20,45,1,179 / ,35,90,,", "9@200 | 1:20@45 1:35@90 1@179"),
        ("Run,Weight,A / bare,,9@200 / check,20@45 + 35@90,1@179", "9@200 | 1:20@45 1:35@90 1@179"),
        ("Run,Mass removed (mg),Angle,A / bare,,,9@200 / drilled out,30,90,1@179", "9@200 | 1:-0.03@90 1@179"),
        (
            "Run,Weight,Speed,A / bare,,1200,9@200 / ,,2900,30@270 / trial,25@0,1200,8@225 / ,,2900,28@295",
            "9@200 | 30@270 | 1:25@0 8@225 | 1:25@0 28@295",
        ),
    ],
)
def test_which_rows_belong_together(tmp_path, text, expected):
    assert_read(tmp_path, text, expected)


@pytest.mark.parametrize(
    ("name", "is_runout"),
    [("Slow-roll (250 rpm)", True), ("Shaft run out", True), ("RUNOUT:", True), ("initial less runout", False)],
)
def test_a_runout_row_however_it_is_spelt(tmp_path, name, is_runout):
    assert (read(saved(tmp_path, f"{ONE}{name},,,1,90{BODY}")).runs[0].name == "runout") == is_runout


@pytest.mark.parametrize(("cell", "rpm"), [("1.480", 1480), ("1 480 rpm", 1480), ("150.000", 150), ("25 Hz", 1500)])
def test_speeds(tmp_path, cell, rpm):
    table = read(saved(tmp_path, f"Speed,Weight,Angle,Amp,Phase / {cell},,,6.2,140 / {cell},25,90,4.1,85"))
    assert [run.reading.rpm for run in table.runs] == [rpm, rpm]
