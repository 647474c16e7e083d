"""Programs and files made with a released version keep working."""

import json
from pathlib import Path

import pytest
import xarray as xr
from support import DATA, SAMPLES, SITE, cli
from surface import surface

import metprep

RELEASED = DATA / "released"


@pytest.mark.parametrize(
    "record", sorted(RELEASED.glob("surface-*.json")), ids=lambda path: path.stem
)
def test_every_released_name_argument_and_option_is_still_there(record):
    now = surface()
    for name, released in json.loads(record.read_text()).items():
        assert {key: now[name].get(key) for key in released} == released, name
        added = [key for key in now[name] if key not in released and "required" in now[name][key]]
        assert added == [], f"{name} needs more than it did"


@pytest.mark.parametrize("name", ["profiles-1.nc", "grid-1.nc", "series-1.nc"])
def test_a_stored_file_opens_whole(name):
    opened = metprep.read(RELEASED / name)
    with xr.open_dataset(RELEASED / name) as stored:
        xr.testing.assert_equal(opened, stored.drop_vars("time_bounds"))
        assert stored.attrs.keys() <= opened.attrs.keys()
    assert cli("convert {} --z0 0.2 -o out.dmna", RELEASED / name).exit_code == 0


def test_the_same_input_still_gives_the_stored_values():
    stored = metprep.read(RELEASED / "profiles-1.nc")
    fresh = metprep.profiles(metprep.read(SAMPLES / "small.akterm"), SITE, stored["height"])
    xr.testing.assert_allclose(fresh[list(stored)], stored, rtol=1e-6, atol=1e-7)


def test_the_json_keeps_its_keys():
    def keys(data, path=""):
        if isinstance(data, list):
            return set().union(*(keys(item, path) for item in data))
        items = data.items() if isinstance(data, dict) else ()
        return {path}.union(*(keys(value, f"{path}/{key}") for key, value in items))

    cli("report {} --z0 0.2 -o report-1.json", SAMPLES / "small.akterm")
    Path("check-1.json").write_text(cli("check {} --json", SAMPLES / "small.akterm").stdout)
    for name in ("report-1.json", "check-1.json"):
        released, fresh = (
            keys(json.loads(path.read_text())) for path in (RELEASED / name, Path(name))
        )
        assert released - fresh == set()
