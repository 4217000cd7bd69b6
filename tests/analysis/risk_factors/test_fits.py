"""Regressions against R, closed forms and a literal profile. Data not from a file are simulated."""

import math

import numpy as np
import pandas as pd
import pytest
from pytest import approx
from scipy import optimize, special, stats
from support import ROOT, noted

import trueprev as tp
from trueprev.textbook import study

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
Z = stats.norm.ppf(0.975)


def recorded(name):
    return pd.read_csv(ROOT / f"tests/expected/regression{name}.csv")


def fitted(case):
    wanted = recorded("").query("case == @case")
    if case.startswith("mbita"):
        data = recorded("_mbita").eval("male = sex == 'male'").eval("sbt = arm == 'SBT'")
        data = data.eval("y2013 = year == 2013").eval("y2014 = year == 2014")
        test = ("187/200", "146/150") if case == "mbita_joint" else (0.935, 0.973)
    else:
        data = recorded("_belgium").query(f"round == {case[7]}").eval("male = sex == 'm'")
        test = "154/181", "322/326"
    terms = list(wanted.term[1:])
    data = data[[*terms, "positive", "tested"]].astype(float)
    return tp.regression(data, terms, se=test[0], sp=test[1]), wanted


@pytest.mark.parametrize("case", ["mbita", "mbita_joint", "belgium2", "belgium1_local"])
def test_against_r(case):
    fit, wanted = fitted(case)
    assert " ".join(fit.table) == "term coefficient std_error odds_ratio low high pvalue"
    assert list(fit.table.coefficient) == approx(list(wanted.estimate), abs=1e-5)
    assert list(fit.table.std_error) == approx(list(wanted.std_error), abs=1e-5)
    assert fit.log_likelihood == approx(wanted.loglik.iloc[0], abs=1e-6)
    assert noted(fit, "rival") == case.startswith("belgium")
    if case == "mbita":
        assert list(np.log(fit.uncorrected)) == approx(list(wanted.naive), abs=1e-5)
    if case == "belgium1_local":
        assert noted(fit, "1.2 higher") and math.isinf(fit.table.high[1])
    else:
        limits = wanted[["profile_lower", "profile_upper"]].to_numpy()
        assert np.log(fit.table[["low", "high"]].to_numpy()) == approx(limits, abs=1e-5)


@pytest.mark.parametrize("case", ["mbita", "belgium2"])
def test_margins_against_the_delta_method(case):
    fit, rows = fitted(case)[0], recorded("_margins").query("case == @case").set_index("quantity")
    name, census = rows.exposure.iloc[0], None
    if case == "belgium2":
        census = recorded("_belgium").query("round == 2").eval("male = 1 * (sex == 'm')")
        census = census[["male", "age_c", "brussels", "population"]]
    for quantity, at in ("overall", None), ("exposed", {name: 1}), ("unexposed", {name: 0}):
        p, error = rows.loc[quantity, ["estimate", "std_error"]]
        wanted = special.expit(special.logit(p) + np.array([0, -Z, Z]) * error / (p * (1 - p)))
        found = fit.prevalence(at, census)
        assert [found.estimate, found.low, found.high] == approx(wanted, abs=1e-6)
    for quantity, compare, back in (
        ("difference", fit.risk_difference, np.array),
        ("log_ratio", fit.risk_ratio, np.exp),
    ):
        value, error = rows.loc[quantity, ["estimate", "std_error"]]
        found = compare(name, 1, reference=0, population=census)
        wanted = back(value + np.array([0, -Z, Z]) * error)
        assert [found.estimate, found.low, found.high] == approx(wanted, abs=1e-5)


@pytest.mark.parametrize("design", ["weight strata cluster", "weight strata", "weight"])
def test_against_svyglm(design):
    wanted = recorded("_designs").query("design == @design")
    columns = {"weight": "weight", "strata": "stratum", "cluster": "psu"}
    given = {name: columns[name] for name in design.split()} | {"tested": "people"}
    data = study("nhanes").query("result in ('positive', 'negative')")
    fit = tp.regression(data, ["race"], result="result", se=0.9, sp=0.99, **given)
    assert list(fit.table.coefficient) == approx(list(wanted.estimate), abs=1e-6)
    assert list(fit.table.std_error) == approx(list(wanted.std_error), abs=1e-6)
    assert fit.df == wanted.df.iloc[0]
    margin = stats.t.ppf(0.975, fit.df) * wanted.std_error
    assert list(np.log(fit.table.high)) == approx(list(wanted.estimate + margin), abs=1e-5)
    pvalues = 2 * stats.t.sf(abs(wanted.estimate) / wanted.std_error, fit.df)
    assert list(fit.table.pvalue) == approx(pvalues, rel=1e-3)


def two_groups(first, second, size=100, se=0.9, sp=0.95, **more):
    data = pd.DataFrame({"group": ["a", "b"], "positive": [first, second], "tested": size})
    return tp.regression(data, ["group"], se=se, sp=sp, **more)


def test_a_perfect_test_gives_woolfs_odds_ratio():
    fit = two_groups(20, 45, se=1, sp=1)
    assert [fit.table.odds_ratio[1], fit.uncorrected.iloc[1]] == approx(
        [45 / 55 * 80 / 20] * 2, 1e-9
    )
    assert fit.table.std_error[1] == approx(math.sqrt(1 / 20 + 1 / 80 + 1 / 45 + 1 / 55))
    g_test = stats.chi2_contingency([[20, 80], [45, 55]], False, "log-likelihood")
    assert fit.table.pvalue[1] == approx(g_test.pvalue, rel=1e-4) and not fit.notes


def test_two_groups_with_counts_match_the_comparisons_own_profile():
    test = {"se": tp.Counts(85, 100), "sp": tp.Counts(380, 400)}
    other = tp.odds_ratio((150, 400), reference=(80, 400), method="profile", **test)
    row = two_groups(80, 150, 400, **test).table.iloc[1]
    assert [row.odds_ratio, row.low, row.high] == approx(
        [other.estimate, other.low, other.high], 1e-4
    )


@pytest.mark.parametrize("seed", range(40))
def test_limits_in_two_small_groups_against_a_grid(seed):
    """Many of these have a group at 0 or 100%. The grid holds every pair of prevalences."""
    rng = np.random.default_rng(seed)
    counts = rng.binomial(30, rng.choice([0.05, 0.15, 0.5, 0.9], 2)).clip(1, 29)
    fit = two_groups(*counts, size=30)
    eta = np.linspace(-30, 30, 24_001)

    def likelihood(x, eta):
        return stats.binom.logpmf(x, 30, 0.05 + 0.85 * special.expit(eta))

    first = likelihood(counts[0], eta)
    floor = first.max() + likelihood(counts[1], eta).max() - Z**2 / 2
    for limit, side in (fit.table.low[1], -1), (fit.table.high[1], 1):
        if 0 < limit < math.inf:
            top = np.max(first + likelihood(counts[1], eta + math.log(limit)))
            assert top == approx(floor, abs=1e-4)
        else:
            assert np.max(first + likelihood(counts[1], eta + 14 * side)) > floor
    ratio = fit.risk_ratio("group", "b", reference="a")
    assert ratio.low <= ratio.estimate <= ratio.high or math.isnan(ratio.estimate)


def test_a_maximum_at_infinity_is_called_that():
    fit = two_groups(20, 3)
    row = fit.table.iloc[1]
    assert (row.coefficient, row.odds_ratio, row.low) == (-math.inf, 0, 0)
    assert row.high == approx(0.2133, abs=1e-4) and noted(fit, "no finite estimate for 'group[b]'")
    assert two_groups(3, 20).table.low[1] == approx(1 / row.high, rel=1e-4)
    # The delta method would give this prevalence an interval of no width.
    found = fit.prevalence({"group": "b"})

    def fall(p):
        return np.diff(stats.binom.logpmf(3, 100, [0.05 + 0.85 * p, 0.05]))[0] - Z**2 / 2

    assert (found.estimate, found.low) == (0, 0)
    assert found.high == approx(optimize.brentq(fall, 0, 1), abs=1e-5)


def test_two_groups_at_zero_have_no_odds_ratio():
    fit = two_groups(3, 2)
    assert math.isnan(fit.table.odds_ratio[1]) and list(fit.table.loc[1, ["low", "high"]]) == [
        0,
        math.inf,
    ]
    assert math.isnan(fit.risk_ratio("group", "b", reference="a").estimate)


@pytest.mark.parametrize("times", [1, 300])
def test_a_step_that_beats_the_finite_maximum_is_named(times):
    data = pd.DataFrame({"x": range(5), "positive": [8, 3, 2, 2, 12], "tested": 20})
    covariates = ["x"]
    if times > 1:  # Too many different rows to search them all.
        data = data.loc[data.index.repeat(times * 4)].reset_index(drop=True)
        data = data.loc[data.index.repeat(20)]
        result = (data.groupby(level=0).cumcount() < data.positive).astype(int)
        noise = np.random.default_rng(0).normal(size=times * 20)[data.index]
        data = pd.DataFrame({"x": data.x, "noise": noise, "result": result}).reset_index(drop=True)
        covariates.append("noise")
    fit = tp.regression(data, covariates, se=0.9, sp=0.9)
    assert list(fit.table.coefficient[:2]) == approx([-2.546, 0.498], abs=5e-3)
    assert noted(fit, "rival fit, which explains the data better") and fit.table.high[1] == math.inf


def simulated(seed, size=600):
    rng = np.random.default_rng(seed)
    data = pd.DataFrame(
        {"age": rng.uniform(1, 80, size).round(1), "kit": rng.choice(["a", "b"], size)}
    )
    diseased = rng.random(size) < special.expit(-2 + 0.03 * data.age)
    se, sp = np.where(data.kit == "a", [[0.9], [0.97]], [[0.7], [0.9]])
    result = rng.random(size) < np.where(diseased, se, 1 - sp)
    return data.assign(se=se, sp=sp, result=result.astype(int), unit=rng.integers(40, size=size))


def test_each_row_may_have_its_own_test_known_or_validated():
    data = simulated(1)
    data["checked"] = np.where(data.kit == "a", "97/100", "180/200")

    def loss(theta):
        sp = np.where(data.kit == "a", *theta[2:]) if theta.size > 2 else data.sp
        p = special.expit(theta[0] + theta[1] * data.age / 100)
        value = stats.bernoulli.logpmf(data.result, p * data.se + (1 - p) * (1 - sp)).sum()
        if theta.size > 2:
            value += stats.binom.logpmf([97, 180], [100, 200], theta[2:]).sum()
        return -value

    for sp, start in ("sp", [-2, 3]), ("checked", [-2, 3, 0.97, 0.9]):
        options = {"xatol": 1e-8, "fatol": 1e-11, "maxiter": 5000}
        best = optimize.minimize(
            loss, np.array(start, float), method="Nelder-Mead", options=options
        )
        fit = tp.regression(data, ["age"], se="se", sp=sp)
        assert list(fit.table.coefficient * [1, 100]) == approx(best.x[:2], abs=1e-4)


@pytest.mark.parametrize("design", [{}, {"cluster": "unit"}])
def test_counts_widen_every_interval_even_without_an_error(design):
    data = simulated(2)
    known, counted = (
        tp.regression(data, ["age"], se=0.8, sp=sp, **design) for sp in (1, "176/176")
    )
    assert list(counted.table.coefficient) == approx(list(known.table.coefficient), abs=1e-5)
    assert all(counted.table.std_error > known.table.std_error)
    assert all(counted.table.high / counted.table.low > known.table.high / known.table.low)
    assert counted.prevalence().low < known.prevalence().low
    assert noted(counted, "only approximately" if design else "half of an error")


@pytest.mark.parametrize("design", [{}, {"strata": "kit"}, {"cluster": "unit"}])
def test_counts_and_subjects_and_units_of_measurement_give_one_fit(design):
    data = simulated(3).assign(age=lambda d: d.age // 20)[["age", "kit", "unit", "result"]]
    counts = data.groupby(["age", "kit", "unit"]).result.agg(positive="sum", tested="size")
    one, other, scaled = (
        tp.regression(table, ["age", "kit"], se=0.8, sp=0.95, **design).table.set_index("term")
        for table in (data, counts, data.assign(age=1.7e9 + 1000 * data.age))
    )
    pd.testing.assert_frame_equal(one, other, rtol=1e-5)
    assert 1000 * scaled.coefficient["age"] == approx(one.coefficient["age"], rel=1e-6)
    assert list(scaled.loc["kit[b]"]) == approx(list(one.loc["kit[b]"]), rel=1e-4)


def test_a_condition_keeps_the_whole_design():
    data = simulated(4)
    data["part"] = np.where(data.unit < 20, "in", "out")
    given = {"se": 0.8, "sp": 0.95, "cluster": "unit"}
    domain = tp.regression(data, ["age"], where="part=in", **given).table
    cut = tp.regression(data.query("part == 'in'"), ["age"], **given).table
    # The scores add up to 0, so only the factor m / (m - 1) differs.
    assert list(domain.std_error / cut.std_error) == approx([math.sqrt(40 / 39 * 19 / 20)] * 2)


def test_too_few_clusters_give_no_limits_and_say_why():
    data = simulated(5).assign(unit=lambda d: d.unit % 2)
    fit = tp.regression(data, ["age", "kit"], se=0.8, sp=0.95, cluster="unit")
    assert fit.table.low.isna().all() and noted(fit, "too few clusters") and "none" in repr(fit)


def test_a_population_replaces_the_samples_mix():
    fit = tp.regression(simulated(6), ["age", "kit"], se=0.8, sp=0.95)
    census = pd.DataFrame({"Age": ["10", "60", "Total"], "population": [3000, 1000, 4000]})
    b = fit.table.coefficient
    wanted = special.expit(b[0] + b[1] * np.array([10, 60]) + b[2]) @ [0.75, 0.25]
    assert fit.prevalence({"kit": "B"}, census).estimate == approx(wanted)
    assert noted(fit.prevalence({"age": 120}), "only from")
    with pytest.raises(ValueError, match=r"needs the columns 'age', 'kit'"):
        fit.prevalence(population=census)
    with pytest.raises(ValueError, match=r"'kit' must be one of .* got 'c'"):
        fit.prevalence(population=pd.DataFrame({"age": [5], "kit": ["c"], "n": [9]}))


def test_the_plots_show_the_fits_own_numbers():
    fit = tp.regression(simulated(7), ["age", "kit"], se=0.8, sp=0.95)
    _, second = fit.plot("age", by="kit").axes[0].lines
    age, shown = second.get_xydata()[3]
    assert shown == approx(fit.prevalence({"age": age, "kit": "b"}).estimate)
    (points,) = fit.plot("kit").axes[0].lines
    assert points.get_ydata()[0] == approx(fit.prevalence({"kit": "a"}).estimate)
    dots = next(line for line in fit.forest().axes[0].lines if line.get_marker() == "o")
    assert list(dots.get_xdata()) == approx(list(fit.table.odds_ratio[1:]))
