"""The one function that the site's worker calls. Both its question and its answer are JSON."""

import json
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

from trueprev.core.options import OptionError, spelt_as
from trueprev.web import form

_kept: dict[str, Any] = {}  # The file that was analysed last, and the chapter.


def answer(question: str, progress: Callable[[str], None]) -> str:
    """Gives a "result"; or an "error", with the "field" that it is about, if any."""
    asked = json.loads(question)
    try:
        if "form" in asked:
            with spelt_as(partial(form.spell, asked["form"])):
                return json.dumps({"result": _calculator(asked, progress)})
        return json.dumps({"result": _chapter(asked)})
    except OptionError as error:
        return json.dumps({"error": str(error), "field": error.option})
    except (ValueError, TypeError, ArithmeticError, OSError) as error:
        return json.dumps({"error": str(error)})
    except MemoryError:
        return json.dumps({"error": "the browser ran out of memory; use the command line"})


def _calculator(asked: dict[str, Any], progress: Callable[[str], None]) -> object:
    if asked["form"] != "file":
        from trueprev.web.typed_counts import calculate

        return calculate(asked["form"], asked["entries"])
    from trueprev.web import uploads

    path, entries = Path(asked["path"]), asked["entries"]
    if asked["task"] == "look":
        return uploads.look(path, entries)
    # After a cancellation this is a new Python, so a download may have to analyse again.
    if asked["task"] == "analyse" or _kept.get("asked") != (path, entries):
        _kept["upload"] = uploads.Upload.analysed(path, entries, progress)
        _kept["asked"] = path, entries
    if asked["task"] == "analyse":
        progress("Drawing the results")
        return _kept["upload"].shown()
    return _kept["upload"].download(asked["what"], progress)


def _chapter(asked: dict[str, Any]) -> object:
    from trueprev.web.chapter import Chapter

    chapter = _kept.setdefault("chapter", Chapter())
    if asked["task"] == "plan":
        return chapter.plan(asked["sources"], asked["targets"], asked["edited"])
    if asked["task"] == "run":
        return chapter.run(asked["place"], asked["source"])
    return None  # The worker has only been given a file.
