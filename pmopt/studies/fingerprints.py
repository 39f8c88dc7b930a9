"""A hash of an instance's data. Saved studies are keyed by it, so it must not change between releases."""

import hashlib
from dataclasses import astuple

import numpy as np

from pmopt.plant.instance import Instance

# A part's name changes no answer, and the other three have their own places in the hash.
_HASHED_APART = ("name", "setup", "location", "trade")


def fingerprint(instance: Instance) -> str:
    """The same data give the same hash, wherever they were read from. A key counts only if it is used."""
    parts = instance.components
    setups = sorted(instance.setups.items())
    labels = (parts.ids, parts.labels["setup"], parts.labels["location"], parts.actions.name.tolist(), setups)
    keys = vars(instance.situation)
    situation = [(key, keys[key]) for key in instance.situation.changed_among(sorted(keys))]
    gates = [tuple(gate) for gate in instance.structure.written.gates]
    plant = labels, situation, gates, instance.outage_cost, instance.benefit_rate
    digest = hashlib.sha256(repr(plant).encode())
    given = {key: column for key, column in sorted(parts.numbers.items()) if not np.isnan(column).all()}
    digest.update(repr(list(given)).encode())
    actions = parts.actions
    # Labour that was worked out from a duration changes a plan only under a limit on hours.
    hours = np.where(actions.has_hours | (instance.situation.hours is not None), actions.hours, 0.0)
    for values in (
        parts.kind,
        parts.maintainable,
        *given.values(),
        *(actions.component, actions.cost, hours, actions.duration, actions.effect, actions.probability),
    ):
        digest.update(np.nan_to_num(values.astype("<f8"), nan=-1.0).tobytes())
    # These count only where given, so that plants without them keep the names that saved studies use.
    trades, people = parts.actions.trade, parts.actions.people
    if instance.downtime_cost or any(trades) or not np.isnan(people).all():
        digest.update(repr((instance.downtime_cost, trades.tolist(), people.tolist())).encode())
    if instance.situation.shutdown is not None:
        jobs = instance.units.work_hours, parts.labels["trade"], parts.actions.has_duration.tolist()
        digest.update(repr(jobs).encode())
    if len(parts.mends.component):
        digest.update(repr([column.tolist() for column in parts.mends]).encode())
    for key, column in sorted(parts.labels.items()):
        if key not in _HASHED_APART and any(cell != "" for cell in column):
            digest.update(repr((key, column)).encode())
    if (standby := instance.standby).groups:
        lineups = [(group.members, astuple(group.lineup)) for group in standby.groups]
        waiting = standby.dormancy.tolist(), standby.start_failure.tolist(), standby.age_share.tolist()
        digest.update(repr((lineups, waiting)).encode())
    if (tests := instance.proof_tests).varies.any():
        laws = () if parts.tree_laws is None else (parts.tree_laws.rate, parts.tree_laws.share)
        digest.update(repr([column.tolist() for column in (*tests, *laws)]).encode())
    return digest.hexdigest()[:20]
