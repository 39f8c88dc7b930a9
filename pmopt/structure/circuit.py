"""All the modules' BDDs joined into one circuit.

A pass up the circuit gives the reliability, and a pass down gives every Birnbaum importance, as in
reverse-mode differentiation. The chances of working (p) and of failing (q) are carried side by side, so that
both stay accurate when tiny.
"""

import itertools
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from pmopt.arrays import Floats, Ints, Links, starts_of
from pmopt.runtime.kernels import Kernel, helper, inlined
from pmopt.structure.modules import Module

FIRST_INPUT = 2
# The time that numpy takes for a level of a BDD and for each node in it, in steps of plain Python.
STEPS_PER_LEVEL, STEPS_PER_NODE = 40, 0.04


class Circuit(NamedTuple):
    """Slots 0 and 1 are the terminals "down" and "works". The inputs follow, and from `first` on the nodes.

    Each node is an if-then-else: it equals slot `high` if slot `asks` works, and slot `low` if not.
    """

    asks: Links
    high: Links
    low: Links
    first: int
    root: int


def join_diagrams(size: int, modules: Sequence[Module]) -> tuple[Circuit, Ints]:
    """The circuit of modules over `size` inputs, and the slot of every part. The last module is the top."""
    first = FIRST_INPUT + size
    diagrams = [module.diagram for module in modules]
    counts = np.array([len(diagram) for diagram in diagrams])
    shift = starts_of(counts)[:-1] + size
    roots = np.array([diagram.root for diagram in diagrams])
    slots = np.concatenate((np.arange(FIRST_INPUT, first), np.where(roots < 2, roots, roots + shift)))
    part_slots = slots[np.array([part for module in modules for part in module.parts], dtype=np.int64)]
    part_starts = starts_of([len(module.parts) for module in modules])[:-1]
    levels = np.concatenate([diagram.level for diagram in diagrams])
    asks = part_slots[levels + np.repeat(part_starts, counts)].astype(np.int32)

    def shift_links(local: Links) -> Links:
        return np.where(local < 2, local, local + np.repeat(shift, counts)).astype(np.int32)

    high = shift_links(np.concatenate([diagram.high for diagram in diagrams]))
    low = shift_links(np.concatenate([diagram.low for diagram in diagrams]))
    return Circuit(asks, high, low, first, int(slots[-1])), slots


@inlined
def blend(works: float, fails: float, if_works: float, if_fails: float) -> float:
    """Shannon's expansion. Equal branches are copied, so an irrelevant part's slope is exactly 0."""
    return if_works if if_works == if_fails else works * if_works + fails * if_fails


@helper
def pass_up(circuit: Circuit, p: Floats, q: Floats) -> None:
    """Fill in every slot of p and q from the inputs' slots."""
    asks, high, low, first, _ = circuit
    p[0], q[0], p[1], q[1] = 0.0, 1.0, 1.0, 0.0
    for node in range(len(asks)):
        works, fails = p[asks[node]], q[asks[node]]
        p[first + node] = blend(works, fails, p[high[node]], p[low[node]])
        q[first + node] = blend(works, fails, q[high[node]], q[low[node]])


@inlined
def difference(p_high: float, q_high: float, p_low: float, q_low: float) -> float:
    """p_high − p_low, computed from whichever of p and q loses fewer digits."""
    return q_low - q_high if q_low < p_high else p_high - p_low


@helper
def pass_down(circuit: Circuit, p: Floats, q: Floats, slope: Floats) -> None:
    """After `pass_up`, fill in the derivative of the top's p with respect to each slot's."""
    asks, high, low, first, root = circuit
    for slot in range(len(slope)):
        slope[slot] = 0.0
    slope[root] = 1.0
    for node in range(len(asks) - 1, -1, -1):
        weight = slope[first + node]
        if weight != 0.0:
            asked, yes, no = asks[node], high[node], low[node]
            slope[yes] += weight * p[asked]
            slope[no] += weight * q[asked]
            slope[asked] += weight * difference(p[yes], q[yes], p[no], q[no])


@Kernel
def _evaluate(
    circuit: Circuit, inputs: Floats, watched: Ints, slots: Floats, chances: Floats, slopes: Floats
) -> None:
    p, q, slope = slots[0], slots[1], slots[2]
    for case in range(len(slopes)):
        works, fails = inputs[0][case], inputs[1][case]
        for index in range(len(works)):
            p[FIRST_INPUT + index], q[FIRST_INPUT + index] = works[index], fails[index]
        pass_up(circuit, p, q)
        for index in range(len(watched)):
            chances[0, case, index], chances[1, case, index] = p[watched[index]], q[watched[index]]
        if slopes.shape[1]:
            pass_down(circuit, p, q, slope)
            for index in range(len(works)):
                slopes[case, index] = slope[FIRST_INPUT + index]


def _evaluate_by_levels(
    circuit: Circuit, inputs: Floats, watched: Ints, slots: Floats, chances: Floats, slopes: Floats
) -> None:
    """A form of `_evaluate` for wide BDDs that needs no compiling. It gives the same, to the last bit."""
    (asks, high, low, first, root), (p, q, slope) = circuit, slots
    # A level is a run of nodes that ask about the same slot. No node leads to another in its level.
    starts = np.flatnonzero(np.diff(asks, prepend=-1, append=-1)).tolist()
    levels = [slice(*ends) for ends in itertools.pairwise(starts)]
    slots[:2, :FIRST_INPUT] = [[0.0, 1.0], [1.0, 0.0]]
    for case in range(len(slopes)):
        slots[:2, FIRST_INPUT:first] = inputs[:, case]
        for level in levels:
            asked = asks[level.start]
            for side in (p, q):
                yes, no = side.take(high[level]), side.take(low[level])
                side[first:][level] = np.where(yes == no, yes, p[asked] * yes + q[asked] * no)
        chances[:, case] = slots[:2, watched]
        if not slopes.shape[1]:
            continue
        slope[:], slope[root] = 0.0, 1.0
        for level in reversed(levels):
            asked, weights = asks[level.start], slope[first:][level][::-1]
            ends = np.column_stack((high[level], low[level]))[::-1].astype(np.intp)
            (p_high, p_low), (q_high, q_low) = p[ends].T, q[ends].T
            np.add.at(slope, ends.ravel(), np.outer(weights, (p[asked], q[asked])).ravel())
            steps = weights * np.where(q_low < p_high, q_low - q_high, p_high - p_low)
            slope[asked] = np.cumsum(np.append(slope[asked], steps))[-1]
        slopes[case] = slope[FIRST_INPUT:first]


def evaluate(
    circuit: Circuit, p: Floats, q: Floats, watched: Ints, with_slopes: bool = False
) -> tuple[Floats, Floats, Floats]:
    """p and q at the watched slots, and the inputs' slopes. The last axis of p and q runs over inputs."""
    shape, size = p.shape[:-1], p.shape[-1]
    cases = int(np.prod(shape))
    inputs = np.array([p, q], dtype=np.float64, order="C").reshape(2, cases, size)
    chances = np.empty((2, cases, len(watched)))
    slopes = np.empty((cases, size if with_slopes else 0))
    arguments: list[Any] = [circuit, inputs, watched, np.empty((3, circuit.first + len(circuit.asks)))]
    one_by_one = len(circuit.asks) + size
    by_levels = STEPS_PER_LEVEL * size + STEPS_PER_NODE * len(circuit.asks)
    run = _evaluate.sized(cases * min(one_by_one, by_levels) * (1 if with_slopes else 0.5))
    if not _evaluate.is_compiled and by_levels < one_by_one:
        run = _evaluate_by_levels
    elif not _evaluate.is_compiled:
        # Plain Python reads lists three times as fast as arrays.
        listed = Circuit._make([*(links.tolist() for links in circuit[:3]), *circuit[3:]])
        arguments = [listed, *(array.tolist() for array in arguments[1:])]
    run(arguments[0], arguments[1], arguments[2], arguments[3], chances, slopes)
    works, fails = np.minimum(chances, 1.0).reshape(2, *shape, len(watched))
    return works, fails, slopes.reshape(*shape, slopes.shape[1])
