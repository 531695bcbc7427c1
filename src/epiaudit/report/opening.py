"""The top of a chapter: its paper at the values that papermill passed, the citation, and what this run changed."""

import os
import re
import shlex
from collections.abc import Mapping, MutableMapping
from pathlib import Path
from typing import Any

from epiaudit.checks.robustness import DRAWS
from epiaudit.core.errors import PaperError
from epiaudit.core.next_generation import next_generation
from epiaudit.paper.contents import Paper
from epiaudit.paper.load import load_paper, naming, version
from epiaudit.paper.project import VARIABLE, paper_path
from epiaudit.report.chapter import Chapter
from epiaudit.report.failures import FAILURES
from epiaudit.report.markup import Markup, escape, notice, rich
from epiaudit.report.notebook import placeholder, show
from epiaudit.report.rerun_values import flag_names, given_values, latest_values
from epiaudit.report.text import settings
from epibook.values import draws as read_draws


def open_chapter(paper_id: str | None, namespace: MutableMapping[str, Any], *, findings: bool = True) -> Chapter:
    """Load `data/PAPER_ID.toml` at the values that papermill set, cite it, and keep a place for the summary."""
    given = given_values(namespace)
    if paper_id:
        path, command = paper_path(paper_id), f"papermill {paper_id}.ipynb out.ipynb"
    else:
        path = _own_file(given.pop("paper", None))
        command = f"papermill template.ipynb out.ipynb -p paper {shlex.quote(path.name)}"
    given |= latest_values(namespace, [*flag_names(version(path).quantities).values(), "draws"])
    given = {name: value for name, value in given.items() if value is not ...}
    draws = _draws(given.pop("draws", DRAWS))
    paper, changed = _load(path, given, own_file=not paper_id)
    FAILURES.reset(namespace, run_on=bool(changed) or not paper_id)
    show(citation(paper) if findings else "", file_read(paper) if paper_id else "", *notices(paper, changed))
    summary = placeholder("summary", "*The summary appears here when the last cell has run.*") if findings else None
    return Chapter(paper, draws, command, summary)


def _own_file(name: object) -> Path:
    if not isinstance(name, str):
        raise PaperError("name a paper file: papermill ... -p paper FILE")
    return Path(name)


def _draws(draws: object) -> int:
    try:
        return int(read_draws({"draws": draws}))
    except ValueError:
        raise PaperError(f"-p draws: expected a whole number from 1 to 100,000, not {draws!r}") from None


def _load(path: Path, given: Mapping[str, Any], own_file: bool) -> tuple[Paper, dict[str, float]]:
    """The paper at the given values, and those of its values that are not the file's."""
    stored = version(path)
    values = {_name_in(stored, name): value for name, value in given.items()}
    paper = load_paper(path, values=values) if values else stored
    listed = {name: quantity.value for name, quantity in stored.quantities.items()}
    changed = {name: q.value for name, q in paper.quantities.items() if q.value != listed.get(name)}
    place = f"{path}, with {settings(changed).replace('`', '')}" if changed else str(path)
    with naming(place):
        if not (own_file and paper.stands_without_threshold):
            next_generation(paper.model)  # values that leave no disease-free state, or no R0, stop the run here
    return paper, changed


def _name_in(paper: Paper, name: str) -> str:
    """`lambda_` stands for `lambda`, unless the file has that very name. An initial value is `S` or `S_0`."""
    for own, flag in flag_names(paper.quantities).items():
        if flag == name:
            return own
    compartment = name.removesuffix("_0")
    return compartment if name not in paper.quantities and compartment in paper.initial else name


def notices(paper: Paper, changed: Mapping[str, float]) -> list[Markup]:
    texts = [rich(note) for note in paper.notes]
    if changed:
        rerun = (
            f"**This run is not at the paper's values.** It sets {rich(settings(changed))}. The numbers, figures and "
            "verdicts follow from that, but for a counterexample or a figure that sets values of its own."
        )
        texts.insert(0, Markup(rerun))
    return [notice(text) for text in texts]


def file_read(paper: Paper) -> Markup:
    """The working folder decides whose data/ is read, so the page says. The site gives no path of a machine."""
    name = f"data/{paper.path.name}" if VARIABLE in os.environ else str(paper.path)
    text = f'<span class="place">The auditor read the paper from <code>{escape(name)}</code>.</span>'
    beside = Path(paper.path.name)
    if beside.is_file() and beside.read_bytes().splitlines() != paper.path.read_bytes().splitlines():
        command = f"`epiaudit render {beside}`"
        ignored = f"**`{beside}` in the working folder differs, and was not read.** To audit that file, run {command}."
        return Markup(f"{text}\n\n{notice(Markup(ignored))}")
    return Markup(text)


def citation(paper: Paper) -> Markup:
    about = {key: escape(text) for key, text in paper.about.items()}
    year = f"({about['year']})" if "year" in about else ""
    who = f"{about.get('authors', '')} {year}".strip()
    title = about.get("title") or escape(paper.id)
    parts = [who, f"*{title}*", about.get("citation"), _doi(paper.about.get("doi", ""))]
    return Markup(f"> {'. '.join(filter(None, parts))}.")


def _doi(doi: str) -> str:
    """A link, if it has the form of a DOI."""
    return f"[doi:{escape(doi)}](https://doi.org/{doi})" if re.fullmatch(r"10\.[\w./-]+", doi) else escape(doi)
