"""The base fields: for each class, the wind over the terrain from a few directions."""

import os
import threading
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor, as_completed
from contextlib import contextmanager
from functools import partial
from typing import Any, NamedTuple, Protocol

import numpy as np
from numpy.typing import NDArray
from threadpoolctl import ThreadpoolController

from metprep.core.arrays import Array, Complex, Integers
from metprep.flow.buildings.plant import Solids
from metprep.flow.inflow import Inflow, downwind_vector
from metprep.flow.jackson_hunt import JacksonHunt, add_response, apply_shelter
from metprep.flow.mass_consistent import TOLERANCE, MassConsistent, nested_projections
from metprep.flow.mesh import FLUX, Field, Mesh, Point, copy_sides, layer_winds_at, midpoints
from metprep.flow.models import FLOWS
from metprep.flow.projection import Projection
from metprep.flow.slopes import STEEP, share_steeper

# A linear model needs only these two, and gives every other direction as their sum.
LINEAR_DIRECTIONS = (180, 270)
# Any other model is solved for a whole circle of directions. Both circles include the west wind.
EVERY_30_DEGREES, EVERY_20_DEGREES = range(30, 361, 30), range(10, 360, 20)
# From this share of steep ground on, wakes make neighbouring directions differ more.
_STEEP_SHARE = 0.01
_WORKING_MEMORY = 2**30  # bytes, for all threads
_FIELDS_PER_THREAD = 10  # a thread's working arrays are about as large as this many fields
# OpenBLAS has one thread count for the whole process, and no way to set it for a single call.
# Solutions therefore take turns, which also keeps them within the working memory.
_BLAS_LOCK = threading.Lock()


class FieldKey(NamedTuple):
    """Which field: `direction` in degrees from the y axis, and `mesh` from 0, the coarsest."""

    stability_class: int
    direction: int
    mesh: int


class FieldStore(Protocol):
    """Where fields are kept, such as a dictionary. Several threads use it at once."""

    def __getitem__(self, key: Any, /) -> Field: ...
    def __setitem__(self, key: Any, field: Field, /) -> None: ...


class BaseFields:
    """The fields of some classes on nested meshes, which run from coarse to fine."""

    # Only `BuildingFields` sets these: the finest mesh's solid cells, and the indices of the meshes
    # on which turbulence is added.
    solids: Solids | None = None
    turbulent_meshes: Sequence[int] = ()

    def __init__(
        self,
        meshes: Sequence[Mesh],
        inflows: Mapping[int, Inflow],
        directions: Mapping[int, Sequence[int]],
        store: FieldStore,
    ) -> None:
        self.meshes = meshes
        self.inflows = inflows  # by class
        self.directions = directions  # by class, those [degrees] for which there is a field
        self.largest_flux: dict[FieldKey, float] = {}  # m/s
        self._divergences: list[float] = []
        self._store = store

    @property
    def undisturbed(self) -> "BaseFields":
        """The fields without any buildings."""
        return self

    def __getitem__(self, key: FieldKey) -> Field:
        return self._store[key]

    def __iter__(self) -> Iterator[FieldKey]:
        return iter(sorted(self.largest_flux))

    def __len__(self) -> int:
        return len(self.largest_flux)

    def add(self, key: FieldKey, field: Field, divergence: float) -> None:
        """Keep a field. `divergence` is its largest, times the cell size [m/s]."""
        self._store[key] = field
        self.largest_flux[key] = float(max(field[FLUX].max(), -field[FLUX].min()))
        self._divergences.append(divergence / self.inflows[key.stability_class].speed)

    @property
    def divergence(self) -> float:
        """The largest divergence of all fields, times cell size over anemometer speed."""
        return max(self._divergences)

    def prepare(
        self,
        keys: Iterable[FieldKey] | None = None,
        progress: Callable[[float], None] | None = None,
    ) -> None:
        """Announce that these fields, or all, will be used. Over terrain all are solved already."""

    def prepare_winds(self, mesh: int) -> None:
        """Announce that the wind of all fields on one mesh will be used."""
        self.prepare(key for key in self if key.mesh == mesh and self.terms(key) is None)

    def terms(self, key: FieldKey) -> list[tuple[FieldKey, float]] | None:
        """The undisturbed fields and factors whose sum a field is; None if it is kept itself."""
        return None

    def turbulence(self, key: FieldKey) -> Field | None:
        """The turbulence that buildings add; None without them."""
        return None

    def layer_winds(self, key: FieldKey, point: Point) -> Complex:
        """The wind u + iv in each layer over a point."""
        return layer_winds_at(self.meshes[key.mesh], self[key], point)

    def shares(self, stability_class: int, direction: float) -> list[tuple[int, float]]:
        """The two directions, with their factors, whose inflows add up to any other [degrees]."""
        known = np.array(self.directions[stability_class])
        chosen, factors = weigh_neighbours(
            downwind_vector([direction]), downwind_vector(known)[np.newaxis]
        )
        return list(zip(known[chosen[0]].tolist(), factors[0].tolist(), strict=True))

    def is_linear(self, stability_class: int) -> bool:
        """Whether two fields give all others of this class."""
        return tuple(self.directions[stability_class]) == LINEAR_DIRECTIONS


def solve_base_fields(
    meshes: Sequence[Mesh],
    inflows: Mapping[int, Inflow],
    flow: str,
    new_store: Callable[[], FieldStore] = dict,
    progress: Callable[[float], None] | None = None,
) -> BaseFields:
    """Compute the base fields on all cores. `progress` is told the share that is done."""
    corrected = [code for code in inflows if code in FLOWS[flow]]
    is_steep = share_steeper(meshes, STEEP) >= _STEEP_SHARE
    circle = EVERY_20_DEGREES if is_steep else EVERY_30_DEGREES
    directions = {code: circle if code in corrected else LINEAR_DIRECTIONS for code in inflows}
    result = BaseFields(meshes, inflows, directions, new_store())
    neutral = nested_projections(meshes, np.ones(meshes[0].levels.size))
    # The stable classes take longest, so they start first.
    models = {code: MassConsistent(meshes, inflows[code], neutral) for code in sorted(inflows)}
    hills = _HillTheory(result, corrected, neutral, new_store()) if corrected else None

    def solve_linear(code: int, direction: int) -> None:
        fields = models[code].fields(direction)
        if hills is not None and code in corrected:
            hills.start_from(code, direction, (field for field, _ in fields))
        else:
            for index, (field, divergence) in enumerate(fields):
                result.add(FieldKey(code, direction, index), field, divergence)

    solutions = [partial(solve_linear, code, d) for code in models for d in LINEAR_DIRECTIONS]
    corrections = [] if hills is None else [partial(hills.correct, d) for d in circle]
    with job_runner(meshes, len(solutions) + len(corrections), progress) as run:
        run(solutions)
        run(corrections)
    return result


class _HillTheory:
    """Turns two mass-consistent fields of each class into corrected ones for every direction."""

    def __init__(
        self, result: BaseFields, codes: list[int], neutral: list[Projection], store: FieldStore
    ) -> None:
        self._result = result
        self._neutral = neutral
        self._linear = store  # the mass-consistent fields, until they are corrected
        mesh = result.meshes[0]
        inflows = {code: result.inflows[code] for code in codes}
        self._winds = {code: inflow.wind_at(mesh.layers) for code, inflow in inflows.items()}
        self._outer_speeds = {
            code: midpoints(np.abs(inflow.outer_wind(mesh.levels)))
            for code, inflow in inflows.items()
        }
        self._model = JacksonHunt(result.meshes, inflows[codes[0]].z0, inflows[codes[0]].d0)

    def start_from(self, code: int, direction: int, fields: Iterable[Field]) -> None:
        """Keep a class's mass-consistent fields, less the part that the theory adds again."""
        surpluses = self._model.surpluses(direction, self._outer_speeds[code])
        for index, (field, surplus) in enumerate(zip(fields, surpluses, strict=True)):
            reduced = field.copy()  # the next finer mesh takes its sides from the original
            add_response(reduced, surplus, -self._winds[code])
            self._linear[FieldKey(code, direction, index)] = reduced

    def correct(self, direction: int) -> None:
        """Add the corrected fields of all classes for one direction to the result."""
        result, meshes = self._result, self._result.meshes
        changes = zip(
            self._model.responses(direction), self._model.shelters(direction), strict=True
        )
        for index, (response, shelter) in enumerate(changes):
            for code, flat_wind in self._winds.items():
                south, west = (self._linear[FieldKey(code, d, index)] for d in LINEAR_DIRECTIONS)
                field = combine_for_direction(south, west, direction)
                add_response(field, response, flat_wind)
                apply_shelter(field, shelter)
                if index > 0:
                    outer = result[FieldKey(code, direction, index - 1)]
                    copy_sides(meshes[index - 1], outer, meshes[index], field)
                divergence = self._neutral[index](field, TOLERANCE * result.inflows[code].speed)
                result.add(FieldKey(code, direction, index), field, divergence)


def weigh_neighbours(wind: Complex, candidates: Complex) -> tuple[Integers, Array]:
    """For each wind, its two neighbours among the `candidates` (hours, fields), and their factors.

    As in AUSTAL, the first, a_1, is the nearest clockwise, and the second, a_2, the nearest
    anticlockwise. Where one side has none, they are the two nearest. The factors are those of
    `factors_of`.
    """
    turn = np.angle(wind[:, np.newaxis] * candidates.conj())
    sides = np.stack([np.where(turn >= 0, turn, np.inf), np.where(turn < 0, -turn, np.inf)], -1)
    on_both_sides = np.isfinite(sides.min(axis=1)).all(axis=1, keepdims=True)
    chosen = np.where(on_both_sides, sides.argmin(axis=1), np.abs(turn).argsort(axis=1)[:, :2])
    first, second = np.take_along_axis(candidates, chosen, axis=1).T
    return chosen, factors_of(wind, first, second)


def factors_of(wind: Complex, first: Complex, second: Complex) -> Array:
    """f_1 and f_2 (..., 2) that solve f_1 a_1 + f_2 a_2 = wind, by Cramer's rule.

    They are infinite if a_1 and a_2, the `first` and the `second` vector u + iv, are parallel.
    """
    area = (first.conj() * second).imag[..., np.newaxis]
    parts = np.stack([(wind.conj() * second).imag, (first.conj() * wind).imag], axis=-1)
    return np.asarray(np.divide(parts, area, out=np.full_like(parts, np.inf), where=area != 0))


def combine_for_direction(
    south: NDArray[Any], west: NDArray[Any], direction: float
) -> NDArray[Any]:
    """What a linear model gives for any direction [degrees], from its `LINEAR_DIRECTIONS`."""
    downwind = complex(downwind_vector(direction))
    result: NDArray[Any] = downwind.real * west
    result += downwind.imag * south
    return result


def thread_count(meshes: Sequence[Mesh]) -> int:
    """One thread for each core, as far as their working arrays fit into memory."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    corners = max(mesh.levels.size * mesh.ground.size for mesh in meshes)
    field_bytes = 3 * 4 * corners  # three components in single precision
    return max(min(cores or 1, _WORKING_MEMORY // (_FIELDS_PER_THREAD * field_bytes)), 1)


@contextmanager
def job_runner(
    meshes: Sequence[Mesh], total: int, progress: Callable[[float], None] | None
) -> Iterator[Callable[[Sequence[Callable[[], None]]], None]]:
    """A function that runs a list of jobs on threads and waits for them.

    Threads suffice, since NumPy lets go of the interpreter while it works. `progress` is told the
    share that is done of the `total` jobs of all calls.
    """
    done = 0

    def run(jobs: Sequence[Callable[[], None]]) -> None:
        nonlocal done
        for future in as_completed([pool.submit(job) for job in jobs]):
            future.result()
            done += 1
            if progress:
                progress(done / total)

    # BLAS's own threads would only take the cores away from ours. Builds that use OpenMP keep
    # the limit by thread, so each of our threads sets it again.
    without_blas_threads = partial(ThreadpoolController().limit, limits=1, user_api="blas")
    with _BLAS_LOCK, without_blas_threads():
        pool = ThreadPoolExecutor(thread_count(meshes), initializer=without_blas_threads)
        try:
            yield run
        finally:
            pool.shutdown(cancel_futures=True)
