"""The different routes to one complex and its operators."""

import pytest
from helpers import field
from sage.all import GF, QQ, ZZ, matrix

from sage_sharbly import (
    SharblyHomology,
    set_threads,
)
from sage_sharbly.chains import word_complex
from sage_sharbly.chains.cells_at_level import Level
from sage_sharbly.chains.chain_maps import Hecke
from sage_sharbly.chains.presentation import Presentation
from sage_sharbly.kernel.linalg import sparse
from sage_sharbly.linalg import integer_arrays
from sage_sharbly.sharbly import hecke_tables


@pytest.mark.parametrize("ring", [ZZ, QQ, GF(3), GF(7), GF(2**31 - 1)])
def test_the_reserve_gives_the_same_homology(ring, early_reserve):
    F = field(12)
    plain = SharblyHomology(F, 2 * (2 + 5 * F.gen()), base_ring=ring)._presentation
    early_reserve()
    other = Presentation(plain.level, 2, ring is ZZ)
    assert plain.complex._quotient._reserve is None
    assert other.complex._quotient._reserve is not None
    assert (other.size, other.orders) == (plain.size, plain.orders)
    free = len(plain.orders)
    own, expected = (P.matrix(Hecke(P.ring.ideal((5, 0))), P)[free:, free:].charpoly() for P in (other, plain))
    assert own == expected


def test_the_finite_method_gives_the_same_matrices():
    F = field(13)
    H = SharblyHomology(F, 3)
    shelled = hecke_tables.HeckeTables(H._presentation.level.tables.cells, patience=0)
    forced = Presentation(Level(shelled, H._parameters.group.cosets, H._coefficients), 2, False)
    for p in H._ring.primes_up_to(18):
        assert forced.matrix(Hecke(p), forced) == H.hecke_matrix(H._chart.sage_ideal(p))
    assert shelled.fallbacks() > 100
    rows = [H(H.hecke_translate(x.cycle(), 2).reduce("finite")).vector() for x in H.basis()]
    assert matrix(rows) == H.hecke_matrix(2)


def test_the_big_integer_loops_agree_with_the_kernel(monkeypatch):
    H = SharblyHomology(field(12), 6, base_ring=GF(2**31 - 1))
    operator = Hecke(H._ring.ideal((1, 2)))
    expected = H._new_matrix(operator)
    monkeypatch.setattr(word_complex, "scatter", word_complex._scatter_big)
    monkeypatch.setattr(integer_arrays, "replay", lambda t, s, f, *rest: sparse.replay(t[:9], s[:9], f[:9], *rest))
    assert H._new_matrix(operator) == expected


def test_threads_build_the_same_operators(monkeypatch):
    H = SharblyHomology(field(5), 14)
    expected = H.hecke_matrix(field(5)([10, 1]))
    monkeypatch.setattr(hecke_tables, "LATTICES_PER_TASK", 7)
    threaded = hecke_tables.HeckeTables(H._presentation.level.tables.cells, patience=5)
    presentation = Presentation(Level(threaded, H._parameters.group.cosets, H._coefficients), 2, False)
    set_threads(3)
    try:
        assert presentation.matrix(Hecke(H._ring.ideal((10, 1))), presentation) == expected
    finally:
        set_threads(1)
