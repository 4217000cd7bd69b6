"""Every public function refuses every kind of impossible input, naming the argument."""

import inspect
import subprocess
import sys

import numpy as np
import pytest

import trueprev as tp
from trueprev import coverage, logistic, regions, tap, trait
from trueprev.core import checks

TEST = {"se": 0.8, "sp": 0.9}
ONE = {"positive": 12, "tested": 50, **TEST}
TWO = {"study": (12, 20), "reference": (8, 20), **TEST}
TRIAL = {"risk": 0.1, "reference": 0.3, **TEST}
GOOD = {
    tp.apparent_prevalence: {"prevalence": 0.2, **TEST},
    tp.cross_table: {"prevalence": 0.2, **TEST},
    tp.tap_ratio: {"prevalence": 0.2, **TEST},
    tp.rogan_gladen: {"apparent": 0.2, **TEST},
    tp.prevalence: ONE,
    tp.posterior: ONE,
    tp.standardise: {**ONE, "population": 1},
    tp.pooled_posterior: {"positive": 12, "pools": 50, "size": 5, **TEST},
    tp.risk_ratio: TWO,
    tp.risk_difference: TWO,
    tp.odds_ratio: TWO,
    tp.risk_ratio_test: TWO,
    tp.risk_difference_test: TWO,
    tp.odds_ratio_test: TWO,
    tp.survey_size: {"prevalence": 0.2, "margin": 0.05, **TEST},
    tp.trial_size: TRIAL,
    tp.trial_power: {**TRIAL, "size": 50},
    tp.herd_accuracy: {"tested": 30, "prevalence": 0.2, **TEST},
    tp.freedom_size: {"prevalence": 0.2, **TEST},
    tap.from_apparent: {"apparent": 0.2, **TEST},
    tap.from_ppv: {"ppv": 0.5, "se": 0.8},
    tap.balancing_specificity: {"prevalence": 0.2, "se": 0.8},
    tap.balancing_sensitivity: {"prevalence": 0.2, "sp": 0.9},
    regions.critical_region: {**TWO, "null": 2},
    regions.pvalue_on_grid: {**TWO, "null": 2, "points": 21},
    regions.null_segment: {"null": 2, **TEST},
    coverage.with_known_accuracy: {"method": "wilson", "truths": 0.2, "tested": 5, **TEST},
    coverage.with_validation: {"method": "profile", "truth": 0.2, "sizes": (5, 5, 5), **TEST},
    trait.normal: {"prevalence": 0.2, "error": 0.5},
    trait.exponential: {"prevalence": 0.2, "error": 0.5},
    logistic.bayes_estimate: ONE,
    logistic.estimate: ONE,
    logistic.fit: {"tested": 50, **TEST},
    logistic.coefficients: {"tested": 50, **TEST},
}
NOT_A_NUMBER = [np.nan, np.inf, "0.8", True, 1j]
PROPORTION = [-0.1, 1.2, 80, *NOT_A_NUMBER]
COUNT = [-1, 2.5, *NOT_A_NUMBER]
PAIR = [(21, 20), (-1, 20), (0, 0), (1.5, 20), (np.nan, 20), (1, 2, 3), 5, "12", None]
PROPORTIONS = [
    "se",
    "sp",
    "reference_se",
    "reference_sp",
    "prevalence",
    "apparent",
    "ppv",
    "truth",
    "truths",
    "risk",
    "margin",
]
BAD = {
    **dict.fromkeys(PROPORTIONS, PROPORTION),
    **dict.fromkeys(["level", "alpha", "power", "herd_se", "herd_sp"], (0, 1, *PROPORTION)),
    **dict.fromkeys(["tested", "pools", "size", "reactors"], (0, None, *COUNT)),
    "positive": [51, None, *COUNT],
    "study": PAIR,
    "reference": PAIR[-3:],
    "population": [-1, *NOT_A_NUMBER],
    "cluster_size": [0, *COUNT],
    "icc": PROPORTION,
    "error": [0, -1, *NOT_A_NUMBER],
    "null": [-2, *NOT_A_NUMBER],
    "method": ["wald", None],
    "alternative": ["two.sided", None],
    "prior": [0.5, (1, 1), None],
    "relative": ["no"],
}
WITH_A_TEST = [function for function, good in GOOD.items() if {"se", "sp"} <= set(good)]


def name(function):
    return f"{function.__module__}.{function.__name__}"


@pytest.mark.parametrize("function", GOOD, ids=name)
def test_each_argument_is_checked(function):
    function(**GOOD[function])
    for argument in inspect.signature(function).parameters:
        for value in BAD.get(argument, ()):
            with pytest.raises((ValueError, TypeError), match=argument):
                function(**GOOD[function] | {argument: value})


@pytest.mark.parametrize("function", WITH_A_TEST, ids=name)
def test_accuracy_rules(function):
    good = GOOD[function]
    with pytest.raises(ValueError, match=r"se must .* got 80; if you mean 80%, write 0\.8"):
        function(**good | {"se": 80})
    for se, sp in (0.3, 0.6), (0.7, 0.3), (0.1 + 0.2, 0.7):
        with pytest.raises(ValueError, match=r"se \+ sp must exceed 1"):
            function(**good | {"se": se, "sp": sp})
    for argument in "se", "sp":
        parameter = inspect.signature(function).parameters[argument]
        assert parameter.kind is parameter.KEYWORD_ONLY and parameter.default is parameter.empty


def test_no_public_function_is_left_out():
    public = {getattr(tp, item) for item in tp.__all__}
    own_tests = {
        "survey_prevalence",
        "hui_walter",
        "two_test_posterior",
        "scenarios",
        "read_survey",
        "estimate_table",
        "regression",
    }
    assert {f.__name__ for f in public - set(GOOD) if inspect.isfunction(f)} <= own_tests


def test_the_reference_group_is_named():
    with pytest.raises(
        ValueError, match=r"positive in reference must not exceed .* \(20\), got 21"
    ):
        tp.risk_ratio(**TWO | {"reference": (21, 20)})
    with pytest.raises(ValueError, match=r"reference_se \+ reference_sp must exceed 1"):
        tp.risk_ratio(**TWO, reference_se=0.05)


def test_numpy_numbers_and_whole_floats_are_accepted():
    given = tp.prevalence(np.int32(12), 50.0, se=np.float64(0.8), sp=np.array(0.9))
    assert given == tp.prevalence(**ONE)


@pytest.mark.parametrize(
    "seven",
    [
        0.07 * 100,
        6.999999999999999,
        (1 - 0.93) * 100,
        np.nextafter(np.float32(7), np.float32(0)),
        float(np.float32(0.07)) * 100,
    ],
)
def test_a_count_within_rounding_of_a_whole_number_is_that_number(seven):
    assert seven != 7
    assert tp.prevalence(seven, 100, **TEST) == tp.prevalence(7, 100, **TEST)
    assert tp.Counts(7, seven) == tp.Counts(7, 7)
    assert checks.whole_numbers("counts", np.array([seven, seven])).tolist() == [7, 7]
    near, whole = (coverage.with_validation("profile", 0.2, (n, n, n), **TEST) for n in (seven, 7))
    assert near == whole


def test_a_difference_within_rounding_of_zero_is_zero():
    assert checks.whole_number("count", 7 - 0.07 * 100) == 0


@pytest.mark.parametrize("value", [1e-9, 6.9999, 7.00001, 1e6 + 0.1, 1e13 + 0.5])
def test_a_refused_count_is_not_shown_as_a_whole_number(value):
    with pytest.raises(ValueError, match="must be a whole number") as error:
        checks.whole_number("count", value)
    assert float(str(error.value).rpartition("got ")[2]) == value


def test_a_value_just_above_one_is_shown_as_the_rule_reads_it():
    with pytest.raises(ValueError, match=r"between 0 and 1, got 1\.0000000000000002$"):
        checks.proportion("se", 1 + 2e-16)
    with pytest.raises(ValueError, match=r"must exceed 1 .* got 1$"):
        checks.known_accuracy(0.5 + 2e-16, 0.5)


def test_import_loads_neither_pandas_nor_matplotlib():
    code = "import sys, trueprev; print(sorted({'pandas', 'matplotlib'} & set(sys.modules)))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "[]"
