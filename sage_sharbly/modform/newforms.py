r"""
Finding the newforms of a space
"""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from sage.all import QQ
from sage.schemes.elliptic_curves.ell_number_field import EllipticCurve_number_field

from ..arithmetic.field import chart_of
from ..homology.hecke_module import CUSPIDAL, FREE, NEW
from ..homology.space import homology_space
from ..support.interrupts import interruptible
from .dual_eigenvectors import DualEigenvectors
from .newform import Newform
from .ordering import in_order
from .split_orbits import parts_over

if TYPE_CHECKING:
    from ..homology.hecke_module import HeckeModule
    from ..homology.space import SharblyHomology


#: The number of primes at which a curve is compared with its newform, even after one candidate is left.
CONFIRMING_PRIMES = 10


def _all_newforms(space: SharblyHomology, name: str) -> list[Newform]:
    duals = space._remembered("duals", lambda: DualEigenvectors(space))
    forms = in_order([Newform(space, duals, g, name) for g in duals.polynomials])
    for number, form in enumerate(forms):
        form._number = number
    return forms


def newforms_in(module: HeckeModule, name: str) -> list[Newform]:
    """Return the newforms that lie in a space."""
    if module._field.is_finite():
        raise ValueError("newforms live in characteristic 0; over a finite field use eigensystems()")
    module._parameters.group.require_standard("the theory of newforms")
    if not isinstance(name, str) or not name.isidentifier():
        raise ValueError(f"the name of a generator must be an identifier, not {name!r}")
    space = module._ambient._over(QQ)
    forms = space._remembered(("newforms", name), lambda: _all_newforms(space, name))
    if module._field is not QQ and module._ambient is not space:
        whole, orbits = module._ambient, forms
        forms = whole._remembered(("newforms", name), lambda: [part for f in orbits for part in parts_over(f, whole)])
    if all(recipe[0] in (CUSPIDAL, NEW, FREE) for recipe in module._recipes):
        return list(forms)
    return [form for form in forms if form._occurs_in(module._torsion_free())]


@interruptible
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
    for checked, p in enumerate(space._parameters.good_primes()):
        if not candidates:
            raise ArithmeticError("no newform matches the curve, which contradicts modularity; please report this")
        if len(candidates) == 1 and checked >= CONFIRMING_PRIMES:
            break
        prime = chart.sage_ideal(p)
        points = curve.local_minimal_model(prime).reduction(prime).cardinality()
        candidates = [form for form in candidates if form._a(p) == chart.ring.ideal_norm(p) + 1 - points]
    return candidates[0]
