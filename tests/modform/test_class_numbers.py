"""Fields of class number above 1."""

import pytest
from helpers import field_of, good_primes, run_python, trace_of_frobenius
from sage.all import GF, QQ, ZZ, EllipticCurve, dumps, loads

from sage_sharbly import GL2CuspForms, RayClassCharacters, SharblyHomology, newform_of_curve

SQRT10, MINUS5, MINUS23, MINUS14 = "x^2-10", "x^2+5", "x^2-x+6", "x^2+14"


def signature(f, primes, psi=lambda p: 1):
    return tuple((psi(p) * f[p]).minpoly() for p in primes)


@pytest.mark.parametrize(("polynomial", "level"), [(SQRT10, 3), (MINUS5, 11), (MINUS14, 3)])
def test_a_quadratic_twist_permutes_the_newforms(polynomial, level):
    F = field_of(polynomial)
    psi = next(chi for chi in RayClassCharacters(F, 1).for_weight(2) if chi.order() == 2)
    forms, primes = GL2CuspForms(F, level).newforms(), good_primes(F.ideal(level), 30)
    own, twisted = [signature(f, primes) for f in forms], [signature(f, primes, psi) for f in forms]
    assert own != twisted
    assert sorted(own) == sorted(twisted)


def test_a_cubic_twist_changes_the_character():
    F = field_of(MINUS23)
    psi = next(chi for chi in RayClassCharacters(F, 1) if chi.order() == 3)
    (f,), (g,) = GL2CuspForms(F, 11).newforms(max_degree=1)[:1], GL2CuspForms(F, 11, character=psi**2).newforms()[:1]
    assert g.character().primitive_character() == psi**2
    space, twisted = f.space(), g.space()
    for p in good_primes(f.level(), 13):
        assert twisted.hecke_polynomial(p) == (psi(p) * space.hecke_matrix(p)).charpoly()
        assert twisted.diamond_operator(p) == psi(p) ** 2
    assert space.ambient().cuspidal_subspace().dimension() == 3 * space.dimension()
    assert all(form.character() is None for form in space.ambient().newforms())


def test_a_character_that_is_no_square_can_be_central():
    F = field_of(SQRT10)
    psi = next(chi for chi in RayClassCharacters(F, 1).for_weight(2) if chi.order() == 2)
    assert [GL2CuspForms(F, 2, character=chi).dimension() for chi in (None, psi)] == [6, 2]
    assert GL2CuspForms(F, 2, character=psi).diamond_operator(F.prime_above(3)) == -1
    assert SharblyHomology(F, 2).check()


@pytest.mark.parametrize(
    ("polynomial", "level", "weight", "ring"),
    [(SQRT10, 1, 2, QQ), (SQRT10, 1, (2, 4), QQ), (MINUS5, 7, 3, QQ), (MINUS23, 1, 4, ZZ), (MINUS23, 5, 2, GF(3))],
)
def test_operators_multiply_as_their_ideals_do(polynomial, level, weight, ring):
    F = field_of(polynomial)
    H = SharblyHomology(F, level, base_ring=ring, weight=weight)
    p, q = F.prime_above(2), F.primes_above(3)[0]
    q = q if (p * q).is_principal() else F.primes_above(3)[1]
    assert (p * q).is_principal()
    assert not p.is_principal()
    x = H.an_element()
    # The left sides sum over the sublattices of a composite index, with no recurrence.
    assert H(H.hecke_translate(x.cycle(), p * q)) == H.T(p)(H.T(q)(x))
    scale = p.norm() ** (max(H.weight()) - 1)
    assert H(H.hecke_translate(x.cycle(), p**2)) == (H.T(p) ** 2 - scale * H.diamond_operator(p))(x)


def test_results_do_not_depend_on_the_ideals_that_represent_the_classes(tmp_path):
    code = """
        from itertools import islice
        from sage_sharbly.arithmetic.ring import NumberRing
        first = NumberRing._class_representatives
        def later(ring):
            same_class = lambda a: (p for p in ring.primes() if p.class_log == a.class_log)
            return [ring.whole] + [next(islice(same_class(a), SKIP, None)) for a in first(ring)[1:]]
        NumberRing._class_representatives = later
        for d, level, weight in ((10, 2, 2), (-23, 6, 2), (-5, 2, 4)):
            K = QuadraticField(d)
            H, primes = SharblyHomology(K, level, base_ring=ZZ, weight=weight), K.primes_of_bounded_norm(9)
            print(H.torsion_invariants(), [H.hecke_polynomial(p) for p in primes])
            print([[f[p].minpoly() for p in primes] for f in GL2CuspForms(K, level, weight).newforms()])
        print(VoronoiFan(K, K.prime_above(2)).steinitz_ideal())
    """
    first, second = (run_python(code.replace("SKIP", skip), tmp_path).splitlines() for skip in "02")
    assert first[:-1] == second[:-1]
    assert first[-1] != second[-1]


@pytest.mark.parametrize(("polynomial", "norm"), [(MINUS23, 27), (SQRT10, 12)])
def test_the_functional_equation_holds_at_a_level_that_is_not_principal(polynomial, norm):
    F = field_of(polynomial)
    levels = [n for n in F.ideals_of_bdd_norm(norm)[norm] if not n.is_principal()]
    forms = [f for n in levels for f in GL2CuspForms(F, n).newforms()]
    assert forms
    for f in forms[:2]:
        assert f.lseries(prec=10).check_functional_equation() < 2**-8
        assert loads(dumps(f)) == f


def test_a_curve_with_no_global_minimal_model():
    F = field_of(MINUS5)
    curve = EllipticCurve(F, [0, -2 * F.gen(), 0, -4, 0])
    assert not curve.has_global_minimal_model()
    f = newform_of_curve(curve)
    assert all(f[p] == trace_of_frobenius(curve, p) for p in good_primes(f.level(), 60))


@pytest.mark.parametrize(("polynomial", "level", "weight"), [(SQRT10, 1, 2), (MINUS5, 4, 2), (MINUS23, 11, 2)])
def test_degeneracy_maps_and_involutions_at_primes_that_are_not_principal(polynomial, level, weight):
    F = field_of(polynomial)
    p, q = F.ideal(level), F.prime_above(3)
    low, high = GL2CuspForms(F, p, weight), GL2CuspForms(F, p * q, weight)
    up, W = low.degeneracy_map(p * q).matrix(), high.atkin_lehner_operator(q)
    assert up.nrows() > 0
    assert up * high.degeneracy_map(p).matrix() == q.norm() + 1
    assert up * high.degeneracy_map(p, q).matrix() == low.hecke_matrix(q)
    assert W**2 == 1
    assert high.old_subspace().dimension() + high.new_subspace().dimension() == high.dimension() > 0
    new = high.new_subspace()
    assert -(q.norm() ** (max(new.weight()) // 2 - 1)) * new.atkin_lehner_operator(q) == new.T(q)
    assert sum(A.dimension() for A in high.decomposition()) == high.dimension()


def test_a_characteristic_that_divides_the_class_number():
    F = field_of(MINUS23)
    rational, reduced = GL2CuspForms(F, 6), GL2CuspForms(F, 6, base_ring=GF(3))
    assert reduced.dimension() == rational.dimension() > 0
    for p in good_primes(F.ideal(6), 13):
        assert reduced.hecke_polynomial(p) == rational.hecke_polynomial(p).change_ring(GF(3))
    assert reduced.new_subspace().dimension() == rational.new_subspace().dimension()
    assert reduced.check()


@pytest.mark.filterwarnings("ignore:the cusp forms have no dimension formula")
@pytest.mark.long
def test_a_cubic_field_of_class_number_two():
    assert SharblyHomology(field_of("x^3+4*x-1"), 1).check()
