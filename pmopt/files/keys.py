"""The keys of format 1: what each holds, and the other names that it goes by."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property

from pmopt.plant.lifetimes import LIVES
from pmopt.plant.values import (
    AMOUNT,
    POSITIVE,
    POSITIVE_COUNT,
    SHARE,
    SIGNED,
    Converter,
    Keyword,
    Number,
    canonical,
    text,
)

FORMAT = 1


@dataclass(frozen=True)
class Schema:
    """The keys of one kind of row. `identity` must be present for a table to be of this kind."""

    converters: Mapping[str, Converter]
    identity: tuple[str, ...] = ()
    aliases: Mapping[str, str] = field(default_factory=dict)

    @cached_property
    def _keys(self) -> dict[str, str]:
        own = {canonical(key): key for key in self.converters}
        return {canonical(name): key for key, names in self.aliases.items() for name in names.split()} | own

    def key_of(self, written: str) -> str | None:
        return self._keys.get(canonical(written))

    @cached_property
    def numeric(self) -> dict[str, Number]:
        return {key: convert for key, convert in self.converters.items() if isinstance(convert, Number)}


LIFE = Keyword(
    *LIVES,
    aliases={
        "exp": "exponential",
        "gamma": "gamma_process",
        "lognorm": "lognormal",
        "constant": "fixed",
    },
)
ID_ALIASES = "component component_id asset asset_id tag part part_id equipment equipment_id code"

COMPONENT = Schema(
    {
        "id": text,
        "name": text,
        "life": LIFE,
        "scale": POSITIVE,
        "shape": POSITIVE,
        "shift": AMOUNT,
        "rate": AMOUNT,
        "mtbf": POSITIVE,
        "mu": SIGNED,
        "sigma": POSITIVE,
        "threshold": POSITIVE,
        "level": AMOUNT,
        "probability": SHARE,
        "age": AMOUNT,
        "pm_cost": AMOUNT,
        "pm_hours": AMOUNT,
        "pm_duration": AMOUNT,
        "pm_effect": SHARE,
        "repair_cost": AMOUNT,
        "system_cost": AMOUNT,
        "repair_time": AMOUNT,
        "repair_scale": POSITIVE,
        "repair_shape": POSITIVE,
        "unit_cost": AMOUNT,
        "min_age": AMOUNT,
        "setup": text,
        "location": text,
        "score": SIGNED,
        "group": text,
        "train": text,
        "needed": POSITIVE_COUNT,
    },
    identity=("id",),
    aliases={
        "id": f"{ID_ALIASES} event event_name basic_event",
        "name": "description label component_name",
        "life": "distribution life_model lifetime_model",
        "scale": "eta η weibull_scale weibull_eta characteristic_life",
        "shape": "beta β weibull_shape weibull_beta",
        "rate": "lambda λ failure_rate",
        "mtbf": "mttf",
        "mu": "μ",
        "sigma": "σ",
        "probability": "failure_probability",
        "pm_cost": "preventive_cost maintenance_cost",
        "repair_cost": "corrective_cost cm_cost failure_cost",
        "repair_time": "mttr",
    },
)
LIFE_KEYS = ("life", "scale", "shape", "rate", "mtbf", "mu", "sigma", "threshold", "probability")

ACTION = Schema(
    {
        "component": text,
        "action": text,
        "cost": AMOUNT,
        "hours": AMOUNT,
        "duration": AMOUNT,
        "effect": SHARE,
        "probability": SHARE,
    },
    identity=("component", "action"),
    aliases={"component": f"id {ID_ALIASES}"},
)

SETTINGS = Schema(
    {
        "name": text,
        "time_unit": text,
        "currency": text,
        "benefit_rate": AMOUNT,
        "outage_cost": AMOUNT,
    }
)
SIMULATION = Schema({"horizon": POSITIVE, "crew_cost": AMOUNT})
STRUCTURE_KEYS = ("structure", "fault_tree", "path_sets", "cut_sets", "network")
