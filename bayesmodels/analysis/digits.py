"""Numbers with only the digits that their uncertainty supports."""

import math

from analytic.answers.answer import Spread


def supported(value: float, spread: Spread) -> str:
    """The last digit is worth a fifth to a fiftieth of the interval's shorter side.

    That is coarser than the Monte Carlo error of a few thousand draws.
    """
    if not math.isfinite(value):
        return "never reached" if value > 0 else "unbounded" if value < 0 else "–"
    low, centre, high = spread
    sides = [side for side in (centre - low, high - centre) if 0 < side < math.inf]
    if value == 0 and not sides:
        return "0"
    step = (
        math.floor(math.log10(min(sides) / 5)) if sides else math.floor(math.log10(abs(value))) - 2
    )
    if low > 0 and value > 0:  # a life keeps two digits near 0, and gains none far above
        size = math.floor(math.log10(value))
        most = max(math.floor(math.log10(centre)) - step + 1, 2) if centre < math.inf else 3
        step = size - min(max(size - step + 1, 2), most + (value < 2 * centre)) + 1
    rounded = round(value, -step)
    if rounded and not 1e-4 <= abs(rounded) < 1e9:
        places = max(math.floor(math.log10(abs(rounded))) - step, 0)
        return f"{rounded:.{places}e}".replace("e+", "e").replace("e0", "e").replace("e-0", "e-")
    return f"{rounded + 0.0:,.{max(-step, 0)}f}"


def share(value: float, spread: Spread) -> str:
    """As a percentage, in which the digits are counted from the nearer of 0 and 100."""
    if math.isnan(value):
        return "–"
    nearer = min(value, 1 - value)
    if nearer < 1e-7:
        return "over 99.99999%" if value > 0.5 else "under 0.00001%"
    low, centre, high = spread
    side = min((side for side in (centre - low, high - centre) if side > 0), default=0.01)
    places = max(min(-math.floor(math.log10(20 * side)), 6) if nearer > side / 50 else 0, 0)
    wide = 1 - math.floor(math.log10(100 * nearer))
    return f"{100 * value:.{max(min(places, wide + 1), wide, 0)}f}%"


def probability(value: float) -> str:
    """A posterior probability, of which the draws support two digits."""
    return "over 99%" if value > 0.995 else "under 1%" if value < 0.005 else f"{value:.0%}"


def p_value(value: float) -> str:
    return "p < 0.0001" if value < 1e-4 else f"p = {value:.2g}"


def counted(number: float, noun: str) -> str:
    return f"{number:,.0f} {noun}{'' if number == 1 else 's'}"
