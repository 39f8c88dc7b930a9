"""CBC, the build that PuLP ships. PuLP writes the model and reads the solution.

The process is started here, so that Ctrl-C and an overrun time limit can reach it.
"""

import math
import os
import re
import signal
import subprocess
import tempfile
import warnings
from pathlib import Path
from typing import Any

import numpy as np

from pmopt.clock import Clock
from pmopt.selection.milp.model import Answer, Model
from pmopt.selection.problem.effort import Unsuited

# CBC's tolerances are absolute, so tiny objective coefficients would all look like zero.
LARGEST_WORTH = 2.0**24
LARGEST_COEFFICIENT, DIGIT = 100_000, 2**12
GRACE_SECONDS = 1.0


def executable() -> str:
    import pulp

    return str(pulp.PULP_CBC_CMD.pulp_cbc_path)


def as_pulp(model: Model, scale: float) -> tuple[Any, list[Any]]:
    """A minimisation of the negated objective, which is the form that every reader of MPS agrees on."""
    import pulp

    problem = pulp.LpProblem("pmopt", pulp.LpMinimize)
    variables = [
        problem.add_variable(f"x{number}", 0, upper, pulp.LpInteger)
        for number, upper in enumerate(model.upper)
    ]
    problem.setObjective(
        pulp.LpAffineExpression(
            [(v, -scale * worth) for v, worth in zip(variables, model.objective, strict=True)]
        )
    )
    for name, members, coefficients, limit, is_equality in model.constraints:
        terms = pulp.LpAffineExpression(
            [(variables[member], c) for member, c in zip(members, coefficients, strict=True)]
        )
        problem.addConstraint(
            pulp.LpConstraint(terms, pulp.LpConstraintEQ if is_equality else pulp.LpConstraintLE, name, limit)
        )
    return problem, variables


def solve(model: Model, clock: Clock, allowance: float) -> Answer:
    import pulp

    size = len(model.upper)
    model = model.with_small_coefficients(LARGEST_COEFFICIENT, DIGIT)
    model.require("never_empty", {model.variable("CBC needs a row and a column"): 1}, 0)
    largest = max(map(abs, model.objective))
    scale = 2.0 ** min(math.floor(math.log2(LARGEST_WORTH) - math.log2(largest)), 1000) if largest else 1.0
    problem, variables = as_pulp(model, scale)
    with tempfile.TemporaryDirectory() as name, warnings.catch_warnings():
        warnings.simplefilter("ignore", DeprecationWarning)
        folder = Path(name)
        written = problem.writeMPS(str(folder / "model.mps"), rename=True)
        log = _run(folder, clock, allowance * scale)
        if not (folder / "solution").is_file() or not (folder / "solution").stat().st_size:
            if clock.expired:
                return Answer(None, math.inf, is_proven=False)
            raise Unsuited(f"CBC ended without an answer ({log.strip().splitlines()[-1:]})")
        _, values, *_, outcome = pulp.COIN_CMD(msg=False).readsol_MPS(
            str(folder / "solution"), problem, *written[:3]
        )

    # PuLP's own status says "Optimal" after a time-out, so the solution's status and the log decide.
    finished = not re.search(r"Stopped|Partial search|Exiting (on|as)", log)
    if (
        outcome not in (pulp.LpSolutionOptimal, pulp.LpSolutionIntegerFeasible)
        or "No feasible solution" in log
    ):
        is_infeasible = finished and not clock.expired
        return Answer(None, -math.inf if is_infeasible else _logged_bound(log) / scale, is_infeasible)
    solution = np.round([values[variable.name] for variable in variables])
    worth = float(solution @ model.objective)
    if (
        outcome == pulp.LpSolutionOptimal
        and "Result - Optimal" in log
        and not re.search(r"Stopped|Partial search", log)
    ):
        return Answer(solution[:size], worth + allowance, is_proven=allowance == 0)
    return Answer(solution[:size], max(worth + allowance, _logged_bound(log) / scale), is_proven=False)


def _logged_bound(log: str) -> float:
    """The log rounds to six or eight digits, so the bound is widened to stay valid."""
    found = re.findall(r"best possible (-?[\d.e+]+)", log) or re.findall(
        r"Continuous objective value is (-?[\d.e+]+)", log
    )
    return -float(found[-1]) + 1e-5 * abs(float(found[-1])) if found else math.inf


def _run(folder: Path, clock: Clock, allowance: float) -> str:
    options = {
        "ratioGap": 0,
        "allowableGap": allowance,
        "increment": 0,
        "integerTolerance": 1e-9,
        "timeMode": "elapsed",
        "preprocess": "off",
    }
    if math.isfinite(clock.remaining):
        options["seconds"] = max(clock.remaining, 0.01)
    words = [str(word) for name, value in options.items() for word in (f"-{name}", value)]
    command = [
        executable(),
        "model.mps",
        *words,
        "-solve",
        "-printingOptions",
        "all",
        "-solution",
        "solution",
    ]
    with (folder / "log").open("w") as log:
        try:
            process = subprocess.Popen(command, cwd=folder, stdin=subprocess.DEVNULL, stdout=log, stderr=log)
        except OSError as error:
            raise Unsuited(f"CBC could not be started ({error.strerror})") from None
        try:
            while not _has_ended(process, 0.05) and not clock.expired:
                pass
            if clock.interrupted and os.name == "posix":
                process.send_signal(signal.SIGINT)  # CBC then stops and writes its best solution.
            _has_ended(process, GRACE_SECONDS)
        finally:
            process.kill()
            process.wait()
    return (folder / "log").read_text(errors="replace")


def _has_ended(process: "subprocess.Popen[bytes]", seconds: float) -> bool:
    try:
        process.wait(seconds)
    except subprocess.TimeoutExpired:
        return False
    return True
