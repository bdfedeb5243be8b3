"""A program written against a release keeps working. Fix the program, never the list."""

from tests.support import ROOT
from tests.surface import facts


def test_every_released_flag_key_route_name_and_parameter_is_still_there(tmp_path):
    released = (ROOT / "tests" / "fixtures" / "surface-1.txt").read_text(encoding="utf-8").splitlines()
    assert len(released) > 1000
    assert sorted(set(released) - facts(tmp_path)) == []
