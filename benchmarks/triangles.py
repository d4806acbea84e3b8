"""
Reduce seeded random triangles, and verify each certificate.

``python benchmarks/triangles.py [FIELD ...]``. A field is an LMFDB label or a polynomial in ``x``, and each of its
classes of lattices gets a row. The default is the real quadratic fields of class number 1 and discriminant below 100.
"""

from __future__ import annotations

import argparse
import time
from collections.abc import Iterator, Sequence
from random import Random

from sage.all import QQ, ZZ, NumberField, pari
from sage.rings.number_field.number_field_base import NumberField as NumberFieldBase

from sage_sharbly import Sharblies, lmfdb_field

#: Each triangle has coordinates up to one of these, in turn.
BOUNDS = (3, 30, 1000)
HEADER = f"{'field':26}class  verified  used fallback  mean steps  mean terms  mean ms"


def default_fields() -> list[str]:
    fundamental = (D for D in map(ZZ, range(5, 100)) if pari(D).isfundamental())
    return [f"2.2.{D}.1" for D in fundamental if D.class_number() == 1]


def field_named(name: str) -> NumberFieldBase:
    return NumberField(QQ["x"](name), "a") if "x" in name else lmfdb_field(name)


def modules(F: NumberFieldBase) -> Iterator[Sharblies]:
    for ideal_class in [1] if F is QQ else F.class_group():
        yield Sharblies(F, 1, steinitz_class=ideal_class)


def run(S: Sharblies, count: int, method: str, bounds: Sequence[int]) -> str:
    F = S.number_field()
    rng, powers = Random(abs(int(F.discriminant()))), F.power_basis()
    S.an_element().is_reduced()  # builds the fan
    steps = terms = fallbacks = done = 0
    start = time.process_time()
    while done < count:
        bound = bounds[done % len(bounds)]
        vectors = [[sum(rng.randint(-bound, bound) * x for x in powers) for _ in range(2)] for _ in range(3)]
        if not all(map(any, vectors)):
            continue
        reduction = S(vectors).reduction(method)
        reduction.verify()
        done, steps = done + 1, steps + len(reduction.steps())
        terms, fallbacks = terms + len(reduction.result()), fallbacks + (reduction.fallback_count() > 0)
    milliseconds = 1000 * (time.process_time() - start) / count
    return f"{count:10}{fallbacks:15}{steps / count:12.1f}{terms / count:12.1f}{milliseconds:9.1f}"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("fields", nargs="*", metavar="FIELD")
    parser.add_argument("--count", type=int, default=1000, help="triangles for each lattice")
    parser.add_argument("--method", choices=("auto", "paper", "finite"), default="auto")
    parser.add_argument("--bounds", type=int, nargs="+", default=BOUNDS, help="bounds on the coordinates, used in turn")
    options = parser.parse_args()
    if min(options.count, *options.bounds) < 1:
        parser.error("the count and the bounds must be positive")
    print(HEADER)
    for name in options.fields or default_fields():
        for number, S in enumerate(modules(field_named(name))):
            print(f"{name:26}{number:5}{run(S, options.count, options.method, options.bounds)}", flush=True)


if __name__ == "__main__":
    main()
