"""The command line: ``python -m sage_sharbly tabulate`` and ``python -m sage_sharbly export``."""

from __future__ import annotations

import argparse
import sys
import warnings
from typing import Any

from sage.all import QuadraticField

from . import NewformTable, tabulate


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(prog="python -m sage_sharbly", description="Tables of Hilbert newforms.")
    commands = parser.add_subparsers(dest="command", required=True)

    summary = "compute the newforms of all levels up to a norm; run it again to resume"
    run = commands.add_parser("tabulate", help=summary, description=summary)
    run.add_argument("--field", required=True, help="an LMFDB label such as 2.2.5.1, or d for Q(sqrt(d))")
    run.add_argument("--max-norm", type=int, required=True, help="the largest norm of a level")
    run.add_argument("--output", required=True, help="the SQLite file; the command export makes CSV or JSON Lines")
    run.add_argument("--prime-bound", type=int, default=100, help="store a_p for norms up to this (default: 100)")
    run.add_argument("--weight", type=int, nargs="+", default=[2], help="k, or k1 k2 (default: 2)")
    run.add_argument("--processes", type=int, help="local processes (default: one for each core)")
    run.add_argument("--scheduler", help="the address of a Dask scheduler, to use instead of local processes")
    run.add_argument("--extend", action="store_true", help="allow a larger --max-norm than the file's")

    export = commands.add_parser("export", help="write a table as JSON Lines or CSV")
    export.add_argument("table", help="the SQLite file")
    export.add_argument("output", help="a file whose name ends in .jsonl or .csv")
    return parser


def _tabulate(options: Any) -> int:
    field = options.field
    if field.isdecimal():
        if not 1 < int(field) < 10**18 or round(int(field) ** 0.5) ** 2 == int(field):
            raise ValueError(f"--field {field} gives no supported real quadratic field; try 5, or 2.2.5.1")
        field = QuadraticField(int(field))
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
