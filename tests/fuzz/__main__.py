"""The long run, on every core: python -m tests.fuzz COUNT [FIRST]. Its status is 1 if any case is wrong."""

import sys
from collections import Counter
from concurrent.futures import ProcessPoolExecutor

from tests.fuzz.cases import CASES_PER_PLANT, run_case
from tests.fuzz.searches import SEARCHES


def main(count, first=0):
    numbers, families, searches, wrong = range(first, first + count), Counter(), Counter(), 0
    with ProcessPoolExecutor() as pool:
        for number, outcome in enumerate(pool.map(run_case, numbers, chunksize=CASES_PER_PLANT), first):
            families[outcome.family] += 1
            searches.update(outcome.searches)
            if outcome.fault:
                wrong += 1
                print(f"Case {number} ({outcome.family}, {outcome.label}): {outcome.fault}", flush=True)
            if not families.total() % 1000:
                print(f"{families.total():,} cases so far, {wrong:,} wrong", file=sys.stderr, flush=True)
    print(f"{count:,} cases, {wrong:,} wrong: " + ", ".join(f"{n:,} {name}" for name, n in families.items()))
    for name in SEARCHES:
        print(f"{searches[name]:>8,} went through {name}")
    return int(wrong > 0)


if __name__ == "__main__":
    sys.exit(main(*map(int, sys.argv[1:] or ["20000"])))
