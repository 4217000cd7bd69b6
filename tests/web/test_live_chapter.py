"""A cell that is run alone gives what it would give if the chapter were run from the top."""

import numpy as np
import pytest
from in_page import pressed
from support import ROOT

from trueprev.cli.notebooks import read
from trueprev.web.needs import needed


@pytest.mark.parametrize(
    ("sources", "wanted"),
    [
        (["a = 1", "b = 2", "a"], [1, 3]),
        (["a = 1", "a = 2", "a"], [2, 3]),
        (["a = 1", "a += 1", "a"], [1, 2, 3]),
        (["a = 1", "if False:\n    a = 2", "a"], [1, 2, 3]),
        (["a = []", "a.append(1)", "b = 2", "a"], [1, 2, 4]),
        (["a = {}", "a[1] = 2", "a"], [1, 2, 3]),
        (["import math", "math.sqrt(2)", "math.pi"], [1, 3]),
        (["def f():\n    return a", "a = 1", "f()"], [1, 2, 3]),
        (["a = 1", "[a for a in (2, 3)]", "a"], [1, 3]),
        (["a = [1]", "[a for a in a]"], [1, 2]),
        (["a = 1", "%time b = 2", "a"], [1, 2, 3]),
    ],
)
def test_which_cells_the_last_one_needs(sources, wanted):
    assert needed(["", *sources], [len(sources)]) == [0, *wanted]


def text(outputs):
    return "".join(o.get("text") or o.get("evalue") or o["data"]["text/plain"] for o in outputs)


def test_outputs_are_those_of_a_notebook():
    sources = [
        "print('a', end=''); print('b')\n1 + 1",
        "import matplotlib.pyplot as plt\nplt.plot([1, 2]);",
        "1 / 0",
        "for i in 1, 2:\n    display(i)",
    ]
    (outputs,) = pressed((sources, range(4), []))
    assert [o["output_type"] for o in outputs[0]] == ["stream", "execute_result"]
    assert text(outputs[0]) == "ab\n2" and text(outputs[3]) == "12"
    assert outputs[1][0]["data"]["image/png"].startswith("iVBOR")
    assert outputs[2][0]["ename"] == "ZeroDivisionError"


def random_cell(rng, is_a_readers=False):
    one, two = rng.choice(list("abc"), 2)
    statements = [
        f"{one} = [{rng.integers(9)}]",
        f"{one} = [sum({two}) + 1]",
        f"{one}.append(len({two}))",
        f"{one}[0] += 1",
        f"{one} += [1]",
        f"def f():\n    return sum({one})",
        f"{one} = [f()]",
        f"for i in range(2):\n    {one} = [sum({two}) + i]",
    ]
    if is_a_readers:
        statements += [f"{one} = {two}", f"list.append({one}, 1)"]
    return f"{rng.choice(statements)}\nprint({two})"


def test_any_order_of_edits_and_runs_agrees_with_a_run_from_the_top(capsys):
    rng, presses = np.random.default_rng(0), []
    for chapter in range(25):
        sources = [f"a, b, c = [{chapter}], [2], [3]\ndef f():\n    return 0"]
        sources += [random_cell(rng) for _ in range(7)]
        edited = []
        for _ in range(8):
            if rng.random() < 0.3:
                sources, edited = sources.copy(), [*edited, int(rng.integers(1, 8))]
                sources[edited[-1]] = random_cell(rng, is_a_readers=True)
            presses.append((sources, [int(rng.integers(1, 8))], edited))
    for (sources, *_), outputs in zip(presses, pressed(*presses), strict=True):
        names = {}
        for place, source in enumerate(sources):
            exec(source, names)
            wanted = capsys.readouterr().out
            assert place not in outputs or text(outputs[place]) == wanted, (sources, place)


@pytest.mark.slow
@pytest.mark.parametrize("path", sorted(ROOT.glob("book/*/*.ipynb")), ids=lambda path: path.stem)
def test_each_cell_of_a_chapter_runs_alone(path):
    cells = [cell for cell in read(path).cells if cell.cell_type == "code"]
    sources = [cell.source for cell in cells]
    presses = [(sources, [place], []) for place in reversed(range(len(cells)))]
    *alone, whole = pressed(*presses, (sources, range(len(cells)), []))
    assert not any(o["output_type"] == "error" for outputs in whole.values() for o in outputs)
    for outputs in alone:
        for place in outputs:
            assert text(outputs[place]) == text(whole[place]), sources[place]
