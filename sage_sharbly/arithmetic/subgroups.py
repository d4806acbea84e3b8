r"""
Congruence subgroups of `GL_2(O)`

The names begin with ``Hilbert`` so that they do not hide Sage's ``Gamma0``, ``Gamma1`` and ``Gamma``.
"""

from __future__ import annotations

from collections.abc import Iterable
from functools import cached_property
from typing import Any

import numpy
from sage.all import ZZ, Groups, MatrixSpace, NFCusp, latex, matrix
from sage.structure.parent import Parent

from ..support.interrupts import interruptible
from ..support.saving import Unique, restores, saved_as
from .cosets import CosetSpace, RowSpace, matrix_array
from .field import Chart, chart_of
from .generated import MAX_GENERATED_NORM, GeneratedSpace, borel_generators, orbit_minima
from .matrices import unimodular_matrix
from .ring import IDENTITY, ONE, Mat, Pair

GAMMA0, GAMMA1, GENERATED = "Gamma0", "Gamma1", "generated"


@interruptible
class CongruenceSubgroup(Unique, Parent):
    r"""
    A congruence subgroup of `GL_2(O)`. Its elements are Sage matrices.

    Build one with :func:`~sage_sharbly.HilbertGamma0`, :func:`~sage_sharbly.HilbertGamma1`,
    :func:`~sage_sharbly.HilbertGamma` or :func:`~sage_sharbly.HilbertCongruenceSubgroup`.

    EXAMPLES::

        sage: from sage_sharbly import HilbertGamma0
        sage: F.<a> = QuadraticField(2)
        sage: G = HilbertGamma0(F, 3 + a); G
        Congruence subgroup Gamma0(2*a - 1) over Q(sqrt(2))
        sage: matrix([[1, 0], [7, 1]]) in G, matrix([[1, 0], [a, 1]]) in G
        (True, False)
    """

    def __init__(self, chart: Chart, kind: str, level: Pair, generators: tuple[Mat, ...]) -> None:
        self._chart, self._kind, self._level, self._generators = chart, kind, level, generators
        if kind != GENERATED:
            RowSpace.count(chart.ring, level, kind == GAMMA0)
        elif chart.ring.ideal_norm(level) > MAX_GENERATED_NORM:
            raise ValueError(f"this kind of subgroup is limited to levels of norm at most {MAX_GENERATED_NORM}")
        else:
            self._cosets = GeneratedSpace(chart.ring, level, generators)
        Parent.__init__(self, category=Groups().Infinite(), facade=MatrixSpace(chart.field, 2))

    def __reduce__(self) -> tuple[Any, ...]:
        return saved_as("subgroup", self.number_field(), self._kind, self._level, self._generators)

    def _name(self) -> str:
        level = self._chart.ideal_name(self._level)
        if self._kind != GENERATED:
            return self._kind + level
        return f"<{len(self._generators)} generators modulo {level}>" if self._generators else "Gamma" + level

    def _repr_(self) -> str:
        return f"Congruence subgroup {self._name()} over {self._chart.name}"

    def _latex_(self) -> str:
        index = {GAMMA0: "_0", GAMMA1: "_1", GENERATED: "_H" if self._generators else ""}[self._kind]
        return rf"\Gamma{index}\left({latex(self._chart.element(self._level))}\right)"

    @cached_property
    def _cosets(self) -> CosetSpace:
        return RowSpace(self._chart.ring, self._level, self._kind == GAMMA0)

    def _at_level(self, level: Pair) -> CongruenceSubgroup:
        self._require_standard("a change of level")
        return CongruenceSubgroup._instance(self._chart, self._kind, level, ())

    def _require_standard(self, what: str) -> None:
        if self._kind == GENERATED:
            raise NotImplementedError(f"{what} is defined for Gamma0 and Gamma1 only, not for {self._name()}")

    def _has_operator(self, ideal: Pair) -> bool:
        if self._kind != GENERATED:
            return True
        coprime = self._chart.ring.gcd(ideal, self._level) == ONE
        return coprime and self._cosets.point_of((*ideal, 0, 0, 0, 0, 1, 0)) >= 0

    def __contains__(self, g: Any) -> bool:
        try:
            return self._cosets.point_of(unimodular_matrix(self._chart, g)) == 0
        except (TypeError, ValueError):
            return False

    def __call__(self, g: Any) -> Any:
        if g not in self:
            raise ValueError(f"the matrix is not in {self._name()}")
        return self._chart.sage_matrix(unimodular_matrix(self._chart, g))

    def _an_element_(self) -> Any:
        return matrix(self._chart.field, [[1, 0], [self._chart.element(self._level), 1]])

    def one(self) -> Any:
        """
        Return the identity matrix.

        EXAMPLES::

            sage: from sage_sharbly import HilbertGamma0
            sage: HilbertGamma0(QuadraticField(2), 3).one()
            [1 0]
            [0 1]
        """
        return self._chart.sage_matrix(IDENTITY)

    def number_field(self) -> Any:
        """
        Return the field.

        EXAMPLES::

            sage: from sage_sharbly import HilbertGamma0
            sage: HilbertGamma0(QuadraticField(2), 3).number_field().discriminant()
            8
        """
        return self._chart.field

    def level(self) -> Any:
        """
        Return the ideal modulo which the subgroup was defined.

        EXAMPLES::

            sage: from sage_sharbly import HilbertGamma1
            sage: HilbertGamma1(QuadraticField(2), 3).level()
            Fractional ideal (3)
        """
        return self._chart.sage_ideal(self._level)

    def index(self) -> Any:
        """
        Return the index in `GL_2(O)`.

        EXAMPLES::

            sage: from sage_sharbly import HilbertGamma, HilbertGamma0, HilbertGamma1
            sage: [group(QuadraticField(2), 3).index() for group in (HilbertGamma0, HilbertGamma1, HilbertGamma)]
            [10, 80, 5760]
        """
        return ZZ(self._cosets.size)

    def coset_representatives(self) -> list[Any]:
        r"""
        Return one matrix `g` from each coset `\Gamma g`.

        EXAMPLES::

            sage: from sage_sharbly import HilbertGamma0
            sage: G = HilbertGamma0(QuadraticField(5), 2)
            sage: [g in G for g in G.coset_representatives()]
            [True, False, False, False, False]
        """
        return [self._chart.sage_matrix(self._cosets.lift(point)) for point in range(self._cosets.size)]

    def _cusp_points(self) -> list[int]:
        size = self._cosets.size
        moves, _ = self._cosets.act(numpy.arange(size), matrix_array(borel_generators(self._chart.ring)))
        return numpy.unique(orbit_minima(size, list(moves.T))).tolist()

    def cusps(self) -> list[Any]:
        r"""
        Return one cusp from each orbit on `P^1(F)`, as Sage's ``NFCusp``.

        EXAMPLES::

            sage: from sage_sharbly import HilbertGamma0
            sage: cusps = HilbertGamma0(QuadraticField(5), 4).cusps()
            sage: len(cusps), cusps[0].is_infinity()
            (3, True)
        """
        lifts = (self._chart.sage_matrix(self._cosets.lift(point)) for point in self._cusp_points())
        return [NFCusp(self._chart.field, g[0, 0], g[1, 0]) for g in lifts]

    def has_hecke_operator(self, n: Any) -> bool:
        r"""
        Return whether `T_n` acts on the homology of this subgroup.

        For `\Gamma_0` and `\Gamma_1` it always does. Otherwise `n` must be coprime to the level, and
        have a generator that is the determinant of an element of the group generated modulo the level.

        EXAMPLES::

            sage: from sage_sharbly import HilbertGamma
            sage: G = HilbertGamma(QuadraticField(5), 4)
            sage: G.has_hecke_operator(2), G.has_hecke_operator(3)
            (False, True)
        """
        return self._has_operator(self._chart.ideal(n))


@restores("subgroup")
def _subgroup(field: Any, kind: str, level: Pair, generators: tuple[Mat, ...] = ()) -> CongruenceSubgroup:
    return CongruenceSubgroup._instance(chart_of(field), kind, level, generators)


@interruptible
def HilbertGamma0(field: Any, level: Any) -> CongruenceSubgroup:
    r"""
    Return the matrices in `GL_2(O)` whose lower left entry is divisible by the level.

    EXAMPLES::

        sage: from sage_sharbly import HilbertGamma0
        sage: HilbertGamma0(QuadraticField(5), 6).index()
        50
    """
    return _subgroup(field, GAMMA0, chart_of(field).ideal(level, "the level"))


@interruptible
def HilbertGamma1(field: Any, level: Any) -> CongruenceSubgroup:
    r"""
    Return the matrices in `GL_2(O)` whose bottom row is `(0, 1)` modulo the level.

    EXAMPLES::

        sage: from sage_sharbly import HilbertGamma1
        sage: G = HilbertGamma1(QuadraticField(5), 3)
        sage: diagonal_matrix([-1, 1]) in G, diagonal_matrix([1, -1]) in G
        (True, False)
    """
    return _subgroup(field, GAMMA1, chart_of(field).ideal(level, "the level"))


def HilbertGamma(field: Any, level: Any) -> CongruenceSubgroup:
    r"""
    Return the principal congruence subgroup: the matrices that are the identity modulo the level.

    EXAMPLES::

        sage: from sage_sharbly import HilbertGamma
        sage: HilbertGamma(QuadraticField(5), 2)
        Congruence subgroup Gamma(2) over Q(sqrt(5))
    """
    return HilbertCongruenceSubgroup(field, level, [])


@interruptible
def HilbertCongruenceSubgroup(field: Any, level: Any, generators: Iterable[Any]) -> CongruenceSubgroup:
    r"""
    Return the matrices in `GL_2(O)` that lie, modulo the level, in the group with these generators.

    The generators are integral matrices that are invertible modulo the level. Their determinants
    need not be units of `O`; they decide which Hecke operators act.

    EXAMPLES::

        sage: from sage_sharbly import HilbertCongruenceSubgroup
        sage: F.<w> = NumberField(x^2 - x - 1)
        sage: cartan = HilbertCongruenceSubgroup(F, 2, [matrix([[0, w], [1, 1]])])
        sage: cartan.index(), len(cartan.cusps())
        (12, 1)
    """
    chart = chart_of(field)
    ring, modulus = chart.ring, chart.ideal(level, "the level")
    reduced = set()
    for g in generators:
        entries = [ring.remainder(chart.pair(x, "an entry of a generator"), modulus) for x in chart.matrix_entries(g)]
        m = sum(entries, ())
        if ring.gcd(ring.det(m), modulus) != ONE:
            raise ValueError(f"the generator {chart.sage_matrix(m).rows()} is not invertible modulo the level")
        reduced.add(m)
    return _subgroup(field, GENERATED, modulus, tuple(sorted(reduced)))
