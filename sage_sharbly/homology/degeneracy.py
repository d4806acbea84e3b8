r"""
Degeneracy maps, and the old and new parts that they define

EXAMPLES::

    sage: from sage_sharbly import HilbertCuspForms
    sage: M = HilbertCuspForms(QuadraticField(5), 14)
    sage: M.new_subspace().degeneracy_map(7, 2).matrix().is_zero()
    True
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from typing import TYPE_CHECKING, Any

from sage.all import matrix
from sage.structure.element import Matrix

from ..arithmetic.ring import ONE, Pair
from ..chains.chain_maps import Hecke, Lowering, Raising
from ..linalg.restriction_of_scalars import stack
from ..linalg.subquotients import annihilator
from ..support.memory import product, require_copies

if TYPE_CHECKING:
    from .hecke_module import HeckeModule
    from .space import SharblyHomology


def _between_whole_spaces(source: SharblyHomology, rows: Matrix, t: Pair, target: SharblyHomology) -> Matrix:
    ring = source._parameters.ring
    if ring.ideal_norm(target._parameters.level) <= ring.ideal_norm(source._parameters.level):
        return source._view.images(rows, Lowering(t), target._view)
    raised = source._view.images(rows, Raising(ONE), target._view)
    return target._act(raised, Hecke(t)) / ring.ideal_norm(t)


def images(module: HeckeModule, rows: Any, t: Pair, target: HeckeModule) -> Matrix:
    """Return the images of the rows, or for ``None`` the matrix, in a space of another level."""
    rows = module._identity() if rows is None else rows
    return module._mapped_to(target, rows, lambda source, own, other: _between_whole_spaces(source, own, t, other))


def _lower_spaces(module: HeckeModule, primes: Iterable[Pair]) -> Iterator[tuple[Pair, Any]]:
    ring = module._parameters.ring
    for p in primes:
        if module._parameters.has_level(level := ring.normalise(ring.divide(module._parameters.level, p))):
            yield p, module._ambient._at_level(level)


def new_equations(module: HeckeModule, primes: Iterable[Pair], is_cuspidal: bool) -> Matrix:
    """Return columns that cut out the classes that are new at these primes."""
    columns = matrix(module._field, module._size, 0)
    for p, lower in _lower_spaces(module, primes):
        target = lower.cuspidal_subspace() if is_cuspidal else lower._torsion_free()
        if module._size and target._size:
            for t in (ONE, p):
                more = images(module, None, t, target)
                for part in (columns, more):
                    require_copies(part, 2, "the new part")
                columns = columns.augment(more)
    return columns


def old_equations(module: HeckeModule, primes: Iterable[Pair], is_cuspidal: bool) -> Matrix:
    """Return columns that cut out the classes that are old at one of these primes."""
    whole = module._ambient.cuspidal_subspace() if is_cuspidal else module._ambient._torsion_free()
    spanning = matrix(module._field, 0, whole._size)
    for p, lower in _lower_spaces(module, primes):
        source = lower.cuspidal_subspace() if is_cuspidal else lower._torsion_free()
        if source._size:
            if module._field(module._parameters.ring.ideal_norm(p)) == 0:
                raise NotImplementedError(
                    "old classes at a prime above the characteristic are not available; use ZZ or QQ"
                )
            raised = images(source, None, ONE, whole)
            spanning = stack([spanning, raised, whole._act(raised, Hecke(p))])
    return product(
        module._mapped_to(whole, module._identity(), lambda source, rows, other: rows), annihilator(spanning)
    )
