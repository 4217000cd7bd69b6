"""The package keeps the shape that the contributing page draws."""

import ast
import re
from collections import Counter

import pytest
from support import ROOT

PACKAGE = ROOT / "src/trueprev"
MODULES = sorted(PACKAGE.rglob("*.py"))
# A module may import from its own part and from any lower layer, but not from a neighbour.
LAYERS = [
    {"core"},
    {"methods", "reading"},
    {"plots", "tap", "trait", "logistic", "regions", "coverage"},
    {"analysis"},
    {"textbook", "report"},
    {"cli"},
    {"__init__", "__main__"},
    {"web"},  # The calculator calls the public names, as a reader's program does.
]
HEIGHT = {part: height for height, parts in enumerate(LAYERS) for part in parts}
each_module = pytest.mark.parametrize("path", MODULES, ids=lambda p: str(p.relative_to(PACKAGE)))


def nodes(path):
    return ast.walk(ast.parse(path.read_text(encoding="utf-8")))


def imports(path):
    for node in nodes(path):
        if isinstance(node, ast.Import):
            yield from (name.name for name in node.names)
        elif isinstance(node, ast.ImportFrom):
            assert node.level == 0, "imports are absolute"
            yield from (f"{node.module}.{name.name}" for name in node.names)


@each_module
def test_imports_run_downwards(path):
    inside = path.relative_to(PACKAGE).with_suffix("").parts
    own = inside[0]
    assert own in HEIGHT
    for name in imports(path):
        package, *parts = name.split(".")
        if own in ("core", "methods"):
            assert package not in ("pandas", "matplotlib", "openpyxl", "pathlib")
        if package == "trueprev" and parts != ["__version__"]:
            parts = parts or ["__init__"]
            assert parts[0] == own or HEIGHT[parts[0]] < HEIGHT[own], name
            if inside[:2] == ("reading", "formats") and parts[0] == "reading":
                assert parts[1] == "formats", name


def test_every_loose_module_is_on_the_library_page():
    page = (ROOT / "book/reference/api.md").read_text(encoding="utf-8")
    loose = {path.stem for path in PACKAGE.glob("[!_]*.py")}
    assert loose == set(re.findall(r"automodule:: trueprev\.(\w+)", page))


def test_no_two_modules_or_classes_share_a_name():
    names = Counter(path.stem for path in MODULES if path.stem != "__init__")
    for path in MODULES:
        names.update(node.name for node in nodes(path) if isinstance(node, ast.ClassDef))
    assert [name for name, count in names.items() if count > 1] == []


@each_module
def test_no_text_or_sequence_is_multiplied_by_a_condition(path):
    def is_literal(node):
        is_text = isinstance(node, ast.Constant) and isinstance(node.value, str)
        return is_text or isinstance(node, ast.JoinedStr | ast.Tuple | ast.List)

    def is_condition(node):
        if isinstance(node, ast.Call):
            return ast.unparse(node.func) in ("bool", "int", "math.isnan")
        return isinstance(node, ast.Compare | ast.BoolOp)

    for node in nodes(path):
        if isinstance(node, ast.BinOp) and isinstance(node.op, ast.Mult):
            assert not (is_literal(node.left) and is_condition(node.right)), ast.unparse(node)


def test_the_tests_mirror_the_package():
    beyond = {"benchmarks", "cases", "expected", "released", "site"}
    for path in (ROOT / "tests").rglob("test_*.py"):
        folder = path.parent.relative_to(ROOT / "tests")
        assert (PACKAGE / folder).is_dir() or folder.parts[0] in beyond
