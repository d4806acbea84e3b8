r"""
Congruence subgroups of `GL_2(O)`

The names begin with ``Hilbert`` so that they do not hide Sage's ``Gamma0``, ``Gamma1`` and ``Gamma``.
"""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any

from sage.all import ZZ, Groups, Integer, MatrixSpace, NFCusp, matrix
from sage.rings.number_field.number_field_base import NumberField
from sage.rings.number_field.number_field_ideal import NumberFieldIdeal
from sage.structure.element import Matrix
from sage.structure.parent import Parent

from ..support.interrupts import interruptible
from ..support.saving import Unique, restores, saved_as
from .field import FieldLike, IdealLike, chart_of
from .level_structure import GAMMA0, GAMMA1, GENERATED, LevelStructure
from .matrices import unimodular_matrix
from .ring import IDENTITY, ONE, Mat, Pair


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

    def __init__(self, structure: LevelStructure) -> None:
        self._structure, self._chart = structure, structure.chart
        Parent.__init__(self, category=Groups().Infinite(), facade=MatrixSpace(self._chart.field, 2))

    def __reduce__(self) -> tuple[Any, ...]:
        own = self._structure
        return saved_as("subgroup", self.number_field(), own.kind, own.level, own.generators)

    def _repr_(self) -> str:
        return f"Congruence subgroup {self._structure.name()} over {self._chart.name}"

    def _latex_(self) -> str:
        return self._structure.latex_name()

    def __contains__(self, g: Any) -> bool:
        try:
            return self._structure.cosets.point_of(unimodular_matrix(self._chart, g)) == 0
        except (TypeError, ValueError):
            return False

    def __call__(self, g: Any) -> Any:
        if g not in self:
            raise ValueError(f"the matrix is not in {self._structure.name()}")
        return self._chart.sage_matrix(unimodular_matrix(self._chart, g))

    def _an_element_(self) -> Any:
        return matrix(self._chart.field, [[1, 0], [self._chart.element(self._structure.level), 1]])

    def one(self) -> Matrix:
        """
        Return the identity matrix.

        EXAMPLES::

            sage: from sage_sharbly import HilbertGamma0
            sage: HilbertGamma0(QuadraticField(2), 3).one()
            [1 0]
            [0 1]
        """
        return self._chart.sage_matrix(IDENTITY)

    def number_field(self) -> NumberField:
        """
        Return the field.

        EXAMPLES::

            sage: from sage_sharbly import HilbertGamma0
            sage: HilbertGamma0(QuadraticField(2), 3).number_field().discriminant()
            8
        """
        return self._chart.field

    def level(self) -> NumberFieldIdeal:
        """
        Return the ideal modulo which the subgroup was defined.

        EXAMPLES::

            sage: from sage_sharbly import HilbertGamma1
            sage: HilbertGamma1(QuadraticField(2), 3).level()
            Fractional ideal (3)
        """
        return self._chart.sage_ideal(self._structure.level)

    def index(self) -> Integer:
        """
        Return the index in `GL_2(O)`.

        EXAMPLES::

            sage: from sage_sharbly import HilbertGamma, HilbertGamma0, HilbertGamma1
            sage: [group(QuadraticField(2), 3).index() for group in (HilbertGamma0, HilbertGamma1, HilbertGamma)]
            [10, 80, 5760]
        """
        return ZZ(self._structure.cosets.size)

    def coset_representatives(self) -> list[Any]:
        r"""
        Return one matrix `g` from each coset `\Gamma g`.

        EXAMPLES::

            sage: from sage_sharbly import HilbertGamma0
            sage: G = HilbertGamma0(QuadraticField(5), 2)
            sage: [g in G for g in G.coset_representatives()]
            [True, False, False, False, False]
        """
        return [
            self._chart.sage_matrix(self._structure.cosets.lift(point)) for point in range(self._structure.cosets.size)
        ]

    def cusps(self) -> list[Any]:
        r"""
        Return one cusp from each orbit on `P^1(F)`, as Sage's ``NFCusp``.

        EXAMPLES::

            sage: from sage_sharbly import HilbertGamma0
            sage: cusps = HilbertGamma0(QuadraticField(5), 4).cusps()
            sage: len(cusps), cusps[0].is_infinity()
            (3, True)
        """
        lifts = (self._chart.sage_matrix(self._structure.cosets.lift(point)) for point in self._structure.cusp_points())
        return [NFCusp(self._chart.field, g[0, 0], g[1, 0]) for g in lifts]

    def has_hecke_operator(self, n: IdealLike) -> bool:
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
        return self._structure.has_operator(self._chart.ideal(n))


@restores("subgroup")
def _subgroup(field: Any, kind: str, level: Pair, generators: tuple[Mat, ...] = ()) -> CongruenceSubgroup:
    return CongruenceSubgroup._instance(LevelStructure._instance(chart_of(field), kind, level, generators))


@interruptible
def HilbertGamma0(field: FieldLike, level: IdealLike) -> CongruenceSubgroup:
    r"""
    Return the matrices in `GL_2(O)` whose lower left entry is divisible by the level.

    EXAMPLES::

        sage: from sage_sharbly import HilbertGamma0
        sage: HilbertGamma0(QuadraticField(5), 6).index()
        50
    """
    return _subgroup(field, GAMMA0, chart_of(field).ideal(level, "the level"))


@interruptible
def HilbertGamma1(field: FieldLike, level: IdealLike) -> CongruenceSubgroup:
    r"""
    Return the matrices in `GL_2(O)` whose bottom row is `(0, 1)` modulo the level.

    EXAMPLES::

        sage: from sage_sharbly import HilbertGamma1
        sage: G = HilbertGamma1(QuadraticField(5), 3)
        sage: diagonal_matrix([-1, 1]) in G, diagonal_matrix([1, -1]) in G
        (True, False)
    """
    return _subgroup(field, GAMMA1, chart_of(field).ideal(level, "the level"))


def HilbertGamma(field: FieldLike, level: IdealLike) -> CongruenceSubgroup:
    r"""
    Return the principal congruence subgroup: the matrices that are the identity modulo the level.

    EXAMPLES::

        sage: from sage_sharbly import HilbertGamma
        sage: HilbertGamma(QuadraticField(5), 2)
        Congruence subgroup Gamma(2) over Q(sqrt(5))
    """
    return HilbertCongruenceSubgroup(field, level, [])


@interruptible
def HilbertCongruenceSubgroup(field: FieldLike, level: IdealLike, generators: Iterable[Any]) -> CongruenceSubgroup:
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
