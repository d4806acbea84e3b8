r"""
The SQLite file of a tabulation

A level is written in one transaction, so a file always holds whole levels. An ideal is stored as the
coordinates of its generators, in as many columns ``a``, ``b``, ... as the field can need. Elements of
a Hecke field are JSON lists of their rational coordinates on the powers of its generator.

EXAMPLES::

    sage: from sage_sharbly.arithmetic.ring import number_ring
    sage: from sage_sharbly.tabulation.store import Parameters, Store
    sage: O = number_ring((5, 0, 1))
    sage: with Store.for_writing(tmp_filename(ext=".sqlite"), Parameters(O, 10, 20, 2, 2)) as store:
    ....:     store.record(O.primes_above(2)[0], {"dimension": 0, "newforms": []})
    ....:     store.finished_levels()
    [Ideal((2, 0), (1, 1))]
"""

from __future__ import annotations

import json
import sqlite3
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path
from typing import Any, NamedTuple

from sage.all import ZZ

from ..arithmetic.ideals import Ideal
from ..arithmetic.ring import NumberRing, number_ring
from ..arithmetic.supported_fields import quadratic_polynomial
from .flags import FLAGS

SCHEMA_VERSION = 2
APPLICATION_ID = int.from_bytes(b"Shrb", "big")
#: A new table may not have the name of an export.
EXPORT_SUFFIXES = (".csv", ".jsonl")
SCHEMA = """
CREATE TABLE parameters (
    discriminant INTEGER, max_norm INTEGER, prime_bound INTEGER, first_weight INTEGER, second_weight INTEGER);
CREATE TABLE primes (prime INTEGER PRIMARY KEY, norm INTEGER, {typed});
CREATE TABLE levels (
    {typed}, norm INTEGER, dimension INTEGER, error TEXT, PRIMARY KEY ({key})) WITHOUT ROWID;
CREATE TABLE newforms (
    {typed}, form INTEGER, degree INTEGER, polynomial TEXT, atkin_lehner TEXT, w TEXT,
    PRIMARY KEY ({key}, form)) WITHOUT ROWID;
CREATE TABLE eigenvalues (
    {typed}, form INTEGER, prime INTEGER, value TEXT, PRIMARY KEY ({key}, form, prime)) WITHOUT ROWID
"""

#: In version 2 only. A table of its own leaves the rows of the others as they are in version 1.
FLAGS_SCHEMA = """
CREATE TABLE IF NOT EXISTS flags (
    {typed}, form INTEGER, is_base_change INTEGER, has_cm INTEGER, PRIMARY KEY ({key}, form)) WITHOUT ROWID
"""

#: The values of the columns that name an ideal.
Key = tuple[int, ...]


class Parameters(NamedTuple):
    """What a file was made with."""

    ring: NumberRing
    max_norm: int
    prime_bound: int
    first_weight: int
    second_weight: int

    @property
    def weight(self) -> tuple[int, ...]:
        """The weight, with an entry for each embedding."""
        return (self.first_weight,) + (self.second_weight,) * (self.ring.degree - 1)

    def differences(self, other: Parameters) -> list[str]:
        """Return, in words, how other parameters differ from these."""
        field = "discriminant", self.ring.discriminant, other.ring.discriminant
        if self.ring.discriminant == other.ring.discriminant:
            field = "the field of", ZZ["x"](self.ring.polynomial), ZZ["x"](other.ring.polynomial)
        compared = [field, *zip(self._fields[1:], self[1:], other[1:])]
        return [f"{name} {old}, not {new}" for name, old, new in compared if old != new]


def _key_columns(ring: NumberRing) -> str:
    """Return the one-letter names of the columns of an ideal: for one generator, or for two."""
    return "abcdefgh"[: ring.degree * min(ring.class_number, 2)]


def _with_columns(schema: str, ring: NumberRing) -> str:
    columns = _key_columns(ring)
    return schema.format(key=", ".join(columns), typed=", ".join(f"{column} INTEGER" for column in columns))


def _new_key(ideal: Ideal) -> Key:
    saved = tuple(map(int, ideal.saved()))
    return saved + (0,) * (len(_key_columns(ideal.ring)) - len(saved))


def _insert(db: sqlite3.Connection, table: str, rows: list[tuple[Any, ...]]) -> None:
    if rows:
        db.executemany(f"INSERT INTO {table} VALUES ({', '.join('?' * len(rows[0]))})", rows)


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
        self.version = version = self._pragma("user_version")
        if version > SCHEMA_VERSION:
            raise ValueError(f"the table has schema version {version}, from a later sage_sharbly; upgrade to open it")
        discriminant, *rest = db.execute("SELECT * FROM parameters").fetchone()
        if version == 1:
            self.ring = number_ring(quadratic_polynomial(discriminant))
        else:
            self.ring = number_ring(tuple(json.loads(db.execute("SELECT polynomial FROM field").fetchone()[0])))
        self.parameters = Parameters(self.ring, *rest)
        self._columns = ", ".join(_key_columns(self.ring))
        self._has_key = " AND ".join(f"{column} = ?" for column in _key_columns(self.ring))
        self._keys: dict[Ideal, Key] = {}
        self._has_flags = bool(db.execute("SELECT 1 FROM sqlite_master WHERE name = 'flags'").fetchone())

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
                if store.version > 1:
                    db.execute(_with_columns(FLAGS_SCHEMA, store.ring))
                store = cls(db)
                if differences := store.parameters.differences(wanted):
                    raise ValueError(
                        f"the file was made with {' and '.join(differences)}; use another file, "
                        "or the option extend to raise max_norm alone"
                    )
                # Workers send eigenvalues by the number of the prime.
                if store.primes() != store.ring.primes_up_to(wanted.prime_bound):
                    raise ValueError(f"{file} is damaged: its list of primes is not that of its field")
            yield store

    def _levels(self, condition: str, *values: int) -> dict[Ideal, str | None]:
        """Return the levels that meet a condition, in order, with their errors."""
        found = {}
        for error, *key in self._db.execute(f"SELECT error, {self._columns} FROM levels WHERE {condition}", values):
            level = self.ring.saved_ideal(key)
            found[level], self._keys[level] = error, tuple(key)
        return {level: found[level] for level in sorted(found)}

    def _key(self, level: Ideal) -> Key:
        """Return the key that the file has for a level, whatever generators this release would choose."""
        if level not in self._keys:
            self._levels("norm = ?", level.norm)
        return self._keys.get(level) or _new_key(level)

    def record(self, level: Ideal, result: dict[str, Any]) -> None:
        """Store a level's newforms or its error. A level that is already finished stays as it is."""
        with self._db as db:
            db.execute("BEGIN IMMEDIATE")
            key = self._key(level)
            db.execute(f"DELETE FROM levels WHERE {self._has_key} AND error IS NOT NULL", key)
            if db.execute(f"SELECT 1 FROM levels WHERE {self._has_key}", key).fetchone():
                return
            dimension = None if "error" in result else int(result["dimension"])
            _insert(db, "levels", [(*key, level.norm, dimension, result.get("error"))])
            for number, form in enumerate(result.get("newforms", [])):
                texts = (json.dumps(form.get(name)) for name in ("polynomial", "atkin_lehner", "w"))
                _insert(db, "newforms", [(*key, number, len(form["polynomial"]) - 1, *texts)])
                values = [(*key, number, i, json.dumps(value)) for i, value in enumerate(form["eigenvalues"])]
                _insert(db, "eigenvalues", values)
                if self._has_flags:
                    _insert(db, "flags", [(*key, number, *map(form.get, FLAGS))])

    def primes(self) -> list[Ideal]:
        """Return the primes at which eigenvalues are stored."""
        return list(map(self.ring.saved_ideal, self._db.execute(f"SELECT {self._columns} FROM primes ORDER BY prime")))

    def finished_levels(self) -> list[Ideal]:
        """Return the levels that were computed, in order."""
        return list(self._levels("error IS NULL"))

    def is_finished(self, level: Ideal) -> bool:
        """Return whether a level was computed."""
        return level.norm <= self.parameters.max_norm and level in self._levels(
            "error IS NULL AND norm = ?", level.norm
        )

    def missing_count(self) -> int:
        """Return the number of levels that have failed or were never reached."""
        ideals = int(sum(self.ring.bnf.dirzetak(self.parameters.max_norm)))
        return ideals - self._db.execute("SELECT COUNT(*) FROM levels WHERE error IS NULL").fetchone()[0]

    def failures(self) -> list[tuple[Ideal, str]]:
        """Return the levels that failed, in order, with their errors."""
        return [(level, str(error)) for level, error in self._levels("error IS NOT NULL").items()]

    def newform_count(self) -> int:
        """Return the number of newforms."""
        return self._db.execute("SELECT COUNT(*) FROM newforms").fetchone()[0]

    def _flags(self, key: Key, number: int) -> dict[str, bool]:
        """Return those flags of a form that are known."""
        query = f"SELECT {', '.join(FLAGS)} FROM flags WHERE {self._has_key} AND form = ?"
        row = self._db.execute(query, (*key, number)).fetchone() if self._has_flags else None
        return {name: bool(value) for name, value in zip(FLAGS, row or ()) if value is not None}

    def newforms(self, level: Ideal) -> list[dict[str, Any]]:
        """Return a level's newforms as they were recorded."""
        key = self._key(level)
        query = f"SELECT form, polynomial, atkin_lehner, w FROM newforms WHERE {self._has_key} ORDER BY form"
        values = f"SELECT value FROM eigenvalues WHERE {self._has_key} AND form = ? ORDER BY prime"
        return [
            {
                **dict(zip(("polynomial", "atkin_lehner", "w"), map(json.loads, texts))),
                "eigenvalues": [json.loads(value) for (value,) in self._db.execute(values, (*key, number))],
                **self._flags(key, number),
            }
            for number, *texts in self._db.execute(query, key).fetchall()
        ]


def _create(db: sqlite3.Connection, parameters: Parameters) -> None:
    ring = parameters.ring
    for statement in _with_columns(SCHEMA, ring).split(";"):
        db.execute(statement)
    db.execute(f"PRAGMA application_id = {APPLICATION_ID}")
    db.execute(f"PRAGMA user_version = {SCHEMA_VERSION}")
    db.execute("CREATE TABLE field (polynomial TEXT)")
    _insert(db, "field", [(json.dumps(ring.polynomial),)])
    _insert(db, "parameters", [(ring.discriminant, *map(int, parameters[1:]))])
    _insert(db, "primes", [(i, p.norm, *_new_key(p)) for i, p in enumerate(ring.primes_up_to(parameters.prime_bound))])
