"""Names for instances and functions that change when they do. Saved studies are keyed by these."""

import hashlib
import inspect
from contextlib import suppress
from functools import partial

import numpy as np

from pmopt.plant.instance import Instance
from pmopt.plant.situation import Situation
from pmopt.selection.heuristics.own_solver import OwnSolver


def fingerprint(instance: Instance) -> str:
    """The same for the same data, wherever it was read from."""
    parts = instance.components
    labels = (
        parts.ids,
        parts.setup,
        parts.location,
        parts.actions.name.tolist(),
        sorted(instance.setups.items()),
    )
    situation = sorted(
        (key, value) for key, value in vars(instance.situation).items() if value != getattr(Situation(), key)
    )
    gates = [tuple(gate) for gate in instance.structure.written.gates]
    digest = hashlib.sha256(
        repr((labels, situation, gates, instance.outage_cost, instance.benefit_rate)).encode()
    )
    given = {key: column for key, column in sorted(parts.numbers.items()) if not np.isnan(column).all()}
    digest.update(repr(list(given)).encode())
    for column in (
        parts.kind,
        parts.maintainable,
        *given.values(),
        parts.actions.component,
        *parts.actions[2:],
    ):
        digest.update(np.nan_to_num(column.astype("<f8"), nan=-1.0).tobytes())
    return digest.hexdigest()[:20]


def function_fingerprint(solver: OwnSolver) -> str:
    """A function that has been edited is run again."""
    source = repr(getattr(getattr(solver, "__code__", None), "co_code", ""))
    with suppress(OSError, TypeError):
        source = inspect.getsource(solver.func if isinstance(solver, partial) else solver)
    settings = (
        (solver.args, solver.keywords)
        if isinstance(solver, partial)
        else getattr(solver, "__defaults__", None)
    )
    return hashlib.sha256(f"{source} {settings}".encode()).hexdigest()[:12]
