"""The words for lives, and those for measurements with limits of detection."""

from typing import NamedTuple


class Words(NamedTuple):
    exact: str
    one_exact: str
    right: str
    left: str
    interval: str
    unit: str  # what one counts
    value: str
    share: str  # the distribution function
    sides: dict[str, str]  # of an outlier


OF_LIVES = Words(
    exact="failures",
    one_exact="failure",
    right="still running",
    left="left-censored",
    interval="failed within an interval",
    unit="unit",
    value="time",
    share="share failed",
    sides={"early": "early", "late": "late"},
)
OF_VALUES = Words(
    exact="measured values",
    one_exact="measured value",
    right="above a limit",
    left="below a limit",
    interval="between two limits",
    unit="sample",
    value="value",
    share="share below",
    sides={"early": "low", "late": "high"},
)


def ordinal(number: float) -> str:
    """'1st', '10th', '97.5th'."""
    text = f"{number:.6g}"
    regular = "." in text or text[-2:-1] == "1"
    return text + ("th" if regular else {"1": "st", "2": "nd", "3": "rd"}.get(text[-1], "th"))
