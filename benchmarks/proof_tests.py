"""Test intervals and overhauls, chosen together for ten safety functions."""

import json
import tempfile
from collections.abc import Iterator
from pathlib import Path

from benchmarks.common import PMOPT, Row, command, require
from benchmarks.instances.functions import safety_functions

SEEDS = range(1, 6)
PROOF_SECONDS, SECONDS, GAP = 10, 30, 0.01


def intervals() -> Iterator[Row]:
    for has_supplies in (False, True):
        gaps, times, losses = [], [], []
        for seed in SEEDS:
            with tempfile.TemporaryDirectory() as folder:
                path = Path(folder) / "functions.json"
                path.write_text(json.dumps(safety_functions(10, has_supplies, seed)), "utf-8")
                limits = ("--gap", GAP, "--time-limit", SECONDS) if has_supplies else ()
                run = command(*PMOPT, "solve", path, "--json", *limits)
            answer = json.loads(run.output)
            plan, rivals = answer["plan"], {each["solver"]: each["value"] for each in answer["alternatives"]}
            require(
                min(rivals.values()) >= plan["bound"] * (1 - 1e-9), f"a heuristic beats the bound, {seed}"
            )
            gaps += [] if plan["status"] == "optimal" else [1 - plan["bound"] / plan["value"]]
            times.append(run.seconds)
            losses.append(rivals["greedy-ratio"] / plan["value"] - 1)
        rest = f"; the largest gap is {max(gaps):.2%}" if gaps else ""
        is_met = max(gaps, default=0) <= GAP * has_supplies
        yield Row(
            f"60 tested parts in ten functions{', with four shared supplies' * has_supplies}",
            f"{len(SEEDS) - len(gaps)} proven{rest}; at most {max(times):.1f} s. "
            f"`greedy-ratio` leaves {min(losses):.0%} to {max(losses):.0%} more risk",
            f"Within {GAP:.0%} in {SECONDS} s" if has_supplies else f"Proven in {PROOF_SECONDS} s",
            is_met and max(times) <= (SECONDS if has_supplies else PROOF_SECONDS),
        )
