"""The kinds of row in format 1, each with its keys and the names that they go by."""

from collections.abc import Mapping

from pmopt.plant import values
from pmopt.plant.dates import ORDERS, read_date
from pmopt.plant.keys import ACTION_KEYS, COMPONENT_KEYS, USUAL_LABOUR, Key
from pmopt.plant.lifetimes import LIFE_MODELS
from pmopt.plant.lifetimes.condition import PARAMETER_KEYS
from pmopt.plant.values import COUNT, MONEY, MONEY_RATE, POSITIVE_TIME, Number, canonical, text

FORMAT = 1
# How firmly a name means its key. A firmer column comes first, and a tentative one is read only if it fits.
OWN, ALIAS, TENTATIVE_OWN, TENTATIVE = range(4)


class Schema:
    """The keys of one kind of row. A table is of this kind only if it has the keys in `identity`."""

    def __init__(self, *keys: Key, identity: tuple[str, ...] = ()) -> None:
        self.keys = {key.name: key for key in keys}
        self.identity = identity
        self.converters = {name: key.convert for name, key in self.keys.items()}
        self.numeric = {name: each for name, each in self.converters.items() if isinstance(each, Number)}
        self.dimensions = {name: key.dimension for name, key in self.keys.items() if key.dimension}
        self.dates = tuple(name for name, convert in self.converters.items() if convert is read_date)
        # A key's own name wins over any alias, and an alias over any usual name.
        self._names: dict[str, tuple[str, int]] = {}
        for name, key in self.keys.items():
            self._names |= {canonical(usual): (name, TENTATIVE) for usual in key.usual.split()}
        for name, key in self.keys.items():
            self._names |= {canonical(alias): (name, ALIAS) for alias in key.aliases.split()}
        for name, key in self.keys.items():
            self._names[canonical(name)] = name, TENTATIVE_OWN if key.is_tentative else OWN

    @classmethod
    def of(cls, converters: Mapping[str, values.Converter], identity: tuple[str, ...] = ()) -> "Schema":
        """A schema whose keys have no other names."""
        return cls(*(Key(name, convert) for name, convert in converters.items()), identity=identity)

    def look_up(self, written: str) -> tuple[str, int] | None:
        """The key that a name means, and how firmly."""
        return self._names.get(canonical(written))

    def key_of(self, written: str) -> str | None:
        found = self.look_up(written)
        return found[0] if found else None


DAY_ORDER = values.Keyword(*ORDERS, aliases={"dayfirst": "dmy", "monthfirst": "mdy", "yearfirst": "ymd"})
# The keys that say which life a part has. An optional parameter, such as `shift`, does not.
LIFE_KEYS = ("life", "mtbf", *dict.fromkeys(key for each in LIFE_MODELS for key in each.required_keys))
ALL_LIFE_KEYS = frozenset((*LIFE_KEYS, *PARAMETER_KEYS))
STRUCTURE_KEYS = ("structure", "fault_tree", "path_sets", "cut_sets", "network")

COMPONENT = Schema(*COMPONENT_KEYS, identity=("id",))
TYPE = Schema(*(key for key in COMPONENT_KEYS if key.name not in ("id", "name", "mode")), identity=("type",))
ACTION = Schema(*ACTION_KEYS, identity=("component", "action"))
SETTINGS = Schema(
    Key("name", text),
    Key("time_unit", text),
    Key("currency", text),
    Key("dates", DAY_ORDER),
    Key("benefit_rate", MONEY_RATE),
    Key("outage_cost", MONEY),
    Key("downtime_cost", MONEY_RATE),
)
SIMULATION = Schema.of({"horizon": POSITIVE_TIME, "crew_cost": MONEY})
SCHEDULE = Schema(
    Key("horizon", POSITIVE_TIME),
    Key("stops", text),
    Key("stop_cost", MONEY),
    Key("total_budget", MONEY),
    Key("max_stops", COUNT),
    Key("discount", values.SHARE, aliases="discount_rate"),
    Key("objective", text),
)
STOP = Schema(
    Key("time", values.TIME),
    Key("date", read_date, aliases="start_date stop_date shutdown_date"),
    Key("budget", MONEY),
    Key("hours", values.LABOUR, aliases=USUAL_LABOUR),
    Key("crew", COUNT),
    Key("cost", MONEY, aliases="stop_cost shutdown_cost"),
)
