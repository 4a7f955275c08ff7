"""The noncentral t distribution, also where SciPy's `nctdtr` is slow or gives NaN."""

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from analytic.types import Array

_LARGE = 10.0  # beyond this shift, Z + shift has but one sign
_SCORES = np.linspace(-8, 8, 49)
_WEIGHTS = special.softmax(-0.5 * _SCORES**2)


def noncentral_t(df: float, shift: ArrayLike, t: ArrayLike) -> Array:
    """P(Z + shift ≤ t·S), for a standard normal Z and S² = χ²/df.

    It is a mean over whichever of Z and t·S varies less, so that the other makes it smooth.
    """
    shift, t = np.broadcast_arrays(np.asarray(shift, dtype=float), np.asarray(t, dtype=float))
    found, small, wide = np.empty(t.shape), np.abs(shift) <= _LARGE, t * t > 2 * df
    found[small] = special.nctdtr(df, shift[small], t[small])
    if (some := ~small & ~wide).any():
        s = np.sqrt(special.chdtri(df, special.ndtr(_SCORES)) / df)
        found[some] = special.ndtr(t[some, None] * s - shift[some, None]) @ _WEIGHTS
    if (some := ~small & wide).any():
        squares = df * ((_SCORES + shift[some, None]) / t[some, None]).clip(0) ** 2
        above, below = special.chdtrc(df, squares), special.chdtr(df, squares)
        found[some] = np.where(t[some, None] > 0, above, below) @ _WEIGHTS
    return found
