r"""
The independent checks behind ``space.check()``

EXAMPLES::

    sage: from sage_sharbly import SharblyHomology
    sage: from sage_sharbly.homology.checks import run
    sage: next(run(SharblyHomology(QuadraticField(5), 7)))
    'the mass of the fan is 0'
"""

from __future__ import annotations

import warnings
from collections.abc import Iterator
from itertools import combinations, islice
from typing import Any

from sage.all import QQ, ZZ

from ..arithmetic.dimensions import cusp_form_dimension
from ..arithmetic.subgroups import GENERATED
from .eisenstein import has_trivial_character
from .presentation import HECKE, Operator


def _require(holds: bool, statement: str) -> str:
    if not holds:
        raise ArithmeticError(f"check failed: it should hold that {statement}")
    return statement


def _dimensions(space: Any) -> Iterator[str]:
    rational = space._over(QQ)
    if space.base_ring() is ZZ:
        rank = rational.dimension() * rational._field.degree()
        yield _require(space.rank() == rank, f"the rank is {rank}, as over QQ")
    elif space._field.is_finite() and rational._field is QQ:
        ell = space._field.characteristic()
        torsion = sum(len(space._over(ZZ, degree).torsion_invariants(ell)) for degree in range(space._degree + 1))
        expected = rational.dimension() + torsion
        yield _require(space.dimension() == expected, f"the dimension is {expected}, by universal coefficients")
    if space._group._kind == GENERATED:
        warnings.warn(
            f"there is no dimension formula for {space._group._name()}, so that check was left out", stacklevel=4
        )
        return
    cuspidal = cusp_form_dimension(space._group, space._weight, space._character) if space._degree else 0
    statement = f"the cusp forms have dimension {cuspidal}, as the trace formula says"
    yield _require(rational.cuspidal_subspace().dimension() == cuspidal, statement)
    if space._weight == (2, 2) and has_trivial_character(space):
        cusps = len(space._group._cusp_points())
        expected = (space._degree + 1) * cusps - 1
        statement = f"the Eisenstein part has dimension {expected}, as the {cusps} cusps say"
        yield _require(rational.dimension() - cuspidal == expected, statement)


def run(module: Any) -> Iterator[str]:
    """Yield a sentence for each check that passes, and raise at the first that fails."""
    space = module._ambient
    presentation = space._presentation
    yield _require(presentation.level.tables.fan.mass() == 0, "the mass of the fan is 0")
    yield _require(presentation.complex.boundaries_are_cycles(), "the boundary of a boundary is 0")
    yield from _dimensions(space)

    primes = list(islice(space._good_primes(), 3))
    # Each comes straight from its table: a matrix found from a few generators commutes by construction.
    matrices = [space._new_matrix(Operator(HECKE, p)) for p in primes]
    commute = not any(space._reduced(a * b - b * a) for a, b in combinations(matrices, 2))
    yield _require(commute, f"{', '.join('T' + space._chart.ideal_name(p) for p in primes)} commute")
