"""
Send Ctrl-C to a working Sage from outside, at random moments of every stage, and count the deaths.

``python benchmarks/interrupts.py [COUNT]``. Each computation is started again until it ends, and its answer
is compared with that of an undisturbed process.
"""

from __future__ import annotations

import os
import select
import signal
import subprocess
import sys
import tempfile
import time
from random import Random

WORKER = """
import signal, sys
from sage.all import *
from sage_sharbly import *
F, K = lmfdb_field("2.2.5.1"), QuadraticField(3)
p, q = F.prime_above(2011), K.prime_above(1009)
for line in sys.stdin:
    answer = ""
    try:
        print("started", flush=True)
        answer = repr(eval(line))
        signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGINT])
        print("finished", flush=True)
        signal.sigwait([signal.SIGINT])
    except KeyboardInterrupt:
        pass
    signal.pthread_sigmask(signal.SIG_UNBLOCK, [signal.SIGINT])
    print("answer", answer, flush=True)
"""
QUESTIONS = [
    "len(VoronoiFan('2.2.97.1').cones(3))",
    "HilbertCuspForms('2.2.73.1', 2).hecke_polynomial(3)",
    "[f.hecke_eigenvalue(7).trace() for f in HilbertCuspForms(F, p).newforms()]",
    "sum(HilbertCuspForms(F, 7).newforms()[0].hecke_eigenvalues(700).values())",
    "SharblyHomology(K, 30, base_ring=ZZ).torsion_invariants()",
    "len(HilbertCuspForms(K, q, base_ring=GF(7)).eigensystems(20))",
    "[A.dimension() for A in HilbertCuspForms(F, 40).decomposition()]",
    "HilbertCuspForms(F, 6, (2, 6)).hecke_polynomial(7)",
    "HilbertCuspForms(F, HilbertGamma1(F, 12)).check()",
    "HilbertCuspForms(F, 7).newforms()[0].lseries(prec=30)(1)",
]
#: The longest wait before an interruption is this many seconds, and grows with each attempt.
FIRST_DELAY = 0.01


def session(rng: Random | None) -> tuple[list[bytes], int]:
    """Return the answers of one process, and the number of interruptions in mid-work. Raise if it dies."""
    answers, count = [], 0
    with tempfile.TemporaryDirectory() as cache:
        options = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "bufsize": 0}
        environment = {**os.environ, "SAGE_SHARBLY_CACHE": cache, "OPENBLAS_NUM_THREADS": "1"}
        with subprocess.Popen([sys.executable, "-c", WORKER], env=environment, **options) as worker:
            for question in QUESTIONS:
                answer, longest = b"", FIRST_DELAY
                while not answer:
                    worker.stdin.write(question.encode() + b"\n")
                    worker.stdout.readline()
                    select.select([worker.stdout], [], [], rng and longest * (0.2 + rng.random()))
                    time.sleep(0.001)
                    worker.send_signal(signal.SIGINT)
                    while not (line := worker.stdout.readline()).startswith(b"answer"):
                        if not line:
                            raise ChildProcessError(f"died in {question}")
                    answer, longest = line[len(b"answer") :].strip(), 1.3 * longest
                    count += not answer
                answers.append(answer)
    return answers, count


def main() -> int:
    wanted, rng = int(sys.argv[1]) if sys.argv[1:] else 1000, Random(0)
    expected, total, bad = session(None)[0], 0, 0
    while total < wanted and bad < 5:
        try:
            answers, count = session(rng)
            total, bad = total + count, bad + (answers != expected)
        except ChildProcessError as error:
            bad += 1
            print(error)
        print(f"{total} interruptions, {bad} processes died or answered wrongly", flush=True)
    return int(bad > 0)


if __name__ == "__main__":
    sys.exit(main())
