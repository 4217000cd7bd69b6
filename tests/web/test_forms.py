"""The calculator's Python, asked as the page asks it."""

import base64
import io
import json
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest

import trueprev as tp
from trueprev.web import bridge
from trueprev.web.form import FORMS


def ask(form, entries, **question):
    usual = {field.name: [] if field.kind == "columns" else field.example for field in FORMS[form]}
    question |= {"form": form, "entries": usual | entries}
    return json.loads(bridge.answer(json.dumps(question, default=str), lambda text: None))


def evaluated(call):
    setup, _, expression = call.rpartition("\n")
    names = {}
    exec(setup, names)
    return eval(expression, names)


GROUPS = {"study": (120, 500), "reference": (85, 500), "se": 0.8, "sp": 0.9}


@pytest.mark.parametrize(
    ("form", "entries", "wanted"),
    [
        ("one", {}, lambda: tp.prevalence(120, 500, se=0.8, sp=0.9)),
        (
            "one",
            {"positive": "50", "tested": "3330", "se": "103/122", "sp": "399/401"},
            lambda: tp.prevalence(50, 3330, se=tp.Counts(103, 122), sp=tp.Counts(399, 401)),
        ),
        (
            "one",
            {"se": "70%..90%", "level": "90%"},
            lambda: tp.prevalence(120, 500, se=tp.Uniform(0.7, 0.9), sp=0.9, level=0.9),
        ),
        (
            "one",
            {"se": "0,8", "method": "blaker"},
            lambda: tp.prevalence(120, 500, se=0.8, sp=0.9, method="blaker"),
        ),
        ("two", {}, lambda: tp.risk_ratio(**GROUPS)),
        ("two", {"measure": "odds ratio"}, lambda: tp.odds_ratio(**GROUPS)),
        (
            "two",
            {"measure": "risk difference", "reference_sp": "95%"},
            lambda: tp.risk_difference(**GROUPS, reference_sp=0.95),
        ),
    ],
)
def test_an_answer_and_its_call_are_the_librarys(form, entries, wanted):
    answer, wanted = ask(form, entries)["result"], wanted()
    again = evaluated(answer["call"])
    assert (again.estimate, again.low, again.high) == (wanted.estimate, wanted.low, wanted.high)
    assert (answer["basis"], answer["notes"]) == (wanted.basis(), list(wanted.notes))
    assert f"{wanted.level:.0%} {wanted.kind} interval" in answer["sentence"]


def test_the_sentence_of_the_example():
    assert ask("one", {})["result"]["sentence"] == (
        "Of 500 tested, 120 (24.0%) were positive. Allowing for a sensitivity of 80% and a "
        "specificity of 90%, the true prevalence was 20.0% (95% confidence interval 14.7% to "
        "25.6%)."
    )


@pytest.mark.parametrize(
    ("entries", "design"),
    [
        ({}, {}),
        ({"population": "800"}, {"population": 800}),
        ({"cluster_size": "20", "icc": "0.1"}, {"cluster_size": 20, "icc": 0.1}),
    ],
)
def test_the_size_of_a_survey(entries, design):
    answer = ask("size", entries)["result"]
    size = tp.survey_size(0.2, margin=0.05, se=0.8, sp=0.9, **design)
    assert evaluated(answer["call"]) == size and answer["headline"] == f"Test {size:,} subjects"


def test_a_warning_about_a_size_is_a_note_every_time():
    for _ in range(2):
        (note,) = ask("size", {"margin": "50%"})["result"]["notes"]
        assert "too few for the normal approximation" in note


@pytest.mark.parametrize(
    ("form", "entries", "field", "words"),
    [
        ("one", {"positive": ""}, "positive", "“Number positive” must be filled in"),
        ("one", {"positive": "501"}, "positive", "“Number tested”"),
        ("one", {"positive": "1.5"}, "positive", "whole number"),
        ("one", {"tested": "1.200"}, "tested", "whole number"),
        ("one", {"tested": "0", "positive": "0"}, "tested", "“Number tested”"),
        ("one", {"se": "80"}, "se", "“Sensitivity”"),
        ("one", {"sp": "__import__('os')"}, "sp", "“Specificity” must be like"),
        ("one", {"se": "40%", "sp": "50%"}, "se", "“Specificity”"),
        ("one", {"level": "100%"}, "level", "“Level”"),
        ("one", {"method": "eval"}, "method", "“Method”"),
        ("two", {"reference_positive": "900"}, "reference_positive", "in the reference group”"),
        ("two", {"measure": "hazard"}, "measure", "“Measure”"),
        ("size", {"se": "8/10"}, "se", "one number"),
        ("size", {"margin": "0"}, "margin", "“Margin of error”"),
        ("size", {"cluster_size": "20"}, "cluster_size", "“Intraclass correlation”"),
    ],
)
def test_an_error_belongs_to_a_field_and_uses_its_label(form, entries, field, words):
    answer = ask(form, entries)
    assert words in answer["error"] and answer["field"] == field


@pytest.mark.parametrize("form", ["one", "two", "size"])
def test_any_typed_text_gives_an_answer_or_a_message_for_a_field(form):
    rng = np.random.default_rng(0)
    texts = ["", "0", "1", "7", "-1", "0.5", "50%", "1e400", "nan", "3/4", "0/0", "0.6..0.9", "x"]
    names = [field.name for field in FORMS[form] if field.kind == "text"]
    for _ in range(150):
        entries = {str(name): str(rng.choice(texts)) for name in rng.choice(names, 2)}
        answer = ask(form, entries)
        assert "result" in answer or answer["field"] in names, (entries, answer)


def test_typed_counts_need_neither_pandas_nor_matplotlib():
    program = """
import json, sys
from trueprev.web import bridge, form
for name in "one", "two", "size":
    for se in "0.8", "80/100", "0.7..0.9", "wrong":
        entries = {field.name: field.example for field in form.FORMS[name]} | {"se": se}
        bridge.answer(json.dumps({"form": name, "entries": entries}), print)
print(*{"pandas", "matplotlib", "IPython"} & set(sys.modules), end="none")
"""
    assert subprocess.check_output([sys.executable, "-c", program], text=True) == "none"


@pytest.fixture
def survey(write):
    """A simulated survey."""
    rng = np.random.default_rng(1)
    frame = pd.DataFrame(
        {
            "village": rng.integers(30, size=600),
            "sex": rng.choice(["female", "male"], 600),
            "age": rng.integers(1, 80, 600),
            "od": rng.gamma(1.5, 0.6, 600).round(2),
        }
    )
    return write(frame.to_csv(index=False))


TEST = {"se": "90%", "sp": "98%", "result": "od", "cutoff": "1.1"}


def downloaded(path, entries, what):
    answer = ask("file", entries, task="download", what=what, path=path)["result"]
    return pd.read_csv(io.BytesIO(base64.b64decode(answer["base64"])))


@pytest.mark.parametrize("row", [",,-,-", "7,North,41,neg", "7,North,41,+"])
def test_a_look_finds_the_header_with_no_column_named(write, row):
    path = write(f"Serosurvey\nid,district,age,IgG\n{row}\n8,South,33,0.7\n9,South,52,2.5\n")
    found = ask("file", {}, task="look", path=str(path))["result"]
    assert found["table"]["headings"] == ["id", "district", "age", "IgG"]


def test_a_look_gives_the_columns_and_their_values(survey):
    found = ask("file", {}, task="look", path=survey)["result"]
    assert found["table"]["headings"] == ["village", "sex", "age", "od"]
    assert set(found["values"][1]) == {"female", "male"}


@pytest.mark.parametrize(
    ("entries", "options"),
    [
        ({"by": ["sex"], "reference": "male"}, {"by": "sex", "reference": "male"}),
        ({"cluster": "village", "level": "90%"}, {"cluster": "village", "level": 0.9}),
        (
            {"by": ["age"], "banded": "age", "bands": "0,18,65", "where": "sex=male\n\n"},
            {"by": "age", "bands": {"age": [0, 18, 65]}, "where": "sex=male"},
        ),
    ],
)
def test_a_files_table_is_the_librarys(survey, entries, options):
    found = downloaded(survey, TEST | entries, "prevalence.csv")
    wanted = tp.estimate_table(survey, **TEST, **options)
    columns = ["positive", "tested", "estimate", "low", "high"]
    np.testing.assert_allclose(found[columns], wanted[columns].astype(float), rtol=1e-12)


def test_a_files_regression_is_the_librarys(survey):
    entries = TEST | {"covariate": ["sex", "age"], "baselines": "sex=male"}
    found = downloaded(survey, entries, "regression.csv")
    wanted = tp.regression(survey, ["sex", "age"], **TEST, reference="sex=male").table
    pd.testing.assert_frame_equal(found.select_dtypes("float"), wanted.select_dtypes("float"))


@pytest.mark.parametrize(
    ("entries", "field", "words"),
    [
        ({"se": ""}, "se", "“Sensitivity” must be filled in"),
        ({"cutoff": ""}, "cutoff", "“Cut-off”"),
        ({"cutoff": "high"}, "cutoff", "“Cut-off”"),
        ({"by": ["sex"], "reference": "men"}, "reference", "men"),
        ({"banded": "age"}, "bands", "“Edges of the bands” must be filled in"),
        ({"banded": "age", "bands": "9,x", "by": ["age"]}, "bands", "9,x"),
        ({"map": "doubtful"}, "map", "doubtful=omit"),
        ({"covariate": ["sex"], "baselines": "male"}, "baselines", "“Covariates”"),
        ({"covariate": ["sex"], "baselines": "sex=men"}, "baselines", "men"),
    ],
)
def test_an_error_about_a_file_belongs_to_a_field(survey, entries, field, words):
    answer = ask("file", TEST | entries, task="analyse", path=survey)
    assert words in answer["error"] and answer["field"] == field
    assert "--" not in answer["error"]
