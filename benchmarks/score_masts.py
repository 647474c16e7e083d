"""Every wind model against the masts Cabauw and M5: the tables of docs/validation.md.

    python benchmarks/score_masts.py FOLDER [FIGURE.png]

It ends with the targets of the best estimate, and fails if one is missed.
"""

import sys
import time
import warnings
from dataclasses import replace
from pathlib import Path

import masts
import numpy as np
import pandas as pd
import xarray as xr
from matplotlib.figure import Figure

import metprep
from metprep import validation
from metprep.core.arrays import angle_between
from metprep.series.door import admit_dataset
from metprep.validation.comparison import usable_hours
from metprep.wind.models import WIND_MODELS

BEST, CALIBRATED = "best-estimate", "after a quarter"
FEWEST_IN_A_QUARTER = 1000  # hours; with fewer, `calibrate` warns


def scores(mast: masts.Mast, **options: object) -> pd.DataFrame:
    """By height, the errors of `metprep.profiles` with these options."""
    heights = mast.observed["height"].values
    fields = metprep.profiles(mast.series, mast.site, heights, spread=False, **options)
    measured = mast.observed.reindex(time=fields["time"])
    counted = usable_hours(admit_dataset(fields), mast.observed)
    rows = {}
    for height in heights:
        ours, theirs = (data.isel(time=counted).sel(height=height) for data in (fields, measured))
        known = theirs["wind_speed"].notnull()
        rows[height] = errors(ours.isel(time=known), theirs.isel(time=known))
    return pd.DataFrame(rows).T


def errors(ours: xr.Dataset, theirs: xr.Dataset) -> dict[str, float]:
    speed, true_speed = ours["wind_speed"].values, theirs["wind_speed"].values
    turn = np.abs(angle_between(theirs["wind_from_direction"], ours["wind_from_direction"]))
    found = {
        "hours": speed.size,
        "bias": np.mean(speed - true_speed),
        "RMSE": np.sqrt(np.mean((speed - true_speed) ** 2)),
        "direction": np.nanmean(turn),
        "1/u %": 100 * (np.mean(1 / speed) / np.mean(1 / true_speed) - 1),
    }
    if "wind_speed_lower" in ours:
        within = (ours["wind_speed_lower"] <= true_speed) & (true_speed <= ours["wind_speed_upper"])
        covered = (turn <= ours["wind_from_direction_half_width"].values)[~np.isnan(turn)]
        found |= {"speed in %": 100 * within.mean().item(), "direction in %": 100 * covered.mean()}
    return found


def log_law(mast: masts.Mast) -> pd.DataFrame:
    found = validation.compare(mast.series, mast.observed, mast.site, models=["log-law"])
    names = {
        "hours": "hours",
        "speed_bias": "bias",
        "speed_rmse": "RMSE",
        "direction_mae": "direction",
    }
    return (
        found.sel(model="log-law", stability="all")[list(names)]
        .to_pandas()[list(names)]
        .rename(columns=names)
    )


def table(mast: masts.Mast, models: list[str]) -> pd.DataFrame:
    runs = {"log law": log_law(mast)} | {name: scores(mast, wind=name) for name in models}
    runs["two-layer, energy balance"] = scores(mast, stability="energy-balance")
    return pd.concat(runs | {BEST: scores(mast, wind=BEST)})


def quarters_of(mast: masts.Mast) -> dict[str, tuple[xr.Dataset, xr.Dataset]]:
    """The observations inside and outside each calendar quarter that has enough hours."""
    quarter = mast.observed["time"].to_index().to_period("Q")
    parts = {}
    for name in quarter.unique():
        inside = mast.observed.isel(time=quarter == name)
        if inside["wind_speed"].count("time").min() >= FEWEST_IN_A_QUARTER:
            parts[str(name)] = inside, mast.observed.isel(time=quarter != name)
    return parts


def campaigns(mast: masts.Mast) -> pd.DataFrame:
    """Each calendar quarter as a campaign, scored on all other hours."""
    runs = {}
    for name, (inside, outside) in quarters_of(mast).items():
        calibration = validation.calibrate(mast.series, inside, mast.site)
        runs[name] = scores(mast._replace(observed=outside), calibration=calibration)
    return pd.concat(runs)


def with_less_input(mast: masts.Mast) -> pd.DataFrame:
    classes = metprep.hourly_parameters(mast.series, mast.site)["stability_class"]
    no_cloud = mast.series.drop_vars("cloud_cover")
    at_40 = mast.observed.sel(height=40, drop=True)
    high = mast.series.assign(
        anemometer_speed=at_40["wind_speed"], anemometer_from_direction=at_40["wind_from_direction"]
    )
    cases = {
        "no cloud": mast._replace(series=no_cloud),
        "classes, no position": mast._replace(
            series=no_cloud.assign(stability_class=classes),
            site=metprep.Site(0.1, anemometer_height=10),
        ),
        "anemometer at 40 m": mast._replace(
            series=high.assign_attrs(sensor_height=40),
            site=replace(mast.site, anemometer_height=40),
        ),
    }
    for z0 in (0.02, 0.5):
        cases[f"z0 = {z0} m"] = mast._replace(site=replace(mast.site, z0=z0))
    return pd.concat({name: scores(case, wind=BEST) for name, case in cases.items()})


def slowdown(series: xr.Dataset, site: metprep.Site) -> float:
    """The CPU time of `profiles` with the best estimate over that with two-layer; best of nine."""
    seconds = {BEST: [], "two-layer": []}
    for _ in range(9):
        for wind, times in seconds.items():
            start = time.process_time()
            metprep.profiles(series, site, wind=wind)
            times.append(time.process_time() - start)
    return min(seconds[BEST]) / min(seconds["two-layer"])


def draw(tables: dict[str, pd.DataFrame], path: str) -> None:
    figure = Figure((9, 7), layout="constrained")
    lines = ["log law", "two-layer", "two-layer, energy balance", BEST, CALIBRATED]
    measures = {"RMSE": "Speed RMSE (m/s)", "direction": "Mean absolute direction error (°)"}
    for row, (title, found) in zip(figure.subplots(2, 2), tables.items(), strict=True):
        for ax, (measure, label) in zip(row, measures.items(), strict=True):
            for name, marker in zip(lines, "x^vos", strict=True):
                if name in found.index:
                    line = found.loc[name, measure]
                    ax.plot(line, line.index, marker=marker, label=name)
            ax.set(title=title, xlabel=label, ylabel="Height (m)", xlim=(0, None), ylim=(0, None))
    figure.legend(
        *ax.get_legend_handles_labels(), loc="outside lower center", ncols=5, frameon=False
    )
    figure.savefig(path, dpi=90)


def show(title: str, found: pd.DataFrame, heights: list[int]) -> None:
    wanted = found[found.index.get_level_values(1).isin(heights)].swaplevel()
    wanted = wanted.sort_index(level=0, sort_remaining=False, kind="stable")
    print(f"\n## {title}\n\n{wanted.round(2).to_string(na_rep='')}")


def main(folder: str, figure: str | None = None) -> int:
    warnings.simplefilter("ignore", metprep.MetprepWarning)
    cabauw, m5 = masts.cabauw(Path(folder)), masts.m5(Path(folder))
    unseen = cabauw.during("2014", "2014")
    show("Cabauw, 2009 to 2014", table(cabauw, list(WIND_MODELS)), [80, 200])
    years = {str(y): scores(cabauw.during(str(y), str(y)), wind=BEST) for y in range(2009, 2015)}
    show("The best estimate at Cabauw, by year", pd.concat(years), [200])
    show("Cabauw, 2014", flat := table(unseen, ["two-layer"]), [40, 80, 140, 200])
    show("The same with other input", with_less_input(unseen), [200])
    show("M5, by the quarter of the campaign", quarters := campaigns(m5), [122])
    after = pd.concat({CALIBRATED: quarters.groupby(level=1).mean()})
    show("M5", sloped := pd.concat([table(m5, ["two-layer"]), after]), [38, 87, 122])
    if figure:
        draw({"Cabauw, 2014": flat, "M5, 2012 to 2017": sloped}, figure)

    top, before, after = flat.loc[BEST, 200], sloped.loc[BEST, 122], sloped.loc[CALIBRATED, 122]
    example = metprep.read(Path(__file__).parents[1] / "data" / "example.akterm")
    targets = {
        "Cabauw 200 m, RMSE": (top["RMSE"], 0, 1.55),
        "Cabauw 200 m, direction": (top["direction"], 0, 10),
        "Cabauw 80 m, RMSE": (flat.loc[BEST, 80]["RMSE"], 0, 0.95),
        "Cabauw 200 m, mean of 1/u, %": (top["1/u %"], -5, 5),
        "Cabauw 200 m, speeds covered, %": (top["speed in %"], 85, 93),
        "Cabauw 200 m, directions covered, %": (top["direction in %"], 85, 93),
        "M5 122 m, RMSE": (before["RMSE"], 0, sloped.loc["two-layer", 122]["RMSE"]),
        "M5 122 m after a quarter, RMSE": (after["RMSE"], 0, 1.05),
        "M5 122 m after a quarter, speeds covered, %": (after["speed in %"], 85, 93),
        "M5 122 m after a quarter, directions covered, %": (after["direction in %"], 85, 93),
        "Time over two-layer, Cabauw 2014": (slowdown(unseen.series, unseen.site), 0, 2),
        "Time over two-layer, example year": (
            slowdown(example, metprep.Site(0.2, latitude=52, longitude=10)),
            0,
            2,
        ),
    }
    met = pd.DataFrame(targets, ["found", "from", "to"]).T
    met["met"] = met["found"].between(met["from"], met["to"])
    print(f"\n## Targets\n\n{met.round(2).to_string()}")
    return int(not met["met"].all())


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:3]))
