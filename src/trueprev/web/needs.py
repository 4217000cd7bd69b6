"""Which of a chapter's earlier cells must run before a given one.

A cell needs those that last set a name that it reads, and any in between that may have changed
that value. Running only those lets a reader's own numbers run at once, even in a slow chapter.
"""

import ast
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from functools import lru_cache

_SURE = ast.Assign, ast.AnnAssign, ast.Import, ast.ImportFrom, ast.FunctionDef, ast.ClassDef
_OWN_SCOPE = ast.FunctionDef, ast.Lambda, ast.ListComp, ast.SetComp, ast.DictComp, ast.GeneratorExp


@dataclass
class Names:
    """What a cell `reads` from earlier ones; what it `sets` surely, `may_set`, and `may_change`.

    Its functions read the `late` names whenever they are called.
    """

    reads: set[str] = field(default_factory=set)
    late: set[str] = field(default_factory=set)
    sets: set[str] = field(default_factory=set)
    may_set: set[str] = field(default_factory=set)
    may_change: set[str] = field(default_factory=set)
    imports: set[str] = field(default_factory=set)
    is_understood: bool = True


@lru_cache(maxsize=500)
def names(source: str) -> Names:
    try:
        statements = ast.parse(source).body
    except SyntaxError:  # A magic, or a mistake that running the cell will show.
        return Names(is_understood=False)
    found = Names()
    for statement in statements:
        loaded, stored = _loaded_and_stored(statement)
        if isinstance(statement, ast.For):
            loaded -= (
                _loaded_and_stored(statement.target)[1] - _loaded_and_stored(statement.iter)[0]
            )
        found.reads |= loaded - found.sets
        found.may_set |= stored
        if isinstance(statement, _SURE):
            found.sets |= stored
        if isinstance(statement, ast.FunctionDef):
            found.late |= loaded
        if isinstance(statement, ast.Import | ast.ImportFrom):
            found.imports |= stored
        found.may_change |= _changed(statement)
    return found


def _loaded_and_stored(node: ast.AST) -> tuple[set[str], set[str]]:
    """The global names that some code reads and sets."""
    loaded: set[str] = set()
    stored: set[str] = set()
    for child in ast.iter_child_nodes(node):
        below = _loaded_and_stored(child)
        loaded, stored = loaded | below[0], stored | below[1]
    if isinstance(node, ast.Name):
        (loaded if isinstance(node.ctx, ast.Load) else stored).add(node.id)
    elif isinstance(node, ast.AugAssign):
        loaded |= stored
    elif isinstance(node, ast.alias):
        stored.add((node.asname or node.name).partition(".")[0])
    elif isinstance(node, ast.arg):
        stored.add(node.arg)
    elif isinstance(node, _OWN_SCOPE):
        # The first iterable, and a default, are read outside the new scope.
        outside = getattr(node, "generators", [])[:1] or getattr(node, "args", ast.Pass())
        parts = [outside[0].iter] if isinstance(outside, list) else [outside]
        loaded, stored = loaded - stored | _loaded_and_stored(parts[0])[0], set()
    if isinstance(node, ast.FunctionDef | ast.ClassDef):
        stored.add(node.name)
    return loaded, stored


def _changed(statement: ast.stmt) -> set[str]:
    """The names whose method is called, or into which something is stored."""
    found = set()
    for node in ast.walk(statement):
        target = node.func if isinstance(node, ast.Call) else node
        is_method = isinstance(node, ast.Call) and isinstance(target, ast.Attribute)
        if is_method or isinstance(getattr(node, "ctx", None), ast.Store):
            while isinstance(target, ast.Attribute | ast.Subscript):
                target = target.value
                if isinstance(target, ast.Name):
                    found.add(target.id)
    return found


def needed(sources: Sequence[str], targets: Iterable[int]) -> list[int]:
    """The targets and the cells that they need, in order. The first cell, the set-up, always is."""
    cells = [names(source) for source in sources]
    modules = set().union(*(cell.imports for cell in cells))
    chosen, waiting = {0}, [(place, cells[place].reads) for place in targets]
    chosen |= {place for place, _ in waiting}
    seen: set[tuple[int, str]] = set()
    while waiting:
        user, wanted = waiting.pop()
        if not cells[user].is_understood:
            return sorted({*range(max(chosen)), *chosen})
        for name in wanted:
            if (user, name) in seen:
                continue
            seen.add((user, name))
            for place in reversed(range(user)):
                cell = cells[place]
                changes = name in cell.may_change and name not in modules
                if name in cell.may_set or changes or not cell.is_understood:
                    chosen.add(place)
                    waiting += [(place, cell.reads), (user, cell.late)]
                if name in cell.sets:
                    break
    return sorted(chosen)
