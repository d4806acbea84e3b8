r"""
The integers of a real quadratic field, on plain Python integers

The pair ``(a, b)`` stands for `a + bw`, where `w = \sqrt{D}/2` for an even
discriminant `D` and `w = (1 + \sqrt{D})/2` for an odd one. The class number
is 1, so an ideal is stored as its normalised generator.

Nothing here knows how the user defined the field; see
:mod:`~sage_sharbly.arithmetic.field` for that.

EXAMPLES::

    sage: from sage_sharbly.arithmetic.ring import quadratic_ring
    sage: O = quadratic_ring(5)
    sage: O.mul((0, 1), (0, 1))
    (1, 1)
    sage: [(O.ideal_norm(p), e) for p, e in O.factor((44, 0))]
    [(4, 2), (11, 1), (11, 1)]
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from functools import cache, lru_cache
from itertools import count, product
from math import gcd

from sage.all import ZZ, pari, prime_range, xgcd

from ..kernel.geometry.voronoi import Arithmetic

Pair = tuple[int, int]
#: A column vector of `O^2`: two pairs, flattened.
Vector = tuple[int, ...]
#: A 2 by 2 matrix over `O`: four pairs, row by row, flattened.
Mat = tuple[int, ...]

ONE: Pair = (1, 0)
IDENTITY: Mat = (1, 0, 0, 0, 0, 0, 1, 0)


def unsigned(v: Vector) -> Vector:
    """Return the one of ``v`` and ``-v`` whose first non-zero coordinate is positive."""
    return v if v > (0, 0, 0, 0) else negated(v)


def negated(v: tuple[int, ...]) -> tuple[int, ...]:
    """Return minus a vector or a matrix."""
    return tuple(-c for c in v)


class QuadraticRing:
    """The maximal order of one discriminant. Get it from :func:`quadratic_ring`."""

    def __init__(self, discriminant: int) -> None:
        self.discriminant = discriminant
        #: ``w^2 = t*w + n``
        self.t, self.n = discriminant % 2, discriminant // 4
        #: PARI's ``bnf`` of the minimal polynomial of `w`, in the variable ``y``.
        self.bnf = pari.Pol([1, -self.t, -self.n], "y").bnfinit(1)
        unit = pari.quadunit(discriminant)
        #: The fundamental unit that exceeds 1 at the first real place.
        self.unit: Pair = (int(unit.real()), int(unit.imag()))
        self.unit_inverse: Pair = self.divide(ONE, self.unit)
        #: Compiled operations on vectors and matrices.
        self.kernel = Arithmetic(discriminant, self.unit)
        self._primes_above: dict[int, list[Pair]] = {}

    def __reduce__(self) -> tuple[object, tuple[int]]:
        return quadratic_ring, (self.discriminant,)

    def mul(self, x: Pair, y: Pair) -> Pair:
        """Return ``x * y``."""
        top = x[1] * y[1]
        return x[0] * y[0] + self.n * top, x[0] * y[1] + x[1] * y[0] + self.t * top

    def power(self, x: Pair, exponent: int) -> Pair:
        """Return ``x`` to a non-negative power."""
        result = ONE
        for _ in range(exponent):
            result = self.mul(result, x)
        return result

    def conjugate(self, x: Pair) -> Pair:
        """Return the Galois conjugate of ``x``."""
        return x[0] + self.t * x[1], -x[1]

    def norm(self, x: Pair) -> int:
        """Return the norm of ``x``, with its sign."""
        return x[0] * (x[0] + self.t * x[1]) - self.n * x[1] * x[1]

    def det(self, m: Mat) -> Pair:
        """Return the determinant of ``m``."""
        diagonal, antidiagonal = self.mul((m[0], m[1]), (m[6], m[7])), self.mul((m[2], m[3]), (m[4], m[5]))
        return diagonal[0] - antidiagonal[0], diagonal[1] - antidiagonal[1]

    def scale(self, x: Pair, v: Vector) -> Vector:
        """Return the vector ``x * v``."""
        return self.mul(x, (v[0], v[1])) + self.mul(x, (v[2], v[3]))

    def ray(self, v: Vector) -> Vector:
        """Return the shortest integral vector whose square is a positive rational multiple of that of ``v``."""
        # The scalars with a rational square are the rationals and their multiples of sqrt(D).
        divisor = gcd(*v)
        v = tuple(c // divisor for c in v)
        other = self.scale((-self.t, 2), v)
        divisor = gcd(*other)
        return tuple(c // divisor for c in other) if divisor**2 > self.discriminant else v

    def cusp(self, v: Vector) -> tuple[int, ...]:
        """Return a name for the line through the non-zero vector ``v``."""
        pivot = (v[2], v[3]) if v[2] or v[3] else (v[0], v[1])
        rational = self.scale(self.conjugate(pivot), v)
        divisor = gcd(*rational)
        return unsigned(tuple(c // divisor for c in rational))

    def spans_plane(self, vectors: Sequence[Vector]) -> bool:
        """Return whether the non-zero vectors span `F^2`."""
        return any(self.kernel.size(vectors[0], v) for v in vectors[1:])

    def ideal_norm(self, x: Pair) -> int:
        """Return the norm of the ideal that ``x`` generates."""
        return abs(self.norm(x))

    def trace(self, x: Pair) -> int:
        """Return the trace of ``x``."""
        return 2 * x[0] + self.t * x[1]

    def signs(self, x: Pair) -> tuple[int, int]:
        r"""Return the signs of a non-zero ``x`` where `\sqrt{D} > 0` and where `\sqrt{D} < 0`."""
        if self.norm(x) > 0:
            return (1, 1) if self.trace(x) > 0 else (-1, -1)
        return (1, -1) if x[1] > 0 else (-1, 1)

    def divides(self, x: Pair, y: Pair) -> bool:
        """Return whether the non-zero ``x`` divides ``y``."""
        norm = self.norm(x)
        return all(c % norm == 0 for c in self.mul(y, self.conjugate(x)))

    def divide(self, x: Pair, y: Pair) -> Pair:
        """Return ``x / y``, which must be integral."""
        if not self.divides(y, x):
            raise ArithmeticError(f"{y} does not divide {x}")
        a, b = self.mul(x, self.conjugate(y))
        return a // self.norm(y), b // self.norm(y)

    def remainder(self, x: Pair, modulus: Pair) -> Pair:
        """Return a small representative of ``x`` that depends only on its residue."""
        norm, (a, b) = self.norm(modulus), self.mul(x, self.conjugate(modulus))
        multiple = self.mul(modulus, ((2 * a + norm) // (2 * norm), (2 * b + norm) // (2 * norm)))
        return x[0] - multiple[0], x[1] - multiple[1]

    def residues(self, modulus: Pair) -> list[Pair]:
        """Return small representatives of the residues modulo a non-zero element."""
        a, _, c = self.hermite_form(modulus)
        return [self.remainder((x, y), modulus) for y in range(c) for x in range(a)]

    def normalise(self, x: Pair) -> Pair:
        """Return the fixed generator of the ideal ``(x)``: shortest, and positive at the first place."""

        def rank(y: Pair) -> tuple[int, Pair]:
            y = y if self.signs(y)[0] > 0 else (-y[0], -y[1])
            return self.trace(self.mul(y, y)), y

        best = rank(x)
        for unit in (self.unit, self.unit_inverse):
            while (candidate := rank(self.mul(best[1], unit))) < best:
                best = candidate
        return best[1]

    def hermite_form(self, x: Pair) -> tuple[int, int, int]:
        """Return ``(a, b, c)`` with ``0 <= b < a`` such that `a` and `b + cw` are a basis of ``(x)``."""
        y = self.mul(x, (0, 1))
        c, r, s = map(int, xgcd(x[1], y[1]))
        a = self.ideal_norm(x) // c
        return a, (r * x[0] + s * y[0]) % a, c

    def ideal_key(self, x: Pair) -> tuple[int, int, int, int]:
        """Return the key that orders ideals: the norm, then the Hermite form."""
        return self.ideal_norm(x), *self.hermite_form(x)

    def gcd(self, x: Pair, y: Pair) -> Pair:
        """Return the normalised generator of the non-zero ideal ``(x, y)``."""
        return self.kernel.content(x + y)[0]

    def primes_above(self, p: int) -> list[Pair]:
        """Return the primes above the rational prime ``p``, in order."""
        if p not in self._primes_above:
            primes = map(self._generator, self.bnf.idealprimedec(p))
            self._primes_above[p] = sorted(primes, key=self.ideal_key)
        return self._primes_above[p]

    def primes_up_to(self, bound: int) -> list[Pair]:
        """Return the primes of norm at most ``bound``, in order."""
        primes = (q for p in prime_range(bound + 1) for q in self.primes_above(int(p)))
        return sorted((q for q in primes if self.ideal_norm(q) <= bound), key=self.ideal_key)

    def primes(self) -> Iterator[Pair]:
        """Yield all primes, in order."""
        done = 0
        for doubling in count(5):
            primes = self.primes_up_to(1 << doubling)
            yield from primes[done:]
            done = len(primes)

    def ideals_up_to(self, bound: int) -> list[Pair]:
        """Return the non-zero ideals of norm at most ``bound``, in order."""
        ideals = [(1, ONE)]
        for p in reversed(self.primes_up_to(bound)):
            norm = self.ideal_norm(p)
            multiples = ideals
            while multiples := [(n * norm, self.mul(x, p)) for n, x in multiples if n * norm <= bound]:
                ideals = ideals + multiples
        return sorted((self.normalise(x) for _, x in ideals), key=self.ideal_key)

    @lru_cache(maxsize=4096)  # noqa: B019  (rings live as long as the process)
    def factor(self, x: Pair) -> tuple[tuple[Pair, int], ...]:
        """Return the primes that divide the non-zero ``x``, in order, with their exponents."""
        factors = []
        for p in ZZ(self.norm(x)).prime_divisors():
            for prime in self.primes_above(int(p)):
                exponent = 0
                while self.divides(prime, x):
                    x, exponent = self.divide(x, prime), exponent + 1
                if exponent:
                    factors.append((prime, exponent))
        return tuple(sorted(factors, key=lambda factor: self.ideal_key(factor[0])))

    def divisors(self, x: Pair) -> list[Pair]:
        """Return the ideals that divide ``x``, in order."""
        powers = [[self.power(p, i) for i in range(e + 1)] for p, e in self.factor(x)]
        divisors = []
        for choice in product(*powers):
            divisor = ONE
            for power in choice:
                divisor = self.mul(divisor, power)
            divisors.append(self.normalise(divisor))
        return sorted(divisors, key=self.ideal_key)

    def to_pari(self, x: Pair) -> object:
        """Return ``x`` as a polynomial in ``y``, for use with ``bnf``."""
        return pari.Pol([x[1], x[0]], "y")

    def from_pari(self, x: object) -> Pair:
        """Return the pair of an integral element of ``bnf``, given in any of PARI's forms."""
        polynomial = self.bnf.nfbasistoalg(x).lift()
        return int(polynomial.polcoef(0, "y")), int(polynomial.polcoef(1, "y"))

    def _generator(self, ideal: object) -> Pair:
        return self.normalise(self.from_pari(self.bnf.bnfisprincipal(ideal, 3)[1]))


@cache
def quadratic_ring(discriminant: int) -> QuadraticRing:
    """Return the one ring of this fundamental discriminant, whose class number must be 1."""
    return QuadraticRing(int(discriminant))
