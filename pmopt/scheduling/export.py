"""Writes a schedule's integer programme for a stand-alone solver."""

from pathlib import Path

from pmopt.scheduling.exact.downtime import valuation_logs
from pmopt.scheduling.exact.incumbent import ScheduleIncumbent
from pmopt.scheduling.exact.model import PathModel
from pmopt.scheduling.problem.problem import ScheduleProblem
from pmopt.scheduling.solve import ScheduleSolution
from pmopt.solvers.export import is_mps, save_model


def export_schedule(problem: ScheduleProblem, found: ScheduleSolution, path: Path) -> list[str]:
    """Write the model, with cuts that make it exact at the schedule found. Return notes on its optimum."""
    paths, valuation = found.model or PathModel(problem), problem.evaluate(found.work)
    paths.confine(paths.no_stops, paths.no_stops)
    paths.cuts.no_goods = []
    paths.add_tangents(valuation_logs(valuation))
    paths.add_corners(valuation, 0.0)
    scale = 1.0 if problem.counts_spend else ScheduleIncumbent(problem, found.work, 0.0).scale
    formulation, context = paths.formulation(scale), problem.rules.context
    model, meanings = formulation.linear_model(), formulation.meanings(context.components.ids)
    model.meanings[: len(meanings)] = meanings
    loss = "total cost" if problem.counts_spend else f"unavailability times {formulation.scale:.15g}"
    save_model(model, -formulation.constant, f"pmopt: minus the {loss}", path, context.instance)
    notes = [f"The optimum of {path} is {'the' if is_mps(path) else 'minus the'} {loss}."]
    is_whole = formulation.network.is_exact.all() and not any(own.has_queues for own in problem.rules.at_stop)
    if problem.counts_downtime or not is_whole:
        notes.append(
            f"{path} is a relaxation, with the cuts that this run needed. Its optimum is a bound, and may "
            "fall a little short of the best schedule's value."
        )
    return notes
