"""A Langevin plume that knows nothing but a file from `metprep grid --compact`.

python examples/plume.py flow.nc plume.png [STACK_HEIGHT [REACH]]
"""

import sys
from functools import partial

import numpy as np
from matplotlib.figure import Figure

from metprep.grid import open_flow

STEP = 0.15  # of the vertical time scale
GROUND, BUILDING = "#b8b0a2", "#5c554b"


def advance(flow, time, position, seconds, random, *, lid=None, stride=np.inf):
    """Where particles at `position` (x, y, height; particle) are after each one's `seconds`.

    They are reflected at the `lid`, by default the mixing height. The mean wind carries none
    farther than `stride` [m] in one step. Those that leave the grid stay where they left it.
    """
    position, left = position.copy(), seconds.copy()
    gust = random.standard_normal(position.shape)  # along, across and upward, each over its sigma

    def motion(air, gust):
        heading = np.exp(1j * np.arctan2(air.v, air.u))
        sideways = (air.sigma_u * gust[0] + 1j * air.sigma_v * gust[1]) * heading
        rates = (
            air.u + sideways.real,
            air.v + sideways.imag,
            air.height_rate + air.sigma_w * gust[2],
        )
        longest = np.minimum(STEP * air.tl_w, stride / np.maximum(np.hypot(air.u, air.v), 0.1))
        return np.array(rates), np.minimum(longest, left[moving])

    while (moving := np.flatnonzero(left > 0)).size:
        start, own = position[:, moving], gust[:, moving]
        rates, step = motion(flow.at(time, *start), own)
        # The air in the middle of the step, or its changing length would sort the particles.
        x, y, height = start + rates * step / 2
        air = flow.at(time, x, y, np.abs(height))
        rates, step = motion(air, own)
        end, top = start + rates * step, lid or air.mixing_height
        # Thomson's drift. Without it, tracer would gather where the turbulence is weak.
        own[2] += air.sigma_w_slope * step
        own[2, (end[2] < 0) | (end[2] > top)] *= -1
        end[2] = top - np.abs(top - np.abs(end[2]))
        hits = flow.at(time, *end).solid
        own[:, hits] *= -1
        position[:, moving] = np.where(hits | air.outside, start, end)
        memory = np.exp(-step / np.array([air.tl_u, air.tl_v, air.tl_w]))
        gust[:, moving] = memory * own + np.sqrt(1 - memory**2) * random.standard_normal(own.shape)
        left[moving] -= step  # NaN outside, which ends the particle's way
    return position


def main(path, picture, stack=50, reach=1000, particles=8000):
    """Draw the file's most stable and most unstable hour, for a stack amid the finest grid."""
    flow, stack, reach = open_flow(path), float(stack), float(reach)
    west, south, east, north = flow.extents[0]
    foot = complex(west + east, south + north) / 2
    stability = (1 / flow.hours["obukhov_length"]).where(flow.hours["mixing_height"] > stack)
    figure, random = Figure((9, 5.5), layout="constrained"), np.random.default_rng(1)
    rows = figure.subplots(2, 2, width_ratios=(1, 1.6))
    for (above, side), time in zip(rows, (stability.idxmax(), stability.idxmin()), strict=True):
        wind = flow.at(time, foot.real, foot.imag, stack)
        ages = np.linspace(0, 2 * reach / np.hypot(wind.u, wind.v), particles)
        source = np.tile([[foot.real], [foot.imag], [stack]], particles)
        x, y, height = advance(flow, time, source, ages, random, stride=reach / 100)
        offset, altitude = x + 1j * y - foot, height + flow.at(time, x, y, 0).surface_altitude
        downwind = np.exp(1j * np.angle(offset.mean()))
        dots = {"s": 2, "color": "#0b4f8a", "alpha": 0.3, "linewidths": 0, "zorder": 2}
        above.scatter(offset.real, offset.imag, **dots)
        side.scatter((offset / downwind).real, altitude, **dots)
        draw_the_ground(above, side, partial(flow.at, time), foot, downwind, reach)
        length = float(flow.hours["obukhov_length"].sel(time=time))
        side.set_title(f"{time.dt.strftime('%Y-%m-%d %H:%M').item()} UTC, L = {length:.0f} m")
    figure.savefig(picture, dpi=100)


def draw_the_ground(above, side, air_at, foot, downwind, reach):
    """Draw hills and buildings. The stack's `foot` and the way `downwind` are x + iy."""
    axis = np.linspace(-reach, reach, 400)
    plan = air_at(foot.real + axis, foot.imag + axis[:, np.newaxis], 0)
    if np.nanstd(plan.surface_altitude) > 0:
        above.contour(axis, axis, plan.surface_altitude, colors=GROUND, linewidths=0.6)
    above.contourf(axis, axis, plan.solid, [0.5, 1], colors=BUILDING)
    above.set(xlim=(-reach, reach), ylim=(-reach, reach), aspect="equal")
    above.locator_params(nbins=3)
    above.set(xlabel="x from the stack (m)", ylabel="y from the stack (m)")
    line = foot + axis * downwind
    cut = air_at(line.real, line.imag, np.arange(0.25, 200, 0.5)[:, np.newaxis])
    ground, roofs = cut.surface_altitude[0], 0.5 * cut.solid.sum(axis=0)
    bottom = np.nanmin(ground) - reach / 100
    side.fill_between(axis, bottom, ground, color=GROUND, linewidth=0)
    side.fill_between(axis, ground, ground + roofs, color=BUILDING, linewidth=0)
    side.set(xlim=(-reach / 3, reach), ylim=(bottom, np.nanmax(ground) + reach / 2.5))
    side.set(xlabel="Distance downwind (m)", ylabel="Altitude (m)")


if __name__ == "__main__":
    main(*sys.argv[1:5])
