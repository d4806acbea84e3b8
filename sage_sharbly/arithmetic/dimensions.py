r"""
Dimensions of spaces of cusp forms over a real quadratic field, by the trace formula and without the fan

By Jacquet-Langlands the cusp forms are those on the totally definite quaternion
algebra that is split at every prime. Eichler's formula counts these: a volume
term, and a term for each elliptic element `u` and each order that contains it.
The level enters through the fixed points of `u` on `P^1(O/n)`, which are counted
prime by prime. This module works with Sage's own ideals.

EXAMPLES::

    sage: from sage_sharbly.arithmetic.dimensions import zeta_at_minus_one
    sage: zeta_at_minus_one(5), zeta_at_minus_one(12)
    (1/30, 1/6)
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator
from functools import cache
from itertools import chain, product
from typing import TYPE_CHECKING, Any, NamedTuple

from sage.all import QQ, ZZ, DirichletGroup, Integer, QQbar, Rational, matrix, pari, prod, sigma
from sage.modular.dims import dimension_cusp_forms
from sage.rings.number_field.number_field_ideal import NumberFieldIdeal
from sage.structure.element import RingElement

from .eisenstein_series import square_root_count
from .field import Chart, first_place_value
from .ideals import Ideal

if TYPE_CHECKING:
    from .characters import RayClassCharacter


#: The formula factors the level, so a longer norm is refused.
MAX_FORMULA_NORM = 10**40


class EllipticTerm(NamedTuple):
    """A root `u` of `x^2 - trace x + norm`, and what the formula needs of the CM field `K = F(u)`."""

    trace: Any
    norm: Any
    #: The class number of `K` over the index of the units of `F` in those of `K`.
    mass: Any
    #: The discriminant of `K/F`, and the conductor of the order of `u`.
    discriminant: Any
    conductor: Any

    def value_at(self, x: RingElement) -> RingElement:
        """Return the value of the polynomial."""
        return x * x - self.trace * x + self.norm

    def splitting(self, p: NumberFieldIdeal) -> int:
        """Return 1, -1 or 0 as a prime is split, inert or ramified in `K`."""
        if self.discriminant.valuation(p):
            return 0
        radicand = self.trace**2 - 4 * self.norm
        return 1 if p.number_field().pari_nf().nfislocalpower(p.pari_prime(), radicand, 2) else -1


def zeta_at_minus_one(discriminant: int) -> Rational:
    """Return the Dedekind zeta function at -1, by Siegel's formula."""
    bound = ZZ(discriminant).isqrt()
    return (
        QQ(sum(sigma((discriminant - b * b) // 4) for b in range(-bound, bound + 1) if (b - discriminant) % 2 == 0))
        / 60
    )


def _is_totally_positive(x: RingElement) -> bool:
    return x.norm() > 0 and x.trace() > 0


def _elliptic_polynomials(chart: Chart, ideal: Ideal) -> Iterator[tuple[Any, Any]]:
    """Yield a trace in the ideal and a norm that generates its square, totally positive and up to squares of units."""
    if any((ideal**2).class_log):
        return
    basis, generator = list(map(chart.element, ideal.basis)), chart.element((ideal**2).generator)
    norms = (sign * unit * generator for unit in (1, chart.element(chart.ring.units[0])) for sign in (1, -1))
    for norm in filter(_is_totally_positive, norms):
        # Tr(trace^2 / norm) is below 8 and has minimum 2 at least, so a reduced basis needs no larger factor than 2.
        change = matrix(ZZ, [[(x * y / norm).trace() for x in basis] for y in basis]).LLL_gram()
        first, second = (a * basis[0] + b * basis[1] for a, b in change.columns())
        traces = (a * first + b * second for a, b in product(range(-3, 4), repeat=2))
        yield from ((trace, norm) for trace in traces if _is_totally_positive(4 * norm - trace**2))


@cache
def elliptic_terms(chart: Chart, ideal: Ideal) -> list[EllipticTerm]:
    """Return the elliptic terms at level 1 whose `u` is locally a unit times a generator of the ideal."""
    field, polynomials = chart.field, list(_elliptic_polynomials(chart, chart.ring.whole))
    terms = []
    for trace, norm in _elliptic_polynomials(chart, ideal):
        radicand = trace**2 - 4 * norm
        # Each unit of the CM field, up to those of the base, is a root of one polynomial.
        unit_index = 1 + sum(((t * t - 4 * n) / radicand).is_square() for t, n in polynomials)
        relative = pari("x^2") - pari(radicand)
        cm_field = field.pari_nf().rnfequation(relative).polredbest().bnfinit(1)
        if cm_field.bnfcertify() != 1:
            raise ArithmeticError("PARI could not certify a class number")
        discriminant = field.ideal(field.pari_nf().idealhnf(field.pari_nf().rnfdisc(relative)[0]))
        conductor = prod((p ** (e // 2) for p, e in (radicand / norm / discriminant).factor()), field.ideal(1))
        terms.append(EllipticTerm(trace, norm, QQ(cm_field.bnf_get_no()) / unit_index, discriminant, conductor))
    return terms


def _roots(term: EllipticTerm, p: NumberFieldIdeal, precision: int, exponent: int) -> set[Any]:
    """Return the residues modulo `p^{exponent}` of the roots modulo `p^{precision}` of the term's polynomial."""
    field = p.number_field()
    if not field.ideal(term.trace**2 - 4 * term.norm).valuation(p):
        residues = p.residue_field()
        roots = residues["x"]([term.norm, -term.trace, 1]).roots(multiplicities=False)
        found, modulus = [field(residues.lift(x)) for x in roots], p**precision
        for _ in range(int(precision - 1).bit_length()):
            found = [modulus.reduce(x - term.value_at(x) * (2 * x - term.trace).inverse_mod(modulus)) for x in found]
    else:
        # The prime divides the discriminant, so it is small.
        found, digits, uniformizer = [field(0)], list(p.residues()), field.uniformizer(p)
        for i in range(precision):
            lifts = (x + digit * uniformizer**i for x in found for digit in digits)
            found = [x for x in lifts if term.value_at(x).valuation(p) > i]
    return set(map((p**exponent).reduce, found))


def _local_factor(term: EllipticTerm, p: NumberFieldIdeal, exponent: int, character: Any) -> RingElement:
    """Sum the character over the fixed points of `u` modulo a prime power, and over the local orders."""
    q, depth, splitting = p.norm(), term.conductor.valuation(p), term.splitting(p)
    if splitting and not depth and character is None:
        return 1 + splitting if exponent else 1
    total = 0
    for v in range(depth + 1):
        # In this order u is a scalar modulo p^v.
        roots = _roots(term, p, max(exponent, v) + v, max(exponent, v)) if exponent else [1]
        count = q**v if exponent > v else (q + 1) * q ** (exponent - 1) if exponent else 1
        units = (q - splitting) * q ** (depth - v - 1) if v < depth else 1
        total += units * count * sum(1 if character is None else character(x) for x in roots)
    return total


def _on_local_units(chi: RayClassCharacter, p: NumberFieldIdeal) -> Any:
    """Return the character of the units modulo a power of `p` that a primitive character gives, or ``None``."""
    modulus = chi.modulus()
    if not modulus.valuation(p):
        return None
    power = p ** modulus.valuation(p)
    idempotent = (modulus / power).element_1_mod(power)

    def value(x: RingElement) -> RingElement:
        lift = 1 + idempotent * (x - 1)
        while not _is_totally_positive(lift):
            lift += modulus.norm() * (1 + abs(lift.trace()))
        return chi(lift)

    return value


def _trace_in_weight(term: EllipticTerm, weight: tuple[int, ...]) -> RingElement:
    factors = []
    for k in weight:
        previous, value = 0, term.norm**0
        for _ in range(k - 2):
            previous, value = value, term.trace * value - term.norm * previous
        factors.append(value * term.norm ** ((max(weight) - k) // 2))
    return factors[0] * (factors[1].trace() - factors[1])


def cusp_form_dimension(chart: Chart, level: Ideal, weight: tuple[int, ...], chi: RayClassCharacter) -> Integer:
    """Return the dimension of the cusp forms with a primitive character, over a totally real field."""
    if not chi._suits(weight[0]):
        return ZZ(0)
    if level.norm > MAX_FORMULA_NORM:
        raise ValueError("the norm of the level is above the limit of 10^40, so it may be too long to factor")
    if chart.ring.degree == 1:
        characters = DirichletGroup(level.norm, chi.base_ring())
        classical = characters([chi(ZZ(g)) for g in characters.unit_gens()])
        return ZZ(dimension_cusp_forms(classical, weight[0]))
    ring, exponents = chart.ring, {chart.sage_ideal(p): e for p, e in level.factors}
    index = prod((p.norm() + 1) * p.norm() ** (e - 1) for p, e in exponents.items())
    local = {p: _on_local_units(chi, p) for p in exponents}
    # The coordinates, on 1 and w, of the dimension; w may lie in the field of the character.
    parts = [zeta_at_minus_one(chart.ring.discriminant) / 2 * index * (weight[0] - 1) * (weight[1] - 1), 0]
    for number in range(ring.class_number):
        # This is the average over the class group that picks out the character.
        good = (p for p in chain([ring.whole], ring.primes()) if p.is_coprime_to(level))
        ideal = next(p for p in good if ring.class_of(p) == number)
        share = ~chi(ideal) / (2 * ring.class_number * ideal.norm ** (max(weight) - 2))
        for term in elliptic_terms(chart, ideal):
            primes = {*exponents, *term.conductor.prime_factors()}
            fixed = prod(_local_factor(term, p, exponents.get(p, 0), local.get(p)) for p in primes)
            for i, coordinate in enumerate(chart.coordinates(_trace_in_weight(term, weight))):
                parts[i] += term.mass * share * fixed * coordinate
    if max(weight) == 2:
        parts[0] -= square_root_count(chi, is_narrow=True)  # forms that factor through the reduced norm
    return ZZ(QQbar(parts[0]) + QQbar(parts[1]) * first_place_value(chart.ring) if parts[1] else parts[0])


def new_by_divisors(
    level: Ideal, chi: RayClassCharacter | None, primes: Iterable[Ideal], cusp_forms: Callable[[Ideal], int]
) -> int:
    """Return the number of cusp forms that are new at some primes, given the number of all at each level."""
    conductor = level.ring.whole if chi is None else chi._classes.modulus
    terms = [(1, level, dimension)] if (dimension := cusp_forms(level)) else []
    for p in primes:
        last = terms
        # A newform occurs once for each divisor of the quotient of the levels, and these factors undo that.
        for factor in (-2, 1):
            # Below a level without cusp forms there are none either.
            levels = ((c, n / p) for c, n, _ in last if p.divides(n))
            last = [(c, n, size) for c, n in levels if conductor.divides(n) and (size := cusp_forms(n))]
            terms = terms + [(factor * c, n, size) for c, n, size in last]
    return sum(c * size for c, _, size in terms)


def new_form_dimension(chart: Chart, level: Ideal, weight: tuple[int, ...], chi: RayClassCharacter) -> Integer:
    """Return the dimension of the new part."""
    formula = cache(lambda n: cusp_form_dimension(chart, n, weight, chi))
    return ZZ(formula(level) and new_by_divisors(level, chi, level.primes, formula))
