"""Dense and sparse linear algebra, against Sage's own."""

from random import Random

import pytest
from sage.all import QQ, QuadraticField, matrix

from sage_sharbly.homology.core import homology_over_field
from sage_sharbly.homology.modular import word_prime_fields

FIRST_PRIME = next(word_prime_fields()).order()


@pytest.mark.parametrize("ring", [QQ, QuadraticField(FIRST_PRIME)])
def test_a_prime_that_hides_a_pivot_is_passed_over(ring):
    rng = Random(1)
    equations = matrix(ring, 36, 32, lambda i, j: rng.randint(-2, 2))
    equations[0] *= FIRST_PRIME if ring is QQ else ring.gen()
    kernel = homology_over_field(equations)
    assert kernel.solved == list(range(32))
    assert kernel.basis().rank() == 4
    assert not kernel.basis() * equations
