import json

import joblib
import numpy as np
import pandas as pd
import pytest

import analytic as an
import bayesmodels as bm
from tests.support import MOTORETTE, assert_alike, run_command

OPTIONS = {"time": "hours", "event": "failed", "family": "lognormal"}


def test_each_group_is_analysed_as_on_its_own_and_keeps_its_row_numbers():
    table = MOTORETTE.table()
    fleet = bm.analyze_groups(table, "temp", **OPTIONS)
    alone = bm.analyze(table.query("temp == 190"), **OPTIONS).to_dict()
    group = fleet.groups["190"].to_dict()
    assert_alike((group["fit"], group["posterior"]), (alone["fit"], alone["posterior"]))
    assert group["influence"][0]["row"] == alone["influence"][0]["row"] + 10
    assert "no failures" in fleet.no_estimate["150"]
    assert fleet.rows().read_as.tolist()[29:31] == ["running", "not analysed"]


def test_the_command_reports_a_group_without_an_estimate_and_goes_on(capsys):
    command = ["analyze", "--example", "motorette", "--by", "temp", "--formula", "1"]
    status, out, _ = run_command(capsys, *command, "--report", "r.html", "--rows", "r.csv")
    assert status == 0
    assert "No estimate for temp = 150" in out
    assert len(pd.read_csv("r.csv")) == 40
    groups = json.loads(run_command(capsys, *command, "--json").out)["groups"]
    assert ["error" in group for group in groups] == [False, False, False, True]


@pytest.mark.slow
def test_a_local_dask_cluster_gives_the_serial_results():
    distributed = pytest.importorskip("distributed")
    rng = np.random.default_rng(0)
    table = pd.DataFrame(
        {"lot": np.arange(120) % 4, "load": rng.uniform(1, 2, 120), "hours": rng.weibull(2, 120)}
    )

    def both():
        fleet = bm.analyze_groups(table, "lot", time="hours", formula="log(load)")
        return fleet.to_dict(), an.gamma_study(
            [5], [1], [20], replications=60, methods=["mle", "mrr"]
        )

    local = {
        "host": "127.0.0.1",
        "dashboard_address": None,
        "n_workers": 2,
        "threads_per_worker": 1,
    }
    with distributed.LocalCluster(**local) as cluster, distributed.Client(cluster) as client:
        with joblib.parallel_config(backend="dask", n_jobs=-1):
            spread = both()
        executed = client.run(lambda dask_worker: dask_worker.state.executed_count)
    assert sum(executed.values()) > 0
    # The last digit depends on how many threads BLAS has, which differs in a worker.
    serial = both()
    assert_alike(spread[0], serial[0])
    assert_alike([vars(cell) for cell in spread[1].cells], [vars(cell) for cell in serial[1].cells])


def test_the_findings_and_the_report_begin_with_each_groups_verdict(tmp_path):
    lives = np.random.default_rng(0).weibull(3, 60) * np.repeat([1000, 10], 30)
    table = {"hours": lives, "lot": np.repeat(["a", "b"], 30)}
    fleet = bm.analyze_groups(table, "lot", time="hours", require="B10>100")
    assert fleet.findings[0].endswith("B10>100 is met for lot = a; not met for lot = b.")
    fleet.write_report(tmp_path / "lots.html", title="Two lots")
    assert "<h1>Two lots</h1>" in (tmp_path / "lots.html").read_text(encoding="utf-8")
