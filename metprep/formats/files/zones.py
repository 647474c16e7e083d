"""From local time to UTC."""

import re
import zoneinfo

import numpy as np
import pandas as pd

from metprep.core.arrays import Mask, Times
from metprep.core.errors import quote_input
from metprep.core.messages import error_of, message
from metprep.series.axis import format_stamp
from metprep.series.origin import Origin

# In this field CET means UTC+1 all year; civil time with its summer time is Europe/Berlin.
_NAMED_OFFSETS = {"Z": 0, "UTC": 0, "GMT": 0, "CET": 60, "MEZ": 60, "CEST": 120, "MESZ": 120}
_OFFSET = re.compile(r"(?:UTC|GMT)?([-+])(\d\d?)(?::?([0-5]\d))?H?", re.ASCII)
_LARGEST_OFFSET = 14 * 60


def fixed_offset(zone: str) -> int | None:
    """Minutes east of UTC for names like CET, UTC+1 or -05:00; None for anything else."""
    name = zone.replace(" ", "").upper()
    match = _OFFSET.fullmatch(name)
    if match is None:
        return _NAMED_OFFSETS.get(name)
    minutes = 60 * int(match[2]) + int(match[3] or 0)
    if minutes > _LARGEST_OFFSET:
        return None
    return -minutes if match[1] == "-" else minutes


def _official_spelling(zone: str) -> str:
    """'Europe/Berlin' for 'europe/berlin'. Only some systems find a zone in any letter case."""
    if zone == zone.title():  # the usual case, which spares listing all zones
        return zone
    return next((n for n in zoneinfo.available_timezones() if n.lower() == zone.lower()), zone)


def _rules_of(zone: str) -> zoneinfo.ZoneInfo | None:
    try:
        return zoneinfo.ZoneInfo(_official_spelling(zone))
    except (zoneinfo.ZoneInfoNotFoundError, ValueError, OSError):
        return None


def is_zone(zone: str) -> bool:
    """Whether this is a fixed offset or the name of a civil time."""
    return fixed_offset(zone) is not None or _rules_of(zone) is not None


def to_utc(local: Times, zone: str, origin: Origin) -> tuple[Times, Mask]:
    """Rising local stamps in UTC, and those of them that have one clear meaning."""
    offset = fixed_offset(zone)
    if offset is not None:
        return local - np.timedelta64(offset, "m"), np.ones(local.size, dtype=bool)
    rules = _rules_of(zone)
    if rules is None:
        raise error_of("zone_unknown", zone=quote_input(zone))

    def as_if(summer: bool) -> Times:
        zoned = pd.DatetimeIndex(local).tz_localize(rules, np.full(local.size, summer), "NaT")
        return zoned.tz_convert(None).to_numpy().astype("M8[s]")

    early, late = as_if(summer=True), as_if(summer=False)
    absent = origin.reject(
        np.isnat(early),
        lambda row: message("time_skipped_in_spring", time=format_stamp(local[row]), zone=zone),
    )
    # In autumn an hour comes twice. Its records are told apart by where the clock steps back.
    twice = (early != late) & ~absent
    steps_back = twice & np.append(False, local[1:] <= local[:-1])
    times, unclear = early.copy(), twice.copy()
    days = local.astype("M8[D]")
    for row in np.flatnonzero(steps_back):
        same_night = twice & (np.abs(days - days[row]) <= np.timedelta64(1, "D"))
        second_pass = same_night & (np.arange(local.size) >= row)
        times[second_pass] = late[second_pass]
        unclear[same_night] = False
    origin.reject(
        unclear,
        lambda row: message("time_unclear_in_autumn", time=format_stamp(local[row]), zone=zone),
    )
    return times, ~absent & ~unclear
