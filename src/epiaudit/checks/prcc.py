"""A printed table of partial rank correlations (PRCC) of R0, over the ranges that the file gives its parameters.

The paper's numbers come from a sample, so they may be off by its sampling error, which we measure by drawing samples
of that size from ours. The paper's design is seldom known in full, so the table may fit any of the usual ones.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from decimal import Decimal
from itertools import product

import numpy as np
from numpy.typing import ArrayLike

from epiaudit.checks.classification import classify
from epiaudit.checks.compare import table_places
from epiaudit.checks.conventions import Function, common_conventions
from epiaudit.checks.explanations import computable_formula
from epiaudit.checks.result import NotTested, Result
from epiaudit.checks.threshold import as_function
from epiaudit.core.admissible import Columns, admits, with_ties
from epiaudit.core.errors import PaperError, unknown
from epiaudit.core.next_generation import next_generation
from epiaudit.core.sensitivity import latin_hypercube, partial_rank_correlations
from epiaudit.paper.contents import Indices, Paper

Ranges = dict[str, tuple[float, float]]
OUR_SAMPLES, RESAMPLES = 4000, 60
USUAL_SAMPLES, FEWEST_SAMPLES = 500, 100  # for a paper that does not say
SIGMAS = 3.3  # a right entry is further off once in a thousand tables


@dataclass(frozen=True, eq=False)
class Design:
    """One way to sample, and what it gives."""

    quantity: str  # "R0", "formula", "convention", or the name of a branch
    ranges: Ranges
    logarithmic: bool  # or else uniform
    correlations: dict[str, float]
    sample: Columns
    output: np.ndarray


@dataclass(frozen=True, kw_only=True)
class Correlations(Result):
    printed: Indices
    design: Design | None = None  # the one that fits best
    wrong: tuple[str, ...] = ()
    unranged: tuple[str, ...] = ()  # parameters of the table that have no range
    our_ranges: tuple[str, ...] = ()  # those whose range is a guess of ours


def measure(paper: Paper, key: str) -> Correlations | NotTested:
    claim = paper.claims[key]
    printed, ranges = _table(paper, key), _ranges(paper)
    unranged = [name for name in printed if name not in ranges]
    if unranged:
        return Correlations(verdict="uncheckable", printed=printed, unranged=tuple(unranged))
    if paper.unvalued and not set(paper.unvalued) <= printed.keys():
        return NotTested(cause="no values")
    designs = []
    for design in _designs(paper, key, ranges):
        if not outliers(printed, design, claim.samples or USUAL_SAMPLES):
            verdict = "reproduced" if design.quantity == "R0" else "convention"
            return Correlations(verdict=verdict, printed=printed, design=design)
        designs.append(design)
    return _misfit(paper, key, designs)


def _misfit(paper: Paper, key: str, designs: list[Design]) -> Correlations:
    """An accusation needs a gap that no sample of a plausible size explains, over ranges that are the paper's own."""
    printed, samples = paper.claims[key].numbers, paper.claims[key].samples
    if not designs:
        return Correlations(verdict="uncheckable", printed=printed)
    design = min(designs, key=lambda design: len(outliers(printed, design, samples or FEWEST_SAMPLES)))
    beyond_doubt = outliers(printed, design, samples or FEWEST_SAMPLES)
    our_ranges = tuple(name for name in design.ranges if name in paper.assumed)
    wrong = beyond_doubt or outliers(printed, design, USUAL_SAMPLES)
    return Correlations(
        verdict="discrepant" if beyond_doubt and not our_ranges else "uncheckable",
        witness={f"derived PRCC of {name}": round(design.correlations[name], 3) for name in wrong},
        printed=printed,
        design=design,
        wrong=wrong,
        our_ranges=our_ranges,
    )


def _table(paper: Paper, key: str) -> Indices:
    printed = paper.claims[key].numbers
    for name, entry in printed.items():
        if name not in paper.values:
            raise PaperError(f"claims.{key}.numbers: {unknown('parameter', name, paper.values)}")
        if isinstance(entry, Decimal) and abs(entry) > 1:
            raise PaperError(f"claims.{key}.numbers.{name}: a correlation lies between -1 and 1")
    return printed


def _ranges(paper: Paper) -> Ranges:
    free = [name for name in paper.values if name not in paper.model.ties]
    return {name: ends for name in free if (ends := paper.quantities[name].range)}


def outliers(printed: Indices, design: Design, samples: int) -> tuple[str, ...]:
    """The entries that are further from ours than rounding and the error of two samples explain."""
    errors, places, found = _errors(design, samples), table_places(printed), []
    for name, entry in printed.items():
        ours, leeway = _fisher(design.correlations[name]), SIGMAS * errors[name]
        low, high = _interval(entry, places.get(name, 0))
        if high < np.tanh(ours - leeway) or low > np.tanh(ours + leeway):
            found.append(name)
    return tuple(found)


def _errors(design: Design, samples: int) -> dict[str, float]:
    """The standard error of the gap between our sample and one of this size, on Fisher's scale.

    His own 1/sqrt(n) is the least that we allow: it is too small for a strong correlation of ranks.
    """
    rng, size, tables = np.random.default_rng(0), min(samples, len(design.output)), []
    for _ in range(RESAMPLES):
        rows = rng.integers(len(design.output), size=size)
        sample = {name: column[rows] for name, column in design.sample.items()}
        tables.append(list(partial_rank_correlations(sample, design.output[rows]).values()))
    spread = np.maximum(_fisher(tables).std(axis=0), 1 / np.sqrt(size))
    return dict(zip(design.sample, spread * np.sqrt(1 + size / len(design.output)), strict=True))


def _fisher(correlation: ArrayLike) -> np.ndarray:
    return np.arctanh(np.clip(correlation, -0.999999, 0.999999))


def _interval(entry: Decimal | str, place: int) -> tuple[float, float]:
    if isinstance(entry, str):
        return (0.0, 1.0) if entry == "+" else (-1.0, 0.0)
    return float(entry) - 10.0**place / 2, float(entry) + 10.0**place / 2


def _designs(paper: Paper, key: str, ranges: Ranges) -> Iterator[Design]:
    """Every parameter with a range varies, or only those of the table; evenly, or evenly in the logarithm."""
    of_the_table = {name: ranges[name] for name in paper.claims[key].numbers}
    choices = [ranges] if len(ranges) == len(of_the_table) else [ranges, of_the_table]
    for (quantity, function), varied, logarithmic in product(_quantities(paper, key), choices, (False, True)):
        sample, output = _sampled(paper, function, varied, logarithmic)
        if len(output) >= OUR_SAMPLES / 4:
            yield Design(quantity, varied, logarithmic, partial_rank_correlations(sample, output), sample, output)


def _quantities(paper: Paper, key: str) -> Iterator[tuple[str, Function]]:
    """R0, and the valid quantities whose ranks may differ from its own."""
    ngm = next_generation(paper.model)
    yield "R0", ngm.value
    yield from ((branch.name, branch.value) for branch in ngm.branches if len(ngm.branches) > 1)
    yield from (("convention", one.value) for one in common_conventions(ngm) if one.name != "square")
    formula = computable_formula(paper, key)
    if formula is not None and classify(paper.model, tuple(paper.values.items()), formula).convention:
        yield "formula", as_function(paper.model, formula)


def _sampled(paper: Paper, function: Function, ranges: Ranges, logarithmic: bool) -> tuple[Columns, np.ndarray]:
    """The points of a Latin hypercube that lie within the claim's scope, and the function at each."""
    sample = latin_hypercube(ranges, OUR_SAMPLES, wide=1 if logarithmic else np.inf)
    columns = {name: np.full(OUR_SAMPLES, value) for name, value in paper.values.items()} | sample
    columns = {name: np.broadcast_to(column, OUR_SAMPLES) for name, column in with_ties(paper.model, columns).items()}
    output = np.broadcast_to(function(columns), OUR_SAMPLES)
    inside = admits(paper.model, columns) & np.isfinite(output)
    return {name: column[inside] for name, column in sample.items()}, output[inside]
