"""The tuned policy beside the published ones."""

from collections.abc import Iterator

import pmopt
from benchmarks.common import Row

RUNS = 20_000
CASES = {
    "compressors": ({"crew": 3}, 257_500),
    "reactor": ({"crew": 1, "horizon": 1000, "crew_cost": 5000, "instant_repair": True}, 1_142_000),
}


def tuned() -> Iterator[Row]:
    for name, (settings, target) in CASES.items():
        *others, own = pmopt.simulate(name, policy="cmp,cicmi,birnbaum,cei,tuned", runs=RUNS, **settings).rows
        rival = min(others, key=lambda row: row.cost.mean)
        yield Row(
            f"Cost of `tuned` on `{name}` with a crew of {own.crew}, over {RUNS:,} fresh runs",
            f"{own.cost.mean:,.0f} ± {own.cost.se:,.0f}; `{rival.policy}` {rival.cost.mean:,.0f}",
            f"Under {target:,}",
            own.cost.mean < target,
        )
