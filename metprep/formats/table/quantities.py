"""The quantities that a table can hold, with their German and English names and their units."""

import re
import unicodedata
from collections.abc import Mapping
from typing import NamedTuple

from metprep.core.units import Unit, parse_unit, unit_suits


class Quantity(NamedTuple):
    """What a column can hold. Its names and nicknames are in lower-case letters and digits."""

    names: str
    variable: str | None = None  # None for what tells when and where
    units: tuple[str, ...] = ()  # the usual ones; the first is assumed where none is given
    nicknames: Mapping[str, str] = {}  # spellings that mean a unit only for this quantity


# The usual units and the nicknames of any speed, and of any code.
_SPEED = ("m/s", "km/h", "kn", "mph"), {"01ms": "0.1 m/s", "meterssecond": "m/s"}
_CODE = ("code",), dict.fromkeys(("code", "16", "iv", "km"), "1")
_LENGTH = ("m", "km", "ft")
_EIGHTHS = dict.fromkeys(("18", "8", "08"), "okta") | {"110": "tenths", "01": "fraction"}

QUANTITIES = {
    "date": Quantity("date datum messdatum yyyymmdd"),
    "time": Quantity(
        "time zeit uhrzeit timestamp zeitstempel zeitpunkt datetime datumzeit datumuhrzeit "
        "datumunduhrzeit dateandtime datetimestamp messzeit validtime ortszeit localtime stamp "
        "termin messzeitpunkt hhmm est cst mst pst obtime obstime observationtime",
    ),
    "year": Quantity("year jahr yyyy jjjj"),
    "month": Quantity("month monat"),
    "day": Quantity("day tag"),
    "day_of_year": Quantity("doy dayofyear julianday jday tagdesjahres tagimjahr jahrestag"),
    "hour": Quantity("hour stunde std hh"),
    "minute": Quantity("minute min"),
    "zone": Quantity("timezone zeitzone tz"),
    "station": Quantity(
        "station stationid stationsid stationsnummer stationname stationsname stn messstation "
        "messstelle locationid observationstation"
    ),
    # These say what a row holds, in a table with a row for each height or quantity.
    "height": Quantity("height sensorheight measurementheight z hohe hoehe messhohe messhoehe"),
    "parameter": Quantity(
        "parameter parametername variable quantity element elementid messgrosse messgroesse "
        "komponente"
    ),
    "value": Quantity("value measuredvalue samplemeasurement wert messwert"),
    "unit": Quantity("unit units uom unitofmeasure unitsofmeasure einheit masseinheit"),
    # Only a dialect or the user can name these three.
    "latitude": Quantity(""),
    "longitude": Quantity(""),
    "elevation": Quantity(""),
    "speed": Quantity(
        "speed windspeed anemometerspeed ws wspd wspeed windvelocity windgeschwindigkeit "
        "geschwindigkeit windgeschw wg wige ff ua meanwindspeed mittlerewindgeschwindigkeit "
        "averagewindspeed spd windspd horizontalwindspeed scalarwindspeed windspeedscalar",
        "anemometer_speed",
        *_SPEED,
    ),
    "direction": Quantity(
        "direction winddirection windfromdirection anemometerfromdirection winddir dir wd wdir "
        "windrichtung windricht richtung wr wiri dd ra meanwinddirection mittlerewindrichtung "
        "averagewinddirection prevailingwinddirection windtodirection",
        "anemometer_from_direction",
        ("deg", "rad"),
        {"n": "deg", "degn": "deg", "degtrue": "deg", "0360": "deg", "0360deg": "deg"},
    ),
    "gust": Quantity(
        "gust gusts gustspeed windgust windgusts windgustspeed gst boe boen boee boeen windboe "
        "windboen windspitze spitzenboe boengeschwindigkeit fx",
        "gust_speed",
        *_SPEED,
    ),
    "sigma": Quantity(
        "sigmau sigmaws sigmaff sigmawg speedsd speedstd speedstddev windspeedsd windspeedstd "
        "windspeedstddev wssd wsstd wsstddev wgstabw ffstabw speeddeviation "
        "speedstandarddeviation windspeedstandarddeviation windspeeddispersion",
        "speed_deviation",
        *_SPEED,
    ),
    "u": Quantity(
        "u uwind windu eastwardwind ucomponent ucomponentofwind ukomponente", "u", *_SPEED
    ),
    "v": Quantity(
        "v vwind windv northwardwind vcomponent vcomponentofwind vkomponente", "v", *_SPEED
    ),
    "class": Quantity(
        "class stability stabilityclass dispersionclass klugmanier klugmanierclass klasse ak km "
        "ausbreitungsklasse stabilitatsklasse stabilitaetsklasse klugmanierklasse",
        "stability_class",
        *_CODE,
    ),
    "obukhov_length": Quantity(
        "obukhovlength moninobukhovlength obukhovlange obukhovlaenge moninobukhovlange "
        "moninobukhovlaenge l lm mol molength",
        "obukhov_length",
        _LENGTH,
    ),
    "inverse_obukhov_length": Quantity(
        "inverseobukhovlength invl 1l", "obukhov_length", ("1/m",), {"1m": "1/m", "m1": "1/m"}
    ),
    "friction_velocity": Quantity(
        "frictionvelocity ustar ustern schubspannungsgeschwindigkeit",
        "measured_friction_velocity",
        *_SPEED,
    ),
    "heat_flux": Quantity(
        "heatflux sensibleheatflux h shf qh warmestrom waermestrom fuhlbarerwarmestrom "
        "fuehlbarerwaermestrom sensiblerwarmestrom",
        "heat_flux",
        ("W/m2",),
    ),
    "latent_heat_flux": Quantity(
        "latentheatflux le lhf qe latenterwarmestrom", "latent_heat_flux", ("W/m2",)
    ),
    "temperature": Quantity(
        "temperature airtemperature temperatur lufttemperatur temp t",
        "temperature",
        ("degC", "K", "degF"),
    ),
    "pressure": Quantity(
        "pressure airpressure luftdruck druck p", "pressure", ("hPa", "Pa", "kPa")
    ),
    "cloud_cover": Quantity(
        "cloudcover cloud clouds cloudiness totalcloudcover bedeckung bedeckungsgrad bewolkung "
        "bewoelkung gesamtbedeckung gesamtbedeckungsgrad wolken wolkenbedeckung vn n "
        "cloudcovertotal totalcloud",
        "cloud_cover",
        ("eighths", "tenths", "percent", "fraction"),
        _EIGHTHS,
    ),
    "cloud_type": Quantity("cloudtype wolkengattung wolkenart", "cloud_type", *_CODE),
    "cloud_base": Quantity("cloudbase wolkenuntergrenze wolkenhohe", "cloud_base", _LENGTH),
    "mixing_height": Quantity(
        "mixingheight mixinglayerheight mischungsschichthohe mischungsschichthoehe hm blh",
        "mixing_height",
        _LENGTH,
    ),
    "precipitation": Quantity(
        "precipitation precip rain rainfall niederschlag niederschlagshohe niederschlagshoehe "
        "regen rr ri niederschlagssumme niederschlagsmenge niederschlagsintensitat regenmenge "
        "niederschlagsintensitaet precipitationheight totalprecipitation precipitationintensity",
        "precipitation",
        ("mm", "mm/h", "inch"),
        {"01mm": "0.1 mm"},
    ),
}
WIND_KEYS = ("speed", "direction", "u", "v")
STAMP_KEYS = ("date", "time", "year", "month", "day", "day_of_year", "hour", "minute", "zone")
LAYOUT_KEYS = ("height", "parameter", "value", "unit")
PLACE_KEYS = ("latitude", "longitude", "elevation")
OF_THE_SPEED = ("gust", "sigma")  # they count only if they are from the same sensor as the mean
# No hour's wind or stability rests on these.
EXTRA_KEYS = (
    *OF_THE_SPEED,
    "latent_heat_flux",
    "temperature",
    "pressure",
    "cloud_type",
    "cloud_base",
)


def is_measured(key: str) -> bool:
    """Whether a quantity is weather, unlike those that tell when, where and what."""
    return QUANTITIES[key].variable is not None


def letters_and_digits(text: str) -> str:
    """Lower case letters and digits only, so that spelling and spacing do not matter."""
    for sign, word in (("°", "deg"), ("º", "deg"), ("%", "pct"), ("u*", "ustar"), ("ß", "ss")):
        text = text.replace(sign, word)
    return re.sub(r"[^a-z0-9]", "", unicodedata.normalize("NFKD", text.lower()))


def unit_of(text: str, key: str) -> Unit | None:
    """The unit that `text` spells, if that quantity can be in it."""
    _, variable, usual, nicknames = QUANTITIES[key]
    word = letters_and_digits(text)
    if variable is None or not word:
        return None
    if word in nicknames:
        return parse_unit(nicknames[word])
    if word.isdigit() and not (key == "cloud_cover" and "." in text):
        return None  # a sensor's number
    unit = parse_unit(text) or (parse_unit(word) if word[0].isalpha() else None)
    if unit is None or usual == ("code",):
        return None
    is_inverse_length = unit.powers == (-1, 0, 0, 0, 0)
    fitting = is_inverse_length if key == "inverse_obukhov_length" else unit_suits(unit, variable)
    return unit if fitting else None
