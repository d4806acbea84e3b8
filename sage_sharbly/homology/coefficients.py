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
    sage: from sage_sharbly.homology.coefficients import Coefficients
    sage: V = Coefficients(chart_of(QuadraticField(5)), (4, 4), None, QQ)
    sage: V.rank, V.action((2, 0, 0, 0, 0, 0, 2, 0)) == 16
    (9, True)
"""

from __future__ import annotations

from functools import cached_property, lru_cache
from math import lcm
from typing import Any
from weakref import WeakValueDictionary

import numpy
from sage.all import AA, GF, QQ, ZZ, QQbar, euler_phi, identity_matrix, matrix
from sage.rings.qqbar import number_field_elements_from_algebraics

from ..arithmetic.characters import root_of_unity
from ..arithmetic.cosets import Array
from ..arithmetic.field import Chart
from ..arithmetic.ring import ONE, Mat, Pair, QuadraticRing
from .scalars import Scalars

Weight = tuple[int, int]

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
        raise ValueError(f"weight {weight} has mixed parity, so units cannot act trivially; both must be even or both odd")
    _check_rank((first - 1) * (second - 1))
    return first, second


def _check_rank(rank: int) -> None:
    if rank > MAX_RANK:
        raise ValueError(f"the weight and character give coefficients of rank {rank}, above the limit of {MAX_RANK}")


def first_place_value(ring: QuadraticRing) -> Any:
    """Return `w` as an algebraic real number."""
    return (ring.t + AA(ring.discriminant).sqrt()) / 2


@lru_cache(maxsize=None)
def _least_field(chart: Chart, needs_w: bool, order: int) -> tuple[Any, Any, Any]:
    """Return the least field of characteristic 0 with `w`, if needed, and a root of unity; and those two."""
    zeta = root_of_unity(order)
    if not needs_w:
        return zeta.parent(), None, zeta
    if order <= 2:
        return chart.field, chart.w, chart.field(zeta)
    field, (w, zeta), _ = number_field_elements_from_algebraics([first_place_value(chart.ring), QQbar(zeta)], minimal=True)
    return field, w, zeta


def _image_in(field: Any, x: Any, what: str) -> Any:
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

    def __init__(self, chart: Chart, weight: Weight, character: Any, base_ring: Any) -> None:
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
        self._w_matrix = None if w is None else self.scalars.multiplication(w)
        #: Signs and character values are powers of one root of unity, of this even order.
        self.turn_order = lcm(2, order)
        self.turn = zeta if order % 2 == 0 else -(zeta ** ((order + 1) // 2))
        self.action = lru_cache(maxsize=min(1 << 14, ACTION_ENTRIES // int(self.rank) ** 2))(self._action)

    @cached_property
    def admits_forms(self) -> bool:
        """Whether the character's signs match the weight."""
        return self.character is None or self.character.signs() == ((-1) ** self.weight[0],) * 2

    def scalar_action(self, x: Any) -> Any:
        """Return the matrix of multiplication by an element of the order of scalars."""
        return identity_matrix(self.scalars.prime_ring, self.dimension).tensor_product(self.scalars.multiplication(x), False)

    @cached_property
    def turns(self) -> list[Any]:
        """The matrices of the powers of the root of unity."""
        return [self.scalar_action(self.turn**i) for i in range(self.turn_order)]

    def power_at(self, x: Pair) -> int:
        r"""Return the power of the root of unity by which the coset `x \cdot row` differs from the row's."""
        half_turns = self.weight[0] % 2 if self.ring.norm(x) < 0 else 0
        power = self.character._power(x) * self.turn_order // self.character._order
        return (power + half_turns * self.turn_order // 2) % self.turn_order

    def _action(self, m: Mat) -> Any:
        """Return the matrix by which ``m`` acts, the character aside."""
        ring, prime_ring, top = self.ring, self.scalars.prime_ring, max(self.weight)
        first, second = (_symmetric_power(ring, m, k - 2, ring.power(ring.det(m), (top - k) // 2)) for k in self.weight)
        first = tuple(part[:, None, :, None] for part in first)
        second = tuple(part[None, :, None, :] for part in ring.conjugate(second))
        product = ring.mul(first, second)
        if self.is_parallel:
            parts = [(_on_hermitian_matrices(ring, product), None)]
        else:
            parts = [(product[0], None), (product[1], self._w_matrix)]
        result = 0
        for entries, scalar in parts:
            part = matrix(prime_ring, self.dimension, self.dimension, entries.ravel().tolist())
            if scalar is not None or self.scalars.degree > 1:
                scalar = identity_matrix(prime_ring, self.scalars.degree) if scalar is None else scalar
                part = part.tensor_product(scalar, False)
            result = part + result
        return result


_modules: WeakValueDictionary[Any, Coefficients] = WeakValueDictionary()


def coefficient_module(chart: Chart, weight: Weight, character: Any, base_ring: Any) -> Coefficients:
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


def _symmetric_power(ring: QuadraticRing, m: Mat, degree: int, factor: Pair = ONE) -> Any:
    """Return both coordinates of the matrix whose row `i` is ``factor`` times `(aX + bY)^{n-i} (cX + dY)^i`."""
    rows = tuple(numpy.zeros((degree + 1, degree + 1), dtype=object) for _ in range(2))
    rows[0][:, 0], rows[1][:, 0] = factor
    entries = numpy.array(m, dtype=object).reshape(2, 4)
    for step in range(degree):
        linear = entries[(numpy.arange(degree + 1) > step).astype(int)]
        with_x, with_y = (ring.mul(rows, (linear[:, i, None], linear[:, i + 1, None])) for i in (0, 2))
        for part, shifted in zip(with_x, with_y):
            part[:, 1:] += shifted[:, :-1]
        rows = with_x
    return rows


def _on_hermitian_matrices(ring: QuadraticRing, action: Any) -> Array:
    r"""
    Restrict ``action[i, j, k, l]`` to the `X` with `X_{ji} = \bar X_{ij}`.

    The coordinates of `X` are `X_{ii}`, and `a` at `(i, j)` and `b` at `(j, i)` where `X_{ij} = a + bw`, `i < j`.
    """
    flipped = tuple(part.transpose(1, 0, 2, 3) for part in action)
    i, j = numpy.indices(action[0].shape[:2])
    with_w, with_conjugate = ring.mul(flipped, (0, 1)), ring.mul(action, ring.conjugate((0, 1)))
    images = [
        numpy.where((i < j)[..., None, None], own + other, numpy.where((i > j)[..., None, None], first + second, own))
        for own, other, first, second in zip(action, flipped, with_w, with_conjugate)
    ]
    return numpy.where(i <= j, images[0], images[1].transpose(0, 1, 3, 2))
