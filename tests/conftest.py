import os
import tempfile

import pytest


@pytest.fixture(scope="session", autouse=True)
def empty_cache():
    """Keep the tests away from the user's cache, and make them compute everything."""
    with tempfile.TemporaryDirectory() as folder, pytest.MonkeyPatch.context() as patch:
        patch.setitem(os.environ, "SAGE_SHARBLY_CACHE", folder)
        yield
