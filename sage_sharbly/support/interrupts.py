r"""
Ctrl-C, delivered between library calls

Sage answers Ctrl-C by jumping out of whatever PARI or FLINT is doing, and now and then that
corrupts their memory. Among the many short calls made here it would happen often. So while a
public function runs, the signal is held until the next line of this package's own code. It goes
to Sage's handler only if one call keeps it waiting for too long. Sage's ``alarm`` is treated alike.

EXAMPLES::

    sage: from sage_sharbly.support.interrupts import interruptible
    sage: def work():
    ....:     os.kill(os.getpid(), 2)
    ....:     print("code from outside the package is not cut short")
    sage: try:
    ....:     interruptible(work)()
    ....: except KeyboardInterrupt:
    ....:     print("interrupted")
    code from outside the package is not cut short
    interrupted
"""

from __future__ import annotations

import signal
import sys
import threading
from collections.abc import Callable
from functools import wraps
from types import FrameType, FunctionType
from typing import Any, TypeVar

from .memory import explains_shortage
from .signals import deliver, is_active, is_waiting, pass_on, run_holding

Guarded = TypeVar("Guarded", bound=Callable[..., Any])

#: Seconds of CPU time for which a signal waits.
PATIENCE = 2
#: Besides the public methods, those through which Sage and Python start a computation.
SPECIAL_METHODS = frozenset(
    {"__call__", "__getitem__", "__contains__", "__eq__", "__reduce__", "_repr_", "_latex_", "_element_constructor_"}
)


def _is_own(frame: FrameType) -> bool:
    module = frame.f_globals.get("__name__", "")
    return module.startswith("sage_sharbly.") and module != __name__


def _trace(frame: FrameType, event: str, argument: object) -> Any:
    if not _is_own(frame) or not is_waiting():
        return None
    # Not while an exception unwinds: closing a generator would swallow the interruption.
    if event == "line" and not isinstance(sys.exc_info()[1], GeneratorExit):
        deliver()
    return _trace


def _on_arrival(number: int, frame: FrameType | None) -> None:
    """Arrange for delivery. Libraries run Python's handlers in the middle of their work, so this must not raise."""
    if not is_waiting():
        pass_on(number, frame)
        return
    while frame is not None:
        if _is_own(frame):
            frame.f_trace = _trace
        frame = frame.f_back
    sys.settrace(_trace)


def _can_hold() -> bool:
    is_main = threading.current_thread() is threading.main_thread()
    return is_main and callable(signal.getsignal(signal.SIGINT))


def interruptible(target: Guarded) -> Guarded:
    """Make a function, or the public methods of a class, safe to interrupt and to run out of memory in."""
    if isinstance(target, type):
        for name, method in list(vars(target).items()):
            if isinstance(method, FunctionType) and (name in SPECIAL_METHODS or not name.startswith("_")):
                setattr(target, name, interruptible(method))
        return target

    outermost = explains_shortage("this computation")(target)

    @wraps(target)
    def guarded(*arguments: Any, **options: Any) -> Any:
        if is_active() or not _can_hold():
            return target(*arguments, **options)
        return run_holding(outermost, arguments, options, _on_arrival, PATIENCE)

    return guarded  # type: ignore[return-value]
