"""The project's files agree with each other."""

import re
import tomllib
from collections import Counter

import yaml
from packaging.requirements import Requirement
from packaging.utils import canonicalize_name
from support import ROOT

import trueprev as tp
from trueprev.textbook import ledger


def text(name):
    return (ROOT / name).read_text(encoding="utf-8")


PROJECT = tomllib.loads(text("pyproject.toml"))["project"]


def test_conda_and_make_install_what_pyproject_declares():
    python, _, packages = yaml.safe_load(text("environment.yml"))["dependencies"]
    everything = f".[{','.join(PROJECT['optional-dependencies'])}]"
    assert python.startswith(f"python{PROJECT['requires-python']}")
    assert packages["pip"] == ["--constraint constraints.txt", f"--editable {everything}"]
    assert f'-c constraints.txt -e "{everything}"' in text("Makefile")


def test_every_requirement_is_pinned_to_a_version_that_it_allows():
    pins = re.findall(r"^([\w.-]+)==(\S+)", text("constraints.txt"), re.MULTILINE)
    extras = [line for lines in PROJECT["optional-dependencies"].values() for line in lines]
    for requirement in map(Requirement, PROJECT["dependencies"] + extras):
        versions = [
            version for name, version in pins if name == canonicalize_name(requirement.name)
        ]
        assert versions and all(version in requirement.specifier for version in versions)


def test_the_reference_lists_every_public_name():
    listed = re.findall(r"auto(?:function|class):: (\w+)", text("book/reference/api.md"))
    assert sorted(listed) == sorted(tp.__all__)


def test_the_calls_for_r_users_run():
    calls = re.findall(r"```python\n(.*?)```", text("book/practice/which-method.md"), re.DOTALL)
    assert len(calls) == 7 and all(eval(call, {"tp": tp}) for call in calls)


def test_the_readme_has_the_ledgers_totals():
    rows = [row for paper in ledger.papers() for row in ledger.read(paper).values()]
    numbers, claims = (
        Counter(row.verdict for row in rows if bool(row.reading) == in_words)
        for in_words in (False, True)
    )
    checks = [numbers[verdict] for verdict in ("reproduced", "close", "discrepancy")]
    failed = claims["discrepancy"]
    totals = [sum(checks), *checks, claims["reproduced"] + failed, failed]
    passage = re.search(r"Of the papers' .*?fail\.", " ".join(text("README.md").split()))[0]
    assert list(map(int, re.findall(r"\d+", passage))) == totals
