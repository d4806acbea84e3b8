r"""
Complex embeddings of a Hecke field, accurate however long the coordinates of an element are

EXAMPLES::

    sage: from sage_sharbly.modform.embeddings import ComplexEmbedding
    sage: K.<r> = QuadraticField(2)
    sage: ComplexEmbedding(QQbar(2).sqrt(), 20)((r - 1)^100 * (r + 1)^50 * 10^19)
    0.72647
"""

from __future__ import annotations

from typing import Any

from sage.all import QQ, ZZ, ComplexField, ComplexIntervalField, QQbar

from ..arithmetic.characters import root_of_unity
from ..arithmetic.field import first_place_value


def _enclose(x: Any, root: Any, bits: int) -> Any:
    """Return an interval round the image of ``x`` whose relative width is below `2^{-bits}`."""
    if x in QQ:
        return ComplexIntervalField(bits + 2)(QQ(x))
    working = 2 * bits
    while True:
        value = x.polynomial()(root.interval(ComplexIntervalField(working)))
        if max(value.real().absolute_diameter(), value.imag().absolute_diameter()) << bits < abs(value).lower():
            return value
        working *= 2


class ComplexEmbedding:
    """The map that sends the generator of a number field to an algebraic number, rounded to some precision."""

    def __init__(self, root: Any, prec: int) -> None:
        self.root, self._field = root, ComplexField(prec)

    def __repr__(self) -> str:
        return f"Complex embedding that sends the generator to {self._field(self.root)}"

    def __call__(self, x: Any) -> Any:
        return self._field(_enclose(x, self.root, self._field.prec() + 2).center())


def admissible_roots(form: Any) -> list[Any]:
    """Return the images of the Hecke field's generator under which the base field gets its usual embedding."""
    field, coefficients = form._field, form._space._coefficients
    if field is QQ:
        return [QQbar(1)]
    order = 1 if coefficients.character is None else int(coefficients.character.order())
    wanted = [(coefficients.zeta, root_of_unity(order)), (coefficients.w, first_place_value(form._ring))]
    # An image is a conjugate of the wanted value, and those lie further apart than the intervals are wide.
    interval = ComplexIntervalField(64)
    return [
        root
        for root in sorted(
            field.polynomial().roots(QQbar, multiplicities=False),
            key=lambda z: (interval(z).real().center(), interval(z).imag().center()),
        )
        if all(
            x is None or abs(_enclose(form._scalar(x), root, 60) - interval(QQbar(value))) << 30 < 1
            for x, value in wanted
        )
    ]


def chosen_embedding(form: Any, number: Any, prec: int) -> ComplexEmbedding:
    """Return one of a newform's complex embeddings."""
    roots = admissible_roots(form)
    if number not in ZZ or not 0 <= number < len(roots):
        raise ValueError(f"embedding must be an integer from 0 to {len(roots) - 1}, not {number!r}")
    return ComplexEmbedding(roots[number], prec)
