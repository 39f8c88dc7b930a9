"""Prints one of the benchmarks' instances as JSON, for `pmopt solve` to read."""

import argparse
import json

from benchmarks.common import Skipped, data_set
from benchmarks.instances.functions import safety_functions
from benchmarks.instances.hard import KINDS
from benchmarks.instances.published import allocation, knapsack
from benchmarks.instances.stations import plant


def main() -> None:
    parser = argparse.ArgumentParser("python -m benchmarks.instances", description=__doc__)
    families = parser.add_subparsers(required=True)

    def family(name: str, make: object, text: str, **arguments: dict[str, object]) -> None:
        command = families.add_parser(name, help=text)
        command.set_defaults(make=make)
        for argument, settings in arguments.items():
            command.add_argument(argument, **settings)

    whole = {"type": int}
    family("plant", plant, "Stations in series.", size=whole, seed=whole)
    family(
        "hard",
        lambda kind, seed: KINDS[kind].keys(seed),
        "A plant that is hard to prove.",
        kind={"choices": KINDS},
        seed=whole,
    )
    family(
        "functions",
        lambda count, supplies, seed: safety_functions(count, supplies == "shared", seed),
        "Safety functions whose test intervals are chosen.",
        count=whole,
        supplies={"choices": ("independent", "shared")},
        seed=whole,
    )
    family("knapsack", lambda case: knapsack(data_set("knapsack"), case), "One of Pisinger's.", case={})
    family(
        "allocation",
        lambda system, case: allocation(data_set("allocation"), system, case),
        "A redundancy allocation case.",
        system={},
        case={},
    )
    given = vars(parser.parse_args())
    try:
        print(json.dumps(given.pop("make")(**given)))
    except (Skipped, FileNotFoundError) as reason:
        parser.error(str(reason))


if __name__ == "__main__":
    main()
