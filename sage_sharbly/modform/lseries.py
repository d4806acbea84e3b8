r"""
L-series of newforms, in ball arithmetic

Let `m = |k_1 - k_2|/2`, `Q = 4\pi^2/\sqrt{N}` and `\gamma(s) = \Gamma(s)\Gamma(s - m)`, which is the Mellin
transform of `\phi(y) = 2 y^{-m/2} K_m(2\sqrt{y})`. With `\theta(t) = \sum c_n \phi(Qnt)` and
`I(s) = \int_1^\infty \theta(t) t^{s-1} dt`, we have `Q^{-s}\gamma(s)L(s) = I(s) + \epsilon \bar I(k_0 - s)`.
The series of `\phi` is integrated term by term, and Ramanujan's bound covers the coefficients left out.
"""

from __future__ import annotations

from bisect import bisect_left
from collections.abc import Callable
from itertools import count
from typing import TYPE_CHECKING, Any

from sage.all import (
    QQ,
    ZZ,
    ComplexBallField,
    ComplexField,
    Integer,
    Rational,
    RealBallField,
    RealField,
    factorial,
    latex,
)
from sage.rings.ring import Ring
from sage.structure.element import RingElement
from sage.structure.sage_object import SageObject

from ..support.interrupts import interruptible
from ..support.saving import restores, saved_as
from .embeddings import chosen_embedding

if TYPE_CHECKING:
    from .newform import Newform


MIN_PRECISION = 10
MAX_PRECISION = 10_000
MAX_ORDER = 100
MAX_COEFFICIENTS = 100_000
MAX_POINT = 1000
#: The limit on the working bits that a point near an integer may add.
MAX_SPARE_BITS = 100_000
#: A value that is not good after this many rounds, each with more coefficients and bits, is refused.
MAX_ROUNDS = 10
#: The functional equation is tested on the theta function at this point and its inverse.
TEST_POINT = QQ((7, 6))
#: An unknown sign is solved for at another point, or the test would prove nothing.
SIGN_POINT = QQ((11, 10))
#: Bounds on errors need few bits.
BOUNDS = RealBallField(64)


def _ball(s: RingElement, bits: int) -> RingElement:
    balls = ComplexBallField(bits)
    try:
        return balls(s)
    except (TypeError, ValueError):
        return balls(ComplexField(bits)(s))


def _size(x: RingElement) -> RingElement:
    """Return an exact ball that is no less than the absolute value."""
    return BOUNDS(x.above_abs()).above_abs()


def _bits(ratio: RingElement) -> int:
    """Return about the binary logarithm of a positive ball, or 0 if that is negative."""
    return int((ratio + 1).log(2).upper()) + 1


def _gamma_factor(s: RingElement, shift: int, length: int) -> tuple[Any, int]:
    r"""Return the series `u` and the order `v` with `\gamma(s + x) = x^{-v} u(x)`."""
    ring = s.parent()["x"]
    unit, poles = ring.one(), 0
    for z in (s, s - shift):
        steps = max(0, 2 - int(z.real().mid().floor()))
        far, divisor = z + steps, ring.one()
        logarithm = [0, far.psi(), *((-1) ** j * s.parent()(j).zeta(far) / j for j in range(2, length))]
        for j in range(steps):
            if (z + j).is_zero():
                poles += 1
            else:
                divisor = divisor._mul_trunc_(ring([z + j, 1]), length)
        gamma = far.gamma() * ring(logarithm)._exp_series(length)
        unit = unit._mul_trunc_(gamma, length)._mul_trunc_(divisor.inverse_series_trunc(length), length)
    return unit, poles


class _Theta:
    r"""
    The first terms of the theta function, as `\sum_e t^e (P_e + R_e \log t)`.

    The series is cut for `t \le 2` and for integrals at points with real part above ``-reach``.
    """

    def __init__(self, coefficients: list[Any], scale: RingElement, shift: int, reach: int) -> None:
        self.shift, self.balls = shift, scale.parent()
        self.terms = [(a, scale * n, (scale * n).log()) for n, a in enumerate(coefficients, 1) if not a.is_zero()]
        self.moments: list[tuple[Any, Any, Any]] = []
        powers = [a / y**shift for a, y, _ in self.terms]
        largest = 2 * _size(scale) * len(coefficients)
        mass = sum(_size(a) * (_size(log) + 2) for a, _, log in self.terms)
        for e in map(ZZ, count(-shift)):
            j = e + shift
            total = sum(powers)
            if e < 0:
                self.moments.append((e, total * (-1) ** j * factorial(-e - 1) / factorial(j), self.balls.zero()))
            else:
                weight = self.balls((-1) ** shift) / (factorial(e) * factorial(j))
                # Past this term, each is at most half the one before.
                self.rest = 2 * mass * largest**e * _size(weight) * (2 * j + 2)
                if e > reach + 2 and e * j > 4 * largest and self.rest < BOUNDS(2) ** -self.balls.precision():
                    break
                logs = sum(power * log for power, (_, _, log) in zip(powers, self.terms))
                digammas = self.balls(e + 1).psi() + self.balls(j + 1).psi()
                self.moments.append((e, weight * (digammas * total - logs), -weight * total))
            powers = [power * y for power, (_, y, _) in zip(powers, self.terms)]

    def __call__(self, t: Any) -> RingElement:
        log = self.balls(t).log()
        return self.balls.sum((p + r * log) * t**e for e, p, r in self.moments).add_error(self.rest)

    def integral(self, s: RingElement, length: int) -> list[Any]:
        """Return the first Taylor coefficients of `I` at a point. Poles cancel, so they are left out."""
        unit, poles = _gamma_factor(s, self.shift, length + 2)
        powers, dirichlet = [a * (-s * log).exp() for a, _, log in self.terms], []
        for i in range(1, length + poles + 1):
            dirichlet.append(sum(powers))
            powers = [-power * log / i for power, (_, _, log) in zip(powers, self.terms)]
        whole = unit * unit.parent()(dirichlet)
        result = [whole[i + poles] for i in range(length)]
        for e, p, r in self.moments:
            if not (s + e).is_zero():
                power = inverse = ~(s + e)
                for i in range(length):
                    result[i] -= power * (p - (i + 1) * r * inverse)
                    power *= -inverse
        return [x.add_error(self.rest) for x in result]


@interruptible
class NewformLSeries(SageObject):
    r"""
    The L-series of a newform. Get it from ``f.lseries()``, and call it to get values.

    With `k_0 = \max k_i` and the conductor `N = D^2 N(n)`, the function
    `\Lambda(s) = N^{s/2} L(s) \prod_i \Gamma_{\CC}(s - (k_0 - k_i)/2)` satisfies
    `\Lambda(s) = \epsilon \bar\Lambda(k_0 - s)`. Eigenvalues are computed as they become necessary.

    A value, derivative or sign has a relative error below `2^{1-prec}`, or a :class:`ValueError` is raised.
    On the critical line alone, a value below `2^{-prec}` may be returned as 0.

    EXAMPLES::

        sage: from sage_sharbly import HilbertCuspForms
        sage: F.<w> = NumberField(x^2 - x - 1)
        sage: L = HilbertCuspForms(F, 5*w - 2).newforms()[0].lseries(prec=20); L
        L-series of Newform a of degree 1 and weight (2, 2) for Gamma0(5*w - 2) over Q(sqrt(5))
        sage: L(2)
        0.78173
    """

    def __init__(self, form: Newform, embedding: int, prec: int) -> None:
        if prec not in ZZ or not MIN_PRECISION <= prec <= MAX_PRECISION:
            raise ValueError(
                f"prec must be an integer of at least {MIN_PRECISION} and at most {MAX_PRECISION} bits, not {prec!r}"
            )
        self._form, self._parameters, self._prec = form, form._parameters, int(prec)
        self._embed = chosen_embedding(form, embedding, self._prec)
        self._key = form, int(embedding), self._prec
        self._weight = int(max(self._parameters.weight))
        self._shift = (self._weight - int(min(self._parameters.weight))) // 2
        self._is_self_dual = self._parameters.has_trivial_character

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

    def _scale(self, balls: Ring) -> RingElement:
        return 4 * balls.pi() ** 2 / balls(self.conductor()).sqrt()

    def _tail(self, terms: int, t: Rational, least: RingElement) -> tuple[Any, Any]:
        r"""Return a good `c` of at least ``least``, and a bound on `\gamma(c) \sum_{n > terms} |c_n| (Qnt)^{-c}`."""
        y, half = self._scale(BOUNDS) * terms * t, BOUNDS(self._shift) / 2
        c = BOUNDS(max((half + (half**2 + y).sqrt() + 1).mid(), BOUNDS(least).upper(), self._weight / 2 + 3))
        # |c_n| <= d_4(n) n^((k - 1)/2), and the sum of d_4(n) up to x is at most x (log(x) + 3)^3 / 6.
        growth, log = BOUNDS(self._weight - 1) / 2, BOUNDS(terms).log() + 3
        divisors = terms * log**3 / 6 * (c - growth) / (c - growth - 1 - 3 / log)
        return c, c.gamma() * (c - self._shift).gamma() * y**-c * BOUNDS(terms) ** growth * divisors

    def _terms_for(self, error: Callable[[int], Any], tolerance: RingElement) -> int:
        if not error(MAX_COEFFICIENTS) < tolerance:
            raise ValueError(
                f"this needs more coefficients than the limit of {MAX_COEFFICIENTS}; "
                "lower prec, or take a point nearer the real axis"
            )
        return bisect_left(range(MAX_COEFFICIENTS), True, 1, key=lambda terms: bool(error(terms) < tolerance))

    def _theta(self, terms: int, bits: int, reach: int = 0) -> _Theta:
        # The series of the kernel has terms as large as its sum is small.
        bits += 64 + 6 * int((2 * self._scale(BOUNDS) * terms).sqrt().upper())
        balls = ComplexBallField(bits)
        coefficients = [balls(self._embed._enclose(a, bits)) for a in self.dirichlet_coefficients(terms)]
        return _Theta(coefficients, self._scale(balls), self._shift, reach)

    def _refined(
        self, enclose: Callable[[Any, int], Any], size: RingElement, prec: int, may_vanish: bool = False
    ) -> RingElement:
        """Return a ball with this many good bits. ``enclose`` takes an absolute tolerance and working bits."""
        unit = BOUNDS(2) ** (-prec - 2)
        tolerance = size * unit / 8
        for attempt in range(MAX_ROUNDS):
            value = enclose(tolerance, prec + _bits(size * unit / tolerance) + (16 << attempt))
            radius, least = _size(value - value.squash()), BOUNDS(value.below_abs()).below_abs()
            if radius <= unit * least:
                return value
            if may_vanish and value.contains_zero() and radius < unit:
                return value.parent().zero()
            if least > 0:
                tolerance = min(tolerance / 2, least * unit / 4, key=lambda x: x.mid())
            else:
                tolerance /= 2 ** (8 << attempt)
        raise ValueError(f"the value cannot be found to {prec} bits; the point may be a zero, or too near one")

    def _theta_ratio(self, t: Rational, prec: int) -> RingElement:
        r"""Return `\theta(1/t) / (t^k \bar\theta(t))`, which the functional equation says is the sign."""

        def error(terms: int, point: Rational = 1 / t) -> RingElement:
            c, bound = self._tail(terms, point, 0)
            return c * bound  # the kernel decreases, so it is at most c gamma(c) y^-c

        # A guess at the size of theta, which the rounds correct.
        c = BOUNDS(self._weight) / 2
        size = c.gamma() * (c - self._shift).gamma() * self._scale(BOUNDS) ** -c / 4

        def enclose(tolerance: RingElement, bits: int) -> RingElement:
            terms = self._terms_for(error, tolerance * size)
            theta = self._theta(terms, bits)
            inner, outer = (theta(point).add_error(error(terms, point)) for point in (1 / t, t))
            return inner / (t**self._weight * outer.conjugate())

        return self._refined(enclose, BOUNDS.one(), prec)

    def _root_number(self, prec: int) -> RingElement:
        return self.sign() if self._is_self_dual else self._theta_ratio(SIGN_POINT, prec)

    def _inverse_factor(self, s: RingElement, order: int) -> list[Any]:
        """Return the numbers by which the Taylor coefficients of the completed function enter a derivative of `L`."""
        unit, poles = _gamma_factor(s, self._shift, order + 1)
        power = unit.parent()([s, 1]) * self._scale(s.parent()).log()
        series = (power._exp_series(order + 1) * unit.inverse_series_trunc(order + 1)).shift(poles)
        return [series[order - i] * factorial(order) for i in range(order + 1)]

    def _closeness_to_a_pole(self, s: Integer) -> int:
        """Return the bits that cancel for each order of a pole of the integrals near the point."""
        nearest, bits = _ball(s, 64).real().mid().round(), 64
        if self._shift < nearest < self._weight - self._shift:
            return 0
        while (gap := _ball(s, bits) - nearest).contains_zero():
            if gap.is_zero():
                return 0
            if (bits := 2 * bits) > MAX_SPARE_BITS:
                return bits
        return _bits(_size(~gap))

    def _derivative(self, s: Integer, order: int) -> RingElement:
        """Return a ball round a derivative."""
        spare = 8 * order + 128 + (order + 2) * self._closeness_to_a_pole(s)
        if spare > MAX_SPARE_BITS:
            raise ValueError(f"the point is too near an integer for a derivative of order {order}; take the integer")
        point = _ball(s, self._prec + spare)
        sizes = list(map(_size, self._inverse_factor(point, order)))
        if all(size.is_zero() for size in sizes):
            return point.parent().zero()  # a trivial zero
        centre = QQ((self._weight, 2))
        right = (centre + BOUNDS((point.real() - centre).above_abs())).above_abs()

        def errors(terms: int) -> list[Any]:
            # Use log(t)^i / i! <= t^d / d^i, for t >= 1.
            c, bound = self._tail(terms, 1, right + 1)
            return [bound / (c - right) ** i for i in range(order + 1)]

        def enclose(tolerance: RingElement, working: int) -> RingElement:
            terms = self._terms_for(lambda n: 2 * sum(x * y for x, y in zip(sizes, errors(n))), tolerance)
            theta = self._theta(terms, working + spare, int(right.upper()))
            z = _ball(s, theta.balls.precision())
            factors = self._inverse_factor(z, order)
            own = theta.integral(z, order + 1)
            dual = theta.integral(self._weight - z.conjugate(), order + 1)
            first, second = (
                sum(factor * x.add_error(error) for factor, x, error in zip(factors, series, errors(terms)))
                for series in (own, [(-1) ** i * x.conjugate() for i, x in enumerate(dual)])
            )
            return first + second * self._root_number(_bits(_size(second) / tolerance))

        size = BOUNDS(max(order, 3)).log() ** order  # a guess, which the rounds correct
        if point.real() < centre:
            # The functional equation gives the size on the left.
            mirror = self._weight - point
            factor = mirror.gamma() * (mirror - self._shift).gamma() * self._scale(point.parent()) ** -mirror
            size = _size(factor) * sum(sizes)
        return self._refined(enclose, size, self._prec, (point.real() - centre).contains_zero())

    def _rounded(self, value: RingElement, is_real: bool) -> RingElement:
        number = ComplexField(self._prec)(value.mid())
        return number.real() if is_real and self._is_self_dual else number

    def __call__(self, s: Any) -> RingElement:
        return self.derivative(s, 0)

    def derivative(self, s: Any, order: int = 1) -> RingElement:
        """
        Return a derivative at a complex number.

        EXAMPLES::

            sage: from sage_sharbly import HilbertCuspForms
            sage: HilbertCuspForms(QuadraticField(5), 7).newforms()[0].lseries(prec=20).derivative(1)
            0.5...
        """
        if order not in ZZ or not 0 <= order <= MAX_ORDER:
            raise ValueError(f"the order of a derivative is a non-negative integer up to {MAX_ORDER}, not {order!r}")
        # An interval or a ball stands for its midpoint: no work could make its image narrow.
        s = s.center() if hasattr(s, "center") else s.mid() if hasattr(s, "mid") else s
        point = _ball(s, 64)
        if not point.above_abs().is_finite():
            raise ValueError(f"the point must be a finite complex number, not {s!r}")
        if abs(point) > MAX_POINT:
            raise ValueError(f"a point of absolute value above {MAX_POINT} needs too many coefficients")
        if point.imag().contains_zero() and s in ZZ:
            s, point = ZZ(s), point.real()
        return self._rounded(self._derivative(s, int(order)), point.imag().is_zero())

    def conductor(self) -> Integer:
        """
        Return the conductor: the square of the discriminant times the norm of the level.

        EXAMPLES::

            sage: from sage_sharbly import HilbertCuspForms
            sage: HilbertCuspForms(QuadraticField(5), 7).newforms()[0].lseries().conductor()
            1225
        """
        ring = self._parameters.ring
        return ZZ(ring.discriminant**2 * ring.ideal_norm(self._parameters.level))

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
            norm = self._parameters.ring.ideal_norm(p)
            determinant = form._determinant(p) if norm * norm <= count else 0
            for m in range(norm, count + 1, norm):
                series[m] += a * series[m // norm] - (
                    0 if m % (norm * norm) else determinant * series[m // norm // norm]
                )
        return series[1:]

    def sign(self) -> Integer:
        r"""
        Return the sign `\epsilon` of the functional equation.

        For trivial character it is exact: `(-1)^{(k_1 + k_2)/2}` times the Atkin-Lehner sign.
        Otherwise it is a complex number of absolute value 1, which is solved for in the functional equation.

        EXAMPLES::

            sage: from sage_sharbly import HilbertCuspForms
            sage: HilbertCuspForms(QuadraticField(5), 7).newforms()[0].lseries().sign()
            1
        """
        if self._is_self_dual:
            return (-1) ** (sum(self._parameters.weight) // 2) * self._form.atkin_lehner_eigenvalue()
        return self._rounded(self._root_number(self._prec), False)

    def analytic_rank(self) -> Integer:
        """
        Return the apparent order of vanishing at the centre.

        A derivative counts as zero if an error below `2^{-prec}` cannot tell it from 0. So the result is an
        upper bound, and that it is sharp is numerical evidence and no proof.

        EXAMPLES::

            sage: from sage_sharbly import HilbertCuspForms
            sage: HilbertCuspForms(QuadraticField(5), 7).newforms()[0].lseries(prec=20).analytic_rank()
            0
        """
        start, step = (int(self.sign() < 0), 2) if self._is_self_dual else (0, 1)
        orders = (r for r in count(start, step) if self.derivative(ZZ(self._weight) / 2, r))
        return ZZ(next(orders))

    def check_functional_equation(self) -> RingElement:
        """
        Return a bound on the relative error in the functional equation, which should be below `2^{-prec}`.

        A wrong eigenvalue at a small prime, or a wrong sign, makes it large.

        EXAMPLES::

            sage: from sage_sharbly import HilbertCuspForms
            sage: L = HilbertCuspForms(QuadraticField(5), 7).newforms()[0].lseries(prec=20)
            sage: L.check_functional_equation() < 2^-20
            True
        """
        error = self._theta_ratio(TEST_POINT, self._prec + 1) - self._root_number(self._prec + 1)
        return RealField(self._prec)(_size(error).upper())


restores("lseries")(NewformLSeries)
