r"""
The Galois orbits of the newforms of a space, and their eigenvalues from the image of a single cycle

In each piece of the new part, a combination `A` of operators has distinct eigenvalues. So each irreducible factor
of its characteristic polynomial is one orbit, and has a dual eigenvector `e`. Then `a_p = (z T_p) e / z e` for any
class `z` with `z e \ne 0`. No kernel over a number field is needed, and `z` can be a short cycle.

EXAMPLES::

    sage: from sage_sharbly import SharblyHomology
    sage: from sage_sharbly.homology.orbits import orbits_of
    sage: [orbit.polynomial for orbit in orbits_of(SharblyHomology(QuadraticField(5), 7), None)]
    [x]
"""

from __future__ import annotations

from collections.abc import Iterator
from functools import cached_property, lru_cache, partial
from itertools import chain, islice
from typing import TYPE_CHECKING, Any

from sage.all import QQ, pari
from sage.rings.polynomial.polynomial_element import Polynomial
from sage.rings.ring import Ring
from sage.structure.element import Matrix

from ..chains.chain_maps import AtkinLehner, Hecke, Operator, Scalar
from ..chains.linear_forms import Combination
from ..linalg.cyclic_vectors import CyclicVector, Eigenvector, Image, NotCyclic
from ..linalg.many_primes import blas_primes, modulo
from ..linalg.multimodular import integral_charpoly
from ..linalg.subquotients import scaled
from ..support.memory import explains_shortage, integer_bytes, product, require_memory
from ..support.progress import progress
from .counting import new_dimension
from .new_part import NewPart, Piece, UnluckyPrime

if TYPE_CHECKING:
    from .hecke_module import HeckeModule

#: The number of basis cycles among which a cheap one is sought.
CANDIDATE_CYCLES = 32
#: A kernel for each rational form is faster than the whole polynomial if the piece has this many dimensions for each.
DIMENSIONS_PER_KERNEL = 100
#: Factoring is announced if the degree times the length of the coefficients is above this.
LONG_FACTORING = 400_000
#: So many unlucky primes mean a fault.
ATTEMPTS = 20


class _Pairings:
    """The pairings of a cyclic vector with the images of basis cycles."""

    def __init__(self, part: NewPart, vector: CyclicVector) -> None:
        self.vector = vector
        self._forms = part.forms
        self._known: dict[tuple[int, Operator | None, int], Any] = {}

    def __call__(self, index: int, operator: Operator | None, image: Image) -> Polynomial | None:
        if (key := (index, operator, image.prime)) not in self._known:
            if len(self._known) * self.vector.degree > 1 << 22:
                self._known = {}
            row, denominator = self._forms.image_of_basis_vector(index, operator)
            is_integral = denominator % image.prime
            self._known[key] = image.pairing(modulo(row, denominator, image.prime)[0]) if is_integral else None
        return self._known[key]


class Orbit:
    r"""One Galois orbit. The piece's combination has on it the irreducible ``polynomial`` `g`, with a root `\alpha`."""

    def __init__(self, search: _Search, piece: Piece, pairings: _Pairings, polynomial: Polynomial) -> None:
        self._search, self.piece, self._pairings, self._integral = search, piece, pairings, polynomial
        self.polynomial = polynomial.change_ring(QQ)
        self.numerator = lru_cache(maxsize=64)(self._numerator)

    @cached_property
    def _witness(self) -> tuple[int, Eigenvector]:
        """The cheapest basis cycle that does not vanish on the eigenvector, and the eigenvector that is 1 there."""
        for index in chain(self._search.cheap_cycles, self.piece.places.tolist()):
            eigenvector = Eigenvector(self._pairings.vector, self._integral, partial(self._pairings, index, None))
            if eigenvector.has_scale():
                return index, eigenvector
        raise ArithmeticError("a dual eigenvector vanishes on every cycle; please report this")

    def _numerator(self, operator: Operator) -> Polynomial:
        r"""Return the polynomial whose value at `\alpha` is `g'(\alpha)` times the eigenvalue of a chain map."""
        scalars = self._search.part.module._ambient._coefficients.scalars
        if isinstance(operator, Scalar) and operator.argument not in scalars.basis:
            terms = zip(scalars.coordinates(operator.argument), scalars.basis)
            return sum(c * self.numerator(Scalar(b)) for c, b in terms)
        radius, signs = self._search.part.radius(operator), dict(self.piece.signs)
        if isinstance(operator, AtkinLehner) and operator in signs:
            return signs[operator] * radius * self._integral.derivative()
        index, eigenvector = self._witness
        return eigenvector.numerator(partial(self._pairings, index, operator), radius)

    def prepare(self, operators: list[Hecke]) -> None:
        """Say which eigenvalues will be asked for next."""
        self._search.part.forms.prepare(self._witness[0], operators)

    def trace(self, operator: Operator) -> Any:
        """Return the trace of a chain map on the orbit."""
        return self.numerator(operator)[self._integral.degree() - 1]

    def charpoly(self, operator: Operator) -> Polynomial:
        """Return its characteristic polynomial."""
        return self._charpoly(self.numerator(operator), self.polynomial)

    def charpoly_modulo(self, terms: Combination, field: Ring) -> Polynomial:
        """Return that of a sum of maps with integral eigenvalues, over a prime field."""
        numerator: Any = sum(c * self.numerator(operator) for c, operator in terms)
        modulus = self._integral.change_ring(field)
        if modulus.gcd(modulus.derivative()).degree():
            return self._charpoly(numerator, self.polynomial).change_ring(field)
        return self._charpoly(numerator.change_ring(field), modulus)

    @staticmethod
    def _charpoly(numerator: Polynomial, modulus: Polynomial) -> Polynomial:
        if modulus.degree() == 1:
            return modulus.parent()([-numerator[0], 1])
        return modulus.parent()((pari(numerator).Mod(pari(modulus)) / pari(modulus.derivative())).charpoly())

    def separating_matrix(self, module: HeckeModule, with_scalars: bool = True) -> Matrix:
        """Return, on some new cusp forms, the combination where the signs are the orbit's, and elsewhere no root."""
        total, identity = module._identity() * 0, module._identity()
        for c, operator in self.piece.combination:
            if not isinstance(operator, Scalar):
                total += scaled(module._matrix(operator), c)
            elif with_scalars:
                total += c * module._scalar_matrix(operator.argument)
        beyond = scaled(identity, self._search.radius(self.piece) + 1)
        for involution, sign in self.piece.signs:
            projector = scaled(identity + scaled(module._act(None, involution), sign), QQ((1, 2)))
            total = beyond + product(total - beyond, projector)
        return total

    def separating_polynomial(self, module: HeckeModule, with_scalars: bool = True) -> Polynomial:
        """Return the characteristic polynomial of that matrix, on the new cusp forms in any subspace."""
        new = module.cuspidal_subspace().new_subspace()
        if not new._size:
            return new._field["x"].one()
        key = "separating polynomial", self.piece.signs, self.piece.combination, with_scalars
        return new._remembered(key, lambda: integral_charpoly(self.separating_matrix(new, with_scalars)))


class _Search:
    """The orbits of one space, found as far as they have been asked for."""

    def __init__(self, module: HeckeModule, dimension: int) -> None:
        self.part = NewPart(module, dimension)
        for self._prime in islice(blas_primes(), ATTEMPTS):
            try:
                self._pieces = self.part.pieces(self._prime)
                break
            except UnluckyPrime:
                continue
        else:
            raise ArithmeticError("the new part does not have the dimension that the formula gives; please report this")
        self._rational: dict[int, list[Orbit] | None] = {}
        self._all: dict[int, list[Orbit]] = {}
        self._exact_forms: dict[int, list[int] | None] = {}

    @cached_property
    def cheap_cycles(self) -> list[int]:
        presentation = self.part.forms.presentation
        candidates = {i * presentation.size // CANDIDATE_CYCLES for i in range(CANDIDATE_CYCLES)}
        return sorted(candidates, key=lambda index: (presentation.cost(index), index))

    def radius(self, piece: Piece) -> int:
        return sum(abs(c) * self.part.radius(operator) for c, operator in piece.combination)

    def _polynomial(self, piece: Piece, form: list[int], degree: int) -> tuple[_Pairings, Polynomial]:
        part, forms = self.part, self.part.forms

        def start(primes: list[int]) -> tuple[Any, Any]:
            return part.projected(form, piece.signs, primes), forms.multiplier(piece.combination, primes)

        vector = CyclicVector(start, forms.length, degree, forms.kept[piece.places], part.denominator())
        is_real = part.module._parameters.has_trivial_character
        power = max(part.module._parameters.weight) - 1
        typical = sum(
            c * c * (own.argument.norm**power if isinstance(own, Hecke) else 1) for c, own in piece.combination
        )
        return _Pairings(part, vector), vector.polynomial(self.radius(piece), is_real, typical)

    def _generic_forms(self) -> Iterator[list[int]]:
        for prime in islice(blas_primes(self.part.denominator()), ATTEMPTS):
            if prime not in self._exact_forms:
                self._exact_forms[prime] = self.part.forms.exact_form(self.part.old_cycles, prime)
            if form := self._exact_forms[prime]:
                yield form

    def _all_orbits(self, piece: Piece) -> list[Orbit]:
        for form in self._generic_forms():
            try:
                pairings, polynomial = self._polynomial(piece, form, len(piece.places))
            except NotCyclic:
                continue
            if piece.polynomial.parent()(polynomial.list()) != piece.polynomial:
                break
            bits = max(c.nbits() for c in polynomial)
            require_memory(64 * polynomial.degree() * integer_bytes(bits), "factoring a Hecke polynomial")
            with progress("Factoring a Hecke polynomial", is_one_step=polynomial.degree() * bits > LONG_FACTORING):
                factors = [polynomial] if polynomial.degree() == 1 else [g for g, _ in polynomial.factor()]
            return [Orbit(self, piece, pairings, g) for g in factors]
        raise ArithmeticError("a Hecke polynomial failed its verification; please report this")

    def _rational_orbits(self, piece: Piece) -> list[Orbit] | None:
        """Certify each small root modulo the prime by an exact eigenvector. Return ``None`` if that is no shortcut."""
        radius, forms, orbits = self.radius(piece), self.part.forms, []
        if 2 * radius >= self._prime:
            return None
        polynomial, x = piece.polynomial, piece.polynomial.parent().gen()
        split = polynomial.gcd(pow(x, self._prime, polynomial) - x) if polynomial.degree() > 1 else polynomial
        roots = [int((-factor[0]).lift_centered()) for factor, _ in split.factor()]
        roots = [root for root in roots if abs(root) <= radius]
        if len(roots) * DIMENSIONS_PER_KERNEL > polynomial.degree():
            return None
        for root in roots:
            form = forms.exact_form([*self.part.old_cycles, forms.shifted(piece.combination, root)], self._prime)
            try:
                orbits.append(Orbit(self, piece, *self._polynomial(piece, form or [0] * forms.length, 1)))
            except NotCyclic:
                return None
        return orbits

    def orbits(self, only_rational: bool) -> Iterator[Orbit]:
        for number, piece in enumerate(self._pieces):
            if only_rational and number not in self._all and number not in self._rational:
                self._rational[number] = self._rational_orbits(piece)
            found = self._all.get(number, self._rational.get(number) if only_rational else None)
            if found is None:
                known = {orbit.polynomial: orbit for orbit in self._rational.get(number) or []}
                found = self._all[number] = [known.get(orbit.polynomial, orbit) for orbit in self._all_orbits(piece)]
            yield from found


@explains_shortage("the newforms")
def orbits_of(module: HeckeModule, max_degree: int | None) -> list[Orbit]:
    """Return the orbits in a whole space over its least field, or in its part of one character."""
    if not (dimension := new_dimension(module, module._level.primes)):
        return []
    orbits = module._remembered("orbits", lambda: _Search(module, dimension)).orbits(max_degree == 1)
    return [orbit for orbit in orbits if max_degree is None or orbit.polynomial.degree() <= max_degree]
