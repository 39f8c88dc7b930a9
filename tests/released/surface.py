"""What programs can rely on. A release records it with: python -m tests.released.surface > FILE.json"""

import dataclasses
import inspect
import json
from pathlib import Path

import typer

import pmopt
from pmopt.cli.application import application

HERE = Path(__file__).parent
OUTCOMES = ("reliability", "life", "cost", "cicmi", "cicmi-group", "given", "lim-cost")


def parameters(function):
    """Each one's name, kind and default, in order."""
    return [
        [
            name,
            each.kind.name,
            "required"
            if each.default is each.empty
            else getattr(each.default, "__name__", repr(each.default)),
        ]
        for name, each in inspect.signature(function).parameters.items()
    ]


def functions():
    found = {name: getattr(pmopt, name) for name in pmopt.__all__ if inspect.isfunction(getattr(pmopt, name))}
    for name, kind in classes().items():
        methods = inspect.getmembers(kind, inspect.isfunction)
        found |= {f"{name}.{key}": method for key, method in methods if not key.startswith("_")}
    return {name: parameters(function) for name, function in found.items()} | {"Plan": parameters(pmopt.Plan)}


def classes():
    return {name: getattr(pmopt, name) for name in pmopt.__all__ if inspect.isclass(getattr(pmopt, name))}


def attributes():
    def of(kind):
        fields = [field.name for field in dataclasses.fields(kind)] if dataclasses.is_dataclass(kind) else []
        documented = [name for name in fields if kind is pmopt.Plan or f"`{name}`" in kind.__doc__]
        members = set(dir(kind)) - set(fields) - set(dir(ValueError))
        return {name for name in (*documented, *members) if not name.startswith("_")}

    return sorted(f"{name}.{attribute}" for name, kind in classes().items() for attribute in of(kind))


def flags():
    commands = typer.main.get_command(application()).commands
    return sorted(
        f"{name} {flag}"
        for name, command in commands.items()
        for option in command.params
        for flag in (*option.opts, *option.secondary_opts)
        if flag.startswith("-")
    )


def paths(value, prefix):
    if isinstance(value, dict):
        return {prefix}.union(*(paths(item, f"{prefix}.{key}") for key, item in value.items()))
    if isinstance(value, list | tuple):
        return {prefix}.union(*(paths(item, f"{prefix}[]") for item in value))
    return {prefix}


def json_fields():
    plant = pmopt.read(HERE / "instance-format-1.yaml")
    results = {
        "solve": pmopt.solve(plant, why="pump A").to_dict(),
        "rank": pmopt.rank(plant, "cicmi,lim", cut_sets=True, at_once=True).attrs,
        "sweep": pmopt.sweep(plant, budget=(0, 9000), target=1e9, vary=0.1, draws=2).to_dict(),
        "bench": pmopt.bench([plant], ["dp"]).to_dict(),
        "simulate": pmopt.simulate(plant, crew=1, runs=5).to_dict(),
        "fit": pmopt.fit(HERE / "records-format-1.csv").to_dict(),
    }
    return sorted(set().union(*(paths(data, name) for name, data in results.items())))


def answers():
    """Values that between them depend on every key of the released files."""
    plant = pmopt.read(HERE / "instance-format-1.yaml")
    table = pmopt.read(HERE / "instance-format-1.csv").at(stopped=True, budget=1600.5, mission=50)
    found = {f"yaml {name}": pmopt.solve(plant, name, compare=False).plan.value for name in OUTCOMES}
    found |= {f"csv {name}": pmopt.solve(table, name).plan.value for name in ("reliability", "cicmi")}
    found["yaml cei"] = float(pmopt.rank(plant.at(improve="parallel"), "cei")["cei"].sum())
    found["records scale"] = pmopt.fit(HERE / "records-format-1.csv").to_dict()["fits"][0]["scale"]
    return found


if __name__ == "__main__":
    surface = {part.__name__: part() for part in (functions, attributes, flags, json_fields, answers)}
    print(
        "{\n" + ",\n".join(f"{json.dumps(key)}: {json.dumps(part)}" for key, part in surface.items()) + "\n}"
    )
