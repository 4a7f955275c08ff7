"""Programs written against a release, and what they stored, keep working.

A break passes only if the changelog names it: in backticks, in the first cell of a row under the
heading "Removed". A JSON key is named by its path, such as `/fit/aic`.
"""

import json
import re
from pathlib import Path

import numpy as np
import pytest

import analytic as an
import bayesmodels as bm
from tests.released.surface import ROOT, surface

RELEASES = sorted(Path(__file__).parent.glob("*.json"))


def announced_breaks():
    changelog = (ROOT / "CHANGELOG.md").read_text("utf-8")
    tables = "".join(re.findall(r"^### Removed\n(.*?)(?=^#|\Z)", changelog, re.M | re.S))
    return set(re.findall(r"`([^`]+)`", " ".join(re.findall(r"^\|([^|]*)", tables, re.M))))


BREAKS = announced_breaks()


@pytest.fixture(scope="module")
def today():
    return surface()


@pytest.fixture(params=RELEASES, ids=lambda path: path.stem)
def then_and_now(request, today):
    return json.loads(request.param.read_text("utf-8")), today


def test_every_call_still_binds(then_and_now):
    then, now = (one["names"] for one in then_and_now)
    assert len(then) > 100
    assert set(then) - set(now) - BREAKS == set()
    for name, old in then.items():
        if old is not None and name not in BREAKS:
            new = now[name]
            assert new["positional"][: len(old["positional"])] == old["positional"], name
            assert set(old["keyword"]) <= {*new["positional"], *new["keyword"]}, name
            assert set(new["required"]) <= set(old["required"]), name


@pytest.mark.parametrize("part", ["flags", "keys"])
def test_every_flag_and_json_key_is_still_there(then_and_now, part):
    then, now = (one[part] for one in then_and_now)
    assert {name: set(old) - set(now[name]) - BREAKS for name, old in then.items()} == {
        name: set() for name in then
    }


def test_the_row_files_columns_keep_their_places(then_and_now):
    then, now = (one["columns"] for one in then_and_now)
    kept = {name: [one for one in old if one not in BREAKS] for name, old in then.items()}
    assert {name: now[name][: len(old)] for name, old in kept.items()} == kept


def test_draws_without_a_record_are_read_as_the_family_given():
    rng = np.random.default_rng(0)
    draws = {"Intercept": rng.normal(5, 0.1, 4001), "sigma": np.full(4001, 0.5)}
    data, centre = bm.example("generator_fans").observations(), np.median(draws["Intercept"])
    for family, score in (("weibull", np.log(np.log(2))), ("lognormal", 0)):
        found = an.posterior_from_draws(draws, data, family).life_quantile(0.5).median
        assert found == pytest.approx(np.exp(centre + 0.5 * score), rel=1e-3)
