"""The coded fields of an AKTerm record, to physical values and back."""

from enum import IntEnum

import numpy as np

from metprep.core.arrays import Array, Mask, any_in_row, round_half_up, wrap_direction
from metprep.core.flags import Flag
from metprep.core.messages import message
from metprep.core.variables import VARIABLES
from metprep.series.model import Values
from metprep.series.origin import Origin
from metprep.series.raw_wind import KNOT

MISSING = 9  # as a quality code or a class
_VARIABLE = 990  # degrees
_UNDETERMINED, _NEUTRAL = 7, 3  # a class that could not be determined counts as III/1
_TENTHS_FROM = 990  # PP counts tenths of a mm from here on


class AktermField(IntEnum):
    """The columns of `akterm_record`."""

    MINUTE = 0
    QDD = 1  # DD is in 0: tens of degrees; 1: degrees, measured in tens; 2: degrees
    QFF = 2  # FF is in 0: knots; else in 0.1 m/s, measured in 1: the same, 2: knots, 3: m/s
    DD = 3  # wind direction
    FF = 4  # wind speed
    QQ1 = 5  # not used, like QQ2 and QQ3
    KM = 6  # Klug/Manier class, from 1 for I to 6 for V
    QQ2 = 7
    HM = 8  # mixing height [m], where it is positive
    QQ3 = 9
    PP = 10  # precipitation [mm]; 990 to 999 stand for 0 to 0.9 mm
    QPP = 11  # 1 if PP is valid


# Variables of a series, with the fields that hold them.
_CODED_TOGETHER = (
    (["anemometer_from_direction", "direction_resolution"], [AktermField.QDD, AktermField.DD]),
    (["anemometer_speed", "speed_resolution"], [AktermField.QFF, AktermField.FF]),
    (["stability_class"], [AktermField.MINUTE, AktermField.QQ1, AktermField.KM, AktermField.QQ2]),
    (["mixing_height"], [AktermField.HM, AktermField.QQ3]),
    (["precipitation"], [AktermField.PP, AktermField.QPP]),
)


def reject_impossible_codes(record: Array, origin: Origin) -> Mask:
    """Mark as missing, in place, what the codes call valid but cannot be; return those hours."""
    qdd, dd = record[:, AktermField.QDD], record[:, AktermField.DD]
    qff, ff = record[:, AktermField.QFF], record[:, AktermField.FF]
    qpp, pp = record[:, AktermField.QPP], record[:, AktermField.PP]
    direction = _direction(record)
    fastest = VARIABLES["anemometer_speed"].limits[1]
    bad_direction = (dd < 0) | ((direction > 360) & (direction != _VARIABLE))
    bad_speed = (qff != MISSING) & ((ff < 0) | (_speed(record) > fastest))
    bad_amount = (qpp == 1) & ((pp < 0) | (pp > 999))
    speeds = message("akterm_speed_limits", fastest=fastest)
    checks = (
        (AktermField.QDD, ~np.isin(qdd, (0, 1, 2, MISSING)), dd, "direction", None),
        (AktermField.QFF, ~np.isin(qff, (0, 1, 2, 3, MISSING)), ff, "speed", None),
        (AktermField.QDD, bad_direction & (qdd == 0), dd, "wind direction", "0-36"),
        (AktermField.QDD, bad_direction & np.isin(qdd, (1, 2)), dd, "wind direction", "0-360"),
        (AktermField.QFF, bad_speed, ff, "wind speed", speeds),
        (AktermField.QPP, bad_amount, pp, "precipitation", "0-999"),
    )
    rejected = np.zeros(len(record), dtype=bool)
    for quality, bad, values, name, limits in checks:
        if bad.any():
            row = int(bad.argmax())
            field = {"name": name, "flag": quality.name, "code": record[row, quality]}
            if limits is None:
                problem = message("akterm_quality_code", **field)
            else:
                problem = message("akterm_value", value=values[row], limits=limits, **field)
            origin.reject(bad, problem)
            record[bad, quality] = MISSING
            rejected |= bad
    return rejected


def decode_records(record: Array) -> Values:
    """The series' variables from coded records."""
    qdd, qff = record[:, AktermField.QDD], record[:, AktermField.QFF]
    qpp, amount = record[:, AktermField.QPP], record[:, AktermField.PP]
    code = record[:, AktermField.KM]
    height = record[:, AktermField.HM]
    direction = _direction(record)
    variable, undetermined = direction == _VARIABLE, code == _UNDETERMINED
    amount = np.where(amount >= _TENTHS_FROM, (amount - _TENTHS_FROM) / 10, amount)
    return {
        "anemometer_speed": _speed(record),
        "anemometer_from_direction": np.where(variable, np.nan, direction),
        "speed_resolution": np.select([qff == 1, qff == 3, qff < 3], [0.1, 1, KNOT], np.nan),
        "direction_resolution": np.select([qdd < 2, qdd == 2], [10, 1], np.nan),
        "stability_class": np.select(
            [(code >= 1) & (code <= 6), undetermined], [code, _NEUTRAL], np.nan
        ),
        "mixing_height": np.where(height > 0, height, np.nan),
        "precipitation": np.where(qpp == 1, amount, np.nan),
        "quality_flag": variable * Flag.VARIABLE_DIRECTION | undetermined * Flag.CLASS_UNDETERMINED,
    }


def encode_records(values: Values) -> Array:
    """Coded records from a series' variables. An hour still as it was read keeps its codes."""
    hours = len(values["quality_flag"])
    unknown = np.full(hours, np.nan)
    speed, direction = values["anemometer_speed"], values["anemometer_from_direction"]
    speed_step = values.get("speed_resolution", unknown)
    variable = np.isnan(direction) & (values["quality_flag"] & Flag.VARIABLE_DIRECTION != 0)
    degrees = np.where(direction == 0, 0, wrap_direction(round_half_up(direction)))
    in_tens = values.get("direction_resolution", unknown) == 10
    in_knots = np.isclose(speed_step, KNOT) & np.isclose(speed, round_half_up(speed / KNOT) * KNOT)
    code, amount = values["stability_class"], values.get("precipitation", unknown)
    height = values.get("mixing_height", unknown)

    record = np.zeros((hours, len(AktermField)))
    record[:, AktermField.QDD] = np.where(
        np.isnan(direction) & ~variable, MISSING, np.where(in_tens, 1, 2)
    )
    record[:, AktermField.DD] = np.where(variable, _VARIABLE, np.nan_to_num(degrees, nan=999))
    record[:, AktermField.QFF] = np.select(
        [np.isnan(speed), in_knots, speed_step == 1], [MISSING, 2, 3], 1
    )
    # However light, a wind must not become a calm.
    record[:, AktermField.FF] = np.nan_to_num(
        np.maximum(round_half_up(10 * speed), speed > 0), nan=999
    )
    record[:, AktermField.KM] = np.nan_to_num(code, nan=MISSING)
    record[:, AktermField.QQ1] = record[:, AktermField.QQ2] = 1
    record[:, AktermField.HM] = np.nan_to_num(round_half_up(height), nan=-999)
    record[:, AktermField.QQ3] = np.where(np.isnan(height), MISSING, 1)
    tenths = round_half_up(10 * amount)
    coded = np.where((amount > 0) & (tenths < 10), _TENTHS_FROM + tenths, round_half_up(amount))
    record[:, AktermField.PP] = np.nan_to_num(coded, nan=999)
    record[:, AktermField.QPP] = np.where(np.isnan(amount), MISSING, 1)

    if "akterm_record" in values:
        _restore_unchanged(record, values)
    return record


def _restore_unchanged(record: Array, values: Values) -> None:
    """Put back, in place, the codes that were read wherever they still give the same values."""
    original = values["akterm_record"]
    unknown = np.full(len(record), np.nan)
    decoded = decode_records(original)
    for names, fields in _CODED_TOGETHER:
        same = ~any_in_row(np.isnan(original[:, fields]))
        for name in names:
            same &= np.isclose(decoded[name], values.get(name, unknown), equal_nan=True)
        record[:, fields] = np.where(same[:, np.newaxis], original[:, fields], record[:, fields])
    record[np.isnan(values["stability_class"]), AktermField.KM] = MISSING


def _direction(record: Array) -> Array:
    """In degrees; NaN if it is missing."""
    quality, value = record[:, AktermField.QDD], record[:, AktermField.DD]
    return np.select([quality == 0, quality <= 2], [10 * value, value], np.nan)


def _speed(record: Array) -> Array:
    """In m/s, and on whole knots if it was measured in them; NaN if it is missing."""
    quality, value = record[:, AktermField.QFF], record[:, AktermField.FF]
    knots = np.where(quality == 0, value, round_half_up(value / 10 / KNOT))
    return np.select(
        [(quality == 0) | (quality == 2), quality <= 3], [knots * KNOT, value / 10], np.nan
    )
