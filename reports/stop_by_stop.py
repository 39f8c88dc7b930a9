"""What deciding stop by stop loses against one joint schedule."""

import statistics

import pmopt
from reports.markdown import table

STOP_COSTS = (0, 8000, 16_000)
STOP_COUNTS = (4, 8)
HORIZON, YEARLY_BUDGET = 4, 60_000
BASELINES = ("none", "greedy-index", "own-interval", "stop-by-stop")


def _losses(stops: int, stop_cost: int) -> dict[str, float]:
    result = pmopt.schedule(
        pmopt.read("waterworks").at(budget=YEARLY_BUDGET * HORIZON / stops, downtime_cost="5000/h"),
        stops=[HORIZON * stop / stops for stop in range(stops)],
        horizon=HORIZON,
        stop_cost=stop_cost,
        gap=0,
    )
    return {plan.solver: plan.value / result.plan.value - 1 for plan in result.alternatives}


def section() -> list[str]:
    losses = {(stops, cost): _losses(stops, cost) for stops in STOP_COUNTS for cost in STOP_COSTS}
    own = {setting: each["stop-by-stop"] for setting, each in losses.items()}
    rare, frequent = (statistics.mean(own[stops, cost] for cost in STOP_COSTS) for stops in STOP_COUNTS)
    beaten = sum(each["own-interval"] < each["stop-by-stop"] for each in losses.values())
    return [
        "## Planning stop by stop",
        f"Deciding one stop at a time loses from {min(own.values()):.0%} to {max(own.values()):.0%} "
        "of the total cost, although each stop's "
        f"plan is proven best for its own period. The mean is {rare:.0%} with yearly stops and "
        f"{frequent:.0%} with half-yearly ones. A plan for one period counts only the failures that it "
        "prevents in that period, so the shorter the period, the less work seems to pay. "
        f"Keeping each part to its own interval does better in {beaten} of these {len(losses)} settings.",
        f"The plant is the bundled waterworks over {HORIZON} years, with {YEARLY_BUDGET:,} a year and "
        "downtime at 5,000 an hour. Each loss is against the proven best [schedule](../docs/schedules.md).",
        table(
            ["Stops", "Cost of a stop", *(f"`{name}`" for name in BASELINES)],
            (
                [stops, f"{cost:,}", *(f"{each[name]:.1%}" for name in BASELINES)]
                for (stops, cost), each in losses.items()
            ),
        ),
    ]
