"""Analyses in which every two features meet, recomputed by brute force; and how long each takes.

Usage: python -m benchmarks.sweep [seed] [first case] [last case]
"""

import sys
import time

import analytic as an
from tests.sweep.audit import audit
from tests.sweep.cases import every_pair, name_of


def main() -> None:
    seed, first, last = [*map(int, sys.argv[1:]), *(0, 0, 1000)[len(sys.argv) - 1 :]]
    cases, wrong, checked, refused = every_pair(seed)[first : last + 1], 0, 0, 0
    for number, case in enumerate(cases, first):
        start = time.process_time()
        try:
            faults, count = audit(case, seed)
        except (an.DataError, an.NoEstimateError) as error:
            print(f"{number} {name_of(case)}: refused: {error}", flush=True)
            refused += 1
            continue
        except Exception as error:
            faults, count = [f"crash: {error!r}"], 0
        wrong, checked = wrong + bool(faults), checked + count
        seconds = time.process_time() - start
        print(
            f"{number} {name_of(case)}: {count} numbers, {seconds:.0f} s",
            *faults,
            sep="\n    ",
            flush=True,
        )
    print(f"{len(cases)} cases, {checked:,} numbers: {wrong} wrong, {refused} refused")
    sys.exit(bool(wrong))


if __name__ == "__main__":
    main()
