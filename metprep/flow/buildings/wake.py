"""The recirculation and the added turbulence behind buildings, from the field E of their lee walls.

The walls are treated as if they carried electric charge. One with the normal n, in a wind along d,
carries Q = 2 (n·d) times its area, and so does its mirror image below the ground. In each cell that
the wall sees,

    E = Σ Q/(4π) ⟨r/|r|³⟩

where r leads from the charge to the cell's centre and ⟨⟩ is the mean over the wall. E has no unit.

`Charges` sums E. `Wakes` shapes it, and makes the recirculation and the turbulence of it. U is the
undisturbed wind [m/s] at a cell's centre, and e is |E| after shaping.
"""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from metprep.core.arrays import Mask
from metprep.flow.buildings.plant import Solids
from metprep.flow.buildings.shadow import Fan, Shadow, Sight, Window, Winds
from metprep.flow.mesh import FLUX, Field, Mesh, U, V, midpoints, wind_at_centres

# TALdia's constants, with the names of its option DMKp.
_STRENGTH = 6.0  # a1
_ALIGNMENT = 1.0  # a2
_LARGEST_FIELD = 0.3  # a3
_WEAKEST_FIELD = 0.05  # a4
_VERTICAL_DAMPING = 0.7  # a5
_TURBULENT_HEIGHT = 1.2  # hs, over the top of the shadow
_SIGMA_FACTOR, _DIFFUSION_FACTOR = 0.5, 0.3  # fs, fk

_LEAST_COSINE = 0.02  # n·d, up to which a wall has no charge
# Winds within one step share a wall's view. The eye stays off the wall itself.
_EYE_STEP, _WIDEST_EYE = 10, 87  # degrees
_ROWS_AT_ONCE = 2**22  # values
_LEAST_EXPONENT = -20  # a factor below exp of this becomes 0, since subnormal numbers are slow


class Wake(NamedTuple):
    """One wind's wake. Arrays of cells hold only the layers with solid cells."""

    wind: Winds  # undisturbed
    shadow: Mask
    field: Field  # (3, shadow cells): E after shaping
    size: Field  # (layer, y, x): e = |E|
    in_shadow: Field  # (3, shadow cells): the undisturbed wind U
    mean_wind: Field  # (3, y, x): U_m, the mean of U in each column, weighted with e
    mean_height: Field  # (y, x): z_m, the same of the height above the roof


class Wakes:
    """The wakes of a mesh's solid cells, of which there must be some. Threads may share it."""

    def __init__(self, solids: Solids, fan: Fan) -> None:
        self._solids = solids
        self._shadow = Shadow(solids, fan)
        self._charges = Charges(solids, reach_of(solids))
        mesh = solids.mesh
        self._centres = mesh.layers.astype(np.float32)
        self._thickness = np.diff(mesh.levels).astype(np.float32)
        # The share of the turbulence at the shadow's top that is left, by layer and by that top.
        tops = mesh.levels[1 : solids.depth + 1]
        left = (_TURBULENT_HEIGHT * tops - mesh.layers[:, None]) / ((_TURBULENT_HEIGHT - 1) * tops)
        left = np.tril(np.maximum(left, 0), -1)
        turbulent_layers = max(
            solids.depth, int(np.sum(mesh.layers < _TURBULENT_HEIGHT * tops[-1]))
        )
        self._fading = left[: turbulent_layers + 1].astype(np.float32)

    def of(self, undisturbed: Sequence[Field]) -> Iterator[Wake]:
        """The wake in each of some fields. Similar winds share most of the work."""
        layers = slice(self._solids.depth)
        winds = [wind_at_centres(field, layers) for field in undisturbed]
        shadows = [self._shadow.cells(wind) for wind in winds]
        at_walls = [self._charges.wind_at_walls(field) for field in undisturbed]
        charges = self._charges.fields(at_walls, shadows)
        for field, wind, shadow, charge in zip(undisturbed, winds, shadows, charges, strict=True):
            cells = np.flatnonzero(shadow)
            upward = midpoints(field[FLUX, : layers.stop + 1, 1:, 1:]).take(cells)
            along = wind.take(cells)
            in_shadow = np.array([along.real, along.imag, upward])
            layer, column = np.divmod(cells, wind[0].size)
            shaped = _shaped(charge.reshape(3, -1).take(column * len(wind) + layer, 1), in_shadow)
            yield self._with_column_means(wind, shadow, shaped, in_shadow)

    def add_recirculation(self, wake: Wake, field: Field) -> None:
        """Add R = U_m - U - a1 |U_m| E in the shadow's core, half to each of a cell's two faces."""
        core = self._shadow.core(wake.wind, wake.size >= _WEAKEST_FIELD)
        layer, j, i = np.nonzero(core)
        mean = wake.mean_wind[:, j, i]
        of_shadow = core[wake.shadow]
        back = _STRENGTH * np.linalg.norm(mean, axis=0) * wake.field[:, of_shadow]
        u, v, w = (mean - wake.in_shadow[:, of_shadow] - back) / 2
        nx, ny = self._solids.mesh.size
        for face, edge_i, edge_j in ((0, 0, 0), (1, nx, ny)):
            # A face on the mesh's edge has only this cell.
            field[U, layer + 1, j + 1, i + face] += np.where(i + face == edge_i, 2 * u, u)
            field[V, layer + 1, j + face, i + 1] += np.where(j + face == edge_j, 2 * v, v)
            field[FLUX, layer + face, j + 1, i + 1] += w

    def turbulence(self, wake: Wake) -> Field:
        """sigma [m/s] and K [m2/s] (2, level, y, x) at the corners, up to where they end.

            f = min(√e, a3), or 0 where √e < a4
            sigma = fs f |U_m|
            K = 2 fk z_m sigma

        Above the top t [m] of a column's shadow, f falls linearly to 0 at hs t. Each of f, |U_m|
        and z_m is the mean over the air around the corner, in the columns that have any shadow.
        """
        depth = self._solids.depth
        has_shadow = np.logical_or.reduce(wake.shadow)
        root = np.sqrt(wake.size)
        strength = np.minimum(root, _LARGEST_FIELD) * (root >= _WEAKEST_FIELD)
        top = (wake.shadow * np.arange(depth, dtype=np.uint8)[:, None, None]).max(axis=0)
        in_cells = self._fading.take(top, axis=1) * np.take_along_axis(strength, top[None], 0)
        in_cells[:depth] += strength
        is_counted = has_shadow & ~self._solids.cells[: len(in_cells)]
        strength = _sum_at_corners(in_cells) / np.maximum(_sum_at_corners(is_counted.view("u1")), 1)
        columns = np.maximum(_sum_at_corners(has_shadow.view(np.uint8)), 1)
        speed = _sum_at_corners(np.linalg.norm(wake.mean_wind, axis=0)) / columns
        height = _sum_at_corners(wake.mean_height) / columns
        sigma = strength * (_SIGMA_FACTOR * speed)
        return np.array([sigma, sigma * (2 * _DIFFUSION_FACTOR * height)])

    def _with_column_means(self, wind: Winds, shadow: Mask, field: Field, in_shadow: Field) -> Wake:
        """In U_m and z_m, each cell with e ≥ 0.01 a4² weighs e times its layer's thickness."""
        roofs = self._solids.roofs
        size = np.zeros(shadow.shape, np.float32)
        size[shadow] = sizes = np.sqrt((field * field).sum(axis=0))
        layer, column = np.divmod(np.flatnonzero(shadow), roofs.size)
        weights = sizes * self._thickness[layer] * (sizes >= 0.01 * _WEAKEST_FIELD**2)
        total = np.maximum(np.bincount(column, weights, roofs.size), 1e-30)
        values = *in_shadow, self._centres[layer] - roofs.take(column)
        means = [np.bincount(column, weights * value, roofs.size) / total for value in values]
        by_column = np.array(means, np.float32).reshape(4, *roofs.shape)
        return Wake(
            wind=wind,
            shadow=shadow,
            field=field,
            size=size,
            in_shadow=in_shadow,
            mean_wind=by_column[:3],
            mean_height=by_column[3],
        )


def reach_of(solids: Solids) -> int:
    """The most cells along an axis between the air beside a wall and any other cell."""
    places, shape = np.argwhere(solids.layers), np.array(solids.layers.shape)
    return int(np.maximum(places + 1, shape - places).max(initial=0))


def _shaped(field: Field, wind: Field) -> Field:
    """E (3, cells) after TALdia's three steps of shaping. `wind` is U.

    1. E_z is multiplied by 1 - a5.
    2. E is multiplied by C^(a2/|E|), where C is its cosine with U; by 0 if C ≤ 0.
    3. E is shortened to at most a3.
    """
    field[2] *= 1 - _VERTICAL_DAMPING
    size = np.maximum(np.sqrt((field * field).sum(axis=0)), 1e-12)
    speed = np.maximum(np.sqrt((wind * wind).sum(axis=0)), 1e-12)
    cosine = np.clip((field * wind).sum(axis=0) / (size * speed), 1e-30, 1)
    exponent = np.log(cosine) * _ALIGNMENT / size
    factor = np.exp(np.maximum(exponent, _LEAST_EXPONENT)) * (exponent > _LEAST_EXPONENT)
    return np.asarray(field * np.minimum(factor, _LARGEST_FIELD / size))


def _sum_at_corners(in_cells: np.ndarray) -> np.ndarray:
    """For each corner, the sum over the cells that touch it."""
    for axis in range(in_cells.ndim):
        cells = in_cells.swapaxes(0, axis)
        shape = [size + (index == axis) for index, size in enumerate(in_cells.shape)]
        in_cells = np.zeros(shape, cells.dtype)
        corners = in_cells.swapaxes(0, axis)
        corners[1:] = cells
        corners[:-1] += cells
    return in_cells


class Charges:
    """The walls of a mesh. Several threads may use them at once."""

    def __init__(self, solids: Solids, reach: int) -> None:
        self._solids = solids
        self._sight = Sight(solids, reach)
        self._normals = solids.walls.normal[2] + 1j * solids.walls.normal[1]
        self._quadrants = [
            _quadrant(solids.mesh, layer, solids.depth, reach) for layer in range(solids.depth)
        ]

    def wind_at_walls(self, field: Field) -> NDArray[np.complex64]:
        """u + iv: across a wall its own value, along it that of the cell to its east or north."""
        layer, j, i = self._solids.walls.cell
        _, along_y, along_x = self._solids.walls.normal
        layer, j, i = layer + 1, j + (along_y < 0), i + (along_x < 0)
        west, east = field[U, layer, j + 1, i], field[U, layer, j + 1, i + 1]
        south, north = field[V, layer, j, i + 1], field[V, layer, j + 1, i + 1]
        u = np.where(along_x, west, (west + east) / 2)
        return np.asarray(u + 1j * np.where(along_y, south, (south + north) / 2))

    def fields(self, winds: Sequence[NDArray[np.complex64]], shadows: Sequence[Mask]) -> Field:
        """E (case, 3, y, x, layer) for several cases of `wind_at_walls`, valid in their shadows.

        The field of each wall, cut down to what it sees, is one row of a matrix. Its product with
        the charges gives E for all cases that share these views.
        """
        cosines = np.cos(np.angle(np.array(winds) / self._normals)).astype(np.float32)
        headings = np.rint(np.degrees(np.angle(winds)) / _EYE_STEP) * _EYE_STEP % 360
        columns = np.array([shadow.any(axis=0) for shadow in shadows])
        result = np.zeros((len(winds), 3, *columns.shape[1:], self._solids.depth), np.float32)
        for layer, quadrant in enumerate(self._quadrants):
            tables = _tables(quadrant)
            is_charged = (cosines > _LEAST_COSINE) & (self._solids.walls.cell[0] == layer)
            for heading in np.unique(headings[is_charged]).tolist():
                shares = is_charged & (headings == heading)
                cases = np.flatnonzero(shares.any(axis=1))
                window = _window(np.logical_or.reduce(columns[cases]))
                charges = np.where(shares[cases], cosines[cases], 0)
                for walls, rows in self._rows(charges, heading, tables, window):
                    sums = charges[:, walls] @ rows.reshape(len(rows), -1)
                    for case, values in zip(cases, sums, strict=True):
                        result[case, :, *window] += values.reshape(rows.shape[1:])
        return result

    def _rows(
        self, charges: Field, heading: float, tables: dict[complex, Field], window: Window
    ) -> Iterator[tuple[list[int], Field]]:
        """Some walls at a time, with their fields (wall, 3, y, x, layer) for n·d = 1.

        A wall that has the same charges (case, wall) as the one before it is added to that row. On
        flat ground, that leaves one row for each normal.
        """
        shape = 3, *(part.stop - part.start for part in window), self._solids.depth
        rows = np.empty((max(_ROWS_AT_ONCE // int(np.prod(shape)), 16), *shape), np.float32)
        seen = np.empty(shape, np.float32)
        firsts: list[int] = []
        for normal, table in tables.items():
            walls = np.flatnonzero(charges.any(axis=0) & (self._normals == normal))
            if not walls.size:
                continue
            turn = (heading - np.degrees(np.angle(normal)) + 180) % 360 - 180
            along = np.exp(1j * np.radians(np.clip(turn, -_WIDEST_EYE, _WIDEST_EYE)))
            views = self._sight.views(walls, complex(normal * (along - 1) / 2), window)
            repeats = np.logical_and.reduce(np.diff(charges[:, walls], prepend=0) == 0)
            for wall, is_repeat, (offsets, is_seen) in zip(walls, repeats, views, strict=True):
                if is_repeat:
                    rows[len(firsts) - 1] += np.multiply(table[:, *offsets], is_seen, out=seen)
                    continue
                if len(firsts) == len(rows):
                    yield firsts, rows
                    firsts = []
                np.multiply(table[:, *offsets], is_seen, out=rows[len(firsts)])
                firsts.append(int(wall))
        yield firsts, rows[: len(firsts)]


def _window(columns: Mask) -> Window:
    """The smallest rectangle around some columns, or one cell if there are none."""
    rows, along = (np.flatnonzero(columns.any(axis=axis)).tolist() or [0] for axis in (1, 0))
    return slice(rows[0], rows[-1] + 1), slice(along[0], along[-1] + 1)


def _tables(quadrant: Field) -> dict[complex, Field]:
    """By a wall's normal, its field (3, y, x, layer) at each offset from its air cell."""
    size = quadrant.shape[1]
    north = np.concatenate([quadrant[:, :, ::-1], quadrant], axis=2)
    north[0, :, :size] *= -1
    across_x = np.concatenate([north[:, :0:-1], north], axis=1)
    across_x[1, : size - 1] *= -1
    across_y = np.ascontiguousarray(across_x[[1, 0, 2]].swapaxes(1, 2))
    return {
        1: across_x[:, :, 1:],
        -1: across_x[:, :, :-1],
        1j: across_y[:, 1:],
        -1j: across_y[:, :-1],
    }


def _quadrant(mesh: Mesh, layer: int, depth: int, reach: int) -> Field:
    """E (3, y, x, layer) north-east of a wall across x and of its image, for n·d = 1."""
    offsets = mesh.cell * np.arange(reach + 1)
    height, thickness = mesh.layers[layer], mesh.levels[layer + 1] - mesh.levels[layer]
    field = np.zeros((3, reach + 1, reach + 1, depth), np.float32)
    for target, z in enumerate(mesh.layers[:depth]):
        for above in (z - height, z + height):
            axes = offsets + mesh.cell / 2, offsets[:, np.newaxis], above
            points = np.array(np.broadcast_arrays(*axes), np.float32)
            field[..., target] += _mean_over_wall(points, mesh.cell, float(thickness))
    return field * np.float32(2 * mesh.cell * thickness / (4 * np.pi))


def _mean_over_wall(points: Field, width: float, height: float) -> Field:
    """⟨r/|r|³⟩ at points (3, ...) from the centre of a wall across x.

    The wall is cut along its longer side into strips that are at most half as wide as the point is
    far, and each strip becomes its centre line.
    """
    x, y, z = points
    beside, above = np.maximum(np.abs(y) - width / 2, 0), np.maximum(np.abs(z) - height / 2, 0)
    distance = np.sqrt(x * x + beside * beside + above * above)
    counts = np.ceil(2 * min(width, height) / distance - 1e-5)
    sides = np.array([[0, width, 0], [0, 0, height]], np.float32)[:, :, np.newaxis]
    shorter, longer = sides if height >= width else sides[::-1]
    mean = _mean_over_line(points.reshape(3, -1), longer).reshape(points.shape)
    for count in range(2, int(counts.max()) + 1):
        near = points[:, counts == count]
        shifts = (np.arange(count) + 0.5) / count - 0.5
        strips = [_mean_over_line(near - shift * shorter, longer) for shift in shifts.tolist()]
        mean[:, counts == count] = np.mean(strips, axis=0)
    return mean


def _mean_over_line(points: Field, line: Field) -> Field:
    """⟨r/|r|³⟩ = (p/|p| + q/|q|) / (|p||q| + p·q), where p and q lead from the line's ends."""
    p, q = points - line / 2, points + line / 2
    p_length, q_length = np.sqrt((p * p).sum(axis=0)), np.sqrt((q * q).sum(axis=0))
    return np.asarray((p / p_length + q / q_length) / (p_length * q_length + (p * q).sum(axis=0)))
