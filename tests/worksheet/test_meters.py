"""What a table leaves unsaid about the meter: whether it was reading, and in which measure and units."""

import pytest

from tests.support import cli, codes
from tests.worksheet.reading import HEADER, ROWS, saved

OUNCES = "Run,Weight (oz),Angle,Amp ({}),Phase / a,,,6.2,140 / b,2,90,4.1,85"


def test_a_check_run_that_reads_nothing_does_not_meet_the_limit(tmp_path):
    def judged(readings):
        table = saved(tmp_path, f"{HEADER}{ROWS}check,2.95,50,2.84,278,{readings}")
        answer = cli("solve", table, "--limit", 2.8, "--json").json
        return answer["limit"]["last_run"], codes(answer["warnings"])

    assert judged("0,0,0,0") == judged("0.3,10,0.01,0") == ("unsure", ["reading_too_quiet"])
    assert judged("0.03,10,0.05,80") == ("within", [])


@pytest.mark.parametrize(("first", "options"), [("0.01,0,0.02,0", ()), ("7.2,238,0.02,0", ("--limit", 2.8))])
def test_so_may_the_first_run(tmp_path, first, options):
    table = saved(tmp_path, HEADER + ROWS.replace("7.2,238,13.5,296", first))
    warning = cli("solve", table, *options, "--json").json["warnings"][0]
    assert warning["code"] == "reading_too_quiet" and "B. That may be right" in warning["message"]


@pytest.mark.parametrize(
    ("unit", "limit", "warnings"),
    [
        ("mm/s", "0.2 in/s", ["unit_assumed"]),
        ("mm/s", "3 mm/s peak", ["unit_assumed"]),
        ("mm/s RMS", "0.2 in/s peak", []),
        ("in/s RMS", "0.2 in/s", ["unit_assumed"]),
        ("mm/s RMS", "3 mm/s", []),
        ("mm/s", "3 mm/s", []),
    ],
)
def test_a_limit_warns_only_if_its_conversion_rests_on_an_unnamed_measure(tmp_path, unit, limit, warnings):
    answer = cli("solve", saved(tmp_path, OUNCES.format(unit)), "--limit", limit, "--json").json
    assert codes(answer["warnings"]) == warnings


def test_next_years_table_is_answered_in_last_years_ounces(tmp_path):
    """The trial changes the reading by 5.11 mils, so 6.2 mils takes 2.43 oz."""
    (known := tmp_path / "known.json").write_text(
        cli("solve", saved(tmp_path, OUNCES.format("mils")), "--json").out, "utf-8"
    )
    said = cli("solve", saved(tmp_path, "Run,Amp (mils),Phase / a,6.2,10"), "--influence", known).out
    assert "add 2.428 oz" in said
    unnamed = saved(tmp_path, "Run,Weight,Angle,Amp (mils),Phase / a,1,0,6.2,10")
    assert "unit_assumed" in codes(cli("solve", unnamed, "--influence", known, "--json").json["warnings"])
