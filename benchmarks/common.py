"""What the benchmarks share: the reference data, a stopwatch, and the form of a result."""

import csv
import json
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple, TypeVar

from benchmarks.instances.stations import plant

Result = TypeVar("Result")
PMOPT = [sys.executable, "-m", "pmopt"]


class Row(NamedTuple):
    work: str
    measured: str
    target: str
    is_met: bool


class Skipped(Exception):
    """A peer or a data set is not here."""


def require(condition: object, fault: str) -> None:
    if not condition:
        raise SystemExit(f"Wrong answer: {fault}")


def data_set(name: str) -> Path:
    """The folder of one public data set."""
    folder = Path(os.environ.get("PMOPT_REFERENCE_DATA", ""), name)
    if "PMOPT_REFERENCE_DATA" not in os.environ or not folder.is_dir():
        raise Skipped(
            f"it needs the data set `{name}`, in a folder that PMOPT_REFERENCE_DATA names. "
            "docs/performance.md says where to get it"
        )
    return folder


def expected(name: str) -> list[dict[str, str]]:
    """The rows of a data set's table of known results, such as knapsack/optima.csv."""
    folder, _, file_name = name.partition("/")
    path = data_set(folder) / file_name
    if not path.is_file():
        raise Skipped(f"it needs the known results in {path}. docs/performance.md gives their columns")
    with path.open(encoding="utf-8") as file:
        return list(csv.DictReader(file))


def timed(work: Callable[..., Result], *arguments: Any, **settings: Any) -> tuple[Result, float]:
    start = time.perf_counter()
    return work(*arguments, **settings), time.perf_counter() - start


class Finished(NamedTuple):
    output: str
    seconds: float
    megabytes: float


def command(*words: object) -> Finished:
    """Run a command to its end, with its wall time and peak memory."""
    with tempfile.TemporaryFile("w+") as output:
        start = time.perf_counter()
        process = subprocess.Popen([str(word) for word in words], stdout=output, stderr=subprocess.DEVNULL)
        _, status, usage = os.wait4(process.pid, 0)
        seconds = time.perf_counter() - start
        process.returncode = os.waitstatus_to_exitcode(status)
        require(process.returncode == 0, f"{words} ended with status {process.returncode}")
        output.seek(0)
        return Finished(output.read(), seconds, usage.ru_maxrss / 1024)


def plant_file(folder: str, size: int) -> Path:
    path = Path(folder) / f"plant{size}.json"
    path.write_text(json.dumps(plant(size, 1)), "utf-8")
    return path
