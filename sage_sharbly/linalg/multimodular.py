r"""
Primes of one machine word, and characteristic polynomials computed modulo them

EXAMPLES::

    sage: from sage_sharbly.linalg.multimodular import integral_charpoly
    sage: A, B = matrix(QQ, 40, 40, lambda i, j: i*j % 7), matrix(QQ, 40, 40, lambda i, j: (i <= j) * (j + 1))
    sage: integral_charpoly(~B * A * B) == A.charpoly()
    True
"""

from __future__ import annotations

from collections.abc import Iterator
from functools import cache
from itertools import count
from typing import Any

from sage.all import GF, QQ, ZZ, previous_prime
from sage.rings.polynomial.polynomial_element import Polynomial
from sage.rings.ring import Ring
from sage.structure.element import Matrix

from ..support.memory import explains_shortage, product, require_copies, require_matrix
from ..support.progress import progress

WORD_PRIME_BOUND = 1 << 23
#: Sage's own methods are fastest below this size.
SMALL_MATRIX = 30


@cache
def _word_prime_field(number: int) -> Ring:
    return GF(previous_prime(_word_prime_field(number - 1).order() if number else WORD_PRIME_BOUND))


def word_prime_fields() -> Iterator[Any]:
    """Yield the prime fields in which Sage's matrices are fastest, largest first."""
    return map(_word_prime_field, count())


@explains_shortage("a characteristic polynomial")
def integral_charpoly(operator: Matrix, var: str = "x") -> Polynomial:
    """
    Return the characteristic polynomial of a rational matrix whose eigenvalues are algebraic integers.

    Sage's methods slow down with the length of the entries, which says little about the eigenvalues.
    This one works modulo as many primes as a proved bound on the eigenvalues asks for.
    """
    size, squarings = operator.nrows(), 6
    require_copies(operator, 6, "a characteristic polynomial")
    if operator.base_ring() not in (ZZ, QQ):
        return operator.charpoly(var)
    if size < SMALL_MATRIX:
        return operator.charpoly(var, algorithm="flint")
    power = operator.change_ring(QQ)
    integral, denominator = power._clear_denom()
    for _ in range(squarings):
        power = product(power, power)
    radius = (size * (power.height() + 1)).nth_root(1 << squarings, truncate_mode=True)[0] + 1
    require_matrix(ZZ, (size, size), "a characteristic polynomial", copies=6)
    coefficients, modulus, bound = [ZZ(0)] * (size + 1), ZZ(1), 2 * (radius + 1) ** size
    with progress("Characteristic polynomial", bound.nbits()) as bar:
        for field in filter(lambda field: field(denominator), word_prime_fields()):
            scale = ~field(denominator)
            residues = [c * scale ** (size - i) for i, c in enumerate(integral.change_ring(field).charpoly())]
            steps = [((r - c) / modulus).lift_centered() for r, c in zip(residues, coefficients)]
            # Past the bound, one more prime must change nothing.
            if modulus > bound:
                break
            coefficients, modulus = [c + s * modulus for c, s in zip(coefficients, steps)], modulus * field.order()
            bar.update(field.order().nbits())
    if any(steps):
        raise ArithmeticError("a characteristic polynomial failed its verification; please report this")
    return operator.base_ring()[var](coefficients)
