"""The quantities that a table can hold, with their German and English names."""

from collections.abc import Mapping
from typing import NamedTuple

from metprep.formats import units
from metprep.formats.units import Conversion


class Quantity(NamedTuple):
    """What a column can hold. Its names are spelled as `headings.plain` leaves them."""

    variable: str | None  # None for the parts of a stamp
    names: str
    units: Mapping[str, Conversion] = {}


QUANTITIES = {
    "date": Quantity(None, "date datum messdatum"),
    "time": Quantity(
        None,
        "time zeit uhrzeit timestamp zeitstempel zeitpunkt datetime datumzeit datumuhrzeit "
        "datumunduhrzeit dateandtime messzeit validtime ortszeit localtime stamp termin "
        "messzeitpunkt",
    ),
    "year": Quantity(None, "year jahr yyyy jjjj"),
    "month": Quantity(None, "month monat"),
    "day": Quantity(None, "day tag"),
    "hour": Quantity(None, "hour stunde std hh"),
    "minute": Quantity(None, "minute min"),
    "zone": Quantity(None, "timezone zeitzone tz"),
    "speed": Quantity(
        "anemometer_speed",
        "speed windspeed anemometerspeed ws wspd wspeed windvelocity windgeschwindigkeit "
        "geschwindigkeit windgeschw wg wige ff ua meanwindspeed mittlerewindgeschwindigkeit",
        units.SPEED,
    ),
    "direction": Quantity(
        "anemometer_from_direction",
        "direction winddirection windfromdirection anemometerfromdirection winddir dir wd wdir "
        "windrichtung windricht richtung wr wiri dd ra meanwinddirection mittlerewindrichtung",
        units.DIRECTION,
    ),
    "class": Quantity(
        "stability_class",
        "class stability stabilityclass dispersionclass klugmanier klugmanierclass klasse ak km "
        "ausbreitungsklasse stabilitatsklasse stabilitaetsklasse klugmanierklasse",
        units.CODE,
    ),
    "obukhov_length": Quantity(
        "obukhov_length",
        "obukhovlength moninobukhovlength obukhovlange obukhovlaenge moninobukhovlange "
        "moninobukhovlaenge l lm mol",
        units.LENGTH,
    ),
    "inverse_obukhov_length": Quantity(
        "obukhov_length", "inverseobukhovlength invl 1l", units.INVERSE_LENGTH
    ),
    "friction_velocity": Quantity(
        "measured_friction_velocity",
        "frictionvelocity ustar ustern schubspannungsgeschwindigkeit",
        units.SPEED,
    ),
    "heat_flux": Quantity(
        "heat_flux",
        "heatflux sensibleheatflux h shf qh warmestrom waermestrom fuhlbarerwarmestrom "
        "fuehlbarerwaermestrom sensiblerwarmestrom",
        units.FLUX,
    ),
    "latent_heat_flux": Quantity(
        "latent_heat_flux", "latentheatflux le lhf qe latenterwarmestrom", units.FLUX
    ),
    "temperature": Quantity(
        "temperature",
        "temperature airtemperature temperatur lufttemperatur temp t",
        units.TEMPERATURE,
    ),
    "pressure": Quantity("pressure", "pressure airpressure luftdruck druck p", units.PRESSURE),
    "cloud_cover": Quantity(
        "cloud_cover",
        "cloudcover cloud clouds cloudiness totalcloudcover bedeckung bedeckungsgrad bewolkung "
        "bewoelkung gesamtbedeckung gesamtbedeckungsgrad wolken vn n",
        units.CLOUD,
    ),
    "cloud_type": Quantity("cloud_type", "cloudtype wolkengattung wolkenart", units.CODE),
    "cloud_base": Quantity("cloud_base", "cloudbase wolkenuntergrenze wolkenhohe", units.LENGTH),
    "mixing_height": Quantity(
        "mixing_height",
        "mixingheight mixinglayerheight mischungsschichthohe mischungsschichthoehe hm blh",
        units.LENGTH,
    ),
    "precipitation": Quantity(
        "precipitation",
        "precipitation precip rain rainfall niederschlag niederschlagshohe niederschlagshoehe "
        "regen rr ri "
        "niederschlagssumme niederschlagsmenge niederschlagsintensitat regenmenge",
        units.RAIN,
    ),
}
