"""What the screen costs on many small samples, and on one large one."""

import analytic as an
from benchmarks.designs import false_alarm_rate, fleet, plant
from benchmarks.timing import best_of


def large(family: str) -> None:
    data = an.Observations(**plant(fleet(family, 100_000), 1000))
    fit, screen = best_of(lambda: an.fit(data, family), 5), best_of(lambda: an.screen(data, family))
    flagged = an.screen(data, family).flagged
    print(
        f"{family}, 100,000 rows: {screen:.2f} s, {screen / fit:.1f} times the fit; "
        f"{flagged[:1000].sum()} of 1,000 found, and {flagged[1000:].sum()} others"
    )


def main() -> None:
    seconds = best_of(lambda: false_alarm_rate("weibull", 30, "complete", 2000), 1)
    print(f"2,000 Weibull samples of 30: {seconds:.0f} s")
    large("lognormal")
    large("weibull")


if __name__ == "__main__":
    main()
