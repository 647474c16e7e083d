"""What the user can say about input and output files."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from pathlib import Path

from metprep.core.errors import MetprepError, look_up_choice
from metprep.core.language import LANGUAGES
from metprep.core.messages import error_of
from metprep.core.variables import store_as_floats, within_limits

STAMPS = ("end", "start")
DATE_ORDERS = ("dmy", "mdy", "ymd")
REPRESENTATIVE = "representative"
FROM_THE_WIND = ("gusts", "sigma")  # what may stand in place of a number for the station's z0

Progress = Callable[[float], None]  # is told the share of the work that is done


@dataclass(frozen=True)
class ReadOptions:
    """The keywords of `metprep.read`, which describes them."""

    format: str | None = None
    year: int | str | None = None
    skip_invalid: bool = False
    latitude: float | None = None
    longitude: float | None = None
    station_z0: float | str | None = None
    sensor_height: float | None = None
    timezone: str | None = None
    stamps: str | None = None
    date_order: str | None = None
    columns: Mapping[str, str] = field(default_factory=dict)
    units: Mapping[str, str] = field(default_factory=dict)
    fallback_sensor_height: float | None = None  # picks among the heights of a table
    dialect: Path | None = None

    def __post_init__(self) -> None:
        if self.year not in (None, REPRESENTATIVE) and not str(self.year).isdecimal():
            raise error_of("year_is_no_number", word=repr(REPRESENTATIVE), given=repr(self.year))
        within_limits("station_latitude", self.latitude, "the latitude", "latitude")
        within_limits("station_longitude", self.longitude, "the longitude", "longitude")
        if isinstance(self.station_z0, str):
            look_up_choice(
                dict.fromkeys(FROM_THE_WIND), self.station_z0, "source of the station's z0"
            )
        else:
            within_limits("station_z0", self.station_z0, "the station's z0 [m]", "station_z0")
        within_limits("sensor_height", self.sensor_height, "the sensor height [m]", "sensor_height")
        store_as_floats(self, "latitude", "longitude", "station_z0", "sensor_height")
        for name, by_quantity in (("columns", self.columns), ("units", self.units)):
            if not isinstance(by_quantity, Mapping):
                raise MetprepError(f"{name} must be a dict by quantity, as in {{'speed': ...}}")
        look_up_choice(dict.fromkeys(STAMPS), self.stamps or "end", "meaning of the stamps")
        look_up_choice(dict.fromkeys(DATE_ORDERS), self.date_order or "dmy", "date order")

    @property
    def calendar_year(self) -> int | None:
        """The year that is asked for by its number; None for all or for the representative one."""
        return None if self.year is None or self.year == REPRESENTATIVE else int(self.year)


@dataclass(frozen=True)
class WriteOptions:
    """The keywords of `metprep.write`, which describes them."""

    language: str = "en"
    with_mixing_height: bool = False
    progress: Progress | None = None
    emissions: Path | None = None

    def __post_init__(self) -> None:
        look_up_choice(dict.fromkeys(LANGUAGES), self.language, "language")
