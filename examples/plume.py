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


def advance(flow, time, position, seconds, random, *, stride=np.inf):
    """Where particles at `position` (x, y, height; particle) are after each one's `seconds`.

    Each component of the turbulent velocity over its sigma, g, follows the Langevin equation
    dg = -g dt/T_L + sqrt(2/T_L) dW, and the vertical one also has the drift d(sigma_w)/dz dt.
    The mean wind carries no particle farther than `stride` [m] in one step. Those that leave the
    grid stay where they left it.
    """
    position, left = position.copy(), seconds.copy()
    gust = random.standard_normal(position.shape)  # g along the wind, across it and upward
    while (moving := np.flatnonzero(left > 0)).size:
        start, own = position[:, moving], gust[:, moving]
        air = flow.at(time, *start)
        step = np.minimum(longest_step(air, stride), left[moving])
        # The air in the middle of the step, or its changing length would sort the particles.
        x, y, height = start + velocity(air, own) * step / 2
        air = flow.at(time, x, y, np.abs(height))
        step = np.minimum(longest_step(air, stride), left[moving])
        end = start + velocity(air, own) * step
        # Thomson's drift. Without it, tracer would gather where the turbulence is weak.
        own[2] += air.sigma_w_slope * step

        # The mixing height reflects gusts from either side. The mean wind passes through it, or
        # tracer would gather under it in the lee of a hill.
        lid = air.mixing_height
        crosses = (end[2] > lid) != (start[2] + air.height_rate * step > lid)
        end[2, crosses] = 2 * lid - end[2, crosses]
        own[2, crosses | (end[2] < 0)] *= -1
        end[2] = np.abs(end[2])
        hits = touches_a_building(flow, time, start, end)
        own[:, hits] *= -1
        position[:, moving] = np.where(hits | air.outside, start, end)

        memory = np.exp(-step / np.array([air.tl_u, air.tl_v, air.tl_w]))
        gust[:, moving] = memory * own + np.sqrt(1 - memory**2) * random.standard_normal(own.shape)
        left[moving] -= step  # NaN outside, which ends the particle's way
    return position


def velocity(air, gust):
    """The particles' rates of x, y and height [m/s]: the mean wind plus sigma times the gust."""
    heading = np.exp(1j * np.arctan2(air.v, air.u))
    sideways = (air.sigma_u * gust[0] + 1j * air.sigma_v * gust[1]) * heading
    upward = air.height_rate + air.sigma_w * gust[2]
    return np.array([air.u + sideways.real, air.v + sideways.imag, upward])


def longest_step(air, stride):
    """The time step [s] that the vertical time scale and the `stride` [m] allow."""
    return np.minimum(STEP * air.tl_w, stride / np.maximum(np.hypot(air.u, air.v), 0.1))


def touches_a_building(flow, time, start, end):
    """Whether the box that a step spans has a corner in a building.

    The end alone would let a step cut a building's edge. Buildings stand on the ground, so the
    four lower corners tell, as long as the step is shorter than a building is wide.
    """
    x, y, height = np.stack([start, end], axis=1)
    return flow.at(time, x[:, np.newaxis], y, height.min(axis=0)).solid.any(axis=(0, 1))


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
