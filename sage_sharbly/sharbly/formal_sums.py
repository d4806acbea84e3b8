r"""
Formal sums of sharblies on plain vectors

A chain is a dictionary from sorted tuples of unsigned vectors to non-zero
coefficients. The vectors already stand for their rays, so the relations left
to apply are antisymmetry and the vanishing of degenerate sharblies.

EXAMPLES::

    sage: from sage_sharbly.arithmetic.ring import quadratic_ring
    sage: from sage_sharbly.sharbly.formal_sums import boundary, collect
    sage: O = quadratic_ring(5)
    sage: triangle = collect(O, [(1, [(1, 0, 0, 0), (0, 0, 1, 0), (0, 1, 0, 0)])])
    sage: len(boundary(O, triangle)), boundary(O, boundary(O, triangle))
    (2, {})
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from itertools import combinations
from typing import Any

from ..arithmetic.ring import QuadraticRing, Vector, unsigned

Simplex = tuple[Vector, ...]
Chain = dict[Simplex, Any]
Term = tuple[Any, Sequence[Vector]]


def sort_with_sign(vectors: Sequence[Vector]) -> tuple[int, Simplex]:
    """Return the sign of the permutation that sorts the unsigned vectors (0 if two agree), and the result."""
    plain = [unsigned(v) for v in vectors]
    sign = 1
    for u, v in combinations(plain, 2):
        sign *= (u < v) - (u > v)
    return sign, tuple(sorted(plain))


def _add_up(terms: Iterable[Term]) -> Chain:
    chain: Chain = {}
    for coefficient, vectors in terms:
        sign, simplex = sort_with_sign(vectors)
        chain[simplex] = chain.get(simplex, 0) + sign * coefficient
    return {simplex: c for simplex, c in chain.items() if c}


def collect(ring: QuadraticRing, terms: Iterable[Term]) -> Chain:
    """Return the sum of ``(coefficient, vectors)`` pairs."""
    return {simplex: c for simplex, c in _add_up(terms).items() if ring.spans_plane(simplex)}


def terms_of(chain: Chain, factor: Any = 1) -> Iterator[Term]:
    """Yield the ``(coefficient, vectors)`` pairs of a multiple of the chain."""
    return ((factor * c, simplex) for simplex, c in chain.items())


def faces(terms: Iterable[Term]) -> Iterator[Term]:
    """Yield the faces of the terms, with the paper's signs: the first face counts as negative."""
    for c, vectors in terms:
        for i in range(len(vectors)):
            yield c if i % 2 else -c, (*vectors[:i], *vectors[i + 1 :])


def boundary(ring: QuadraticRing, chain: Chain) -> Chain:
    """Return the boundary."""
    return collect(ring, faces(terms_of(chain)))


def cone(ring: QuadraticRing, cycle: Chain) -> Chain:
    """Return a chain of 2-sharblies whose boundary is the chain of 1-sharblies, if that is a cycle."""
    # The faces that vanish as sharblies form loops over single cusps. Cap those first.
    bases: dict[Any, Vector] = {}
    caps = [
        (c, (bases.setdefault(ring.cusp(edge[0]), edge[0]), *edge))
        for edge, c in _add_up(faces(terms_of(cycle))).items()
        if not ring.spans_plane(edge)
    ]
    return collect(ring, ((-c, ((1, 0, 0, 0), *simplex)) for c, simplex in (*terms_of(cycle), *caps)))
