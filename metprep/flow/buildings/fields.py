"""The base fields among buildings: 36 directions for each class, each solved when it is needed."""

import threading
from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import partial

import numpy as np

from metprep.core.arrays import Complex
from metprep.flow.base_fields import BaseFields, FieldKey, FieldStore, job_runner
from metprep.flow.buildings.plant import Solids
from metprep.flow.buildings.projection import SolidProjection
from metprep.flow.buildings.shadow import Fan
from metprep.flow.buildings.wake import Wakes, reach_of
from metprep.flow.mass_consistent import TOLERANCE
from metprep.flow.mesh import Field, Mesh, Point, U, V

# The model is not linear in the direction, so AUSTAL wants the whole circle.
DIRECTIONS = range(10, 361, 10)
# Until a field is solved, its flux is taken to stay below this many times its fastest wind.
_FLUX_PER_SPEED = 2.0
_MOST_AT_ONCE = 54  # fields in one job: nine directions of six classes
_BYTES_AT_ONCE = 160 * 2**20


class BuildingFields(BaseFields):
    """The undisturbed fields, with the wakes of buildings.

    As in TALdia, the buildings deflect only the finest mesh's wind. They add turbulence on each
    mesh of `solids`. All other fields are sums of two undisturbed ones, and are not kept.
    """

    def __init__(
        self,
        undisturbed: BaseFields,
        meshes: Sequence[Mesh],
        solids: Mapping[int, Solids],
        store: FieldStore,
    ) -> None:
        inflows = undisturbed.inflows
        super().__init__(meshes, inflows, dict.fromkeys(inflows, DIRECTIONS), store)
        self._undisturbed = undisturbed
        self._finest = len(meshes) - 1
        self.solids = solids[self._finest]
        self.turbulent_meshes = sorted(solids)
        self._divergences.append(undisturbed.divergence)
        # Only the meshes that have a solid cell have anything to solve.
        self._built = {index: found for index, found in solids.items() if found.depth}
        self._wakes: dict[int, Wakes] = {}
        self._projection: SolidProjection | None = None
        self._solved: set[FieldKey] = set()
        self._lock = threading.Lock()
        self._shares = {
            (code, direction): undisturbed.shares(code, direction)
            for code in inflows
            for direction in DIRECTIONS
        }
        self._bound_fluxes()

    @property
    def undisturbed(self) -> BaseFields:
        """The fields without the buildings, on meshes that all have every level."""
        return self._undisturbed

    def __getitem__(self, key: FieldKey) -> Field:
        if not self._is_deflected(key):
            return self._without_buildings(key)
        self.prepare([key])
        return self._store[key]

    def terms(self, key: FieldKey) -> list[tuple[FieldKey, float]] | None:
        """The undisturbed fields and factors whose sum a field is; None if it is deflected."""
        return None if self._is_deflected(key) else self._undisturbed_terms(key)

    def shares(self, stability_class: int, direction: float) -> list[tuple[int, float]]:
        """One field alone gives its own direction, so that a figure needs to solve no other."""
        up_to_360 = direction % 360 or 360
        if up_to_360 in DIRECTIONS:
            return [(round(up_to_360), 1.0)]
        return super().shares(stability_class, direction)

    def layer_winds(self, key: FieldKey, point: Point) -> Complex:
        """The wind u + iv in each layer over a point."""
        if self._is_deflected(key):
            return super().layer_winds(key, point)
        return self.undisturbed_layer_winds(key, point)

    def undisturbed_layer_winds(self, key: FieldKey, point: Point) -> Complex:
        """The same without the buildings."""
        terms = self._undisturbed_terms(key)
        winds = sum(factor * self.undisturbed.layer_winds(part, point) for part, factor in terms)
        return np.asarray(winds)[: self.meshes[key.mesh].layers.size]

    def turbulence(self, key: FieldKey) -> Field | None:
        """The added sigma [m/s] and K [m2/s] (2, level, y, x) at the corners, if a mesh has any."""
        if key.mesh not in self.turbulent_meshes:
            return None
        result = self.meshes[key.mesh].new_field()[:2]
        if key.mesh in self._built:
            self.prepare([key])
            low = self._store[key, "turbulence"]
            result[:, : low.shape[1]] = low
        return result

    def prepare(
        self,
        keys: Iterable[FieldKey] | None = None,
        progress: Callable[[float], None] | None = None,
    ) -> None:
        """Solve these fields, or all, on all cores. That is far quicker than one by one."""
        wanted = {key for key in (self if keys is None else keys) if key.mesh in self._built}
        if wanted <= self._solved:
            return
        with self._lock:
            wanted -= self._solved
            meshes = sorted({key.mesh for key in wanted}, reverse=True)
            jobs = [
                partial(self._solve, batch)
                for index in meshes
                for batch in self._batches([key for key in wanted if key.mesh == index])
            ]
            setup = self._setup_jobs(meshes)
            with job_runner(self.meshes[-1:], len(setup) + len(jobs), progress) as run:
                run(setup)
                run(jobs)

    def _is_deflected(self, key: FieldKey) -> bool:
        return key.mesh == self._finest and key.mesh in self._built

    def _undisturbed_terms(self, key: FieldKey) -> list[tuple[FieldKey, float]]:
        shares = self._shares[key.stability_class, key.direction]
        return [(key._replace(direction=direction), factor) for direction, factor in shares]

    def _without_buildings(self, key: FieldKey, layers: int | None = None) -> Field:
        levels = slice((layers or self.meshes[key.mesh].layers.size) + 1)
        (first, first_factor), (second, second_factor) = self._undisturbed_terms(key)
        field = first_factor * self.undisturbed[first][:, levels]
        field += second_factor * self.undisturbed[second][:, levels]
        return field

    def _bound_fluxes(self) -> None:
        """Upper bounds, so that AUSTAL's limit on the flux needs only the fields of a storm."""
        bounds = dict(self.undisturbed.largest_flux)
        for key in bounds:
            if self._is_deflected(key):
                low = self.undisturbed[key][:, : self._built[key.mesh].depth + 2]
                bounds[key] += _FLUX_PER_SPEED * float(np.abs(low[[U, V]]).max())
        for code, direction in self._shares:
            for index in range(len(self.meshes)):
                key = FieldKey(code, direction, index)
                terms = self._undisturbed_terms(key)
                self.largest_flux[key] = sum(abs(factor) * bounds[part] for part, factor in terms)

    def _setup_jobs(self, meshes: list[int]) -> list[Callable[[], None]]:
        """The work that all of a mesh's fields share, as far as it is not done yet."""

        def find_views() -> None:
            fan = Fan(max(reach_of(self._built[index]) for index in lacking))
            for index in lacking:
                self._wakes[index] = Wakes(self._built[index], fan)

        def factorise() -> None:
            self._projection = SolidProjection(self._built[self._finest], fixed=self._finest > 0)

        lacking = [index for index in meshes if index not in self._wakes]
        jobs = [find_views] if lacking else []
        if self._finest in meshes and self._projection is None:
            return [*jobs, factorise]
        return jobs

    def _batches(self, keys: list[FieldKey]) -> list[list[FieldKey]]:
        """The keys of one mesh in groups of neighbouring directions that fit into memory."""
        solids = self._built[keys[0].mesh]
        keys = sorted(keys, key=lambda key: (key.direction, key.stability_class))
        # The bytes for each cell up to the roofs: the undisturbed wind twice, E, and the shadow.
        each = (12 + 8 + 12 + 1) * (solids.depth + 1) * solids.layers.size
        size = int(np.clip(_BYTES_AT_ONCE // each, 1, _MOST_AT_ONCE))
        if size > len(self.inflows):
            size -= size % len(self.inflows)
        return [keys[start : start + size] for start in range(0, len(keys), size)]

    def _solve(self, keys: list[FieldKey]) -> None:
        """Store the added turbulence of some fields of one mesh, and on the finest their wind."""
        index = keys[0].mesh
        wakes, depth = self._wakes[index], self._built[index].depth
        low = [self._without_buildings(key, depth) for key in keys]
        for key, wake in zip(keys, wakes.of(low), strict=True):
            self._store[key, "turbulence"] = wakes.turbulence(wake)
            if index == self._finest and self._projection:
                field = self._without_buildings(key)
                sides = field[U, :, :, [0, -1]], field[V, :, [0, -1]]
                wakes.add_recirculation(wake, field)
                if index > 0:  # the sides of a nested mesh keep the undisturbed wind
                    field[U, :, :, [0, -1]], field[V, :, [0, -1]] = sides
                speed = self.inflows[key.stability_class].speed
                self.add(key, field, self._projection(field, TOLERANCE * speed))
            self._solved.add(key)
