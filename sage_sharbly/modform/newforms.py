r"""
Finding the newforms of a space, and putting them in order
"""

from __future__ import annotations

from collections.abc import Iterator
from functools import cmp_to_key
from itertools import groupby
from typing import Any

from sage.all import QQ
from sage.schemes.elliptic_curves.ell_number_field import EllipticCurve_number_field

from ..arithmetic.field import chart_of
from ..arithmetic.ring import Pair
from ..homology.module import CUSPIDAL, FREE, NEW
from ..homology.space import homology_space
from .duals import DualEigenvectors
from .newform import Newform

#: The number of primes at which a curve is compared with its newform, even after one candidate is left.
CONFIRMING_PRIMES = 10


def _ordering_primes(space: Any) -> Iterator[Pair]:
    """Yield the good primes, with conjugates in an order that the level or the weight fixes if they can."""
    ring, weight = space._ring, space._weight
    conjugate_level = ring.conjugate(space._level)
    is_flipped = (ring.ideal_key(conjugate_level), weight[::-1]) < (ring.ideal_key(space._level), weight)
    for _, same_norm in groupby(space._good_primes(), ring.ideal_norm):
        yield from sorted(same_norm, key=ring.ideal_key, reverse=is_flipped)


def _compare(first: Newform, second: Newform) -> int:
    """Compare by degree and then by traces. Distinct Galois orbits differ somewhere, by Chebotarev's theorem."""
    if (difference := first._polynomial.degree() - second._polynomial.degree()) or first is second:
        return difference
    differing = ((a, b) for p in _ordering_primes(first._space) if (a := first._traces(p)) != (b := second._traces(p)))
    own, theirs = next(differing)
    return -1 if own < theirs else 1


def _all_newforms(space: Any, name: str) -> list[Newform]:
    duals = space._remembered("duals", lambda: DualEigenvectors(space))
    forms = sorted((Newform(space, duals, g, name) for g in duals.polynomials), key=cmp_to_key(_compare))
    for number, form in enumerate(forms):
        form._number = number
    return forms


def newforms_in(module: Any, name: str) -> list[Newform]:
    """Return the newforms that lie in a space."""
    if module._field.is_finite():
        raise ValueError("newforms live in characteristic 0; over a finite field use eigensystems()")
    module._group._require_standard("the theory of newforms")
    if not isinstance(name, str) or not name.isidentifier():
        raise ValueError(f"the name of a generator must be an identifier, not {name!r}")
    space = module._ambient._over(QQ)
    forms = space._remembered(("newforms", name), lambda: _all_newforms(space, name))
    if all(recipe[0] in (CUSPIDAL, NEW, FREE) for recipe in module._recipes) or not forms:
        return list(forms)
    return [form for form in forms if form._duals.occurs_in(form._polynomial, module)]


def newform_of_curve(curve: Any) -> Newform:
    r"""
    Return the newform of an elliptic curve over a real quadratic field of class number 1.

    Such a curve is modular (Freitas, Le Hung and Siksek), so its form is the one rational
    newform at the conductor that the point counts do not rule out.

    EXAMPLES::

        sage: from sage_sharbly import newform_of_curve
        sage: F.<w> = NumberField(x^2 - x - 1)
        sage: f = newform_of_curve(EllipticCurve(F, [1, 1 + w, w, w, 0]))
        sage: f.level().norm(), f.hecke_eigenvalue(2)
        (31, -3)
    """
    if not isinstance(curve, EllipticCurve_number_field):
        raise TypeError(f"expected an elliptic curve over a real quadratic field, not {curve!r}")
    chart = chart_of(curve.base_field())
    space = homology_space(chart.field, curve.conductor())
    candidates = [form for form in space.newforms() if form._polynomial.degree() == 1]
    for checked, p in enumerate(space._good_primes()):
        if not candidates:
            raise ArithmeticError("no newform matches the curve, which contradicts modularity; please report this")
        if len(candidates) == 1 and checked >= CONFIRMING_PRIMES:
            break
        prime = chart.sage_ideal(p)
        points = curve.local_minimal_model(prime).reduction(prime).cardinality()
        candidates = [form for form in candidates if form._a(p) == chart.ring.ideal_norm(p) + 1 - points]
    return candidates[0]
