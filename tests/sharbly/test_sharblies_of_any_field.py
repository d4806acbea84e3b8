"""The readable reducer for each kind of field, and for lattices that are not free."""

from random import Random

import pytest
from helpers import field_of, ideal_classes, random_automorphism, random_vector
from sage.all import QQ, ZZ, TestSuite, dumps, loads, vector

from sage_sharbly import Sharblies, VoronoiFan

ZETA5 = "x^4 + x^3 + x^2 + x + 1"
#: A polynomial, and the number of an ideal class.
LATTICES = [
    *((f, 0) for f in ("x", "x^2 + 1", "x^2 + x + 1", "x^3 - x^2 + 1", ZETA5, "x^4 - x^2 + 1")),
    *((f, i) for f in ("x^2 + 5", "x^2 - x + 4", "x^2 - 10") for i in (0, 1)),
    ("x^2 - x + 6", 2),
]
each_lattice = pytest.mark.parametrize(("polynomial", "number"), LATTICES)


def module(polynomial, number, degree, ring=ZZ):
    F = field_of(polynomial)
    return Sharblies(F, degree, ring, steinitz_class=ideal_classes(F)[number])


def random_sharbly(S, rng):
    F = S.number_field()
    return S([random_vector(F, rng, {1: 50, 2: 5}.get(F.degree(), 1)) for _ in range(S.degree() + 2)])


@each_lattice
def test_triangles_reduce_with_a_certificate(polynomial, number):
    S, rng = module(polynomial, number, 1), Random(0)
    for method in ("auto", "auto", "auto", "finite"):
        triangle = random_sharbly(S, rng)
        reduction = triangle.reduction(method)
        assert reduction.verify()
    assert triangle - reduction.result() == reduction.witness().boundary() + reduction.edge_terms()
    assert loads(dumps(reduction)).result() == reduction.result()
    assert reduction.result().boundary() == triangle.boundary().reduce()


@each_lattice
def test_reduction_of_edges_is_equivariant(polynomial, number):
    S, rng = module(polynomial, number, 0), Random(1)
    for _ in range(5):
        edge, g = random_sharbly(S, rng), random_automorphism(S.number_field(), S._steinitz_ideal(), rng)
        assert edge.reduction().verify()
        assert (g * edge).reduce() == g * edge.reduce()


@each_lattice
def test_a_cycle_reduces_to_a_cycle(polynomial, number):
    reduction = random_sharbly(module(polynomial, number, 2), Random(2)).boundary().reduction()
    assert reduction.verify()
    assert reduction.edge_terms() == 0
    assert reduction.result().boundary() == 0


@pytest.mark.parametrize(("polynomial", "number"), [(ZETA5, 0), ("x^3 - x^2 + 1", 0), ("x^2 - 10", 1)])
def test_over_the_rationals_the_lifts_do_not_matter(polynomial, number):
    S, rng = module(polynomial, number, 0, QQ), Random(3)
    F = S.number_field()
    for _ in range(4):
        x, y = random_vector(F, rng, 2), random_vector(F, rng, 2)
        assert S([F.primitive_root_of_unity() * y, x]).reduce() == -S([x, y]).reduce()


def test_a_sharbly_depends_on_the_rays_alone():
    for polynomial, same, other in ((ZETA5, [0, 2, 0, 0], [1, 1, 0, 0]), ("x^3 - x^2 + 1", [-3, 0, 0], [0, 1, 0])):
        F = field_of(polynomial)
        S, x, y = Sharblies(F, 0), vector(F, [1, 2]), vector(F, [F.gen(), 3])
        assert S([F(same) * x, y]) == S([x, y]) != S([F(other) * x, y])
    # Over an imaginary quadratic field, a ray is a cusp.
    F = field_of("x^2 + 5")
    S, x, y = Sharblies(F, 0), vector(F, [1, 2]), vector(F, [F.gen(), 3])
    assert S([(1 + F.gen()) * x, y]) == S([x, y]) != 0
    assert hash(S([(1 + F.gen()) * x, y])) == hash(S([x, y]))


def test_reduced_means_in_the_fan_of_the_lattice():
    free, other = (module("x^2 + 5", number, 0) for number in (0, 1))
    edges = [cone.spanning_vectors() for cone in VoronoiFan(other.number_field(), other._steinitz_ideal()).cones(2)]
    assert all(other(edge).is_reduced() for edge in edges)
    assert not all(free(edge).is_reduced() for edge in edges)


@pytest.mark.parametrize(("polynomial", "number"), [("x", 0), ("x^2 + 5", 1), ("x^3 - x^2 + 1", 0)])
def test_sage_test_suite(polynomial, number):
    TestSuite(module(polynomial, number, 1)).run(raise_on_failure=True)
