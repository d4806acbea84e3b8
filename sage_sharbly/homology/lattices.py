r"""
Dense linear algebra over the integers: saturated kernels, and homology with its odd torsion

EXAMPLES::

    sage: from sage_sharbly.homology.lattices import homology_over_integers
    sage: homology_over_integers(matrix([[1], [1], [0]]), matrix([[6, -6, 0]]))[1]
    [3]
"""

from __future__ import annotations

import itertools
from random import Random
from typing import Any

from sage.all import QQ, ZZ, gcd, identity_matrix, matrix, pari

from .core import DenseMaps, complement, homology_over_field, invertible_minor, solve
from .modular import word_prime_fields

#: Columns beyond the rank that take part in a Hermite form, to give it short vectors.
SPARE_COLUMNS = 24
SPARE_ROWS = 8


def _hermite_form(columns: Any) -> Any:
    """Return PARI's Hermite form of a lattice of full rank. Working modulo the index keeps the entries short."""
    return columns.mathnfmod(columns.matdetint())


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
        # Add a column of the largest order in the quotient.
        integral, denominator = (~lattice.sage())._clear_denom()
        images = (integral * onto).columns()
        chosen.append(min(waiting, key=lambda j: gcd([denominator, *images[j]])))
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
    if 2 * rank > size:
        # The cost grows with the rank, so split the kernel, which is smaller, and take the dual.
        change, inverse = _split_independent(homology_over_field(rows.transpose()).basis()._clear_denom()[0])
        order = [*range(size - rank, size), *range(size - rank)]
        return inverse.matrix_from_rows(order).transpose(), change.matrix_from_columns(order).transpose()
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


def _cyclic_factors(hermite: Any) -> tuple[list[Any], Any, Any]:
    """Return the invariants of the quotient by a square Hermite form, with generators and coordinates for them."""
    identity = identity_matrix(ZZ, hermite.nrows())
    # A row with 1 on the diagonal writes its generator in terms of the few others. Only those need a Smith form.
    few = [i for i, entry in enumerate(hermite.diagonal()) if entry != 1]
    if not few:
        return [], identity[:0], identity[:, :0]
    projection = -hermite.matrix_from_columns(few)
    for i in few:
        projection.set_row(i, [i == j for j in few])
    _, right, diagonal = (part.sage() for part in pari(hermite.matrix_from_rows_and_columns(few, few)).matsnf(1))
    torsion = [i for i in reversed(range(len(few))) if diagonal[i, i] > 1]
    generators = (~right).change_ring(ZZ).matrix_from_rows(torsion) * identity.matrix_from_rows(few)
    return [diagonal[i, i] for i in torsion], generators, projection * right.matrix_from_columns(torsion)


def _odd_torsion(relations: Any) -> tuple[list[Any], Any, Any]:
    """Return the odd invariants of the quotient by rows of full rank, with generators and coordinates for them."""
    count, rank = relations.dimensions()
    for attempt in itertools.count():
        # A few more random combinations than the rank nearly always span the same lattice.
        sequence, size = Random(attempt), rank + SPARE_ROWS * (attempt + 1)
        mixed = matrix(ZZ, size, count, [int(5 * sequence.random()) - 2 for _ in range(size * count)]) * relations
        if not (index := mixed[:rank].det().gcd(mixed[-rank:].det())):
            continue
        hermite = pari(mixed.transpose()).mathnfmodid(index.odd_part()).mattranspose().sage()
        orders, generators, coordinates = _cyclic_factors(hermite)
        if not any(column % order for column, order in zip((relations * coordinates).columns(), orders)):
            break
    return orders, generators, coordinates


def homology_over_integers(equations: Any, relations: Any = None) -> tuple[DenseMaps, list[Any]]:
    """
    Return the homology with 2 inverted, and the orders of its first generators.

    These are odd, and each divides the next. The remaining generators are free.
    """
    solved, change, inverse = _split_columns(equations.change_ring(QQ)._clear_denom()[0].transpose())
    basis, projection = change.transpose()[solved:], inverse.transpose()[:, solved:]
    if solved and relations is not None:
        relations = relations * projection
    if relations is None or relations.is_zero():
        return DenseMaps(basis, projection), []
    rank, change, inverse = _split_columns(relations)
    orders, generators, coordinates = _odd_torsion(relations * change[:, :rank])
    generators = (generators * inverse[:rank]).stack(inverse[rank:])
    coordinates = (change[:, :rank] * coordinates).augment(change[:, rank:])
    if solved:
        generators, coordinates = generators * basis, projection * coordinates
    return DenseMaps(generators, coordinates), orders
