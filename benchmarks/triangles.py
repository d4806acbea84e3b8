"""Reduce seeded random triangles over every supported field of discriminant below 100, and verify each certificate."""

from __future__ import annotations

import argparse
import time
from random import Random

from sage.all import ZZ, pari

from sage_sharbly import Sharblies, lmfdb_field

#: Each triangle has coordinates up to one of these, in turn.
BOUNDS = (3, 30, 1000)


def discriminants() -> list[int]:
    fundamental = (D for D in map(ZZ, range(5, 100)) if pari(D).isfundamental())
    return [int(D) for D in fundamental if D.class_number() == 1]


def run(discriminant: int, count: int, method: str) -> str:
    F, rng = lmfdb_field(f"2.2.{discriminant}.1"), Random(discriminant)
    S = Sharblies(F, 1)
    S.an_element().is_reduced()  # builds the fan
    steps = terms = fallbacks = done = 0
    start = time.process_time()
    while done < count:
        bound = BOUNDS[done % len(BOUNDS)]
        vectors = [[F([rng.randint(-bound, bound) for _ in range(2)]) for _ in range(2)] for _ in range(3)]
        if not all(map(any, vectors)):
            continue
        reduction = S(vectors).reduction(method)
        reduction.verify()
        done, steps = done + 1, steps + len(reduction.steps())
        terms, fallbacks = terms + len(reduction.result()), fallbacks + (reduction.fallback_count() > 0)
    milliseconds = 1000 * (time.process_time() - start) / count
    return f"{discriminant:3}{count:10}{fallbacks:15}{steps / count:12.1f}{terms / count:12.1f}{milliseconds:9.1f}"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--count", type=int, default=1000, help="triangles for each field")
    parser.add_argument("--method", choices=("auto", "paper", "finite"), default="auto")
    options = parser.parse_args()
    print("  D  verified  used fallback  mean steps  mean terms  mean ms")
    for discriminant in discriminants():
        print(run(discriminant, options.count, options.method), flush=True)


if __name__ == "__main__":
    main()
