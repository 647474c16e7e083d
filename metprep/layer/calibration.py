"""A calibration of the best estimate: its numbers, what they hold for, and their JSON."""

import json
import math
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from metprep.core.errors import MetprepError, one_line
from metprep.core.messages import Message, error_of, message, message_of
from metprep.core.notices import Notice, notices_attribute, notices_from_attribute
from metprep.version import __version__
from metprep.wind.best_estimate.coefficients import OPEN_LAND, Coefficients, Correction
from metprep.wind.best_estimate.regression import SECTORS

FORMAT_VERSION = 1
_VERSION_KEY = "metprep_calibration_version"
_LARGEST_NUMBER = 1e4


class CampaignConditions(NamedTuple):
    """The station and the site with which a calibration was made. Lengths are in m."""

    station: str
    roughness_length: float
    displacement_height: float
    anemometer_height: float
    hemisphere: float  # 1 in the north, -1 in the south
    sky: str  # what was known of the sky in most hours: "cloud", only the "sun", or the "class"


class Score(NamedTuple):
    """One model's errors at one height [m], in m/s and degrees. None means not known."""

    height: float
    model: str
    hours: int
    speed_bias: float
    speed_rmse: float
    direction_mae: float | None
    speed_half_width: float | None = None  # of the 90 % interval, the mean
    direction_half_width: float | None = None


@dataclass(frozen=True)
class Calibration:
    """What `calibrate` learnt from a mast, for `metprep.profiles(..., calibration=...)`.

    Only the attributes listed here are public.

    Attributes
    ----------
    first
        The first hour that was used, in UTC.
    last
        The last hour that was used, in UTC.
    scores
        A named tuple of errors for each height and model, which `pandas.DataFrame` accepts. Its
        fields are `height` [m], `model`, `hours`, `speed_bias` and `speed_rmse` [m/s],
        `direction_mae` [degrees], and the mean half-widths of the 90 % intervals,
        `speed_half_width` and `direction_half_width`. The errors of "calibrated" come from
        cross-validation.

    Examples
    --------
    >>> import warnings, metprep
    >>> series = metprep.read("example.akterm").sel(time=slice("2021-03", "2021-05"))
    >>> site = metprep.Site(z0=0.2, latitude=52, longitude=10)
    >>> mast = metprep.profiles(series, site, [100], wind="numerical")
    >>> with warnings.catch_warnings(action="ignore"):  # the example has no cloud cover
    ...     calibration = metprep.validation.calibrate(series, mast, site)
    >>> [score.model for score in calibration.scores]
    ['log-law', 'two-layer', 'best-estimate', 'calibrated']
    """

    first: str
    last: str
    scores: tuple[Score, ...] = field(repr=False)
    setting: CampaignConditions = field(repr=False)
    model: Coefficients = field(repr=False)
    notices: tuple[Notice, ...] = field(default=(), repr=False)
    path: str | None = field(default=None, repr=False, compare=False)  # if it was read


def calibration_as_json(calibration: Calibration, indent: int | None = None) -> str:
    """A calibration as JSON, including the coefficients of open land that it corrects."""
    model = calibration.model
    content = {
        _VERSION_KEY: FORMAT_VERSION,
        "metprep_version": __version__,
        "first": calibration.first,
        "last": calibration.last,
        "setting": calibration.setting._asdict(),
        "notices": json.loads(notices_attribute(calibration.notices)),
        "scores": [score._asdict() for score in calibration.scores],
        "model": model._asdict() | {"corrections": [row._asdict() for row in model.corrections]},
    }
    return json.dumps(content, indent=indent, allow_nan=False)


def calibration_from_json(text: str, path: str) -> Calibration:
    """The calibration in the text of the file at `path`, checked."""
    try:
        content = json.loads(text)
        version = content[_VERSION_KEY]
    except (ValueError, TypeError, KeyError, RecursionError):
        raise error_of("not_a_calibration", path=path) from None
    if version != FORMAT_VERSION:
        raise error_of(
            "calibration_version", path=path, version=one_line(version), known=FORMAT_VERSION
        )
    try:
        calibration = Calibration(
            first=one_line(content["first"]),
            last=one_line(content["last"]),
            scores=tuple(Score(**score) for score in content["scores"]),
            setting=_parse_conditions(content["setting"]),
            model=_parse_model(content["model"]),
            notices=notices_from_attribute(json.dumps(content["notices"])),
            path=path,
        )
        # A result keeps a copy, which fails on a NaN or an infinity anywhere in the file.
        calibration_as_json(calibration)
    except (ValueError, TypeError, KeyError, OverflowError) as error:
        raise error_of("calibration_damaged", path=path, problem=_damage(error)) from None
    return calibration


def _damage(error: Exception) -> Message:
    if isinstance(error, MetprepError):
        return message_of(error)
    if isinstance(error, KeyError):
        return message("stored_key_missing", name=one_line(error))
    return message("stored_value_unfit", reason=one_line(error))


def _parse_conditions(stored: dict[str, Any]) -> CampaignConditions:
    return CampaignConditions(
        station=one_line(stored["station"]),
        roughness_length=_parse_number(stored, "roughness_length"),
        displacement_height=_parse_number(stored, "displacement_height"),
        anemometer_height=_parse_number(stored, "anemometer_height"),
        hemisphere=_parse_number(stored, "hemisphere"),
        sky=one_line(stored["sky"]),
    )


def _parse_model(stored: dict[str, Any]) -> Coefficients:
    by_sector = 2 * SECTORS.size
    corrections = tuple(
        Correction(
            height=_parse_number(row, "height", lowest=0),
            level=_parse_number(row, "level"),
            speed=_parse_numbers(row, "speed", len(OPEN_LAND.speed) + by_sector),
            veer=_parse_numbers(row, "veer", len(OPEN_LAND.veer) + 1 + by_sector),
            speed_width=_parse_number(row, "speed_width", lowest=0),
            direction_width=_parse_number(row, "direction_width", lowest=0),
            light_wind=_parse_number(row, "light_wind", lowest=0),
        )
        for row in stored["corrections"]
    )
    levels = [correction.level for correction in corrections]
    if not levels or levels != sorted(set(levels)):
        raise error_of("corrections_not_rising")
    return Coefficients(
        speed=_parse_numbers(stored, "speed", len(OPEN_LAND.speed)),
        veer=_parse_numbers(stored, "veer", len(OPEN_LAND.veer)),
        speed_width=_parse_numbers(stored, "speed_width", len(OPEN_LAND.speed_width)),
        direction_width=_parse_numbers(stored, "direction_width", len(OPEN_LAND.direction_width)),
        light_wind=_parse_number(stored, "light_wind", lowest=0),
        corrections=corrections,
    )


def _parse_numbers(stored: dict[str, Any], name: str, count: int) -> tuple[float, ...]:
    if len(stored[name]) != count:
        raise error_of("stored_number_count", name=name, count=count)
    return tuple(_parse_number({name: value}, name) for value in stored[name])


def _parse_number(stored: dict[str, Any], name: str, lowest: float = -_LARGEST_NUMBER) -> float:
    value = stored[name]
    if not isinstance(value, int | float) or math.isnan(value):
        raise error_of("stored_not_a_number", name=name)
    if not lowest <= value <= _LARGEST_NUMBER:
        raise error_of("stored_out_of_range", name=name)
    return float(value)
