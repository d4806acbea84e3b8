import pytest
from draws import OTHER_SEEDS, run_draw


@pytest.mark.filterwarnings("ignore:.*left out")
@pytest.mark.parametrize("seed", [*range(42), *range(OTHER_SEEDS, OTHER_SEEDS + 12)])
def test_a_random_setting(seed):
    run_draw(seed)
