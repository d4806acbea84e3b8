from itertools import product
from random import Random

import pytest
from helpers import DISCRIMINANTS, field, ideal_classes, random_unimodular, random_vector
from sage.all import QuadraticField, TestSuite, fundamental_discriminant, matrix, vector

from sage_sharbly import VoronoiFan, normal_form


def point(q):
    return [c for x in (q[0, 0], q[0, 1], q[1, 1]) for c in x.list()]


def random_form(F, rng, rank, bound):
    return sum(v.column() * v.row() for v in (random_vector(F, rng, bound) for _ in range(rank)))


@pytest.mark.long
def test_each_lattice_below_100_has_the_right_mass():
    discriminants = [D for D in range(2, 100) if round(D**0.5) ** 2 != D and fundamental_discriminant(D) == D]
    assert (len(discriminants), len(DISCRIMINANTS)) == (30, 26)
    for D in discriminants:
        masses = [VoronoiFan(field(D), ideal).mass() for ideal in ideal_classes(field(D))]
        assert masses == ([0] if D in DISCRIMINANTS else [0, 0])


@pytest.mark.parametrize("D", [5, 12, 17, 56])
def test_the_cone_of_a_form_has_it_in_its_relative_interior(D):
    F, rng = field(D), Random(D)
    for rank, bound in product([1, 2, 3, 5], [2, 50, 10**25]):
        q = random_form(F, rng, rank, bound)
        cone = VoronoiFan(F).cone_containing(q / 7)
        assert cone.polyhedron().relative_interior_contains(point(q))
        g = random_unimodular(F, rng)
        assert VoronoiFan(F).cone_containing(g * q * g.transpose()) == g * cone


@pytest.mark.parametrize("D", [8, 12, 17, 24])
def test_perfect_forms_have_minimum_one_at_the_vertices(D):
    F = field(D)
    basis = [vector(F, v) for v in ((1, 0), (F.gen(), 0), (0, 1), (0, F.gen()))]
    for cone in VoronoiFan(F).top_cones():
        A = cone.perfect_form()
        gram = matrix([[(u * A * v).trace() for u in basis] for v in basis])
        scale = gram.denominator()
        assert (scale * gram).__pari__().qfminim(flag=2)[1].round() == scale
        assert {(v * A * v).trace() for v in cone.spanning_vectors()} == {1}
        assert cone.polyhedron().n_rays() == len(cone.spanning_vectors())


@pytest.mark.parametrize("D", [8, 12])
def test_faces_agree_with_sages_polyhedra(D):
    for cone in VoronoiFan(field(D)).top_cones():
        assert [len(cone.faces(d)) for d in range(7)] == list(cone.polyhedron().f_vector())[1:]


def test_equivalence_and_stabilizers():
    F, rng = field(13), Random(1)
    V = VoronoiFan(F)
    cones = (
        V.cones(3)[:6]
        + V.top_cones()[:3]
        + [V([(1, 0)])]
        + [c for c in V.top_cones()[-1].faces(2) if not c.is_interior()][:1]
    )
    for cone in cones:
        moved = random_unimodular(F, rng) * cone
        assert [other.is_equivalent(moved) for other in cones] == [other is cone for other in cones]
        assert cone.is_equivalent(moved, certificate=True)[1] * cone == moved
        if cone.is_interior():
            group = moved.stabilizer()
            assert group.order() == cone.stabilizer().order()
            assert all(g * moved == moved and g * h in group for g in group for h in group)


def test_a_minimal_vector_need_not_be_a_vertex():
    F = field(12)
    v = vector(F, [1 + F.gen(), 0])
    assert VoronoiFan(F).cone_containing(v.column() * v.row()).dimension() == 2


@pytest.mark.parametrize("D", [5, 12, 53, 56, 61, 97])
def test_normal_form_depends_only_on_the_coset(D):
    F, rng = field(D), Random(D)
    for _ in range(15):
        x, y = random_vector(F, rng, 30), random_vector(F, rng, 10 ** rng.randint(1, 30))
        for columns in ([x, y], [x, (F.gen() + 2) / 3 * x], [0 * x, y], [x / 2, 0 * y], [0 * x, 0 * y]):
            M = matrix(F, columns).transpose()
            M0, g = normal_form(M)
            assert g * M == M0
            assert M0[1, 0] == 0
            assert all(entry.is_integral() for entry in g.list())
            assert abs(g.det().norm()) == 1
            assert normal_form(random_unimodular(F, rng) * M)[0] == M0


def test_sage_test_suite():
    V = VoronoiFan(QuadraticField(3))
    TestSuite(V).run(raise_on_failure=True)
    TestSuite(V.top_cones()[0]).run(raise_on_failure=True)
