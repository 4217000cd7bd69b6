"""Write the parts that many pages share: the references, and a notebook's note on installing.

They are stored in the pages, and not added by the build, so that a downloaded notebook has them.

A notebook's cell of references has the metadata `"references": {KEY: REMARK}`. A Markdown page
ends with the line `% references: KEY KEY`, and its list. The keys are those of references.bib.
"""

import json
import re
from collections.abc import Iterator, Mapping
from pathlib import Path
from urllib.parse import quote

from pybtex.database import Entry, Person, parse_file

import trueprev

BOOK = Path(__file__).parents[1]
WORKS = parse_file(BOOK / "references.bib").entries
WHEEL = f"trueprev-{trueprev.__version__}-py3-none-any.whl"
INSTALLING = f"""\
**To run this notebook**, you need Python 3.11 or later, and the library `trueprev`. Download the \
library from the page "Installing" of the site where you found this notebook. Then run this in the \
folder where you saved it:

```sh
pip install "{WHEEL}[report]" jupyterlab jupyterlab-myst
jupyter lab
```"""


def name(person: Person) -> str:
    initials = (
        "".join(person.first_names + person.middle_names)
        .replace(".", "")
        .replace("-", "")
    )
    return " ".join([*person.prelast_names, *person.last_names, initials]).strip()


def reference(work: Entry, remark: str) -> str:
    fields = work.fields
    authors = ", ".join(map(name, work.persons["author"])).replace(
        ", others", " and colleagues"
    )
    title, address = fields["title"], fields.get("url")
    if "doi" in fields:
        address = f"https://doi.org/{quote(fields['doi'])}"
    source = fields.get("publisher") or fields.get("howpublished")
    if "journal" in fields:
        place = ":".join(
            fields[part] for part in ("volume", "pages") if part in fields
        )
        source = f"*{fields['journal']}* {place}".strip()
    parts = [
        f"{authors} ({fields['year']})",
        f"[{title}]({address})" if address else title,
        source,
        fields.get("note"),
        remark.removesuffix("."),
    ]
    return re.sub("[{}]", "", f"- {'. '.join(filter(None, parts))}.")


def references(remarks: Mapping[str, str]) -> str:
    return "\n".join(
        sorted(reference(WORKS[key], remark) for key, remark in remarks.items())
    )


def notebook_text(text: str) -> str:
    notebook = json.loads(text)
    cells = [
        c
        for c in notebook["cells"]
        if "installing" not in c["metadata"].get("tags", ())
    ]
    for cell in cells:
        if remarks := cell["metadata"].get("references"):
            cell["source"] = f"## References\n\n{references(remarks)}".splitlines(
                keepends=True
            )
    note = {
        "cell_type": "markdown",
        "id": "installing",
        "metadata": {"tags": ["installing", "remove-cell", "book-only"]},
        "source": INSTALLING.splitlines(keepends=True),
    }
    notebook["cells"] = [cells[0], note, *cells[1:]]
    return json.dumps(notebook, indent=1, ensure_ascii=False, sort_keys=True) + "\n"


def page_text(text: str) -> str:
    if found := re.search("^% references: (.*)", text, re.MULTILINE):
        return f"{text[: found.end()]}\n\n{references(dict.fromkeys(found[1].split(), ''))}\n"
    return text


def outdated() -> Iterator[tuple[Path, str]]:
    """Each page whose shared parts are out of date, with the text that it should have."""
    for pattern, rewrite in ("*/*.ipynb", notebook_text), ("*/*.md", page_text):
        for path in sorted(BOOK.glob(pattern)):
            text = path.read_text(encoding="utf-8")
            if (wanted := rewrite(text)) != text:
                yield path, wanted


if __name__ == "__main__":
    for path, text in outdated():
        path.write_text(text, encoding="utf-8")
        print(f"Wrote {path.relative_to(BOOK.parent)}")
