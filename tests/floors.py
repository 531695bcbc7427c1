"""Print the constraints for `make floors`: the oldest release of each dependency that pyproject.toml allows.

What those depend on in turn keeps its version in the lock, so that the same environment is made every time.
"""

import re
import tomllib
from pathlib import Path

ROOT = Path(__file__).parents[1]
UNLOCKED = ["sphinx-book-theme"]  # its locked release asks for exactly the locked pydata-sphinx-theme


def oldest(requirement):
    found = re.match(r"([\w.-]+)[>=]=([\w.]+)", requirement)
    if not found:
        raise SystemExit(f"pyproject.toml: give {requirement!r} a lower bound, so that it can be tested")
    return found[1], found[2]


def constraints():
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
    floors = dict(map(oldest, project["dependencies"]))
    locked = (ROOT / "requirements.lock").read_text().splitlines()
    others = [line for line in locked if line.partition("==")[0] not in (*floors, *UNLOCKED)]
    return [f"{name}=={version}" for name, version in floors.items()] + others


if __name__ == "__main__":
    print(*constraints(), sep="\n")
