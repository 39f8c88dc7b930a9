"""The long run: python -m tests.fuzz COUNT [FIRST]. It ends with status 1 if any case is wrong."""

import sys
import traceback
from collections import Counter

from tests.fuzz.questions import Wrong, case


def main(count, first=0):
    asked, wrong = Counter(), 0
    for done, number in enumerate(range(first, first + count), 1):
        labels, test = case(number)
        asked.update(labels)
        try:
            test()
        except Exception as fault:
            wrong += 1
            told = fault if isinstance(fault, Wrong) else traceback.format_exc()
            print(f"Case {number} ({', '.join(labels)}): {told}", flush=True)
        if not done % 1000:
            print(f"{done:,} cases so far, {wrong:,} wrong", file=sys.stderr, flush=True)
    print(f"{count:,} cases, {wrong:,} wrong: " + ", ".join(f"{n:,} {label}" for label, n in asked.items()))
    return int(wrong > 0)


if __name__ == "__main__":
    sys.exit(main(*map(int, sys.argv[1:] or ["100000"])))
