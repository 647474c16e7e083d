"""A Langevin plume that knows nothing but a file from `metprep grid`.

python examples/plume.py field.nc plume.png
"""

import sys

import numpy as np
import xarray as xr
from numpy.typing import NDArray

Array = NDArray[np.float64]


class Column:
    """One hour over one cell. Over flat terrain, only the turn of u and v differs among cells."""

    def __init__(self, hour: xr.Dataset) -> None:
        self.heights = hour["height"].to_numpy()
        self.top = min(float(hour["mixing_height"]), self.heights[-1])
        names = ("u", "v", "sigma_u", "sigma_v", "sigma_w", "tl_u", "tl_v", "tl_w")
        self.profiles = {name: hour[name].to_numpy().astype(float) for name in names}
        self.sigma_w_slopes = np.diff(self.profiles["sigma_w"]) / np.diff(self.heights)

    def at(self, name: str, z: Array) -> Array:
        return np.interp(z, self.heights, self.profiles[name])

    def sigma_w_slope(self, z: Array) -> Array:
        """The slope of the very interpolation that `at` uses, or the drift would not balance."""
        return self.sigma_w_slopes[np.searchsorted(self.heights[1:-1], z)]


def advance(column: Column, position: Array, seconds: Array, random: np.random.Generator) -> Array:
    """Where particles at `position` (x, y, z; particle) are after each one's `seconds`."""
    position, left = position.copy(), seconds.copy()
    # Along the wind, across it and upward, each in units of its sigma.
    gust = random.standard_normal(position.shape)
    while (moving := np.flatnonzero(left > 0)).size:
        z = position[2, moving]
        sigma, scale = (
            np.array([column.at(f"{k}_{c}", z) for c in "uvw"]) for k in ("sigma", "tl")
        )
        step = np.minimum(0.1 * scale[2], left[moving])
        memory = np.exp(-step / scale)
        fresh = np.sqrt(1 - memory**2) * random.standard_normal(scale.shape)
        gust[:, moving] = memory * gust[:, moving] + fresh
        # Thomson's drift. Without it, tracer would gather where the turbulence is weak.
        gust[2, moving] += column.sigma_w_slope(z) * step

        along, across, upward = sigma * gust[:, moving]
        wind = column.at("u", z) + 1j * column.at("v", z)
        velocity = wind + (along + 1j * across) * np.exp(1j * np.angle(wind))
        position[:, moving] += np.array([velocity.real, velocity.imag, upward]) * step
        left[moving] -= step

        # The ground and the mixing height reflect.
        z = position[2, moving]
        gust[2, moving[(z < 0) | (z > column.top)]] *= -1
        position[2, moving] = column.top - np.abs(column.top - np.abs(z))
    return position


def main(path: str, picture: str, stack: float = 50.0, particles: int = 6000) -> None:
    """Draw twenty minutes of release in the file's hours of lowest and highest mixing."""
    from matplotlib.figure import Figure

    random = np.random.default_rng(1)
    figure = Figure((9, 5.5), layout="constrained")
    with xr.open_dataset(path) as fields:
        cell = fields.isel(x=fields.sizes["x"] // 2, y=fields.sizes["y"] // 2)
        mixing = (
            cell["k_w"]
            .sel(height=stack, method="nearest", drop=True)
            .where(cell["mixing_height"] > stack)
        )
        hours = [cell.sel(time=time).load() for time in (mixing.idxmin(), mixing.idxmax())]
    for (above, side), hour in zip(
        figure.subplots(2, 2, width_ratios=(1, 1.6)), hours, strict=True
    ):
        source = np.tile([[0.0], [0.0], [stack]], particles)
        x, y, z = advance(Column(hour), source, np.linspace(1, 1200, particles), random)
        dots = {"s": 2, "color": "#0b4f8a", "alpha": 0.3, "linewidths": 0}
        above.scatter(x, y, **dots)
        above.set(xlabel="x from the stack (m)", ylabel="y from the stack (m)")
        above.set_aspect("equal", adjustable="datalim")
        side.scatter(np.hypot(x, y), z, **dots)
        side.set(xlabel="Distance from the stack (m)", ylabel="Height (m)", ylim=(0, None))
        time = np.datetime_as_string(hour["time"], "m").replace("T", " ")
        side.set_title(f"{time} UTC, L = {float(hour['obukhov_length']):.0f} m")
    figure.savefig(picture, dpi=100)


if __name__ == "__main__":
    main(*sys.argv[1:3])
