"""Numbers with only the digits that their uncertainty supports."""

import math

from analytic.answers.answer import Spread
from analytic.display import percent, places_to_tell, rounded


def supported(value: float, spread: Spread, side: int = 0, gap: float = math.inf) -> str:
    """The last digit is worth a fifth to a fiftieth of the interval's shorter side.

    That is coarser than the Monte Carlo error of a few thousand draws. A one-sided bound has a
    `side`, towards which it is rounded, and gains digits if a limit lies within a `gap` of it.
    """
    if not math.isfinite(value):
        return "never reached" if value > 0 else "unbounded" if value < 0 else "–"
    low, centre, high = spread
    sides = [width for width in (centre - low, high - centre) if 0 < width < math.inf]
    if value == 0 and not sides:
        return "0"
    step = (
        math.floor(math.log10(min(sides) / 5)) if sides else math.floor(math.log10(abs(value))) - 2
    )
    if low > 0 and value > 0:  # a life keeps two digits near 0, and gains none far above
        size = math.floor(math.log10(value))
        most = max(math.floor(math.log10(centre)) - step + 1, 2) if centre < math.inf else 3
        step = size - min(max(size - step + 1, 2), most + (value < 2 * centre)) + 1
    step = int(min(step, -places_to_tell(gap)))
    shown = rounded(value, -step, side)
    if shown and not 1e-4 <= abs(shown) < 1e9:
        places = max(math.floor(math.log10(abs(shown))) - step, 0)
        return f"{shown:.{places}e}".replace("e+", "e").replace("e0", "e").replace("e-0", "e-")
    return f"{shown + 0.0:,.{max(-step, 0)}f}"


def share(value: float, spread: Spread, side: int = 0, gap: float = math.inf) -> str:
    """As a percentage, in which the digits are counted from the nearer of 0 and 100."""
    if math.isnan(value):
        return "–"
    nearer = min(value, 1 - value)
    if nearer < 1e-7 and not side:
        return "over 99.99999%" if value > 0.5 else "under 0.00001%"
    places = 5
    if nearer >= 1e-7:
        low, centre, high = spread
        width = min((one for one in (centre - low, high - centre) if one > 0), default=0.01)
        places = max(min(-math.floor(math.log10(20 * width)), 6) if nearer > width / 50 else 0, 0)
        wide = 1 - math.floor(math.log10(100 * nearer))
        places = max(min(places, wide + 1), wide, 0)
    places = int(max(places, places_to_tell(100 * gap)))
    # No bound promises all or none, though rounding error may have carried it there.
    value = min(value, 1 - 1e-14) if side < 0 else max(value, 1e-14) if side > 0 else value
    shown = rounded(100 * value, places, side)
    return f"{shown:.{0 if shown in (0, 100) else places}f}%"


def probability(value: float, level: float = 0.0) -> str:
    """A posterior probability, of which the draws support two digits. One that falls short of the
    `level` is not rounded up to it.
    """
    if value < level <= round(value, 2):
        return f"just under {percent(level)}"
    return "over 99%" if value > 0.995 else "under 1%" if value < 0.005 else f"{value:.0%}"


def p_value(value: float) -> str:
    return "p < 0.0001" if value < 1e-4 else f"p = {value:.2g}"


def counted(number: float, noun: str) -> str:
    return f"{number:,.0f} {noun}{'' if number == 1 else 's'}"
