"""Benchmarks of library calls against other programs."""

import math
import subprocess
import warnings

import numpy as np
from scipy.integrate import solve_ivp
from scipy.optimize import brentq, minimize_scalar
from timing import EXAMPLE, seconds, show

import metprep

_AUSTALTOOLS_CLASSES = 2.3  # s for a year, measured on a machine like the one in the manual
_AUSTALTOOLS_PROFILES = """
import sys, time, numpy
from unittest.mock import MagicMock
for name in "osgeo osgeo.gdal osgeo.ogr osgeo.osr osgeo_utils osgeo_utils.gdal_merge".split():
    sys.modules[name] = MagicMock()
from austaltools import eap
eap.write_ref = lambda *arguments, **keywords: None
levels, directions = list(numpy.linspace(10, 1000, 100)), list(numpy.linspace(0, 359, 1460))
start = time.perf_counter()
eap.calc_vdi3783_8(levels, directions, z0=0.1, u_a_classes=[3.0] * 6, h_a_classes=[10.0] * 6)
print(time.perf_counter() - start)
"""
_Z0, _ANEMOMETER, _F = 0.2, 11.2, 1.1e-4


def text_files() -> None:
    """A year of AKTerm and DMNA, against readmet."""
    warnings.simplefilter("ignore")
    from readmet import akterm, dmna

    series = metprep.read(EXAMPLE)
    hours = metprep.hourly_parameters(series, metprep.Site(z0=0.2))
    metprep.write(hours, "series.dmna")
    their_akterm, their_dmna = akterm.DataFile(str(EXAMPLE)), dmna.DataFile("series.dmna")
    for what, target, ours, theirs in (
        ("read AKTerm", 10, lambda: metprep.read(EXAMPLE), lambda: akterm.DataFile(str(EXAMPLE))),
        (
            "write AKTerm",
            5,
            lambda: metprep.write(series, "a.akterm"),
            lambda: their_akterm.write("b.akterm"),
        ),
        (
            "write DMNA",
            5,
            lambda: metprep.write(hours, "a.dmna"),
            lambda: their_dmna.write("b.dmna"),
        ),
    ):
        own = seconds(ours, 15)
        show(
            f"{what}: times faster than readmet",
            seconds(theirs, 3) / own,
            ">=",
            target,
            f"{1e3 * own:.0f} ms",
        )


def klug_manier() -> None:
    """A year of classes."""
    series, cloud = metprep.read(EXAMPLE), np.arange(8760) % 9
    time, speed = series["time"].to_numpy(), series["anemometer_speed"].to_numpy()
    own = seconds(lambda: metprep.stability.klug_manier(time, speed, cloud, 52.5, 10))
    show(
        "Klug/Manier: times faster than austaltools' 2.3 s",
        _AUSTALTOOLS_CLASSES / own,
        ">=",
        200,
        f"{1e3 * own:.1f} ms",
    )


def profiles(python: str | None) -> None:
    """A year on 100 heights with all fields, against 8760 wind profiles of austaltools."""
    series, heights = metprep.read(EXAMPLE), np.linspace(10, 1000, 100)
    own = seconds(lambda: metprep.profiles(series, metprep.Site(z0=0.1), heights), 10)
    if python is None:
        print(f"profiles on 100 heights: {1e3 * own:.0f} ms; --austaltools gives the ratio")
        return
    run = subprocess.run(
        [python, "-c", _AUSTALTOOLS_PROFILES], capture_output=True, text=True, check=True
    )
    theirs = float(run.stdout.split()[-1])
    show(
        "profiles: times faster than austaltools",
        theirs / own,
        ">=",
        50,
        f"{1e3 * own:.0f} ms, {theirs:.1f} s",
    )


def solver() -> None:
    """8760 hours that all differ in L, against SciPy hour by hour at no better accuracy."""
    random = np.random.default_rng(1)
    length, speed = 1 / random.uniform(-1 / 20, 1 / 17, 8760), 0.7 + 4 * random.weibull(2, 8760)

    def ours() -> np.ndarray:
        hours = {"speed": speed, "obukhov_length": length, "anemometer_height": _ANEMOMETER}
        return np.asarray(
            metprep.wind.solve([], z0=_Z0, wind="numerical", **hours).geostrophic_speed
        )

    def theirs(tolerance: float) -> np.ndarray:
        return np.array([_fit_with_scipy(speed[k], length[k], tolerance) for k in range(40)])

    exact = theirs(1e-11)
    error = np.abs(ours()[: exact.size] / exact - 1).max()
    # The tightest tolerance at which SciPy is still no more accurate than we are.
    tolerance = next(
        t for t in 10 ** np.arange(-9, -1, 0.5) if np.abs(theirs(t) / exact - 1).max() >= error
    )
    own, other = seconds(ours), seconds(lambda: theirs(tolerance), 3) * 8760 / exact.size
    detail = f"{own:.2f} s, {other:.0f} s; error {error:.0e}, rtol {tolerance:.0e}"
    show("numerical fit: times faster than SciPy", other / own, ">=", 500, detail)


def _fit_with_scipy(speed: float, length: float, tolerance: float) -> float:
    """The geostrophic speed, by `solve_ivp` inside `brentq`."""
    aloft = {}

    def misfit(friction_velocity: float) -> float:
        depth = float(metprep.stability.mixing_height(friction_velocity, length, _Z0))

        def viscosity(z: float) -> float:
            if length > 0:
                shape = math.exp(-1.8 * z / depth) / (1 + 5 * (z + _Z0) / length)
            else:
                plume = 15 * (z + _Z0) / -length * max(1 - 0.8 * z / depth, 0) ** 8
                shape = (math.exp(-7.2 * z / depth) + plume) ** 0.25
            return 0.4 * friction_velocity * (z + _Z0) * shape

        peak = minimize_scalar(lambda z: -viscosity(z), bounds=(0, depth))
        top = brentq(lambda z: viscosity(z) + 0.02 * peak.fun, peak.x, 20 * depth)
        path = solve_ivp(
            lambda z, y: [y[1] / viscosity(z), 1j * _F * y[0]],
            (top, 0), [1, -np.sqrt(1j * _F * viscosity(top))], "DOP853",
            t_eval=[_ANEMOMETER - 7 * _Z0, 0], rtol=tolerance, atol=1e-30,
        )  # fmt: skip
        (at_anemometer, at_ground), (_, stress) = path.y
        aloft[friction_velocity] = friction_velocity**2 * abs(at_ground / stress)
        return float(aloft[friction_velocity] * abs(1 - at_anemometer / at_ground) - speed)

    return float(aloft[brentq(misfit, 0.03 * speed, 0.3 * speed, rtol=max(tolerance, 1e-12))])
