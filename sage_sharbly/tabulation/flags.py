r"""
The two flags that tabulations and exports record

EXAMPLES::

    sage: from sage_sharbly import GL2CuspForms
    sage: from sage_sharbly.tabulation.flags import flags_of
    sage: flags_of(GL2CuspForms(QQ, 27).newforms()[0])
    {'has_cm': True, 'is_base_change': False}
"""

from __future__ import annotations

from contextlib import suppress
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from ..modform.newform import Newform

FLAGS = ("is_base_change", "has_cm")


def flags_of(form: Newform) -> dict[str, bool | None]:
    """Return each flag, or ``None`` where a proof is refused."""
    flags: dict[str, bool | None] = dict.fromkeys(FLAGS)
    for name in FLAGS:
        with suppress(NotImplementedError):
            flags[name] = getattr(form, name)()
    return flags
