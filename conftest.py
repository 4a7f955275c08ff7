"""Set-up for the tests and for the docstring examples."""

import gc
import os
import sys

import pytest

from tests import compilers

os.environ["MPLBACKEND"] = "Agg"
# Workers that each start a thread for every core only wait for each other.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
# PyTensor makes small objects by the million, and looking for garbage took a tenth of its time.
gc.set_threshold(100_000, 20, 100)


def pytest_configure(config):
    if hasattr(config, "cache") and not hasattr(config, "workerinput"):
        compilers.hurry(config.cache.mkdir("headers"))


@pytest.fixture(autouse=True)
def _backend(request, monkeypatch):
    marked = [mark.name for mark in request.node.iter_markers() if mark.name in compilers.MARKS]
    if not marked:
        yield
        return
    import pytensor

    flags = compilers.MARKS[marked[0]]
    monkeypatch.setenv("PYTENSOR_FLAGS", compilers.environment_with(flags))  # for a notebook
    with pytensor.config.change_flags(**flags):
        yield


@pytest.fixture(autouse=True)
def _scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    yield
    if pyplot := sys.modules.get("matplotlib.pyplot"):
        pyplot.close("all")
