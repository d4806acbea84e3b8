r"""
Comparing systems of eigenvalues modulo a prime
"""

from __future__ import annotations

from typing import Any

from sage.all import GF, QQ, ZZ, Integer, lcm
from sage.schemes.elliptic_curves.ell_number_field import EllipticCurve_number_field
from sage.structure.element import RingElement

from ..arithmetic.field import Chart
from ..arithmetic.ideals import Ideal
from ..support.interrupts import interruptible
from .eigenvalues import HasEigenvalues, checked_norm_bound
from .separating_operators import DEFAULT_BOUND


def frobenius_trace(curve: EllipticCurve_number_field, chart: Chart, p: Ideal) -> Integer:
    """Return the trace of Frobenius of a curve at a prime of good reduction."""
    prime = ZZ(p.norm) if chart.field is QQ else chart.sage_ideal(p)
    model = curve.minimal_model() if chart.field is QQ else curve.local_minimal_model(prime)
    return p.norm + 1 - model.reduction(prime).cardinality()


def _are_conjugate(first: list[RingElement], second: list[RingElement]) -> bool:
    """Return whether one embedding of finite fields matches two lists, whose entries are conjugate in pairs."""
    fields = first[0].parent(), second[0].parent()
    if min(field.degree() for field in fields) == 1:
        return True
    common = GF(fields[0].characteristic() ** lcm([field.degree() for field in fields]), "t")
    own, theirs = (field.modulus().change_ring(common).roots(multiplicities=False) for field in fields)
    images = [x.polynomial()(own[0]) for x in first]
    return any(all(y.polynomial()(root) == x for x, y in zip(images, second)) for root in theirs)


@interruptible
class ComparableSystem(HasEigenvalues):
    """
    A system of eigenvalues that, over a finite field, compares with others and with elliptic curves.

    EXAMPLES::

        sage: from sage_sharbly import GL2CuspForms
        sage: GL2CuspForms(QQ, 11, base_ring=GF(7)).eigensystems()[0].agrees_with(EllipticCurve([0, -1, 1, 0, 0]))
        True
    """

    def _listed_primes(self, bound: int) -> list[Ideal]:
        primes = (p for p in self._ring.primes_up_to(bound) if self._parameters.group.has_operator(p))
        return [p for p in primes if not p.divides(self._parameters.level) and self._field(p.norm)]

    def _residue_key(self) -> tuple[Any, ...]:
        """Return what two systems must share to be compared."""
        return self._chart, self._field.characteristic()

    def agrees_with(self, other: Any, norm_bound: int = DEFAULT_BOUND) -> bool:
        r"""
        Return whether, modulo `\ell`, the `a_p` up to a norm are those of another system or of an elliptic curve.

        The levels and weights may differ. Primes that divide `\ell`, a level or the conductor are left out, and
        one automorphism of the finite field may be applied to all the values.
        ``False`` is a proof. ``True`` holds for these primes, and says nothing of the others.

        EXAMPLES::

            sage: from sage_sharbly import GL2CuspForms
            sage: delta = GL2CuspForms(QQ, 1, weight=12).newforms()[0]
            sage: E = EllipticCurve([0, -1, 1, 0, 0])
            sage: [ell for ell in primes(20) if delta.reduction(ell).agrees_with(E)]
            [11]
        """
        if not self._field.is_finite():
            raise ValueError("systems are compared modulo a prime; use a finite base ring, or a newform's reduction()")
        primes = self._listed_primes(checked_norm_bound(norm_bound))
        if isinstance(other, EllipticCurve_number_field):
            if other.base_field() != self._chart.field:
                raise ValueError(f"the curve is over another field, {other.base_field()}; use its change_ring()")
            conductor = self._chart.ideal(other.conductor())
            primes = [p for p in primes if not p.divides(conductor)]
            theirs = (GF(self._field.characteristic())(frobenius_trace(other, self._chart, p)) for p in primes)
        elif isinstance(other, ComparableSystem):
            if other._chart is not self._chart:
                raise ValueError(f"the system is over another field, {other._chart.field}")
            if other._field.characteristic() != self._field.characteristic():
                raise ValueError(f"the system is over {other._field}, which has another characteristic")
            primes = sorted(set(primes) & set(other._listed_primes(int(norm_bound))))
            theirs = (other._a(p) for p in primes)
        else:
            raise TypeError(f"expected an eigensystem, a newform's reduction() or an elliptic curve, not {other!r}")
        if not primes:
            raise ValueError(f"there is no prime of norm at most {norm_bound} to compare at; give a larger bound")
        values = []
        for p, value in zip(primes, theirs):
            # Most systems differ at once, and the later primes cost the most.
            if self._a(p).minpoly().list() != value.minpoly().list():
                return False
            values.append(value)
        return _are_conjugate(list(map(self._a, primes)), values)
