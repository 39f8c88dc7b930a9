"""Tells which searches a case went through, so that a run shows what it has tested."""

from contextlib import ExitStack, contextmanager
from unittest.mock import patch

from pmopt.scheduling.exact import cores, smoothed_dual, stop_branching, stop_sets
from pmopt.scheduling.paths import building
from pmopt.selection import benders, joint_model
from pmopt.selection.exact import adaptive, dynamic_programme, portfolio
from pmopt.selection.exact.branch_and_bound import driver
from pmopt.selection.exact.spatial_bnb import supply_search
from pmopt.selection.problem import least_plan, limits, shutdown_rules
from pmopt.solvers import cbc, cpsat
from pmopt.studies import budgets
from pmopt.turnaround import pools

# Each search, and a function that returns only if that search has done some work.
SEARCHES = {
    "dynamic programme": (dynamic_programme.Core, "search"),
    "CBC": (cbc, "run_and_log"),
    "CP-SAT": (cpsat, "run_cpsat"),
    "frontier in one pass": (budgets, "frontier_of"),
    "limits split for their digits": (limits.Limit, "without"),
    "branch and bound": (driver.BranchAndBound, "advance"),
    "trains": (portfolio, "trains_model"),
    "shared supplies": (supply_search, "supply_bound"),
    "large votes": (adaptive.AdaptiveSearch, "advance"),
    "pairs": (portfolio, "pairs_model"),
    "timetable: broken sums": (benders._BendersSearch, "_require"),
    "timetable: CP-SAT on a pool": (pools, "search_with_cpsat"),
    "timetable: joint model": (joint_model, "_solve_with_timetables"),
    "timetable: clashing sets": (shutdown_rules.ShutdownRules, "cover"),
    "timetable: dives": (benders._BendersSearch, "_dive"),
    "timetable: mixes of forced jobs": (least_plan, "cheapest_modes"),
    "schedule: sets of stops": (stop_sets.StopSets, "search"),
    "schedule: column generation": (cores.CoreSearch, "_generate_columns"),
    "schedule: integer cores": (cores.CoreSearch, "_solve_core"),
    "schedule: merged histories": (building.Histories, "remember"),
    "schedule: branching on stops": (stop_branching.StopTree, "next_leaf"),
    "schedule: smoothed prices": (smoothed_dual.SmoothDual, "ascend"),
}


@contextmanager
def noting_searches(ran):
    """Adds to the set `ran` the name of each search that runs."""

    def noting(name, function):
        def noted(*arguments, **keywords):
            result = function(*arguments, **keywords)
            ran.add(name)
            return result

        return noted

    with ExitStack() as stack:
        for name, (owner, attribute) in SEARCHES.items():
            stack.enter_context(patch.object(owner, attribute, noting(name, getattr(owner, attribute))))
        yield
