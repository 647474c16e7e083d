"""Make `example.akterm`: a synthetic year for the North German plain. Nothing in it was measured.

python data/make_example.py [OUT]
"""

import sys
from pathlib import Path

import numpy as np
import xarray as xr
from numpy.typing import NDArray
from scipy.signal import lfilter
from scipy.special import ndtr

import metprep

SEED = 2021
LATITUDE, LONGITUDE = 52.5, 10.0
SENSOR_HEIGHT, STATION_Z0 = 10.0, 0.1
OUTAGES = (1, 1, 1, 1, 1, 1, 2, 2, 2, 2, 3, 5, 8, 19, 52)  # hours


def example_year() -> xr.Dataset:
    """Weather as red noise around a westerly flow, with the daily and annual cycles on top."""
    random = np.random.default_rng(SEED)
    time = np.arange("2021-01-01T00", "2022-01-01T00", dtype="M8[h]")
    hours = np.arange(time.size)

    def weather(memory: float) -> NDArray[np.float64]:
        """Noise of variance 1 that forgets itself in `memory` hours."""
        kept = np.exp(-1 / memory)
        return lfilter([np.sqrt(1 - kept**2)], [1, -kept], random.standard_normal(time.size))

    winter = np.cos(2 * np.pi * (hours / 24 - 15) / 365)
    afternoon = np.cos(2 * np.pi * (hours % 24 - 13) / 24)
    moisture = weather(14) + 0.25 * winter
    cloud = np.clip(np.round(5.3 + 3.2 * moisture), 0, 8)
    # Most of the variance lies along the axis from west-south-west to east-north-east.
    flow = (1.5 + 3.3 * weather(45) + 2.2j * weather(28)) * np.exp(1j * np.radians(22))
    flow += 0.5 * (weather(2) + 1j * weather(2))
    daily_swing = (0.2 - 0.12 * winter) * (1.3 - cloud / 12)
    speed = np.round(np.abs(flow) * (1 + 0.14 * winter) * (1 + daily_swing * afternoon), 1)
    direction = (np.round((270 - np.degrees(np.angle(flow))) / 10) - 1) % 36 * 10 + 10
    calm = speed < 0.6
    speed[calm] = direction[calm] = 0
    wet = ndtr(moisture + 0.7 * weather(3)) > 0.95
    rain = np.round(wet * random.gamma(0.8, 0.9 - 0.25 * winter), 1)
    rain = np.where(rain < 1, rain, np.round(rain))  # as AKTerm holds it
    for length in OUTAGES:
        start = random.integers(24, time.size - 100)
        speed[start : start + length] = direction[start : start + length] = np.nan

    variables = {
        "anemometer_speed": speed,
        "anemometer_from_direction": direction,
        "speed_resolution": np.full(time.size, 0.1),
        "direction_resolution": np.full(time.size, 10.0),
        "stability_class": metprep.stability.klug_manier(time, speed, cloud, LATITUDE, LONGITUDE),
        "precipitation": rain,
    }
    return xr.Dataset(
        {name: ("time", values) for name, values in variables.items()},
        {"time": time.astype("M8[ns]")},
        {
            "comments": "SYNTHETIC example year of metprep: not measured, not for any assessment",
            "sensor_height": SENSOR_HEIGHT,
            "station_z0": STATION_Z0,
        },
    )


if __name__ == "__main__":
    default = Path(__file__).with_name("example.akterm")
    metprep.write(example_year(), sys.argv[1] if len(sys.argv) > 1 else default)
