"""The compact file: its size and speed for `speed.py`, and as a script its errors.

    python benchmarks/compact.py [--anemometer-position X,Y]

The script prints the table of docs/flow-file.md. The ground is that of `terrain.py`: Bayreuth's, if
that is at hand.
"""

import contextlib
import sys
import tempfile
import warnings
from pathlib import Path

import numpy as np
import terrain
import xarray as xr
from scipy.interpolate import RegularGridInterpolator
from timing import EXAMPLE, METPREP, process_cost, seconds, show

import metprep
from metprep.core.rules import CLASS_NAMES

_FIELDS = ["u", "v", "w", "height_rate", "sigma_u", "sigma_v", "sigma_w", "tl_u", "tl_v", "tl_w"]
_HEIGHTS = (8, 32.5, 82.5, 100, 175, 450)  # m
_GRID = metprep.grid.Grid("EPSG:25832", (683_000, 5_529_000), 100, (60, 60))


def speed() -> None:
    """A year on 100 x 100 cells against the library, and `at` against SciPy on a dense hour."""
    terrain._write_project(terrain._ground(), 100)
    inputs = EXAMPLE, "--austal", "austal.txt"
    year = process_cost(*METPREP, "grid", *inputs, "--compact", "-o", "year.nc", repeats=5)
    hour = "--start", "2021-07-01T12:00", "--end", "2021-07-01T12:00"
    process_cost(*METPREP, "grid", *inputs, "--flow", "mass-consistent", *hour, "-o", "hour.nc")
    library = process_cost(*METPREP, "terrain", *inputs, repeats=5)
    show("compact year: MB", Path("year.nc").stat().st_size / 1e6, "<=", 40)
    detail = f"{year.seconds:.2f} s, {year.mebibytes:.0f} MiB; library {library.seconds:.2f} s"
    show("compact year: time / library", year.seconds / library.seconds, "<=", 2, detail)

    dense = metprep.read("hour.nc").squeeze("time")
    axes = [dense[name].values for name in ("height", "y", "x")]
    values = np.stack([dense[name].values for name in _FIELDS], axis=-1)
    random = np.random.default_rng(1)
    height, y, x = points = np.array([random.uniform(a[0], a[-1], 10**6) for a in axes])
    theirs = seconds(lambda: RegularGridInterpolator(axes, values)(points.T))
    # Each call has a new hour, so it includes the mixing of the fields.
    flow = metprep.grid.open_flow("year.nc")
    times = iter(flow.hours["time"].values[4350:])
    ours = seconds(lambda: flow.at(next(times), x, y, height))
    detail = f"{ours:.2f} s, SciPy {theirs:.2f} s"
    show("a million points: time / RegularGridInterpolator", ours / theirs, "<=", 1, detail)


def errors_against_direct_solutions(further_options: list[str]) -> None:
    """By class and height, the RMS error of the wind vector over the flat speed, in per cent.

    Five hours of each class are solved directly, from its 5th to its 95th percentile of speed.
    """
    terrain._write_project(terrain._ground(), 100)
    place = "--crs EPSG:25832 --origin 683000,5529000 --cell 100 --size 60,60"
    options = f"--z0 0.2 {place} --terrain ground.grid --compact -o year.nc".split()
    process_cost(*METPREP, "grid", EXAMPLE, *options, *further_options)
    flow = metprep.grid.open_flow("year.nc")
    hours = flow.hours
    position = float(hours["anemometer_x"]), float(hours["anemometer_y"])
    points = _GRID.centres(0), _GRID.centres(1)[:, None], np.reshape(_HEIGHTS, (-1, 1, 1))
    print(
        f"| Class | {' | '.join(f'{h:g} m' for h in _HEIGHTS)} |\n|{'---|' * (len(_HEIGHTS) + 1)}"
    )
    for code, name in enumerate(CLASS_NAMES, 1):
        of_class = hours.isel(time=hours["stability_class"] == code).sortby("anemometer_speed")
        squares = []
        for share in (0.05, 0.25, 0.5, 0.75, 0.95):
            hour = of_class.isel(time=[int(share * of_class.sizes["time"])])
            direct, flat = _direct_solution(hour, position)
            air = flow.at(hour["time"][0], *points)
            error = np.hypot(air.u - direct["u"].values, air.v - direct["v"].values)
            squares.append(np.mean(error**2, axis=(1, 2)) / flat**2)
        print(f"| {name} | {' | '.join(f'{e:.1f}' for e in 100 * np.sqrt(np.mean(squares, 0)))} |")


def _direct_solution(hour: xr.Dataset, position: tuple[float, float]):
    """Alone in its series, an hour has base fields of its own. Also its speeds over flat ground."""
    series = hour[["anemometer_speed", "anemometer_from_direction", "stability_class"]]
    site = metprep.Site(z0=0.2, anemometer_height=float(hour["anemometer_height"]))
    wind = metprep.grid.over_terrain(
        series, site, _GRID, "ground.grid", _HEIGHTS, anemometer_position=position, spread=False
    )
    flat = metprep.profiles(series, site, _HEIGHTS, spread=False)
    return wind[["u", "v"]].isel(time=0).load(), flat["wind_speed"].values[0]


if __name__ == "__main__":
    warnings.simplefilter("ignore", metprep.MetprepWarning)
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        errors_against_direct_solutions(sys.argv[1:])
