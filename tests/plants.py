"""Seeded random instances, each with a plain function that says when it works."""

import random

import pmopt
from tests.oracle import Oracle


def _tree(leaves, chance):
    if len(leaves) == 1:
        return leaves[0]
    cuts = sorted(chance.sample(range(1, len(leaves)), min(len(leaves) - 1, chance.randint(1, 3))))
    parts = [_tree(leaves[a:b], chance) for a, b in zip([0, *cuts], [*cuts, len(leaves)], strict=True)]
    return chance.choice([1, 1, len(parts), len(parts), chance.randint(1, len(parts))]), parts


def _holds(tree, true):
    return tree in true if isinstance(tree, str) else sum(_holds(part, true) for part in tree[1]) >= tree[0]


def _written(tree, words, blocks, chance):
    if isinstance(tree, str):
        return tree
    needed, parts = tree
    inputs = ", ".join(_written(part, words, blocks, chance) for part in parts)
    text = (
        f"{words[0]}({inputs})"
        if needed == len(parts)
        else f"{words[1]}({inputs})"
        if needed == 1
        else f"{words[2]}({needed}, {inputs})"
    )
    if chance.random() < 0.7:
        return text
    blocks[name := f"block{len(blocks)}"] = text
    return name


def _network(ids, chance):
    places = ["s", "t", *(f"v{number}" for number in range(chance.randint(0, max(1, len(ids) // 2))))]
    carriers = [*ids, *chance.choices(ids, k=chance.choice([0, 0, 2]))]
    links = [
        dict(
            zip(("from", "to"), chance.sample(places, 2), strict=True),
            component=name,
            directed=chance.random() < 0.3,
        )
        for name in carriers
    ]

    def works(working):
        reached = {"s"}
        for _ in places:
            for link in links:
                if link["component"] in working and (
                    link["from"] in reached or (link["to"] in reached and not link["directed"])
                ):
                    reached |= {link["from"], link["to"]}
        return "t" in reached

    return (
        ({"network": {"source": "s", "sink": "t", "links": links}}, works)
        if works(ids)
        else _network(ids, chance)
    )


def random_structure(ids, chance):
    form = chance.choice(
        ["structure", "structure", "structure", "fault_tree", "path_sets", "cut_sets", "network"]
    )
    if form == "network":
        return _network(ids, chance)
    if form.endswith("_sets"):
        sets = [
            chance.sample(ids, chance.randint(1 + (len(ids) > 3), min(4, len(ids))))
            for _ in range(chance.randint(1, 6))
        ]
        if form == "path_sets":
            return {form: sets}, lambda working: any(set(path) <= set(working) for path in sets)
        return {form: sets}, lambda working: all(set(cut) & set(working) for cut in sets)
    leaves = [*ids, *chance.choices(ids, k=chance.choice([0, 0, 1, 3, 6]))]
    chance.shuffle(leaves)
    tree, blocks = _tree(leaves, chance), {}
    if form == "structure":
        return {
            form: _written(tree, ("series", "parallel", "k_of_n"), blocks, chance),
            "blocks": blocks,
        }, lambda working: _holds(tree, working)
    keys = {form: _written(tree, ("and", "or", "at_least"), blocks, chance), "blocks": blocks}
    return keys, lambda working: not _holds(tree, set(ids) - set(working))


def random_life(kind, chance):
    if kind == "rare":
        return {"life": "fixed", "probability": 10 ** chance.uniform(-13, -4)}
    if kind == "fixed":
        return {
            "life": "fixed",
            "probability": chance.choice([0, 1, *(round(chance.random(), 3) for _ in range(12))]),
        }
    age = {"age": chance.randint(0, 120)} if chance.random() < 0.7 else {}
    if kind == "weibull":
        return age | {
            "life": kind,
            "scale": chance.randint(60, 300),
            "shape": chance.choice([0.6, 0.8, 1, 1.5, 2, 2.7, 3.5, 5]),
        }
    if kind == "exponential":
        return age | {"life": kind, "rate": chance.randint(1, 20) / 1000}
    if kind == "lognormal":
        return age | {"life": kind, "mu": chance.uniform(4, 6), "sigma": chance.uniform(0.3, 1.1)}
    level = {"level": chance.randint(0, 90)} if chance.random() < 0.5 else {}
    return (
        age
        | level
        | {
            "life": kind,
            "shape": chance.uniform(0.1, 0.5),
            "rate": chance.uniform(0.4, 0.8),
            "threshold": 100,
        }
    )


LIVES = ("weibull", "weibull", "weibull", "weibull", "exponential", "lognormal", "gamma_process")


def _amount(chance, style):
    whole = chance.choice([0, *range(1, 40)])
    return {"whole": whole, "cents": whole / 10, "huge": whole * 10**7 + chance.randint(0, 3)}[style]


def random_plant(seed, most=8, kinds=(*LIVES, "fixed"), constrained=True, shape=None, least=3):
    """An instance and its oracle. A constrained one mixes every kind of action and limit."""
    chance = random.Random(seed)
    ids = [f"c{number}" for number in range(chance.randint(min(least, most), most))]
    style = chance.choice(["whole", "whole", "cents", "huge"])
    keys, works = (shape or random_structure)(ids, chance)
    rows = [
        {
            "id": name,
            **random_life(chance.choice(kinds), chance),
            "score": chance.choice([-3, 0, *range(1, 15)]),
        }
        | {key: _amount(chance, style) for key in ("pm_cost", "repair_cost", "system_cost")}
        for name in ids
    ]
    now = {"time": chance.randint(0, 100), "mission": chance.randint(1, 60), "stopped": chance.random() < 0.3}
    now["failed"] = chance.sample(ids, chance.choice([0, 1, 1, 2]))
    keys |= {"components": rows, "situation": now, "outage_cost": 20 * _amount(chance, style)}
    if chance.random() < 0.85:
        # Often exactly what some plan costs, or one unit short of it.
        total = sum(row["pm_cost"] for row in rows if chance.random() < 0.5)
        now["budget"] = max(0, round(total - chance.choice([0, 0, 1]), 1))
    if constrained:
        _constrain(keys, chance, style)
    return pmopt.read(keys), Oracle(keys, works)


def _constrain(keys, chance, style):
    rows, now, ids = keys["components"], keys["situation"], [row["id"] for row in keys["components"]]

    def sometimes(share):
        return chance.random() < share

    keys["setups"] = {name: _amount(chance, style) for name in "xyz"}
    setup_share = chance.choice([0, 0, 0.4, 0.9])
    for row in rows:
        row |= {
            "pm_hours": chance.randint(0, 30) / 10,
            "pm_duration": chance.randint(0, 4),
            "pm_effect": chance.choice([1, 1, 0.5, 0.9, 0]),
        }
        row |= {"repair_time": chance.randint(1, 5), "location": chance.choice("AAB")}
        row |= {"setup": chance.choice("xyz")} if sometimes(setup_share) else {}
    keys["actions"] = [
        {
            "component": name,
            "action": f"a{number}",
            "cost": _amount(chance, style),
            "hours": chance.randint(0, 30) / 10,
        }
        | {"duration": chance.randint(0, 4), "effect": chance.randint(1, 10) / 10}
        for name in chance.sample(ids, chance.choice([0, 1, 2]))
        for number in range(chance.randint(1, 3))
    ]
    working = [name for name in ids if name not in now["failed"]]
    extras = {
        "out_of_service": (0.3, chance.sample(working, 1)),
        "crew": (0.3, chance.randint(0, 4)),
        "hours": (0.35, chance.randint(0, 80) / 10),
        "window": (0.15, "repair" if now["failed"] and sometimes(0.5) else 3),
        "must": (0.25, chance.sample(working, min(len(working), chance.randint(1, 2)))),
        "skip": (0.15, chance.sample(ids, 1)),
        "nearby": (0.1, True),
        "one_at_a_time": (0.2, True),
        "repair": (0.3, "minimal"),
    }
    now |= {key: value for key, (share, value) in extras.items() if sometimes(share)}


def fixed_plant(structure, probabilities, **keys):
    """Components named by the letters, with these chances of failure."""
    rows = [{"id": name, "probability": q} for name, q in zip("abcdefghijkl", probabilities, strict=False)]
    return pmopt.read(components=rows, structure=structure, **keys)


def knapsack(scores, costs, budget):
    rows = [
        {"id": f"i{n}", "score": score, "pm_cost": cost}
        for n, (score, cost) in enumerate(zip(scores, costs, strict=True))
    ]
    situation = {"stopped": True, "budget": budget, "objective": "given"}
    return pmopt.read(components=rows, cut_sets=[[row["id"]] for row in rows], situation=situation)


def grid_keys(side):
    """A square mesh of links, which does not decompose. From about 7 a side, proving a plan takes minutes."""
    chance = random.Random(side)
    ends = [
        ((x, y), (x + a, y + b))
        for x in range(side)
        for y in range(side)
        for a, b in ((0, 1), (1, 0))
        if max(x + a, y + b) < side
    ]
    links = [
        {"from": str(start), "to": str(end), "component": f"c{n}"} for n, (start, end) in enumerate(ends)
    ]
    rows = [
        {
            "id": link["component"],
            "probability": chance.uniform(0.2, 0.5),
            "pm_cost": chance.randint(50, 99),
            "pm_effect": 0.8,
        }
        for link in links
    ]
    network = {"source": "(0, 0)", "sink": str((side - 1, side - 1)), "links": links}
    return {
        "components": rows,
        "network": network,
        "situation": {"stopped": True, "budget": 25 * len(rows), "objective": "reliability"},
    }
