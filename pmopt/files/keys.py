"""The keys of format 1: what each holds, and the other names that it goes by."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property

from pmopt.plant import conversion
from pmopt.plant.dates import ORDERS, read_date
from pmopt.plant.lifetimes import LIVES
from pmopt.plant.numerals import BadValue
from pmopt.plant.units import parse_unit
from pmopt.plant.values import (
    AMOUNT,
    COUNT,
    DURATION,
    LABOUR,
    MONEY,
    MONEY_RATE,
    POSITIVE,
    POSITIVE_COUNT,
    POSITIVE_TIME,
    SHARE,
    SIGNED,
    TIME,
    Converter,
    Keyword,
    Number,
    canonical,
    switch,
    text,
)

FORMAT = 1
# How firmly a name means its key. A firmer column comes first, and a tentative one is read only if it fits.
OWN, ALIAS, TENTATIVE_OWN, TENTATIVE = range(4)


@dataclass(frozen=True)
class Schema:
    """The keys of one kind of row. `identity` must be present for a table to be of this kind.

    `usual` names and `tentative` keys often mean something else in a plant's own tables. They never
    displace another column, and a column whose cells do not fit them is ignored.
    """

    converters: Mapping[str, Converter]
    identity: tuple[str, ...] = ()
    aliases: Mapping[str, str] = field(default_factory=dict)
    usual: Mapping[str, str] = field(default_factory=dict)
    tentative: tuple[str, ...] = ()

    @cached_property
    def _names(self) -> dict[str, tuple[str, int]]:
        names: dict[str, tuple[str, int]] = {}
        for table, firmness in ((self.usual, TENTATIVE), (self.aliases, ALIAS)):
            names |= {canonical(name): (key, firmness) for key in table for name in table[key].split()}
        return names | {
            canonical(key): (key, TENTATIVE_OWN if key in self.tentative else OWN) for key in self.converters
        }

    def named(self, written: str) -> tuple[str, int] | None:
        """The key that a name means, and how firmly."""
        return self._names.get(canonical(written))

    def key_of(self, written: str) -> str | None:
        named = self.named(written)
        return named[0] if named else None

    @cached_property
    def numeric(self) -> dict[str, Number]:
        return {key: convert for key, convert in self.converters.items() if isinstance(convert, Number)}

    @cached_property
    def dimensions(self) -> dict[str, str]:
        return {key: number.dimension for key, number in self.numeric.items() if number.dimension}

    @cached_property
    def dates(self) -> tuple[str, ...]:
        return tuple(key for key, convert in self.converters.items() if convert is read_date)


def unit_name(value: object) -> str:
    if parse_unit(text(value), among_words=True) is None:
        raise BadValue(f"{text(value)!r} is not a unit. Write one such as hours, years or EUR.")
    return text(value)


LIFE = Keyword(
    *LIVES,
    aliases={"exp": "exponential", "gamma": "gamma_process", "lognorm": "lognormal", "constant": "fixed"}
    | dict.fromkeys(("weibull2p", "weibull3p", "2pweibull", "3pweibull"), "weibull"),
)
DUTY = Keyword(
    "duty",
    "standby",
    aliases=dict.fromkeys(("d", "onduty", "running", "run", "active", "lead", "main", "assist"), "duty")
    | dict.fromkeys(("s", "sb", "s/b", "stby", "spare", "backup", "reserve", "hotstandby"), "standby"),
)
DAY_ORDER = Keyword(*ORDERS, aliases={"dayfirst": "dmy", "monthfirst": "mdy", "yearfirst": "ymd"})
ID_ALIASES = "component component_id asset asset_id tag part part_id equipment equipment_id code"
USUAL_IDS = (
    "asset_no asset_number asset_# asset_code asset_ref asset_tag assetnum tag_no tag_number tag_id tag_# "
    "equipment_no equipment_number equipment_code equipment_tag equipment_# equip_no equip_id plant_no "
    "plant_id plant_item item_id machine machine_id machine_no component_no kks functional_location floc"
)
USUAL_TYPES = (
    "asset_type equipment_type component_type part_type asset_class equipment_class class family object_type"
)
_USUAL_TRADES = "craft discipline skill work_centre work_center"
_USUAL_PEOPLE = (
    "persons men fitters crew_size no_of_people number_of_people people_needed labour_people headcount"
)
_USUAL_LABOUR = "labour labor man_hours person_hours labour_hours labor_hours work_hours effort"
_USUAL_MODES = "failure_mode mode_of_failure"

COMPONENT = Schema(
    {
        "id": text,
        "name": text,
        "mode": text,
        "type": text,
        "life": LIFE,
        "scale": POSITIVE_TIME,
        # These three have a dimension only in some lives, which meaning/lives.py knows.
        "shape": Number(positive=True, dimension=conversion.RATE),
        "rate": Number(dimension=conversion.RATE),
        "mu": Number(least=SIGNED.least, dimension=conversion.TIME),
        "shift": TIME,
        "mtbf": POSITIVE_TIME,
        "sigma": POSITIVE,
        "threshold": POSITIVE,
        "level": AMOUNT,
        "probability": SHARE,
        "age": TIME,
        "last_pm": read_date,
        "installed": read_date,
        "usage": SHARE,
        "pm_cost": MONEY,
        "pm_hours": LABOUR,
        "pm_duration": DURATION,
        "pm_effect": SHARE,
        "pm_people": COUNT,
        "trade": text,
        "max_interval": POSITIVE_TIME,
        "repair_cost": MONEY,
        "system_cost": MONEY,
        "repair_time": DURATION,
        "repair_scale": Number(positive=True, dimension=conversion.WORK),
        "repair_shape": POSITIVE,
        "unit_cost": MONEY,
        "min_age": TIME,
        "setup": text,
        "location": text,
        "score": SIGNED,
        "group": text,
        "train": text,
        "needed": POSITIVE_COUNT,
        "duty": DUTY,
        "time_unit": unit_name,
        "currency": unit_name,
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
    usual={
        "id": USUAL_IDS,
        "name": "asset_name asset_description equipment_name equipment_description "
        "component_description desc",
        "mode": _USUAL_MODES,
        "type": USUAL_TYPES,
        "life": "life_distribution failure_distribution",
        "scale": "scale_parameter char_life weibull_η",
        "shape": "shape_parameter shape_factor weibull_slope weibull_β",
        "shift": "gamma γ weibull_shift weibull_gamma weibull_location location_parameter "
        "failure_free_period "
        "failure_free_time failure_free_life",
        "mtbf": "life time_between_failures time_to_failure mtbf/mttf mttf/mtbf",
        "rate": "hazard_rate failure_frequency",
        "age": "current_age present_age asset_age since_overhaul since_last_overhaul since_pm since_last_pm "
        "since_service since_last_service time_since_overhaul time_since_last_overhaul time_since_last_pm "
        "running_hours run_hours operating_hours hours_run",
        "last_pm": "last_overhaul last_overhauled overhauled overhaul_date last_overhaul_date last_pm_date "
        "last_service last_serviced last_service_date last_maintenance last_maintained last_maintenance_date "
        "last_replaced last_replacement last_renewal last_done date_of_last_overhaul date_of_last_pm "
        "date_last_overhauled date_of_last_service pm_date",
        "installed": "install_date installation_date installed_date installed_on date_installed commissioned "
        "commissioning_date date_commissioned in_service in_service_date in_service_since year_installed "
        "install_year installation_year date_of_installation start_up_date",
        "usage": "utilisation utilization duty_cycle duty_factor running_share",
        "pm_cost": "overhaul_cost planned_cost service_cost job_cost cost_of_pm cost_per_pm "
        "preventive_maintenance_cost preventative_cost planned_maintenance_cost",
        "pm_hours": f"{_USUAL_LABOUR} pm_labour pm_labor pm_man_hours",
        "pm_duration": "duration job_duration job_time job_length task_duration pm_time overhaul_duration",
        "pm_people": f"people {_USUAL_PEOPLE}",
        "trade": _USUAL_TRADES,
        "max_interval": "maximum_interval statutory_interval legal_interval max_pm_interval",
        "repair_cost": "breakdown_cost unplanned_cost cost_of_failure cost_per_failure cost_of_repair "
        "corrective_maintenance_cost reactive_cost",
        "repair_time": "time_to_repair repair_duration repair_hours",
        "group": "redundancy_group duty_group",
        "needed": "trains_needed trains_required no_required number_required min_required",
        "duty": "duty/standby duty_or_standby duty_standby duty_status",
        "time_unit": "time_units life_unit mtbf_unit",
    },
    tentative=(
        *("mode", "type", "shift", "last_pm", "installed", "usage", "pm_people", "trade", "max_interval"),
        *("duty", "time_unit", "currency"),
    ),
)
LIFE_KEYS = ("life", "scale", "shape", "rate", "mtbf", "mu", "sigma", "threshold", "probability")
TYPE = Schema(
    {key: convert for key, convert in COMPONENT.converters.items() if key not in ("id", "name", "mode")},
    identity=("type",),
    aliases={key: names for key, names in COMPONENT.aliases.items() if key not in ("id", "name")},
    usual={key: names for key, names in COMPONENT.usual.items() if key not in ("id", "name", "mode")},
    tentative=COMPONENT.tentative,
)

ACTION = Schema(
    {
        "component": text,
        "action": text,
        "mode": text,
        "cost": MONEY,
        "hours": LABOUR,
        "duration": DURATION,
        "effect": SHARE,
        "probability": SHARE,
        "trade": text,
        "people": COUNT,
        "mends": switch,
    },
    identity=("component", "action"),
    aliases={"component": f"id {ID_ALIASES}"},
    usual={
        "component": USUAL_IDS,
        "mode": _USUAL_MODES,
        "cost": "pm_cost job_cost",
        "hours": f"{_USUAL_LABOUR} pm_hours",
        "duration": "job_duration pm_duration",
        "effect": "pm_effect",
        "trade": _USUAL_TRADES,
        "people": f"pm_people {_USUAL_PEOPLE}",
    },
    tentative=("mode", "trade", "people"),
)

SETTINGS = Schema(
    {
        "name": text,
        "time_unit": text,
        "currency": text,
        "dates": DAY_ORDER,
        "benefit_rate": MONEY_RATE,
        "outage_cost": MONEY,
        "downtime_cost": MONEY_RATE,
    }
)
SIMULATION = Schema({"horizon": POSITIVE_TIME, "crew_cost": MONEY})
SCHEDULE = Schema(
    {
        "horizon": POSITIVE_TIME,
        "stops": text,
        "stop_cost": MONEY,
        "total_budget": MONEY,
        "max_stops": COUNT,
        "discount": SHARE,
        "objective": text,
    },
    aliases={"discount": "discount_rate"},
)
STOP = Schema(
    {"time": TIME, "date": read_date, "budget": MONEY, "hours": LABOUR, "crew": COUNT, "cost": MONEY},
    aliases={
        "date": "start_date stop_date shutdown_date",
        "hours": _USUAL_LABOUR,
        "cost": "stop_cost shutdown_cost",
    },
)
STRUCTURE_KEYS = ("structure", "fault_tree", "path_sets", "cut_sets", "network")
