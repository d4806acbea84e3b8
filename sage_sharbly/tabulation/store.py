r"""
The SQLite file of a tabulation

A level is written in one transaction, so a file always holds whole levels. Elements of
`O` are stored as their coordinates on `1, w`, and elements of a Hecke field as JSON
lists of their rational coordinates on the powers of its generator.

EXAMPLES::

    sage: from sage_sharbly.tabulation.store import Parameters, Store
    sage: with Store.for_writing(tmp_filename(ext=".sqlite"), Parameters(5, 10, 20, 2, 2)) as store:
    ....:     store.record((1, 0), {"dimension": 0, "newforms": []})
    ....:     store.finished_levels()
    [(1, 0)]
"""

from __future__ import annotations

import json
import sqlite3
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path
from typing import Any, NamedTuple

from ..arithmetic.ring import Element as Pair

SCHEMA_VERSION = 1
APPLICATION_ID = int.from_bytes(b"Shrb", "big")
#: A new table may not have the name of an export.
EXPORT_SUFFIXES = (".csv", ".jsonl")
SCHEMA = """
CREATE TABLE parameters (
    discriminant INTEGER, max_norm INTEGER, prime_bound INTEGER, first_weight INTEGER, second_weight INTEGER);
CREATE TABLE primes (prime INTEGER PRIMARY KEY, norm INTEGER, a INTEGER, b INTEGER);
CREATE TABLE levels (
    a INTEGER, b INTEGER, norm INTEGER, dimension INTEGER, error TEXT, PRIMARY KEY (a, b)) WITHOUT ROWID;
CREATE TABLE newforms (
    a INTEGER, b INTEGER, form INTEGER, degree INTEGER, polynomial TEXT, atkin_lehner TEXT, w TEXT,
    PRIMARY KEY (a, b, form)) WITHOUT ROWID;
CREATE TABLE eigenvalues (
    a INTEGER, b INTEGER, form INTEGER, prime INTEGER, value TEXT, PRIMARY KEY (a, b, form, prime)) WITHOUT ROWID
"""


class Parameters(NamedTuple):
    """What a file was made with."""

    discriminant: int
    max_norm: int
    prime_bound: int
    first_weight: int
    second_weight: int


@contextmanager
def _connection(path: Any, mode: str) -> Iterator[sqlite3.Connection]:
    path = Path(path).expanduser().absolute()
    if not (path if mode == "rw" else path.parent).exists():
        raise FileNotFoundError(f"there is no {'file' if mode == 'rw' else 'folder for'} {path}")
    try:
        with closing(sqlite3.connect(f"{path.as_uri()}?mode={mode}", uri=True, timeout=60, isolation_level=None)) as db:
            yield db
    except sqlite3.OperationalError as error:
        raise OSError(f"cannot use {path}: {error}") from error
    except sqlite3.DatabaseError as error:
        raise ValueError(f"{path} is not a table made by sage_sharbly, or is damaged: {error}") from error


class Store:
    """An open file."""

    def __init__(self, db: sqlite3.Connection) -> None:
        self._db = db
        if self._pragma("application_id") != APPLICATION_ID:
            raise ValueError("the file is not a table made by sage_sharbly; give another path")
        if (version := self._pragma("user_version")) > SCHEMA_VERSION:
            raise ValueError(f"the table has schema version {version}, from a later sage_sharbly; upgrade to open it")
        self.parameters = Parameters(*db.execute("SELECT * FROM parameters").fetchone())
        self.ring = quadratic_ring(self.parameters.discriminant)

    def _pragma(self, name: str) -> int:
        return self._db.execute(f"PRAGMA {name}").fetchone()[0]

    @classmethod
    @contextmanager
    def for_reading(cls, path: Any) -> Iterator[Store]:
        """Open an existing file. SQLite may have to undo a write that was cut short."""
        with _connection(path, "rw") as db:
            yield cls(db)

    @classmethod
    @contextmanager
    def for_writing(cls, path: Any, wanted: Parameters, extend: bool = False) -> Iterator[Store]:
        """Open a file made with these parameters, or make one. With ``extend``, its bound on the level may grow."""
        file = Path(path).expanduser()
        if file.name.lower().endswith(EXPORT_SUFFIXES) and not (file.exists() and file.stat().st_size):
            raise ValueError(
                f"a table is an SQLite file, but {file.name} names an export; tabulate into "
                f"{file.with_suffix('.sqlite').name}, then use the command export, or export_csv() or export_jsonl()"
            )
        with _connection(path, "rwc") as db:
            with db:
                db.execute("BEGIN IMMEDIATE")
                if not db.execute("SELECT * FROM sqlite_master").fetchone():
                    _create(db, wanted)
                store = cls(db)
                if extend and store.parameters.max_norm < wanted.max_norm:
                    db.execute("UPDATE parameters SET max_norm = ?", (int(wanted.max_norm),))
                    store = cls(db)
                found = zip(Parameters._fields, store.parameters, wanted)
                if differences := [f"{name} {old}, not {new}" for name, old, new in found if old != new]:
                    raise ValueError(
                        f"the file was made with {' and '.join(differences)}; use another file, "
                        "or the option extend to raise max_norm alone"
                    )
            yield store

    def record(self, level: Pair, result: dict[str, Any]) -> None:
        """Store a level's newforms or its error. A level that is already finished stays as it is."""
        key = int(level[0]), int(level[1])
        with self._db as db:
            db.execute("BEGIN IMMEDIATE")
            db.execute("DELETE FROM levels WHERE a = ? AND b = ? AND error IS NOT NULL", key)
            dimension = None if "error" in result else int(result["dimension"])
            row = *key, self.ring.ideal_norm(key), dimension, result.get("error")
            if not db.execute("INSERT OR IGNORE INTO levels VALUES (?, ?, ?, ?, ?)", row).rowcount:
                return
            for number, form in enumerate(result.get("newforms", [])):
                texts = (json.dumps(form.get(name)) for name in ("polynomial", "atkin_lehner", "w"))
                db.execute(
                    "INSERT INTO newforms VALUES (?, ?, ?, ?, ?, ?, ?)",
                    (*key, number, len(form["polynomial"]) - 1, *texts),
                )
                values = ((*key, number, i, json.dumps(value)) for i, value in enumerate(form["eigenvalues"]))
                db.executemany("INSERT INTO eigenvalues VALUES (?, ?, ?, ?, ?)", values)

    def primes(self) -> list[Pair]:
        """Return the primes at which eigenvalues are stored."""
        return self._db.execute("SELECT a, b FROM primes ORDER BY prime").fetchall()

    def finished_levels(self) -> list[Pair]:
        """Return the levels that were computed, in order."""
        return sorted(self._db.execute("SELECT a, b FROM levels WHERE error IS NULL"), key=self.ring.ideal_key)

    def missing_count(self) -> int:
        """Return the number of levels that have failed or were never reached."""
        return len(self.ring.ideals_up_to(self.parameters.max_norm)) - len(self.finished_levels())

    def failures(self) -> list[tuple[Pair, str]]:
        """Return the levels that failed, in order, with their errors."""
        rows = self._db.execute("SELECT a, b, error FROM levels WHERE error IS NOT NULL")
        return sorted((((a, b), error) for a, b, error in rows), key=lambda row: self.ring.ideal_key(row[0]))

    def newform_count(self) -> int:
        """Return the number of newforms."""
        return self._db.execute("SELECT COUNT(*) FROM newforms").fetchone()[0]

    def newforms(self, level: Pair) -> list[dict[str, Any]]:
        """Return a level's newforms as they were recorded."""
        query = "SELECT form, polynomial, atkin_lehner, w FROM newforms WHERE a = ? AND b = ? ORDER BY form"
        values = "SELECT value FROM eigenvalues WHERE a = ? AND b = ? AND form = ? ORDER BY prime"
        return [
            {
                **dict(zip(("polynomial", "atkin_lehner", "w"), map(json.loads, texts))),
                "eigenvalues": [json.loads(value) for (value,) in self._db.execute(values, (*level, number))],
            }
            for number, *texts in self._db.execute(query, level).fetchall()
        ]


def _create(db: sqlite3.Connection, parameters: Parameters) -> None:
    ring = quadratic_ring(parameters.discriminant)
    for statement in SCHEMA.split(";"):
        db.execute(statement)
    db.execute(f"PRAGMA application_id = {APPLICATION_ID}")
    db.execute(f"PRAGMA user_version = {SCHEMA_VERSION}")
    db.execute("INSERT INTO parameters VALUES (?, ?, ?, ?, ?)", tuple(map(int, parameters)))
    primes = ((i, ring.ideal_norm(p), *p) for i, p in enumerate(ring.primes_up_to(parameters.prime_bound)))
    db.executemany("INSERT INTO primes VALUES (?, ?, ?, ?)", primes)
