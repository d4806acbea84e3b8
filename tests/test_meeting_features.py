"""Values that are right only if two features work together."""

import pytest
from helpers import field, levels
from sage.all import AA, GF, QQ, ZZ, CyclotomicField, NumberField, QuadraticField, dumps, latex, loads, polygen

from sage_sharbly import (
    HilbertCuspForms,
    HilbertGamma1,
    RayClassCharacters,
    SharblyHomology,
    dimension_hilbert_cusp_forms,
    tabulate,
)
from sage_sharbly.homology import checks
from sage_sharbly.modform import loading
from sage_sharbly.support import saving

x = polygen(QQ)
F = field(5)
w = F.gen()
FLIPPED = NumberField(x**2 - 3, "b", embedding=-AA(3).sqrt())


def test_restricted_scalars_split_a_lattice():
    factors = HilbertCuspForms("2.2.12.1", 3, (2, 4), base_ring=ZZ).decomposition()
    assert [A.rank() for A in factors] == [2, 2]
    assert sorted(f.letter() for A in factors for f in A.newforms()) == ["a", "b"]


def test_the_order_of_newforms_does_not_depend_on_the_model(tmp_path):
    def listed(K, root):
        return [f[root] / f.base_embedding()(root) for f in HilbertCuspForms(K, 3, (2, 4)).newforms()] + [
            f[2 * root + 1] / f.base_embedding()(root) for f in HilbertCuspForms(K, 3, (2, 4)).newforms()
        ]

    K = QuadraticField(3)
    values = [[a.trace() for a in listed(*model)] for model in ((K, K.gen()), (FLIPPED, -FLIPPED.gen()))]
    assert values[0] == values[1]
    stored = tabulate(FLIPPED, 9, tmp_path / "table.sqlite", 13, (2, 4), processes=1).newforms(3)
    assert [f.newform() for f in stored] == HilbertCuspForms(FLIPPED, 3, (2, 4)).newforms()


def test_format_1_keeps_its_own_numbers_of_newforms():
    for form in HilbertCuspForms(FLIPPED, 3, (2, 4)).newforms():
        _, (kind, _, space, number, *rest, _) = form.__reduce__()
        assert saving.restore(kind, 1, space, 1 - number, *rest) == form


def test_a_class_never_leaves_the_lattice():
    M = HilbertCuspForms(F, 2 * w + 6, 4, base_ring=ZZ)
    W = M.atkin_lehner_operator()
    assert W**2 == 1
    with pytest.raises(ValueError, match="denominator 11"):
        [W(y) for y in M.basis()]
    assert all(W(11 * y).vector() == 11 * y.vector() * W.matrix() for y in M.basis())


@pytest.mark.parametrize("D", [12, 13])
def test_long_entries_when_w_reduces_to_zero(D):
    K = field(D)
    residues = K.ideal(3, K.gen()).residue_field()
    rational = HilbertCuspForms(K, 1, (2, 14)).hecke_polynomial(5)
    own = SharblyHomology(K, 1, weight=(2, 14), base_ring=GF(3)).hecke_polynomial(5)
    assert own % GF(3)["x"]([ZZ(residues(c)) for c in rational]) == 0


def test_loading_leaves_the_live_newform_alone(monkeypatch):
    form = HilbertCuspForms(F, 5 * w - 2).newforms()[0]
    values = form.hecke_eigenvalues(100)
    restore, (*head, known, generator) = form.__reduce__()
    with pytest.raises(ValueError, match="do not match"):
        restore(*head, {**known, ("T", (7, 0)): [form[7] + 1]}, generator)
    monkeypatch.setattr(loading, "CHECKED_NORM", 100)
    copy = restore(*head, {**known, ("T", (13, 0)): [99]}, generator)
    assert (copy, copy[13]) == (form, 99)
    assert abs(form[13]) <= 26
    assert form.hecke_eigenvalues(100) == values


@pytest.mark.parametrize(
    ("level", "weight", "ring", "letters"),
    [
        (7 + 3 * w, 2, F, ["a1", "a2"]),
        (7 + 3 * w, 2, CyclotomicField(5), ["a1", "a2"]),
        (7 + 3 * w, 2, QuadraticField(2), ["a"]),
        (2 * (7 + 3 * w), 2, QuadraticField(5), None),
    ],
)
def test_newforms_are_orbits_over_the_base_field(level, weight, ring, letters):
    M = HilbertCuspForms(F, level, weight, base_ring=ring).new_subspace()
    forms, factors = M.newforms(), M.decomposition()
    assert letters in (None, [f.letter() for f in forms])
    assert len(set(forms)) == len(factors)
    assert {f for A in factors for f in A.newforms()} == set(forms)
    for A in factors:
        (f,) = A.newforms()
        assert loads(dumps(f)) == f
        assert loads(dumps(f))[3] == f[3]
        if len(f.letter()) > 1:
            assert f.base_embedding()(A.hecke_matrix(3)[0, 0]) == f[3]


def test_a_dictionary_may_not_contradict_itself():
    with pytest.raises(ValueError, match="values differ"):
        RayClassCharacters(F, 7)({2: -1, 2 * w: 1, 2 * w - 1: -1})


@pytest.mark.parametrize("options", [{"weight": (2, 4)}, {"character": RayClassCharacters(F, 7)[2]}])
def test_check_runs_every_test_with_larger_scalars(options, capsys):
    assert SharblyHomology(F, 7, base_ring=GF(49), **options).check(verbose=True)
    output = capsys.readouterr().out
    assert "universal coefficients" in output
    assert "Eisenstein" in output


def test_the_eisenstein_check_can_fail(monkeypatch):
    monkeypatch.setattr(checks, "eisenstein_dimension", lambda *arguments: 100)
    with pytest.raises(ArithmeticError, match="Eisenstein part has dimension 100"):
        HilbertCuspForms(F, 2, 4).check()


@pytest.mark.parametrize("method", ["eigensystems", "decomposition"])
def test_a_huge_bound_is_refused(method):
    with pytest.raises(ValueError, match="from 1 to 1000000"):
        getattr(HilbertCuspForms(F, 7), method)(10**6 + 1)


def test_the_dimension_formula_needs_no_cosets():
    # The volume is the index over 60. Both elliptic orders split at 10007; one form factors through the norm.
    index = 10007**2 + 1
    assert dimension_hilbert_cusp_forms(F, 10007) == QQ(index) / 60 + QQ(2) / 4 + QQ(2) / 3 - 1
    assert dimension_hilbert_cusp_forms(F, 2**60) == QQ(5 * 4**59) / 60 + QQ(2) / 3 - 1
    with pytest.raises(ValueError, match="above the limit"):
        dimension_hilbert_cusp_forms(F, 10**50 + 151)


def test_the_dimension_formula_for_gamma1():
    for level in levels(field(12), 16):
        group = HilbertGamma1(field(12), level)
        assert dimension_hilbert_cusp_forms(field(12), group, 3) == HilbertCuspForms(field(12), group, 3).dimension()


def test_latex_names_the_field_and_the_ring():
    text = latex(HilbertCuspForms(F, 7, base_ring=GF(11)))
    assert r"\sqrt{5}" in text
    assert latex(GF(11)) in text
