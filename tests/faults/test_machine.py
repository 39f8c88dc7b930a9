"""Busy machines, Windows, and workbooks that other programs read or hold open."""

import subprocess
import sys
import threading
from pathlib import Path

import openpyxl
import pandas as pd
import pytest
import scipy.optimize
from threadpoolctl import threadpool_info, threadpool_limits

import pmopt
from pmopt.runtime import processes
from pmopt.runtime.threads import one_thread
from pmopt.selection import methods


def thread_counts():
    return {library["num_threads"] for library in threadpool_info() if library["user_api"] == "blas"}


@pytest.fixture
def two_threads():
    assert scipy.optimize  # With it, scipy's own library is loaded.
    with threadpool_limits(2, "blas"):
        yield
        assert thread_counts() == {2}


def test_solvers_get_one_thread_and_the_caller_gets_its_own_back(two_threads, monkeypatch):
    seen = set()
    monkeypatch.setitem(
        methods.HEURISTICS, "none", lambda problem, _: seen.update(thread_counts()) or problem.baseline
    )
    pmopt.solve("reactor", solver="none", compare=False)
    assert seen == {1}
    seen.clear()
    pmopt.schedule("skid", gap=0.2, compare=False, progress=lambda *_: seen.update(thread_counts()))
    assert seen == {1}


def test_overlapping_solves_leave_no_limit_behind(two_threads):
    entered, may_leave = threading.Event(), threading.Event()

    def other():
        with one_thread():
            entered.set()
            may_leave.wait()

    with one_thread():
        (thread := threading.Thread(target=other)).start()
        entered.wait()
        assert thread_counts() == {1}
    may_leave.set()
    thread.join()
    assert thread_counts() == {2}


LATE_SCIPY = """
import pmopt, threadpoolctl
from pmopt.scheduling.exact import search, smoothed_dual
def at(self, point, whole=smoothed_dual.SmoothDual._at):
    seen.update((each["filepath"], each["num_threads"]) for each in threadpoolctl.threadpool_info())
    return whole(self, point)
seen, search.MANY_PARTS, smoothed_dual.SmoothDual._at = set(), 0, at
pmopt.schedule("skid", gap=0.001, compare=False)
print({count for _, count in seen})
"""


def test_a_library_that_is_loaded_during_the_search_is_limited_too(monkeypatch):
    monkeypatch.setenv("OPENBLAS_NUM_THREADS", "2")
    assert subprocess.check_output([sys.executable, "-c", LATE_SCIPY], text=True).strip() == "{1}"


def test_on_windows_a_child_gets_a_group_of_its_own(monkeypatch):
    monkeypatch.setattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0x200, raising=False)
    monkeypatch.setattr(subprocess, "CREATE_NO_WINDOW", 0x8000000, raising=False)
    with monkeypatch.context() as patch:
        patch.setattr(sys, "platform", "win32")
        keywords = processes.apart_from_terminal()
    assert keywords == {"creationflags": 0x8000200}


@pytest.mark.parametrize("words", ["solve waterworks --out plan.xlsx", "schedule skid --export plan.lp"])
def test_a_file_that_is_held_open_is_refused_before_the_work(cli, write, monkeypatch, words):
    held, whole_open = write(words.split()[-1], "as it was"), Path.open

    def open_unless_held(path, mode="r", *rest, **keywords):
        if path.name == held and "+" in mode:
            raise PermissionError(13, "The process cannot access the file")
        return whole_open(path, mode, *rest, **keywords)

    monkeypatch.setattr(Path, "open", open_unless_held)
    outcome = cli(*words.split())
    assert (outcome.status, outcome.out, Path(held).read_text()) == (2, "", "as it was")
    assert "open in Excel" in outcome.err


def test_a_workbooks_main_table_is_both_first_and_second(tmp_path):
    result = pmopt.solve("waterworks", compare=False)
    result.save(path := tmp_path / "plan.xlsx")
    first, second = (pd.read_excel(path, sheet_name=place) for place in (0, 1))
    assert first.equals(second) and list(first["id"]) == list(result.plan.actions)
    book = openpyxl.load_workbook(path)
    assert [sheet.title for sheet in book if sheet.sheet_state != "visible"] == book.sheetnames[:1]
    assert [sheet.title for sheet in book if sheet.sheet_view.tabSelected] == ["summary"]
    assert book.active is book.worksheets[-1]


def test_the_hidden_copy_is_passed_over_when_a_fit_is_read_back(tmp_path):
    fit = pmopt.fit("waterworks", by="type", today="2027-01-04")
    for name in ("lives.xlsx", "lives.csv"):
        fit.save(tmp_path / name)
    book, table = (pmopt.read("waterworks", tmp_path / name) for name in ("lives.xlsx", "lives.csv"))
    assert not any("ignored sheets" in sentence for sentence in book.assumptions)
    assert [part.life.mean for part in book.parts.values()] == pytest.approx(
        [part.life.mean for part in table.parts.values()]
    )
