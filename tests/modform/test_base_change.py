"""Base change, against Sage's classical newforms and against curves."""

import pytest
from helpers import field, field_of, good_primes, levels
from sage.all import QQ, DirichletGroup, EllipticCurve, Gamma1, Newforms, kronecker_character

from sage_sharbly import GL2CuspForms, GL2Gamma1, RayClassCharacters, SharblyHomology, base_change, newform_of_curve
from sage_sharbly.modform import base_change as descent

CUBIC, ZETA12 = "x^3-x^2+1", "x^4-x^2+1"


def lifted_eigenvalue(form, p):
    q = p.smallest_integer()
    low, high, determinant = 2, form[q], form[q] ** 2 - form[q * q]
    for _ in range(p.residue_class_degree() - 1):
        low, high = high, form[q] * high - determinant * low
    return high


def absolute_minpoly(x):
    return x.absolute_minpoly() if hasattr(x, "absolute_minpoly") else x.minpoly()


@pytest.mark.parametrize(
    ("polynomial", "group", "weight"),
    [
        ("x", 23, 2),
        ("x^2-x-1", 23, 2),
        ("x^2-x-1", 50, 2),
        ("x^2-x-1", 1, 12),
        ("x^2-x-1", Gamma1(13), 2),
        ("x^2-x-1", DirichletGroup(5).gen(), 5),
        ("x^2-x-3", DirichletGroup(13).gen() ** 2, 2),
        ("x^2-x-3", DirichletGroup(13).gen() ** 3, 5),
        ("x^2-x-7", kronecker_character(29), 2),
        ("x^2-10", 11, 2),
        ("x^2+1", 24, 2),
        ("x^2+1", kronecker_character(-7), 3),
        ("x^2+5", 5, 4),
        ("x^2-x+6", 11, 2),
        (CUBIC, 11, 2),
        (CUBIC, 23, 2),
        pytest.param(CUBIC, kronecker_character(-7), 3, marks=pytest.mark.long),
        (ZETA12, 14, 2),
    ],
    ids=lambda x: str(x)[:24],
)
def test_base_changes_of_classical_newforms(polynomial, group, weight):
    F, classical = field_of(polynomial), Newforms(group, weight, names="b")[0]
    f = base_change(classical, F)
    if F is QQ:
        assert (f, f.is_base_change()) == (GL2CuspForms(QQ, group).newforms()[0], False)
        return
    for p in good_primes(F.ideal(classical.level()), 10):
        assert f[p].minpoly() == absolute_minpoly(lifted_eigenvalue(classical, p))
    assert f.is_base_change()
    assert f.has_cm() == (weight == 3)


def test_a_complex_character_is_kept():
    F, chi = field(5), DirichletGroup(13).gen() ** 2
    for own in (chi, ~chi):
        f = base_change(Newforms(own, 2, names="b")[0], F)
        assert f.character() == RayClassCharacters(F, 13)(own)
        assert f == base_change(GL2CuspForms(QQ, 13, 2, own).newforms()[0], F)


@pytest.mark.parametrize(
    ("polynomial", "coefficients"),
    [
        ("x^2-2", [0, 0, 0, -1, 0]),
        ("x^2-3", [0, 0, 1, 0, 0]),
        ("x^2-x-1", [0, -1, 1, -8, -7]),
        ("x^2+2", [0, 1, 0, 4, 4]),
        ("x^3-x^2+x+1", [0, 1, 0, 4, 4]),
        ("x^3-2", [0, 1, 0, 4, 4]),
    ],
)
def test_the_level_at_ramified_primes_is_the_conductor_of_the_curve(polynomial, coefficients):
    F, curve = field_of(polynomial), EllipticCurve(coefficients)
    f = base_change(newform_of_curve(curve), F)
    assert f == newform_of_curve(curve.change_ring(F))
    assert f.is_base_change()


def test_the_base_changes_are_those_that_come_from_below():
    F = field(5)
    # A form of level norm up to 100 and trivial character can come only from these.
    classical = [g for n in (6, 7, 8, 9, 10) for m in (n, 5 * n) for g in GL2CuspForms(QQ, m).newforms()]
    classical += [g for n in range(5, 51, 5) for g in GL2CuspForms(QQ, n, 2, kronecker_character(5)).newforms()]
    classical += [g for n in (15, 20, 75, 100) for g in GL2CuspForms(QQ, n).newforms()]
    lifted = {f for g in classical if (f := base_change(g, F)).level().norm() <= 100}
    forms = [f for n in levels(F, 100) for f in GL2CuspForms(F, n).newforms()]
    assert {f for f in forms if f.is_base_change()} == lifted
    assert 4 < len(lifted) < len(forms)


def test_an_invariant_orbit_need_not_be_a_base_change():
    F = field(17)
    f, sigma = GL2CuspForms(F, 5).newforms()[0], F.automorphisms()[1]
    assert f.conjugate() == f
    assert any(f[p] != f[sigma(p)] for p in F.primes_of_bounded_norm(20))
    assert not f.is_base_change()


def test_a_twist_of_a_base_change_need_not_be_one():
    F = field(5)
    (f, *_), sigma = (f for f in GL2CuspForms(F, 16).newforms() if not f.is_base_change()), F.automorphisms()[1]
    assert all(f[p] ** 2 == f[sigma(p)] ** 2 for p in F.primes_of_bounded_norm(50))
    assert any(f.twist(chi).is_base_change() for chi in RayClassCharacters(F, 8) if chi.order() == 2)


def test_forms_of_curves_that_do_not_descend():
    for polynomial, level in [("x^2+1", [7, 4]), (CUBIC, [4, 0, 1]), ("x^4-x^3+x^2-x+1", [-2, -4, 1, 1])]:
        F = field_of(polynomial)
        (f,) = GL2CuspForms(F, F(level)).newforms()
        assert (f.is_base_change(), f.has_cm()) == (False, False)
    assert not GL2CuspForms(field(5), 7, (2, 4)).newforms()[0].is_base_change()


def test_a_base_change_from_one_quadratic_subfield():
    F = field_of(ZETA12)
    (f,) = GL2CuspForms(F, F([0, 1, 0, 4])).newforms()
    fixing = [sigma for sigma in F.automorphisms() if f.conjugate(sigma) == f]
    assert f.is_base_change()
    assert len(fixing) == 2
    assert all(f[p] == f[fixing[1](p)] for p in F.primes_of_bounded_norm(40))


def test_spaces_of_several_characters():
    F, K = field(5), field_of("x^2-10")
    for whole, level in ((GL2CuspForms(F, GL2Gamma1(F, 7)), 7), (SharblyHomology(K, 2), 2)):
        own = whole.number_field()
        characters = RayClassCharacters(own, level).for_weight(2)
        parts = [f for chi in characters for f in GL2CuspForms(own, level, 2, chi).newforms()]
        for question in ("is_base_change", "has_cm"):
            counts = [
                sum(f.degree() // f.base_embedding().domain().degree() for f in forms if getattr(f, question)())
                for forms in (whole.newforms(), parts)
            ]
            assert counts[0] == counts[1]


def test_cubic_descent_does_not_rest_on_the_trial_primes(monkeypatch):
    F = field_of("x^3-x^2+x+1")
    forms = [f for n in (5, 10) for f in GL2CuspForms(F, n).newforms()]
    forms += [f for n in levels(F, 130) for f in GL2CuspForms(F, n).newforms()]
    flags = [f.is_base_change() for f in forms]
    assert set(flags) == {True, False}
    monkeypatch.setattr(descent, "TRIAL_RELATIONS", 0)
    monkeypatch.setattr(descent, "TRIAL_PRIMES", 0)
    assert [f.is_base_change() for f in forms] == flags


def test_a_proof_that_is_out_of_reach_is_refused():
    f = GL2CuspForms(field_of("x^3-3"), 3).newforms()[1]
    with pytest.raises(NotImplementedError, match="a proof needs"):
        f.is_base_change()
    assert "is_base_change = None" in f.export_lmfdb(norm_bound=5)


def test_what_has_no_cuspidal_base_change_is_refused():
    for polynomial, level in [("x^2+1", 32), (ZETA12, 27)]:
        with pytest.raises(ValueError, match="Eisenstein"):
            base_change(Newforms(level)[0], field_of(polynomial))
    with pytest.raises(TypeError, match="Newforms"):
        base_change(EllipticCurve([0, -1, 1, 0, 0]), field(5))
    with pytest.raises(NotImplementedError, match="from QQ only"):
        base_change(GL2CuspForms(field(5), 7).newforms()[0], field(5))
