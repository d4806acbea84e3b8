r"""
The chain complex in any weight, with Sage matrices as its entries

A face of a cell contributes the action of one matrix of `GL_2(O)`, which is
invertible over the prime ring. Pivoting on such whole entries keeps the
elimination integral, and the numbers as short as words in the group.

EXAMPLES::

    sage: from sage_sharbly import SharblyHomology
    sage: C = SharblyHomology(QuadraticField(5), 3, weight=4)._presentation.complex
    sage: type(C).__name__, C.rank
    ('MatrixComplex', 9)
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Container, Iterable, Iterator
from heapq import heapify, heappop, heappush
from itertools import chain
from typing import Any, NamedTuple

import numpy
from numpy import ndarray as Array
from sage.all import matrix
from sage.structure.element import Matrix
from scipy.sparse import bsr_matrix, csr_matrix

from ..arithmetic.ring import Mat
from ..kernel.linalg.sparse import peel
from ..linalg.integer_arrays import (
    LEAST_LIMB,
    WORD_LIMIT,
    able_to_hold,
    balanced,
    height,
    limbs_of,
    to_array,
    to_matrix,
)
from ..linalg.restriction_of_scalars import stack
from ..linalg.sparse_quotient import SparseQuotient
from ..linalg.subquotients import inverse_of
from ..sharbly.hecke_tables import CellSum, Table
from ..support.memory import require_matrix, require_memory, watch_memory
from ..support.progress import progress, tracked
from .cells_at_level import Level
from .reduced_complex import ChainBlock, Entries, ReducedComplex, Support

#: The actions of a table's matrices are computed this many entries at a time.
BATCH_ENTRIES = 1 << 19
#: Blocks whose entries are at most this large are left to NumPy.
NARROW_ENTRY = 64
#: In characteristic 0, dense methods are faster for a core with fewer generators. A larger one would fill the memory.
LARGE_CORE = 3000


class Entry(NamedTuple):
    """An entry of a boundary matrix, and whether it is known to be invertible."""

    value: Any
    is_unit: bool


Row = dict[int, Entry]
#: A place, a power of the root of unity, and a value to add there.
Triples = Iterator[tuple[int, int, Any]]


class Chains(NamedTuple):
    """A block of ``width`` chains."""

    width: int
    entries: Entries
    #: For a block that meets many tables, the sources in each orbit.
    sources: dict[tuple[int, bool], Entries] | None = None


class _Part(NamedTuple):
    """Some terms of a table, and where they take some entries."""

    sources: list[Any]
    factors: Array
    maps: tuple[Array, int, int]
    places: Array
    powers: Array


def _add_entry(row: Row, column: int, entry: Entry) -> None:
    watch_memory("the boundary matrix")
    if column in row:
        entry = Entry(row.pop(column).value + entry.value, False)
    if entry.value:
        row[column] = entry


def _add(entries: Entries, cell: int, value: Matrix) -> None:
    watch_memory("a block of chains")
    entries[cell] = entries[cell] + value if cell in entries else value


def _inverse(unit: Matrix) -> Matrix:
    return inverse_of(unit).change_ring(unit.base_ring())


class MatrixComplex(ReducedComplex):
    """The complex for any coefficients."""

    def __init__(self, level: Level, k: int, is_rational: bool = False) -> None:
        super().__init__(level, k)
        self._coefficients = level.coefficients
        self._boundaries = self._equation_rows() if k > 1 else [{} for _ in range(self.cells.count)]
        self._completion = self._solve_equations()
        solved = {cell for cell, _, _ in self._completion}
        rows = [{c: e for c, e in row.items() if c not in solved} for row in self._relation_rows()]
        self._projection = _eliminate(rows)
        self._core = sorted(set(range(self.cells.count)) - solved - {cell for cell, _ in self._projection})

        relations = [{c: e.value for c, e in row.items()} for row in rows if row]
        self._quotient = self._scalar_quotient(relations, is_rational)
        if self._quotient is None:
            self.relations, kept = self._dense(relations, self._core), numpy.arange(self.rank * len(self._core))
        else:
            self.relations, kept = to_matrix(self.prime_ring, self._quotient.relations), self._quotient.core
            self.denominator = self._quotient.denominator
        identity, (used, places) = self._coefficients.turns(0)[0], numpy.unique(kept // self.rank, return_inverse=True)
        unmet = [self._complete({self._core[i]: identity})[1] for i in used.tolist()]
        equations = self._dense(unmet, sorted({edge for row in unmet for edge, value in row.items() if value}))
        self.equations = equations.matrix_from_rows((places * self.rank + kept % self.rank).tolist())

    def _scalar_quotient(self, rows: list[Entries], is_rational: bool) -> SparseQuotient | None:
        """Go on with the entries of the matrices as pivots, if a large core is left and they fit in machine words."""
        width, places = self.rank * len(self._core), {cell: i for i, cell in enumerate(self._core)}
        if self.modulus >> 31 or not rows or (width < LARGE_CORE and not self.modulus):
            return None
        values = [value for row in rows for value in row.values()]
        require_memory(32 * len(values) * self.rank**2, "the relations")
        blocks = numpy.zeros((len(values), self.rank, self.rank), dtype=numpy.int64)
        for i, value in enumerate(values):
            if height(own := to_array(value, self.modulus)) >= WORD_LIMIT // 4:
                return None
            blocks[i] = own
        columns, starts = [places[cell] for row in rows for cell in row], numpy.cumsum([0, *map(len, rows)])
        sparse = bsr_matrix((blocks, columns, starts), shape=(self.rank * len(rows), width)).tocsr()
        sparse.eliminate_zeros()
        return SparseQuotient(sparse, numpy.ones(width, dtype=bool), self.modulus, is_rational)

    def _dense(self, rows: list[Entries], columns: list[int], count: int | None = None) -> Matrix:
        count = self.rank if count is None else count
        require_matrix(self.prime_ring, (count * len(rows), self.rank * len(columns)), "a dense matrix")
        result = matrix(self.prime_ring, count * len(rows), self.rank * len(columns))
        starts = {column: j * self.rank for j, column in enumerate(columns)}
        for i, row in enumerate(rows):
            watch_memory("a dense matrix")
            for column in row.keys() & starts.keys():
                result.set_block(i * count, starts[column], row[column])
        return result

    def _turned(self, value: Matrix, power: int, lattice: int) -> Matrix:
        order = self._coefficients.turn_order
        power %= order
        return (
            value if not power else -value if 2 * power == order else value * self._coefficients.turns(lattice)[power]
        )

    def _symmetry(self, k: int, orbit: int, element: int) -> Mat:
        return tuple(self.level.stabilizers(k).of(orbit)[2][element].tolist())

    def _turned_action(self, g: Mat, power: int, lattice: int) -> Matrix:
        return self._turned(self._coefficients.action(g, lattice, lattice), power, lattice)

    def _boundary_rows(self, k: int, left_out: Container[int] = ()) -> Iterator[Row]:
        level, sources, targets = self.level, self.level.cells(k), self.level.cells(k - 1)
        for orbit, cells in tracked(
            [own for own in sources.by_orbit() if own[0] not in left_out], "Boundaries of cells"
        ):
            lattice, boundary = int(sources.lattices[orbit]), level.orbits.boundaries(k).of(orbit)
            faces = list(zip(*(part.tolist() for part in boundary)))
            images, powers = level.act(sources.points[cells], boundary[2], (lattice, lattice))
            for i in range(len(cells)):
                row: Row = {}
                for j, (face, sign, g) in enumerate(faces):
                    place = face * level.cosets.size + int(images[i, j])
                    cell, power = targets.places[place].tolist()
                    if cell >= 0:
                        g = level.cosets.ring.kernel.mul(g, self._symmetry(k - 1, face, targets.carriers[place]))
                        power += 0 if powers is None else int(powers[i, j])
                        _add_entry(row, cell, Entry(sign * self._turned_action(g, power, lattice), True))
                watch_memory("the boundary map")
                yield row

    def _symmetries(self, k: int) -> Iterator[tuple[int, Matrix]]:
        """Yield each `k`-cell with the action on `V` of each element of its stabilizer in the subgroup."""
        cells = self.level.cells(k)
        for cell, element, power in cells.symmetries.tolist():
            orbit = cells.orbits[cell]
            yield cell, self._turned_action(self._symmetry(k, orbit, element), power, int(cells.lattices[orbit]))

    def _equation_rows(self) -> list[Row]:
        # The order of the stabilizer of an edge is a unit, so summing over it embeds the coinvariants in V.
        sums: Entries = {}
        for edge, action in self._symmetries(self.k - 1):
            _add(sums, edge, action)
        sums = {edge: total for edge, total in sums.items() if not total.is_scalar() or not total}
        return [
            {edge: Entry(entry.value * sums[edge], False) if edge in sums else entry for edge, entry in row.items()}
            for row in self._boundary_rows(self.k)
        ]

    def _relation_rows(self) -> Iterator[Row]:
        yield from self._boundary_rows(self.k + 1, self.level.orbits.redundant_orbits(self.k + 1))
        for cell, action in self._symmetries(self.k):
            if action != 1:
                yield {cell: Entry(action - 1, False)}

    def _solve_equations(self) -> list[tuple[int, int, Any]]:
        """Return ``(cell, edge, factor)`` in the order in which each cell can cancel what is on its edge."""
        pattern = [(edge, cell, 2 - e.is_unit) for cell, row in enumerate(self._boundaries) for edge, e in row.items()]
        if not pattern:
            return []
        edges, cells, values = numpy.array(pattern, dtype=numpy.int64).T
        order = peel(csr_matrix((values, (edges, cells))))
        return [(cell, edge, -_inverse(self._boundaries[cell][edge].value)) for edge, cell in order[::-1] if cell >= 0]

    def _boundary(self, entries: Entries, total: Entries) -> Entries:
        for cell, value in entries.items():
            for edge, entry in self._boundaries[cell].items():
                _add(total, edge, value * entry.value)
        return total

    def _complete(self, entries: Entries) -> tuple[Entries, Entries]:
        """Return the chain with the solved cells filled in, and what is left of its boundary."""
        boundary = self._boundary(entries, {})
        for cell, edge, factor in self._completion:
            if boundary.get(edge):
                entries[cell] = boundary[edge] * factor
                self._boundary({cell: entries[cell]}, boundary)
        return entries, boundary

    def block_width(self) -> int:
        return max(8, (1 << 23) // max(1, self.cells.count * self.rank))

    def lift(self, rows: Array) -> ChainBlock:
        if self._quotient is not None:
            given, rows = rows, numpy.zeros((len(rows), self.rank * len(self._core)), dtype=rows.dtype)
            rows[:, self._quotient.core] = given
        parts = zip(self._core, rows.reshape(len(rows), len(self._core), self.rank).swapaxes(0, 1))
        entries = {cell: to_matrix(self.prime_ring, part) for cell, part in parts if part.any()}
        return Chains(len(rows), self._complete(entries)[0], {})

    def project(self, block: ChainBlock) -> Array:
        for cell, replacement in self._projection:
            if value := block.entries.pop(cell, None):
                for other, factor in replacement.items():
                    _add(block.entries, other, value * factor)
        rows = to_array(self._dense([block.entries], self._core, block.width), self.modulus)
        return rows if self._quotient is None else balanced(self._quotient.project(rows.T.copy()).T, self.modulus)

    def is_cycle(self, block: ChainBlock) -> bool:
        return not any(self._boundary(block.entries, {}).values())

    def boundaries_are_cycles(self) -> bool:
        boundaries = ({cell: entry.value for cell, entry in row.items()} for row in self._boundary_rows(self.k + 1))
        return all(self.is_cycle(Chains(self.rank, entries)) for entries in boundaries)

    def support(self, block: ChainBlock) -> Array:
        return numpy.array(sorted(self.entries(block)), dtype=numpy.int64)

    def _lattice_at(self, place: int) -> int:
        return int(self.cells.lattices[place // self.level.cosets.size])

    def _gathered(self, width: int, terms: Iterable[tuple[int, int, Matrix]]) -> ChainBlock:
        """Add up ``(place, power, value)`` triples, and carry each sum to its cell."""
        sums: Entries = {}
        for place, power, value in terms:
            _add(sums, place, self._turned(value, power, self._lattice_at(place)) if power else value)
        entries: Entries = {}
        for place, value in sums.items():
            cell, power = self.cells.places[place].tolist()
            if cell >= 0:
                carrier = self._symmetry(self.k, place // self.level.cosets.size, self.cells.carriers[place])
                _add(entries, cell, value * self._turned_action(carrier, power, self._lattice_at(place)))
        return Chains(width, entries)

    def _sources(self, block: ChainBlock, orbit: int, cells: Array, is_symmetric: bool) -> Entries:
        """Return the entries by coset: those of the cells, or their sum over the orbit's stabilizer."""
        entries = [block.entries[cell] for cell in cells.tolist()]
        if not is_symmetric:
            return dict(zip(self.cells.points[cells].tolist(), entries))
        matrices, points, powers = (part.tolist() for part in self._translated(orbit, cells))
        sums: Entries = {}
        for entry, own_points, own_powers in zip(entries, points, powers):
            for g, point, power in zip(matrices, own_points, own_powers):
                _add(sums, point, entry * self._turned_action(tuple(g), power, int(self.cells.lattices[orbit])))
        return sums

    def _parts(self, block: ChainBlock, support: Support, table: Table, denominator: int) -> Iterator[_Part]:
        step = max(1, BATCH_ENTRIES // self.rank**2)
        sums = [(orbit, cells, own, not i) for orbit, cells in support for i, own in enumerate(table[orbit])]
        with progress("Applying a Hecke table", sum(len(own.rows) for _, _, own, _ in sums)) as bar:
            for orbit, cells, whole, is_symmetric in (part for part in sums if len(part[2].rows)):
                lattices, known = self._lattices_of(orbit, whole), {} if block.sources is None else block.sources
                if (orbit, is_symmetric) not in known:
                    known[orbit, is_symmetric] = self._sources(block, orbit, cells, is_symmetric)
                sources = known[orbit, is_symmetric]
                for start in range(0, len(whole.rows), step):
                    own = CellSum(whole.denominator, whole.rows[start : start + step])
                    images, powers = self.level.act(list(sources), own.matrices, lattices)
                    places = numpy.where(images < 0, -1, own.cells * self.level.cosets.size + images)
                    powers = numpy.zeros_like(images) if powers is None else powers
                    yield _Part(
                        list(sources.values()), own.factors(denominator), (own.matrices, *lattices), places, powers
                    )
                    bar.update(len(own.rows))

    def apply(self, block: ChainBlock, support: Support, table: Table, denominator: int) -> ChainBlock:
        if block.width * self.rank <= NARROW_ENTRY:
            return self.apply_each(block, support, [table], denominator)

        def terms(part: _Part) -> Triples:
            is_few = (len(part.sources) * block.width) ** 2 <= 4 * self.rank
            return self._as_triples(*self._narrow_sums(*part)) if is_few else self._wide_terms(*part)

        return self._gathered(
            block.width, chain.from_iterable(map(terms, self._parts(block, support, table, denominator)))
        )

    def apply_each(self, block: ChainBlock, support: Support, tables: list[Table], denominator: int) -> ChainBlock:
        """Return the images under several tables in one block, which then costs little more than one image."""
        count = self.cells.places.shape[0] * self._coefficients.turn_order
        numbers, known = numpy.full(count + 1, -1), 0
        total = numpy.zeros((0, len(tables), block.width, self.rank), dtype=numpy.int64)
        for i, table in enumerate(tables):
            for part in self._parts(block, support, table, denominator):
                keys, sums = self._narrow_sums(*part)
                keys, sums = keys[keys >= 0], sums[keys >= 0]
                new = keys[numbers[keys] < 0]
                numbers[new], known = known + numpy.arange(len(new)), known + len(new)
                if known > len(total):
                    require_memory(32 * known * len(tables) * sums[0].size, "the images of cycles")
                    total = numpy.concatenate([total, numpy.zeros((known, *total.shape[1:]), dtype=total.dtype)])
                own = total[numbers[keys], i]
                if total.dtype != object and (sums.dtype == object or height(own) + height(sums) >= WORD_LIMIT):
                    total, own = total.astype(object), own.astype(object)
                total[numbers[keys], i] = own + sums
        keys = numpy.flatnonzero(numbers >= 0)
        sums = total[numbers[keys]].reshape(len(keys), len(tables) * block.width, self.rank)
        return self._gathered(len(tables) * block.width, self._as_triples(keys, sums))

    def _as_triples(self, keys: Array, sums: Array) -> Triples:
        for key, value in zip(keys.tolist(), sums):
            if key >= 0:
                yield *divmod(key, self._coefficients.turn_order), to_matrix(self.prime_ring, value)

    def _wide_terms(
        self, sources: list[Any], factors: Array, maps: tuple[Array, int, int], places: Array, powers: Array
    ) -> Triples:
        """Multiply with FLINT, one term at a time."""
        require_memory(32 * len(factors) * self.rank**2, "the action on the coefficients")
        actions = self._coefficients.actions(*maps)
        actions = able_to_hold(actions, height(actions) * height(factors)) * factors[:, None, None]
        for action, own_places, own_powers in zip(actions, places.T.tolist(), powers.T.tolist()):
            action = to_matrix(self.prime_ring, action)
            for source, place, power in zip(sources, own_places, own_powers):
                if place >= 0:
                    yield place, power, source * action

    def _narrow_sums(
        self, sources: list[Any], factors: Array, maps: tuple[Array, int, int], places: Array, powers: Array
    ) -> tuple[Array, Array]:
        """Multiply with NumPy, all terms at once. Return each ``place * order + power``, and the sum there."""
        order, width = self._coefficients.turn_order, sources[0].nrows()
        keys, slots = numpy.unique(places * order + powers % order, return_inverse=True)
        slots, sums = slots.reshape(places.shape), numpy.zeros((len(keys), width, self.rank), dtype=numpy.int64)
        vectors = to_array(stack(sources), self.modulus)
        if len(vectors) > 2 * self.rank or (height(vectors) >> LEAST_LIMB and self.rank <= NARROW_ENTRY):
            values = _limb_product(vectors, self._coefficients.actions(*maps), factors, slots, len(keys), width)
            if values is not None:
                return keys, values
        step = max(1, self.rank // width)
        for start in range(0, len(sources), step):
            some = vectors[start * width : (start + step) * width]
            images = self._coefficients.images(some, *maps).reshape(len(factors), -1, width, self.rank)
            bound = height(sums) + places.size * height(images) * height(factors)
            sums, images = able_to_hold(sums, bound), able_to_hold(images, bound)
            numpy.add.at(sums, slots[start : start + step].T, images * factors[:, None, None, None])
        return keys, sums

    def transport(
        self,
        block: ChainBlock,
        sources: Array,
        factors: Array,
        places: Array,
        powers: Array,
        actions: Callable[[int], Matrix],
    ) -> ChainBlock:
        terms = enumerate(zip(sources.tolist(), factors.tolist(), places.tolist(), powers.tolist()))
        return self._gathered(
            block.width,
            (
                (place, power, block.entries[source] * (factor * actions(j)))
                for j, (source, factor, place, power) in terms
            ),
        )

    def scaled(self, block: ChainBlock, scalar: Any) -> ChainBlock:
        actions = [self._coefficients.scalar_action(scalar, i) for i in range(self.level.cosets.ring.class_number)]
        lattices = self.cells.lattices[self.cells.orbits]
        return Chains(block.width, {cell: value * actions[lattices[cell]] for cell, value in block.entries.items()})

    def entries(self, block: ChainBlock) -> Entries:
        return {cell: value for cell, value in block.entries.items() if value}

    def stacked(self, entries: list[Any]) -> ChainBlock:
        return Chains(entries[0].nrows(), dict(enumerate(entries)))


def _limb_product(vectors: Array, actions: Array, factors: Array, slots: Array, count: int, width: int) -> Array | None:
    """Return the sums of the terms in each slot, with long vectors cut into words; ``None`` if the actions are long."""
    rank, terms = actions.shape[1], int(numpy.bincount(slots.ravel()).max())
    bits = 61 - (terms * rank * height(actions) * height(factors)).bit_length()
    if bits < LEAST_LIMB or actions.dtype == object or factors.dtype == object:
        return None
    limbs = numpy.stack(limbs_of(vectors, bits), axis=1)
    require_memory(16 * (slots.size + count) * limbs[0].size * width, "the action on the coefficients")
    wide = (actions * factors[:, None, None]).swapaxes(0, 1).reshape(rank, -1)
    images = (limbs.reshape(-1, rank) @ wide).reshape(len(slots), -1, len(factors), rank).swapaxes(1, 2)
    gather = csr_matrix((numpy.ones(slots.size, dtype=numpy.int64), (slots.ravel(), numpy.arange(slots.size))))
    sums = (gather @ images.reshape(slots.size, -1)).reshape(count, width, -1, rank)
    parts = (sums[:, :, i].astype(object) << bits * i for i in range(sums.shape[2]))
    return sums[:, :, 0] if sums.shape[2] == 1 else sum(parts)


def _eliminate(rows: list[Row]) -> list[tuple[int, Entries]]:
    """Pivot on units, shortest rows first. Return what replaces each pivot; the other rows stay in the list."""
    users: dict[int, set[int]] = defaultdict(set)
    for i, row in enumerate(rows):
        for column in row:
            users[column].add(i)
    waiting = [(len(row), i) for i, row in enumerate(rows)]
    heapify(waiting)
    steps = []
    with progress("Sparse elimination", len(users)) as bar:
        while waiting:
            length, i = heappop(waiting)
            units = [column for column, entry in rows[i].items() if entry.is_unit]
            if length != len(rows[i]) or not units:
                continue
            pivot = min(units, key=lambda column: len(users[column]))
            row, rows[i] = rows[i], {}
            inverse = -_inverse(row.pop(pivot).value)
            replacement = {column: Entry(inverse * e.value, e.is_unit) for column, e in row.items()}
            for other in users.pop(pivot):
                if factor := rows[other].pop(pivot, None):
                    for column, e in replacement.items():
                        _add_entry(rows[other], column, Entry(factor.value * e.value, factor.is_unit and e.is_unit))
                        users[column].add(other)
                    heappush(waiting, (len(rows[other]), other))
            steps.append((pivot, {column: e.value for column, e in replacement.items()}))
            bar.update()
    return steps
