"""The wind models by name."""

from metprep.wind import etling, numerical, ta_luft_2002, two_layer
from metprep.wind.ekman_dns import rough
from metprep.wind.layer import WindModel

WIND_MODELS: dict[str, WindModel] = {
    "two-layer": two_layer.MODEL,
    "numerical": numerical.MODEL,
    "ta-luft-2002": ta_luft_2002.MODEL,
    "etling": etling.MODEL,
    "ekman-dns": rough.MODEL,
}
