"""Ctrl-C at chosen points, each run in a new process. ``benchmarks/interrupts.py`` sends it at random moments."""

import pytest
from helpers import run_python


@pytest.mark.parametrize(("name", "error"), [("INT", "KeyboardInterrupt"), ("ALRM", "AlarmInterrupt")])
def test_a_library_call_is_not_cut_short(name, error):
    code = f"""
    import os
    from sage_sharbly.voronoi import cells
    pari("finished = 0")
    # The shell has sent the signal before it returns to PARI.
    call = pari(f'() -> externstr("kill -{name} {{os.getpid()}}"); for(i = 1, 1000, finished++)')
    real, cells._search = cells._search, lambda *arguments: (call(), real(*arguments))[1]
    cells.CacheFile.read = lambda self: None
    try:
        VoronoiFan("2.2.5.1").top_cones()
    except KeyboardInterrupt as interruption:
        print(type(interruption).__name__, pari("finished"))
    """
    assert run_python(code) == f"{error} 1000"


def test_a_call_that_never_ends_is_interrupted():
    code = """
    import os
    from sage_sharbly.support.interrupts import interruptible
    forever = pari(f'() -> externstr("kill -INT {os.getpid()}"); while(1, )')
    for work in (interruptible(forever), forever):  # Sage's own handler is back for the second
        try:
            work()
        except KeyboardInterrupt:
            print("stopped")
    """
    assert run_python(code).split() == ["stopped"] * 2


@pytest.mark.parametrize("threads", [1, 2])
def test_interrupted_computations_resume(tmp_path, threads):
    code = f"""
    import itertools, os, signal, sys
    set_threads({threads})

    def persist(question):
        # Ctrl-C comes after more calls each time, so it lands in one stage after another.
        for attempt in itertools.count():
            calls, moment = itertools.count(), int(20 * 1.3**attempt)
            sys.setprofile(lambda *event: next(calls) == moment and os.kill(os.getpid(), signal.SIGINT))
            try:
                try:
                    return question(), attempt
                finally:
                    sys.setprofile(None)
            except KeyboardInterrupt:
                pass

    F = lmfdb_field("2.2.5.1")
    curve = EllipticCurve(F, [1, 1 + F.gen(), F.gen(), F.gen(), 0])
    p, level, large = F.primes_above(10009)[0], curve.conductor(), VoronoiFan("2.2.41.1")
    fan, first = persist(lambda: len(large.top_cones()))
    a, second = persist(lambda: HilbertCuspForms(F, level).newforms()[0][p])
    print(fan, a == 10010 - curve.reduction(p).cardinality(), min(first, second) > 15)
    """
    assert run_python(code, tmp_path) == "144 True True"
