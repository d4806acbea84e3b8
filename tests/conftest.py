import os
import tempfile

import pytest

from sage_sharbly.linalg import sparse_quotient


@pytest.fixture(scope="session", autouse=True)
def empty_cache():
    """Keep the tests away from the user's cache, and make them compute everything."""
    with tempfile.TemporaryDirectory() as folder, pytest.MonkeyPatch.context() as patch:
        patch.setitem(os.environ, "SAGE_SHARBLY_CACHE", folder)
        yield


@pytest.fixture(params=[80, 1])
def early_reserve(request, monkeypatch):
    """Make small problems take the path of large ones; and with weak fingerprints, make the last proof fail often."""
    settings = {"RESERVE_LENGTH": 3, "RESERVE_ENTRIES": 0, "QUOTA": 1, "DENSE_LENGTH": 6, "FIRST_BATCH": 2}

    def start():
        for name, value in {**settings, "FINGERPRINT_BITS": request.param}.items():
            monkeypatch.setattr(sparse_quotient, name, value)

    return start
