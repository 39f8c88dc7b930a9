"""Small plants of the shapes that have a search of their own, and limits low enough to need it.

Plants small enough to enumerate would otherwise be listed whole.
"""

from pmopt.selection import methods
from pmopt.selection.exact import adaptive, module_choices
from pmopt.selection.exact.spatial_bnb import search, supply_search, trains


def plant_of(tree):
    """For a tree of nested (needed, parts), the keys of its structure and its structure function."""

    def written(node):
        return node if isinstance(node, str) else f"k_of_n({node[0]}, {', '.join(map(written, node[1]))})"

    def works(node, working):
        return (
            node in working
            if isinstance(node, str)
            else sum(works(part, working) for part in node[1]) >= node[0]
        )

    return {"structure": written(tree)}, lambda working: works(tree, working)


def series(parts):
    return len(parts), list(parts)


def of_trains(ids, chance):
    alone, count = chance.choice([0, 0, 1, 2]), chance.choice([2, 2, 3])
    lines = [series(ids[alone + number :: count]) for number in range(count)]
    return plant_of(series([*ids[:alone], (chance.randint(1, count - 1), lines)]))


def of_supplies(ids, chance):
    count = chance.choice([2, 2, 3])
    supplies, own = ids[:count], ids[count:]
    if chance.random() < 0.5:
        supplies[0], own = series([supplies[0], own[0]]), own[1:]
    systems = [
        (
            1,
            [
                series([part, supplies[(line + number) % count]])
                for line, part in enumerate(own[number::2][:3])
            ],
        )
        for number in range(2)
    ]
    return plant_of(series([*systems, *own[6:]]))


def of_votes(ids, chance):
    alone = chance.choice([0, 0, 1, 2])
    voters = [(chance.choice([1, 2]), ids[alone : alone + 2]), *ids[alone + 2 :]]
    return plant_of(
        (chance.choice([1, alone + 1]), [*ids[:alone], (chance.randint(2, len(voters) - 1), voters)])
    )


def of_stations(ids, chance):
    groups = [ids[number::3] for number in range(3)]
    return plant_of(series([(chance.randint(1, len(group)), group) for group in groups]))


def lowered_limits(shape, chance):
    """The constants to change, by Python module, so that a small plant needs the search for its shape."""
    patience = 10**4 if shape is of_stations else chance.choice([3, 4, 6])
    return {
        methods: {"BRIEF": patience, "PATIENT": patience, "BRIEF_FOR_LIFE": patience},
        module_choices: {"SORTED_ADVANTAGE": 1},
        search: {"FEW_STATES": chance.choice([1, 300]), "MANY_STATES": chance.choice([2, 10**5])},
        supply_search: {
            "FEW_STATES": 1,
            "MANY_CHOICES": chance.choice([0, 10**5]),
            "MOST_COMBINATIONS": chance.choice([2, 10**5]),
        },
        adaptive: {"BEAM": 1, "MOST_CELLS": chance.choice([7, 8000]), "FEWEST_CELLS": 1},
        trains: {"MOST_SUMS": 8 if shape in (of_trains, of_stations) else 0},
    }
