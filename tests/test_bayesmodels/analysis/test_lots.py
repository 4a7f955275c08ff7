"""Lots in a formula, from the table to the findings, and against MCMC."""

import json

import numpy as np
import pytest
from pytest import approx
from scipy import stats

import analytic as an
import bayesmodels as bm


def analyzed(name, **options):
    example = bm.example(name)
    return bm.analyze(example.path, **example.options | options)


@pytest.mark.slow
def test_the_bad_lot_is_named_and_the_answer_given_without_it(tmp_path):
    result = analyzed("seal_lots", forecast=300, require="B10>500", full=True)
    lots = json.loads(json.dumps(result.to_dict(), allow_nan=False))["lots"]
    assert [one["level"] for one in lots["levels"] if one["flagged"]] == ["G"]
    assert result.screen.rows == ()
    rest = analyzed("seal_lots", where={"lot": list("ABCDEFHIJ")})
    assert lots["without_flagged"]["median"] == approx(rest.quantiles[0].spread[1], rel=0.01)
    assert lots["levels"][6]["estimate_without"] == approx(rest.quantiles[0].estimate, rel=1e-4)
    assert any(text.startswith("Lot G ") for text in result.findings)
    assert any(text.startswith("Lot G (0.") for text in result.details)
    result.write_report(tmp_path / "out.html")
    assert "Pooling draws each lot" in (tmp_path / "out.html").read_text()


def test_each_answer_says_which_lots_it_is_for():
    result = analyzed("dyestuff", at=[{}, {"batch": "new"}, {"Batch": "E"}], quantiles=0.5)
    assert [one.label for one in result.quantiles] == [
        "median for all future batches",
        "median for a new batch",
        "median for batch E",
    ]
    with pytest.raises(an.DataError, match="Unknown batch 'Z'"):
        analyzed("dyestuff", at={"Batch": "Z"})


def test_two_lots_get_an_answer_that_rests_on_the_prior():
    result = analyzed("seal_lots", where={"lot": ["A", "G"]})
    assert "With 2 lots, the prior on sd_lot decides" in " ".join(result.findings)
    assert "too few lots" in " ".join(result.details)


def test_a_covariate_of_whole_lots_is_tested_with_the_lots_as_the_sample():
    table = bm.example("dyestuff").table().assign(plant=np.repeat([0, 0, 1, 0, 1, 0], 5))
    result = bm.analyze(table, time="Yield", family="normal", formula="plant + (1|Batch)")
    (test,) = result.to_dict()["terms"]
    assert test["corrected_p_value"] > 3 * test["p_value"]


@pytest.mark.parametrize(
    "formula", ["(rx|litter)", "(1|litter) + (1|sex)", "(1|sex/litter)", "rx * (1|litter)"]
)
def test_richer_group_terms_point_to_an_own_model(formula):
    with pytest.raises(an.DataError, match="your own PyMC model"):
        analyzed("rats", formula=formula)


def test_groups_that_are_many_point_to_lots():
    fleet = bm.analyze_groups(bm.example("dyestuff").path, "Batch", time="Yield", family="normal")
    assert any("(1|Batch)" in text for text in fleet.findings)


@pytest.mark.slow
def test_quadrature_agrees_with_mcmc_for_all_lots_a_new_one_and_one_seen():
    at = [{}, {"lot": "new"}, {"lot": "G"}]
    result = analyzed("seal_lots", at=at, quantiles=0.1, mcmc=True, progress=False)
    exact = result.crosschecks[0]
    assert exact.agrees and sum("B10" in row.quantity for row in exact.rows) == 3


@pytest.mark.slow
@pytest.mark.interpreted
def test_a_prior_on_a_life_is_on_that_of_all_lots_together():
    data = bm.example("seal_lots").observations()
    model = bm.censored_regression(data, "weibull", priors={"B10": "between(300, 1500)"})
    names = model.replace_rvs_by_values([model[n] for n in ("B10", "scale", "sigma", "sd_lot")])
    at_start = model.compile_fn(names, inputs=model.value_vars, on_unused_input="ignore")
    life, scale, sigma, sd = (float(one) for one in at_start(model.initial_point()))
    centre = np.log(scale)
    share = stats.norm(centre, sd).expect(
        lambda mu: stats.gumbel_l.cdf(np.log(life), mu, sigma),
        lb=centre - 9 * sd,
        ub=centre + 9 * sd,
    )
    assert share == approx(0.1, rel=1e-4)


def test_laplace_integrates_the_lots_out():
    data = bm.example("dyestuff").observations()
    exact, model = an.posterior(data, "normal")["sd_Batch"], bm.censored_regression(data, "normal")
    assert 0.3 < exact.cdf(bm.laplace(model)["sd_Batch"].median) < 0.7
    assert exact.cdf(bm.laplace(model, "tierney-kadane")["sd_Batch"].median) == approx(
        0.5, abs=0.03
    )
