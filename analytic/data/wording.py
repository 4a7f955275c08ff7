"""The words for lives, patients, other times and measured values. All sentences take these."""

from typing import NamedTuple


class Words(NamedTuple):
    exact: str
    one_exact: str
    right: str
    left: str
    interval: str
    unit: str  # what one counts
    value: str  # what is recorded
    life: str  # what a covariate lengthens or raises
    share: str  # the distribution function
    sides: dict[str, str]  # of an outlier
    tails: dict[str, str]  # what lies far out on each side
    read_as: tuple[str, str, str, str]  # a row that is exact, or right-, left- or interval-censored
    survivors: str
    fail: str  # after "will" or "can"
    failing: str  # after "a limited share"
    oldest: str
    reliability: str  # before a time
    hazard: str | None  # what its picture shows; None where there is no such thing

    @property
    def units(self) -> str:
        return self.unit + "s"

    def filled(self, template: str, **more: object) -> str:
        return template.format(**{**self._asdict(), "units": self.units, **more})


OF_LIVES = Words(
    exact="failures",
    one_exact="failure",
    right="still running",
    left="left-censored",
    interval="failed within an interval",
    unit="unit",
    value="time",
    life="life",
    share="share failed",
    sides={"early": "early", "late": "late"},
    tails={"early": "early failures", "late": "long lives"},
    read_as=("failed", "still running", "left-censored", "failed within an interval"),
    survivors="still running",
    fail="fail",
    failing="failing",
    oldest="the oldest unit",
    reliability="reliability at",
    hazard="The model's hazard: where it rises the units wear out, and where it falls they settle.",
)
OF_PATIENTS = Words(
    exact="events",
    one_exact="event",
    right="censored",
    left="with an event before a known time",
    interval="with an event between two visits",
    unit="subject",
    value="time",
    life="survival time",
    share="share with an event",
    sides={"early": "early", "late": "late"},
    tails={"early": "early events", "late": "long survival times"},
    read_as=("an event", "censored", "an event by then", "an event between two visits"),
    survivors="still at risk",
    fail="have the event",
    failing="susceptible",
    oldest="the longest follow-up",
    reliability="survival at",
    hazard="The model's hazard: the rate of events among the subjects still at risk.",
)
# Where nothing shows whose table it is: true of machines and of people.
OF_TIMES = OF_PATIENTS._replace(
    interval="with an event within an interval",
    unit="case",
    life="time",
    tails={"early": "early events", "late": "long times"},
    read_as=("an event", "censored", "an event by then", "an event within an interval"),
    oldest="the longest time seen",
    hazard="The model's hazard: the rate of events among the cases still at risk.",
)
OF_VALUES = Words(
    exact="measured values",
    one_exact="measured value",
    right="above a limit",
    left="below a limit",
    interval="between two limits",
    unit="sample",
    value="value",
    life="value",
    share="share below",
    sides={"early": "low", "late": "high"},
    tails={"early": "small values", "late": "large values"},
    read_as=("measured", "above the limit", "below the limit", "between two limits"),
    survivors="above a limit",
    fail="be measured",
    failing="within range",
    oldest="the highest value",
    reliability="share above",
    hazard=None,
)
WORDINGS = {"lives": OF_LIVES, "patients": OF_PATIENTS, "times": OF_TIMES, "values": OF_VALUES}
OF_EVENTS = (OF_PATIENTS, OF_TIMES)  # whose readers ask for medians and hazard ratios


def ordinal(number: float) -> str:
    """'1st', '10th', '97.5th'."""
    text = f"{number:.6g}"
    regular = "." in text or text[-2:-1] == "1"
    return text + ("th" if regular else {"1": "st", "2": "nd", "3": "rd"}.get(text[-1], "th"))
