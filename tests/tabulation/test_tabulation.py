import csv
import gc
import json
import os
import signal
import sqlite3
import subprocess
import sys
import threading
import time
import warnings
from contextlib import closing, suppress

import pytest
from helpers import field, levels, python_command
from sage.all import QQ, QuadraticField, dumps, loads
from sage.repl.load import load as run_file

from sage_sharbly import (
    HilbertCuspForms,
    HilbertGamma1,
    NewformTable,
    RayClassCharacters,
    lmfdb_field,
    lmfdb_ideal,
    tabulate,
)
from sage_sharbly.__main__ import main
from sage_sharbly.support.threads import automatic_collection_paused
from sage_sharbly.tabulation import executors
from sage_sharbly.tabulation.store import Parameters, Store


def contents(path):
    with closing(sqlite3.connect(path)) as db:
        return list(db.iterdump())


def finished(path):
    with suppress(sqlite3.Error), closing(sqlite3.connect(f"{path.as_uri()}?mode=ro", uri=True)) as db:
        return db.execute("SELECT COUNT(*) FROM levels").fetchone()[0]
    return 0


def wait_for_a_level(path):
    deadline = time.monotonic() + 600
    while not finished(path):
        assert time.monotonic() < deadline
        time.sleep(0.05)


HOLD_BACK = """
import os, time
from sage_sharbly.arithmetic.ring import quadratic_ring
from sage_sharbly.tabulation import worker
compute = worker.compute_level
def held_back(level, **rest):
    while quadratic_ring(5).ideal_norm(level) > {norm} and os.path.exists({barrier!r}):
        time.sleep(0.02)
    return compute(level=level, **rest)
worker.compute_level = held_back
worker.serve()
"""


class Barrier:
    """A worker's program that stops above a norm until released, so that a run is caught midway at any speed."""

    def __init__(self, file, norm):
        self.file, self.program = file, HOLD_BACK.format(norm=norm, barrier=str(file))
        file.touch()

    def release(self):
        self.file.unlink(missing_ok=True)


@pytest.fixture
def barrier(tmp_path):
    barrier = Barrier(tmp_path / "barrier", 100)
    yield barrier
    barrier.release()


@pytest.fixture(scope="module")
def local(tmp_path_factory):
    path = tmp_path_factory.mktemp("tables") / "it's ?a #table%20.sqlite"
    tabulate(field(5), 200, path, 30, processes=2)
    return path


def test_the_table_holds_every_newform(local):
    F = QuadraticField(5)
    table = NewformTable(local, F)
    assert set(table.levels()) == set(levels(F, 200))
    assert table.failures() == {}
    for level in table.levels():
        stored, computed = table.newforms(level), HilbertCuspForms(F, level).newforms()
        assert [f.hecke_eigenvalues(30) for f in stored] == [f.hecke_eigenvalues(30) for f in computed]
        assert [(f[6], f.atkin_lehner_eigenvalue()) for f in stored] == [
            (f[6], f.atkin_lehner_eigenvalue()) for f in computed
        ]
    form = table.newforms()[-1]
    assert loads(dumps((table, form))) == (table, form)
    with pytest.raises(ValueError, match="no eigenvalue at"):
        form[7]


@pytest.mark.long
def test_a_cluster_that_loses_a_worker_gives_the_same_table(local, tmp_path, barrier, monkeypatch):
    distributed = pytest.importorskip("distributed")
    monkeypatch.setattr(executors, "PROGRAM", barrier.program)
    path, killed_at = tmp_path / "cluster.sqlite", []
    options = {"n_workers": 2, "threads_per_worker": 1, "host": "127.0.0.1", "dashboard_address": None}
    paused = automatic_collection_paused()
    with paused, distributed.LocalCluster(**options) as cluster, distributed.Client(cluster) as client:
        victim = min(client.run(os.getpid).values())

        def kill_midway():
            try:
                wait_for_a_level(path)
                os.kill(victim, signal.SIGKILL)
                killed_at.append(finished(path))
            finally:
                barrier.release()

        killer = threading.Thread(target=kill_midway)
        killer.start()
        tabulate(field(5), 200, path, 30, cluster=client)
        killer.join()
        by_address = tabulate(field(5), 31, tmp_path / "address.sqlite", 5, cluster=cluster.scheduler_address)
    assert 0 < killed_at[0] < finished(path)
    assert contents(path) == contents(local)
    assert len(by_address.newforms()) == 2


@pytest.mark.parametrize("stop", [signal.SIGKILL, signal.SIGINT])
def test_a_stopped_run_resumes(local, tmp_path, barrier, stop):
    path = tmp_path / "resumed.sqlite"
    arguments = ["tabulate", "--field", "2.2.5.1", "--max-norm", "200", "--prime-bound", "30", "--output", str(path)]
    command = python_command(f"""
        import runpy, sage_sharbly.tabulation.executors as executors
        executors.PROGRAM = {barrier.program!r}
        runpy.run_module("sage_sharbly", run_name="__main__")
    """)
    with subprocess.Popen([*command, *arguments, "--processes", "1"]) as process:
        try:
            wait_for_a_level(path)
        finally:
            process.send_signal(stop)
    assert process.returncode == (130 if stop == signal.SIGINT else -stop)
    assert repr(NewformTable(path)).startswith("Unfinished")
    assert main(arguments) == 0
    assert contents(path) == contents(local)


BUSY = """
import ctypes, os, sys
sys.stdin.readline()
print("busy", os.getpid(), file=sys.stderr, flush=True)
ctypes.PyDLL(None).pause()  # like a long library call, this keeps the interpreter's lock
"""


def test_a_busy_worker_ends_with_its_parent():
    command = python_command(f"""
        from sage_sharbly.tabulation import executors
        executors.PROGRAM = {BUSY!r}
        list(executors.run_locally(["a level"], 1))
    """)
    with subprocess.Popen(command, stderr=subprocess.PIPE, text=True) as parent:
        worker = next(int(line.split()[1]) for line in parent.stderr if line.startswith("busy"))
        parent.kill()
        try:
            parent.communicate(timeout=300)  # the worker shares this pipe, which closes when it ends
        except BaseException:
            os.kill(worker, signal.SIGKILL)
            raise


def test_an_unfinished_table_warns(tmp_path, capsys):
    path, empty = tmp_path / "table.sqlite", {"dimension": 0, "newforms": []}
    with Store.for_writing(path, Parameters(5, 4, 4, 2, 2)) as store:
        store.record((1, 0), empty)
        table = NewformTable(path)
        output = tmp_path / "a.csv"
        uses = [
            lambda: list(table),
            table.newforms,
            lambda: table.export_csv(output),
            lambda: table.export_jsonl(output),
        ]
        for use in uses:
            with pytest.warns(UserWarning, match="unfinished: 1 levels") as caught:
                use()
            assert [warning.filename for warning in caught] == [__file__]
        assert main(["export", str(path), str(output)]) == 0
        assert "warning: the table" in capsys.readouterr().err
        with warnings.catch_warnings():
            warnings.simplefilter("error", UserWarning)
            assert table.newforms(1) == []
            store.record((2, 0), empty)
            for use in uses:
                use()


@pytest.mark.parametrize("name", ["a.csv", "a.JSONL"])
def test_a_new_table_is_not_named_as_an_export(local, tmp_path, name):
    path = tmp_path / name
    assert main(["tabulate", "--field", "5", "--max-norm", "1", "--output", str(path)]) == 2
    assert not path.exists()
    path.touch()
    with pytest.raises(ValueError, match="SQLite"):
        tabulate("2.2.5.1", 1, path)
    path.write_bytes(local.read_bytes())
    assert tabulate("2.2.5.1", 200, path, 30).levels() == NewformTable(local).levels()


def test_the_exported_file_has_the_character():
    F = field(5)
    chi = next(chi for chi in RayClassCharacters(F, 7) if chi.order() == 3)
    twisted = HilbertCuspForms(F, 7, character=chi).newforms()[0]
    for form in (*HilbertCuspForms(F, HilbertGamma1(F, 7)).newforms(), twisted):
        for bound in (0, 11):
            names = {}
            exec(form.export_lmfdb(norm_bound=bound), names)
            values = names["character_values"]
            assert values.keys() >= set(names["primes"])
            assert all(value == form.diamond_eigenvalue(p) for p, value in values.items())
            assert names["character_order"] == (1 if form.diamond_eigenvalue(2) == 1 else 3)
    embed = chi.base_ring().hom([names["zeta_in_K"]])
    assert RayClassCharacters(F, 7)({p: chi(p) for p in values}) == chi
    assert all(value == embed(chi(p)) for p, value in values.items())


SABOTAGE = """
import os
from sage_sharbly.sharbly.hecke_tables import HeckeTables
from sage_sharbly.tabulation import worker
HeckeTables._build = None  # the tables must come from the cache
compute = worker.compute_level
worker.compute_level = lambda level, **rest: (
    1 // 0 if level == [3, 0] else os._exit(9) if level == [6, 0] else compute(level=level, **rest)
)
worker.serve()
"""


def test_failed_levels_are_recorded_and_tried_again(tmp_path, monkeypatch):
    path, F = tmp_path / "table.sqlite", field(5)
    with monkeypatch.context() as patch:
        patch.setattr(executors, "PROGRAM", SABOTAGE)
        with pytest.warns(UserWarning, match="2 levels failed"):
            table = tabulate(F, 41, path, 20, processes=1)
    assert list(table.failures()) == [F.ideal(3), F.ideal(6)]
    assert "ZeroDivisionError" in table.failures()[F.ideal(3)]
    assert "status 9" in table.failures()[F.ideal(6)]
    with pytest.warns(UserWarning, match="2 levels are missing"):
        assert len(table.newforms()) == 4
    table = tabulate(F, 41, path, 20, processes=1)
    assert (table.failures(), len(table.newforms())) == ({}, 5)


def test_no_other_thread_collects_garbage(tmp_path):
    collectors, thresholds = set(), gc.get_threshold()

    def note_thread(phase, info):
        collectors.add(threading.current_thread())

    before = set(threading.enumerate())
    gc.callbacks.append(note_thread)
    gc.set_threshold(1)
    try:
        tabulate(field(5), 5, tmp_path / "table.sqlite", 4, processes=1)
    finally:
        gc.set_threshold(*thresholds)
        gc.callbacks.remove(note_thread)
    assert threading.main_thread() in collectors
    assert collectors <= before


def test_other_files_are_refused(tmp_path):
    path, other = tmp_path / "table.sqlite", tmp_path / "other.sqlite"
    tabulate("2.2.5.1", 4, path, 10, processes=1)
    before = contents(path)
    for arguments, cause in [
        (("2.2.8.1", 4, path, 10), "discriminant 5, not 8"),
        (("2.2.5.1", 5, path, 10), "max_norm 4, not 5"),
        (("2.2.5.1", 4, path, 11), "prime_bound 10, not 11"),
        (("2.2.5.1", 4, path, 10, 4), "weight 2, not 4"),
    ]:
        with pytest.raises(ValueError, match=cause):
            tabulate(*arguments)
    with pytest.raises(ValueError, match="prime_bound"):
        tabulate("2.2.5.1", 9, path, 11, extend=True)
    assert contents(path) == before
    assert len(tabulate("2.2.5.1", 9, path, 10, extend=True, processes=1).levels()) == 4

    with closing(sqlite3.connect(other)) as db:
        db.execute("CREATE TABLE addresses (name)")
    (tmp_path / "notes.txt").write_text("some notes")
    for foreign in (other, tmp_path / "notes.txt"):
        data = foreign.read_bytes()
        with pytest.raises(ValueError, match="not a table made by"):
            tabulate("2.2.5.1", 4, foreign)
        assert foreign.read_bytes() == data
    with closing(sqlite3.connect(path)) as db:
        db.execute("PRAGMA user_version = 99")
    with pytest.raises(ValueError, match="later sage_sharbly"):
        NewformTable(path)
    with pytest.raises(FileNotFoundError):
        NewformTable(tmp_path / "missing.sqlite")


def test_exports(local, tmp_path):
    table = NewformTable(local)
    assert (
        main(["export", str(local), str(tmp_path / "a.jsonl")])
        == main(["export", str(local), str(tmp_path / "a.csv")])
        == 0
    )
    assert main(["export", str(local), str(tmp_path / "a.xls")]) == 2
    records = [json.loads(line) for line in (tmp_path / "a.jsonl").read_text().splitlines()]
    with open(tmp_path / "a.csv", newline="") as file:
        rows = list(csv.DictReader(file))
    assert len(records) == len(rows) == len(table.newforms())
    for form, record, row in zip(table, records, rows):
        F, K = lmfdb_field(record["field"]), form.hecke_eigenvalue_field()
        assert lmfdb_ideal(F, record["level"]) == lmfdb_ideal(F, row["level"]) == form.level()
        for prime, texts in record["eigenvalues"].items():
            assert K(list(map(QQ, texts))) == K(list(map(QQ, row["a" + prime].strip("[]").split(", ")))) == form[prime]
    with pytest.raises(ValueError, match="overwrite"):
        table.export_csv(local)


def test_a_table_in_non_parallel_weight(tmp_path):
    table = tabulate("2.2.8.1", 7, tmp_path / "table.sqlite", 10, (2, 4), processes=1)
    assert table.newforms()
    assert all(
        f.hecke_eigenvalues(10) == HilbertCuspForms("2.2.8.1", f.level(), (2, 4)).newforms()[0].hecke_eigenvalues(10)
        for f in table
    )


@pytest.mark.parametrize(
    "text", ["[31, 31, 5*w - 2]", "[31,31,5*w-2]", " [ 31 ,31,\t-5*w + 2 ]\n", "[31,31,2-5w]", "[31,31,w+12]"]
)
def test_ideals_in_the_lmfdbs_form(text):
    F = lmfdb_field("2.2.5.1")
    assert lmfdb_ideal(F, text) == F.ideal(5 * F.gen() - 2)
    assert HilbertCuspForms("2.2.5.1", text) is HilbertCuspForms(F, 5 * F.gen() - 2)


def test_the_exported_file_runs_without_the_package(tmp_path):
    F = QuadraticField(5, "name_of_the_user")
    form = HilbertCuspForms(F, 14).newforms()[1]
    code = form.export_lmfdb(tmp_path / "form.sage", 30)
    assert "name_of_the_user" not in code
    assert "import sage_sharbly" not in code
    names = dict(vars(sys.modules["sage.all"]))
    run_file(str(tmp_path / "form.sage"), names)
    assert names["F"] is lmfdb_field("2.2.5.1")
    assert (names["NN"], names["ZF"], names["w"]) == (
        names["F"].ideal(14),
        names["F"].maximal_order(),
        names["F"].gen(),
    )
    assert names["e"].minpoly() == names["heckePol"] == names["K"].polynomial()
    assert [names["hecke_eigenvalues"][p] for p in names["primes"]] == list(form.hecke_eigenvalues(30).values())
    assert names["AL_eigenvalues"] == {names["F"].ideal(p): form.atkin_lehner_eigenvalue(p) for p in (2, 7)}
