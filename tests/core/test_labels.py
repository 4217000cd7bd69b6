"""Arrays are paired by position, so pandas objects must have the same labels."""

import inspect
from itertools import combinations

import numpy as np
import pandas as pd
import pytest
from numpy.typing import ArrayLike
from pytest import approx

import trueprev as tp
from trueprev import coverage, logistic, plots, regions, tap, trait

# A possible value of each argument, for three rows.
EXAMPLES = {
    "apparent": [0.2, 0.3, 0.4],
    "cluster": [1, 2, 3],
    "error": [0.3, 0.4, 0.5],
    "estimate": [0.2, 0.3, 0.4],
    "first": [118, 131, 150],
    "high": [0.3, 0.4, 0.5],
    "labels": ["north", "east", "south"],
    "low": [0.1, 0.2, 0.3],
    "pools": [10, 20, 30],
    "population": [100, 300, 200],
    "positive": [1, 2, 3],
    "ppv": [0.5, 0.6, 0.7],
    "prevalence": [0.1, 0.2, 0.3],
    "se": [0.8, 0.85, 0.9],
    "second": [122, 127, 146],
    "size": [2, 2, 2],
    "sp": [0.9, 0.95, 0.99],
    "strata": ["a", "a", "a"],
    "tested": [10, 20, 30],
    "uncorrected": [0.25, 0.35, 0.45],
    "weight": [1, 2, 3],
}


def public_functions():
    found = [getattr(tp, name) for name in tp.__all__]
    for module in tap, trait, logistic, coverage, regions, plots:
        for name, value in vars(module).items():
            if not name.startswith("_") and inspect.getmodule(value) is module:
                found.append(value)
    return [value for value in found if inspect.isfunction(inspect.unwrap(value))]


def array_arguments(function):
    return [
        name
        for name, parameter in inspect.signature(function, eval_str=True).parameters.items()
        if parameter.annotation in (ArrayLike, ArrayLike | None) or name == "labels"
    ]


PAIRS = [
    pytest.param(function, *pair, id="-".join([function.__name__, *pair]))
    for function in public_functions()
    for pair in combinations(array_arguments(function), 2)
]


def test_the_search_finds_the_functions():
    found = {pair.values[0] for pair in PAIRS}
    assert found >= {tp.rogan_gladen, tp.standardise, tap.from_ppv, trait.from_repeats}


@pytest.mark.parametrize(("function", "first", "second"), PAIRS)
def test_every_pair_of_arrays_must_have_the_same_index(function, first, second):
    arrays, given = array_arguments(function), {}
    for name, parameter in inspect.signature(function).parameters.items():
        if name in arrays:
            given[name] = EXAMPLES[name]
        elif parameter.default is parameter.empty:
            given[name] = EXAMPLES[name][0]
    for name in first, second:
        given[name] = pd.Series(given[name], index=["a", "b", "c"])
    function(**given)
    given[second] = given[second].iloc[::-1]
    either_order = f"({first} and {second}|{second} and {first})"
    with pytest.raises(ValueError, match=f"{either_order} must have the same index"):
        function(**given)


def test_the_error_says_how_to_line_two_series_up():
    apparent, se = pd.Series({"a": 0.2, "b": 0.3}), pd.Series({"b": 0.6, "a": 0.9})
    with pytest.raises(ValueError, match=r"se\.reindex_like\(apparent\)"):
        tp.rogan_gladen(apparent, se=se, sp=0.95)
    lined_up = tp.rogan_gladen(apparent, se=se.reindex_like(apparent), sp=0.95)
    assert lined_up == approx([0.15 / 0.85, 0.25 / 0.55])
    assert lined_up == approx(tp.rogan_gladen(apparent, se=[0.9, 0.6], sp=0.95))


@pytest.mark.parametrize(
    ("first", "second"),
    [
        (pd.Index([1, np.nan]), pd.Index([1, np.nan])),
        (pd.RangeIndex(2), pd.Index([0, 1], name="row")),
        (pd.CategoricalIndex(["a", "b"]), pd.CategoricalIndex(["a", "b"], ["a", "b", "c"])),
        (pd.MultiIndex.from_product([["a"], [1, 2]]), pd.Index([("a", 1), ("a", 2)])),
    ],
)
def test_equal_labels_pass_however_they_are_stored(first, second):
    result = tp.rogan_gladen(pd.Series(0.24, first), se=pd.Series(0.8, second), sp=0.9)
    assert result == approx([0.2, 0.2])


def test_frames_must_agree_on_both_axes():
    apparent = pd.DataFrame(0.24, index=["a", "b"], columns=["x", "y"])
    se = apparent + 0.56
    assert tp.rogan_gladen(apparent, se=se, sp=0.9) == approx(np.full((2, 2), 0.2))
    for other in se.iloc[::-1], se.iloc[:, ::-1]:
        with pytest.raises(ValueError, match="apparent and se must have the same index and col"):
            tp.rogan_gladen(apparent, se=other, sp=0.9)


def test_a_series_lies_along_the_columns_of_a_frame():
    frame = pd.DataFrame(0.8, index=["a", "b"], columns=["x", "y"])
    assert tp.rogan_gladen(frame, se=frame.loc["a"], sp=0.9) == approx(np.ones((2, 2)))
    with pytest.raises(ValueError, match=r"index of se must be .* the columns of apparent"):
        tp.rogan_gladen(frame, se=frame["x"], sp=0.9)
    with pytest.raises(ValueError, match=r"apparent\.reindex\(se\.columns\)"):
        tp.rogan_gladen(frame["x"], se=frame, sp=0.9)
