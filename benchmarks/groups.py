"""How often groups from one Weibull distribution are said to differ, at 5%.

Usage: python -m benchmarks.groups [samples a cell]
"""

import sys
from contextlib import suppress

import numpy as np

import analytic as an
from analytic.answers.groups import compare_groups
from analytic.answers.terms import TermTest
from analytic.fitting.engines import layout_of
from analytic.models.families import FAMILIES
from analytic.models.layout import Layout

# The number of groups, the units in each, and the share censored at the end of the test.
DESIGNS = [(2, 5, 0.0), (2, 20, 0.7), (5, 10, 0.5), (20, 4, 0.0), (20, 10, 0.7), (10, 100, 0.98)]


def tests(groups: int, units: int, censored: float, rng: np.random.Generator) -> list[TermTest]:
    lives = rng.weibull(2, groups * units)
    end = np.sqrt(-np.log(censored)) if censored else np.inf
    hours, failed = np.minimum(lives, end), lives <= end

    def layout(index: np.ndarray) -> Layout:
        return layout_of(
            an.Observations(hours[index], failed[index]), FAMILIES["weibull"], "single"
        )

    members = {str(k): np.arange(k * units, (k + 1) * units) for k in range(groups)}
    fits = {}
    for name, index in members.items():
        with suppress(an.NoEstimateError):
            fits[name] = an.fit(layout(index).data, "weibull")
    return list(compare_groups(layout, members, failed, fits))


def main() -> None:
    samples = int(sys.argv[1]) if len(sys.argv) > 1 else 1000
    print("| groups | units in each | censored | in life | in spread |\n" + "|---" * 5 + "|")
    for groups, units, censored in DESIGNS:
        rng = np.random.default_rng(0)
        found = [test for _ in range(samples) for test in tests(groups, units, censored, rng)]
        cells = []
        for term in ("life", "the rest"):
            p_values = [(one.corrected_p_value, one.p_value) for one in found if one.term == term]
            corrected, plain = (np.array(p_values) < 0.05).mean(axis=0)
            cells.append(f"{corrected:.1%} ({plain:.1%})")
        print(f"| {groups} | {units} | {censored:.0%} | {' | '.join(cells)} |", flush=True)


if __name__ == "__main__":
    main()
