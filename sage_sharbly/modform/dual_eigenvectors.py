r"""
Eigenvalues of newforms from the image of a single cycle

Choose a combination `A` of Hecke operators on which the newforms have simple
eigenvalues, even within the whole homology. That proves each irreducible factor
`g` of its characteristic polynomial on the new space to be one Galois orbit.

Let `\phi` be a column on the whole homology, generic enough that each `g` divides its
minimal polynomial `\chi`. For a root `\alpha` of `g`, the column `(\chi(x)/(x - \alpha))(A) \, \phi`
is an eigenvector `e` of every Hecke operator, so `a_p = (z T_p) e / z e` for any
class `z` with `z e \ne 0`. No kernel over a number field is needed, and `z` can be a short cycle.

EXAMPLES::

    sage: from sage_sharbly import SharblyHomology
    sage: from sage_sharbly.modform.dual_eigenvectors import DualEigenvectors
    sage: DualEigenvectors(SharblyHomology(QuadraticField(5), 7)).polynomials
    [x]
"""

from __future__ import annotations

from functools import cached_property, lru_cache
from itertools import count
from random import Random
from typing import TYPE_CHECKING, Any

from sage.all import ZZ, gcd, lcm, matrix
from sage.rings.polynomial.polynomial_element import Polynomial
from sage.structure.element import Matrix

from ..chains.chain_maps import Hecke, Operator, Scalar
from ..homology.separating_operators import combinations, rational_combination
from ..homology.subspace import twisted_diamonds
from ..linalg.multimodular import minimal_polynomial, modular_charpoly
from ..linalg.restriction_of_scalars import power_basis
from ..linalg.subquotients import scaled
from ..support.memory import (
    explains_shortage,
    integer_bytes,
    product,
    require_copies,
    require_matrix,
    require_memory,
)
from ..support.progress import tracked

if TYPE_CHECKING:
    from ..homology.hecke_module import HeckeModule

#: The number of basis cycles among which a cheap one is sought.
CANDIDATE_CYCLES = 32


def _orbit(operator: Matrix, attempt: int) -> Matrix:
    r"""Return a multiple of the matrix with rows `A^i \phi`, `i \le n`, for one of a fixed sequence of columns."""
    size, sequence = operator.nrows(), Random(attempt)
    require_copies(operator, 2, "the dual eigenvectors")
    integral, denominator = operator._clear_denom()
    columns = [matrix(ZZ, size, 1, [int(sequence.random() * 100 * 2**attempt) + 1 for _ in range(size)])]
    # Integer matrices are much faster, and the common factors keep the scales small.
    scales = [ZZ(1)]
    for step in tracked(range(size), "Dual eigenvectors"):
        if step % 64 == 63:
            # Entries grow at a steady rate, so a shortage shows long before the end.
            bits = columns[-1].height().nbits() * (size + step) // (2 * step)
            require_memory((size - step) * size * integer_bytes(bits), f"the dual eigenvectors ({size} by {size})")
        column = integral * columns[-1]
        common = gcd([scales[-1] * denominator, *column.list()])
        columns.append(matrix(ZZ, size, 1, [x // common for x in column.list()]))
        scales.append(scales[-1] * denominator // common)
    scale = lcm(scales)
    require_matrix(ZZ, (size + 1, size), "the dual eigenvectors")
    orbit = matrix(ZZ, size + 1, size)
    # Each column is freed once it is copied, so that the orbit is never held twice.
    for i in reversed(range(size + 1)):
        row = scaled(columns.pop().transpose(), scale // scales[i])
        require_memory(size * integer_bytes(row.height().nbits()), "the dual eigenvectors")
        orbit.set_block(i, 0, row)
    return orbit


class DualEigenvectors:
    """The newforms of a whole space, or of its part of one character, over its least field of characteristic 0."""

    @explains_shortage("the newforms")
    def __init__(self, module: HeckeModule) -> None:
        space, new = module._ambient, module.cuspidal_subspace().new_subspace()
        self._space, self._module, self._scalars = space, module, power_basis(space._field)
        #: One irreducible rational polynomial for each newform.
        self.polynomials: list[Any] = []
        if not new._size:
            return
        for combination in combinations(space._parameters):
            require_copies(module._matrix(Hecke(combination[1][-1][1])), 5, "a sum of Hecke matrices")
            whole, part = (rational_combination(own, *combination) for own in (module, new))
            require_matrix(ZZ, whole.dimensions(), "a characteristic polynomial", copies=6)
            everything, newforms = modular_charpoly(whole, part)
            if newforms.gcd(everything.derivative()) == 1:
                break
        self.combination = combination
        for attempt in count():
            orbit = _orbit(whole, attempt)
            self._annihilator = minimal_polynomial(orbit)
            bits = max(c.height().nbits() for c in self._annihilator)
            require_memory(64 * self._annihilator.degree() * integer_bytes(bits), "factoring a Hecke polynomial")
            factors = (g for g, _ in self._annihilator.factor())
            self.polynomials = [g for g in factors if newforms % g.change_ring(newforms.base_ring()) == 0]
            if sum(g.degree() for g in self.polynomials) == newforms.degree():
                break
        self._columns = orbit
        candidates = {i * space._size // CANDIDATE_CYCLES for i in range(CANDIDATE_CYCLES)}
        self._cheap = sorted(candidates, key=lambda index: (self._cost(index), index))
        self.pairing = lru_cache(maxsize=256)(self._pairing)

    @cached_property
    def _projection(self) -> Matrix:
        """A map from the whole homology onto the part of one character that commutes with all operators."""
        result = self._space._identity()
        for twisted in twisted_diamonds(self._space):
            term = result
            for _ in range(self._space._ring.class_number - 1):
                term = product(term, twisted)
                result += term
        return self._module._from_whole(result)

    def _cost(self, index: int) -> float:
        view = self._space._view
        return view.presentation.cost(view.to_prime(self._space.gen(index)._row))

    def _pairing(self, index: int, operator: Operator | None) -> Polynomial:
        r"""Return the polynomial whose value at `\alpha` is the pairing of `e` with the image of a basis cycle."""
        row = self._space.gen(index)._row
        if operator is not None:
            row = self._space._act(row, operator) if not isinstance(operator, Scalar) else operator.argument * row
        if self._module is not self._space:
            row = product(row, self._projection)
        integral, denominator = self._scalars.restrict(row)._clear_denom()
        moments = product(self._columns, integral.transpose())[: self._annihilator.degree()]
        require_copies(moments, 32, "a Hecke eigenvalue")
        return (self._annihilator * self._annihilator.parent()(moments.list()[::-1])).shift(
            -moments.nrows()
        ) / denominator

    def witness(self, polynomial: Polynomial) -> int:
        """Return the cheapest basis cycle whose pairing with this newform's eigenvector is not zero."""
        order = self._cheap + sorted(set(range(self._space._size)) - set(self._cheap))
        return next(index for index in order if self.pairing(index, None) % polynomial)
