"""Choose which parts get preventive maintenance: proven optima beside greedy rankings.

The names in `__all__` are the public API. Every submodule is private.
"""

from pmopt.api.inputs import fit, read
from pmopt.api.planning import rank, solve
from pmopt.api.results import (
    BenchResult,
    FitResult,
    ScheduleResult,
    ScheduleSimulation,
    SimulationResult,
    SolveResult,
    SweepResult,
)
from pmopt.api.scheduling import schedule
from pmopt.api.studying import bench, simulate, sweep
from pmopt.errors import InfeasibleError, InputError
from pmopt.plant.instance import Instance
from pmopt.selection.heuristics.own_solver import Selection
from pmopt.selection.problem.plan import Plan

__version__ = "1.0.0"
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
