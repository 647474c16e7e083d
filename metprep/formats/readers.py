"""The input formats."""

from typing import Protocol

from metprep.formats import netcdf, table
from metprep.formats.austal import akterm, dmna
from metprep.formats.files.source import Source
from metprep.formats.options import ReadOptions
from metprep.formats.stations import aermet, cf, dwd, epw, era5, gral, isd, isd_lite
from metprep.series.model import Series


class Reader(Protocol):
    """What the module of an input format has."""

    def recognises(self, source: Source) -> bool: ...

    def read(self, source: Source, options: ReadOptions) -> Series: ...


# In the order in which they are asked.
READERS: dict[str, Reader] = {
    "netcdf": netcdf,
    "cf": cf,
    "era5": era5,
    "dmna": dmna,
    "dwd": dwd,
    "epw": epw,
    "aermet": aermet,
    "isd": isd,
    "isd-lite": isd_lite,
    "akterm": akterm,
    "gral": gral,
    "table": table,
}
HAVE_COLUMNS = ("table", "cf")
TAKE_A_TIME_ZONE = (*HAVE_COLUMNS, "dwd", "aermet", "gral")  # the others have a zone of their own
TAKE_A_DATE_ORDER = ("table", "dwd", "isd", "gral")
