"""The turbulence schemes against AUSTAL 3, a tracer and a mast: the table of docs/turbulence.md.

    python benchmarks/score_turbulence.py [FOLDER]

FOLDER holds prairie-grass.csv and cabauw.csv, which are not distributed. It is by default
`turbulence` in $METPREP_REAL_DATA, or in ../shared/data beside the checkout. The script fails if
a target is missed.
"""

import os
import sys
import warnings
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd
import xarray as xr

import metprep
from metprep.turbulence import SCHEMES

ROOT = Path(__file__).parents[1]
REAL = Path(os.environ.get("METPREP_REAL_DATA", ROOT.parent / "shared" / "data")) / "turbulence"
AUSTAL_3 = ROOT / "tests" / "data" / "turbulence" / "austal3-plumes.csv"
RECONSTRUCTED, MEANDER = "vdi-2017-reconstructed", "with-meander"
ARCS = (50, 100, 200, 400, 800)  # m
_STEP = 0.2  # of the vertical time scale
_MEMORY = np.exp(-_STEP)
_PROFILES = ("wind_speed", "sigma_v", "sigma_w", "tl_v", "tl_w")


class Plumes(NamedTuple):
    """The plumes of unit sources near the ground, by hour and distance."""

    integral: np.ndarray  # across the wind [s/m2]
    width: np.ndarray  # the standard deviation [m]


def follow(
    hours: Sequence[xr.Dataset],
    start: np.ndarray,
    distances: Sequence[float],
    sampled: tuple[float, float],
) -> Plumes:
    """Thomson's Gaussian model from the heights `start`, reflected at the ground and at h_m.

    It has no fluctuation along the wind, no turning, no skewness and no deposition. The profiles
    are linear between the hours' heights. Particles count for the time that they spend between the
    heights `sampled`, within 5 % of a distance. Each carries the variance of its lateral position
    in place of one random value of it, which leaves much less noise.
    """
    random, heights = np.random.default_rng(1), hours[0]["height"].values
    table = np.array([[hour[name].values for hour in hours] for name in _PROFILES])
    slopes = (np.diff(table) / np.diff(heights)).reshape(len(_PROFILES), -1)
    table = table[..., :-1].reshape(slopes.shape)
    tops = np.array([float(hour["mixing_height"]) for hour in hours])
    edges = np.outer(distances, [0.95, 1.05]).ravel()
    dwell, squares = np.zeros((2, len(hours), len(distances)))

    def profiles(z: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        below = np.searchsorted(heights[1:-1], z)
        place = run * (heights.size - 1) + below
        slope = slopes.take(place, axis=1)
        return table.take(place, axis=1) + slope * (z - heights[below]), slope[2]

    run, z = np.arange(len(hours)).repeat(start.size), np.tile(start, len(hours))
    x, variance, covariance, stride = np.zeros((4, z.size))
    gust = random.standard_normal(z.size)  # upward, in units of its sigma
    while z.size:
        # Values from the middle of the step keep its changing length from sorting the particles.
        middle = np.minimum(np.abs(z + gust * stride / 2), tops[run])
        (speed, sigma_v, sigma_w, tl_v, tl_w), slope = profiles(middle)
        step = _STEP * tl_w
        stride, sideways = sigma_w * step, sigma_v * step
        x, z = x + speed * step, z + gust * stride
        variance += sideways * (2 * covariance + sideways)
        covariance = (covariance + sideways) * np.exp(-step / tl_v)
        gust += slope * step
        gust[(z < 0) | (z > tops[run])] *= -1
        z = tops[run] - np.abs(tops[run] - np.abs(z))
        gust = _MEMORY * gust + np.sqrt(1 - _MEMORY**2) * random.standard_normal(z.size)

        low = np.flatnonzero((middle >= sampled[0]) & (middle < sampled[1]))
        arc, is_inside = np.divmod(np.searchsorted(edges, x[low]), 2)
        counted, arc = low[is_inside == 1], arc[is_inside == 1]
        np.add.at(dwell, (run[counted], arc), step[counted])
        np.add.at(squares, (run[counted], arc), step[counted] * variance[counted])
        if not (going := x < edges[-1]).all():
            run, x, z, gust, stride, variance, covariance = (
                values[going] for values in (run, x, z, gust, stride, variance, covariance)
            )
    area = 0.1 * np.array(distances) * (sampled[1] - sampled[0])
    with np.errstate(invalid="ignore"):
        return Plumes(dwell / (start.size * area), np.sqrt(squares / dwell))


def widths_over_austal_3(scheme: str, particles: int = 20_000) -> dict[str, np.ndarray]:
    """By case and distance, the plume's width in the lowest 3 m over that of AUSTAL 3.0.3."""
    ratios = {}
    for case, rows in pd.read_csv(AUSTAL_3).groupby("case", sort=False):
        run = rows.iloc[0]
        # The recorded runs set d0 to 0.
        site = metprep.Site(run.z0, 0, anemometer_height=run.anemometer_height, exact_z0=True)
        hour = metprep.profile(
            site, speed=run.speed, obukhov_length=run.obukhov_length, turbulence=scheme
        )
        start = np.linspace(run.source_bottom, run.source_top, particles)
        plume = follow([hour], start, rows["distance"].tolist(), (0, 3))
        ratios[str(case)] = plume.width[0] / rows["sigma_y"].to_numpy()
    return ratios


def prairie_grass(path: Path, scheme: str, particles: int = 4000) -> tuple[float, float]:
    """The share of the arcs' maxima, and of their crosswind integrals, within a factor of two."""
    runs, site = pd.read_csv(path), metprep.Site(0.006, 0, anemometer_height=8, exact_z0=True)
    heights = [0, *np.geomspace(0.036, 1500, 120)]
    hours = [
        metprep.profile(site, heights, speed=speed, obukhov_length=length, turbulence=scheme)
        for speed, length in zip(runs["speed8"], runs["obukhov_length"], strict=True)
    ]
    integral, width = follow(hours, np.full(particles, 0.46), ARCS, (1, 2))
    maximum = np.nan_to_num(integral / (np.sqrt(2 * np.pi) * width))
    return (
        _within_a_factor_of_two(maximum / runs[[f"cmax{arc}" for arc in ARCS]].to_numpy()),
        _within_a_factor_of_two(integral / runs[[f"cy{arc}" for arc in ARCS]].to_numpy()),
    )


def _within_a_factor_of_two(ratios: np.ndarray) -> float:
    measured = ratios[~np.isnan(ratios)]
    return float(np.mean((measured >= 0.5) & (measured <= 2)))


def error_of_sigma_v(path: Path, scheme: str) -> tuple[float, float]:
    """Bias and RMSE [m/s] over all heights at Cabauw, from the wind at 10 m and L."""
    mast = pd.read_csv(path)
    measured = mast.filter(regex="^sigma_v_")
    heights = [float(name.rpartition("_")[2]) for name in measured]
    columns = {"anemometer_speed": "speed", "anemometer_from_direction": "direction"}
    columns["obukhov_length"] = "obukhov_length"
    time = pd.to_datetime(mast["time_end_utc"]).dt.tz_localize(None).to_numpy()
    series = xr.Dataset(
        {name: ("time", mast[column].to_numpy(float)) for name, column in columns.items()},
        {"time": time},
    )
    site = metprep.Site(0.1, 0, anemometer_height=10)
    ours = metprep.profiles(series, site, heights, turbulence=scheme, spread=False)
    error = ours["sigma_v"].sel(time=time).values - measured.to_numpy()
    return float(np.nanmean(error)), float(np.sqrt(np.nanmean(error**2)))


def scores(folder: Path, scheme: str) -> dict[str, tuple[float, ...]]:
    """One column of the table. Two numbers are the least and the greatest over the distances."""
    widths = widths_over_austal_3(scheme)
    groups = {
        "Width, elevated sources": np.append(widths["neutral-60m"], widths["neutral-30m"]),
        "Width, neutral ground source": widths["neutral-0m"],
        "Width, stable ground source": widths["stable-0m"],
    }
    found = {name: (ratios.min(), ratios.max()) for name, ratios in groups.items()}
    if (path := folder / "prairie-grass.csv").exists():
        maxima, integrals = prairie_grass(path, scheme)
        found["Prairie Grass, FAC2 of maxima"] = (maxima,)
        found["Prairie Grass, FAC2 of integrals"] = (integrals,)
    if (path := folder / "cabauw.csv").exists():
        bias, rmse = error_of_sigma_v(path, scheme)
        found["Cabauw, bias of sigma_v"], found["Cabauw, RMSE of sigma_v"] = (bias,), (rmse,)
    return found


TARGETS = {
    "Width, elevated sources": (RECONSTRUCTED, 0.95, 1.15),
    "Width, neutral ground source": (RECONSTRUCTED, 0.95, 1.3),
    "Width, stable ground source": (RECONSTRUCTED, 0.95, 1.15),
    "Prairie Grass, FAC2 of maxima": (RECONSTRUCTED, 0.77, 1),
    "Prairie Grass, FAC2 of integrals": (RECONSTRUCTED, 0.85, 1),
    "Cabauw, RMSE of sigma_v": (MEANDER, 0, 0.28),
}


def main(folder: Path) -> bool:
    """Print the table and the targets, and return whether all were met."""
    table = {scheme: scores(folder, scheme) for scheme in SCHEMES}
    print(f"| | {' | '.join(f'`{scheme}`' for scheme in table)} |\n|{'---|' * (len(table) + 1)}")
    for row in table[MEANDER]:
        cells = (" to ".join(f"{value:.2f}" for value in column[row]) for column in table.values())
        print(f"| {row} | {' | '.join(cells)} |")
    verdicts = []
    for row, (scheme, low, high) in TARGETS.items():
        verdict = f"NOT MEASURED, as {folder} lacks the data"
        if row in table[scheme]:
            verdict = "ok" if all(low <= v <= high for v in table[scheme][row]) else "MISSED"
        print(f"{row}: {scheme} from {low:g} to {high:g}: {verdict}")
        verdicts.append(verdict)
    return set(verdicts) == {"ok"}


if __name__ == "__main__":
    warnings.simplefilter("ignore", metprep.MetprepWarning)
    sys.exit(not main(Path(sys.argv[1]) if len(sys.argv) > 1 else REAL))
