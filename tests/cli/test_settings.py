import subprocess
import sys

import pytest

from tests.support import cli, edited


@pytest.mark.parametrize(
    ("kind", "old", "new", "message"),
    [
        ("rotor", "mass_kg", "mas_kg", "mas_kg is not a known key. Did you mean mass_kg?"),
        ("rotor", "position_mm = 360", 'position_mm = "far"', "plane.2.position_mm"),
        ("rotor", "mass_kg = 12", "mass_kg = nan", "mass_kg"),
        ("rotor", "mass_kg = 12", "mass_kg = true", "mass_kg"),
        ("rotor", "mass_kg = 12", "mass_kg = 12,5", "line 4"),
        ("rotor", "format_version = 1", "format_version = 2", "format_version 2"),
        ("rig", "hum_hz", "hum_khz", "simulator.faults.hum_khz is not a known key"),
    ],
)
def test_errors_name_the_file_and_the_key(tmp_path, kind, old, new, message):
    names = {"rig": "sim-hard", "rotor": "fan"}
    names[kind] = edited(tmp_path, kind, names[kind], (old, new))
    outcome = cli("balance", "--rig", names["rig"], "--rotor", names["rotor"], "--yes")
    assert outcome.status == 2
    assert message in outcome.err
    assert str(names[kind]) in outcome.err


def test_init_writes_copies_that_win_by_name_and_are_never_overwritten(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    cli("init")
    fan = tmp_path / "rotors" / "fan.toml"
    fan.write_text(fan.read_text(encoding="utf-8").replace("= 1480", "= 1200"), encoding="utf-16")
    assert cli("init", "--json").json["written"] == []
    assert cli("measure", "--rig", "sim-hard", "--json").json["rpm"] == pytest.approx(1200, rel=0.02)


def test_help_imports_nothing_heavy():
    probe = "import sys, balancer.cli.main; print({'numpy', 'pydantic', 'sqlalchemy', 'fastapi'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", probe], text=True).strip() == "set()"
