"""Choose which parts get preventive maintenance: proven optima beside greedy rankings.

The names in `__all__` are the public API. Every submodule is private.
"""

import importlib
from typing import TYPE_CHECKING

from pmopt.errors import InfeasibleError, InputError
from pmopt.runtime.garbage import without_collecting
from pmopt.version import __version__

if TYPE_CHECKING:
    from pmopt.api.benchmarking import BenchResult, bench
    from pmopt.api.fitting import FitResult, fit
    from pmopt.api.inputs import read
    from pmopt.api.planning import SolveResult, rank, solve
    from pmopt.api.schedule_simulation import ScheduleSimulation
    from pmopt.api.scheduling import ScheduleResult, schedule
    from pmopt.api.simulating import SimulationResult, simulate
    from pmopt.api.sweeping import SweepResult, sweep
    from pmopt.plant.instance import Instance
    from pmopt.selection.heuristics.user_heuristic import Selection
    from pmopt.selection.problem.plan import Plan

__all__ = [
    "BenchResult",
    "FitResult",
    "InfeasibleError",
    "InputError",
    "Instance",
    "Plan",
    "ScheduleResult",
    "ScheduleSimulation",
    "Selection",
    "SimulationResult",
    "SolveResult",
    "SweepResult",
    "__version__",
    "bench",
    "fit",
    "rank",
    "read",
    "schedule",
    "simulate",
    "solve",
    "sweep",
]
# Each is imported when it is first used, so that a small solve does not wait for the rest.
_HOMES = {
    "api.benchmarking": ("BenchResult", "bench"),
    "api.fitting": ("FitResult", "fit"),
    "api.inputs": ("read",),
    "api.planning": ("SolveResult", "rank", "solve"),
    "api.schedule_simulation": ("ScheduleSimulation",),
    "api.scheduling": ("ScheduleResult", "schedule"),
    "api.simulating": ("SimulationResult", "simulate"),
    "api.sweeping": ("SweepResult", "sweep"),
    "plant.instance": ("Instance",),
    "selection.heuristics.user_heuristic": ("Selection",),
    "selection.problem.plan": ("Plan",),
}

if not TYPE_CHECKING:  # A type checker would take any misspelt name for one of these.

    def __getattr__(name: str) -> object:
        for home, names in _HOMES.items():
            if name in names:
                with without_collecting():
                    globals()[name] = getattr(importlib.import_module(f"pmopt.{home}"), name)
                return globals()[name]
        raise AttributeError(f"module 'pmopt' has no attribute {name!r}")

    def __dir__() -> list[str]:
        return sorted({*globals(), *__all__})
