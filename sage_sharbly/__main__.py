"""The command line: ``python -m sage_sharbly tabulate`` and ``python -m sage_sharbly export``."""

from __future__ import annotations

import argparse
import re
import sys
import warnings
from typing import Any

from sage.all import QQ, ZZ, NumberField, QuadraticField

from . import NewformTable, tabulate

_TERM = r"(?:(?:[0-9]{1,100} *\*? *)?x(?: *\^ *[0-9])?|[0-9]{1,100})"
_POLYNOMIAL = re.compile(rf"[+-]? *{_TERM}(?: *[+-] *{_TERM}){{0,9}}")
_FIELDS = "an LMFDB label such as 2.2.5.1, d for Q(sqrt(d)), Q, or a polynomial such as x^3-x^2+1"


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(prog="python -m sage_sharbly", description="Tables of newforms.")
    commands = parser.add_subparsers(dest="command", required=True)

    summary = "compute the newforms of all levels up to a norm; run it again to resume"
    run = commands.add_parser("tabulate", help=summary, description=summary)
    run.add_argument("--field", required=True, help=_FIELDS)
    run.add_argument("--max-norm", type=int, required=True, help="the largest norm of a level")
    run.add_argument("--output", required=True, help="the SQLite file; the command export makes CSV or JSON Lines")
    run.add_argument("--prime-bound", type=int, default=100, help="store a_p for norms up to this (default: 100)")
    run.add_argument("--weight", type=int, nargs="+", default=[2], help="k, or k1 k2 if real quadratic (default: 2)")
    run.add_argument("--processes", type=int, help="local processes (default: one for each core)")
    run.add_argument("--scheduler", help="the address of a Dask scheduler, to use instead of local processes")
    run.add_argument("--extend", action="store_true", help="allow a larger --max-norm than the file's")

    export = commands.add_parser("export", help="write a table as JSON Lines or CSV")
    export.add_argument("table", help="the SQLite file")
    export.add_argument("output", help="a file whose name ends in .jsonl or .csv")
    return parser


def _field(text: str) -> Any:
    """Return the field that ``--field`` names, or else the text, as a label. Nothing is evaluated."""
    text = text.strip()
    if text in ("Q", "QQ"):
        return QQ
    if text.removeprefix("-").isdecimal():
        if len(text) > 19 or ZZ(int(text)).is_square():
            raise ValueError(f"--field {text} gives no supported quadratic field; try 5, or 2.2.5.1")
        return QuadraticField(int(text))
    if "x" not in text:
        return text
    if not _POLYNOMIAL.fullmatch(text):
        raise ValueError(f"--field {text!r} is not a polynomial in x with integer coefficients; give {_FIELDS}")
    x = QQ["x"].gen()
    terms = re.findall(r"([+-]?)(?=[0-9x])([0-9]*)\*?(x?)\^?([0-9]?)", text.replace(" ", ""))
    polynomial: Any = sum(int(sign + (c or "1")) * x ** (int(n or 1) if letter else 0) for sign, c, letter, n in terms)
    if polynomial.degree() < 1 or not polynomial.is_irreducible():
        raise ValueError(f"--field {text!r} is not irreducible, so it defines no field")
    return NumberField(polynomial, "a")


def _tabulate(options: Any) -> int:
    field = _field(options.field)
    weight = options.weight[0] if len(options.weight) == 1 else options.weight
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", r"\d+ levels failed")  # each is listed below
        table = tabulate(
            field,
            options.max_norm,
            options.output,
            options.prime_bound,
            weight,
            processes=options.processes,
            cluster=options.scheduler,
            extend=options.extend,
        )
    print(table)
    failures = table.failures()
    for level, error in failures.items():
        print(f"failed at {level}: {error}", file=sys.stderr)
    return int(bool(failures))


def _export(options: Any) -> int:
    table = NewformTable(options.table)
    if options.output.lower().endswith(".csv"):
        export = table.export_csv
    elif options.output.lower().endswith(".jsonl"):
        export = table.export_jsonl
    else:
        raise ValueError("the name of the output must end in .jsonl or .csv")
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", UserWarning)
        export(options.output)
    for warning in caught:
        print(f"warning: {warning.message}", file=sys.stderr)
    print(f"{table}: written to {options.output}")
    return 0


def main(arguments: list[str] | None = None) -> int:
    """Run a command. Return 0, or 1 if levels failed, 2 for bad input, or 130 after Ctrl-C."""
    options = _parser().parse_args(arguments)
    try:
        return _tabulate(options) if options.command == "tabulate" else _export(options)
    except (ValueError, TypeError, OSError, ImportError) as error:
        print(f"error: {error}", file=sys.stderr)
        return 2
    except KeyboardInterrupt:
        print("interrupted; the same command resumes the work", file=sys.stderr)
        return 130


if __name__ == "__main__":
    sys.exit(main())
