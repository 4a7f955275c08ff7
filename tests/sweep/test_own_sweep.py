"""PyMC models of the user's own in the sweep. `pytest -m slow` runs all the cases.

Each is a bundled model written again as a survival function, with the same names, so that `Audit`
recomputes its numbers by the same brute force.
"""

import warnings
from functools import partial

import numpy as np
import pymc as pm
import pytensor.tensor as pt
import pytest

import analytic as an
import bayesmodels as bm
from bayesmodels.analysis import own
from tests.sweep.audit import Audit
from tests.sweep.cases import FEATURES, PLAIN, Gompertz, name_of, options_of

QUICK = PLAIN | {"model": "gompertz", "covariates": "group", "seen": "late", "counts": True}
# With that one, they have each kind of table, of question and of the location's covariates.
SAMPLED = [
    PLAIN | {"lots": True, "covariates": "group", "question": "restricted", "seen": "truncated"},
    PLAIN | {"lots": True, "seen": "inspected", "counts": True, "age": True, "question": "ask"},
    PLAIN | {"covariates": "interaction", "seen": "inspected", "question": "require"},
    PLAIN | {"model": "limited", "covariates": "number", "question": "forecast"},
    PLAIN | {"model": "gompertz", "seen": "truncated", "age": True, "question": "mean"},
]


def written_again(case, data):
    with pm.Model() as model:
        if case["model"] == "gompertz":
            growth = pm.LogNormal("growth", -6.5, 1)
            rate = pt.exp(bm.linear_predictor(data))
            bm.censored_likelihood(data, log_sf=lambda t: -rate / growth * pt.expm1(growth * t))
            return model
        mu, sigma = bm.linear_predictor(data), pm.HalfNormal("sigma", 1)
        if case["lots"]:
            mu += bm.group_effect(data, "lot", pm.HalfNormal("sd_lot", 0.5))
        share = pm.Beta("share", 2, 2) if case["model"] == "limited" else None

        def log_sf(t):
            own = -pt.exp((pt.log(t) - mu) / sigma)
            return own if share is None else pt.log1p(share * pt.expm1(own))

        bm.censored_likelihood(data, log_sf=log_sf)
    return model


class OwnAudit(Audit):
    def effects(self):
        """A model of one's own has no coefficients to speak of: its contrasts are its effects."""


def audited(case):
    table, _, saved, options = options_of(case, np.random.default_rng([*name_of(case).encode()]))
    with warnings.catch_warnings(action="ignore", category=an.AnalysisWarning):
        result = bm.analyze(saved, **options | {"model": partial(written_again, case)})
        found = result.to_dict()
    with np.errstate(all="ignore"):
        faults, checked = OwnAudit(case, table, None, result, found).run()
    assert faults == []
    assert checked > 10


@pytest.mark.slow
@pytest.mark.parametrize("case", SAMPLED, ids=name_of)
def test_every_number_of_an_own_model_is_what_brute_force_gives(case):
    audited(case)


def draw_exactly(monkeypatch, **twin):
    """From the same model in `analytic`, which needs no compiler."""

    def exact(model, **_):
        draws = an.posterior(own.only_observed(model)[1].data, **twin).draws(3000)
        return {one.name: draws[one.name].reshape(2, -1) for one in model.free_RVs}

    monkeypatch.setattr(own, "sample", exact)
    monkeypatch.setattr(own, "approximations", lambda *_: {})


def test_the_same_on_exact_draws(monkeypatch):
    draw_exactly(monkeypatch, model=Gompertz())
    audited(QUICK)


@pytest.mark.filterwarnings("ignore::analytic.errors.AnalysisWarning")
@pytest.mark.parametrize("seen", FEATURES["seen"])
def test_a_weibull_written_again_has_the_verdict_and_flags_of_the_bundled_one(monkeypatch, seen):
    draw_exactly(monkeypatch)
    case = PLAIN | {"seen": seen, "covariates": "group"}
    *_, table, options = options_of(case, np.random.default_rng(0))
    models = "single", partial(written_again, case)
    bundled, written = (bm.analyze(table, **options | {"model": one}) for one in models)
    assert written.model_check.verdict == bundled.model_check.verdict == "fits"
    assert written.screen.rows == bundled.screen.rows
    table = table.copy()
    table.loc[0, ["lower", "upper"]] = 9000.0
    for one in models:
        assert bm.analyze(table, **options | {"model": one}).screen.rows == (1,)
