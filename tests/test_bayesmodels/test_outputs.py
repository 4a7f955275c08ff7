"""Outputs that cannot be written, and readers that go away."""

import errno
import os
import subprocess
import sys
from pathlib import Path

import pytest

import analytic as an
import bayesmodels as bm
from bayesmodels.analysis import whole
from tests.support import run_command

FANS = ["analyze", "--example", "generator_fans"]


def test_files_are_written_though_nobody_reads_the_output():
    reading, writing = os.pipe()
    os.close(reading)
    command = [sys.executable, "-m", "bayesmodels", *FANS, "--json", "--rows", "rows.csv"]
    done = subprocess.run(command, stdout=writing, stderr=writing)
    os.close(writing)
    assert done.returncode == 0
    assert len(Path("rows.csv").read_text("utf-8-sig").splitlines()) == 71


@pytest.mark.skipif(not os.path.exists("/dev/full"), reason="needs a device that is always full")
def test_a_full_standard_output_is_an_error_in_one_line():
    with open("/dev/full", "w") as full:
        command = [sys.executable, "-m", "bayesmodels", *FANS]
        done = subprocess.run(command, stdout=full, stderr=subprocess.PIPE, text=True)
    assert (done.returncode, done.stderr.count("\n")) == (2, 1)
    assert "No space left" in done.stderr


def test_a_full_disk_keeps_the_old_file_and_still_prints_the_results(capsys, monkeypatch):
    def full(_):
        raise OSError(errno.ENOSPC, "No space left on device")

    Path("rows.csv").write_text("old")
    monkeypatch.setattr(os, "fsync", full)
    status, out, err = run_command(capsys, *FANS, "--rows", "rows.csv")
    assert (status, os.listdir(), Path("rows.csv").read_text()) == (2, ["rows.csv"], "old")
    assert "B10 life" in out
    assert "No space left" in err


@pytest.mark.parametrize(
    ("name", "message"),
    [
        ("kept.html", "read-only"),
        ("x" * 300, "too long"),
        ("kept.html/r", "Cannot write"),
        ("a\0b", "Cannot write"),
        (".", "not a regular file"),
    ],
)
def test_an_output_that_cannot_be_written_is_refused_first(name, message, capsys, monkeypatch):
    Path("kept.html").write_text("old")
    Path("kept.html").chmod(0o444)
    monkeypatch.setattr(whole, "analyze", lambda *_, **__: pytest.fail("the analysis ran"))
    status, out, err = run_command(capsys, *FANS, "--report", name)
    assert (status, out) == (2, "")
    assert message in err


@pytest.mark.parametrize("n_jobs", [0, 1.5, "2"])
def test_a_bad_number_of_jobs_is_named(n_jobs):
    with pytest.raises(an.DataError, match="n_jobs"):
        bm.analyze_groups({"t": [1, 2, 3], "g": [1, 1, 1]}, "g", time="t", n_jobs=n_jobs)
