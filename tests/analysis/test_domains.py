"""Tables from surveys with a design. Apart from the book's two studies, the data are simulated."""

import math

import numpy as np
import pandas as pd
import pytest
from literal import survey_covariance
from pytest import approx
from scipy import stats
from support import expected

import trueprev as tp
from trueprev.reading.formats import delimited
from trueprev.report import Report
from trueprev.textbook import study

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
DESIGN = {"weight": "wt", "strata": "area", "cluster": "unit"}
TEST = {"se": 0.9, "sp": 0.98}
BOOK = {
    "mbita": ("mbita", {"strata": "arm", "cluster": "village"}),
    "toxocara": (
        "nhanes",
        {"result": "result", "tested": "people"}
        | {"strata": "stratum", "cluster": "psu", "weight": "weight"},
    ),
}


def people(seed=0, size=1500):
    rng = np.random.default_rng(seed)
    unit, area = rng.integers(8, size=size), rng.integers(4, size=size)
    risk = rng.beta(2, 5, (4, 8))[area, unit]
    return pd.DataFrame(
        {
            "area": area,
            "unit": unit,
            "sex": rng.choice(["f", "m"], size),
            "wt": rng.lognormal(size=size).round(3),
            "result": np.where(rng.random(size) < 0.1, np.nan, rng.random(size) < risk),
        }
    )


@pytest.mark.parametrize("row", expected("survey_contrasts"), ids=lambda row: row["by"])
def test_comparisons_against_r(row):
    name, design = BOOK[row["case"]]
    level, reference = (str(row[key]).removesuffix(".0") for key in ("level", "reference"))
    given = {"by": row["by"], "reference": reference, "se": row["se"], "sp": row["sp"], **design}
    ratio = tp.estimate_table(study(name), **given).set_index(row["by"]).loc[level]
    wanted = [row["ratio"], row["fieller_lower"], row["fieller_upper"]]
    assert [ratio.ratio, ratio.ratio_low, ratio.ratio_high] == approx(wanted)
    table = tp.estimate_table(study(name), compare="difference", **given).set_index(row["by"])
    margin = stats.t.ppf(0.975, row["df"]) * row["difference_se"]
    found = table.loc[level, ["difference_low", "difference", "difference_high"]].tolist()
    assert found == approx(row["difference"] + np.array([-margin, 0, margin]))
    assert table.difference[reference] == 0


@pytest.mark.parametrize("parts", range(1, 8))
def test_every_combination_from_a_frame_or_a_file(write, monkeypatch, parts):
    monkeypatch.setattr(delimited, "_BLOCK", 3000)
    data, design = (
        people(parts),
        {k: v for i, (k, v) in enumerate(DESIGN.items()) if parts >> i & 1},
    )
    arrays = {name: data[column].to_numpy() for name, column in design.items()}
    women, men = (data.result.where(data.sex == sex).to_numpy() for sex in "fm")
    wanted = tp.survey_prevalence(women, **arrays, **TEST)
    terms = [(women, women, 1), (men, men, 1), (women, men, -2)]
    error = math.sqrt(sum(k * survey_covariance(a, b, **arrays) for a, b, k in terms)) / 0.88
    labels = [design[name] for name in ("strata", "cluster") if name in design]
    units = data.groupby(labels).ngroups if "cluster" in design else len(data)
    df = units - (4 if "strata" in design else 1)
    for source in data, write(data.to_csv(sep=";", decimal=",")):
        given = {"result": "result", **design, **TEST}
        table = tp.estimate_table(source, by="sex", reference="m", compare="difference", **given)
        grouped = table.set_index("sex").loc["f"]
        for row in grouped, tp.estimate_table(source, where="sex=f", **given).iloc[0]:
            names = ["apparent", "estimate", "low", "high", "design_effect", "df"]
            assert row[names].tolist() == approx([getattr(wanted, name) for name in names])
        assert grouped.difference_high - grouped.difference == approx(
            stats.t.ppf(0.975, df) * error
        )


def test_where_keeps_the_clusters_that_it_passes_over_but_no_total(write):
    rows = ["a,1,1,2,in", "a,2,1,0,in", "a,3,1,1,out", "b,1,3,3,in", "b,2,3,0,in", "b,3,3,1,out"]
    lines = ["area,unit,wt,x,part,n", *(f"{row},4" for row in rows), "a,Total,1,3,Total,12"]
    row = tp.estimate_table(write("\n".join(lines)), where="part=in", se=1, sp=1, **DESIGN).iloc[0]
    variance = row.design_effect * row.apparent * (1 - row.apparent) / row.tested
    assert round(math.sqrt(variance), 4) == 0.2501


def test_a_reference_that_could_be_free_of_disease():
    data = pd.DataFrame({"unit": range(40), "arm": list("ab") * 20, "n": 50})
    data["x"] = np.random.default_rng(0).binomial(50, [0.15, 0.018] * 20)
    given = {"by": "arm", "reference": "b", "cluster": "unit", **TEST}
    table = tp.estimate_table(data, **given)
    assert table.estimate[1] == 0 and table.ratio_high[0] == math.inf and table.ratio_low[0] > 1
    # The difference is taken before the reference is clipped to 0.
    difference = tp.estimate_table(data, compare="difference", **given).difference[0]
    assert difference == approx((table.apparent[0] - table.apparent[1]) / 0.88)


def test_a_shared_sensitivity_cancels_from_a_ratio_and_nothing_else_does():
    def limits(compare="ratio", **test):
        given = {"by": "sex", "reference": "m", "compare": compare, **DESIGN, **TEST | test}
        data = people().assign(own=lambda d: np.where(d.sex == "f", "90/100", "180/200"))
        row = tp.estimate_table(data, result="result", **given).set_index("sex").loc["f"]
        return row[f"{compare}_low"], row[f"{compare}_high"]

    assert limits(se="90/100") == approx(limits())
    for compare, test in [
        ("ratio", {"sp": "98/100"}),
        ("ratio", {"se": "own"}),
        ("difference", {"se": "80..100%"}),
    ]:
        (low, high), (known_low, known_high) = limits(compare, **test), limits(compare)
        assert low < known_low and high > known_high


@pytest.mark.parametrize(
    ("column", "value", "words"),
    [
        ("wt", np.nan, "no weight in column 'wt'"),
        ("wt", 0, "a weight of 0 in column 'wt'"),
        ("unit", np.nan, "no label in column 'unit'"),
        ("area", "NA", "no label in column 'area'"),
    ],
)
def test_a_subject_with_a_gap_in_the_design_is_counted_in_a_note(column, value, words):
    data = people().dropna().astype({column: object if isinstance(value, str) else float})
    data.loc[data.index[:3], column] = value
    row = tp.estimate_table(data, result="result", **DESIGN, **TEST).iloc[0]
    assert (
        row.tested == len(data) - 3
        and f"Left out 3 subjects with a result but {words}" in row.notes
    )


@pytest.mark.parametrize("value", [-2.5, "heavy", np.inf])
def test_a_bad_weight_is_refused_with_its_row(value):
    data = people().dropna().reset_index(drop=True)
    data["wt"] = [value if i == 700 else weight for i, weight in enumerate(data.wt)]
    with pytest.raises(ValueError, match=f"row 700, column 'wt': '{value}' is not a weight"):
        tp.estimate_table(data, result="result", **DESIGN, **TEST)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"population": people(), **DESIGN}, "cluster= cannot go with population="),
        ({"method": "wilson", **DESIGN}, "method= must be 'auto'"),
        ({"cluster": "unit", "strata": "unit"}, "different columns"),
        ({"cluster": "village"}, "cluster= must name a column"),
        ({"compare": "difference"}, "compare= needs reference="),
    ],
)
def test_refusals(options, words):
    with pytest.raises(ValueError, match=words):
        tp.estimate_table(people(), result="result", **TEST, **options)


def test_a_difference_without_a_design_and_a_group_column_of_that_name():
    data = pd.DataFrame({"difference": ["a", "b"], "x": [30, 12], "n": [100, 90]})
    given = {"by": "difference", "reference": "b", **TEST}
    assert next(iter(tp.estimate_table(data, **given))) == "difference"
    table = tp.estimate_table(data, compare="difference", **given)
    assert table.difference_low[0] == tp.risk_difference((30, 100), reference=(12, 90), **TEST).low
    assert table["difference (group)"].tolist() == ["a", "b"]


def test_the_report_describes_the_design():
    given = {"result": "result", "by": "sex", "reference": "m", "se": "90/100", "sp": 0.98}
    report = Report(people(), **given, **DESIGN)
    paragraph, *cited = report.methods().items
    assert "32 clusters (unit) in 4 strata (area), with sampling weights (wt)" in paragraph
    assert [line.split()[0] for line in cited] == ["Rogan", "Korn", "Fieller", "Zou"]
    assert {"Design effect", "df"} <= set(report.estimates().columns)
    apparent = report.table.set_index("sex").apparent
    assert report.comparisons().columns["Apparent ratio"] == [f"{apparent.f / apparent.m:.2f}"]


@pytest.mark.parametrize("separator", [";", "\t"])
@pytest.mark.parametrize("mark", [".", ","])
@pytest.mark.parametrize("late", [False, True])
def test_a_weight_with_three_decimals_is_read_by_its_column(
    write, monkeypatch, separator, mark, late
):
    monkeypatch.setattr(delimited, "_FIRST_BLOCK", 500)
    monkeypatch.setattr(delimited, "_BLOCK", 500)
    rows = ["0|0.85"] * 300 + ["1|1.125"] * 300 + ["0|1"] * 300
    text = "\n".join(["result|wt", *(rows[::-1] if late else rows)])
    path = write(text.replace("|", separator).replace(".", mark))
    assert tp.estimate_table(path, weight="wt", **TEST).apparent[0] == approx(1.125 / 2.975)


def test_a_weight_that_could_be_thousands_is_never_guessed(write):
    path = write("result;wt\n1;1.125\n0;1\n0;2\n")
    with pytest.raises(ValueError, match=r"row 2, column 'wt': '1\.125' could have decimals"):
        tp.estimate_table(path, weight="wt", **TEST)
    assert tp.estimate_table(path, weight="wt", decimal=",", **TEST).apparent[0] == 1125 / 1128
    path = write("result,wt\n1,1.125\n0,1\n0,2\n")
    assert tp.estimate_table(path, weight="wt", **TEST).apparent[0] == approx(1.125 / 4.125)


def test_clusters_are_never_merged_unseen():
    data = pd.DataFrame({"unit": 1e15 + np.arange(30), "x": np.arange(30) % 7, "n": 20})
    assert tp.estimate_table(data, cluster="unit", **TEST).df[0] == 29
    table = tp.estimate_table(data.assign(unit=["aB", "Ab", "c"] * 10), cluster="unit", **TEST)
    assert table.df[0] == 1 and "differ only in letter case" in table.attrs["notes"][0]


def test_an_empty_column_of_the_design_is_named():
    with pytest.raises(ValueError, match=r"no subject .* no weight in column 'wt'"):
        tp.estimate_table(people().assign(wt=np.nan), result="result", **DESIGN, **TEST)
