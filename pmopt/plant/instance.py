"""A plant and its situation: everything that a question is asked about."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any

from pmopt.errors import Problems, counted
from pmopt.plant.components import Components
from pmopt.plant.situation import Situation, changed
from pmopt.structure.system import Structure


@dataclass(frozen=True, eq=False, repr=False)
class Instance:
    """Frozen. Get one from `pmopt.read`, and vary it with `at`.

    Its public attributes are `name`, `ids`, `situation`, `time_unit`, `currency` and `notes`.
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
    source: str = "the instance"
    input_files: tuple[str, ...] = ()
    objective_place: object = "--objective"

    @property
    def ids(self) -> tuple[str, ...]:
        return self.components.ids

    def at(self, **changes: Any) -> "Instance":
        """The same plant in another situation, such as `at(time=80, failed=["N3"], budget=None)`."""
        problems = Problems()
        situation = changed(self.situation, changes, self.components.index, _flag, problems)
        problems.raise_any()
        return replace(
            self,
            situation=situation,
            components=self.components.at_time(situation.time) if "time" in changes else self.components,
            objective_place=_flag("objective") if "objective" in changes else self.objective_place,
        )

    def __repr__(self) -> str:
        return f"<Instance {self.name!r}: {counted(len(self.ids), 'component')}, {self.situation}>"


def _flag(key: str) -> str:
    return "--" + key.replace("_", "-")
