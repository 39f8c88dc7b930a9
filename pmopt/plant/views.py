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
from pmopt.structure.cut_sets import TooManyCutSets, minimal_cut_sets
from pmopt.structure.system import Structure


class Life(NamedTuple):
    """A lifetime model, in calendar time and the instance's unit. `parameters` has the file format's keys."""

    model: str
    parameters: Mapping[str, float]

    @property
    def mean(self) -> float | None:
        """From new. It is approximate for a gamma process, and a fixed probability has none."""
        return MODEL_NAMED[self.model](**self.parameters).mean

    def survival(self, ahead: float, age: float = 0.0, level: float | None = None) -> float:
        """The chance of lasting `ahead` more, from this age or measured `level` of wear."""
        life = MODEL_NAMED[self.model](**self.parameters)
        if life.is_fixed:
            return 1 - float(life.parameters[0])
        if level is None or not life.has_wear_level:
            level = math.nan
        return math.exp(-further_hazard(LIFE_MODELS.index(type(life)), *life.parameters, age, level, ahead))


class Action(NamedTuple):
    """`effect` is the share of age that it removes. `cost` is None if none was given."""

    name: str
    cost: float | None
    hours: float
    duration: float
    effect: float


class Part(NamedTuple):
    """One component. `values` has every number that it was given, by key, such as `repair_cost`."""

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

    def __init__(self, components: Components, time: float) -> None:
        self._components, self._time = components, time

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
            life = Life(
                model.name, MappingProxyType({key: values[key] for key in model.keys if key in values})
            )
        own = parts.actions.take(slice(*np.searchsorted(parts.actions.component, [row, row + 1])))
        own = own.take(own.is_offered)
        columns = (
            own.name,
            own.cost.tolist(),
            own.hours.tolist(),
            own.duration.tolist(),
            own.effect.tolist(),
        )
        actions = tuple(
            Action(action, None if math.isnan(cost) else cost, *rest)
            for action, cost, *rest in zip(*columns, strict=True)
        )
        age, labels = values.get("age", self._time), (parts.setup[row], parts.location[row])
        return Part(name, parts.names[row], life, age, actions, MappingProxyType(values), *labels)


class SystemGate(NamedTuple):
    """Works when at least `needed` of its inputs do. An input is an id, or the position of an earlier gate.

    With `needed` −1, it works when its one input does not.
    """

    needed: int
    inputs: tuple[str | int, ...]


class System:
    """The structure. Chances are given by id, and a component that is left out works for certain."""

    def __init__(self, structure: Structure, components: Components) -> None:
        self._structure, self._components = structure, components

    @property
    def gates(self) -> tuple[SystemGate, ...]:
        """Each comes after its inputs, and the whole plant last."""
        ids = self._components.ids
        return tuple(
            SystemGate(needed, tuple(ids[node] if node < len(ids) else node - len(ids) for node in inputs))
            for needed, inputs in self._structure.written.gates
        )

    def works(self, without: Iterable[str] = ()) -> bool:
        return self.reliability(dict.fromkeys([without] if isinstance(without, str) else without, 0.0)) > 0

    def reliability(self, chances: Mapping[str, float]) -> float:
        p = self._chances(chances)
        return float(self._structure.evaluate(p, 1 - p, with_birnbaum=False).reliability)

    def birnbaum(self, chances: Mapping[str, float]) -> dict[str, float]:
        """How fast the plant's reliability rises with each component's."""
        p = self._chances(chances)
        return dict(
            zip(self._components.ids, self._structure.evaluate(p, 1 - p).birnbaum.tolist(), strict=True)
        )

    def cut_sets(self) -> list[tuple[str, ...]]:
        """The minimal sets of components whose failure stops the plant."""
        self._structure.require_coherent("Listing cut sets")
        try:
            return [
                tuple(self._components.ids[row] for row in cut) for cut in minimal_cut_sets(self._structure)
            ]
        except TooManyCutSets as error:
            raise error.refusal("`cut_sets`", "`birnbaum`") from None

    def _chances(self, chances: Mapping[str, float]) -> Floats:
        p = np.ones(len(self._components))
        p[[self._components.row_of(name) for name in chances]] = list(chances.values())
        return p
