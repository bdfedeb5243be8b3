"""A table in doubt gets a refusal or a warning that names the cause and the place."""

import pytest

from daq.errors import InputError
from tests.worksheet.reading import HEADER, ONE, ROWS, read, saved

PLAIN = "Run,Weight,Angle,Amp,Phase / "
TRIALS = " / O,,,7.2@238,13.5@296 / Trial 1,{},4.9@114,9.2@347 / Trial 2,{},4@79,12@292"


@pytest.mark.parametrize(
    ("text", "named"),
    [
        (HEADER + ROWS.replace("347", "3470"), "line 3, column phase_B: 3470"),
        (HEADER.replace("phase_B", "phaze_B") + ROWS, "'phaze_B'"),
        (HEADER + ROWS.replace("initial,,,,,", "initial,"), "line 2: 5 cells"),
        ("Run,Weight,Angle,Amp,Phase,Gap / a,,,6.2,140,9 / b,25,90,4.1,85,8", "'Gap' holds numbers"),
        ("Run,Weight,Position,Amp,Phase / a,,,6.2,140 / b,25,3,4.1,85", "holes or blades"),
        ("Run,Weight (g·mm),Angle,Amp,Phase / a,,,6.2,140 / b,25,30,4.1,85", "must be in mg, g, kg, oz or lb"),
        ("Run,Added weight,Total weight,A / a,,,6@140 / b,5@0,5@0,4@85", "may already count"),
        (PLAIN + "a,,,6.2 mils,140 / b,25,90,4.1 mm/s,85", "line 3, column Amp is in mm/s RMS"),
        ("Run,Weight,A / a,,6.2@140 / b,2 oz at 0 (twice),4.1@85", "line 3, column Weight: '2 oz at 0 (twice)' cannot"),
        (PLAIN + "a,,,6.2,140 / b,25,90,,85", "line 3, column Amp is empty"),
        (PLAIN + "a DE,,,6,140 / a NDE,,,2,10 / b DE,5,0,4,85 / b NDE,5,0,1,70 / check,7,40,1,0", "'check' does not"),
        (
            "Run,Point,Weight,A / a,DE,,6@1 / a,NDE,,3@90 / b,DE,5@0,4@80 / b,NDE,7@90,1@2",
            "line 5: run 'b' has another",
        ),
        ("Run,Weight,Angle,A,B" + TRIALS.format("2.5,0", "2.5,0"), "column headed plane"),
        ("Run,Plane,Weight,A,B" + TRIALS.format("1,2.5@0", "both,2.5@0"), "'both' is not one plane"),
        ("Weight,Angle,Amp,Phase / ,,6,140 / 5,0,4,85 / 7,90,, / 9,40,1,10", "line 4 has a weight and no reading"),
        ("run,bare,trial / mass,,25 / angle,,90 / amp,6,2,4,1 / phase,140,85", "decimal comma"),
        (ONE + "".join(f"r{n},{n},0,{n + 1},20\n" for n in range(201)), "more than 200 runs"),
        (ONE + "a,1,1,1,1\n" * 20_000, "15,000 lines"),
        (ONE + "a," + "1@" * 50_000 + "1,,1,1", "line 2, column mass_1"),
        ("mass angle " * 9000, "256 columns"),
    ],
    ids=lambda text: text[-30:],
)
def test_refused(tmp_path, text, named):
    with pytest.raises(InputError, match=r"job\.csv") as error:
        read(saved(tmp_path, text))
    assert named in str(error.value)


@pytest.mark.parametrize(
    ("text", "code", "named"),
    [
        (ONE + "first,,,0.55,4.30 / washers,6,12,0.35,6.40", "clock_or_degrees", "clock positions"),
        ("Run,Plane,Weight,A,B" + TRIALS.format("1,2.5@0", "2,2.5@0"), "weights_may_have_stayed", "line 4"),
        (HEADER + ROWS + "Note: trial weights were left on", "weights_may_have_stayed", "'trial 2'"),
        (PLAIN + "bare,,,6,140 / trial,25,90,4,85 / final,,,0.3,10", "weights_may_have_stayed", "'final'"),
        (PLAIN + "bare,,,6,140 / trial,25,90,4,85 / check,30,49,0.1,-", "reading_left_out", "line 4, column Amp"),
        ("Run,Mass 3,Mass 5,A,B" + TRIALS.format("2.5@0,", ",2.5@0"), "planes_renumbered", "plane 2 is '5'"),
        (PLAIN + "a,,,16,40 / a,,,33,58 / b,20,0,2,313 / b,20,0,19,63", "table_ambiguous", "column headed point"),
        ("All weights in oz / " + PLAIN + "a,,,6,140 / b,3,90,4,85", "table_ambiguous", "speaks of oz"),
        (PLAIN + "a,,,6,140 / Trial weight,3,90,, / b,,,4,85", "table_ambiguous", "taken for one run"),
        (PLAIN + "a,,,6,140 / b (bad reading),3,90,4,85", "table_ambiguous", "line 3 was used"),
        (PLAIN + "a,,,6 mm/s,140 / b,3,90,0.2 in/s,85", "unit_assumed", "took in/s as peak and mm/s as RMS"),
        (PLAIN + "a,,,6,140 / b,,0,4,85", "table_ambiguous", "beside an angle"),
        ("Run,Weight (washers),A / a,,6@140 / b,3@90,4@85", "table_ambiguous", "counted in washers"),
        (
            "Run,Side,Weight,A / O,L,,7@238 / O,R,,13@296 / T1,L,2@0,5@114 / T1,R,,9@347 / T2,L,,4@79 / T2,R,2@0,9@292",
            "table_ambiguous",
            "a plane of its own",
        ),
    ],
    ids=lambda text: text[-30:],
)
def test_warned_of(tmp_path, text, code, named):
    warning, *others = read(saved(tmp_path, text)).warnings
    assert all(other.code == code for other in others)
    assert warning.code == code and named in warning.message
