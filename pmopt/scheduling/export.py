"""Writes a schedule's integer programme for a stand-alone solver."""

from pathlib import Path

import numpy as np

from pmopt.arrays import Ints
from pmopt.errors import InputError
from pmopt.files.writing import replacing
from pmopt.runtime.caller import spell
from pmopt.scheduling.exact.engines import as_model
from pmopt.scheduling.exact.search import ScheduleSearch
from pmopt.scheduling.problem.problem import TOTAL_COST, ScheduleProblem
from pmopt.solvers import cbc
from pmopt.solvers.writing import as_lp, as_mps


def check_suffix(path: Path) -> None:
    if path.suffix.lower() not in (".lp", ".mps"):
        raise InputError(f"{spell('export')}: {path} is neither .lp nor .mps. Use one of those suffixes.")


def export_model(problem: ScheduleProblem, search: ScheduleSearch, best: Ints, path: Path) -> list[str]:
    """Write the model, made exact at the best schedule. Returns notes on what its optimum means."""
    formulation, ids = search.whole_model(best), problem.rules.context.components.ids
    arcs = np.arange(len(formulation.network))
    programme = formulation.programme(arcs)
    model = as_model(programme, formulation.meanings(arcs, ids))
    model = model.with_small_coefficients(cbc.LARGEST_COEFFICIENT, cbc.DIGIT)
    if programme.constant:
        model.require("constant", {model.variable("always 1", -programme.constant): 1}, 1, is_equality=True)
    loss = (
        "total cost" if problem.objective == TOTAL_COST else f"unavailability times {formulation.scale:.15g}"
    )
    is_lp = path.suffix.lower() == ".lp"
    with replacing(path, problem.rules.context.instance.input_files) as scratch:
        scratch.write_text(as_lp(model, f"pmopt: minus the {loss}") if is_lp else as_mps(model), "ascii")
    notes = [f"The optimum of {path} is {'minus ' * is_lp}the {loss}."]
    is_whole = formulation.network.is_exact.all() and not any(own.has_queues for own in problem.rules.at_stop)
    if problem.counts_downtime or not is_whole:
        notes.append(
            f"{path} is a relaxation, with the cuts that this run needed. Its optimum is a bound, and may "
            "fall a little short of the best schedule's value."
        )
    return notes
