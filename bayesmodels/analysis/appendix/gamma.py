"""The gamma estimators of Saleh and others, for a plain sample under the gamma family."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import analytic as an
from analytic.display import number
from analytic.gamma.estimators import gamma_table
from bayesmodels.analysis.study import Study
from bayesmodels.analysis.topic import Topic
from bayesmodels.report.pieces import Plan, Section

_MOST_FOR_RANK_REGRESSION = 200_000


@dataclass(eq=False)
class GammaEstimators(Topic):
    study: Study
    fits: tuple[an.GammaFit, ...]
    declined: tuple[str, ...] = ()  # nobody asked for these methods, so that is no warning

    @classmethod
    def of(cls, study: Study) -> "GammaEstimators":
        data, fits, declined = study.data, [], []
        if study.layout.family.name != "gamma" or data.names or not study.layout.has_kernel:
            return cls(study, ())
        ranked = ("mrr", "hmrr") if len(data) <= _MOST_FOR_RANK_REGRESSION else ()
        for method in ("mle", *ranked, "robust"):
            try:
                fits.append(an.fit_gamma(data, method))
            except (an.DataError, an.NoEstimateError) as error:
                declined.append(f"No {method.upper()} estimate. {error}")
        return cls(study, tuple(fits), tuple(declined))

    def details(self) -> Iterator[str]:
        if self.fits:
            shapes = ", ".join(f"{one.method.upper()} {number(one.shape, 3)}" for one in self.fits)
            yield f"The shape by each gamma estimator: {shapes}."

    def sections(self) -> Iterator[Section]:
        if self.fits:
            yield Section("Gamma estimators", [gamma_table(list(self.fits)), *self.declined])

    def json(self) -> dict[str, Any]:
        keys = ("method", "shape", "scale", "ks", "ks_p_value")
        return {"gamma": [{key: getattr(fit, key) for key in keys} for fit in self.fits]}

    def pictures(self) -> Iterator[Plan]:
        from bayesmodels.plots.filtering import plot_gamma_fits, plot_hampel

        data, label = self.study.data, self.study.axis_label()
        for filtered in (one.filtered for one in self.fits if one.filtered is not None):
            yield Plan(
                lambda ax, f=filtered: plot_hampel(f, ax, label=label),  # type: ignore[misc]
                "The values in their order, before and after the Hampel filter.",
            )
            yield Plan(
                lambda ax: plot_gamma_fits(data, self.fits, ax, label=label),
                "The fitted gamma distributions against the median ranks of the data.",
            )
