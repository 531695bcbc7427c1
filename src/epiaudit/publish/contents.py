"""What the book holds: the pages of _toc.yml, and a chapter for each other paper in data/."""

import re
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import yaml

from epiaudit.core.errors import BuildError, PaperError, unknown
from epiaudit.paper.contents import Paper
from epiaudit.paper.load import load_paper

CHAPTERS = "book/chapters/"
SECOND = "_ours"  # ends the name of a paper's second page, which notebooks/ours.py makes


def papers(root: Path) -> dict[str, Paper]:
    paths = [path for path in sorted((root / "data").glob("[!.]*.toml")) if path.stem != "verdicts"]
    for path in paths:
        if not re.fullmatch(rf"(?!(ours|template|.*{SECOND})$)[A-Za-z]\w*", path.stem, re.ASCII):
            raise BuildError(
                f"data/{path.name}: rename it. A paper's id is letters, digits and underscores, starts with a letter, "
                f"does not end in {SECOND}, and is neither 'ours' nor 'template'"
            )
    return {path.stem: load_paper(path) for path in paths}


def table_of_contents(root: Path, found: Mapping[str, Paper]) -> dict[str, Any]:
    """_toc.yml, with the papers that it leaves out added to its first list of chapters."""
    try:
        toc = yaml.safe_load((root / "_toc.yml").read_text(encoding="utf-8"))
    except yaml.YAMLError as error:
        raise BuildError(f"_toc.yml cannot be read: {error}") from None
    listed, chapters = set(pages(toc)), toc.get("parts", [toc])[0].setdefault("chapters", [])
    for name, paper in found.items():
        if CHAPTERS + name not in listed:
            chapters.append({"file": CHAPTERS + name})
            if paper.transmission and "repaired" in paper.variants:  # what the second page analyses
                chapters[-1]["sections"] = [{"file": CHAPTERS + name + SECOND, "title": "What holds instead"}]
    return toc


def pages(entry: Mapping[str, Any]) -> Iterator[str]:
    """In order, as paths without a suffix."""
    yield from (entry[key] for key in ("root", "file") if key in entry)
    for key in ("parts", "chapters", "sections"):
        for inner in entry.get(key, []):
            yield from pages(inner)


def one_page(name: str, paths: Mapping[str, Path]) -> tuple[dict[str, Any], dict[str, Path]]:
    """The contents and the sources of a book that has this chapter alone."""
    if name not in paths:
        raise PaperError(f"--only: {unknown('chapter', name, paths)}")
    return {"format": "jb-book", "root": CHAPTERS + name}, {name: paths[name]}


def sources(root: Path, toc: Mapping[str, Any]) -> dict[str, Path]:
    """The source of each chapter, by name. Raises if one is missing, or if a notebook belongs to no chapter."""
    names = [page.removeprefix(CHAPTERS) for page in pages(toc) if page.startswith(CHAPTERS)]
    paths = {name: root / "notebooks" / ("ours.py" if name.endswith(SECOND) else f"{name}.py") for name in names}
    faults = [f"the chapter {name} needs notebooks/{path.name}" for name, path in paths.items() if not path.is_file()]
    faults += [
        f"notebooks/{path.name} needs its paper file, data/{path.stem}.toml"
        for path in sorted((root / "notebooks").glob("[!._]*.py"))
        if path.stem not in (*names, "ours", "template")
    ]
    if faults:
        raise BuildError("\n".join(faults))
    return paths
