"""What the fuzzer asks of a plant. Each question raises Wrong unless enumeration agrees with pmopt."""

import math

import pmopt
from tests.fuzz.plants import paying_for
from tests.oracle import decimal, to_the_second


class Wrong(AssertionError):
    pass


def require(condition, fault):
    if not condition:
        raise Wrong(fault)


def best_within(entries, budget):
    limit = decimal(budget)
    return max((entry.merit for entry in entries if entry.spend <= limit), default=None)


def check_plan(plant, plan, budget, oracle=None):
    """Check that the plan is feasible, and that its value and cost are as stated. Return its merit."""
    oracle = oracle or plant.lenient_oracle
    chosen = oracle.plan_for(plan)
    spend, merit = oracle.spend(chosen), plant.merit(oracle, chosen)
    require(oracle.is_feasible(chosen) and spend <= decimal(budget), f"{plan} breaks a rule")
    require(plan.cost == paying_for(spend), f"{plan} costs {spend}")
    require(abs(plant.sign * plan.value - merit) <= plant.tolerance(merit), f"{plan} is worth {merit}")
    if "shutdown" in oracle.now:
        check_timetable(oracle, chosen, plan.timetable)
    return merit


def check_timetable(oracle, chosen, timetable):
    now, slots = oracle.now, {entry.id: entry for entry in timetable}
    require(len(timetable) == len(chosen), f"{timetable} does not hold each job once")
    length = float(to_the_second(now["shutdown"], max))
    for j, action in chosen.items():
        entry, (trade, people, hours) = slots[oracle.ids[j]], oracle.job(j, action)
        is_as_given = (entry.trade, entry.people) == (trade, people) and math.isclose(
            entry.end - entry.start, hours, abs_tol=1e-6
        )
        require(is_as_given and 0 <= entry.start <= entry.end <= length, f"{entry} is wrong")
        running = [other for other in timetable if other.start <= entry.start < other.end]
        is_pool = isinstance(now["people"], int)
        busy = sum(other.people for other in running if is_pool or other.trade == trade)
        require(
            busy <= (now["people"] if is_pool else now["people"].get(trade, math.inf)), f"{running} clash"
        )
        require(len(running) <= 1 or not now.get("one_at_a_time"), f"{running} overlap")


def check_optimum(plant, plan, budget, oracle=None, entries=None):
    entries = plant.entries if entries is None else entries
    best = best_within(entries, budget)
    merit = check_plan(plant, plan, budget, oracle)
    require(best is None or merit >= best - plant.tolerance(best), f"{best} beats {plan}")
    # Reliabilities near 1 differ too little to tell a small risk from a smaller one.
    risk = plant.risk(oracle or plant.oracle, plant.oracle.plan_for(plan))
    least = min((entry.risk for entry in entries if entry.spend <= decimal(budget)), default=risk)
    require(risk <= least * (1 + 1e-9), f"a risk of {least} beats {plan}")
    require(plan.status == "optimal", f"{plan} is best, but was not proven so")


def check_truth(plant, result):
    """An approximate value is near the truth, or else an assumption says that it may not be."""
    if plant.is_approximate and (truth := plant.truth(plant.oracle.plan_for(result.plan))):
        value, allowed = truth
        is_doubted = any("down so often" in each or "may be wrong" in each for each in result.assumptions)
        require(is_doubted or abs(result.plan.value - value) <= allowed, f"{result.plan} is truly {value}")


def unless_infeasible(entries, budget, ask):
    try:
        return ask()
    except pmopt.InfeasibleError as error:
        require(best_within(entries, budget) is None, f"there is a plan, but pmopt says: {error}")
    return None


def solve(plant, solver, chance):
    budget, compare = plant.budget(chance), chance.random() < 0.2
    instance = plant.instance.at(budget=budget)
    if result := unless_infeasible(
        plant.entries, budget, lambda: pmopt.solve(instance, solver=solver, compare=compare)
    ):
        check_optimum(plant, result.plan, budget)
        check_truth(plant, result)
        for plan in result.alternatives:
            check_plan(plant, plan, budget)


def gap(plant, solver, chance):
    budget, share = plant.budget(chance), chance.choice([0.01, 0.2])
    instance = plant.instance.at(budget=budget)
    if result := unless_infeasible(
        plant.entries, budget, lambda: pmopt.solve(instance, solver=solver, gap=share, compare=False)
    ):
        plan, best = result.plan, best_within(plant.entries, budget)
        merit = check_plan(plant, plan, budget)
        best = merit if best is None else best
        require(plan.bound is not None, f"{plan} has no bound")
        require(plant.sign * plan.bound >= best - plant.tolerance(best), f"{best} beats the bound of {plan}")
        require(best - merit <= 1.3 * share * abs(best) + plant.tolerance(best), f"{plan} is far from {best}")
        if plan.status == "optimal":
            check_optimum(plant, plan, budget)


def frontier(plant, solver, chance):
    low, high = sorted((chance.choice([0, plant.budget(chance)]), plant.budget(chance)))
    result = unless_infeasible(
        plant.entries,
        high,
        lambda: pmopt.sweep(plant.instance, budget=(low, high), solver=solver, compare=False),
    )
    if result is None:
        return
    start = max(low, paying_for(min(entry.spend for entry in plant.entries)))
    require(result.points[0].budget == start, f"the frontier starts at {start}, not {result.points[0]}")
    ends = [math.nextafter(point.budget, 0) for point in result.points[1:]] + [high]
    for point, end in zip(result.points, ends, strict=True):
        require(point.budget <= end, f"{point} is out of order")
        require(point.budget == max(start, point.plan.cost), f"{point} could be had for less")
        check_optimum(plant, point.plan, point.budget)
        check_optimum(plant, point.plan, end)


def target(plant, solver, chance):
    """The target is mostly some plan's very value."""
    merit = chance.choice(plant.entries).merit if plant.entries else 0.5
    merit += chance.choice([0, 0, 0, 0.02, -0.02]) * abs(merit)
    slack = 1e-14 * abs(merit) + plant.noise
    surely, perhaps = (
        min((entry.spend for entry in plant.entries if entry.merit >= least), default=None)
        for least in (merit, merit - slack - 2 * plant.tolerance(merit))
    )
    try:
        result = pmopt.sweep(
            plant.instance, target=plant.sign * (merit - slack), solver=solver, compare=False
        )
    except pmopt.InfeasibleError as error:
        require(surely is None, f"{surely} reaches {merit}, but pmopt says: {error}")
        return
    point = result.target
    check_optimum(plant, point.plan, point.budget)
    require(perhaps is not None and point.budget >= paying_for(perhaps), f"{point} misses {merit}")
    require(surely is None or point.budget <= paying_for(surely), f"{surely} reaches {merit}, not {point}")
    require(result.to_dict()["target"]["is_least"], f"{point} is least, but was not proven so")


def why(plant, solver, chance):
    budget, name = plant.budget(chance), chance.choice(plant.ids)
    instance = plant.instance.at(budget=budget)
    result = unless_infeasible(
        plant.entries, budget, lambda: pmopt.solve(instance, solver=solver, why=name, compare=False)
    )
    if result is None:
        return
    check_optimum(plant, result.plan, budget)
    now = plant.oracle.now
    lists = {key: [other for other in now.get(key, ()) if other != name] for key in ("must", "skip")}
    lists["skip" if name in result.plan.actions else "must"].append(name)
    forced = type(plant.oracle)(plant.keys | {"situation": now | lists}, plant.oracle.works)
    entries = plant.entries_of(forced)
    if result.why.plan is None:
        require(best_within(entries, budget) is None, f"{name} can be forced, but: {result.why.clash}")
    else:
        check_optimum(plant, result.why.plan, budget, forced, entries)
        loss = plant.sign * (result.plan.value - result.why.plan.value)
        require(result.why.loss == loss, f"{result.why} loses {loss}")
