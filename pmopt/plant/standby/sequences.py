"""The orders in which the trains of a group can go down when nothing is repaired."""

from collections import defaultdict
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from pmopt.arrays import Floats
from pmopt.plant.standby.batches import Batch
from pmopt.plant.standby.lineup import Down


class Step(NamedTuple):
    """The `failing` train fails by ageing, and takes down with it the spares that then fail to start.

    `chances` is the chance that the failure of each of its parts has this outcome, by [group, part].
    `at_risk` lists the members that have to last until then.
    """

    failing: int
    lost: Down
    chances: Floats
    at_risk: list[int]


class FailureSequence(NamedTuple):
    """The steps, and the rates of ageing before each and after the last, by [group, stage, member].

    `starts` counts the calls on the watched train, if there is one.
    """

    steps: tuple[Step, ...]
    rates: Floats
    down: Down
    starts: int


def list_sequences(batch: Batch, watched: int | None = None) -> Iterator[FailureSequence]:
    """Every sequence that can happen, with each of its beginnings.

    A sequence ends when no more trains may go down. If a train is `watched`, that one never goes down, and a
    sequence ends when it runs all the time.
    """
    lineup = batch.lineup

    def rates_while(down: Down) -> Floats:
        running = np.array(lineup.running(down))[lineup.train_of]
        return np.asarray(running + (1 - running) * batch.dormancy)[:, None]

    def extend(so_far: FailureSequence) -> Iterator[FailureSequence]:
        yield so_far
        steps, rates, down, starts = so_far
        if len(down) >= lineup.tolerated if watched is None else lineup.running(down)[watched] == 1:
            return
        for step, is_started in _list_steps(batch, down, watched):
            after = down | step.lost
            more_rates = np.concatenate((rates, rates_while(after)), axis=1)
            yield from extend(FailureSequence((*steps, step), more_rates, after, starts + is_started))

    return extend(FailureSequence((), rates_while(Down()), Down(), 0))


def _list_steps(batch: Batch, down: Down, watched: int | None) -> Iterator[tuple[Step, bool]]:
    """What can happen next, and whether the watched train is started by it."""
    lineup = batch.lineup
    at_risk = [member for member, train in enumerate(lineup.train_of) if train not in {*down, watched}]
    for failing, (members, running) in enumerate(zip(lineup.trains, lineup.running(down), strict=True)):
        if failing in down or failing == watched:
            continue
        # Only a failure that comes while the train runs leads to a call.
        waiting = (1 - running) * batch.dormancy[:, members]
        rates: dict[tuple[Down, bool], Floats] = defaultdict(lambda: np.zeros(()))
        rates[Down({failing}), False] = waiting
        for after, is_started, chance in _follow_calls(batch, down, failing, watched):
            rates[after - down, is_started] = rates[after - down, is_started] + running * chance
        total = np.where(running + waiting > 0, running + waiting, 1.0)
        for (lost, is_started), rate in rates.items():
            if rate.any():
                yield Step(failing, lost, rate / total, at_risk), is_started


def _follow_calls(
    batch: Batch, down: Down, stopping: int, watched: int | None
) -> Iterator[tuple[Down, bool, Floats]]:
    """The trains that are down once a spare has started or none is left, with the chance by [group, 1]."""
    after, sure = down | {stopping}, np.ones((len(batch.dormancy), 1))
    calls = batch.lineup.calls(down, stopping)
    if not calls:
        yield after, False, sure
    for called, chance in calls.items():
        if called == watched:
            yield after, True, chance * sure
            continue
        with np.errstate(divide="ignore"):
            logs = np.log1p(-batch.start_failure[:, batch.lineup.trains[called]])
        log_starting = logs.sum(axis=1, keepdims=True)
        yield after, False, chance * np.exp(log_starting)
        for later, is_started, further in _follow_calls(batch, after, called, watched):
            yield later, is_started, chance * -np.expm1(log_starting) * further
