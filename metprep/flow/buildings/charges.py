"""The field E of the lee walls, which are treated as if they carried electric charge.

A wall with the normal n, in a wind along e, carries Q = 2 (n·e) times its area, and so does its
mirror image below the ground. In each cell that the wall sees,

    E = Σ Q/(4π) ⟨r/|r|³⟩

where r leads from the charge to the cell's centre and ⟨⟩ is the mean over the wall.
"""

from collections.abc import Iterator, Sequence

import numpy as np
from numpy.typing import NDArray

from metprep.core.arrays import Mask
from metprep.flow.buildings.plant import Solids
from metprep.flow.buildings.sight import Sight, Window
from metprep.flow.mesh import Field, Mesh, U, V

_LEAST_COSINE = 0.02
# Winds within one step share a wall's view. The eye stays off the wall itself.
_EYE_STEP, _WIDEST_EYE = 10, 87  # degrees
_ROWS_AT_ONCE = 2**22  # values


class Charges:
    """The walls of a mesh. Several threads may use them at once."""

    def __init__(self, solids: Solids, reach: int) -> None:
        self._solids, self._sight = solids, Sight(solids, reach)
        self._normals = solids.walls.normal[2] + 1j * solids.walls.normal[1]
        self._quadrants = [
            _quadrant(solids.mesh, layer, solids.depth, reach) for layer in range(solids.depth)
        ]

    def wind_at_walls(self, field: Field) -> NDArray[np.complex64]:
        """u + iv: across a wall its own value, along it that of the cell to its east or north."""
        (layer, j, i), (_, along_y, along_x) = self._solids.walls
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
        """Some walls at a time, with their fields (wall, 3, y, x, layer) for n·e = 1.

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
    """E (3, y, x, layer) north-east of a wall across x and of its image, for n·e = 1."""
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
