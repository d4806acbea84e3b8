r"""
The user's field, and the checks on what the user gives

All computation happens in the basis `1, w` of
:mod:`~sage_sharbly.arithmetic.ring`. A :class:`Chart` translates between
that basis and a Sage number field with any defining polynomial.

The *first real place* is the field's own embedding if it has one, and
otherwise the one that sends the generator to the larger root of its
polynomial. `w` is chosen so that `\sqrt{D}` is positive there.

EXAMPLES::

    sage: from sage_sharbly.arithmetic.field import chart_of
    sage: F.<a> = QuadraticField(20)
    sage: chart = chart_of(F)
    sage: chart.element((0, 1))
    1/4*a + 1/2
    sage: chart.ideal(F.ideal(6, 2 + a))
    (2, 0)
"""

from __future__ import annotations

from functools import cache, lru_cache
from typing import Any

from sage.all import (
    AA,
    QQ,
    SR,
    ZZ,
    ComplexIntervalField,
    NumberField,
    fundamental_discriminant,
    lcm,
    matrix,
    prod,
    vector,
)
from sage.modules.free_module_element import FreeModuleElement
from sage.rings.ideal import Ideal_generic
from sage.rings.number_field.number_field_base import NumberField as NumberFieldBase
from sage.rings.number_field.number_field_ideal import NumberFieldIdeal
from sage.rings.real_mpfr import RealNumber
from sage.structure.element import Matrix, RingElement

from ..support.interrupts import interruptible
from .labels import NO_LEVEL_LABELS, checked_ideal, parse_field_label, parse_ideal
from .ring import Mat, Pair, QuadraticRing, Vector, quadratic_ring

#: What a user may give: a Sage field or its LMFDB label.
FieldLike = Any
#: What a user may give: an ideal, an element, an integer, or an ideal in the LMFDB's form.
IdealLike = Any

#: Fields of larger discriminant are refused: their fans take too long.
MAX_DISCRIMINANT = 500
#: An embedding that this many bits do not place at one root is refused.
MAX_PLACE_BITS = 2**20


class Chart:
    """Coordinates on one Sage field. Get it from :func:`chart_of`."""

    def __init__(self, field: FieldLike) -> None:
        self.field = field
        self.ring = quadratic_ring(_checked_discriminant(field))
        generator = field.gen()
        root = 2 * generator - generator.trace()
        root /= (QQ(root**2) / self.ring.discriminant).sqrt()
        if _is_at_smaller_root(field):
            root = -root
        self.w = (self.ring.t + root) / 2
        self._w_coordinates = self.w.list()
        radicand = ZZ(self.ring.discriminant).squarefree_part()
        self.name = f"Q(sqrt({radicand}))"
        self.latex_name = rf"\Bold{{Q}}(\sqrt{{{radicand}}})"

    def __reduce__(self) -> tuple[object, tuple[Any]]:
        return chart_of, (self.field,)

    def element(self, x: Any) -> RingElement:
        """Return the element of the field with the coordinates ``x``."""
        return x[0] + x[1] * self.w

    def coordinates(self, x: Any) -> tuple[Any, Any]:
        """Return the rational coordinates of an element of the field."""
        parent: Any = x.parent() if isinstance(x, RingElement) else None
        if (
            x is None
            or isinstance(x, (str, float, complex, list, tuple))
            or not (parent is None or parent.is_exact() or parent is SR)
        ):
            raise TypeError(f"{x!r} is not an exact element of {self.field}")
        if parent is not None and parent.characteristic() != 0:
            raise TypeError(f"{x!r} lies in {parent}, not in {self.field}")
        other = parent.fraction_field() if hasattr(parent, "number_field") else parent
        if isinstance(other, NumberFieldBase) and other not in (QQ, self.field) and x not in QQ:
            raise ValueError(f"{x} belongs to another field, {other}; map it into {self.field} first")
        try:
            constant, linear = self.field(x).list()
        except (TypeError, ValueError) as error:
            raise TypeError(f"{x!r} is not an element of {self.field}") from error
        b = linear / self._w_coordinates[1]
        return constant - b * self._w_coordinates[0], b

    def pair(self, x: Any, what: str = "the element") -> Pair:
        """Return the coordinates of an algebraic integer; ``what`` names it in an error."""
        a, b = self.coordinates(x)
        if a.denominator() != 1 or b.denominator() != 1:
            raise ValueError(f"{what} must be integral, but {x} is fractional; clear its denominator")
        return int(a), int(b)

    def cleared(self, entries: Any) -> tuple[tuple[int, ...], int]:
        """Return the coordinates of ``entries`` times their common denominator, and that denominator."""
        rationals = [c for x in entries for c in self.coordinates(x)]
        denominator = lcm([c.denominator() for c in rationals])
        return tuple(int(c * denominator) for c in rationals), int(denominator)

    def ideal(self, given: Any, what: str = "the ideal") -> Pair:
        """Return the normalised generator of a non-zero integral ideal, element, integer, or LMFDB text or list."""
        if isinstance(given, str):
            return parse_ideal(self.ring, given)
        if isinstance(given, (list, tuple)) and len(given) == 3:
            (norm, a), (least, b), second = (self.pair(x, what) for x in given)
            if a or b:
                raise ValueError(f"{given} is not an ideal in the LMFDB's form [norm, least integer, second generator]")
            return checked_ideal(self.ring, norm, least, second, given)
        if isinstance(given, (float, RealNumber)):
            raise TypeError(f"{given!r} is not an exact element of {self.field}; {NO_LEVEL_LABELS}")
        if isinstance(given, Ideal_generic):
            base = given.ring()
            if base is not ZZ and base.fraction_field() != self.field:
                raise ValueError(f"{what} is an ideal of another field, {base}; give one of {self.field}")
            if base not in (ZZ, self.field) and not base.is_maximal():
                raise ValueError(f"{what} is an ideal of a non-maximal order; give one of {self.field}")
            generators = given.gens()
        else:
            generators = (given,)
        pairs = [pair for x in generators if (pair := self.pair(x, what)) != (0, 0)]
        if not pairs:
            raise ValueError(f"{what} must be non-zero")
        return self._generated_by(tuple(pairs))

    @lru_cache(maxsize=4096)  # noqa: B019  (charts live as long as the process)
    def _generated_by(self, pairs: tuple[Pair, ...]) -> Pair:
        generator = self.ring.normalise(pairs[0])
        for pair in pairs[1:]:
            generator = self.ring.gcd(generator, pair)
        return generator

    def sage_ideal(self, generator: Pair) -> NumberFieldIdeal:
        """Return the Sage ideal with this generator."""
        return self.field.ideal(self.element(generator))

    def ideal_name(self, generator: Pair) -> str:
        """Return a short name such as ``(2*a + 5)``."""
        return f"({self.element(generator)})"

    def sage_vector(self, v: Vector) -> FreeModuleElement:
        """Return ``v`` as an immutable Sage vector."""
        result = vector(self.field, [self.element(v[:2]), self.element(v[2:])])
        result.set_immutable()
        return result

    def sage_matrix(self, m: Mat) -> Matrix:
        """Return ``m`` as an immutable Sage matrix."""
        result = matrix(self.field, 2, 2, [self.element(m[i : i + 2]) for i in range(0, 8, 2)])
        result.set_immutable()
        return result

    def columns(self, given: Any) -> list[Any]:
        """Return the vectors in a list, or the columns of a matrix."""
        try:
            return given.columns() if hasattr(given, "columns") else list(given)
        except TypeError:
            raise TypeError(f"expected a list of vectors or a matrix with two rows, not {given!r}") from None

    def ray(self, v: Any) -> Vector:
        """Return the shortest integral vector `u` such that `L(u)` is on the ray of `L(v)`."""
        if not hasattr(v, "__len__") or len(v) != 2:
            raise TypeError(f"expected a vector with two coordinates, not {v!r}")
        cleared, _ = self.cleared(v)
        if not any(cleared):
            raise ValueError("the zero vector spans no ray; every vector must be non-zero")
        return self.ring.ray(cleared)

    def matrix_entries(self, m: Any) -> list[Any]:
        """Return the four entries of a 2 by 2 matrix, a matrix group element or a list of two rows."""
        try:
            rows = [list(row) for row in (m.matrix() if hasattr(m, "matrix") else m)]
        except TypeError:
            rows = []
        if [len(row) for row in rows] != [2, 2]:
            raise TypeError(f"expected a 2 by 2 matrix over {self.field}, not {m!r}")
        return rows[0] + rows[1]


def _enclosure(x: Any, intervals: Any) -> RingElement:
    """Return an interval round ``x``, following the embeddings of number fields into one another."""
    parent = x.parent()
    if isinstance(parent, NumberFieldBase) and parent is not QQ and parent.coerce_embedding() is not None:
        return intervals(x.polynomial()(_enclosure(parent.gen_embedding(), intervals)))
    return intervals(x)


def _is_at_smaller_root(field: FieldLike) -> bool:
    """Return whether the field has an embedding that sends its generator to the smaller real root."""
    if field.coerce_embedding() is None:
        return False
    middle, bits = field.gen().trace() / 2, 64
    while bits <= MAX_PLACE_BITS:
        try:
            offset = _enclosure(field.gen(), ComplexIntervalField(bits)).real() - middle
        except (TypeError, ValueError):
            return False  # an embedding into a p-adic field names no real place
        if not offset.contains_zero():
            return bool(offset < 0)
        bits *= 2
    raise ValueError(
        f"the embedding of {field} does not tell its two real places apart; give the root as an element of AA"
    )


def _checked_discriminant(field: FieldLike) -> int:
    if not field.is_absolute() or field.degree() != 2 or field.polynomial().discriminant() < 0:
        raise ValueError(f"{field} is not a real quadratic field; give one such as QuadraticField(5)")
    # Only small primes are tried, so that a long polynomial is refused without being factored.
    own = field.polynomial().discriminant()
    factors = (own.numerator() * own.denominator()).factor(limit=MAX_DISCRIMINANT + 1)
    radicand = prod((p for p, e in factors if e % 2 and not p.is_square()), ZZ(1))
    discriminant = radicand if radicand % 4 == 1 else 4 * radicand
    if discriminant < 10**8 and (class_number := fundamental_discriminant(radicand).class_number()) > 1:
        raise ValueError(f"{field} has class number {class_number}; only class number 1 is supported")
    if discriminant > MAX_DISCRIMINANT:
        raise ValueError(
            f"the discriminant of {field} is above the limit of {MAX_DISCRIMINANT}: its fan would be too large"
        )
    return int(discriminant)


_cached_chart = cache(Chart)


def standard_field(discriminant: int) -> NumberField:
    """Return the field generated by `w`. This is also the LMFDB's model of it."""
    return NumberField(QQ["x"]([-(discriminant // 4), -(discriminant % 2), 1]), "w")


@interruptible
def chart_of(field: FieldLike) -> Chart:
    """Return the chart of a real quadratic field of class number 1, or of its LMFDB label; or say why it is none."""
    if isinstance(field, str):
        field = standard_field(parse_field_label(field))
    if not isinstance(field, NumberFieldBase):
        raise TypeError(f"{field!r} is not a real quadratic field; give one such as QuadraticField(5)")
    return _cached_chart(field)


def first_place_value(ring: QuadraticRing) -> RingElement:
    """Return `w` as an algebraic real number."""
    return (ring.t + AA(ring.discriminant).sqrt()) / 2
