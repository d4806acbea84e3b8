"""Forms over Q and over imaginary quadratic, complex cubic and quartic CM fields."""

import pytest
from helpers import field_of, good_primes, trace_of_frobenius
from sage.all import GF, QQ, ZZ, DirichletGroup, EllipticCurve, Gamma1, ModularSymbols, Newforms, dumps, loads, prod

from sage_sharbly import (
    BianchiCuspForms,
    GL2CuspForms,
    GL2Gamma1,
    HilbertCuspForms,
    RayClassCharacters,
    SharblyHomology,
    dimension_hilbert_cusp_forms,
    newform_of_curve,
)

GAUSS, EISENSTEIN, CUBIC, ZETA5, ZETA12 = "x^2+1", "x^2-x+1", "x^3-x^2+1", "x^4-x^3+x^2-x+1", "x^4-x^2+1"
NO_FORMULA = "ignore:the cusp forms have no dimension formula"


@pytest.mark.parametrize(("level", "weight"), [(1, 12), (11, 2), (37, 2), (48, 2), (9, 4), (14, 4), (5, 8), (2, 14)])
def test_over_the_rationals_the_operators_are_those_of_modular_symbols(level, weight):
    own, theirs = GL2CuspForms(QQ, level, weight), ModularSymbols(level, weight, sign=1).cuspidal_subspace()
    for n in (2, 3, 4, 7):
        assert own.hecke_polynomial(n) == theirs.hecke_polynomial(n)
    assert own.new_subspace().hecke_polynomial(5) == theirs.new_subspace().hecke_polynomial(5)
    signs = theirs.atkin_lehner_operator().matrix() / ZZ(level) ** (weight // 2 - 1)
    assert own.atkin_lehner_operator().charpoly() == signs.charpoly()
    assert own.check()


@pytest.mark.parametrize(("level", "weight"), [(13, 2), (7, 3), (5, 5)])
def test_gamma1_and_characters_over_the_rationals(level, weight):
    theirs = ModularSymbols(Gamma1(level), weight, sign=1).cuspidal_subspace()
    assert GL2CuspForms(QQ, GL2Gamma1(QQ, level), weight).hecke_polynomial(2) == theirs.hecke_polynomial(2)
    for chi in RayClassCharacters(QQ, level).for_weight(weight):
        group = DirichletGroup(level, chi.base_ring())
        classical = ModularSymbols(group([chi(ZZ(g)) for g in group.unit_gens()]), weight, sign=1).cuspidal_subspace()
        assert GL2CuspForms(QQ, level, weight, chi).hecke_polynomial(3) == classical.hecke_polynomial(3)
        assert dimension_hilbert_cusp_forms(QQ, level, weight, chi) == classical.dimension()


def power_sum(form, p):
    """The eigenvalue at p of the base change of a classical newform of trivial character."""
    q = p.smallest_integer()
    low, high = 2, form[q]
    for _ in range(p.residue_class_degree() - 1):
        low, high = high, form[q] * high - q ** (form.weight() - 1) * low
    return high


@pytest.mark.parametrize(
    ("polynomial", "level", "weight"),
    [
        (GAUSS, 11, 2),
        (GAUSS, 1, 12),
        (EISENSTEIN, 5, 4),
        ("x^2+5", 11, 2),
        ("x^2+5", 5, 4),
        ("x^2-10", 11, 2),
        (CUBIC, 11, 2),
        (ZETA12, 11, 2),
        pytest.param(CUBIC, 5, 4, marks=pytest.mark.long),
        pytest.param(ZETA5, 5, 4, marks=pytest.mark.long),
    ],
)
def test_base_changes_appear(polynomial, level, weight):
    F = field_of(polynomial)
    form, ideal = Newforms(level, weight)[0], F.ideal(prod(F.ideal(level).prime_factors()))
    space = GL2CuspForms(F, ideal, weight)
    common = space.hecke_matrix(1).row_space()
    for p in good_primes(ideal, 20)[:3]:
        common = common.intersection((space.hecke_matrix(p) - power_sum(form, p)).left_kernel())
    assert common.dimension() > 0


@pytest.mark.parametrize(
    ("polynomial", "level"), [(GAUSS, [7, 4]), ("x^2-x+6", [0, 1]), (ZETA5, [-2, -4, 1, 1]), ("x^2-10", [4, 1])]
)
def test_conjugate_levels_agree(polynomial, level):
    F = field_of(polynomial)
    level = F.ideal(F(level))
    space, primes = GL2CuspForms(F, level), good_primes(level, 20)
    assert space.dimension() > 0
    for sigma in F.automorphisms()[1:]:
        other = GL2CuspForms(F, sigma(level))
        assert all(other.hecke_polynomial(sigma(p)) == space.hecke_polynomial(p) for p in primes)
        if sigma(level) != level:
            for f, g in zip(space.newforms(), other.newforms()):
                assert [f[p].minpoly() for p in primes] == [g[sigma(p)].minpoly() for p in primes]


@pytest.mark.parametrize(
    ("polynomial", "level", "weight", "ring"),
    [
        ("x", 11, 4, QQ),
        (GAUSS, 5, 3, QQ),
        (EISENSTEIN, 7, 2, GF(3)),
        ("x^2+5", 3, 3, QQ),
        ("x^2-x+6", 2, 4, GF(5)),
        ("x^2-x+6", 6, 2, ZZ),
        (CUBIC, 2, 2, QQ),
        ("x^3-x^2+x+1", 3, 2, GF(7)),
        (ZETA5, 2, 2, ZZ),
        (ZETA12, 2, 2, QQ),
        ("x^2-10", 1, 2, QQ),
    ],
)
def test_the_reducer_and_the_kernel_give_the_same_operators(polynomial, level, weight, ring):
    F = field_of(polynomial)
    H = SharblyHomology(F, level, base_ring=ring, weight=weight)
    x, p = H.an_element(), 2 if F is QQ else F.primes_of_bounded_norm(5)[0]
    assert x
    assert H(x.cycle()) == x == loads(dumps(x))
    image = H.hecke_translate(x.cycle(), p)
    assert H(tuple(part.reduce() for part in image) if isinstance(image, tuple) else image.reduce()) == H.T(p)(x)


@pytest.mark.parametrize(
    ("polynomial", "coefficients"),
    [
        (GAUSS, [[1, 1], [1, 1], [0, 1], [1, -1], [0, 0]]),
        (CUBIC, [[1, 1, 0], [-1, -1, -1], [0, 1, 1], [0, 0, -1], [1, 0, -1]]),
        (ZETA5, [[0, -1, 1, 0], [-1, 1, -2, 1], [0, 0, 0, 1], [0, 1, 0, 0], [0, 0, 0, 0]]),
    ],
)
def test_curves_match_their_newforms(polynomial, coefficients):
    F = field_of(polynomial)
    curve = EllipticCurve(F, list(map(F, coefficients)))
    f = newform_of_curve(curve)
    assert all(f[p] == trace_of_frobenius(curve, p) for p in good_primes(f.level(), 100))
    for p in f.level().prime_factors():
        assert f[p] == curve.local_data(p).bad_reduction_type() == -f.atkin_lehner_eigenvalue(p)
    if F.degree() < 4:
        assert f.lseries(prec=10).check_functional_equation() < 2**-8


def test_the_lseries_over_the_rationals_is_that_of_the_curve():
    for label, curve in (("11a", EllipticCurve([0, -1, 1, -10, -20])), ("37a", EllipticCurve([0, 0, 1, -1, 0]))):
        L = newform_of_curve(curve).lseries()
        assert L.sign() == curve.root_number(), label
        assert abs(L(2) - curve.lseries()(2)) < 1e-12


def test_a_curve_with_multiplication_by_the_field_is_refused():
    with pytest.raises(ValueError, match="complex multiplication"):
        newform_of_curve(EllipticCurve(field_of(GAUSS), [-1, 0]))


@pytest.mark.filterwarnings(NO_FORMULA)
@pytest.mark.parametrize(
    ("polynomial", "level", "weight"),
    [(GAUSS, [4, 1], 2), (GAUSS, [3, 0], 3), (EISENSTEIN, [3, 1], 3), (CUBIC, [3, 1, 0], 2), (ZETA12, [2, 1, 0, 0], 2)],
)
def test_gamma1_is_the_sum_over_the_characters(polynomial, level, weight):
    F = field_of(polynomial)
    level = F.ideal(F(level))
    whole, p = SharblyHomology(F, GL2Gamma1(F, level), weight=weight), good_primes(level, 10)[0]
    parts = {}
    for chi in RayClassCharacters(F, level).for_weight(weight):
        parts[frozenset(chi**i for i in range(chi.order()))] = SharblyHomology(F, level, None, ZZ, weight, chi)
    assert whole.hecke_polynomial(p) == prod(part.hecke_polynomial(p) for part in parts.values())
    assert whole.check()
    assert all(part.check() for part in parts.values())


@pytest.mark.filterwarnings(NO_FORMULA)
@pytest.mark.parametrize(("polynomial", "norm"), [(GAUSS, 509), ("x^2-x+6", 59), (CUBIC, 211)])
def test_torsion_is_seen_modulo_its_primes(polynomial, norm):
    F = field_of(polynomial)
    spaces = (SharblyHomology(F, p, base_ring=ZZ) for p in F.primes_above(norm) if p.norm() == norm)
    H = next(space for space in spaces if space.torsion_invariants())
    ell, p = H.torsion_invariants()[-1].prime_divisors()[-1], good_primes(H.level(), 10)[0]
    reduced = H.change_ring(GF(ell))
    assert reduced.dimension() > H.rank() == H.change_ring(QQ).dimension()
    assert H.hecke_polynomial(p) == H.change_ring(QQ).hecke_polynomial(p)
    assert reduced.check()
    kept = [i for i, order in enumerate(H.torsion_invariants()) if order % ell == 0]
    on_torsion = H.torsion_hecke_matrix(p).change_ring(GF(ell)).matrix_from_rows_and_columns(kept, kept)
    assert reduced.hecke_polynomial(p) % on_torsion.charpoly() == 0


def test_orbits_of_small_degree_are_the_first_of_all():
    space = GL2CuspForms(QQ, 389)
    assert [f.degree() for f in space.newforms(max_degree=3)] == [1, 2, 3]
    assert space.newforms(max_degree=3) == space.newforms()[:3]
    with pytest.raises(ValueError, match="max_degree"):
        space.newforms(max_degree=0)


def test_constructors_name_the_right_one():
    with pytest.raises(ValueError, match="BianchiCuspForms"):
        HilbertCuspForms(field_of(GAUSS), 1)
    with pytest.raises(ValueError, match="use GL2CuspForms"):
        BianchiCuspForms(field_of(CUBIC), 1)
    with pytest.raises(ValueError, match="no formula"):
        dimension_hilbert_cusp_forms(field_of(GAUSS), 1)
    with pytest.raises(ValueError, match="unit rank 0"):
        SharblyHomology(field_of(GAUSS), 1, degree=1)
    assert "with 2 and 5 inverted" in repr(SharblyHomology(field_of(ZETA5), 1))
