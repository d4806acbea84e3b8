r"""
Using threads next to PARI

Python collects garbage in whichever thread happens to allocate. Freeing a PARI
object off the main thread corrupts PARI's stack, even if that thread never uses PARI.

EXAMPLES::

    sage: import gc
    sage: from sage_sharbly.support.threads import automatic_collection_paused
    sage: with automatic_collection_paused():
    ....:     gc.isenabled()
    False
"""

from __future__ import annotations

import gc
from collections.abc import Iterator
from contextlib import contextmanager


@contextmanager
def automatic_collection_paused() -> Iterator[None]:
    """Keep other threads from collecting garbage. The main thread may still call ``gc.collect``."""
    was_enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_enabled:
            gc.enable()
