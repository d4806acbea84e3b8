r"""
Splitting a space into generalised eigenspaces, with a proof that no more operators are needed

Good Hecke operators tell all the cusp forms apart as soon as one combination of
them has as many distinct eigenvalues as there are newforms at the divisors of
the level. Eisenstein classes are told apart by primes that generate the ray class group.

EXAMPLES::

    sage: from sage_sharbly.homology.decomposition import rational_pieces
    sage: root = matrix(QQ, [[0, 1], [2, 0]])
    sage: operators = block_diagonal_matrix(root, root), block_diagonal_matrix(root, -root)
    sage: [piece.maps.dimension for piece in rational_pieces(4, operators)]
    [2, 2]
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from functools import reduce
from itertools import chain, count, islice, takewhile
from operator import add
from random import Random
from typing import Any, NamedTuple

from sage.all import QQ, ZZ, matrix, vector

from ..arithmetic.ray_classes import ray_class_group
from ..arithmetic.ring import Pair
from ..arithmetic.subgroups import GAMMA0, GENERATED
from ..support.memory import product, require_copies, require_matrix
from .core import EchelonMaps, Maps, annihilator, homology_over_field, restricted
from .degeneracy import has_level
from .modular import integral_charpoly, word_prime_fields
from .presentation import DIAMOND, HECKE, Operator
from .scalars import integral_generator, power_basis
from .tables import MAX_TABLE_NORM

DEFAULT_BOUND = 100


def checked_bound(bound: Any) -> int | None:
    """Return a bound on the norms of primes, or ``None``."""
    if bound is not None and (bound not in ZZ or not 1 <= bound <= MAX_TABLE_NORM):
        raise ValueError(f"the bound on the norms must be an integer from 1 to {MAX_TABLE_NORM}, not {bound!r}")
    return None if bound is None else int(bound)


def combinations(module: Any) -> Iterator[tuple[int, list[tuple[int, Pair]]]]:
    """
    Yield ever longer and more generic combinations of good `T_p`, with a multiple of the base field's generator.

    They come from a fixed sequence. Whoever uses one verifies that it is generic enough.
    """
    sequence = Random(0)
    for length in count(1):
        factors = [1 + int(sequence.random() * (length - 1) ** 2) for _ in range(length + 1)]
        yield factors[0], list(zip(factors[1:], module._good_primes()))


def rational_combination(module: Any, scalar: int, terms: list[tuple[int, Pair]]) -> Any:
    r"""Return one of the :func:`combinations` as a matrix over `\QQ`, by restriction of scalars."""
    require_matrix(module._field, (module._size,) * 2, "a sum of Hecke matrices", copies=4)
    total = reduce(add, (c * module._matrix(Operator(HECKE, p)) for c, p in terms))
    return (
        total
        if module._field is QQ
        else power_basis(module._field).expand(total + scalar * integral_generator(module._field))
    )


def modular_charpoly(*operators: Any) -> list[Any]:
    """Return the characteristic polynomials of rational matrices modulo one prime."""
    field = next(field for field in word_prime_fields() if all(field(operator.denominator()) for operator in operators))
    require_matrix(field, operators[0].dimensions(), "a characteristic polynomial", copies=6)
    return [operator.change_ring(field).charpoly() for operator in operators]


def _separating_primes(module: Any) -> Iterator[Pair]:
    """Yield good primes whose operators are proved to tell apart all the systems of eigenvalues."""
    ring, whole = module._ring, module._ambient._over(QQ)
    yield from islice(module._good_primes(), 1)
    levels = [level for level in ring.divisors(module._level) if has_level(module, level)]
    systems = whole._field.degree() * sum(whole._at_level(m).cuspidal_subspace().new_subspace()._size for m in levels)
    for scalar, terms in combinations(whole):
        yield terms[-1][1]
        (polynomial,) = modular_charpoly(rational_combination(whole.cuspidal_subspace(), scalar, terms))
        if polynomial.degree() - polynomial.gcd(polynomial.derivative()).degree() == systems:
            break
    if not module.is_cuspidal():
        yield from ray_class_group(ring, module._level).generating_primes


def is_proved(module: Any, bound: int | None) -> bool:
    """Return whether :func:`operators` tells apart all systems of eigenvalues."""
    return bound is None and not module._field.is_finite() and module._group._kind != GENERATED


def splitting_primes(module: Any, bound: int | None) -> Iterator[Pair]:
    """Yield the good primes whose operators a decomposition uses."""
    if is_proved(module, bound):
        return _separating_primes(module)
    norm = module._ring.ideal_norm
    small = takewhile(lambda p: norm(p) <= (bound or DEFAULT_BOUND), module._good_primes())
    return (p for p in small if module._field(norm(p)))


def operators(module: Any, bound: int | None, anemic: bool) -> Iterator[Operator]:
    """Yield the operators by which a space is split."""
    for p in splitting_primes(module, bound):
        yield Operator(HECKE, p)
        if module._group._kind != GAMMA0:
            yield Operator(DIAMOND, p)
    if not anemic and module._group._kind != GENERATED:
        bad = (p for p, _ in module._ring.factor(module._level))
        yield from (Operator(HECKE, p) for p in bad if bound is None or module._ring.ideal_norm(p) <= bound)


class Piece(NamedTuple):
    r"""A subspace of `\QQ^n` on which the operators so far are polynomials in ``generator``, up to nilpotents."""

    maps: EchelonMaps
    generator: Any
    #: The irreducible polynomial of which the generator's characteristic polynomial is a power.
    polynomial: Any

    def restricted(self, operator: Any) -> Any:
        """Return the matrix of an operator of the whole space on this piece."""
        return restricted(self.maps, operator)

    def as_polynomial(self, own: Any) -> Any:
        """Return the polynomial in the generator with the same eigenvalues as a matrix on the piece, or ``None``."""
        degree, powers = self.polynomial.degree(), [self.generator**0]
        for _ in range(2 * degree - 2):
            powers.append(product(powers[-1], self.generator))
        traces = matrix(QQ, degree, degree, lambda i, j: powers[i + j].trace())
        solution = traces.solve_right(vector(QQ, [own.trace_of_product(power) for power in powers[:degree]]))
        require_copies(powers[-1], 4, "a polynomial in a Hecke matrix")
        rest = own - sum(c * power for c, power in zip(solution, powers))
        for _ in range(int(self.maps.dimension // degree).bit_length()):
            rest = product(rest, rest)
        return None if rest else self.polynomial.parent()(list(solution))


def primary_parts(operator: Any) -> list[tuple[Any, Any]]:
    """Return each irreducible factor of the characteristic polynomial, with rows that span its generalised kernel."""
    factors = integral_charpoly(operator).factor()
    if len(factors) == 1:
        return [(factors[0][0], operator**0)]
    parts = []
    for factor, exponent in factors:
        kernel = homology_over_field(evaluate(factor, operator) ** exponent)
        parts.append((factor, kernel.basis()))
    return parts


def evaluate(polynomial: Any, operator: Any) -> Any:
    """Evaluate with about twice the square root of the degree in matrix products (Paterson and Stockmeyer)."""
    coefficients, step = polynomial.list(), ZZ(polynomial.degree()).isqrt()
    powers = [operator**0]
    for _ in range(step):
        powers.append(product(powers[-1], operator))
    require_copies(powers[-1], 4, "a polynomial in a Hecke matrix")
    result = 0 * operator
    for start in reversed(range(0, len(coefficients), step)):
        result = product(result, powers[step]) + sum(
            c * power for c, power in zip(coefficients[start : start + step], powers)
        )
    return result


def _refined(piece: Piece, operator: Any) -> list[Piece]:
    if piece.polynomial.degree() == piece.maps.dimension:
        return [piece]
    own = piece.restricted(operator)
    if piece.as_polynomial(own) is not None:
        return [piece]
    # The operator tells apart two eigenvectors that the generator does not, and so does all but a few of these.
    candidates = (piece.generator + c * own for c in count(1))
    generator = next(g for g in candidates if integral_charpoly(g).radical().degree() > piece.polynomial.degree())
    pieces = []
    for factor, rows in primary_parts(generator):
        inner = EchelonMaps.spanned_by(rows)
        maps = EchelonMaps.spanned_by(piece.maps.embed(inner.basis()))
        pieces.append(Piece(maps, restricted(inner, generator), factor))
    return pieces


def rational_pieces(size: int, matrices: Iterable[Any]) -> list[Piece]:
    """Return the primary components of the algebra that some commuting rational matrices generate."""
    pieces = [Piece(EchelonMaps.whole(QQ, size), matrix(QQ, size, size), QQ["x"].gen())] if size else []
    seen: list[Any] = []
    for operator in matrices:
        seen.append(operator)
        waiting, pieces = pieces, []
        while waiting:
            # A new generator may have lost a distinction that an earlier operator made.
            piece = waiting.pop()
            parts = next((parts for other in reversed(seen) if (parts := _refined(piece, other))[0] is not piece), None)
            pieces += [] if parts else [piece]
            waiting += parts or []
        if all(piece.polynomial.degree() == piece.maps.dimension for piece in pieces):
            break
    return pieces


def _generator_matrix(module: Any) -> Any:
    r"""Return the matrix of an integral generator of the scalars, which over `\ZZ` have been restricted."""
    if module.base_ring() is ZZ:
        return module._scalar_matrix(integral_generator(module._ambient._coefficients.field)).change_ring(QQ)
    return integral_generator(module._field) * module._identity()


def pieces_of(module: Any, bound: int | None, anemic: bool) -> list[Piece]:
    r"""Return the primary components of a space in characteristic 0, with scalars restricted to `\QQ`."""
    scalars = power_basis(module._field)
    matrices = chain([_generator_matrix(module)], map(module._matrix, operators(module, bound, anemic)))
    return rational_pieces(module._size * scalars.degree, map(scalars.expand, matrices))


def rows_of(module: Any, piece: Piece) -> Any:
    """Return rows over the base field that span a piece."""
    return power_basis(module._field).combine(piece.maps.basis())


def factors(module: Any, bound: int | None, anemic: bool) -> list[Maps]:
    """Return the factors of a space with no torsion, by dimension and then by characteristic polynomials."""
    return module._remembered(("factors", bound, anemic), lambda: _factors(module, bound, anemic))


def _factors(module: Any, bound: int | None, anemic: bool) -> list[Maps]:
    if module._field.is_finite():
        from .eigenspaces import finite_eigenspaces  # which builds on this module

        spans = [space.rational_rows() for space in finite_eigenspaces(module, bound, anemic)]
    else:
        spans = [rows_of(module, piece) for piece in pieces_of(module, bound, anemic)]
    parts = in_order(module, [EchelonMaps.spanned_by(rows) for rows in spans], bound, anemic)
    if module.base_ring() is not ZZ:
        return list(parts)
    bases = (part.basis() for part in parts)
    return [module._kernel(annihilator(rows)) for rows in bases]


def in_order(module: Any, parts: list[EchelonMaps], bound: int | None, anemic: bool) -> list[EchelonMaps]:
    """Sort invariant subspaces in a way that does not depend on the basis."""
    scalars = power_basis(module._field)
    keys: list[list[Any]] = [[part.dimension] for part in parts]
    matrices: Iterable[Any] = map(module._matrix, operators(module, bound, anemic))
    if module.base_ring() is ZZ and module._ambient._coefficients.scalars.degree > 1:
        # Conjugate factors differ only in how the scalars act.
        generator = _generator_matrix(module)
        matrices = chain(matrices, (generator + module._matrix(op) for op in operators(module, bound, anemic)))
    for operator in matrices:
        tied = [i for i, key in enumerate(keys) if keys.count(key) > 1]
        if not tied:
            break
        for i in tied:
            polynomial = integral_charpoly(restricted(parts[i], operator))
            keys[i].append(
                [QQ(c) for x in (polynomial(-polynomial.parent().gen())).list()[::-1] for c in scalars.coordinates(x)]
            )
    return [parts[i] for i in sorted(range(len(parts)), key=keys.__getitem__)]
