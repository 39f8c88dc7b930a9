"""One record for each key of a component or an action.

The readers, the conversion of units, the columns of `Components`, the needs of a request, the help in the
template and the tables in docs/format.md all follow from these records. A new key takes one more.
"""

from dataclasses import KW_ONLY, dataclass
from functools import partial

from pmopt.plant import conversion, values
from pmopt.plant.dates import read_date
from pmopt.plant.deferred_errors import LIVES, TESTS
from pmopt.plant.lifetimes import LIFE_MODELS
from pmopt.plant.proof_tests.wording import INTERVAL, TIME_AGO, read_hidden
from pmopt.plant.redundancy import DUTY, read_redundancy
from pmopt.plant.values import COUNT, DURATION, MONEY, POSITIVE, POSITIVE_TIME, SHARE, TIME, Number, text


@dataclass(frozen=True)
class Key:
    """All that is known of one key of the file format.

    Attributes:
        name: The key as a file spells it.
        convert: Checks a value and gives it its type. A `Number` also has a range and a dimension.
        help: What the key means, in whole sentences for the docs and the template.
        aliases: Other names that always mean this key, separated by spaces.
        usual: Headings that usually mean it in a plant's own tables. Such a column is tentative: it never
            displaces another, and it is ignored if most of its cells do not fit.
        is_tentative: Whether a column with the key's own name is tentative too.
        needed_by: The measures and objectives that use it, by the start of their names, or "simulation".
            An unclear value stops only the requests that need it.
        limited_by: The limits of a plan that are held against it, such as "budget".
        needed_as: What a request needs when it needs this key, if that is not the key itself.
        is_running_time: Whether it counts only the time for which the part runs, so that `usage` applies.
            Each life says this of its own parameters.
        is_often_plain: Whether it is a pure number in the usual life, and has a dimension only in others.
        is_varied: Whether a sensitivity study redraws it. Each life redraws its own parameters.
        is_kept: Whether `Components` has a column for it. The reader uses up the other keys.
        usual_size: How large this cost usually is beside that of a PM, to judge if it is in thousands.
    """

    name: str
    convert: values.Converter
    help: str = ""
    _: KW_ONLY
    aliases: str = ""
    usual: str = ""
    is_tentative: bool = False
    needed_by: tuple[str, ...] = ()
    limited_by: tuple[str, ...] = ()
    needed_as: str = ""
    is_running_time: bool = False
    is_often_plain: bool = False
    is_varied: bool = False
    is_kept: bool = True
    usual_size: float = 0.0

    @property
    def is_numeric(self) -> bool:
        return isinstance(self.convert, Number)

    @property
    def dimension(self) -> str:
        return self.convert.dimension if isinstance(self.convert, Number) else ""


LIFE = values.Keyword(
    *(model.name for model in LIFE_MODELS),
    aliases={values.canonical(alias): model.name for model in LIFE_MODELS for alias in model.aliases.split()},
)
ID_ALIASES = "component component_id asset asset_id tag part part_id equipment equipment_id code"
USUAL_IDS = (
    "asset_no asset_number asset_# asset_code asset_ref asset_tag assetnum tag_no tag_number tag_id tag_# "
    "equipment_no equipment_number equipment_code equipment_tag equipment_# equip_no equip_id plant_no "
    "plant_id plant_item item_id machine machine_id machine_no component_no kks functional_location floc"
)
USUAL_TYPES = (
    "asset_type equipment_type component_type part_type asset_class equipment_class class family object_type"
)
USUAL_LABOUR = "labour labor man_hours person_hours labour_hours labor_hours work_hours effort"
_USUAL_PEOPLE = (
    "persons men fitters crew_size no_of_people number_of_people people_needed labour_people headcount"
)
_COUNTING_FAILURE_COSTS = ("cicmi", "total-cost", "simulation")

# A fault in one of these keys stops any request that needs the lives.
_life_key = partial(Key, needed_as=LIVES)
# The reader uses these up, and takes a column for one only if its cells fit.
_reader_key = partial(Key, is_tentative=True, is_kept=False)
# A register may have such columns for other purposes, so each is taken only if its cells fit.
_test_key = partial(Key, is_tentative=True, needed_as=TESTS)
_MODE = _reader_key(
    "mode",
    text,
    "The failure mode that the row is about, if the part has several.",
    usual="failure_mode mode_of_failure",
    needed_as=LIVES,
)
_TRADE = Key(
    "trade",
    text,
    "Who does the job.",
    usual="craft discipline skill work_centre work_center",
    is_tentative=True,
    limited_by=("shutdown",),
)

COMPONENT_KEYS = [
    Key(
        "id",
        text,
        "Your own tag for the part. Give one row to each part that can be maintained.",
        aliases=f"{ID_ALIASES} event event_name basic_event",
        usual=USUAL_IDS,
        is_kept=False,
    ),
    Key(
        "name",
        text,
        "What the crew calls it.",
        aliases="description label component_name",
        usual="asset_name asset_description equipment_name equipment_description component_description desc",
    ),
    _MODE,
    _reader_key(
        "type",
        text,
        "Its kind, whose row in `types` gives the values that it lacks.",
        usual=USUAL_TYPES,
        needed_as=LIVES,
    ),
    _life_key(
        "life",
        LIFE,
        "Its lifetime model. It may be left out when the parameters show which.",
        aliases="distribution life_model lifetime_model",
        usual="life_distribution failure_distribution",
        is_kept=False,
    ),
    _life_key(
        "scale",
        POSITIVE_TIME,
        "The scale parameter of its life.",
        aliases="eta η weibull_scale weibull_eta characteristic_life",
        usual="scale_parameter char_life weibull_η",
    ),
    _life_key(
        "shape",
        Number(positive=True, dimension=conversion.RATE),
        "How sharply it wears out: about 2 to 3 for wear. Blank means random failures, which PM cannot help.",
        aliases="beta β weibull_shape weibull_beta",
        usual="shape_parameter shape_factor weibull_slope weibull_β",
        is_often_plain=True,
    ),
    _life_key(
        "rate",
        Number(dimension=conversion.RATE),
        "Its constant failure rate, or the rate parameter of its wear.",
        aliases="lambda λ failure_rate",
        usual="hazard_rate failure_frequency",
    ),
    _life_key(
        "mu",
        Number(least=values.SIGNED.least, dimension=conversion.TIME),
        "The location parameter of its life.",
        aliases="μ",
    ),
    _life_key(
        "shift",
        TIME,
        "The age before which it cannot fail.",
        usual="gamma γ weibull_shift weibull_gamma weibull_location location_parameter failure_free_period "
        "failure_free_time failure_free_life",
        is_tentative=True,
    ),
    _life_key(
        "mtbf",
        POSITIVE_TIME,
        "Its mean life from new or overhaul.",
        aliases="mttf",
        usual="life time_between_failures time_to_failure mtbf/mttf mttf/mtbf",
        is_running_time=True,
    ),
    _life_key("sigma", POSITIVE_TIME, "The spread of its life.", aliases="σ", is_often_plain=True),
    _life_key("threshold", POSITIVE, "The level of wear at which it fails."),
    _life_key("level", values.AMOUNT, "Its present level of wear, if that was measured."),
    _life_key("probability", SHARE, "Its fixed chance of failure.", aliases="failure_probability"),
    _life_key(
        "age",
        TIME,
        "Its running time since it was new. By default it comes from the dates, or else is `time`.",
        usual="current_age present_age asset_age since_overhaul since_last_overhaul since_pm since_last_pm "
        "since_service since_last_service time_since_overhaul time_since_last_overhaul time_since_last_pm "
        "running_hours run_hours operating_hours hours_run",
        is_running_time=True,
    ),
    _reader_key(
        "last_pm",
        read_date,
        "When it was last renewed. Its age runs from here to today.",
        usual="last_overhaul last_overhauled overhauled overhaul_date last_overhaul_date last_pm_date "
        "last_service last_serviced last_service_date last_maintenance last_maintained last_maintenance_date "
        "last_replaced last_replacement last_renewal last_done date_of_last_overhaul date_of_last_pm "
        "date_last_overhauled date_of_last_service pm_date",
    ),
    _reader_key(
        "installed",
        read_date,
        "When it was installed. Its age runs from here unless `last_pm` is later.",
        usual="install_date installation_date installed_date installed_on date_installed commissioned "
        "commissioning_date date_commissioned in_service in_service_date in_service_since year_installed "
        "install_year installation_year date_of_installation start_up_date",
    ),
    _life_key(
        "usage",
        SHARE,
        "The share of calendar time for which it runs.",
        usual="utilisation utilization duty_cycle duty_factor running_share",
        is_tentative=True,
    ),
    _life_key(
        "dormancy",
        SHARE,
        "For a spare, the share of its running rate at which it ages while it waits: 0 is cold.",
        usual="dormancy_factor dormant_factor",
        is_tentative=True,
    ),
    _life_key(
        "start_failure",
        SHARE,
        "For a spare, its chance of failing when it is called.",
        usual="fails_to_start fail_to_start failure_to_start start_failure_probability start_failure_chance "
        "fail_to_start_probability failure_to_start_probability probability_of_failure_to_start fts",
        is_tentative=True,
    ),
    _test_key(
        "hidden_failure",
        read_hidden,
        "Yes if nobody notices its failure until it is tested or needed, as with a relief valve.",
        usual="hidden hidden_failures hidden/evident evident/hidden dormant_failure unrevealed_failure",
    ),
    _test_key(
        "test_interval",
        INTERVAL,
        "The calendar time between its proof tests, such as 6 months or quarterly.",
        usual="proof_test_interval proof_interval test_period proof_test_period function_test_interval "
        "functional_test_interval failure_finding_interval test_every",
    ),
    _test_key(
        "last_test",
        TIME_AGO,
        "When it was last tested, as a date or as how long ago. The default is now.",
        usual="last_tested last_proof_test since_test since_last_test time_since_test time_since_last_test",
    ),
    _test_key(
        "last_test_date",
        read_date,
        "The same, for a column that holds only dates.",
        usual="date_of_last_test date_last_tested last_proof_test_date",
        is_kept=False,
    ),
    _test_key(
        "test_coverage",
        SHARE,
        "The share of its failures that a test finds. The default is 1. Only PM removes the others.",
        usual="proof_test_coverage ptc test_effectiveness",
    ),
    _test_key(
        "test_cost",
        MONEY,
        "The cost of one proof test.",
        usual="proof_test_cost cost_per_test cost_of_test",
    ),
    _test_key(
        "test_group",
        text,
        "Parts that always share their test interval have the same name here.",
        usual="proof_test_group",
    ),
    Key(
        "pm_cost",
        MONEY,
        "The cost of the planned job.",
        aliases="preventive_cost maintenance_cost",
        usual="overhaul_cost planned_cost service_cost job_cost cost_of_pm cost_per_pm "
        "preventive_maintenance_cost preventative_cost planned_maintenance_cost",
        needed_by=(*_COUNTING_FAILURE_COSTS, "gi-per-cost", "lim-cost", "cost"),
        limited_by=("budget",),
        usual_size=1,
    ),
    Key(
        "pm_hours",
        values.LABOUR,
        "The job's labour, all people together.",
        usual=f"{USUAL_LABOUR} pm_labour pm_labor pm_man_hours",
        limited_by=("hours", "shutdown"),
    ),
    Key(
        "pm_duration",
        DURATION,
        "How long the job takes from start to finish.",
        usual="duration job_duration job_time job_length task_duration pm_time overhaul_duration",
        limited_by=("window", "shutdown"),
    ),
    _life_key("pm_effect", SHARE, "The share of its age that the job removes. The default is 1."),
    Key(
        "pm_people",
        COUNT,
        "How many people the job takes.",
        usual=f"people {_USUAL_PEOPLE}",
        is_tentative=True,
        limited_by=("shutdown",),
    ),
    _TRADE,
    Key(
        "max_interval",
        POSITIVE_TIME,
        "The longest calendar time that is allowed between PMs.",
        usual="maximum_interval statutory_interval legal_interval max_pm_interval",
        is_tentative=True,
    ),
    Key(
        "repair_cost",
        MONEY,
        "The cost of mending it after a failure.",
        aliases="corrective_cost cm_cost failure_cost",
        usual="breakdown_cost unplanned_cost cost_of_failure cost_per_failure cost_of_repair "
        "corrective_maintenance_cost reactive_cost",
        needed_by=(*_COUNTING_FAILURE_COSTS, "cei", "cost"),
        is_varied=True,
        usual_size=3,
    ),
    Key(
        "system_cost",
        MONEY,
        "The extra cost when its failure stops the system.",
        needed_by=_COUNTING_FAILURE_COSTS,
        is_varied=True,
        usual_size=10,
    ),
    Key(
        "downtime_cost",
        values.MONEY_RATE,
        "What it costs per unit of time while this part is down, such as 500/h.",
        is_tentative=True,
        needed_by=("total-cost",),
    ),
    Key(
        "repair_time",
        DURATION,
        "How long it is down after a failure.",
        aliases="mttr",
        usual="time_to_repair repair_duration repair_hours",
        needed_by=("availability", "pfd"),
    ),
    Key(
        "repair_scale",
        Number(positive=True, dimension=conversion.WORK),
        "The scale of a Weibull repair time, in place of an exponential one with the mean `repair_time`.",
        needed_as="repair_time",
    ),
    Key("repair_shape", POSITIVE, "The shape of that Weibull repair time."),
    Key("unit_cost", MONEY, "The price of one more unit.", needed_by=("cei",), is_varied=True, usual_size=3),
    Key(
        "min_age", TIME, "Its least age for a simulated PM.", needed_by=("simulation",), is_running_time=True
    ),
    Key(
        "setup",
        text,
        "The set-up that its job shares with others, whose cost is in `setups`.",
        needed_as="pm_cost",
    ),
    Key("location", text, "Its place, for `nearby`."),
    Key(
        "score", values.SIGNED, "Your own index of importance, for the measure `given`.", needed_by=("given",)
    ),
    Key(
        "group",
        text,
        "Parts that back each other up share a system. Leave it blank if the plant stops without this part.",
        usual="redundancy_group duty_group",
        is_kept=False,
    ),
    Key(
        "train",
        text,
        "Within a system, parts that must work together share a train, such as a pump and its motor.",
        is_kept=False,
    ),
    Key(
        "needed",
        values.POSITIVE_COUNT,
        "How many of the group's trains must work.",
        usual="trains_needed trains_required no_required number_required min_required",
    ),
    _reader_key(
        "redundancy",
        read_redundancy,
        "How many trains its group needs, such as 2oo3, 3 x 50%, N+1, Duty/Standby or None.",
        usual="redundancy_type redundancy_level redundancy_configuration sparing voting",
    ),
    _reader_key(
        "duty",
        DUTY,
        "A system needs as many trains as are on duty. A train that is marked standby is a spare.",
        usual="duty/standby duty_or_standby duty_standby duty_status",
    ),
    _reader_key(
        "time_unit",
        values.unit_name,
        "The unit of the row's bare times and rates.",
        usual="time_units life_unit mtbf_unit",
        needed_as=LIVES,
    ),
    _reader_key("currency", values.unit_name, "The unit of the row's bare costs.", needed_as="pm_cost"),
]

ACTION_KEYS = [
    Key("component", text, "The id of the part.", aliases=f"id {ID_ALIASES}", usual=USUAL_IDS),
    Key("action", text, "The name of the job."),
    _MODE,
    Key("cost", MONEY, "The cost of the job.", usual="pm_cost job_cost", needed_as="pm_cost", usual_size=1),
    Key(
        "hours",
        values.LABOUR,
        "The labour of all people.",
        usual=f"{USUAL_LABOUR} pm_hours",
        needed_as="pm_hours",
    ),
    Key(
        "duration", DURATION, "How long it takes.", usual="job_duration pm_duration", needed_as="pm_duration"
    ),
    _life_key(
        "effect", SHARE, "The share of the part's age that it removes. The default is 1.", usual="pm_effect"
    ),
    _life_key("probability", SHARE, "What it leaves of a fixed life's chance of failure."),
    _TRADE,
    Key(
        "people",
        COUNT,
        "How many people it takes.",
        usual=f"pm_people {_USUAL_PEOPLE}",
        is_tentative=True,
        needed_as="pm_people",
    ),
    _life_key("mends", values.switch, "Whether it is a way to mend a part that is out of service."),
]

TEST_KEYS = frozenset(key.name for key in COMPONENT_KEYS if key.needed_as == TESTS)
_NEEDED_AS = {key.name: key.needed_as for key in (*COMPONENT_KEYS, *ACTION_KEYS) if key.needed_as}


def need_for(key: str) -> str:
    """What a request must need for a fault in this key to stop it."""
    return _NEEDED_AS.get(key, key)
