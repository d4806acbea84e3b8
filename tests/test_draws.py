import pytest
from draws import run_draw


@pytest.mark.parametrize("seed", range(42))
def test_a_random_setting(seed):
    run_draw(seed)
