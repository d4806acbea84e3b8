r"""
Division in a number field of large degree, when the quotient is an algebraic integer

Let `\alpha` be a root of a monic integer polynomial `g`. The inverse of an element of
`\QQ(\alpha)` has coordinates about `\deg g` times as long as its own. But if the ratio `a` is
integral, then `a \, g'(\alpha)` lies in `\ZZ[\alpha]` and is short. So it is found modulo
a prime power, and verified by one product.

EXAMPLES::

    sage: from sage_sharbly.linalg.integral_ratios import IntegralRatios
    sage: x = polygen(QQ)
    sage: ratios = IntegralRatios(x^2 - 5, (x + 7) / 3)
    sage: ratios.times_derivative((x + 7) * (x + 1) / 6), ratios.times_derivative(x)
    (x + 5, None)
"""

from __future__ import annotations

from sage.all import ZZ
from sage.rings.polynomial.polynomial_element import Polynomial

from ..support.memory import integer_bytes, require_memory
from .multimodular import word_prime_fields

#: Room for the absolute value of a ratio.
SPARE_BITS = 512


class IntegralRatios:
    """The ratios with one denominator. Elements are rational polynomials in the root of an irreducible ``modulus``."""

    def __init__(self, modulus: Polynomial, denominator: Polynomial) -> None:
        self._modulus, self._scale = modulus.change_ring(ZZ), denominator.denominator()
        self._denominator = self._modulus.parent()(denominator * self._scale)
        for field in word_prime_fields():
            common, inverse, _ = self._denominator.change_ring(field).xgcd(self._modulus.change_ring(field))
            if common == 1:
                break
        inverse, self._power = inverse.change_ring(ZZ), field.order()
        bound = modulus.degree() * sum(map(abs, self._modulus)) << SPARE_BITS
        while self._power < bound:
            self._power **= 2
            self._require_products(self._denominator)
            inverse = self._reduced(inverse * (2 - self._reduced(inverse * self._denominator)))
        self._factor = self._reduced(inverse * self._modulus.derivative() * self._scale)

    def _require_products(self, factor: Polynomial) -> None:
        """Ask for the room to multiply by residues, and to divide by the modulus, which lengthens the entries."""
        bits = 3 * self._power.nbits() + max((c.nbits() for c in factor), default=0)
        require_memory(24 * self._modulus.degree() * integer_bytes(bits), "division in a Hecke field")

    def _reduced(self, polynomial: Polynomial) -> Polynomial:
        half = self._power // 2
        return polynomial.parent()([(c + half) % self._power - half for c in polynomial % self._modulus])

    def times_derivative(self, numerator: Polynomial) -> Polynomial:
        r"""Return the ratio times `g'(\alpha)`, or ``None`` if that is not a short integer polynomial."""
        scale = numerator.denominator()
        if scale.gcd(self._power) != 1:
            return None
        integral = self._modulus.parent()(numerator * scale)
        self._require_products(integral)
        result = self._reduced(integral * self._factor * scale.inverse_mod(self._power))
        difference = result * self._denominator * scale - integral * self._modulus.derivative() * self._scale
        return None if difference % self._modulus else result
