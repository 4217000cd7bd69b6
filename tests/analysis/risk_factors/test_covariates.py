"""Covariates as they are really typed, formulas, and refusals. All data are simulated."""

import io
import json

import numpy as np
import openpyxl
import pandas as pd
import pytest
from pytest import approx
from support import noted

import trueprev as tp
from trueprev.reading import carried
from trueprev.report import Report

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
TEST = {"se": 0.9, "sp": 0.98}
FLAGS = ["--se", "0.9", "--sp", "0.98", "--covariate", "age", "--covariate", "sex"]


def people(size=400):
    rng = np.random.default_rng(0)
    age = rng.uniform(1, 80, size).round(1)
    result = np.where(rng.random(size) < 0.15 + age / 200, "pos", "neg")
    sex, year = rng.choice(["male", "female"], size), rng.choice([2012, 2013, 2014], size)
    return pd.DataFrame({"age": age, "sex": sex, "year": year, "result": result})


def table(data, covariates=("age", "sex"), **more):
    covariates = covariates if isinstance(covariates, str) else list(covariates)
    return tp.regression(data, covariates, **TEST | more).table


def same(first, second):
    pd.testing.assert_frame_equal(first, second, rtol=1e-7)


@pytest.mark.parametrize("size", [400, 60_000])
def test_every_way_to_store_the_data_gives_one_fit(write, size):
    data = people(size)
    data.loc[[5, size - 9], "age"] = np.nan
    wanted = table(data.dropna())
    same(table(data), wanted)
    same(table(write(data.to_csv(index=False, na_rep="NA"))), wanted)
    same(table(write("A title\n\n" + data.to_csv(index=False, sep=";", decimal=","))), wanted)
    messy = data.assign(sex=data.sex.mask(data.index % 7 == 0, " " + data.sex.str.upper()))
    same(table(write(messy.to_csv(index=False, na_rep="."), encoding="utf-16")), wanted)


def test_cutoffs_bands_and_what_was_left_out():
    data = people().assign(reading=lambda d: np.where(d.result == "pos", "2.5", "<0.15"))
    data.loc[:2, "reading"], data.loc[3:6, "sex"] = "1.0", "NA"
    with pytest.warns(UserWarning, match="Left out"):
        fit = tp.regression(
            data, ["age", "sex"], result="reading", cutoff="0.8..1.1", bands="age=0,9,65", **TEST
        )
    assert noted(fit, "3 subjects with no clear result") and fit.tested == 393
    assert noted(fit, "4 subjects with a result but no value in column 'sex', first in row 3")
    by_hand = data[7:].assign(age=pd.cut(data.age, [0, 9, 65, 99], right=False))
    assert list(fit.table.coefficient) == approx(list(table(by_hand, result="result").coefficient))


def test_the_reference_is_stated_and_can_be_chosen():
    data = people()
    fit = tp.regression(data, ["sex", "year"], reference={"sex": "MALE", "year": 2013}, **TEST)
    assert list(fit.table.term) == ["Intercept", "sex[female]", "year[2012]", "year[2014]"]
    assert "sex[male]" in repr(fit) and "the reference is 'male'" in " ".join(fit.read)
    usual = table(data, ["sex", "year"], reference="year=2013")
    assert usual.coefficient[1] == approx(-fit.table.coefficient[1])
    doses = data.assign(dose=np.resize(["10-20", "5-9", ">20", "<5"], len(data)))
    assert list(table(doses, ["dose"]).term[1:]) == ["dose[5-9]", "dose[10-20]", "dose[>20]"]


def test_totals_in_a_table_of_counts_are_not_counted_twice():
    counts = pd.DataFrame(
        {"sex": ["f", "m", "Total"], "positive": [30, 50, 80], "tested": [200, 210, 410]}
    )
    same(table(counts, ["sex"]), table(counts[:2], ["sex"]))


def test_a_category_with_no_rows_left_is_named():
    data = people()
    data.loc[:3, ["sex", "result"]] = "other", ""
    fit = tp.regression(data, ["sex"], **TEST)
    assert len(fit.table) == 2 and noted(fit, "In column 'sex', no subject with a result")
    with pytest.raises(ValueError, match=r"column 'sex' has .* got 'other'"):
        table(data, reference="sex=other")


def test_a_misspelt_label_is_pointed_out():
    data = people()
    data.loc[0, "sex"] = "male."
    assert noted(tp.regression(data, ["sex"], **TEST), "only one or two subjects have 'male.'")


def test_too_few_positives_are_named():
    data = people()
    data.loc[:9, "sex"], data.loc[:9, "result"] = "other", ["pos", "neg"] + ["neg"] * 8
    assert noted(
        tp.regression(data, ["sex"], **TEST), "In column 'sex', there are too few positives"
    )
    assert noted(
        tp.regression(data[:40], ["age", "sex"], **TEST), "few positives in column 'result'"
    )


@pytest.mark.parametrize(
    ("column", "words"),
    [
        (lambda d: 3.0, "'extra' is 3 for every subject"),
        (lambda d: "x", "'extra' is 'x' for every subject"),
        (lambda d: 2020 - d.age, "'extra' is fully determined by 'age'"),
        (lambda d: d.sex.str[0], r"extra\[m\], from column 'extra', is fully determined by 'sex'"),
        (lambda d: "P" + d.index.astype(str), "'extra' has 400 different labels"),
        (lambda d: d.year.astype(object).mask(d.index == 7, "old"), "row 7, column 'extra': 'old'"),
        (lambda d: np.nan, "no subject with a result is left.*'extra'"),
    ],
)
def test_a_column_that_cannot_be_fitted_is_named(column, words):
    with pytest.raises(ValueError, match=words):
        table(people().assign(extra=column), ["age", "sex", "extra"])


@pytest.mark.parametrize(
    ("change", "more", "words"),
    [
        ({"Animal ID": range(400)}, {"covariates": ["animal id"]}, "'Animal ID' .* identifier"),
        ({"result": "neg"}, {}, "'result' has no positives"),
        ({}, {"covariates": ["result"], "result": "result"}, "'result' holds the results"),
        ({}, {"covariates": []}, "at least one column"),
        ({}, {"covariates": ["age", "AGE"]}, "must not repeat"),
        ({}, {"covariates": "~ agee"}, "must name a column, got 'agee'"),
        ({}, {"covariates": "result ~ age"}, "must start with '~'"),
        ({}, {"covariates": "~ age +* ("}, "the formula .* failed"),
        ({}, {"covariates": "~ np.log(year - 2012)"}, "infinite or undefined"),
        ({}, {"reference": "male"}, "must be a covariate and one of its values"),
        ({}, {"se": "0.8..0.95"}, "at 0.8 and at 0.95.*se='49/55'"),
        ({}, {"sp": tp.Beta(91, 11)}, "sp='90/100'"),
        ({"kit": 0.01}, {"se": "kit"}, "must exceed 1"),
        ({}, {"se": 0.3, "sp": 0.7}, "must exceed 1"),
        ({}, {"se": 80}, "if you mean 80%, write 0.8"),
        ({}, {"level": 95}, "if you mean 95%, write 0.95"),
        ({}, {"level": 0}, "level= must lie strictly between"),
    ],
)
def test_other_refusals(change, more, words):
    with pytest.raises(ValueError, match=words):
        table(people().assign(**change), **more)


def test_limits_on_size(monkeypatch):
    many = {f"x{i}": np.random.default_rng(i).normal(size=400) for i in range(100)}
    with pytest.raises(ValueError, match="at most 100 terms"):
        table(people().join(pd.DataFrame(many)), many)
    monkeypatch.setattr(carried, "MOST_ROWS", 399)
    with pytest.raises(ValueError, match="at most 399 rows"):
        table(people())


def test_a_formula_gives_what_columns_made_by_hand_give():
    data = people().rename(columns={"year": "survey year"})
    fit = tp.regression(data, "~ center(age) * sex + C(`survey year`)", **TEST)
    centred, male = data.age - data.age.mean(), (data.sex == "male") * 1
    made = data.assign(a=centred, m=male, am=centred * male)
    by_hand = tp.regression(
        made, ["a", "m", "survey year", "am"], reference="survey year=2012", **TEST
    )
    assert list(fit.table.low) == approx(list(by_hand.table.low), rel=1e-5)
    at = {"a": 30 - data.age.mean(), "m": 0, "am": 0}
    assert fit.prevalence({"age": 30, "sex": "female"}).high == approx(by_hand.prevalence(at).high)
    with pytest.raises(ValueError, match="no category"):
        fit.prevalence({"survey year": 2015})
    assert len(fit.plot("survey year").axes[0].lines[0].get_xdata()) == 3


def test_a_term_that_depends_on_all_rows_is_not_applied_to_others():
    fit = tp.regression(people(), "~ I(age - age.mean())", **TEST)
    with pytest.raises(ValueError, match="depends on all rows"):
        fit.prevalence({"age": 30})


def test_a_columns_name_is_never_run(run, write, tmp_path):
    mark = tmp_path / "ran"
    name = f"~ open({str(mark)!r}, 'w')"
    data = people().rename(columns={"age": name})
    wanted = list(table(people(), ["age"]).coefficient)
    assert list(table(data, [name]).coefficient) == wanted
    path = write(data.to_csv(index=False))
    assert run("regress", path, *FLAGS[:4], "--covariate", name)[0] == 0
    assert (
        "must name a column" in run("regress", path, *FLAGS[:4], "--covariate", "~ sex + year")[2]
    )
    Report(path, covariate=name, **TEST)
    assert not mark.exists()


def test_the_command_writes_each_format(run, write, tmp_path):
    data = people().rename(columns={"age": "=age"})
    data.loc[3, "sex"] = None
    path, flags = write(data.to_csv(index=False)), [f.replace("age", "=age") for f in FLAGS]
    wanted = table(path, ["=age", "sex"])
    status, out, err = run("regress", path, *flags, "--format", "csv")
    assert status == 0 and "Left out 1 subject" in err and "the reference is 'female'" in err
    same(pd.read_csv(io.StringIO(out)), wanted.replace("=age", "'=age"))
    same(pd.DataFrame(json.loads(run("regress", path, *flags, "--format", "json")[1])), wanted)
    run("regress", path, *flags, "-o", tmp_path / "out.xlsx")
    names, *rows = openpyxl.load_workbook(tmp_path / "out.xlsx").active.values
    same(pd.DataFrame(rows, columns=names), wanted)
    assert "Left out 1 subject" in run("regress", path, *flags)[1]
    assert "is an input" in run("regress", path, *flags, "-o", path)[2]


def test_several_results_give_a_fit_each(run, write):
    data = people().assign(pcr=lambda d: d.result[::-1].to_numpy())
    flags = [*FLAGS, "--result", "result", "--result", "pcr", "--format", "csv"]
    found = pd.read_csv(io.StringIO(run("regress", write(data.to_csv(index=False)), *flags)[1]))
    second = found.query("result == 'pcr'").drop(columns="result").reset_index(drop=True)
    same(second, table(data, result="pcr"))


def test_a_report_gains_a_regression_only_when_asked(run, write, tmp_path):
    path, page = write(people().to_csv(index=False)), tmp_path / "r.html"
    groups = ["--by", "year", "--reference", "2013", "-o", page]
    assert run("report", path, *FLAGS, *groups, "--reference", "sex=male")[0] == 0
    text, ratio = page.read_text(encoding="utf-8"), table(path, reference="sex=male").odds_ratio[2]
    assert "sex[female]" in text and f">{ratio:.2f}<" in text and "Against 2013" in text
    assert text.count("<img") == 2 and "Magder LS, Hughes JP" in text
    assert run("report", path, *FLAGS[:4], *groups)[0] == 0
    text = page.read_text(encoding="utf-8")
    assert text.count("<img") == 1 and "regression" not in text and "Risk factors" not in text
