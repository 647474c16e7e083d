"""A site's corrections from some months of its own mast, by ridge regression.

A campaign sees the site together with the weather of its own months. So the fitted correction is
kept only with the weight

    w = k (q + (1 - q) max(1 - (s / c)^2, 0))

k, from 0 to 1, is the weight that does best in cross-validation, and q the share of the year that
was measured. c is the size of the correction, and s the size that a season alone can give it. The
last factor is the share of c^2 that is beyond a season's doing, as in a James-Stein estimator.
"""

from typing import NamedTuple

import numpy as np

from metprep.core.arrays import Array, Integers, Mask, angle_between, as_floats
from metprep.wind.best_estimate.coefficients import COVERAGE, SEASONAL_SIZES, Correction
from metprep.wind.best_estimate.profile import BestEstimate
from metprep.wind.best_estimate.regression import (
    LOWEST_SPEED,
    SECTORS,
    ExpectedWind,
    expected_wind,
    local_speed_terms,
    local_veer_terms,
    with_light_winds,
)

BLOCKS = 5
_PENALTY = 30.0  # it weighs as much as this many hours in which no correction is needed
_SMALL_VEER_ERROR = 3.0  # degrees; larger errors count by their size, and not by their square
_ROUNDS = 12
_SMALLEST_FACTOR = 0.01
_WEIGHTS = np.linspace(0, 1, 21)  # among which cross-validation chooses


class MastWind(NamedTuple):
    """The mast's wind at one height, in the hours of an estimate. Directions may be NaN."""

    height: float  # m above ground
    speed: Array  # m/s
    direction: Array  # degrees


class Evidence(NamedTuple):
    """What cross-validation says of the correction of the speed, or of the direction."""

    best_weight: float
    size: float  # its mean size with that weight, in mean half-widths of open land's intervals

    def weight(self, share_of_year: float, seasonal_size: float) -> float:
        """The w of this module's formula."""
        of_the_site = 1 - (seasonal_size / self.size) ** 2 if self.size > seasonal_size else 0
        return self.best_weight * (share_of_year + (1 - share_of_year) * of_the_site)


class Calibrated(NamedTuple):
    """The result of a campaign at one height."""

    correction: Correction  # from all hours
    trial: ExpectedWind  # each hour's wind, from a fit that left out its block
    speed_weight: float  # the share of the fitted correction that was kept


def cross_validated_correction(
    estimate: BestEstimate, mast: MastWind, share_of_year: float
) -> Calibrated:
    """The correction that a campaign justifies, if it has measured that share of the year.

    Neighbouring hours are alike, so only whole blocks tell how a correction does in other weather.
    The intervals are scaled to the errors of these trials, and not to the smaller ones of the fit.
    """
    fits = fits_without_each_block(estimate, mast)
    speed_evidence, veer_evidence = evidence_of(estimate, mast, fits)
    seasonal_speed, seasonal_veer = SEASONAL_SIZES
    for_speed = speed_evidence.weight(share_of_year, seasonal_speed)
    for_veer = veer_evidence.weight(share_of_year, seasonal_veer)
    wind = _wind_of_trials(estimate, [_weighted(fit, for_speed, for_veer) for fit in fits])
    speed_miss = np.abs(wind.speed - mast.speed) / wind.speed_width
    direction_miss = np.abs(angle_between(mast.direction, wind.direction)) / wind.direction_width
    speed_factor, direction_factor = _width_factor(speed_miss), _width_factor(direction_miss)
    wind = wind._replace(
        speed_width=speed_factor * wind.speed_width,
        direction_width=direction_factor * wind.direction_width,
    )
    fitted = _fit_light_wind_reach(wind, mast.speed, estimate.model.light_wind)
    # A reach counts in half-widths, so open land's must make up for the factor on them.
    unchanged = estimate.model.light_wind / max(speed_factor, _SMALLEST_FACTOR)
    reach = for_speed * fitted + (1 - for_speed) * unchanged
    whole = _fit_correction(estimate, mast, np.ones(mast.speed.size, dtype=bool))
    correction = _weighted(whole, for_speed, for_veer)._replace(
        speed_width=speed_factor, direction_width=direction_factor, light_wind=reach
    )
    return Calibrated(correction, wind._replace(speed=with_light_winds(wind, reach)), for_speed)


def fits_without_each_block(estimate: BestEstimate, mast: MastWind) -> list[Correction]:
    """For each block of the hours, the correction that the other blocks ask for."""
    block = _blocks(estimate)
    return [_fit_correction(estimate, mast, block != k) for k in range(BLOCKS)]


def evidence_of(
    estimate: BestEstimate, mast: MastWind, fits: list[Correction]
) -> tuple[Evidence, Evidence]:
    """How `fits_without_each_block` do in their blocks: for the speed, and for the direction."""
    before = _wind_of_trials(estimate, [_weighted(fit, 0, 0) for fit in fits])
    after = _wind_of_trials(estimate, fits)
    faster, turned = after.speed - before.speed, after.direction - before.direction
    weights = _WEIGHTS[:, np.newaxis]
    speed_loss = np.sum((before.speed + weights * faster - mast.speed) ** 2, axis=1)
    turns = angle_between(mast.direction, before.direction + weights * turned)
    direction_loss = np.nansum(np.abs(turns), axis=1)

    def evidence(loss: Array, change: Array, half_width: Array) -> Evidence:
        best = float(_WEIGHTS[loss.argmin()])
        return Evidence(best, best * float(np.abs(change).mean() / half_width.mean()))

    return (
        evidence(speed_loss, faster, before.speed_width),
        evidence(direction_loss, turned, before.direction_width),
    )


def _blocks(estimate: BestEstimate) -> Integers:
    """The block of each hour."""
    hours = estimate.has_direction.size
    return np.arange(hours) * BLOCKS // hours


def _weighted(correction: Correction, for_speed: float, for_veer: float) -> Correction:
    """The correction with its coefficients of speed and veer scaled by these weights."""
    return correction._replace(
        speed=tuple(for_speed * value for value in correction.speed),
        veer=tuple(for_veer * value for value in correction.veer),
    )


def _wind_of_trials(estimate: BestEstimate, fits: list[Correction]) -> ExpectedWind:
    """Each hour's wind with the correction that was fitted without its block."""
    block = _blocks(estimate)
    trials = [_corrected_wind(estimate.take(block == k), fit) for k, fit in enumerate(fits)]
    return ExpectedWind(*np.concatenate(trials, axis=-1)[:, 0])


def _corrected_wind(estimate: BestEstimate, correction: Correction) -> ExpectedWind:
    """The wind at the height of `correction`, with that correction alone."""
    model = estimate.model._replace(corrections=(correction,))
    return expected_wind(estimate.terms, estimate.anchor, as_floats([correction.level]), model)


def _fit_correction(estimate: BestEstimate, mast: MastWind, rows: Mask) -> Correction:
    """The correction that the hours `rows` ask for, still without factors on the intervals."""
    part = estimate.take(rows)
    terms, anchor = part.terms, part.anchor
    level = part.frame.level(as_floats([mast.height]))
    before = expected_wind(terms, anchor, level, part.model)
    rise = (level - anchor.level)[:, np.newaxis]
    of_speed = np.ascontiguousarray((rise * local_speed_terms(terms)).T)
    speed = _ridge_regression(of_speed, mast.speed[rows] - before.speed[0])

    turn = angle_between(before.direction[0], mast.direction[rows])
    known = ~np.isnan(turn)
    turn = turn[known]
    of_veer = np.ascontiguousarray((rise * local_veer_terms(terms))[known].T)
    veer = np.zeros(len(of_veer))
    # Least squares with these weights tend to the least absolute error.
    for _ in range(_ROUNDS if turn.size else 0):
        miss = np.abs(turn - np.einsum("kh,k->h", of_veer, veer))
        weights = 1 / np.maximum(miss, _SMALL_VEER_ERROR)
        veer = _ridge_regression(of_veer, turn, weights / weights.mean())
    return Correction(mast.height, level.item(), tuple(speed.tolist()), tuple(veer.tolist()))


def _ridge_regression(terms: Array, target: Array, weights: Array | float = 1.0) -> Array:
    """The coefficients c with which `terms` X, of shape (terms, hours), come nearest to `target`.

    They solve (X W X' + P) c = X W y, with the `weights` W and the `target` y. The diagonal penalty
    P is 30 hours times each term's mean square.
    """
    size = np.einsum("kh,kh->k", terms, terms) / target.size
    # The sectors share one penalty, or a sector with few hours would have next to none.
    by_sector = size[-2 * SECTORS.size :].reshape(2, -1)
    by_sector[:] = by_sector.mean(axis=1, keepdims=True)
    penalty = np.diag(_PENALTY * np.maximum(size, 1e-2 * np.median(size)) + 1e-9)
    # Unlike the @ operator, einsum does not call BLAS. On a busy machine, BLAS's threads would
    # wait for each other far longer than these small products take.
    weighted = terms * weights
    normal = np.einsum("jh,kh->jk", weighted, terms) + penalty
    return as_floats(np.linalg.solve(normal, np.einsum("kh,h->k", weighted, target)))


def _width_factor(misses: Array) -> float:
    """The factor with which the intervals would have covered their share of the hours."""
    known = misses[~np.isnan(misses)]
    return float(np.quantile(known, COVERAGE)) if known.size else 1.0


def _fit_light_wind_reach(wind: ExpectedWind, measured: Array, most: float) -> float:
    """The reach, up to that of open land, that comes nearest to the mast's mean of 1/u."""
    wanted = np.mean(1 / np.maximum(measured, LOWEST_SPEED))
    reaches: list[float] = np.linspace(0, most, 21).tolist()
    return min(reaches, key=lambda reach: abs(np.mean(1 / with_light_winds(wind, reach)) - wanted))
