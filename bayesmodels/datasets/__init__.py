"""The bundled data sets, with their sources."""

from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

from analytic.data.observations import Observations
from analytic.errors import require_choice
from bayesmodels.tables.options import TableOptions
from bayesmodels.tables.reading import read_observations

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True)
class Example:
    """A bundled data set.

    Attributes
    ----------
    name, description, source : str
        What it is, and where it was published.
    options : dict
        The keywords of `analyze` that go with it.

    Examples
    --------
    >>> import bayesmodels as bm
    >>> bm.example("motorette").options["formula"]
    'arrhenius(temp)'
    """

    name: str
    description: str
    source: str
    options: dict[str, Any]

    @property
    def path(self) -> Path:
        """The CSV file."""
        return Path(__file__).with_name(f"{self.name}.csv")

    def table(self) -> "pd.DataFrame":
        """The data as a data frame.

        Returns
        -------
        DataFrame

        Examples
        --------
        >>> import bayesmodels as bm
        >>> list(bm.example("motorette").table())
        ['temp', 'hours', 'failed']
        """
        import pandas as pd

        return pd.read_csv(self.path)

    def observations(self) -> Observations:
        """The data, ready for any fit or model.

        Returns
        -------
        Observations

        Examples
        --------
        >>> import bayesmodels as bm
        >>> bm.example("generator_fans").observations().describe()
        '12 failures, 58 still running'
        """
        names = self.options.keys() & set(TableOptions.names())
        return read_observations(self.path, **{name: self.options[name] for name in names})


_EXAMPLES = (
    Example(
        "motorette",
        "Life of the insulation of 40 motorettes at four temperatures, after 16 months.",
        "Crawford (1970), as in R's MASS::motors, in the order of Weissfeld and Schneider (1990).",
        {
            "time": "hours",
            "event": "failed",
            "formula": "arrhenius(temp)",
            "family": "lognormal",
            "at": {"temp": 130},
        },
    ),
    Example(
        "stanford_heart",
        "Survival of 184 heart transplant patients, with their ages.",
        "Miller and Halpern (1982), as in R's survival::stanford2.",
        {"time": "days", "event": "died", "formula": "age", "family": "lognormal"},
    ),
    Example(
        "generator_fans",
        "Hours run by 70 generator fans, of which 12 failed.",
        "Meeker and Escobar (1998), as in R's survival::genfan.",
        {"time": "hours", "event": "failed", "family": "weibull"},
    ),
    Example(
        "part_cracks",
        "167 parts, inspected for cracks eight times.",
        "Meeker and Escobar (1998), as in R's survival::cracks.",
        {"lower": "lower", "upper": "upper", "count": "count", "family": "weibull", "unit": "days"},
    ),
    Example(
        "achcar_residuals",
        "17 residuals of a linear regression, one of them far out.",
        "Achcar (1989), Table 1.",
        {"time": "residual", "family": "normal"},
    ),
    Example(
        "achcar_lifetimes",
        "15 lifetimes from a laboratory experiment, in hundreds of hours.",
        "Achcar (1989), Table 4.",
        {"time": "life", "family": "weibull", "unit": "hundred h"},
    ),
    Example(
        "gamma_life_test",
        "24 lifetimes from a reliability test; the unit is not stated.",
        "ReliaSoft's Life Data Analysis Reference, as in Saleh et al. (2025), Table 4, by rows.",
        {"time": "life", "family": "gamma"},
    ),
    Example(
        "circuits",
        "4,156 integrated circuits on test for 1,370 hours; the 28 failures all came early.",
        "Meeker and Escobar (1998), as in the R package SMRD.",
        {"time": "hours", "event": "event", "count": "count"},
    ),
    Example(
        "alloy",
        "Fatigue lives of 72 specimens of the alloy T7987, in thousands of cycles.",
        "Meeker and Escobar (1998), as in the R package SMRD.",
        {"time": "kilocycles", "event": "event", "count": "count", "unit": "kilocycles"},
    ),
    Example(
        "turbine_device",
        "Cycles to failure of 50 turbine devices, seven of them early.",
        "Meeker and Escobar (1998), as in the R package SMRD.",
        {"time": "cycles", "ignore": "mode"},
    ),
    Example(
        "device_g",
        "30 devices in the field, which failed by electrical surge or by wearing out.",
        "Meeker and Escobar (1998), as in the R package SMRD.",
        {"time": "kilocycles", "mode": "mode", "model": "competing", "unit": "kilocycles"},
    ),
    Example(
        "bearing_cage",
        "1,703 bearing cages in service in jet engines, of which 6 have failed.",
        "Meeker and Escobar (1998), as in the R package SMRD.",
        {"time": "hours", "event": "event", "count": "count"},
    ),
    Example(
        "dyestuff",
        "Yields of dyestuff, in grams, from five preparations of each of six batches.",
        "Davies and Goldsmith (1972), as in R's lme4::Dyestuff.",
        {"time": "Yield", "family": "normal", "formula": "(1|Batch)", "unit": "g"},
    ),
    Example(
        "rats",
        "Days to a tumour in 100 litters of three rats, of which one had a drug.",
        "Mantel, Bohidar and Ciminera (1977), as in R's survival::rats.",
        {"time": "time", "event": "status", "formula": "rx + sex + (1|litter)", "unit": "days"},
    ),
    Example(
        "seal_lots",
        "Hours to a leak of 80 seals from ten lots, on test for 1,500 hours.",
        "Simulated: Weibull with shape 4 and sd_lot 0.1, and lot G at 0.45 times the usual life.",
        {"time": "hours", "event": "leaked", "formula": "(1|lot)"},
    ),
    Example(
        "pump_returns",
        "Six monthly shipments of pumps, and how many of each came back in each later month.",
        "Simulated: Weibull with shape 1.5 and a scale of 60 months.",
        {"shipped": "shipped", "quantiles": [0.01, 0.1]},
    ),
)
EXAMPLES = {one.name: one for one in _EXAMPLES}


def example(name: str) -> Example:
    """A bundled data set.

    Parameters
    ----------
    name : str
        "motorette", "stanford_heart", "generator_fans", "bearing_cage", "circuits", "alloy",
        "turbine_device", "device_g", "part_cracks", "achcar_residuals", "achcar_lifetimes",
        "gamma_life_test", "dyestuff", "rats", "seal_lots" or "pump_returns".

    Returns
    -------
    Example

    Examples
    --------
    >>> import bayesmodels as bm
    >>> bm.example("achcar_lifetimes").source
    'Achcar (1989), Table 4.'
    """
    name = name.lower().replace("-", "_")
    require_choice("example", name, EXAMPLES)
    return EXAMPLES[name]
