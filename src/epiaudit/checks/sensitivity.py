"""A printed table of normalised sensitivity indices."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from decimal import Decimal
from typing import Literal

import numpy as np

from epiaudit.checks.compare import disagreements
from epiaudit.checks.conventions import Convention, Function
from epiaudit.checks.explanations import explanations
from epiaudit.checks.result import Result
from epiaudit.core.errors import PaperError, unknown
from epiaudit.core.next_generation import next_generation
from epiaudit.core.sensitivity import numerical_indices, sensitivity_indices
from epiaudit.paper.contents import Indices, Paper

Table = dict[str, float]


@dataclass(frozen=True)
class Related:
    """The indices of a quantity that the table might be of."""

    name: Literal["square", "convention", "wrong formula", "branch", "own branches"]
    indices: Table
    convention: Convention | None = None
    branch: str = ""


@dataclass(frozen=True, kw_only=True)
class Sensitivity(Result):
    printed: Indices
    derived: Table  # what it is compared with
    wrong: tuple[str, ...]
    flipped: tuple[str, ...] = ()  # of those, the ones with the other sign
    fits: Related | None = None  # a quantity that the whole table fits
    fits_in_size: Related | None = None  # a valid one that it fits but for signs; `derived` is then that one's


def measure(paper: Paper, key: str) -> Sensitivity:
    printed = printed_table(paper, key)
    ours = _indices(paper)
    wrong = tuple(disagreements(printed, ours))
    if not wrong:
        return _measured(Sensitivity(verdict="reproduced", printed=printed, derived=ours, wrong=()))
    flipped = tuple(name for name in wrong if _sign(printed[name]) * ours[name] < -1e-12)
    fits, fits_in_size = _fitting(paper, key, printed, ours)
    result = Sensitivity(verdict="discrepant", printed=printed, derived=ours, wrong=wrong, flipped=flipped, fits=fits)
    if fits and fits.name != "wrong formula":
        return _measured(replace(result, verdict="convention"))
    if not paper.scope.branches and _tie(paper):
        return _measured(replace(result, verdict="uncheckable"))
    if fits_in_size and wrong != flipped:
        basis = fits_in_size.indices
        result = replace(result, derived=basis, wrong=tuple(disagreements(printed, basis)), fits_in_size=fits_in_size)
    return _measured(result)


def printed_table(paper: Paper, key: str) -> Indices:
    printed = paper.claim(key).numbers
    for name in printed:
        if name not in paper.values:
            raise PaperError(f"claims.{key}.numbers: {unknown('parameter', name, paper.values)}")
    return printed


def _indices(paper: Paper) -> Table:
    """Those of R0. For a claim that names diseases, each is that of the first one whose branch holds its parameter."""
    ngm = next_generation(paper.model)
    named = [branch for name in paper.scope.branches for branch in ngm.branches if branch.name == name]
    tables = [sensitivity_indices(branch, paper.values) for branch in named or [ngm]]
    return {name: next((table[name] for table in tables if table[name]), 0.0) for name in paper.values}


def _fitting(paper: Paper, key: str, printed: Indices, ours: Table) -> tuple[Related | None, Related | None]:
    """The first related quantity that the table fits; and the first valid one before it that it fits in size."""
    in_size = None
    for related in _related(paper, key, printed, ours):
        if not disagreements(printed, related.indices):
            return related, in_size
        if in_size is None and related.name != "wrong formula" and _fits_in_size(printed, related.indices):
            in_size = related
    return None, in_size


def _fits_in_size(printed: Indices, indices: Table) -> bool:
    return not disagreements(printed, {name: abs(indices[name]) * _sign(entry) for name, entry in printed.items()})


def _related(paper: Paper, key: str, printed: Indices, ours: Table) -> Iterator[Related]:
    yield Related("square", {name: 2 * index for name, index in ours.items()})
    if paper.scope.branches:
        return

    def indices_of(function: Function) -> Table:
        return numerical_indices(function, paper.values, list(printed))

    for one in explanations(paper, key, lambda function: _fits_in_size(printed, indices_of(function))):
        yield Related("convention" if one.convention else "wrong formula", indices_of(one.value), one.convention)
    branches = next_generation(paper.model).branches
    tables = {branch.name: sensitivity_indices(branch, paper.values) for branch in branches}
    for name, table in tables.items():
        yield Related("branch", table, branch=name)
    yield Related("own branches", {name: _own_index(name, printed, ours, tables) for name in printed})


def _own_index(name: str, printed: Indices, ours: Table, tables: dict[str, Table]) -> float:
    """The index in whichever branch agrees with the print."""
    for table in tables.values():
        if table[name] and name not in disagreements(printed, ours | {name: table[name]}):
            return table[name]
    return ours[name]


def _tie(paper: Paper) -> bool:
    """Where the two largest branches are equal, R0 has no derivative."""
    sizes = sorted(branch.value(paper.values) for branch in next_generation(paper.model).branches)
    return len(sizes) > 1 and math.isclose(sizes[-1], sizes[-2])


def _measured(result: Sensitivity) -> Sensitivity:
    """Add the witness and the margin. A bare sign has no distance to go once it is right."""
    witness, distance = {}, 0.0
    for name, entry in result.printed.items():
        if name in result.wrong:
            witness[f"printed index of {name}"] = size_of(entry)
            witness[f"derived index of {name}"] = result.derived[name]
        if name in result.wrong or not isinstance(entry, str):
            distance += abs(size_of(entry) - result.derived[name])
    return replace(result, witness=witness, margin=-distance)


def size_of(entry: Decimal | str) -> float:
    """A bare sign counts as 1."""
    return float(entry + "1" if isinstance(entry, str) else entry)


def _sign(entry: Decimal | str) -> float:
    return float(np.sign(size_of(entry)))
