"""Fit the best estimate to the Cabauw mast in 2009 to 2013, and print its coefficients.

    python benchmarks/fit_best_estimate.py FOLDER

The output stands in metprep/wind/best_estimate/coefficients.py. 2014 is left for scoring. The
seasonal sizes rest on the `OPEN_LAND` of that file, so run it again after changing that.
"""

import sys
import warnings
from pathlib import Path

import masts
import numpy as np
import xarray as xr
from scipy.optimize import brentq

import metprep
from metprep import pipeline
from metprep.core.arrays import angle_between
from metprep.series.door import admit_dataset
from metprep.series.history import records_of
from metprep.validation.comparison import usable_hours
from metprep.wind.best_estimate import corrections, regression
from metprep.wind.best_estimate.coefficients import BEST_ESTIMATE, COVERAGE, Coefficients
from metprep.wind.best_estimate.profile import BestEstimate
from metprep.wind.best_estimate.regression import SPEED_POWERS, VEER_POWERS


def estimate_and_wind(mast: masts.Mast) -> tuple[BestEstimate, xr.Dataset]:
    """The estimate and the observations in the hours that are usable at all heights."""
    model = pipeline.Model(wind=BEST_ESTIMATE, spread=False)
    hours = pipeline.run_pipeline(records_of(admit_dataset(mast.series)), mast.site, model).hours
    measured = mast.observed.dropna("time")
    usable = usable_hours(hours.series, measured)
    return hours.estimate.take(usable), measured.sel(time=hours.series.times[usable])


def fit(estimate: BestEstimate, measured: xr.Dataset) -> Coefficients:
    terms, anchor, _, frame, _ = estimate
    speed, direction = measured["wind_speed"].values.T, measured["wind_from_direction"].values.T
    levels = frame.level(measured["height"].values)

    def at_all_levels(columns: np.ndarray, powers: np.ndarray) -> list[np.ndarray]:
        return [np.outer(levels**k, column) for column, k in zip(columns.T, powers, strict=True)]

    gain = speed - terms.speed
    veer = angle_between(terms.direction, direction)
    found = Coefficients(
        speed=regress(at_all_levels(terms.of_speed, SPEED_POWERS), gain),
        veer=regress(at_all_levels(terms.of_veer, VEER_POWERS), veer, quantile=0.5),
        speed_width=(0, 0, 0),
        direction_width=(0, 0, 0),
        light_wind=0,
    )
    wind = regression.expected_wind(terms, anchor, levels, found)
    miss, turn = np.abs(wind.speed - speed), np.abs(angle_between(direction, wind.direction))
    # A half-width is linear in its weights, so each unit weight gives one of its terms.
    at, units = levels[:, np.newaxis], np.eye(3)
    of_speed = [regression.speed_half_width(terms, unit, at) for unit in units]
    of_direction = [regression.direction_half_width(terms, unit, wind.speed, at) for unit in units]
    found = found._replace(
        speed_width=regress(of_speed, miss, COVERAGE),
        direction_width=regress(of_direction, turn, COVERAGE),
    )
    wind = regression.expected_wind(terms, anchor, levels, found)

    def excess_of_inverse_speed(reach: float) -> float:
        at_top = regression.with_light_winds(wind, reach)[-1]
        return np.mean(1 / at_top) - np.mean(1 / speed[-1])

    return found._replace(light_wind=rounded(brentq(excess_of_inverse_speed, 0, 4)))


def seasonal_sizes(estimate: BestEstimate, measured: xr.Dataset) -> tuple[float, ...]:
    """The largest corrections of speed and direction that a quarter asks for at the mast's top.

    The model was fitted to this mast, so they are all the doing of a season's weather.
    """
    top = measured.isel(height=-1)
    quarter = top["time"].to_index().to_period("Q")
    sizes = []
    for rows in (quarter == name for name in quarter.unique()):
        speed, direction = (top[name].values[rows] for name in top)
        part, mast = (
            estimate.take(rows),
            corrections.MastWind(top["height"].item(), speed, direction),
        )
        fits = corrections.fits_without_each_block(part, mast)
        sizes.append([evidence.size for evidence in corrections.evidence_of(part, mast, fits)])
    return tuple(map(rounded, np.max(sizes, axis=0)))


def regress(terms: list[np.ndarray], target: np.ndarray, quantile: float | None = None) -> tuple:
    """The terms' weights by least squares, or for a quantile by reweighted least squares."""
    rows, target = np.reshape(terms, (len(terms), -1)), target.ravel()
    found = np.linalg.solve(rows @ rows.T, rows @ target)
    for _ in range(0 if quantile is None else 100):
        miss = target - found @ rows
        weights = np.where(miss > 0, quantile, 1 - quantile) / np.maximum(np.abs(miss), 1e-3)
        weighted, last = rows * weights, found
        found = np.linalg.solve(weighted @ rows.T, weighted @ target)
        if np.allclose(found, last, rtol=1e-5, atol=0):
            break
    return tuple(map(rounded, found))


def rounded(value: float) -> float:
    return float(f"{value:.3g}")


def main(folder: str) -> None:
    warnings.simplefilter("ignore", metprep.MetprepWarning)
    estimate, measured = estimate_and_wind(masts.cabauw(Path(folder)).during("2009", "2013"))
    found = fit(estimate, measured)
    lines = [f"    {name}={value}," for name, value in found._asdict().items() if value]
    print("OPEN_LAND = Coefficients(", *lines, ")", sep="\n")
    print(f"SEASONAL_SIZES = {seasonal_sizes(estimate, measured)}")


if __name__ == "__main__":
    main(sys.argv[1])
