"""The package, installed in a new environment, works away from the checkout."""

import shutil
import subprocess
import sys
from pathlib import Path

import pytest
from support import ROOT

UV = shutil.which("uv", path=str(Path(sys.executable).parent))


@pytest.mark.parametrize("route", ["wheel", "git"])
def test_all_four_commands(tmp_path, route):
    def run(*command, status=0):
        result = subprocess.run(
            [str(part) for part in command], cwd=tmp_path, capture_output=True, text=True
        )
        assert result.returncode == status, result.stderr
        return result.stdout + result.stderr

    if route == "wheel":
        run(UV, "build", "--quiet", "--out-dir", tmp_path, ROOT)
        address = next(tmp_path.glob("*.whl")).as_uri()
    else:
        address = f"git+{ROOT.as_uri()}"
    run(UV, "venv", "--python", sys.executable, "new")
    install = [UV, "pip", "install", "--python", "new/bin/python", "-c", ROOT / "constraints.txt"]
    trueprev = tmp_path / "new/bin/trueprev"
    (tmp_path / "survey.csv").write_text("positive,tested\n120,500\n")
    survey = ["survey.csv", "--se", "0.8", "--sp", "0.9"]

    run(*install, f"trueprev @ {address}")
    assert "20.0%" in run(trueprev, "estimate", *survey)
    assert "pip install" in run(trueprev, "report", *survey, "-o", "report.html", status=1)
    run(trueprev, "copy", "mine")
    assert len(list(tmp_path.glob("mine/book/*/*.ipynb"))) == len(list(ROOT.glob("book/*/*.ipynb")))

    run(*install, f"trueprev[report] @ {address}")
    run(trueprev, "report", *survey, "-o", "report.html")
    assert "20.0%" in (tmp_path / "report.html").read_text(encoding="utf-8")
    assert "passed" in run(trueprev, "verify", "campbell2008")
