r"""
Telling cusp forms from Eisenstein classes

Let `\alpha, \beta` be the roots of `x^2 - T_p x + \langle p \rangle Np^{k-1}` on an
eigenclass. For an Eisenstein class one of them is the value of a ray class
character, so a root of unity of a known order `m`. For a cusp form neither
has absolute value 1. So `(\alpha^m - 1)(\beta^m - 1)`, which is a polynomial
in `T_p` and `\langle p \rangle`, is nilpotent on the one part and invertible on the other.

EXAMPLES::

    sage: from sage_sharbly.homology.eisenstein import discriminator
    sage: discriminator(-1 - 11, 11, 2), discriminator(4, 11, 2)
    (0, 128)
"""

from __future__ import annotations

from functools import cache
from itertools import islice
from typing import Any

from sage.structure.element import Matrix

from ..arithmetic.ray_classes import ray_class_group
from ..arithmetic.ring import ONE, Pair
from ..arithmetic.subgroups import GAMMA0
from ..support.memory import product, require_copies
from .core import annihilator, homology_over_field
from .presentation import DIAMOND, HECKE, Operator


def _times(left: Any, right: Any) -> Any:
    """Multiply matrices or scalars, leaving room for a sum with the result."""
    matrices = [factor for factor in (left, right) if isinstance(factor, Matrix)]
    if not matrices:
        return left * right
    result = product(left, right) if len(matrices) == 2 else matrices[0]
    require_copies(result, 4, "the Eisenstein part")
    return result if len(matrices) == 2 else left * right


def discriminator(trace: Any, determinant: Any, order: int) -> Any:
    r"""Return `(\alpha^m - 1)(\beta^m - 1)` from `\alpha + \beta`, `\alpha\beta` and `m`. Matrices work too."""

    @cache
    def power(m: int) -> Any:
        return determinant if m == 1 else _times(power(m // 2), power(m - m // 2))

    @cache
    def power_sum(m: int) -> Any:
        if m == 1:
            return trace
        return _times(power_sum(m // 2), power_sum(m - m // 2)) - _times(power(m // 2), trace if m % 2 else 2)

    return _times(power_sum(order), -1) + power(order) + 1


def has_trivial_character(module: Any) -> bool:
    r"""Return whether the space is one for `\Gamma_0` with trivial character."""
    return module._group._kind == GAMMA0 and module._character.is_trivial()


def root_order(module: Any, p: Pair) -> int:
    """Return an `m` that kills the value at `p` of each character that an Eisenstein class can have."""
    ring, modulus = module._ring, module._level
    if has_trivial_character(module):
        # The two characters are inverse to each other, so the square of their conductor divides the level.
        modulus = ONE
        for prime, exponent in ring.factor(module._level):
            modulus = ring.mul(modulus, ring.power(prime, exponent // 2))
    return ray_class_group(ring, ring.normalise(modulus)).order_of(p)


def _nilpotent_part(module: Any, p: Pair) -> tuple[Any, Any]:
    """Return a power of the discriminator whose kernel is stable, and columns that span its right kernel."""
    determinant = module._ring.ideal_norm(p) ** (max(module._weight) - 1)
    if not has_trivial_character(module):
        determinant = _times(determinant, module._matrix(Operator(DIAMOND, p)))
    operator = discriminator(module._matrix(Operator(HECKE, p)), determinant, root_order(module, p))
    while True:
        columns = annihilator(operator)
        for part in (operator, columns):
            require_copies(part, 2, "the Eisenstein part")
        if not homology_over_field(operator.augment(columns)).dimension:
            return operator, columns
        operator = product(operator, operator)


def equations(module: Any, cuspidal: bool) -> Any:
    """Return columns that cut out the cuspidal part, or the Eisenstein part, in characteristic 0."""
    operator, columns = module._remembered("Eisenstein", lambda: _nilpotent_part(module, next(module._good_primes())))
    return columns if cuspidal else operator


def cuspidal_equations_modulo(space: Any, cuspidal_dimension: int) -> Any:
    """
    Return columns that cut the reduced lattice of cusp forms out of homology modulo a prime, or ``None``.

    The homology must have the same dimension as in characteristic 0. The part on which the
    discriminator is invertible then lies in the reduced lattice, so is all of it if it is large enough.
    """
    for p in islice(space._good_primes(), 3):
        _, columns = _nilpotent_part(space, p)
        if space._size - columns.ncols() == cuspidal_dimension:
            return columns
    return None
