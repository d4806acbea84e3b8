"""Section 5 of Gunnells and Yasaki, on Q(sqrt 2)."""

import pytest
from sage.all import QuadraticField, vector

from sage_sharbly import Sharblies, VoronoiFan

F = QuadraticField(2)
a = F.gen()
bar = 1 - a
e1, e2 = vector(F, [1, 0]), vector(F, [0, 1])
alpha, beta = e1 - a * e2, e2 - a * e1
S = Sharblies(F, 1)
T = S([(a + 3, a), (4 * a + 4, 5 * a - 1), (3 * a - 4, -3 * a - 5)])


def matches(cones, representatives):
    return sorted([i for i, r in enumerate(representatives) if cone.is_equivalent(r)] for cone in cones)


def test_the_two_top_cones():
    V = VoronoiFan(F)
    small = V([e1, e2, e1 - e2, bar * e1, bar * e2, bar * (e1 - e2)])
    middle = [e1 - e2, e1 + bar * e2, e2 + bar * e1, bar * (e1 + e2)]
    large = V([e1, e2, bar * e1, bar * e2, *middle, alpha, beta, bar * alpha, bar * beta])
    assert [len(cone.spanning_vectors()) for cone in V.top_cones()] == [6, 12]
    assert matches([small, large], V.top_cones()) == [[0], [1]]


def test_the_edge_and_the_five_3_cones():
    V = VoronoiFan(F)
    assert matches([V([e1, e2])], V.cones(2)) == [[0]]
    extras = [[e1 - e2], [bar * e1], [bar * (e1 - e2)], [alpha, beta], [e1 + bar * e2]]
    assert matches([V([e1, e2, *extra]) for extra in extras], V.cones(3)) == [[0], [1], [2], [3], [4]]


def test_the_sizes_of_the_example():
    assert T.sizes() == [5922, 529, 199]  # the paper misprints the first as 5299


@pytest.mark.parametrize("method", ["auto", "paper", "finite"])
def test_the_example_reduces(method):
    reduction = T.reduction(method)
    assert not T.is_reduced()
    assert reduction.result().is_reduced()
    assert reduction.verify()
    assert T - reduction.result() == reduction.witness().boundary() + reduction.edge_terms()


def test_the_first_step_splits_all_three_edges():
    first = T.reduction("paper").steps()[0]
    assert (first.name(), first.input(), len(first.output())) == ("I", T, 4)
    assert max(first.output().sizes()) == 16


def test_the_papers_own_pieces():
    pieces = [
        S([(a + 3, a), (-a - 1, -a), (1, 0)]),
        S([(4 * a + 4, 5 * a - 1), (0, -a - 1), (-a - 1, -a)]),
        S([(3 * a - 4, -3 * a - 5), (1, 0), (0, -a - 1)]),
        S([(0, -a - 1), (1, 0), (-a - 1, -a)]),
    ]
    assert [sorted(piece.sizes()) for piece in pieces] == [[2, 2, 8], [1, 1, 16], [1, 2, 7], [1, 1, 2]]
    assert not any(piece.is_reduced() for piece in pieces)
    q4 = S([(1 - a, 2 * a + 3), (0, -a - 1), (3 * a - 4, -3 * a - 5)])
    for piece in (pieces[3], q4):
        assert piece.boundary().is_reduced()
        assert piece.reduction().steps()[0].name() == "IV"
    n1 = S([(1 - a, 2 * a + 3), (0, -a - 1), (0, -2 * a - 3)])
    o3 = S([(-a - 1, -1), (-a - 1, -a), (1, 0)])
    p1 = S([(2 * a + 3, a + 2), (4 * a + 4, 5 * a - 1), (1, 2 - 2 * a)])
    assert (n1 + o3 + p1).is_reduced()
