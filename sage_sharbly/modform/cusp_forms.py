r"""
Spaces of Hilbert cusp forms
"""

from __future__ import annotations

from typing import Any

from sage.all import QQ, Integer
from sage.rings.ring import Ring

from ..arithmetic.characters import primitive_character_at
from ..arithmetic.dimensions import cusp_form_dimension
from ..arithmetic.field import FieldLike, IdealLike, chart_of
from ..arithmetic.subgroups import CongruenceSubgroup
from ..chains.coefficients import checked_weight
from ..homology.hecke_module import HeckeModule
from ..homology.space import homology_space
from ..support.interrupts import interruptible


@interruptible
def HilbertCuspForms(
    field: FieldLike, level: IdealLike, weight: Any = 2, character: Any = None, base_ring: Ring = QQ
) -> HeckeModule:
    r"""
    Return the space of Hilbert cusp forms, as the cuspidal part of a :class:`~sage_sharbly.SharblyHomology`.

    If the narrow class number is 2, it is the whole space, over both components.

    INPUT:

    - ``field`` -- a real quadratic field of class number 1
    - ``level`` -- a non-zero ideal, field element or integer, for `\Gamma_0`; or a congruence subgroup
    - ``weight`` -- an integer `k \ge 2`, or a pair `(k_1, k_2)` of equal parity
    - ``character`` -- anything that :class:`~sage_sharbly.RayClassCharacters` takes, of conductor dividing the level
    - ``base_ring`` -- ``QQ``, which grows to the least field that the weight and the character need;
      a number field; ``ZZ``, for the saturated lattice; or a finite field of odd characteristic, for its reduction

    EXAMPLES::

        sage: from sage_sharbly import HilbertCuspForms
        sage: F.<a> = QuadraticField(2)
        sage: HilbertCuspForms(F, 5 + 2*a).hecke_matrix(3 + a)
        [2]
        sage: HilbertCuspForms(QuadraticField(5), 1, weight=6).hecke_matrix(2)
        [20]
    """
    return homology_space(field, level, 1, base_ring, weight, character).cuspidal_subspace()


@interruptible
def dimension_hilbert_cusp_forms(field: FieldLike, level: IdealLike, weight: Any = 2, character: Any = None) -> Integer:
    r"""
    Return the dimension of :func:`HilbertCuspForms` by the trace formula, with no homology computed.

    The subgroup must be `\Gamma_0` or `\Gamma_1`.

    EXAMPLES::

        sage: from sage_sharbly import dimension_hilbert_cusp_forms
        sage: F.<w> = NumberField(x^2 - x - 1)
        sage: dimension_hilbert_cusp_forms(F, -357 + 65*w)
        1666
        sage: dimension_hilbert_cusp_forms(F, 10007)
        1669001
    """
    chart, weight = chart_of(field), checked_weight(weight)
    if isinstance(level, CongruenceSubgroup):
        level._structure.require_standard("the dimension formula")
        space = homology_space(field, level, 1, QQ, weight, character)
        return sum(cusp_form_dimension(chart, space.level(), weight, chi) for chi in space._parameters.characters())
    generator = chart.ideal(level, "the level")
    chi = primitive_character_at(chart, generator, character)
    return cusp_form_dimension(chart, chart.sage_ideal(generator), weight, chi)
