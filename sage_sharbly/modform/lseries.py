r"""
L-series of newforms, evaluated by PARI
"""

from __future__ import annotations

from itertools import count
from typing import Any

from sage.all import ZZ, ComplexField, RealField, latex, pari
from sage.structure.sage_object import SageObject

from ..homology.eisenstein import has_trivial_character
from ..support.saving import restores, saved_as
from .embeddings import chosen_embedding

MIN_PRECISION = 10
MAX_COEFFICIENTS = 100_000
MAX_POINT = 1000
#: PARI's results fall short of its working precision by up to this.
GUARD_BITS = 14
#: The functional equation is tested on the theta function at this point and its inverse.
TEST_POINT = ZZ(7) / 6


class NewformLSeries(SageObject):
    r"""
    The L-series of a newform. Get it from ``f.lseries()``, and call it to get values.

    With `k_0 = \max k_i` and the conductor `N = D^2 N(n)`, the function
    `\Lambda(s) = N^{s/2} L(s) \prod_i \Gamma_{\CC}(s - (k_0 - k_i)/2)` satisfies
    `\Lambda(s) = \epsilon \bar\Lambda(k_0 - s)`. Values are floating point, and eigenvalues
    are computed as they become necessary.

    EXAMPLES::

        sage: from sage_sharbly import HilbertCuspForms
        sage: F.<w> = NumberField(x^2 - x - 1)
        sage: L = HilbertCuspForms(F, 5*w - 2).newforms()[0].lseries(prec=20); L
        L-series of Newform a of degree 1 and weight (2, 2) for Gamma0(5*w - 2) over Q(sqrt(5))
        sage: L(2)
        0.78173
    """

    def __init__(self, form: Any, embedding: int, prec: int) -> None:
        if prec not in ZZ or prec < MIN_PRECISION:
            raise ValueError(f"prec must be an integer of at least {MIN_PRECISION} bits, not {prec!r}")
        self._form, self._prec = form, int(prec)
        self._bits = self._prec + GUARD_BITS
        self._embed = chosen_embedding(form, embedding, 2 * self._prec + 64)
        self._key = form, int(embedding), self._prec
        self._weight = max(form._space._weight)
        self._is_self_dual = has_trivial_character(form._space)

    def __reduce__(self) -> tuple[Any, ...]:
        return saved_as("lseries", *self._key)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, NewformLSeries) and self._key == other._key

    def __hash__(self) -> int:
        return hash(self._key)

    def _repr_(self) -> str:
        return f"L-series of {self._form}"

    def _latex_(self) -> str:
        return rf"L\left({latex(self._form)}, s\right)"

    def _data(self, coefficients: list[Any], sign: Any) -> Any:
        shifts = [j - (self._weight - k) // 2 for k in self._form._space._weight for j in (0, 1)]
        return pari(
            [coefficients, int(not self._is_self_dual), sorted(shifts), self._weight, self.conductor(), sign]
        ).lfuncreate()

    def _function(self, s: Any = None, derivatives: int = 0) -> Any:
        """Return PARI's L-function, with enough coefficients for the point, and for the functional equation."""
        centre = ZZ(self._weight) / 2
        s = centre if s is None else s
        empty = self._data([1], int(self._is_self_dual))
        needed = max(
            int(empty.lfuncost([centre, abs(s.real() - centre), abs(s.imag())], derivatives, precision=self._bits)[0]),
            *(int(empty.lfunthetacost(t, precision=self._bits)) for t in (TEST_POINT, 1 / TEST_POINT)),
        )
        if needed > MAX_COEFFICIENTS:
            raise ValueError(f"this needs {needed} coefficients, above the limit of {MAX_COEFFICIENTS}; lower prec")
        values = [self._embed(a) if a not in ZZ else ZZ(a) for a in self.dirichlet_coefficients(needed + 1)]
        if self._is_self_dual:
            return self._data([a.real() for a in values], self.sign())
        return self._data(values, 0)

    def _rounded(self, value: Any, is_real: bool) -> Any:
        number = ComplexField(self._prec)(value)
        return number.real() if is_real and self._is_self_dual else number

    def __call__(self, s: Any) -> Any:
        return self.derivative(s, 0)

    def derivative(self, s: Any, order: int = 1) -> Any:
        """
        Return a derivative at a complex number.

        EXAMPLES::

            sage: from sage_sharbly import HilbertCuspForms
            sage: HilbertCuspForms(QuadraticField(5), 7).newforms()[0].lseries(prec=20).derivative(1)
            0.5...
        """
        if order not in ZZ or order < 0:
            raise ValueError(f"the order of a derivative is a non-negative integer, not {order!r}")
        point = ComplexField(2 * self._prec + 64)(s)
        if abs(point) > MAX_POINT:
            raise ValueError(f"a point of absolute value above {MAX_POINT} needs too many coefficients")
        exact = ZZ(s) if s in ZZ else point
        value = self._function(point, order).lfun(exact, order, precision=self._bits)
        return self._rounded(value, point.is_real())

    def conductor(self) -> Any:
        """
        Return the conductor: the square of the discriminant times the norm of the level.

        EXAMPLES::

            sage: from sage_sharbly import HilbertCuspForms
            sage: HilbertCuspForms(QuadraticField(5), 7).newforms()[0].lseries().conductor()
            1225
        """
        ring = self._form._ring
        return ZZ(ring.discriminant**2 * ring.ideal_norm(self._form._space._level))

    def dirichlet_coefficients(self, count: int) -> list[Any]:
        r"""
        Return `c_1, \dots, c_{count}` with `L(s) = \sum c_m m^{-s}`, exactly, in the Hecke field.

        EXAMPLES::

            sage: from sage_sharbly import HilbertCuspForms
            sage: HilbertCuspForms(QuadraticField(5), 7).newforms()[0].lseries().dirichlet_coefficients(9)
            [1, 0, 0, 0, -4, 0, 0, 0, 5]
        """
        form = self._form
        eigenvalues = form._eigenvalues_up_to(count)
        series = [form._field(m == 1) for m in range(count + 1)]
        for p, a in eigenvalues.items():
            norm = form._ring.ideal_norm(p)
            determinant = form._determinant(p) if norm * norm <= count else 0
            for m in range(norm, count + 1, norm):
                series[m] += a * series[m // norm] - (
                    0 if m % (norm * norm) else determinant * series[m // norm // norm]
                )
        return series[1:]

    def sign(self) -> Any:
        r"""
        Return the sign `\epsilon` of the functional equation.

        For trivial character it is exact: `(-1)^{(k_1 + k_2)/2}` times the Atkin-Lehner sign.
        Otherwise it is a complex number of absolute value 1, which PARI solves for.

        EXAMPLES::

            sage: from sage_sharbly import HilbertCuspForms
            sage: HilbertCuspForms(QuadraticField(5), 7).newforms()[0].lseries().sign()
            1
        """
        if self._is_self_dual:
            return (-1) ** (sum(self._form._space._weight) // 2) * self._form.atkin_lehner_eigenvalue()
        return self._rounded(self._function().lfunrootres(precision=self._bits)[2], False)

    def analytic_rank(self) -> Any:
        """
        Return the apparent order of vanishing at the centre.

        A derivative counts as zero if it is below `2^{-prec/2}`, so this is numerical evidence and no proof.

        EXAMPLES::

            sage: from sage_sharbly import HilbertCuspForms
            sage: HilbertCuspForms(QuadraticField(5), 7).newforms()[0].lseries(prec=20).analytic_rank()
            0
        """
        start, step = (int(self.sign() < 0), 2) if self._is_self_dual else (0, 1)
        orders = (
            r for r in count(start, step) if abs(self.derivative(ZZ(self._weight) / 2, r)) > 2 ** (-self._prec / 2)
        )
        return ZZ(next(orders))

    def check_functional_equation(self) -> Any:
        """
        Return the relative error in the functional equation, which should be about `2^{-prec}` or less.

        A wrong eigenvalue at a small prime, or a wrong sign, makes it large.

        EXAMPLES::

            sage: from sage_sharbly import HilbertCuspForms
            sage: L = HilbertCuspForms(QuadraticField(5), 7).newforms()[0].lseries(prec=20)
            sage: L.check_functional_equation() < 2^-20
            True
        """
        return RealField(self._prec)(2) ** ZZ(self._function().lfuncheckfeq(TEST_POINT, precision=self._bits))


restores("lseries")(NewformLSeries)
