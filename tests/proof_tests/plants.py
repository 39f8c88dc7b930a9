"""Seeded plants with tested parts, written both for pmopt and for `tests.truth`. Times are in years."""

import pmopt
from tests.truth import Part, Spares, Vote

KEYS = ("scale", "shape", "age", "test_interval", "last_test", "test_coverage", "start_failure")


def hidden_part(chance, name, **fixed):
    """Its tests fall on whole months."""
    months, scale = chance.choice([1, 3, 6, 12, 24]), 10 ** chance.uniform(0.7, 2)
    keys = {
        "scale": scale,
        "shape": chance.choice([1, 1, 0.8, 2, 3.5]),
        "age": chance.uniform(2.5, 6),
        "repair_time": chance.choice([0, 0, 0.001, 0.01]),
        "repair_shape": chance.choice([1, 1, 2]),
        "test_interval": months / 12,
        "last_test": chance.choice([0, chance.randrange(months + 3)]) / 12,
        "test_coverage": chance.choice([1, 1, 0.9, 0.6]),
    }
    return Part(name, **keys | fixed)


def running_part(chance, name):
    scale = chance.uniform(3, 12)
    return Part(name, scale, chance.choice([1, 2.5]), chance.uniform(0, scale), chance.uniform(0.002, 0.01))


def random_vote(chance, parts):
    if len(parts) == 1:
        return parts[0]
    cuts = sorted(chance.sample(range(1, len(parts)), min(len(parts) - 1, chance.choice([1, 2]))))
    members = [random_vote(chance, parts[a:b]) for a, b in zip([0, *cuts], [*cuts, None], strict=True)]
    return Vote(chance.randint(1, len(members)), tuple(members))


def parts_of(node):
    if isinstance(node, Vote):
        return list(dict.fromkeys(part for member in node.members for part in parts_of(member)))
    return node.parts if isinstance(node, Spares) else [node]


def written(node):
    if isinstance(node, Part):
        return node.name
    if isinstance(node, Spares):
        trains = (f"series({', '.join(part.name for part in train)})" for train in node.trains)
        return f"standby({node.needed}, {', '.join(trains)})"
    return f"k_of_n({node.needed}, {', '.join(map(written, node.members))})"


def row_of(part):
    row = {"id": part.name} | {key: getattr(part, key) for key in KEYS if getattr(part, key)}
    row |= {"repair_scale": part.repair_scale, "repair_shape": part.repair_shape} if part.repair_time else {}
    if not part.test_interval:
        del row["test_coverage"]
    return {"age": 0} | row | ({"dormancy": part.dormancy} if part.dormancy else {})


def instance_of(structure, extra=lambda part: {}, **situation):
    rows = [row_of(part) | extra(part) for part in parts_of(structure)]
    instance = pmopt.read(components=rows, structure=written(structure), time_unit="years")
    return instance.at(**{"stopped": True} | situation)


def random_plant(chance, most=6):
    kinds = [hidden_part] + [chance.choice([hidden_part] * 4 + [running_part]) for _ in range(most - 1)]
    return random_vote(
        chance, [kind(chance, f"p{n}") for n, kind in enumerate(kinds[: chance.randint(1, most)])]
    )


def random_spares(chance):
    """One or two on duty and one or two spares, with constant rates. Every spare is tested."""
    needed, spares = chance.choice([(1, 1), (1, 1), (2, 1), (1, 2)])
    duty = [
        Part(f"d{n}", chance.uniform(2, 10), repair_time=chance.uniform(0.001, 0.008)) for n in range(needed)
    ]
    waiting = [
        hidden_part(
            chance, f"s{n}", shape=1, repair_shape=1, repair_time=chance.uniform(0.001, 0.008)
        )._replace(dormancy=chance.choice([0.1, 0.5, 1]), start_failure=chance.choice([0, 0, 0.01]))
        for n in range(spares)
    ]
    return Spares(needed, tuple((part,) for part in duty + waiting))
