r"""
Finding the newforms of a space
"""

from __future__ import annotations

from functools import partial
from typing import TYPE_CHECKING, Any

from sage.all import QQ, ZZ
from sage.schemes.elliptic_curves.ell_number_field import EllipticCurve_number_field

from ..arithmetic.field import chart_of
from ..homology.congruences import frobenius_trace
from ..homology.hecke_module import CENTRAL, CUSPIDAL, FREE, NEW
from ..homology.orbits import Orbit, orbits_of
from ..homology.space import homology_space
from ..support.interrupts import interruptible
from .newform import Newform
from .ordering import in_order
from .split_orbits import parts_over

if TYPE_CHECKING:
    from ..homology.hecke_module import HeckeModule


#: The number of primes at which a curve is compared with its newform, even after one candidate is left.
CONFIRMING_PRIMES = 10


def _newforms_of_degree(space: HeckeModule, orbits: list[Orbit], degree: int, name: str) -> list[Newform]:
    forms = in_order([Newform(space, own, own.polynomial, name) for own in orbits if own.polynomial.degree() == degree])
    for number, form in enumerate(forms, sum(own.polynomial.degree() < degree for own in orbits)):
        form._number = number
    return forms


def _all_newforms(space: HeckeModule, name: str, max_degree: int | None) -> list[Newform]:
    orbits = orbits_of(space, max_degree)
    return [
        form
        for degree in sorted({orbit.polynomial.degree() for orbit in orbits})
        for form in space._remembered(
            ("newforms", name, degree), partial(_newforms_of_degree, space, orbits, degree, name)
        )
    ]


def newforms_in(module: HeckeModule, name: str, max_degree: int | None) -> list[Newform]:
    """Return the newforms that lie in a space."""
    if max_degree is not None and (max_degree not in ZZ or max_degree < 1):
        raise ValueError(f"max_degree is a positive integer or None, not {max_degree!r}")
    if module._field.is_finite():
        raise ValueError("newforms live in characteristic 0; over a finite field use eigensystems()")
    module._parameters.group.require_standard("the theory of newforms")
    if not isinstance(name, str) or not name.isidentifier():
        raise ValueError(f"the name of a generator must be an identifier, not {name!r}")
    space = module._counterpart(module._ambient._over(QQ))
    forms = _all_newforms(space, name, max_degree)
    if module._field is not QQ and module._ambient is not space._ambient:
        whole = module._counterpart(module._ambient)
        parts = (whole._remembered(("parts", name, f), partial(parts_over, f, whole)) for f in forms)
        forms = [part for own in parts for part in own if max_degree is None or part.degree() <= max_degree]
    if all(recipe[0] in (CENTRAL, CUSPIDAL, NEW, FREE) for recipe in module._recipes):
        return list(forms)
    return [form for form in forms if form._occurs_in(module._torsion_free())]


@interruptible
def newform_of_curve(curve: Any) -> Newform:
    r"""
    Return the one rational newform at the conductor of an elliptic curve that its point counts do not rule out.

    Over `\QQ` and real quadratic fields every curve is modular (Breuil, Conrad, Diamond and Taylor; Freitas, Le Hung
    and Siksek), so this is the curve's form. Over the other fields modularity is not known in general, and the
    match, at ten primes or more, is only evidence. A curve with complex multiplication by a subfield has no cusp form.

    EXAMPLES::

        sage: from sage_sharbly import newform_of_curve
        sage: F.<w> = NumberField(x^2 - x - 1)
        sage: f = newform_of_curve(EllipticCurve(F, [1, 1 + w, w, w, 0]))
        sage: f.level().norm(), f.hecke_eigenvalue(2)
        (31, -3)
    """
    if not isinstance(curve, EllipticCurve_number_field):
        raise TypeError(f"expected an elliptic curve over a number field, not {curve!r}")
    chart = chart_of(curve.base_field())
    if not chart.ring.real_places and curve.has_rational_cm():
        raise ValueError(
            "the curve has complex multiplication by a subfield, so its form is Eisenstein and not cuspidal"
        )
    space = homology_space(chart.field, curve.conductor())._with_exact_character()
    candidates = space.newforms(max_degree=1)
    for checked, p in enumerate(space._parameters.good_primes()):
        if not candidates:
            raise ArithmeticError("no newform matches the curve, which contradicts modularity; please report this")
        if len(candidates) == 1 and checked >= CONFIRMING_PRIMES:
            break
        trace = frobenius_trace(curve, chart, p)
        candidates = [form for form in candidates if form._a(p) == trace]
    return candidates[0]
