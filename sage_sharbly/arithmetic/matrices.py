r"""
Matrices over the field: the paper's normal form, and their action on a parent
"""

from __future__ import annotations

import operator
from typing import Any

from sage.categories.action import Action
from sage.groups.matrix_gps.matrix_group import MatrixGroup_base
from sage.matrix.matrix_space import MatrixSpace
from sage.structure.element import Matrix

from ..support.interrupts import interruptible
from .field import Chart, FieldLike, chart_of
from .ring import IDENTITY, Mat


@interruptible
def normal_form(M: Any, field: FieldLike = None) -> tuple[Any, Any]:
    r"""
    Return ``(M0, g)`` with `g \in GL_2(O)` and ``g*M == M0`` in normal form.

    ``M0`` is upper triangular and depends only on the coset `GL_2(O) M`. Each
    pivot is the associate of least `Tr(x^2)` that is positive at the first
    real place, and the entry above a pivot `d` is `dx` with both coordinates of
    `x` in `[-1/2, 1/2)`. The ring need not be Euclidean.

    INPUT:

    - ``M`` -- a 2 by 2 matrix over a real quadratic field of class number 1
    - ``field`` -- that field, if it is not the matrix's own

    EXAMPLES::

        sage: from sage_sharbly import normal_form
        sage: F.<a> = QuadraticField(14)
        sage: M = matrix(F, [[3, 1 + a], [2 - a, 5]])
        sage: M0, g = normal_form(M)
        sage: M0[1, 0], g*M == M0, g.det().norm().abs()
        (0, True, 1)
        sage: normal_form(matrix(F, [[15 + 4*a, a], [0, 1]]) * M)[0] == M0
        True
    """
    if field is None and not isinstance(M, Matrix):
        raise TypeError(f"expected a 2 by 2 matrix over a real quadratic field, not {M!r}")
    chart = chart_of(M.base_ring().fraction_field() if field is None else field)
    m, denominator = chart.cleared(chart.matrix_entries(M))
    columns = [column for column in (m[0:2] + m[4:6], m[2:4] + m[6:8]) if any(column)]
    kernel = chart.ring.kernel
    g = kernel.normal_form(columns[0], columns[-1])[2] if columns else IDENTITY
    return chart.sage_matrix(kernel.mul(g, m)) / denominator, chart.sage_matrix(g)


def invertible_matrix(chart: Chart, g: Matrix) -> Mat:
    """Return a positive rational multiple of an invertible matrix over the field that is integral."""
    m, _ = chart.cleared(chart.matrix_entries(g))
    if chart.ring.det(m) == (0, 0):
        raise ValueError("the matrix is singular; only invertible matrices act")
    return m


def unimodular_matrix(chart: Chart, g: Matrix) -> Mat:
    """Return the coordinates of a matrix that must lie in `GL_2(O)`."""
    m, denominator = chart.cleared(chart.matrix_entries(g))
    if denominator != 1 or chart.ring.ideal_norm(chart.ring.det(m)) != 1:
        raise ValueError("the matrix is not in GL2(O): its entries must be integral and its determinant a unit")
    return m


class _MatrixAction(Action):
    def _act_(self, g: Matrix, x: Any) -> Any:
        return x._moved_by(g)


def matrix_action(parent: Any, actor: Any, op: Any, parent_on_left: bool) -> Any:
    """Return the left action of a set of matrices through ``_moved_by``, for ``_get_action_``."""
    if op is operator.mul and not parent_on_left and isinstance(actor, (MatrixSpace, MatrixGroup_base)):
        return _MatrixAction(actor, parent, True, op)
    return None
