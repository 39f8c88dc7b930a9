"""Opens the files that users could have stored with a release, and asks about them.

The files beside this one are from the first release, 128c9ad. Each later release has a folder.
"""

from functools import cache
from pathlib import Path

import pmopt

HERE = Path(__file__).parent
SECOND = HERE / "b284969"
OUTCOMES = ("reliability", "life", "cost", "cicmi", "cicmi-group", "given", "lim-cost")


def first_plant():
    return pmopt.read(HERE / "instance-format-1.yaml")


def quarry_as_released():
    """The second release took its spare as a pump that runs part of the time, as it is without its mark."""
    return pmopt.read(SECOND / "plant.yaml", columns={"Duty/Standby": ""})


@cache
def results():
    """One of each kind."""
    plant, quarry = first_plant(), pmopt.read(SECOND / "plant.yaml")
    return {
        "solve": pmopt.solve(plant, why="pump A"),
        "sweep": pmopt.sweep(plant, budget=(0, 9000), target=1e9, vary=0.1, draws=2),
        "bench": pmopt.bench([plant], ["dp"]),
        "simulate": pmopt.simulate(plant, crew=1, runs=5),
        "fit": pmopt.fit(HERE / "records-format-1.csv"),
        "shutdown": pmopt.solve(quarry),
        "shutdown sweep": pmopt.sweep(quarry, shutdown=(12, 16, 4), compare=False),
        "schedule": pmopt.schedule(quarry),
        "schedule budgets": pmopt.schedule(quarry, budget=[7000, 12000], compare=False),
        "saved schedule": pmopt.simulate(quarry, schedule=SECOND / "schedule.json", runs=200),
        "log": pmopt.fit(SECOND / "log.csv", by="type", today="2027-01-04"),
    }


def answers():
    """Values that between them depend on every key of the stored files."""
    return _answers_of_first_release() | _answers_of_second_release()


def _answers_of_first_release():
    plant = first_plant()
    table = pmopt.read(HERE / "instance-format-1.csv").at(stopped=True, budget=1600.5, mission=50)
    found = {f"yaml {name}": pmopt.solve(plant, name, compare=False).plan.value for name in OUTCOMES}
    found |= {f"csv {name}": pmopt.solve(table, name).plan.value for name in ("reliability", "cicmi")}
    found["yaml cei"] = float(pmopt.rank(plant.at(improve="parallel"), "cei")["cei"].sum())
    found["records scale"] = results()["fit"].to_dict()["fits"][0]["scale"]
    return found


def _answers_of_second_release():
    quarry, made = pmopt.read(SECOND / "plant.yaml"), results()
    fitted = pmopt.read(SECOND / "plant.yaml", SECOND / "lives.xlsx")
    played, log = made["saved schedule"], made["log"].to_dict()
    as_released = pmopt.simulate(quarry_as_released(), schedule=SECOND / "schedule.json", runs=200)
    return {
        "shutdown reliability": made["shutdown"].plan.value,
        "shutdown spend": made["shutdown"].plan.cost,
        "shutdown labour": made["shutdown"].plan.hours,
        "shutdown total-cost": pmopt.solve(quarry, "total-cost", compare=False).plan.value,
        "shutdown unavailability": pmopt.solve(quarry, "availability", compare=False).plan.unavailability,
        "schedule total-cost": made["schedule"].plan.value,
        "schedule spend": made["schedule"].plan.cost,
        "saved schedule computed cost": played.computed_cost,
        "saved schedule pm": played.cost_parts["pm"].mean,
        "saved schedule stops": played.cost_parts["stops"].mean,
        "saved schedule mean cost": as_released.cost.mean,
        "log scale": log["fits"][0]["scale"],
        "log ages": sum(part["age"] for part in log["components"]),
        "fitted workbook reliability": pmopt.solve(fitted, compare=False).plan.value,
        "template reliability": pmopt.solve(SECOND / "template.xlsx", compare=False).plan.value,
    }
