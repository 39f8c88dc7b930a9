"""Minimal cut sets, for the measures that are defined by them. They are counted before being listed."""

import itertools
import math
from collections.abc import Iterator
from contextlib import contextmanager
from functools import lru_cache

import numpy as np

from pmopt.arrays import Floats, products_of_others
from pmopt.errors import InputError
from pmopt.runtime import limits
from pmopt.runtime.progress import step
from pmopt.structure.build_limits import BuildLimits
from pmopt.structure.circuit import FIRST_INPUT, evaluate, join_diagrams
from pmopt.structure.diagram import Diagram
from pmopt.structure.managers import flatten, new_manager
from pmopt.structure.modules import Module
from pmopt.structure.system import Structure

CutSet = tuple[int, ...]


class TooManyCutSets(Exception):
    """The message says which limit was passed."""


@contextmanager
def needing_cut_sets(structure: Structure, purpose: str, instead: str) -> Iterator[None]:
    """Refuse the request if its cut sets are not defined or are too many. `instead` can take its place."""
    structure.require_coherent(purpose)
    try:
        yield
    except TooManyCutSets as why:
        raise InputError(
            f"{purpose} needs the minimal cut sets, and {why}. Use {instead} in its place."
        ) from None


def _too_much_work() -> TooManyCutSets:
    return TooManyCutSets(f"finding them would pass the limit of {limits.CUT_SET_STEPS:,} diagram steps")


@lru_cache(maxsize=64)
def _cut_set_zbdd(diagram: Diagram, size: int) -> Diagram:
    """A BDD's minimal cut sets, as a zero-suppressed BDD. Taking `high` puts that input in the set."""
    from oxidd.util import DDMemoryError
    from oxidd.zbdd import ZBDDManager

    if len(diagram) > limits.CUT_SET_STEPS // 10:
        raise _too_much_work()
    capacity = min(limits.CUT_SET_STEPS, 4096 + 200 * len(diagram))
    manager, build_limits = new_manager(ZBDDManager, capacity, size), BuildLimits()
    try:
        inputs = [manager.singleton(level) for level in range(size)]
        sets = [manager.base(), manager.empty()]
        for level, high, low in _nodes(diagram):
            build_limits.check()
            # An input belongs in just those sets that would not fail the system if it worked.
            sets.append(inputs[level].make_node(sets[low] - sets[high], sets[high]))
    except DDMemoryError:
        raise _too_much_work() from None
    return flatten(manager, [sets[diagram.root]])[0]


def _nodes(diagram: Diagram) -> Iterator[tuple[int, int, int]]:
    return zip(diagram.level.tolist(), diagram.high.tolist(), diagram.low.tolist(), strict=True)


def _counts(structure: Structure) -> list[int]:
    counts = [1] * structure.size
    for diagram, parts in structure.modules:
        if diagram.kind == "series":
            counts.append(sum(counts[part] for part in parts))
        elif diagram.kind == "parallel":
            counts.append(math.prod(counts[part] for part in parts))
        else:
            family, below = _cut_set_zbdd(diagram, len(parts)), [0, 1]
            for level, high, low in _nodes(family):
                below.append(counts[parts[level]] * below[high] + below[low])
            counts.append(below[family.root])
    return counts


def _sets_of_parts(module: Module) -> Iterator[CutSet]:
    diagram, parts = module
    if diagram.kind == "series":
        yield from ((part,) for part in parts)
    elif diagram.kind == "parallel":
        yield parts
    else:
        family = _cut_set_zbdd(diagram, len(parts))
        nodes = list(_nodes(family))
        pending: list[tuple[int, CutSet]] = [(family.root, ())]
        while pending:
            node, members = pending.pop()
            if node == 1:
                yield members
            elif node > 1:
                level, high, low = nodes[node - 2]
                pending += [(low, members), (high, (*members, parts[level]))]


@step("finding the minimal cut sets")
def minimal_cut_sets(structure: Structure) -> list[CutSet]:
    """Every minimal cut set, smallest first."""
    counts = _counts(structure)
    if counts[-1] > limits.CUT_SETS:
        found = f"{counts[-1]:,}" if counts[-1] < 10**15 else "over 10^15"
        raise TooManyCutSets(f"there are {found} of them, past the limit of {limits.CUT_SETS:,}")
    sets: list[list[CutSet]] = [[(component,)] for component in range(structure.size)]
    for count, module in zip(counts[structure.size :], structure.modules, strict=True):
        # A module with more sets than the whole system plays no part in it.
        choices = (itertools.product(*(sets[part] for part in parts)) for parts in _sets_of_parts(module))
        pieces = itertools.chain.from_iterable(choices) if count <= counts[-1] else ()
        sets.append([tuple(itertools.chain.from_iterable(piece)) for piece in pieces])
    return sorted((tuple(sorted(members)) for members in sets[-1]), key=lambda cut: (len(cut), cut))


@lru_cache(maxsize=64)
def _completions(diagram: Diagram, size: int) -> list[Diagram]:
    """For each input, a BDD that is true if the other members of a minimal cut set with it have all failed.

    A variable of these BDDs is true if its input has failed.
    """
    from oxidd.bdd import BDDManager
    from oxidd.util import DDMemoryError

    family = _cut_set_zbdd(diagram, size)
    if len(family) * size > limits.CUT_SET_STEPS:
        raise _too_much_work()
    capacity = min(limits.CUT_SET_STEPS, 4096 + 200 * len(family) * size)
    manager, build_limits = new_manager(BDDManager, capacity, size), BuildLimits()
    nodes = list(_nodes(family))
    try:
        failed = [manager.var(level) for level in range(size)]
        any_set = [manager.false(), manager.true()]
        for level, high, low in nodes:
            build_limits.check()
            any_set.append((failed[level] & any_set[high]) | any_set[low])
        roots = []
        for member in range(size):
            build_limits.check()
            rest = [any_set[0], any_set[0]]
            for level, high, low in nodes:
                if level < member:
                    rest.append((failed[level] & rest[high]) | rest[low])
                else:
                    rest.append(any_set[high if level == member else 0])
            roots.append(rest[family.root])
    except DDMemoryError:
        raise _too_much_work() from None
    return flatten(manager, roots)


def chance_in_failed_cut_set(structure: Structure, p: Floats, q: Floats) -> Floats:
    """For each component, the chance that a minimal cut set with it has failed. No set is listed."""
    size, modules = structure.size, structure.modules
    works, fails = structure.part_chances(p, q, range(size + len(modules)))
    rest_failed = np.zeros(size + len(modules))
    rest_failed[-1] = 1.0
    for part in reversed(range(size, size + len(modules))):
        diagram, parts = modules[part - size].diagram, list(modules[part - size].parts)
        if diagram.kind == "series":
            within = np.ones(len(parts))
        elif diagram.kind == "parallel":
            within = products_of_others(fails[parts])
        else:
            diagrams = _completions(diagram, len(parts))
            circuit, _ = join_diagrams(len(parts), [Module(diagrams[0], tuple(range(len(parts))))])
            roots = np.array([each.root for each in diagrams])
            slots = np.where(roots < FIRST_INPUT, roots, roots + len(parts))
            within = evaluate(circuit, fails[parts], works[parts], slots)[0]
        rest_failed[parts] = rest_failed[part] * within
    return rest_failed[:size] * q
