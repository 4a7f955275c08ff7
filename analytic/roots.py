"""Roots of many monotone functions at once.

SciPy's `find_root` does the same, but its cost for each step is too high for the thousands of
small calls that a profile likelihood makes.
"""

from collections.abc import Callable
from typing import Any

import numpy as np

from analytic.types import Array

_MOST_STEPS = 100
_TOLERANCE = 1e-14


def root(function: Callable[[Array], Array], low: Any, high: Any) -> Array:
    """Where the function changes sign between two bounds, by Chandrupatla's (1997) method.

    It interpolates where that is safe, and otherwise bisects. Without a change of sign it gives
    the bound at which the function is nearer to zero.
    """
    with np.errstate(all="ignore"):
        a, b, fa, fb = np.broadcast_arrays(low, high, function(low), function(high))
        best = np.where(np.abs(fa) < np.abs(fb), a, b)
        going, step = np.sign(fa) * np.sign(fb) < 0, np.array(0.5)
        for _ in range(_MOST_STEPS):
            if not going.any():
                break
            new = np.where(going, a + step * (b - a), best)
            value = function(new)
            same = np.sign(value) == np.sign(fa)
            c, fc = np.where(same, a, b), np.where(same, fa, fb)
            a, fa, b, fb = new, value, np.where(same, b, a), np.where(same, fb, fa)
            best = np.where(going, np.where(np.abs(fa) < np.abs(fb), a, b), best)
            least = _TOLERANCE * np.maximum(np.abs(best), 1e-2 * np.abs(high - low).clip(max=1))
            least = least / np.abs(b - a)
            going = going & (least < 0.5) & (np.abs(fa) > _TOLERANCE)
            place, rise = (a - b) / (c - b), (fa - fb) / (fc - fb)
            curved = fa / (fb - fa) * fc / (fb - fc)
            curved = curved + (c - a) / (b - a) * fa / (fc - fa) * fb / (fc - fb)
            smooth = (rise**2 < place) & ((1 - rise) ** 2 < 1 - place)
            step = np.clip(np.where(smooth, curved, 0.5), least, 1 - least)
    return best
