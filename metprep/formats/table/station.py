"""What a table says about its station, in columns or in its preamble."""

import re
from collections.abc import Mapping

import numpy as np

from metprep.core.errors import quote_input
from metprep.core.messages import message
from metprep.core.notices import note, warn
from metprep.core.variables import VARIABLES
from metprep.formats.files.numbers import number_in
from metprep.formats.table.cells import Cells
from metprep.formats.table.dialects import Dialect
from metprep.formats.table.quantities import PLACE_KEYS
from metprep.formats.table.spelling import parse_number
from metprep.series.origin import Origin

_DEGREES = re.compile(r"([NSEW] )?(\S+?)(?:[^\d.,](\d\d?)')?([NSEWO])?", re.IGNORECASE)


def require_one_station(cells: Mapping[str, Cells], stamps: Cells, origin: Origin) -> None:
    """Refuse a table that holds several stations, or several cells of a grid, side by side."""
    if "station" in cells:
        names = cells["station"]
    elif "latitude" in cells and "longitude" in cells:
        names = cells["latitude"].joined(cells["longitude"], " ")
    else:
        return
    rows = np.flatnonzero(names.where(str.strip))
    codes = names.codes[rows]
    changes = rows[1:][codes[1:] != codes[:-1]]
    if not changes.size:
        return
    first, second = quote_input(names[rows[0]]), quote_input(names[changes[0]])
    take_turns = changes.size >= np.unique(codes).size
    times = stamps.replaced(stamps.distinct).codes  # equal wherever the texts are
    if take_turns or np.isin(times[changes[0] :], times[: changes[0]]).any():
        raise (
            message("stations_in_one_table", first=first, second=second)
            .at(origin.locate(changes[0]))
            .as_error()
        )
    warn("station_changes_in_table", place=origin.locate(changes[0]), first=first, second=second)


def station_values(
    dialect: Dialect, facts: Mapping[str, str], cells: Mapping[str, Cells]
) -> dict[str, float]:
    """The station's variables: position, elevation, and what always holds for the source."""
    place = {key: _degrees(facts[key]) for key in PLACE_KEYS if key in facts}
    for key in cells.keys() & PLACE_KEYS:
        # The reports of one station give its position with differing precision.
        numbers = cells[key].numbers(_degrees)
        place[key] = np.nan if np.isnan(numbers).all() else float(np.nanmedian(numbers))
    east, north = (number_in(facts.get(key, "")) for key in ("easting", "northing"))
    if dialect.crs and not np.isnan([east, north]).any():
        from pyproj import Transformer

        to_degrees = Transformer.from_crs(dialect.crs, "EPSG:4326", always_xy=True)
        longitude, latitude = to_degrees.transform(east, north)
        place |= {"latitude": round(latitude, 4), "longitude": round(longitude, 4)}
    if place.get("latitude") == place.get("longitude") == 0:
        place = {}  # what a program writes if nobody entered the position
    values = {}
    for key in filter(place.__contains__, PLACE_KEYS):
        low, high = VARIABLES[f"station_{key}"].limits
        if low <= place[key] <= high:
            values[f"station_{key}"] = place[key]
    values |= dialect.station
    for name, value in values.items():
        unit = " m" if VARIABLES[name].units == "m" else "°"
        note("station_from_table", names=[name], value=float(value), unit=unit)
    return values


def _degrees(text: str) -> float:
    """A number, which may have minutes and a side of the globe, as in S 33.9 or 53°32'N."""
    match = _DEGREES.fullmatch(text[:40])
    number = parse_number(match[2].replace(",", "."), ".") if match else None
    if match is None or number is None:
        return np.nan
    side = (match[1] or match[4] or "N").strip().upper()
    return (number + int(match[3] or 0) / 60) * (-1 if side in "SW" else 1)
