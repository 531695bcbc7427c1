"""Where the book's sources are."""

import os
from pathlib import Path

VARIABLE = "EPIAUDIT_PROJECT"  # names a project other than the one that we are run in
BUNDLED = Path(__file__).parents[1] / "_project"


def project_root() -> Path:
    """The checkout that we are run in, if any; else the sources that came with the package."""
    if VARIABLE in os.environ:
        return Path(os.environ[VARIABLE])
    for folder in (Path.cwd(), *Path.cwd().parents):
        if (folder / "data" / "verdicts.toml").is_file() and (folder / "src" / "epiaudit").is_dir():
            return folder
    return installed_root()


def installed_root() -> Path:
    """The sources that came with this copy of the package."""
    return BUNDLED if BUNDLED.is_dir() else Path(__file__).parents[3]


def paper_path(paper_id: str) -> Path:
    return project_root() / "data" / f"{paper_id}.toml"
