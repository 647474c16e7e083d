"""Small grounds and projects for the tests of terrain."""

import json
import warnings
from contextlib import chdir, contextmanager
from functools import cache
from pathlib import Path

import numpy as np
import pandas as pd
from support import DATA, cli, saved, series_of

import metprep
from metprep.austal.project import Project, ProjectOptions
from metprep.austal.project_flow import describe_flow, run_over_terrain
from metprep.core.rules import DEFAULT_HEIGHTS
from metprep.flow.inflow import Inflow
from metprep.flow.mesh import Mesh
from metprep.formats.options import ReadOptions
from metprep.formats.reading import read_records
from metprep.pipeline import Model

REFERENCE = DATA / "terrain"
LEVELS = np.array(DEFAULT_HEIGHTS, float)
EAST, NORTH = 500_000, 5_600_000  # in EPSG:25832, on its central meridian
PROJECT = {"gh": "ground.grid", "ux": 32_000_000 + EAST, "uy": NORTH, "z0": 0.1, "ha": 10, "hq": 20}
PROJECT |= {"dd": 100, "x0": -800, "y0": -600, "nx": 16, "ny": 12, "xa": 50, "ya": 50}
NESTED = {"dd": "25 50 100", "x0": "-150 -400 -800", "y0": "-100 -300 -600"}
NESTED |= {"nx": "12 14 16", "ny": "8 12 12"}


WITH_PROJECT = "met.akterm --austal austal.txt"


def table(name):
    return pd.read_csv(REFERENCE / f"{name}.csv")


def hill(x, y, height=50.0):
    """Off centre and oblong, so that a mirrored or transposed ground is another."""
    return 200 + 0.01 * x + height * np.exp(-(((x - 60) / 300) ** 2 + ((y + 40) / 220) ** 2) / 2)


def mesh_of(ground, x0=-800, y0=-600, cell=100, size=(16, 12), levels=LEVELS):
    x, y = np.meshgrid(x0 + cell * np.arange(size[0] + 1), y0 + cell * np.arange(size[1] + 1))
    return Mesh(x0, y0, cell, ground(x, y) + np.zeros(x.shape), levels)


@cache
def inflow_of(code=3, speed=5.0, z0=0.1, **more):
    """A profile of TA Luft 2002, with the anemometer at 10 m."""
    rules = "ta-luft-2002"
    length = metprep.stability.obukhov_length(code, z0, rules)

    @cache
    def wind_at(heights):
        profile = metprep.wind.solve(
            heights,
            z0=z0,
            anemometer_height=10,
            speed=speed,
            obukhov_length=length,
            rules=rules,
            **more,
        )
        return profile.u + 1j * profile.v

    return Inflow(code, speed, 10, z0, 6 * z0, lambda heights: wind_at(tuple(heights)))


def arcinfo(name, ground=hill, east=32_000_000 + EAST, north=NORTH, reach=1000, step=50):
    """A grid whose points reach from -`reach` to `reach` around a place."""
    x = np.arange(-reach, reach + 1, step)
    rows = ground(*np.meshgrid(x, x[::-1])) + np.zeros((x.size, x.size))
    header = f"ncols {x.size}\nnrows {x.size}\nxllcorner {east - reach - step / 2}\n"
    header += f"yllcorner {north - reach - step / 2}\ncellsize {step}\nNODATA_value -9999"
    np.savetxt(name, rows, "%.3f", header=header, comments="")
    return Path(name)


def project(ground=hill, name="austal.txt", **entries):
    """An austal.txt with its terrain. An entry that is None is left out."""
    if ground is not None:
        arcinfo("ground.grid", ground)
    lines = [f"{key} {value}\n" for key, value in (PROJECT | entries).items() if value is not None]
    return saved(name, "".join(lines))


def hours(count=24):
    """All classes, from all round the compass."""
    codes = np.arange(count) % 6
    speeds = np.array([1.6, 2.5, 5.0, 3.5, 2.6, 2.2])[codes] * (1 + 0.1 * np.sin(np.arange(count)))
    return series_of(speeds.round(1), (11 + 37 * np.arange(count)) % 360 + 0.5, codes + 1)


def akterm(classes=(3, 3), speed=5.0, name="met.akterm"):
    """One hour for each of the classes. Few classes keep a test quick."""
    lines = ["+ Anemometerhoehen (0.1 m):" + "  100" * 9]
    for hour, code in enumerate(classes):
        wind = f"{11 + 37 * hour % 340} {round(10 * speed)}"
        lines.append(f"AK 10999 2021 06 01 {hour:02d} 00 2 3 {wind} 1 {code} 1 -9999 9")
    return saved(name, "\n".join([*lines, ""]))


def write_library(series=None, site=None, austal="austal.txt", **options):
    """By default for two hours of class III/1."""
    series = series_of([4, 6], [100, 250]) if series is None else series
    return metprep.grid.write_wind_library(series, site, austal, spread=False, **options)


@contextmanager
def in_a_new_folder(tmp_path_factory):
    """For a fixture whose files several tests share."""
    with chdir(folder := tmp_path_factory.mktemp("shared")):
        yield folder


def study_of_the_project(series="met.akterm"):
    """The study of a series in the project of this folder, without its warnings."""
    records = read_records([Path(series)], ReadOptions())
    with warnings.catch_warnings(action="ignore", category=metprep.MetprepWarning):
        opened = read_project()
        return describe_flow(opened, run_over_terrain(opened, records, metprep.Site(), Model()))


def read_project(path="austal.txt", **options):
    return Project(ProjectOptions(Path(path), **options))


def report_numbers(options=""):
    """The JSON of the report on the project in this folder."""
    assert cli(f"report {WITH_PROJECT} {options} -o report.json").exit_code == 0
    return json.loads(Path("report.json").read_text("utf-8"))


def contents(folder="."):
    """The bytes of all files, and False for each folder."""
    return {
        path.relative_to(folder).as_posix(): path.is_file() and path.read_bytes()
        for path in Path(folder).rglob("*")
    }


def stored_field(path):
    """The array (i, j, k, value) of a binary field, read by the format's description."""
    header = dict(
        line.split(None, 1) for line in Path(path).read_text().splitlines() if " " in line
    )
    shape = [int(bound) + 1 for bound in header["hghb"].split()]
    return np.fromfile(Path(path).with_suffix(".dmnb"), "<f4").reshape(*shape, 4)
