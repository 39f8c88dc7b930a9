"""What a request assumes of spares: how each waits, and why."""

from collections.abc import Iterator

import numpy as np

from pmopt.arrays import Flags
from pmopt.errors import listed, spell
from pmopt.plant.instance import Instance
from pmopt.plant.standby.groups import (
    BY_DEFAULT,
    BY_OWN_KEY,
    BY_SETTING,
    BY_USAGE,
    COLD,
    HOT,
    NEVER_WAITS,
    ROTATED,
    Spares,
)

STATIC_MEASURES = (
    "The importance measures keep the static structure of their papers, in which every spare runs and none "
    "fails to start. Only a spare's present age reflects its waiting."
)


def of_spares(instance: Instance) -> Iterator[str]:
    for sentence, marked in _sentences(instance):
        if marked.any():
            yield sentence.format(ids=instance.components.listed(np.flatnonzero(marked)))
    spares = instance.spares
    if spares is None and instance.situation.standby is not None:
        yield (
            "`standby` plays no part, as no group has a spare. Mark a train Standby in the column `duty`, or "
            "write `standby(1, a, b)` in the structure."
        )
    if spares is not None and spares.ageless:
        yield (
            "These groups are taken as hot, so that every train runs and none has to start, as a member has "
            f"a fixed probability or no life: {listed([group.name for group in spares.ageless])}."
        )


def _sentences(instance: Instance) -> Iterator[tuple[str, Flags]]:
    """Each sentence, with the parts that it is about. It is said only if there are any."""
    numbers, standby = instance.components.numbers, instance.standby
    waits = standby.reason != NEVER_WAITS
    if instance.spares is not None:
        yield from _of_waiting(instance, instance.spares)
        yield from _of_wear(instance, instance.spares)
    for key in ("dormancy", "start_failure"):
        yield (
            f"`{key}` plays no part for these, as they never wait: {{ids}}.",
            ~waits & ~np.isnan(numbers[key]),
        )
    yield (
        "`start_failure` plays no part for these, as a hot spare never has to start: {ids}. "
        f"With {spell('standby', 1)} they age as much, and do have to.",
        waits & (numbers["start_failure"] > standby.start_failure),
    )


def _of_waiting(instance: Instance, spares: Spares) -> Iterator[tuple[str, Flags]]:
    setting, reason, is_cold = (
        instance.situation.standby,
        instance.standby.reason,
        instance.standby.dormancy == 0,
    )
    yield (
        "With no `standby` setting, these spares are taken as hot, so they run and age all the time: {ids}. "
        f"If they wait, pass {spell('standby', COLD)}, a share of ageing such as 0.25, or {ROTATED}.",
        (reason == BY_DEFAULT) & ~is_cold,
    )
    why = "they are in a `standby(...)`" if spares.is_cold else "their train has a `start_failure`"
    yield (
        f"With no `standby` setting, these spares are taken as cold, as {why}: {{ids}}. "
        f"{spell('standby')} or a `dormancy` changes that.",
        (reason == BY_DEFAULT) & is_cold,
    )
    yield (
        "These spares age at their own `usage` while they wait, and at that of the duty trains once they are "
        "called: {ids}.",
        reason == BY_USAGE,
    )
    if setting is not None:
        ways = {
            HOT: "these spares are hot, so they run and age all the time",
            COLD: "these spares are cold, and run only once they are called",
            ROTATED: "these are rotated, so they take equal turns and do not age between them",
        }
        way = (
            ways[setting]
            if isinstance(setting, str)
            else f"these spares wait, ageing at {setting:g} of their running rate"
        )
        yield f"As `standby` says, {way}: {{ids}}.", reason == BY_SETTING
    yield "These age at their own `dormancy` while they wait: {ids}.", reason == BY_OWN_KEY
    yield (
        "These spares run at the `usage` of the duty trains, and their own is not how they wait: {ids}.",
        (spares.usage_ratio < 1) & (reason != BY_USAGE),
    )


def _of_wear(instance: Instance, spares: Spares) -> Iterator[tuple[str, Flags]]:
    components, standby = instance.components, instance.standby
    is_cold = (standby.dormancy == 0) & (instance.situation.standby != ROTATED)
    yield (
        "These cold spares never wear while they wait, and PM does not change a `start_failure`: {ids}. "
        "A small `dormancy` or a `max_interval` gives them work.",
        is_cold,
    )
    yield "PM does not change the `start_failure` of {ids}.", ~is_cold & (standby.start_failure > 0)
    is_typed = ~np.isnan(spares.typed_age_share)
    has_waited = components.wears & (components.has_age | bool(instance.situation.time))
    yield (
        "An age from dates, from `time` or from a fitted log counts only the share of that time for which "
        "these have aged, and their lives are taken as when they run: {ids}.",
        has_waited & ~is_typed & (standby.age_share < 1),
    )
    yield (
        "`max_interval` counts calendar time, but these have a typed `age`, which leaves out the time that "
        "they waited: {ids}. They may be due sooner. Give `last_pm` in place of the age.",
        is_typed
        & (standby.dormancy < 1)
        & (spares.usage_ratio == 1)
        & ~np.isnan(components.numbers["max_interval"]),
    )
