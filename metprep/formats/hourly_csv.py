"""The hourly parameters as a table for spreadsheets."""

from pathlib import Path

from metprep.core.flags import Flag
from metprep.formats.files.numbers import decimals_for_rain, format_rows
from metprep.formats.files.text import write_lines
from metprep.formats.options import WriteOptions
from metprep.series.axis import calendar_fields
from metprep.series.model import Series
from metprep.stability.obukhov import length_for_text

# Unit and decimals. The class is its code, since spreadsheets make a date of "III/1".
_COLUMNS = {
    "anemometer_speed": ("m/s", 2),
    "anemometer_from_direction": ("deg", 1),
    "stability_class": (None, 0),
    "obukhov_length": ("m", 1),
    "friction_velocity": ("m/s", 4),
    "mixing_height": ("m", 1),
    "geostrophic_speed": ("m/s", 2),
    "geostrophic_from_direction": ("deg", 1),
    "precipitation": ("mm/h", 2),
    "quality_flag": (None, 0),
}


def write(hours: Series, path: Path, options: WriteOptions) -> None:
    """Write one row per hour. No text of an input goes in, so none can become a formula."""
    german = options.language == "de"
    year, month, day, hour = (field.tolist() for field in calendar_fields(hours.times))
    if german:
        stamps = format_rows("%02d.%02d.%04d %02d:00", day, month, year, hour)
    else:
        stamps = format_rows("%04d-%02d-%02d %02d:00", year, month, day, hour)
    table = {"time_end_utc": stamps}
    for name, (unit, decimals) in _COLUMNS.items():
        if name in hours:
            values = hours[name]
            if name == "obukhov_length":
                values = length_for_text(values)
            elif name == "precipitation":
                decimals = decimals_for_rain(values, decimals)
            cells = [f"{value:.{decimals}f}".replace("nan", "") for value in values.tolist()]
            heading = f"{name} [{unit}]" if unit else name
            table[heading] = [cell.replace(".", ",") for cell in cells] if german else cells
    flags = hours.flags.tolist()
    labels = {value: " ".join(flag.label for flag in Flag if value & flag) for value in set(flags)}
    table["flags"] = [labels[value] for value in flags]
    rows = [tuple(table), *zip(*table.values(), strict=True)]
    # The byte-order mark tells Excel that this is UTF-8.
    write_lines(path, map((";" if german else ",").join, rows), "utf-8-sig")
