"""A quick part of the sweep. `python -m benchmarks.sweep` runs the whole."""

from itertools import combinations, product

import numpy as np
import pytest

import analytic as an
import bayesmodels as bm
from tests.sweep.audit import audit
from tests.sweep.cases import FEATURES, PLAIN, REFUSED, every_pair, name_of, options_of, pairs_in

# Between them they have each value of each feature, but for the costliest family and model.
QUICK = [
    PLAIN | {"covariates": "spread", "counts": True, "age": True, "question": "require"},
    PLAIN | {"model": "modes", "covariates": "number", "age": True, "question": "mean"},
    PLAIN | {"model": "gompertz", "covariates": "group", "seen": "late", "question": "ask"},
    PLAIN | {"family": "lognormal", "lots": True, "covariates": "group", "question": "restricted"},
    PLAIN | {"family": "loglogistic", "model": "limited", "priors": "spread", "seen": "inspected"},
    PLAIN | {"family": "normal", "covariates": "interaction", "earlier": True, "seen": "truncated"},
    PLAIN | {"covariates": "interaction", "counts": True, "age": True, "question": "restricted"},
    PLAIN | {"model": "threshold", "covariates": "group", "priors": "life", "question": "forecast"},
    PLAIN | {"model": "drifting", "covariates": "one stress", "priors": "lives", "seen": "late"},
]


@pytest.mark.parametrize("case", QUICK, ids=name_of)
def test_every_number_is_what_brute_force_gives(case):
    faults, checked = audit(case)
    assert faults == []
    assert checked > 15


def test_the_whole_sweep_brings_every_two_features_together():
    each = [[(name, value) for value in values] for name, values in FEATURES.items()]
    pairs = {pair for two in combinations(each, 2) for pair in product(*two)}
    assert set().union(*map(pairs_in, every_pair())) == pairs - set(REFUSED)


@pytest.mark.parametrize("pair", REFUSED, ids=lambda pair: name_of(PLAIN | dict(pair)))
def test_features_that_do_not_go_together_are_refused_with_the_cause(pair):
    *_, table, options = options_of(PLAIN | dict(pair), np.random.default_rng(0))
    with pytest.raises(an.DataError, match=REFUSED[pair]):
        bm.analyze(table, **options)
