"""How often a true model, beside unused columns of noise, gets a misfit or has a column named.

Usage: python -m benchmarks.left_out [samples a scheme]
"""

import sys
import warnings

import numpy as np

import analytic as an
import bayesmodels as bm
from benchmarks.error_rates import SCHEMES, random_design

FAR_BELOW = -1000  # as the entry of a normal value that is not truncated


def alarms(scheme: str, seed: list[int]) -> tuple[bool, bool, bool] | None:
    """A misfit, a column in the JSON, and one that matters; None if the design has no answer."""
    rng = np.random.default_rng(seed)
    try:
        data, family = random_design(scheme, rng)
        each = np.repeat(np.arange(len(data)), data.count.astype(int))  # a unit has its own noise
        table = {}
        for role in ("lower", "upper", "entry", "right_truncation"):
            values = getattr(data, role)[each]
            if role in ("lower", "upper") or np.isfinite(values).any():
                none = (FAR_BELOW if family == "normal" else 0) if role == "entry" else np.nan
                table[role] = np.where(np.isfinite(values), values, none)
        roles = {role: role for role in table}
        table |= {f"x{j}": data.X[each, j] for j in range(len(data.names))}
        table["humidity"] = rng.normal(50, 10, len(each))
        table["bench"] = rng.choice(["left", "centre", "far", "near"], len(each))
        table["shift"] = rng.integers(1, 4, len(each))
        formula = " + ".join(f"x{j}" for j in range(len(data.names))) or None
        result = bm.analyze(table, family=family, formula=formula, progress=False, **roles)
    except (an.DataError, an.NoEstimateError):
        return None
    misfit = result.model_check is not None and result.model_check.verdict == "misfit"
    named = [one for one in result.challenges if one.kind == "column" and one.p_value is not None]
    return misfit, bool(named), any(one.matters for one in named)


def main() -> None:
    warnings.simplefilter("ignore", an.AnalysisWarning)
    samples, every = int(sys.argv[1]) if len(sys.argv) > 1 else 200, []
    print("| scheme | samples | misfit | a column in the JSON | one that matters |")
    for number, scheme in enumerate([*SCHEMES, "all"]):
        found = every
        if scheme in SCHEMES:
            found = list(filter(None, (alarms(scheme, [28, number, k]) for k in range(samples))))
            every += found
        rates = " | ".join(f"{one:.1%}" for one in np.mean(found, axis=0))
        print(f"| {scheme} | {len(found)} | {rates} |", flush=True)


if __name__ == "__main__":
    main()
