"""Cold air: its speed for `speed.py`, and as a script its directions on a real butte.

    python benchmarks/cold_air.py

The real ground and masts are not distributed. They are looked for in $METPREP_REAL_DATA, or in
../shared/data beside the checkout.
"""

import subprocess
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr
from commands import floor_seconds
from terrain import REAL
from timing import EXAMPLE, METPREP, process_cost, show

from metprep.core.arrays import angle_between
from metprep.stability.sun import hours_since_sunrise, zone_time

BUTTE = REAL.parent / "night-wind"
_POSITION = 43.4, -113.02
_ON_THE_PLAIN, _ON_THE_SUMMIT = "R2", "TSW7"  # the masts that choose the hours
_SENSOR, _Z0 = 3.05, 0.05  # m


def speed() -> None:
    """Eight hours on 200 x 200 cells of 50 m, as a whole command."""
    floor, heights = floor_seconds(), _steep_ground()
    header = "ncols 200\nnrows 200\nxllcorner 677000\nyllcorner 5640000\ncellsize 50"
    np.savetxt("ground.grid", heights, "%.1f", header=header, comments="")
    grid = "--crs EPSG:25832 --origin 677000,5640000 --cell 50 --size 200,200"
    options = f"{grid} --terrain ground.grid -o night.nc".split()
    cost = process_cost(*METPREP, "cold-air", EXAMPLE, *options, repeats=3)
    detail = f"{cost.seconds:.1f} s, floor {floor:.2f} s"
    show("cold air: time / floor", cost.seconds / floor, "<=", 8, detail)
    show("cold air: MiB", cost.mebibytes, "<=", 500)


def _steep_ground() -> np.ndarray:
    """Jena's ground with its mirror images, or invented valleys."""
    if (path := REAL / "germany" / "jena.grid").exists():
        return np.pad(np.loadtxt(path, skiprows=6), (18, 19), "reflect")
    print("Jena is not at hand, so the ground is invented.")
    x, y = np.meshgrid(*[50.0 * np.arange(200)] * 2)
    return 300 + 0.005 * y + 100 * np.sin(x / 700) + 40 * np.sin(y / 400 + x / 900)


def measured_nights() -> pd.DataFrame:
    """The masts' winds in the hours with weak wind, from one hour after sunset until sunrise."""
    wind = pd.read_csv(BUTTE / "wind.csv.gz", parse_dates=["time_utc"])
    speeds = wind.pivot_table(index="time_utc", columns="mast", values="speed")
    at_ten_metres = speeds[_ON_THE_PLAIN] * np.log(10 / _Z0) / np.log(_SENSOR / _Z0)
    weak = speeds.index[(at_ten_metres <= 3.3) & (speeds[_ON_THE_SUMMIT] <= 2.6)]
    local = zone_time(wind["time_utc"].to_numpy(), *_POSITION)
    since_sunrise, day_length = hours_since_sunrise(local, *_POSITION)
    wind["hour"] = np.floor(since_sunrise - day_length).astype(int) + 1
    wind = wind[wind["time_utc"].isin(weak) & (wind["hour"] >= 2)]
    wind = wind[~wind["mast"].isin([_ON_THE_PLAIN, _ON_THE_SUMMIT])]
    return wind.merge(pd.read_csv(BUTTE / "masts.csv"), on="mast")


def directions_at_the_butte() -> pd.Series:
    """For each measured wind of at least 0.5 m/s, whether `night.nc` is within 45 degrees."""
    wind = measured_nights().query("speed >= 0.5")
    grid = "--crs EPSG:32612 --origin 328000,4798000 --cell 100 --size 160,160"
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "night.nc")
        files = "--terrain", BUTTE / "ground.tif", "-o", path
        command = [*METPREP, "cold-air", *grid.split(), "--hours", str(wind["hour"].max()), *files]
        subprocess.run(command, check=True, stdout=subprocess.DEVNULL)
        night = xr.load_dataset(path)[["depth", "u", "v"]]
    at_masts = night.interp({name: xr.DataArray(wind[name].to_numpy()) for name in night.dims})
    direction = np.degrees(np.arctan2(-at_masts["u"], -at_masts["v"]))
    is_near = np.abs(angle_between(direction, wind["direction"])) <= 45
    # A mast above the layer gets no wind from it, which counts as a miss.
    return pd.Series(is_near & (at_masts["depth"].to_numpy() > _SENSOR), wind["time_utc"])


if __name__ == "__main__":
    hits = directions_at_the_butte()
    detail = f"{hits.size} directions in {hits.index.nunique()} hours"
    show("butte at night: % within 45 degrees", 100 * hits.mean(), ">=", 42, detail)
