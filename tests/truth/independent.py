"""One independent part. Its chance moves between ages and repair, one cell of time after another.

The failures of a cell are spread evenly over it, and repair times are integrated exactly, so a repair may
be of any length. The error falls with the square of the cell's length.
"""

import numpy as np
from scipy.special import gammainc, gammaincc

from tests.truth.description import Course


def follow_part(part, effects, is_minimal, grid):
    """`effects` has the share of its age that the part loses at each stop."""
    hazard = part.hazard or (lambda ages: (ages / part.scale) ** part.shape)
    kept = {cell: 1 - effects[stop] for cell, stop in grid.stop_at.items() if effects[stop]}
    follow = _failures_if_minimal if is_minimal else _failures_if_replaced
    failures = follow(hazard, part.age, kept, _returns(part, grid), grid)
    down = np.zeros_like(grid.times)
    if part.repair_time:
        for point, times in enumerate(grid.times.T):
            still_down = np.diff(_time_in_repair(part, times), prepend=0.0) / grid.step
            down[:, point] = np.convolve(failures, still_down)[: grid.cells]
    return Course(down, np.array([failures.sum()]), np.array([grid.integrate(down)]))


def _time_in_repair(part, times):
    """The mean of the lesser of a repair time and each of these times."""
    return part.repair_time * gammainc(
        1 / part.repair_shape, (times / part.repair_scale) ** part.repair_shape
    )


def _returns(part, grid):
    """The chance that the repair of a failure ends 0, 1, 2 … cells later."""
    if not part.repair_time:
        return np.eye(1, grid.cells)[0]
    scaled = (grid.step * np.arange(grid.cells + 1) / part.repair_scale) ** part.repair_shape
    later = -np.diff(part.repair_time * gammaincc(1 / part.repair_shape, scaled)) / grid.step
    return -np.diff(later, prepend=1.0)


def _failures_if_replaced(hazard, age, kept, returns, grid):
    """Those that are renewed in one cell form a cohort, which has one age."""
    failures, step = np.zeros(grid.cells), grid.step
    ages, chances = np.full(grid.cells + 1, step / 2), np.zeros(grid.cells + 1)
    ages[0], chances[0] = age, 1.0
    at_once = -np.expm1(-hazard(np.array([step / 2]))[0])
    for cell in range(grid.cells):
        old = slice(cell + 1)
        ages[old] *= kept.get(cell, 1.0)
        failing = chances[old] * -np.expm1(hazard(ages[old]) - hazard(ages[old] + step))
        earlier = failures[:cell] @ returns[cell:0:-1]
        failures[cell] = (failing.sum() + at_once * earlier) / (1 - at_once * returns[0])
        chances[old] -= failing
        ages[old] += step
        chances[cell + 1] = (earlier + returns[0] * failures[cell]) * (1 - at_once)
    return failures


def _failures_if_minimal(hazard, age, kept, returns, grid):
    """Ages are whole cells above `age`. A part comes back from its repair at the age at which it failed."""
    size = grid.cells + 1
    failures, chances = np.zeros((grid.cells, size)), np.eye(1, size)[0]
    reach = np.flatnonzero(returns > 1e-14)[-1]
    for cell in range(grid.cells):
        if cell in kept:
            age *= kept[cell]
            chances = chances @ _onto_lattice(kept[cell] * np.arange(size))
            failures = failures @ _onto_lattice(kept[cell] * (np.arange(size) + 0.5) - 0.5)
        if cell in kept or cell == 0:
            used = np.maximum(np.diff(hazard(age + grid.step * np.arange(size + 1))), 1e-300)
            in_whole_cell = -np.expm1(-used)
            in_rest_of_cell = 1 - in_whole_cell / used
        first = max(cell - reach, 0)
        earlier = returns[cell - first : 0 : -1].copy() @ failures[first:cell]
        failing = chances * in_whole_cell + earlier * in_rest_of_cell
        failures[cell] = failing / (1 - in_rest_of_cell * returns[0])
        chances = np.append(0.0, (chances + earlier - (1 - returns[0]) * failures[cell])[:-1])
    return failures.sum(axis=1)


def _onto_lattice(places):
    """The matrix that shares each place between the two whole numbers beside it."""
    return np.maximum(1 - np.abs(np.maximum(places, 0)[:, None] - np.arange(len(places))), 0)
