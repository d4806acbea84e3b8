r"""
From homology classes to sharbly cycles and back

A chain with coefficients in `V` is a list of triples: the coordinates of a vector of `V`, the vectors of a
sharbly, and the number of its lattice. The coordinates are those of `V` for the lattice `O^2`.

EXAMPLES::

    sage: from sage_sharbly import SharblyHomology
    sage: H = SharblyHomology(QuadraticField(5), 7)
    sage: all(H(x.cycle()) == x for x in H.basis())
    True
"""

from __future__ import annotations

from typing import Any

from sage.all import QQ, lcm, matrix
from sage.structure.element import Matrix

from ..arithmetic.ideals import Ideal
from ..arithmetic.lattices import sublattices
from ..arithmetic.ring import Mat, Vector
from ..linalg.integer_arrays import integer_array
from ..sharbly.formal_sums import Simplex, faces
from .base_field import BaseFieldView
from .cells_at_level import Level
from .presentation import Cycles, Placed

Chain = list[tuple[list[Any], Simplex, int]]


def entry_of(view: BaseFieldView, values: list[Any], lattice: int) -> Matrix:
    """Return a vector of `V` as rows over the prime field, in the basis for a lattice."""
    return view.presentation.level.coefficients.from_standard(view.entry_to_prime(values), lattice)


def _values_of(view: BaseFieldView, entry: Matrix, lattice: int) -> list[Any]:
    return view.entry_from_prime(view.presentation.level.coefficients.to_standard(entry, lattice))


def cycle_of(view: BaseFieldView, row: Matrix) -> Chain:
    """Return a cycle in the class of a matrix with one row."""
    presentation = view.presentation
    level, cells, kernel = presentation.level, presentation.complex.cells, presentation.ring.kernel
    if row.is_zero():
        return []
    block, denominator, _ = presentation.lift(view.to_prime(row))
    chain = []
    for cell, entry in presentation.complex.entries(block).items():
        orbit = int(cells.orbits[cell])
        lattice = int(cells.lattices[orbit])
        (g,) = level.cosets.lifts([cells.points[cell]], lattice)
        action = level.coefficients.action(kernel.inverse(g), lattice, lattice)
        values = _values_of(view, entry * action / denominator, lattice)
        first, *others = kernel.move(g, level.orbits.vertices(presentation.k, orbit))
        simplices = [(first, *pair) for pair in zip(others, others[1:])] or [(first, *others)]
        chain += [(values, simplex, lattice) for simplex in simplices]
    return chain


def _acted(level: Level, entry: Matrix, m: Mat, lattices: tuple[int, int], power: Any) -> Matrix:
    entry = entry * level.coefficients.action(m, *lattices)
    return entry if power is None else entry * level.coefficients.turns(lattices[1])[int(power)]


def _is_cycle(level: Level, terms: list[tuple[Matrix, Simplex, int]]) -> bool:
    """Return whether the boundary vanishes among the 0-sharblies, moved to vertices, modulo the subgroup."""
    ring = level.cosets.ring
    totals: dict[Any, Matrix] = {}
    #: For each lattice and invariant of a lift, a representative of the edge.
    known: dict[Any, tuple[Vector, ...]] = {}
    for entry, simplex, lattice in terms:
        kernel = level.orbits.fans[lattice].kernel
        for signed, edge in faces([(entry, [kernel.unsigned(kernel.vertex_over(v)[0]) for v in simplex])]):
            if len(edge) < 2 or not kernel.spans_plane(edge):
                continue
            lifts = [(x, kernel.scale(root, y)) for x, y in (edge, edge[::-1]) for root in ring.roots]
            own = known.setdefault((lattice, min(kernel.invariant(*lift) for lift in lifts)), tuple(edge))
            # Summing over all the maps from the representative loses nothing, as their number is a unit.
            maps = [
                kernel.mul(ring.matrix(root, ring.zero, ring.zero, root), g)
                for g in kernel.equivalences(own, edge)
                for root in ring.roots
            ]
            points, powers = level.act([0], integer_array(maps), (lattice, lattice))
            for j, g in enumerate(maps):
                value = _acted(level, signed, g, (lattice, lattice), None if powers is None else powers[0, j])
                key = lattice, own, int(points[0, j])
                totals[key] = (value if kernel.move(g, own) == tuple(edge) else -value) + totals.get(key, 0 * value)
    return not any(totals.values())


def class_of(view: BaseFieldView, chain: Chain) -> Matrix:
    """Return the class of a cycle as a matrix with one row."""
    presentation = view.presentation
    level, identity = presentation.level, presentation.ring.identity
    if not chain or not level.coefficients.admits_forms:
        return matrix(view.field, 1, view.size)
    terms = [(entry_of(view, values, lattice), simplex, lattice) for values, simplex, lattice in chain]
    if not _is_cycle(level, terms):
        raise ValueError("the chain is not a cycle modulo the subgroup: its boundary does not cancel")
    denominator = lcm(entry.denominator() for entry, _, _ in terms) if presentation.field is QQ else 1
    block = presentation.complex.stacked(
        [(denominator * entry).change_ring(presentation.complex.prime_ring) for entry, _, _ in terms]
    )
    pieces = []
    for source, (_, simplex, lattice) in enumerate(terms):
        index, cells = level.tables.fill(simplex, lattice, integer_array([identity]), times_map=False)
        pieces.append(Placed(index + source, cells, (lattice, lattice), 0, 0))
    image = presentation.gather(block, pieces, lambda source: identity)
    return view.from_prime(presentation.classes(Cycles(image.block, image.denominator * denominator)))


def hecke_translate(view: BaseFieldView, chain: Chain, ideal: Ideal) -> Chain:
    """Return the sum of the translates of a chain by the lattices that make up a Hecke operator."""
    level, ring = view.presentation.level, view.presentation.ring
    kernel, image = ring.kernel, []
    for lattice in sorted({own for _, _, own in chain}):
        entries = [(entry_of(view, values, lattice), simplex) for values, simplex, own in chain if own == lattice]
        other, maps = sublattices(lattice, ideal)
        points, powers = level.act([0], maps, (lattice, other))
        for j, m in enumerate(maps.tolist()):
            if points[0, j] < 0:
                continue
            m = kernel.mul(m, kernel.inverse(level.cosets.lifts([points[0, j]], other)[0]))
            for entry, simplex in entries:
                moved = _acted(level, entry, m, (lattice, other), None if powers is None else powers[0, j])
                image.append((_values_of(view, moved, other), tuple(ring.preimage(m, v) for v in simplex), other))
    return image
