"""The words for a test of a term or of groups."""

from analytic.answers.terms import TermTest
from bayesmodels.analysis import digits

_NOTABLE_CORRECTION = 1.5  # times the plain p-value, beyond which the correction is mentioned
_BEYOND_DOUBT = 0.001


def evidence(test: TermTest, alpha: float) -> str:
    """The p-value that allows for a small sample, as the interval beside it does."""
    plain, corrected = test.p_value, test.corrected_p_value
    if plain is None or corrected is None:
        return "its test could not be computed"
    notable = corrected > max(_NOTABLE_CORRECTION * plain, _BEYOND_DOUBT)
    if notable or plain < alpha <= corrected:
        return f"{digits.p_value(corrected)}, allowing for the small sample"
    return digits.p_value(corrected)


def differ(test: TermTest | None, alpha: float, plural: bool = True) -> str:
    if test is None or test.corrected_p_value is None:
        return "may differ"
    if test.corrected_p_value < alpha:
        return "differ" if plural else "differs"
    return f"{'are' if plural else 'is'} not shown to differ"
