"""A plant and its situation: everything that a question is asked about."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

from pmopt.errors import Problems, counted
from pmopt.plant.components import Components
from pmopt.plant.conversion import NO_UNITS, Units
from pmopt.plant.deferred_errors import DeferredError
from pmopt.plant.outline import Outline
from pmopt.plant.schedule_keys import ScheduleKeys
from pmopt.plant.situation import Situation, apply_changes, key_of
from pmopt.plant.values import MONEY_RATE, argument
from pmopt.plant.views import Parts, System
from pmopt.runtime.caller import spell
from pmopt.structure.system import Structure


class ColumnReading(NamedTuple):
    """A table's column as it was understood. One that was ignored has no `key`."""

    table: str
    heading: str
    key: str
    unit: str


class RedundantGroup(NamedTuple):
    """A table's redundant group: the ids in each train, and how many trains must work."""

    name: str
    trains: Mapping[str, tuple[str, ...]]
    needed: int


@dataclass(frozen=True, eq=False, repr=False)
class Instance:
    """Frozen. Get one from `pmopt.read`, and vary it with `at`.

    Its public attributes are `name`, `ids`, `parts`, `system`, `situation`, `time_unit`, `currency`,
    `notes` and `assumptions`.
    """

    components: Components
    structure: Structure
    situation: Situation
    name: str = ""
    time_unit: str = ""
    currency: str = ""
    setups: Mapping[str, float] = field(default_factory=dict)
    benefit_rate: float = 1.0
    outage_cost: float | None = None
    horizon: float | None = None
    crew_cost: float = 0.0
    notes: tuple[str, ...] = ()
    assumptions: tuple[str, ...] = ()
    # What the request in hand assumes, beyond the reading. Another situation starts without these.
    request_assumptions: tuple[str, ...] = ()
    source: str = "the instance"
    input_files: tuple[str, ...] = ()
    objective_place: object = "`objective`"
    downtime_cost: float = 0.0
    units: Units = NO_UNITS
    deferred_errors: tuple[DeferredError, ...] = ()
    # The situation's keys that the files state, and those that flags or `at` changed.
    stated: frozenset[str] = frozenset()
    flagged: frozenset[str] = frozenset()
    # How each table's columns were read, for `check`.
    columns: tuple[ColumnReading, ...] = ()
    groups: tuple[RedundantGroup, ...] = ()
    standbys: tuple[str, ...] = ()
    # Empty unless the structure was written as a fault tree or as cut sets.
    outline: Outline = ()
    schedule_keys: ScheduleKeys = field(default_factory=ScheduleKeys)

    @property
    def ids(self) -> tuple[str, ...]:
        return self.components.ids

    @property
    def parts(self) -> Parts:
        """Each component by its id, with its life, age and actions."""
        return Parts(self.components, self.situation.time)

    @property
    def system(self) -> System:
        return System(self.structure, self.components)

    @property
    def all_assumptions(self) -> tuple[str, ...]:
        return tuple(dict.fromkeys((*self.request_assumptions, *self.assumptions)))

    def is_given(self, key: str) -> bool:
        """Whether a file, a flag or `at` set this key of the situation."""
        return key in self.stated or key in self.flagged

    def at(self, **changes: Any) -> "Instance":
        """The same plant in another situation, such as `at(time=80, failed=["N3"], mission="1y")`."""
        downtime_cost, of_plant = self.downtime_cost, changes.keys() & {"downtime_cost"}
        if "downtime_cost" in changes:
            written = changes.pop("downtime_cost") or 0
            downtime_cost = argument("downtime_cost", MONEY_RATE.within(self.units), written)
        keys = {key for written in changes if (key := key_of(written))}
        if "stopped" in self.flagged - keys:  # A `shutdown` must not undo it.
            changes["stopped"] = self.situation.stopped
        problems = Problems()
        situation = apply_changes(self.situation, changes, self.components, self.units, spell, problems)
        problems.raise_any()
        is_another_day = bool(keys & {"time", "today"})
        return replace(
            self,
            situation=situation,
            components=self.components.at(situation.time, situation.today)
            if is_another_day
            else self.components,
            objective_place=spell("objective") if "objective" in keys else self.objective_place,
            downtime_cost=downtime_cost,
            flagged=self.flagged | keys | of_plant,
            request_assumptions=(),
        )

    def __repr__(self) -> str:
        return f"<Instance {self.name!r}: {counted(len(self.ids), 'component')}, {self.situation}>"
