r"""
The signal handlers behind :mod:`~sage_sharbly.support.interrupts`

This part is compiled so that no Python code runs, and so no signal is handled, between its steps.

EXAMPLES::

    sage: from sage_sharbly.support.signals import is_waiting
    sage: is_waiting()
    False
"""

from libc.signal cimport SIGINT, raise_

import sys
from _signal import signal as set_handler

from cysignals.signals import AlarmInterrupt, python_check_interrupt

cdef extern from "Python.h":
    int PyErr_CheckSignals() except -1

cdef extern from "signals.hpp" namespace "sharbly::signals":
    cdef struct State:
        int is_holding, waiting
    State state
    void hold(int)
    int release()
    object swap_python_handler(object, object)

cdef object outer_handler = None


def is_active():
    """Return whether a call of :func:`run_holding` is under way."""
    return outer_handler is not None


def is_waiting():
    """Return whether a signal is being held."""
    return bool(state.is_holding and state.waiting)


def pass_on(number, frame):
    """Call the Python handler that :func:`run_holding` has replaced."""
    outer_handler(number, frame)


def deliver():
    """Stop holding, and send the signal that was waiting to the earlier handlers."""
    cdef int waiting = release()
    if waiting and outer_handler is python_check_interrupt:
        # Sage's handler would raise the same, but it also tells PARI, which may then send the signal again.
        raise KeyboardInterrupt() if waiting == SIGINT else AlarmInterrupt()
    if waiting:
        raise_(waiting)
        PyErr_CheckSignals()


cdef restore_handler():
    global outer_handler
    try:
        swap_python_handler(set_handler, outer_handler)
    except KeyboardInterrupt:
        # Python answers a pending signal before it changes a handler.
        restore_handler()
        raise
    outer_handler = None


def run_holding(function, arguments, options, on_arrival, int patience):
    """Call a function while signals are held. ``on_arrival`` is Python's handler of SIGINT meanwhile."""
    global outer_handler
    tracer = sys.gettrace()
    outer_handler = swap_python_handler(set_handler, on_arrival)
    hold(patience)
    try:
        return function(*arguments, **options)
    finally:
        try:
            deliver()
        finally:
            if sys.gettrace() is not tracer:
                sys.settrace(tracer)
            restore_handler()
