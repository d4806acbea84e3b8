r"""
Coefficient modules: weights and characters

The module of weight `(k_1, k_2)` and character `\chi` is

.. MATH::

    V = \chi \otimes \bigotimes_i Sym^{k_i - 2} \otimes \det{}^{(k_0 - k_i)/2}, \qquad k_0 = \max k_i,

where a matrix acts on the right, on the first factor as it is and on the second
through its Galois conjugate. In parallel weight the tensor product is replaced by
its form over `\ZZ`, the Hermitian matrices, so that `F` is not needed.

EXAMPLES::

    sage: from sage_sharbly.arithmetic.field import chart_of
    sage: from sage_sharbly.chains.coefficients import Coefficients
    sage: V = Coefficients(chart_of(QuadraticField(5)), (4, 4), None, QQ)
    sage: V.rank, V.action((2, 0, 0, 0, 0, 0, 2, 0)) == 16
    (9, True)
"""

from __future__ import annotations

from functools import cache, cached_property, lru_cache
from math import lcm
from typing import TYPE_CHECKING, Any
from weakref import WeakValueDictionary

import numpy
from numpy import ndarray as Array
from sage.all import GF, QQ, ZZ, QQbar, Rational, euler_phi, identity_matrix, matrix, vector
from sage.rings.qqbar import number_field_elements_from_algebraics
from sage.rings.ring import Ring
from sage.structure.element import Matrix, RingElement

from ..arithmetic.characters import root_of_unity
from ..arithmetic.cosets import matrix_array
from ..arithmetic.field import Chart, first_place_value
from ..arithmetic.parameters import Weight
from ..arithmetic.ring import Mat, Pair, QuadraticRing
from ..linalg.integer_arrays import able_to_hold, height, to_array, to_matrix
from ..linalg.restriction_of_scalars import Scalars

if TYPE_CHECKING:
    from ..arithmetic.characters import RayClassCharacter


#: The limit on `(k_1 - 1)(k_2 - 1)` times the degree of the scalars.
MAX_RANK = 1000
#: The actions of recent matrices are remembered, up to this many entries in all.
ACTION_ENTRIES = 1 << 24


def checked_weight(weight: Any) -> Weight:
    """Return the weight as a pair, or say why it cannot be one."""
    pair = tuple(weight) if isinstance(weight, (tuple, list)) else (weight, weight)
    if len(pair) != 2 or any(isinstance(k, (str, float)) or k not in ZZ for k in pair):
        raise TypeError(f"the weight is an integer or a pair of integers, not {weight!r}")
    first, second = map(int, pair)
    if min(first, second) < 2:
        raise ValueError(f"weight {weight} is not cohomological: forms of weight 1 or less do not occur in homology")
    if (first - second) % 2:
        raise ValueError(
            f"weight {weight} has mixed parity, so units cannot act trivially; both must be even or both odd"
        )
    _check_rank((first - 1) * (second - 1))
    return first, second


def _check_rank(rank: int) -> None:
    if rank > MAX_RANK:
        raise ValueError(f"the weight and character give coefficients of rank {rank}, above the limit of {MAX_RANK}")


@cache
def _least_field(chart: Chart, needs_w: bool, order: int) -> tuple[Any, Any, Any]:
    """Return the least field of characteristic 0 with `w`, if needed, and a root of unity; and those two."""
    zeta = root_of_unity(order)
    if not needs_w:
        return zeta.parent(), None, zeta
    if order <= 2:
        return chart.field, chart.w, chart.field(zeta)
    field, (w, zeta), _ = number_field_elements_from_algebraics(
        [first_place_value(chart.ring), QQbar(zeta)], minimal=True
    )
    return field, w, zeta


def _image_in(field: Ring, x: RingElement, what: str) -> RingElement:
    """Return the image of `w` or of a root of unity, by a natural map or else as the least root."""
    if field.has_coerce_map_from(x.parent()):
        return field(x)
    if field.is_finite():
        if hasattr(field, "lift_map") and field.ideal().ring().fraction_field() == x.parent():
            return field(x)
        if roots := x.minpoly().change_ring(field).roots(multiplicities=False):
            return min(roots, key=lambda r: [ZZ(c) for c in r.polynomial().padded_list(field.degree())][::-1])
    raise ValueError(f"base_ring must contain {what}, a root of {x.minpoly()}; use QQ or a larger field than {field}")


class Coefficients:
    """A coefficient module, as a right module of the given ``rank`` over the prime ring."""

    def __init__(self, chart: Chart, weight: Weight, character: RayClassCharacter | None, base_ring: Ring) -> None:
        self.chart, self.ring, self.weight, self.character = chart, chart.ring, weight, character
        self.is_parallel = weight[0] == weight[1]
        order = 1 if character is None else int(character.order())
        self.dimension = (weight[0] - 1) * (weight[1] - 1)
        #: Whether the field is the least one of characteristic 0.
        self.is_least = base_ring is QQ
        if self.is_least:
            field, w, zeta = _least_field(chart, not self.is_parallel, order)
        else:
            field = base_ring
            w = None if self.is_parallel else _image_in(field, chart.w, "the field's integers in this weight")
            zeta = _image_in(field, root_of_unity(order), "the character's values")
        #: The field of definition that the user sees.
        self.field = field
        self.w, self.zeta = w, zeta
        if all(x is None or x.minpoly().degree() == 1 for x in (w, zeta)):
            field = GF(field.characteristic()) if field.is_finite() else QQ
            w, zeta = (x if x is None else field(-x.minpoly()[0]) for x in (w, zeta))
        powers = [zeta**i for i in range(int(euler_phi(order)))]
        self.scalars = Scalars.spanned_by(field, powers + ([] if w is None else [w * x for x in powers]))
        self.rank = self.dimension * self.scalars.degree
        _check_rank(self.rank)
        modulus = int(field.characteristic())
        self._scalar_arrays = [to_array(self.scalars.multiplication(x), modulus) for x in (1, w) if x is not None]
        #: Signs and character values are powers of one root of unity, of this even order.
        self.turn_order = lcm(2, order)
        self.turn = zeta if order % 2 == 0 else -(zeta ** ((order + 1) // 2))
        self.action = lru_cache(maxsize=min(1 << 14, ACTION_ENTRIES // int(self.rank) ** 2))(self._action)

    @cached_property
    def admits_forms(self) -> bool:
        """Whether the character's signs match the weight."""
        return self.character is None or self.character.signs() == ((-1) ** self.weight[0],) * 2

    def image_of(self, x: Rational) -> RingElement:
        """Return the image in ``field`` of an element of the least field."""
        if self.is_least:
            return self.field(x)
        order = 1 if self.character is None else int(self.character.order())
        least, w, zeta = _least_field(self.chart, not self.is_parallel, order)
        exponents = [(i, j) for i in range(order) for j in range(1 if w is None else 2)]
        monomials = matrix(QQ, [least(zeta**i * (w if j else 1)).list() for i, j in exponents])
        solution = monomials.solve_left(vector(least(x).list()))
        return self.field(sum(c * self.zeta**i * (self.w if j else 1) for c, (i, j) in zip(solution, exponents)))

    def scalar_action(self, x: RingElement) -> Matrix:
        """Return the matrix of multiplication by an element of the order of scalars."""
        return identity_matrix(self.scalars.prime_ring, self.dimension).tensor_product(
            self.scalars.multiplication(x), False
        )

    @cached_property
    def turns(self) -> list[Any]:
        """The matrices of the powers of the root of unity."""
        return [self.scalar_action(self.turn**i) for i in range(self.turn_order)]

    def power_at(self, x: Pair) -> int:
        r"""Return the power of the root of unity by which the coset `x \cdot row` differs from the row's."""
        half_turns = self.weight[0] % 2 if self.ring.norm(x) < 0 else 0
        power = 0 if self.character is None else self.character._power(x) * self.turn_order // self.character._order
        return (power + half_turns * self.turn_order // 2) % self.turn_order

    def _factors(self, matrices: Array) -> tuple[Any, Any]:
        """Return the actions on the two symmetric powers, each as a pair of arrays."""
        top = max(self.weight)
        first, second = (_symmetric_powers(self.ring, matrices, k - 2, (top - k) // 2) for k in self.weight)
        return first, self.ring.conjugate(second)

    def images(self, vectors: Array, matrices: Array) -> Array:
        """Return the array of ``vectors[i] * matrices[j]`` at ``[j, i]``, acting on one factor at a time."""
        ring, (first, second) = self.ring, self._factors(matrices)
        plain = numpy.moveaxis(vectors.reshape(len(vectors), self.weight[0] - 1, self.weight[1] - 1, -1), 3, 1)
        plain = able_to_hold(plain, 2 * height(plain))
        tensor = plain.copy(), numpy.zeros_like(plain)
        i, j = numpy.triu_indices(self.weight[0] - 1, 1)
        if self.is_parallel:
            tensor[1][..., i, j] = plain[..., j, i]
            tensor[0][..., j, i], tensor[1][..., j, i] = ring.conjugate((plain[..., i, j], plain[..., j, i]))
        left = _product(ring, tuple(part.transpose(0, 2, 1)[:, None, None] for part in first), tensor, True)
        result = _product(ring, left, tuple(part[:, None, None] for part in second), True)
        if self.is_parallel:
            result[0][..., j, i] = result[1][..., i, j]
        total: Array = 0
        for part, scalar in zip(result, self._scalar_arrays):
            total = (
                total
                + numpy.moveaxis(able_to_hold(part, 2 * len(scalar) * height(part) * height(scalar)), 2, 4) @ scalar
            )
        return total.reshape(len(matrices), len(vectors), self.rank)

    def actions(self, matrices: Array) -> Array:
        """Return the array of the integer matrices by which these act, the character aside."""
        ring, count = self.ring, len(matrices)
        first, second = self._factors(matrices)
        first = tuple(part[:, :, None, :, None] for part in first)
        second = tuple(part[:, None, :, None, :] for part in second)
        product = _product(ring, first, second)
        parts = [_on_hermitian_matrices(ring, product)] if self.is_parallel else product
        result: Array = 0
        for part, scalar in zip(parts, self._scalar_arrays):
            part = able_to_hold(part, 2 * height(part) * height(scalar)).reshape(
                count, self.dimension, 1, self.dimension, 1
            )
            result = result + part * scalar[:, None, :]
        return result.reshape(count, self.rank, self.rank)

    def _action(self, m: Mat) -> Matrix:
        return to_matrix(self.scalars.prime_ring, self.actions(matrix_array([m]))[0])


_modules: WeakValueDictionary[Any, Coefficients] = WeakValueDictionary()


def coefficient_module(
    chart: Chart, weight: Weight, character: RayClassCharacter | None, base_ring: Ring
) -> Coefficients:
    """Return the one module with these parameters. The character is primitive, or ``None``."""
    order = 1 if character is None else int(character.order())
    _check_rank((weight[0] - 1) * (weight[1] - 1) * int(euler_phi(order)))
    if base_ring is ZZ or base_ring is _least_field(chart, weight[0] != weight[1], order)[0]:
        base_ring = QQ
    key = chart, weight, None if character is None else (character.parent(), character._exponents), base_ring
    module = _modules.get(key)
    if module is None:
        module = _modules[key] = Coefficients(chart, weight, character, base_ring)
    return module


def _product(ring: QuadraticRing, x: Any, y: Any, as_matrices: bool = False) -> Any:
    """Multiply arrays over `O`, entry by entry or as matrices, in a type with room for a few sums of the results."""
    times, terms = (numpy.matmul, x[0].shape[-1]) if as_matrices else (numpy.multiply, 1)
    bound = 8 * terms * (ring.n + 4) * (max(map(height, x)) + 1) * (max(map(height, y)) + 1)
    (a, b), (c, d) = (tuple(able_to_hold(part, bound) for part in factor) for factor in (x, y))
    low, high = times(a, c), times(b, d)
    return low + ring.n * high, times(a + b, c + d) - low - (1 - ring.t) * high


def _symmetric_powers(ring: QuadraticRing, matrices: Array, degree: int, twist: int) -> Any:
    r"""Return both coordinates of the matrices whose row `i` is `\det^{twist} (aX + bY)^{n-i} (cX + dY)^i`."""
    entries = able_to_hold(matrices, height(matrices)).reshape(-1, 2, 2, 2)
    rows = tuple(numpy.zeros((len(matrices), degree + 1, degree + 1), dtype=numpy.int64) for _ in range(2))
    rows[0][:, :, 0] = 1

    def times(x: Any, row: Any, column: int) -> Any:
        return _product(ring, x, tuple(entries[:, row, column, part].reshape(len(matrices), -1, 1) for part in (0, 1)))

    for _ in range(twist):
        rows = tuple(ad - bc for ad, bc in zip(times(times(rows, 0, 0), 1, 1), times(times(rows, 0, 1), 1, 0)))
    for step in range(degree):
        with_x, with_y = (times(rows, (numpy.arange(degree + 1) > step).astype(int), column) for column in (0, 1))
        # No row has reached its last column yet, so rolling is a shift.
        rows = tuple(x + numpy.roll(y, 1, axis=2) for x, y in zip(with_x, with_y))
    return rows


def _on_hermitian_matrices(ring: QuadraticRing, action: Any) -> Array:
    r"""
    Restrict ``action[:, i, j, k, l]`` to the `X` with `X_{ji} = \bar X_{ij}`.

    The coordinates of `X` are `X_{ii}`, and `a` at `(i, j)` and `b` at `(j, i)` where `X_{ij} = a + bw`, `i < j`.
    """
    action = tuple(able_to_hold(part, 4 * (ring.n + 2) * max(map(height, action))) for part in action)
    i, j = numpy.triu_indices(action[0].shape[1], 1)
    upper, lower = (tuple(part[:, rows, columns] for part in action) for rows, columns in ((i, j), (j, i)))
    # w U + conj(w) L = w (U - L) + t L
    with_w = ring.mul((upper[0] - lower[0], upper[1] - lower[1]), (0, 1))
    for part, own, other, rotated in zip(action, upper, lower, with_w):
        part[:, i, j], part[:, j, i] = own + other, rotated + ring.t * other
    action[0][..., j, i] = action[1][..., i, j]
    return action[0]
