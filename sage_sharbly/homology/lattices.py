r"""
Dense linear algebra over the integers: saturated kernels, and homology with its odd torsion

EXAMPLES::

    sage: from sage_sharbly.homology.lattices import homology_over_integers
    sage: homology_over_integers(matrix([[1], [1], [0]]), matrix([[6, -6, 0]]))[1]
    [3]
"""

from __future__ import annotations

from typing import Any

from sage.all import QQ, ZZ, identity_matrix, pari

from .core import DenseMaps, complement, homology_over_field, invertible_minor, solve
from .modular import word_prime_fields

#: Columns beyond the rank that take part in a Hermite form, to give it short vectors.
SPARE_COLUMNS = 24


def _hermite_form(columns: Any) -> Any:
    """Return PARI's Hermite form of a lattice of full rank, or 0. Working modulo the index keeps the entries short."""
    index = columns.matdetint()
    return columns.mathnfmod(index) if index else index


def _generating_columns(onto: Any) -> list[int]:
    """Return a few short columns that generate all integer vectors, as the whole matrix does."""
    rank = onto.nrows()
    chosen: list[int] = []
    heights = [onto[:, j].height() for j in range(onto.ncols())]
    waiting = sorted((j for j, height in enumerate(heights) if height), key=heights.__getitem__)
    # The shortest columns tend to depend on each other, so take them in independent sets.
    while waiting and len(chosen) < rank + SPARE_COLUMNS:
        # A column that vanishes modulo the prime is independent by itself.
        independent = invertible_minor(onto.matrix_from_columns(waiting), next(word_prime_fields()))[1] or [0]
        chosen += [waiting[i] for i in independent[: rank + SPARE_COLUMNS - len(chosen)]]
        waiting = [j for j in waiting if j not in chosen]
    while (lattice := _hermite_form(pari(onto.matrix_from_columns(chosen)))) != pari.matid(rank):
        inverse = lattice**-1
        chosen.append(next(j for j in waiting if (inverse * pari(onto[:, j])).denominator() != 1))
    return chosen


def _split_columns(rows: Any) -> tuple[int, Any, Any]:
    """Return the rank `r` of an integer matrix, a unimodular `U` that clears all but `r` columns, and `U^{-1}`."""
    for field in word_prime_fields():
        independent = rows.matrix_from_rows(invertible_minor(rows, field)[0])
        change, inverse = _split_independent(independent)
        # A prime can only hide some of the rank, and then this shows it.
        if not rows * change[:, independent.nrows() :]:
            return independent.nrows(), change, inverse
    raise ArithmeticError("every prime of one word divides a minor")


def _split_independent(rows: Any) -> tuple[Any, Any]:
    rank, size = rows.dimensions()
    if not rank:
        return identity_matrix(ZZ, size), identity_matrix(ZZ, size)
    onto = _hermite_form(pari(rows)).matsolve(pari(rows)).sage()
    # A few columns generate the rest, so the costly transformation stays small.
    order = _generating_columns(onto)
    count, order = len(order), order + complement(order, size)
    few, rest = onto.matrix_from_columns(order[:count]), onto.matrix_from_columns(order[count:])
    small = pari(few).mathnf(4)[1].sage()
    kernel, section = small[:, : count - rank], small[:, count - rank :]
    section *= (~(few * section)).change_ring(ZZ)
    small = section.augment(kernel)
    # Rounding against the kernel keeps the entries short.
    excess = solve(kernel.transpose() * kernel, kernel.transpose() * section * rest)
    rest = rest.stack(-excess.apply_map(lambda x: x.round(), ZZ))
    change, inverse = identity_matrix(ZZ, size), identity_matrix(ZZ, size)
    change.set_block(0, 0, small.augment(-small * rest))
    inverse.set_block(0, 0, (~small).change_ring(ZZ).augment(rest))
    back = sorted(range(size), key=order.__getitem__)
    return change.matrix_from_rows(back), inverse.matrix_from_columns(back)


def _saturated_kernel(equations: Any) -> tuple[Any, Any]:
    """Return a basis of the integral left kernel, and coordinates on it."""
    rational = homology_over_field(equations)
    # The cost grows with the rank of what is split, so take the kernel or its equations, whichever is smaller.
    if 2 * rational.dimension < equations.nrows():
        rank, change, inverse = _split_columns(rational.basis()._clear_denom()[0])
        return inverse[:rank], change[:, :rank]
    rank, change, inverse = _split_columns(equations._clear_denom()[0].transpose())
    return change.transpose()[rank:], inverse.transpose()[:, rank:]


def homology_over_integers(equations: Any, relations: Any = None) -> tuple[DenseMaps, list[Any]]:
    """
    Return the homology with 2 inverted, and the orders of its first generators.

    These are odd, and each divides the next. The remaining generators are free.
    """
    basis, projection = _saturated_kernel(equations.change_ring(QQ))
    if relations is None or relations.is_zero():
        return DenseMaps(basis, projection), []
    has_equations = basis.nrows() < basis.ncols()
    if has_equations:
        relations = relations * projection
    rank, change, inverse = _split_columns(relations)
    square = _hermite_form(pari((relations * change[:, :rank]).transpose())).mattranspose()
    _, right, diagonal = (part.sage() for part in square.matsnf(1))
    torsion = [i for i in reversed(range(rank)) if diagonal[i, i].odd_part() > 1]
    generators = ((~right).change_ring(ZZ).matrix_from_rows(torsion) * inverse[:rank]).stack(inverse[rank:])
    coordinates = (change[:, :rank] * right.matrix_from_columns(torsion)).augment(change[:, rank:])
    if has_equations:
        generators, coordinates = generators * basis, projection * coordinates
    return DenseMaps(generators, coordinates), [diagonal[i, i].odd_part() for i in torsion]
