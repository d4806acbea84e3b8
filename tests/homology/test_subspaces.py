"""Sums, intersections, complements, kernels and images."""

import pytest
from helpers import field, field_of, good_primes
from sage.all import GF, QQ, ZZ, ModularSymbols, dumps, latex, loads, matrix

from sage_sharbly import GL2CuspForms, GL2Gamma, GL2Gamma1, SharblyHomology

F5 = field(5)
SPACES = {
    "rationals": lambda: GL2CuspForms(QQ, 66),
    "integers with torsion": lambda: SharblyHomology(F5, 14, base_ring=ZZ),
    "lattice": lambda: GL2CuspForms(F5, 14, base_ring=ZZ),
    "reduced lattice": lambda: GL2CuspForms(F5, 14, base_ring=GF(3)),
    "finite field": lambda: GL2CuspForms(F5, 14, base_ring=GF(101)),
    "number field": lambda: GL2CuspForms(F5, 14, base_ring=field(8)),
    "non-parallel": lambda: GL2CuspForms(F5, 6, (2, 4)),
    "non-parallel lattice": lambda: GL2CuspForms(F5, 6, (2, 4), base_ring=ZZ),
    "Gamma1": lambda: GL2CuspForms(QQ, GL2Gamma1(QQ, 22)),
    "class number 2": lambda: GL2CuspForms(field_of("x^2-10"), 2),
    "class number 2 modulo 7": lambda: GL2CuspForms(field_of("x^2-10"), 1, base_ring=GF(7)),
    "Bianchi": lambda: SharblyHomology(field_of("x^2+1"), 11),
    "cubic": lambda: SharblyHomology(field_of("x^3-x^2+1"), 11),
    "quartic": lambda: SharblyHomology(field_of("x^4-x^2+1"), 2),
}


@pytest.mark.parametrize("kind", SPACES)
def test_kernels_and_images_split_the_space(kind):
    M = SPACES[kind]()
    F = M.number_field()
    p = 5 if F is QQ else good_primes(M.level(), 20)[0]
    T = M.T(p)
    assert (T.det(), T.minpoly(), T.fcp().prod()) == (T.matrix().det(), T.matrix().minpoly(), T.charpoly())
    factor, exponent = T.fcp()[0]
    S = sum(c * T**i for i, c in enumerate(factor)) ** exponent
    K, image = S.kernel(), S.image()
    assert K.hecke_polynomial(p) == factor**exponent
    assert K.hecke_polynomial(p) * image.hecke_polynomial(p) == T.charpoly()
    assert K.intersection(image).dimension() == 0
    assert (K + image).dimension() == M.dimension()
    assert K + image == image + K == sum([K, image]) <= M
    assert K.complement(M) == image
    assert K <= M and M >= K and not image >= K and K + K == K == K.intersection(M)
    assert (K + image > K) == bool(image.dimension())
    assert len({K, K + K, image}) == 2
    for A in (K, image, K + image, K.complement(M), K.T(p).image()):
        assert loads(dumps(A)) is A
        assert loads(dumps(A.an_element())) == A.an_element()
        assert "ubspace of the" in repr(A) and latex(A)
    if M.base_ring().characteristic() == 0:
        assert sorted(K.newforms() + image.newforms()) == M.newforms()
    if M.is_cuspidal() and kind != "reduced lattice":
        new, old = M.new_subspace(), M.old_subspace()
        assert (new + old).dimension() + new.intersection(old).dimension() == M.dimension()
        assert new.intersection(K).dimension() + new.intersection(image).dimension() == new.dimension()


def test_reduced_lattices_meet_at_a_congruence_prime():
    # Modulo 3, the form of level 11 is congruent to one of level 33, and modulo 5 it is not.
    for ell, dimension in ((3, 1), (5, 0)):
        M = GL2CuspForms(QQ, 33, base_ring=GF(ell))
        assert M.new_subspace().intersection(M.old_subspace()).dimension() == dimension
    H = SharblyHomology(QQ, 11, base_ring=GF(5))
    assert H.cuspidal_subspace() == H.eisenstein_subspace()
    with pytest.raises(ValueError, match="no complement"):
        H.cuspidal_subspace().complement()


def test_torsion_counts_in_comparisons():
    H = SharblyHomology(F5, 7, base_ring=ZZ)
    free = H.cuspidal_subspace() + H.eisenstein_subspace()
    assert free < H != free
    assert H + free is free + H is H
    assert H.intersection(free) is free.intersection(H) is free
    assert H.cuspidal_subspace().complement() == H.eisenstein_subspace()


def test_an_image_can_shrink_again():
    M = GL2CuspForms(QQ, 88)
    once = M.T(2).image()
    assert [A.dimension() for A in (once, once.T(2).image())] == [(M.hecke_matrix(2) ** i).rank() for i in (1, 2)]
    assert once.T(2).image() < once
    assert M.T(2).minpoly() == ModularSymbols(88, sign=1).cuspidal_subspace().hecke_matrix(2).minpoly()


def test_an_operator_that_leaves_a_subspace_is_refused():
    M = GL2CuspForms(QQ, 22)
    plus = (M.atkin_lehner_operator(2) - 1).kernel()
    assert (plus.hecke_matrix(3), plus.atkin_lehner_operator(2).matrix()) == (matrix([-1]), matrix([1]))
    for call in (lambda: plus.hecke_matrix(2), lambda: plus.T(4)(plus.gen())):
        with pytest.raises(ValueError, match=r"U\(2\) does not preserve"):
            call()
    with pytest.raises(ValueError, match="no complement"):
        plus.complement(M)
    factor = GL2CuspForms(QQ, 44).old_subspace()[0]
    with pytest.raises(ValueError, match=r"W\(4\) does not preserve"):
        factor.atkin_lehner_operator(2).matrix()


@pytest.mark.parametrize("ring", [QQ, ZZ, GF(101)])
def test_kernels_and_images_of_degeneracy_maps(ring):
    M, low = GL2CuspForms(F5, 14, base_ring=ring), GL2CuspForms(F5, 7, base_ring=ring)
    first, second = (M.degeneracy_map(7, t).kernel() for t in (1, 2))
    assert first != second and first.intersection(second) == M.new_subspace()
    old = low.degeneracy_map(14).image() + low.degeneracy_map(14, 2).image()
    assert loads(dumps(old)) == M.old_subspace()
    with pytest.raises(TypeError, match="no determinant"):
        low.degeneracy_map(14).det()


def test_new_at_a_squarefree_ideal():
    M, theirs = GL2CuspForms(QQ, 66), ModularSymbols(66, sign=1).cuspidal_subspace()
    assert M.new_submodule(6) == M.new_subspace(2).intersection(M.new_subspace(3))
    assert M.new_subspace(6).dimension() == theirs.new_submodule(2).new_submodule(3).dimension()
    assert M.old_subspace(6) == M.old_subspace(2) + M.old_subspace(3)
    assert (M.new_subspace(66), M.new_subspace(1), M.old_subspace(1).dimension()) == (M.new_subspace(), M, 0)
    with pytest.raises(ValueError, match="distinct"):
        GL2CuspForms(QQ, 44).new_subspace(4)


def test_sages_habits():
    M = GL2CuspForms(F5, 14)
    assert M.ambient_module().cuspidal_submodule() is M
    assert (M.ngens(), M[0], M[-1]) == (5, M.decomposition()[0], M.decomposition()[2])
    assert repr(M.decomposition()).count("\n") == 2
    assert loads(dumps(M.decomposition())) == M.decomposition()
    H = SharblyHomology(F5, GL2Gamma(F5, 2))
    assert sum(H.decomposition()) == H
    K = (M.T(3) - 5).kernel()
    assert M(K.gen()) in M.old_subspace()
    assert M.old_subspace()(K.gen()) == K.gen()
    for other, error in ((GL2CuspForms(F5, 7), ValueError), (M.change_ring(ZZ), ValueError), (3, TypeError)):
        assert other != M
        with pytest.raises(error, match="homolog"):
            M + other
    with pytest.raises(NotImplementedError, match="depends on the base ring"):
        K.change_ring(GF(3))
    with pytest.raises(ValueError, match="does not lie"):
        M.complement(K)
