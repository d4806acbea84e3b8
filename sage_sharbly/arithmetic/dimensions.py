r"""
Dimensions of spaces of cusp forms, by the trace formula and without the fan

By Jacquet-Langlands the cusp forms are those on the totally definite quaternion
algebra that is split at every prime. Eichler's formula counts these: a volume
term, and a term for each elliptic element `u` and each order that contains it.
The level enters through the fixed points of `u` on `P^1(O/n)`.

EXAMPLES::

    sage: from sage_sharbly.arithmetic.dimensions import zeta_at_minus_one
    sage: zeta_at_minus_one(5), zeta_at_minus_one(12)
    (1/30, 1/6)
"""

from __future__ import annotations

from collections.abc import Iterator
from functools import cache
from itertools import product
from typing import Any, NamedTuple

import numpy
from sage.all import QQ, ZZ, QQbar, matrix, pari, sigma

from .characters import RayClassCharacters
from .cosets import RowSpace, matrix_array
from .field import first_place_value, standard_field
from .ring import ONE, Mat, Pair, QuadraticRing
from .subgroups import GAMMA1


class EllipticTerm(NamedTuple):
    """A root `u` of `x^2 - trace x + norm`, with its matrix on an order and that order's weighted class number."""

    trace: Pair
    norm: Pair
    action: Mat
    mass: Any


def zeta_at_minus_one(discriminant: int) -> Any:
    """Return the Dedekind zeta function at -1, by Siegel's formula."""
    bound = ZZ(discriminant).isqrt()
    return (
        QQ(sum(sigma((discriminant - b * b) // 4) for b in range(-bound, bound + 1) if (b - discriminant) % 2 == 0))
        / 60
    )


def _linear(*terms: tuple[int, Pair]) -> Pair:
    return sum(c * x[0] for c, x in terms), sum(c * x[1] for c, x in terms)


def _value_at(ring: QuadraticRing, trace: Pair, norm: Pair, x: Pair) -> Pair:
    return _linear((1, ring.mul(x, x)), (-1, ring.mul(trace, x)), (1, norm))


def _elliptic_polynomials(ring: QuadraticRing) -> Iterator[tuple[Pair, Pair, Pair]]:
    """Yield trace, norm and discriminant, the norm being a totally positive unit up to squares."""
    for norm in (ONE, ring.unit)[: 1 + (ring.norm(ring.unit) == 1)]:
        powers = [ring.trace(ring.mul(ring.conjugate(norm), ring.power((0, 1), i))) for i in range(3)]
        # Tr(trace^2 / norm) is below 8 and has minimum 2 at least, so a reduced basis needs no larger factor than 2.
        basis = matrix(ZZ, [powers[:2], powers[1:]]).LLL_gram()
        for factors in product(range(-3, 4), repeat=2):
            a, b = (int(row[0] * factors[0] + row[1] * factors[1]) for row in basis)
            discriminant = _linear((1, ring.mul((a, b), (a, b))), (-4, norm))
            if any(discriminant) and ring.signs(discriminant) == (-1, -1):
                yield (a, b), norm, discriminant


@cache
def elliptic_terms(ring: QuadraticRing) -> list[EllipticTerm]:
    """Return the elliptic terms of the trace formula at level 1."""
    field, polynomials = standard_field(ring.discriminant), list(_elliptic_polynomials(ring))
    terms = []
    for trace, norm, discriminant in polynomials:
        # Each unit of the CM field, up to those of the base, is a root of one polynomial.
        unit_index = 1 + sum(
            (field(list(other)) / field(list(discriminant))).is_square() for _, _, other in polynomials
        )
        equation = ring.bnf.rnfequation(pari("x^2") - ring.to_pari(discriminant))
        cm_field = equation.bnfinit(1)
        if cm_field.bnfcertify() != 1:
            raise ArithmeticError("PARI could not certify a class number")
        # The orders that contain u are O[(u - a)/g], for these g and a.
        orders = [
            (
                g,
                a,
                ring.divide(_linear((1, trace), (-2, a)), g),
                ring.divide(_value_at(ring, trace, norm, a), ring.mul(g, g)),
            )
            for g in ring.divisors(discriminant)
            for a in ring.residues(g)
            if ring.divides(g, _linear((1, trace), (-2, a)))
            and ring.divides(ring.mul(g, g), _value_at(ring, trace, norm, a))
        ]
        largest, _, *maximal = orders[-1]
        for g, a, own_trace, own_norm in orders:
            mass = QQ(cm_field.bnf_get_no()) / unit_index
            for p, exponent in ring.factor(ring.divide(largest, g)):
                roots = sum(ring.divides(p, _value_at(ring, maximal[0], maximal[1], x)) for x in ring.residues(p))
                mass *= ring.ideal_norm(p) ** (exponent - 1) * (ring.ideal_norm(p) + 1 - roots)
            action = (*a, *g, *_linear((-1, ring.mul(g, own_norm))), *_linear((1, a), (1, ring.mul(g, own_trace))))
            terms.append(EllipticTerm(trace, norm, action, mass))
    return terms


def _trace_in_weight(ring: QuadraticRing, term: EllipticTerm, weight: tuple[int, int]) -> Any:
    factors = []
    for k in weight:
        previous, value = (0, 0), ONE
        for _ in range(k - 2):
            previous, value = value, _linear((1, ring.mul(term.trace, value)), (-1, ring.mul(term.norm, previous)))
        factors.append(ring.mul(value, ring.power(term.norm, (max(weight) - k) // 2)))
    return ring.mul(factors[0], ring.conjugate(factors[1]))


def cusp_form_dimension(group: Any, weight: tuple[int, int], character: Any) -> Any:
    r"""Return the dimension of the cusp forms for `\Gamma_0` with a character, or for `\Gamma_1`."""
    ring, sign = group._chart.ring, (-1) ** weight[0]
    characters = RayClassCharacters._instance(group._chart, group._level) if group._kind == GAMMA1 else [character]
    line = RowSpace(ring, group._level, projective=True)
    terms, points = elliptic_terms(ring), numpy.arange(line.size)
    images, scalars = line.act(points, matrix_array([term.action for term in terms]), with_scalars=True)
    eigenvalues = [numpy.unique(scalars[images[:, j] == points, j], return_counts=True) for j in range(len(terms))]

    total = 0
    for chi in (chi for chi in characters if chi.signs() == (sign, sign)):
        # The coordinates, on 1 and w, of the dimension; w may lie in the field of the character.
        parts = [zeta_at_minus_one(ring.discriminant) / 2 * line.size * (weight[0] - 1) * (weight[1] - 1), 0]
        for term, (numbers, counts) in zip(terms, eigenvalues):
            values = map(line.scalar, numbers.tolist())
            on_line = sum(
                n * chi._value(x) * (sign if ring.norm(x) < 0 else 1) for x, n in zip(values, counts.tolist())
            )
            for i, coordinate in enumerate(_trace_in_weight(ring, term, weight)):
                parts[i] += term.mass / 2 * on_line * coordinate
        if weight == (2, 2) and chi.is_trivial():
            parts[0] -= 1 + (ring.norm(ring.unit) == 1)  # forms that factor through the reduced norm
        total += ZZ(QQbar(parts[0]) + QQbar(parts[1]) * first_place_value(ring) if parts[1] else parts[0])
    return ZZ(total)
