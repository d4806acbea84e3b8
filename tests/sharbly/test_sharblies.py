from random import Random

import pytest
from helpers import DISCRIMINANTS, field, random_unimodular, random_vector
from sage.all import GF, QQ, ZZ, TestSuite, matrix, vector

from sage_sharbly import ReductionError, Sharblies
from sage_sharbly.sharbly import lifts, reducer


def random_sharbly(S, rng, bound=9):
    return S([random_vector(S.number_field(), rng, bound) for _ in range(S.degree() + 2)])


def test_the_three_relations():
    F = field(13)
    w, S = F.gen(), Sharblies(F, 1)
    x, y, z = vector(F, [1, w]), vector(F, [2, 3]), vector(F, [w, 5])
    assert S([x, y, z]) == -S([y, x, z]) == S([y, z, x]) == S(matrix([x, y, z]).transpose()) != 0
    assert S([x, y, z]) == S([-x / 3, 7 * y, (2 * w - 1) * z])
    assert S([x, y, z]) not in (S([w * x, y, z]), S([(1 + w) * x, y, z]))
    assert S([x, w * x, (1 + w) * x]) == S([x, x, y]) == 0


@pytest.mark.parametrize("degree", [1, 2, 3])
def test_boundary_of_a_boundary_is_zero_and_matrices_commute_with_it(degree):
    F, rng = field(17), Random(degree)
    S = Sharblies(F, degree)
    for _ in range(20):
        chain = 2 * random_sharbly(S, rng, 1) - random_sharbly(S, rng)
        g = random_unimodular(F, rng) * matrix(F, [[3, 1], [0, F.gen() / 2]])
        assert chain.boundary() != 0
        assert chain.boundary().boundary() == 0
        assert (g * chain).boundary() == g * chain.boundary()
        assert ~g * (g * chain) == chain


@pytest.mark.parametrize("ring", [ZZ, QQ, GF(7)])
def test_sage_test_suite(ring):
    for degree in range(3):
        TestSuite(Sharblies(field(5), degree, ring)).run(raise_on_failure=True)


@pytest.mark.parametrize("D", [5, 8, 12, 17, 33])
def test_reduction_of_edges_is_equivariant(D):
    F, rng = field(D), Random(D)
    for _ in range(25):
        x, y, g = random_vector(F, rng, 3), random_vector(F, rng, 3), random_unimodular(F, rng)
        edge = Sharblies(F, 0)([x, y])
        assert edge.reduction().verify()
        assert (g * edge).reduce() == g * edge.reduce() == Sharblies(F, 0)([g * x, g * y]).reduce()
        # With 1/2 the lifts do not matter.
        averaged = Sharblies(F, 0, QQ)
        assert averaged([g * y, -g * x]).reduce() == -(g * averaged(edge).reduce())


@pytest.mark.parametrize("D", DISCRIMINANTS)
def test_random_triangles_reduce(D):
    S, rng = Sharblies(field(D), 1), Random(D)
    for method, bound in [("auto", 30)] * 6 + [("auto", 1)] * 6 + [("finite", 5)] * 2:
        assert random_sharbly(S, rng, bound).reduction(method).verify()


@pytest.mark.parametrize("ring", [ZZ, QQ, GF(3)])
@pytest.mark.parametrize("D", [5, 12, 17])
def test_a_cycle_reduces_to_a_cycle(D, ring):
    rng = Random(D)
    for _ in range(10):
        reduction = random_sharbly(Sharblies(field(D), 2, ring), rng, 4).boundary().reduction()
        assert reduction.verify()
        assert reduction.edge_terms() == 0
        assert reduction.result().boundary() == 0


def test_the_boundary_of_the_result_is_the_reduced_boundary():
    S, rng = Sharblies(field(8), 1), Random(0)
    for _ in range(20):
        triangle = random_sharbly(S, rng)
        assert triangle.reduce().boundary() == triangle.boundary().reduce()


def test_a_triangle_on_which_the_papers_steps_can_cycle():
    F = field(33)
    w = F.gen()
    triangle = Sharblies(F, 1)([(29 - 14 * w, -13 - 24 * w), (15 * w - 11, -5 - 30 * w), (3 + 18 * w, 25 * w - 5)])
    with pytest.raises(ReductionError, match="cycle"):
        triangle.reduce("paper")
    assert triangle.reduction().fallback_count() > 0
    assert triangle.reduction().verify()
    assert triangle.reduction("finite").verify()


@pytest.mark.long
def test_the_fallback_runs_where_the_papers_steps_cycle():
    S, rng, cycling = Sharblies(field(33), 1), Random(0), []
    while len(cycling) < 2:
        triangle = random_sharbly(S, rng, 30)
        try:
            triangle.reduce("paper")
        except ReductionError:
            cycling.append(triangle.reduction())
    assert all(reduction.verify() and reduction.fallback_count() > 0 for reduction in cycling)


@pytest.mark.parametrize("D", [5, 97])
@pytest.mark.long
def test_long_coordinates_take_few_steps(D):
    F, rng = field(D), Random(D)
    S, unit = Sharblies(F, 1), F.units()[0]
    power = unit ** int(100 / abs(unit.abs().log10()))
    triangles = [
        random_sharbly(S, rng, 10**100),
        S([(1, 0), (0, 1), (10**100, 1)]),
        S([(power, 0), (0, 1), (1, 1)]),
    ]
    for triangle in triangles:
        reduction = triangle.reduction()
        assert reduction.verify()
        assert len(reduction.steps()) < 20000


def test_verify_notices_a_wrong_step(monkeypatch):
    triangle = random_sharbly(Sharblies(field(8), 1), Random(3), 10**4)
    wrong = "I", ["v1 u3 u2", "u3 v2 u1", "u2 u1 v3", "u2 u1 u3"]
    monkeypatch.setattr(reducer.Reducer, "_step_i", lambda self, points: wrong)
    with pytest.raises(ArithmeticError, match="not a boundary"):
        triangle.reduction().verify()


def test_verify_notices_an_unreduced_result(monkeypatch):
    edge = Sharblies(field(8), 0)([(1, 0), (2, 5)])
    monkeypatch.setattr(lifts.EdgeRule, "is_reduced", lambda self, x, y: True)
    with pytest.raises(ArithmeticError, match="not reduced"):
        edge.reduction().verify()


def test_given_lifts_are_kept_and_move_with_the_sharbly():
    F = field(5)
    lift, g = matrix(F, [[-1, 1], [-2, 0]]), matrix(F, [[1, F.gen()], [0, 1]])
    edge = Sharblies(F, 0)([(1, 0), (1, 2)], lifts=[lift])
    assert (edge.lifts(), (g * edge).lifts()) == ([lift], [g * lift])
