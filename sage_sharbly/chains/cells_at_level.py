r"""
The cells of the Voronoi complex modulo a subgroup

Chains are spanned by `(v \otimes x) \otimes \sigma`, with `v` a coefficient, `x`
a coset and `\sigma` the representative of an orbit under `GL_2(O)`. The
stabilizer of `\sigma` permutes the cosets; the least of each class names a cell.

EXAMPLES::

    sage: from sage_sharbly import SharblyHomology
    sage: level = SharblyHomology(QuadraticField(5), 7)._presentation.level
    sage: [level.cells(k).count for k in (1, 2)]
    [12, 82]
"""

from __future__ import annotations

from functools import cached_property
from typing import Any

import numpy
from numpy import ndarray as Array

from ..arithmetic.cosets import CosetSpace
from ..sharbly.hecke_tables import HeckeTables
from ..support.memory import require_memory
from .coefficients import Coefficients


class Level:
    """A field's tables, with a coset space and a coefficient module plugged in."""

    def __init__(self, tables: HeckeTables, cosets: CosetSpace, coefficients: Coefficients) -> None:
        self.tables, self.cosets, self.coefficients = tables, cosets, coefficients
        character = coefficients.character
        self.is_twisted = character is not None and not character.is_trivial()
        # Units act on the cosets of Gamma0 through the character, which the weight undoes.
        self._needs_minus_one = character is None
        self._cells: dict[int, Cells] = {}

    @cached_property
    def _powers(self) -> Array:
        return numpy.full(self.cosets.ring.ideal_norm(self.cosets.level), -1, dtype=numpy.int32)

    def act(self, points: Any, matrices: Array) -> tuple[Array, Array]:
        """Return the images of cosets, and the powers of the root of unity that they gain (or ``None``)."""
        # Callers make a few more arrays of this shape.
        require_memory(24 * len(points) * len(matrices), "the cells of the level")
        images, scalars = self.cosets.act(points, matrices, self.is_twisted)
        if not self.is_twisted:
            return images, None
        cosets: Any = self.cosets
        for scalar in numpy.unique(scalars[(self._powers[scalars] < 0) & (images >= 0)]).tolist():
            self._powers[scalar] = self.coefficients.power_at(cosets.scalar(scalar))
        return images, self._powers[scalars]

    def stabilizer(self, k: int, orbit: int) -> tuple[Array, Array]:
        """Return the stabilizer of a `k`-cell, and its signs on the orientation as powers of the root of unity."""
        matrices = self.tables.stabilizers[k][orbit]
        signs = numpy.array(self.tables.fan.cells[k][orbit].signs or [1] * len(matrices))
        powers = ((signs < 0) * (self.coefficients.turn_order // 2)).astype(numpy.int32)
        if self._needs_minus_one:
            return numpy.concatenate([matrices, -matrices]), numpy.concatenate([powers, powers])
        return matrices, powers

    def cells(self, k: int) -> Cells:
        """Return the `k`-cells."""
        if k not in self._cells:
            self._cells[k] = Cells(self, k)
        return self._cells[k]


class Cells:
    """
    The `k`-cells at a level, numbered orbit by orbit.

    The pair of an orbit and a coset has the place ``orbit * index + coset``. There,
    ``places`` holds a cell and a power, and ``carriers`` the number of an element `s` of
    the stabilizer: `v` at that place equals `v s` times that power of the root of unity at that cell.
    """

    def __init__(self, level: Level, k: int) -> None:
        coefficients, index = level.coefficients, level.cosets.size
        require_memory(32 * index * len(level.tables.fan.cells[k]), "the cells of the level")
        order, everywhere = coefficients.turn_order, numpy.arange(index, dtype=numpy.int32)
        places, carriers, points, starts = [], [], [], [0]
        #: ``(cell, element of the stabilizer, power)`` for each element that fixes a cell's coset and may move `v`.
        self.symmetries: list[tuple[int, int, int]] = []
        for orbit in range(len(level.tables.fan.cells[k])):
            matrices, signs = level.stabilizer(k, orbit)
            images, powers = level.act(everywhere, matrices)
            carrier = images.argmin(axis=1)
            least = images[everywhere, carrier]
            is_cell = (least == everywhere) & coefficients.admits_forms
            if k == 3:  # these only give relations
                points.append(everywhere[is_cell])
                continue
            powers = numpy.broadcast_to(signs, images.shape) if powers is None else (powers + signs) % order
            fixes = images == everywhere[:, None]
            if coefficients.dimension == 1:
                # The stabilizer acts by scalars, and -1 kills the cell.
                fixes &= powers != 0
                is_cell &= ~(fixes & (powers == order // 2)).any(axis=1)
            numbers = numpy.where(is_cell, starts[-1] - 1 + numpy.cumsum(is_cell), -1)
            for x, s in zip(*numpy.nonzero(fixes & is_cell[:, None])):
                self.symmetries.append((int(numbers[x]), int(s), int(powers[x, s])))
            places.append(numpy.column_stack([numbers[least], powers[everywhere, carrier]]).astype(numpy.int32))
            carriers.append(carrier.astype(numpy.int8))
            points.append(everywhere[is_cell])
            starts.append(starts[-1] + len(points[-1]))
        #: The coset and the orbit of each cell.
        self.points = numpy.concatenate(points)
        self.orbits = numpy.repeat(numpy.arange(len(points)), [len(part) for part in points])
        self.count = len(self.points)
        if k < 3:
            self.places, self.carriers = numpy.concatenate(places), numpy.concatenate(carriers)

    def by_orbit(self, cells: Array | None = None) -> list[tuple[int, Array]]:
        """Split an increasing array of cells, by default all of them, by orbit."""
        cells = numpy.arange(self.count) if cells is None else cells
        orbits = self.orbits[cells]
        ends = [0, *(numpy.flatnonzero(orbits[1:] != orbits[:-1]) + 1).tolist(), len(cells)]
        return [(int(orbits[start]), cells[start:end]) for start, end in zip(ends, ends[1:]) if start < end]
