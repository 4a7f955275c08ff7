"""Set-up for the tests and for the docstring examples."""

import os
import sys

import pytest

os.environ["MPLBACKEND"] = "Agg"
# Workers that each start a thread for every core only wait for each other.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")


@pytest.fixture(autouse=True)
def _scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    yield
    if pyplot := sys.modules.get("matplotlib.pyplot"):
        pyplot.close("all")
