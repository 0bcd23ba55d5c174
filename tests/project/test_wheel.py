"""The built package, in a new environment outside the checkout."""

import json
import subprocess
import sys

import pytest

from oracles import ROOT

pytestmark = pytest.mark.wheel


def test_the_wheel_solves_and_regenerates_figures(tmp_path, monkeypatch):
    monkeypatch.delenv("PYTHONPATH", raising=False)  # make sets it in an active environment.

    def run(*command):
        done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
        assert done.returncode == 0, done.stderr
        return done.stdout

    run(sys.executable, "-m", "build", "--no-isolation", "--outdir", "dist", ROOT)
    run(sys.executable, "-m", "venv", "--without-pip", "env")
    (wheel,) = tmp_path.glob("dist/*.whl")
    pip = sys.executable, "-m", "pip", "--python", "env"
    run(*pip, "install", "--no-compile", "--constraint", ROOT / "requirements.txt", wheel)

    assert json.loads(run("env/bin/mmassoc", "solve", "--json"))["status"] == "optimal"
    run("env/bin/mmassoc", "figures", "fig3", "munich", "--out", "made")
    for name in "fig3_comparison.csv", "munich.csv":
        assert (tmp_path / "made" / name).read_text() == (ROOT / "figures" / name).read_text()

    run("env/bin/mmassoc", "examples")
    walk = "--tracks", "walk/tracks.csv", "--stations", "walk/stations.csv", "--scheme", "greedy"
    assert json.loads(run("env/bin/mmassoc", "solve", *walk, "--json"))["steps"] == 31

    sites = ROOT / "tests/cases/inputs/gis.geojson"
    refused = subprocess.run(
        [tmp_path / "env/bin/mmassoc", "solve", "--stations", sites], capture_output=True, text=True
    )
    assert "needs the extra geo" in refused.stderr

    if (ROOT / ".git").exists():
        run(*pip, "install", "--force-reinstall", "--no-deps", f"git+{ROOT.as_uri()}")
        assert json.loads(run("env/bin/mmassoc", "solve", "--json"))["status"] == "optimal"
