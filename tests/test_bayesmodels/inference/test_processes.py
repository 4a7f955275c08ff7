"""A process that is not forked runs the user's script again, so none is started unasked."""

import multiprocessing
import platform

import pymc as pm
import pytest

import bayesmodels as bm

pytestmark = pytest.mark.interpreted


class Reached(Exception):
    """The call of `pm.sample`, with its keywords."""


def cores_given_to_pymc(monkeypatch, system, methods, chosen=None, **options):
    def record(*_, **keywords):
        raise Reached(keywords)

    monkeypatch.setattr(pm, "sample", record)
    monkeypatch.setattr(platform, "system", lambda: system)
    monkeypatch.setattr(multiprocessing, "get_all_start_methods", lambda: methods)
    monkeypatch.setattr(multiprocessing, "get_start_method", lambda allow_none=False: chosen)
    with pm.Model(), pytest.raises(Reached) as caught:
        pm.Poisson("count", 3)
        bm.sample(**options)
    return caught.value.args[0]["cores"]


@pytest.mark.parametrize(
    ("system", "methods", "chosen"),
    [
        ("Windows", ["spawn"], None),
        ("Darwin", ["spawn", "fork", "forkserver"], None),
        ("Darwin", ["spawn", "fork", "forkserver"], "fork"),  # which PyMC overrules there
        ("Linux", ["forkserver", "fork", "spawn"], None),  # since Python 3.14
        ("Linux", ["fork", "spawn", "forkserver"], "spawn"),
    ],
)
def test_chains_share_one_process_where_others_would_be_spawned(
    monkeypatch, system, methods, chosen
):
    assert cores_given_to_pymc(monkeypatch, system, methods, chosen) == 1


def test_processes_are_left_to_pymc_where_they_are_forked_or_asked_for(monkeypatch):
    assert cores_given_to_pymc(monkeypatch, "Linux", ["fork", "spawn"]) is None
    assert cores_given_to_pymc(monkeypatch, "Windows", ["spawn"], cores=3) == 3
    assert cores_given_to_pymc(monkeypatch, "Windows", ["spawn"], mp_ctx="spawn") is None
