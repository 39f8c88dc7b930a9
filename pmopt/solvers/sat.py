"""Runs CP-SAT so that its answers are sound and repeatable, and so that it can be stopped."""

import math
from concurrent.futures import ThreadPoolExecutor, wait
from typing import Any

from pmopt.runtime.clock import Clock
from pmopt.runtime.progress import Listener

# CP-SAT 9.15's presolve adds up a row in 32 bits, and proves wrong optima when that overflows.
LARGEST_PRESOLVED_ROW = 2**31 - 1
LARGEST_ROW = 2**61


def run_cpsat(
    program: Any, clock: Clock, heard: Listener | None = None, **parameters: Any
) -> tuple[Any, Any]:
    """The solver, for its values, and the status with which it ended."""
    from ortools.sat.python import cp_model

    solver = cp_model.CpSolver()
    settings = {
        "num_workers": 1,  # Several would return different tied plans from run to run.
        "presolve_inclusion_work_limit": 0,  # The step that overflows.
        "catch_sigint_signal": False,
        **({"max_time_in_seconds": clock.remaining} if math.isfinite(clock.remaining) else {}),
    }
    for name, value in (settings | parameters).items():
        setattr(solver.parameters, name, value)

    class Teller(cp_model.CpSolverSolutionCallback):
        def on_solution_callback(self) -> None:
            if heard is not None:
                heard(self.objective_value, self.best_objective_bound)

    if heard is not None:
        solver.best_bound_callback = lambda bound: heard(bound=bound)
    with ThreadPoolExecutor(1) as pool:
        running = pool.submit(solver.solve, program, Teller() if heard else None)
        try:
            while not wait([running], timeout=0.05).done and not clock.expired:
                pass
        finally:
            while not running.done():
                solver.stop_search()
                wait([running], timeout=0.05)
    return solver, running.result()
