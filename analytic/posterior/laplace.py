"""How far a normal approximation is from the posterior that it stands for."""

import numpy as np
from scipy import special

from analytic.display import number
from analytic.types import Array


def normal_error(log_ratios: Array) -> float:
    """Half the central 90% range of log density ratios, in units that suit a normal spread."""
    low, high = np.quantile(np.nan_to_num(log_ratios, nan=-1e9).clip(-1e9), [0.05, 0.95])
    return float((high - low) / (2 * special.ndtri(0.95)))


def error_note(error: float) -> str:
    return (
        f"Normal error {number(error, 2)}: the spread of the log ratio of the true to the "
        "approximate density. Under 0.1 the approximation is excellent; above 0.5 it is poor."
    )
