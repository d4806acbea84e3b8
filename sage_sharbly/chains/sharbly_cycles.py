r"""
From homology classes to sharbly cycles and back

A chain with coefficients in `V` is a list of pairs: the coordinates of a vector
of `V`, and the vectors of a sharbly.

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

from ..arithmetic.cosets import matrix_array
from ..arithmetic.ring import IDENTITY, Mat, Pair, negated
from ..sharbly.formal_sums import Simplex, faces
from ..sharbly.hecke_tables import hecke_cosets
from .base_field import BaseFieldView
from .presentation import Cycles

Chain = list[tuple[list[Any], Simplex]]


def cycle_of(view: BaseFieldView, row: Matrix) -> Chain:
    """Return a cycle in the class of a matrix with one row."""
    presentation = view.presentation
    level, cells, kernel = presentation.level, presentation.complex.cells, presentation.ring.kernel
    if row.is_zero():
        return []
    block, denominator, _ = presentation.lift(view.to_prime(row))
    chain = []
    for cell, entry in presentation.complex.entries(block).items():
        g = level.cosets.lift(int(cells.points[cell]))
        values = view.entry_from_prime(entry * level.coefficients.action(kernel.inverse(g)) / denominator)
        first, *others = kernel.move(g, level.tables.fan.cells[presentation.k][cells.orbits[cell]].vertices)
        simplices = [(first, *pair) for pair in zip(others, others[1:])] or [(first, *others)]
        chain += [(values, simplex) for simplex in simplices]
    return chain


def _acted(view: BaseFieldView, entry: Matrix, m: Mat, power: Any) -> Matrix:
    coefficients = view.presentation.level.coefficients
    entry = entry * coefficients.action(m)
    return entry if power is None else entry * coefficients.turns[int(power)]


def _is_cycle(view: BaseFieldView, entries: list[Any], simplices: list[Simplex]) -> bool:
    """Return whether the boundary vanishes among the 0-sharblies modulo the subgroup."""
    level, ring = view.presentation.level, view.presentation.ring
    totals: dict[Any, Any] = {}
    for entry, edge in faces(zip(entries, simplices)):
        if not ring.spans_plane(edge):
            continue
        # Summing over all the maps to the canonical form loses nothing, as their number is a power of 2.
        canonical, maps = ring.kernel.canonical_cell(edge)
        maps += [negated(g) for g in maps]
        backs = [ring.kernel.inverse(g) for g in maps]
        points, powers = level.act([0], matrix_array(backs))
        for j, (g, back) in enumerate(zip(maps, backs)):
            value = _acted(view, entry, back, None if powers is None else powers[0, j])
            key = canonical, int(points[0, j])
            totals[key] = (value if ring.kernel.move(g, edge) == canonical else -value) + totals.get(key, 0 * value)
    return not any(totals.values())


def class_of(view: BaseFieldView, chain: Chain) -> Matrix:
    """Return the class of a cycle as a matrix with one row."""
    presentation = view.presentation
    if not chain or not presentation.level.coefficients.admits_forms:
        return matrix(view.field, 1, view.size)
    entries, simplices = [view.entry_to_prime(values) for values, _ in chain], [simplex for _, simplex in chain]
    if not _is_cycle(view, entries, simplices):
        raise ValueError("the chain is not a cycle modulo the subgroup: its boundary does not cancel")
    denominator = lcm(entry.denominator() for entry in entries) if presentation.field is QQ else 1
    block = presentation.complex.stacked(
        [(denominator * e).change_ring(presentation.complex.prime_ring) for e in entries]
    )
    fillings = (presentation.level.tables.fill(simplex, [IDENTITY]) for simplex in simplices)
    pieces = [(index + source, terms) for source, (index, terms) in enumerate(fillings)]
    image = presentation.gather(block, pieces, lambda source: IDENTITY)
    return view.from_prime(presentation.classes(Cycles(image.block, image.denominator * denominator)))


def hecke_translate(view: BaseFieldView, chain: Chain, ideal: Pair) -> Chain:
    """Return the sum of the translates of a chain by the cosets that make up a Hecke operator."""
    level, ring = view.presentation.level, view.presentation.ring
    kernel, cosets = ring.kernel, hecke_cosets(ring, ideal)
    points, powers = level.act([0], matrix_array([kernel.adjugate(delta) for delta in cosets]))
    entries = [(view.entry_to_prime(values), simplex) for values, simplex in chain]
    image = []
    for j, delta in enumerate(cosets):
        if points[0, j] < 0:
            continue
        g = level.cosets.lift(int(points[0, j]))
        mover, on_values = kernel.mul(g, delta), kernel.mul(kernel.adjugate(delta), kernel.inverse(g))
        for entry, simplex in entries:
            values = view.entry_from_prime(_acted(view, entry, on_values, None if powers is None else powers[0, j]))
            image.append((values, tuple(map(ring.ray, kernel.move(mover, simplex)))))
    return image
