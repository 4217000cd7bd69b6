"""Put Pyodide into a built site, so that it needs no internet.

    python book/_extension/runtime.py _build/html [FOLDER]

The files come from Pyodide's official address, or from a folder that already has them. Each must
match its hash in pyodide.json.
"""

import hashlib
import json
import sys
import urllib.request
from pathlib import Path

PINS = json.loads(
    Path(__file__).with_name("pyodide.json").read_text(encoding="utf-8")
)
HASHES = {
    name: file["sha256"]
    for stage in PINS["stages"].values()
    for name, file in stage.items()
}
LIVE = Path("_static/live")


def checked(name: str, content: bytes) -> bytes:
    if hashlib.sha256(content).hexdigest() != HASHES[name]:
        raise ValueError(f"{name} is not the file of Pyodide {PINS['version']}")
    return content


def fetched(name: str, folder: Path | None) -> bytes:
    if folder:
        return checked(name, (folder / name).read_bytes())
    with urllib.request.urlopen(PINS["address"] + name, timeout=120) as response:
        return checked(name, response.read())


def put_into(site: Path, folder: Path | None = None) -> None:
    """The site starts to use its own copy only once every file is there."""
    path = site / LIVE / "manifest.json"
    manifest = json.loads(path.read_text(encoding="utf-8"))
    (site / LIVE / "pyodide").mkdir(exist_ok=True)
    for name in HASHES:
        (site / LIVE / "pyodide" / name).write_bytes(fetched(name, folder))
    path.write_text(
        json.dumps(manifest | {"address": "pyodide/"}), encoding="utf-8"
    )


if __name__ == "__main__":
    if len(sys.argv) not in (2, 3):
        sys.exit(__doc__)
    try:
        put_into(*map(Path, sys.argv[1:]))
    except (OSError, ValueError) as error:
        sys.exit(f"Pyodide was not put into the site: {error}")
