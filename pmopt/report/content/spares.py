"""What a diagram says of the trains that wait, and of the parts that stand outside the structure."""

import math
from typing import Any

import numpy as np

from pmopt.errors import listed
from pmopt.plant.instance import Instance, RedundantGroup
from pmopt.plant.standby.groups import NEVER_WAITS, ROTATED
from pmopt.report.wording import money


def describe_role(instance: Instance, rows: list[int], is_spare: bool, order: int = 0) -> str:
    """How the train of these components waits. `order` is its place among several spares."""
    standby = instance.standby
    spare = f"spare {order}" if order else "spare"
    if np.all(standby.reason[rows] == NEVER_WAITS):
        return f"hot {spare}" if is_spare else "runs"
    least, most = standby.dormancy[rows].min(), standby.dormancy[rows].max()
    ageing = f"ages at {least:.3g}" + (f" to {most:.3g}" if most > least else "")
    if instance.situation.standby == ROTATED:
        role = f"rotated, {ageing} between turns" if most else "rotated"
    else:
        role = f"cold {spare}" if most == 0 else f"hot {spare}" if least == 1 else f"warm {spare}, {ageing}"
    fails = 1 - math.prod(1 - standby.start_failure[rows])
    return f"{role}, {100 * fails:.3g}% fail to start" if fails else role


def spares_data(instance: Instance) -> dict[str, Any]:
    """The trains that get a caption, a sentence for each group with a spare, and the parts outside."""
    trains, sentences = [], []
    for group in instance.groups:
        if group.spares:
            own = _list_trains(instance, group)
            trains += [train for train in own if train["role"] != "runs"]
            names = ([instance.ids[row] for row in train["parts"]] for train in own)
            roles = "; ".join(
                f"{listed(ids)}: {train['role']}" for ids, train in zip(names, own, strict=True)
            )
            sentences.append(f"{group.name} needs {group.needed} of {len(own)}. {roles}.")
    return {"trains": trains, "groupSentences": sentences, "outside": _list_outside(instance)}


def _list_trains(instance: Instance, group: RedundantGroup) -> list[dict[str, Any]]:
    standby, trains = instance.standby, []
    orders = {name: order for order, name in enumerate(group.spares, 1) if len(group.spares) > 1}
    for name, ids in group.trains.items():
        rows = [instance.components.index[each] for each in ids]
        role = describe_role(instance, rows, name in group.spares, orders.get(name, 0))
        waits = (standby.dormancy[rows] < 1).any() or standby.start_failure[rows].any()
        trains.append({"parts": rows, "role": role, "waits": bool(waits)})
    return trains


def _list_outside(instance: Instance) -> list[dict[str, Any]]:
    """The parts that no gate reads and that have a `downtime_cost` of their own."""
    costs = instance.components.numbers["downtime_cost"]
    per = instance.time_unit.removesuffix("s") or "unit of time"
    return [
        {"part": row, "cost": f"{money(float(f'{costs[row]:.6g}'), instance.currency)} per {per} down"}
        for row in instance.structure.unused
        if not np.isnan(costs[row])
    ]
