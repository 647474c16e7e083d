"""Record a release: its public surface, and a small file of each kind that users store.

    python tests/record_release.py

The files go into `tests/data/released/VERSION/`, which must not exist yet, and the surface
beside that folder.
"""

import contextlib
import json
import shutil
import tempfile
from pathlib import Path

import numpy as np
from dwd_server import DwdServer
from project_support import set_column, set_lines, weather
from support import DATA, EXAMPLE, SAMPLES, SITE, cli, saved, series_of
from surface import surface_text
from terrain_support import EAST, NORTH, akterm, arcinfo, project

import metprep

RELEASED = DATA / "released"
CAMPAIGN_SITE = metprep.Site(0.2, latitude=52, longitude=10)
ON_THE_HILL = "hill/met.akterm --austal hill/austal.txt"
UPDATE_THE_PLANT = "project plant plant/met.akterm --edit --cold-air --report plant/report.json"
EMISSIONS = [0.5] * 12 + [2.0] * 12
LOGGER = "Stempel;A1;A2;Klasse\n01.06.2021 00:00;18;270;3\n01.06.2021 01:00;9;225;2\n"


def output_of(command):
    result = cli(command)
    assert result.exit_code == 0, result.stderr
    return result.stdout


def write_inputs():
    """Invented inputs in the current folder, among them a tiny project on a hill."""
    shutil.copy(SAMPLES / "small.akterm", ".")
    shutil.copytree(DATA / "site", ".", dirs_exist_ok=True)
    saved("stack.txt", "ux 32503020\nuy 5602470\nhq 20\n")
    metprep.write(series_of([8] * 40, gust_speed=12), "gusts.nc")
    Path("hill").mkdir()
    with contextlib.chdir("hill"):
        akterm()
        arcinfo("ground.grid", reach=300, step=100)
        project(None, x0=-200, y0=-200, nx=4, ny=3, hh="0 10 50 800", os="NOSTANDARD", xa=0, ya=-50)
    shutil.copytree("hill", "plant")
    with contextlib.chdir("plant"):
        weather("07 08")
        set_lines(so2="?", ha=None)


def write_json_outputs(server):
    """What each command gives as JSON, in files named after it."""
    commands = {
        "terrain": f"terrain {ON_THE_HILL}",
        "roughness": "roughness --land-cover z0-utm.dmna --austal stack.txt",
        "station-roughness": "station-roughness gusts.nc",
        "stations": f"stations --latitude 52 --longitude 10 --count 1 --server {server} --cache c",
        "screen": "screen small.akterm --main-maximum W --mean-speed 3-4",
        "cold-air": f"cold-air {ON_THE_HILL} --hours 1 -o night.nc",
    }
    for name, command in commands.items():
        saved(f"{name}.json", output_of(f"{command} --json"))
    saved("check.json", cli("check small.akterm --json").stdout)
    saved("audit.json", cli("audit hill --json").stdout)
    output_of(f"report {ON_THE_HILL} -o report.json")
    return [f"{name}.json" for name in (*commands, "check", "audit", "report")]


def campaign_hours():
    return metprep.read(EXAMPLE).sel(time=slice("2021-07-01", "2021-07-01"))


def write_results():
    """The NetCDF files, and a calibration with the profiles that it gives."""
    metprep.write(metprep.read("small.akterm"), "series.nc")
    metprep.write(metprep.profiles(metprep.read("small.akterm"), SITE, [10, 100]), "profiles.nc")
    output_of(f"grid {ON_THE_HILL} --flow mass-consistent --variables u,v,w -o terrain-grid.nc")

    spring = metprep.read(EXAMPLE).sel(time=slice("2021-03", "2021-05"))
    mast = metprep.profiles(spring, CAMPAIGN_SITE, [60, 120], wind="numerical")
    observed = mast[["wind_speed", "wind_from_direction"]].drop_attrs()
    calibration = metprep.validation.calibrate(spring, observed, CAMPAIGN_SITE)
    metprep.validation.write_calibration(calibration, "calibration.json")
    fields = metprep.profiles(campaign_hours(), CAMPAIGN_SITE, [100], calibration=calibration)
    metprep.write(fields, "calibrated.nc")
    return ["series.nc", "profiles.nc", "terrain-grid.nc", "calibration.json", "calibrated.nc"]


def air_in(path):
    """What a compact file gives in the building, in its wake and far above, as lists by name."""
    x, y = EAST + np.array([5, 25, -40]), NORTH + np.array([5, 8, 30])
    air = metprep.grid.open_flow(path).at("2021-06-01T00:30", x, y, [2, 6, 120])
    return {name: np.asarray(values).tolist() for name, values in vars(air).items()}


def write_compact_file():
    """A building on a slope, so that the file has every variable; and the air that it gives."""
    grid = {"dd": 10, "x0": -50, "y0": -40, "nx": 10, "ny": 8, "xa": -45, "ya": -35}
    building = {"xb": 0, "yb": 0, "ab": 10, "bb": 10, "cb": 10, "wb": 0}
    project(name="hall.txt", hh="0 5 10 20 50 200", os="NOSTANDARD", **grid, **building)
    output_of("grid hill/met.akterm --austal hall.txt --compact -o flow.nc")
    saved("air.json", json.dumps(air_in("flow.nc"), indent=1))
    return ["flow.nc", "air.json"]


def write_dialect():
    """A table that cannot be read without its dialect."""
    columns = "time=Stempel", "speed=A1", "direction=A2", "class=Klasse"
    options = "--unit speed=km/h --timezone CET --stamps start --date-order dmy --sensor-height 12"
    options += "".join(f" --column {column}" for column in columns)
    cli(f"check {saved('logger.csv', LOGGER)} {options} --save-dialect dialect.toml")
    return ["logger.csv", "dialect.toml"]


def write_project():
    """A project as `project` leaves it, after its user has filled in the emissions."""
    output_of(UPDATE_THE_PLANT)
    set_column("01.so2", EMISSIONS, "plant/zeitreihe.dmna")
    output_of(UPDATE_THE_PLANT)


def record(folder):
    folder.mkdir()
    server = DwdServer()
    with tempfile.TemporaryDirectory() as scratch, contextlib.chdir(scratch):
        write_inputs()
        names = write_json_outputs(server.address) + write_results()
        for name in names + write_compact_file() + write_dialect():
            shutil.copy(name, folder)
        write_project()
        for name in ("hill", "plant"):
            shutil.copytree(name, folder / name)
    server.stop()
    saved(folder.with_name(f"surface-{folder.name}.json"), surface_text())


if __name__ == "__main__":
    record(RELEASED / metprep.__version__)
