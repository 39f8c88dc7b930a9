"""An instance's components, lives and structure, read-only, for a user's own heuristic or measure."""

import math
from collections.abc import Iterable, Iterator, Mapping
from types import MappingProxyType
from typing import NamedTuple

import numpy as np

from pmopt.arrays import Floats
from pmopt.plant.components import Components
from pmopt.plant.lifetimes import LIFE_MODELS, MODEL_NAMED, NO_LIFE
from pmopt.plant.lifetimes.hazards import further_hazard
from pmopt.structure.cut_sets import minimal_cut_sets, needing_cut_sets
from pmopt.structure.system import Structure


class Life(NamedTuple):
    """A lifetime model, in calendar time and in the instance's unit. A spare's is its life once called.

    Attributes:
        model: The model's name in the file format, such as "weibull".
        parameters: Its parameters, by their keys in the file format.
    """

    model: str
    parameters: Mapping[str, float]

    @property
    def mean(self) -> float | None:
        """The mean life from new. It is approximate for a gamma process, and None for a fixed life."""
        return MODEL_NAMED[self.model](**self.parameters).mean

    def survival(self, ahead: float, age: float = 0.0, level: float | None = None) -> float:
        """The chance that a part with this life lasts some time more.

        Args:
            ahead: That time.
            age: The part's age now.
            level: Its measured level of wear, which counts in place of the age for a gamma process.
        """
        life = MODEL_NAMED[self.model](**self.parameters)
        if life.is_fixed:
            return 1 - float(life.parameters[0])
        if level is None or not life.has_wear_level:
            level = math.nan
        return math.exp(-further_hazard(LIFE_MODELS.index(type(life)), *life.parameters, age, level, ahead))


class Action(NamedTuple):
    """One job that can be done on a part.

    Attributes:
        name: The name of the job. The default action is "pm".
        cost: Its cost, or None if none was given.
        hours: Its labour in hours, for all people together.
        duration: How long it takes from start to finish.
        effect: The share of the part's age that it removes.
    """

    name: str
    cost: float | None
    hours: float
    duration: float
    effect: float


class Part(NamedTuple):
    """One component.

    Attributes:
        id: Its id. A failure mode is named `id/mode`.
        name: Its description, which may be empty.
        life: Its lifetime model, or None if none was given.
        age: Its age now, on the clock of its `life`. That is calendar time, less what a spare has saved by
            waiting.
        actions: The jobs that can be done on it while it works.
        values: Every number that it was given, by key, such as `repair_cost`.
        setup: The set-up that its jobs share with others, which may be empty.
        location: Its place, which may be empty.
    """

    id: str
    name: str
    life: Life | None
    age: float
    actions: tuple[Action, ...]
    values: Mapping[str, float]
    setup: str
    location: str


class Parts(Mapping[str, Part]):
    """The components by id, in file order."""

    def __init__(self, components: Components, time: float, age_share: Floats) -> None:
        self._components, self._time, self._age_share = components, time, age_share

    def __len__(self) -> int:
        return len(self._components)

    def __iter__(self) -> Iterator[str]:
        return iter(self._components.ids)

    def __getitem__(self, name: str) -> Part:
        parts, row = self._components, self._components.index[name]
        values = {
            key: value for key, column in parts.numbers.items() if not math.isnan(value := float(column[row]))
        }
        life = None
        if parts.kind[row] != NO_LIFE:
            model = LIFE_MODELS[parts.kind[row]]
            parameters = {key: values[key] for key in model.keys if key in values}
            life = Life(model.name, MappingProxyType(parameters))
        own = parts.actions.take(slice(*np.searchsorted(parts.actions.component, [row, row + 1])))
        own = own.take(own.is_offered)
        numbers = np.column_stack((own.cost, own.hours, own.duration, own.effect)).tolist()
        actions = tuple(
            Action(action, None if math.isnan(cost) else cost, *rest)
            for action, (cost, *rest) in zip(own.name, numbers, strict=True)
        )
        age = values.get("age", self._time) * float(self._age_share[row])
        labels = (parts.labels[key][row] for key in ("setup", "location"))
        return Part(name, parts.names[row], life, age, actions, MappingProxyType(values), *labels)


class SystemGate(NamedTuple):
    """One gate of the structure.

    Attributes:
        needed: How many of the inputs must work. With −1, the gate works when its one input does not.
        inputs: Each is a component's id, or the position of an earlier gate.
    """

    needed: int
    inputs: tuple[str | int, ...]


class System:
    """The structure. Chances are given by id, and a component that is left out works for certain."""

    def __init__(self, structure: Structure, components: Components) -> None:
        self._structure, self._components = structure, components

    @property
    def gates(self) -> tuple[SystemGate, ...]:
        """The gates, each after its inputs. The last one is the whole plant."""
        ids = self._components.ids
        return tuple(
            SystemGate(needed, tuple(ids[node] if node < len(ids) else node - len(ids) for node in inputs))
            for needed, inputs in self._structure.written.gates
        )

    def works(self, without: Iterable[str] = ()) -> bool:
        """Whether the plant works.

        Args:
            without: The ids of the components that are down.
        """
        return self.reliability(dict.fromkeys([without] if isinstance(without, str) else without, 0.0)) > 0

    def reliability(self, chances: Mapping[str, float]) -> float:
        """The chance that the plant works, if its components fail independently.

        Args:
            chances: The chance that each id works.
        """
        p = self._chances(chances)
        return float(self._structure.evaluate(p, 1 - p, with_birnbaum=False).reliability)

    def birnbaum(self, chances: Mapping[str, float]) -> dict[str, float]:
        """How fast the plant's reliability rises with each component's.

        Args:
            chances: The chance that each id works.
        """
        p, ids = self._chances(chances), self._components.ids
        return dict(zip(ids, self._structure.evaluate(p, 1 - p).birnbaum.tolist(), strict=True))

    def cut_sets(self) -> list[tuple[str, ...]]:
        """The minimal sets of components whose failure stops the plant."""
        with needing_cut_sets(self._structure, "`cut_sets`", "`birnbaum`"):
            cuts = minimal_cut_sets(self._structure)
        return [tuple(self._components.ids[row] for row in cut) for cut in cuts]

    def _chances(self, chances: Mapping[str, float]) -> Floats:
        p = np.ones(len(self._components))
        p[[self._components.row_of(name) for name in chances]] = list(chances.values())
        return p
