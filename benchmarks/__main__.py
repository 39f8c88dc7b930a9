"""Runs the named benchmarks, or all of them, and prints a Markdown table."""

import sys

from benchmarks import (
    fault_trees,
    hard_plants,
    planning,
    policies,
    proof_tests,
    repyability_peer,
    schedules,
    shutdowns,
)
from benchmarks.common import Skipped

# Those that measure memory come first, as a command's peak counts that of the process which starts it.
BENCHMARKS = {
    "startup": planning.startup,
    "plants": planning.plants,
    "total-cost": shutdowns.total_cost,
    "textbook": planning.textbook,
    "knapsacks": planning.knapsacks,
    "allocation": planning.allocation,
    "frontier": planning.frontier,
    "hard": hard_plants.hard,
    "first-run": hard_plants.first_run,
    "waterworks": shutdowns.waterworks,
    "cold-spares": shutdowns.cold_spares,
    "trades": shutdowns.trades,
    "schedules": schedules.plants,
    "busy": schedules.busy_machine,
    "coverage": schedules.coverage,
    "replacement": schedules.replacement,
    "aralia": fault_trees.aralia,
    "aralia-plans": fault_trees.aralia_plans,
    "intervals": proof_tests.intervals,
    "tuned": policies.tuned,
    "birnbaum": repyability_peer.birnbaum,
    "simulation": repyability_peer.simulation,
}


def main(names: list[str]) -> None:
    if unknown := set(names) - BENCHMARKS.keys():
        raise SystemExit(f"Unknown benchmark {unknown.pop()!r}. Use some of: {', '.join(BENCHMARKS)}.")
    print("| Work | Measured | Target | Met |\n|---|---|---|---|")
    for name in names or BENCHMARKS:
        try:
            for row in BENCHMARKS[name]():
                print(
                    f"| {row.work} | {row.measured} | {row.target} | {'yes' if row.is_met else 'no'} |",
                    flush=True,
                )
        except Skipped as reason:
            print(f"| `{name}` | Skipped: {reason} | | |", flush=True)


if __name__ == "__main__":
    main(sys.argv[1:])
