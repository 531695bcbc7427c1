"""Check a printed table of sensitivity indices."""

import math
from collections.abc import Iterator
from decimal import Decimal

import numpy as np

from epiaudit.checks.compare import disagreements
from epiaudit.checks.reproduction import explanations
from epiaudit.core.errors import PaperError, unknown
from epiaudit.core.next_generation import next_generation
from epiaudit.core.sensitivity import numerical_indices, sensitivity_indices
from epiaudit.paper.contents import Claim, Indices, Paper
from epiaudit.report.findings import Finding, judge, listing, maths, number


def check_sensitivity(paper: Paper, key: str = "sensitivity", branches: tuple[str, ...] = ()) -> Finding:
    """A table of normalised indices. With `branches`, each is that of the first branch that holds its parameter."""
    ngm, values = next_generation(paper.model), paper.values
    claim = paper.claims.get(key, Claim())
    printed, branches = claim.numbers or paper.printed.sensitivity, branches or claim.branches
    for name in printed.keys() - values.keys():
        raise PaperError(f"claims.{key}.numbers: {unknown('parameter', name, values)}")
    tables = [sensitivity_indices(ngm.branch(name), values) for name in branches] or [sensitivity_indices(ngm, values)]
    ours = {name: next((table[name] for table in tables if table[name]), 0.0) for name in values}
    wrong, total = disagreements(printed, ours), len(printed)
    noun = "signs" if all(isinstance(entry, str) for entry in printed.values()) else "indices"
    verdict, computed, evidence = "reproduced", f"All {total} printed {noun} agree with the model.", []
    basis = ours
    flipped = [name for name in wrong if _sign(printed[name]) * ours[name] < -1e-12]
    if wrong:
        verdict, computed = "discrepant", f"{total - len(wrong)} of {total} printed {noun} agree with the model."
        if flipped:
            computed += f" The sign differs for {listing(map(maths, flipped))}."
        for kind, reason, indices in _other_tables(paper, printed, ours, bool(branches)):
            if not disagreements(printed, indices):
                if kind == "convention":
                    verdict, computed = kind, f"The indices are right for a related quantity: {reason}."
                else:
                    evidence = ["A possible explanation: the table holds the indices of the printed formula."]
                break
            signed = {name: abs(x) * _sign(printed[name]) for name, x in indices.items() if name in printed}
            if kind == "convention" and not evidence and wrong != flipped and not disagreements(printed, signed):
                computed = f"The sign is wrong for {listing(map(maths, disagreements(printed, indices)))}. "
                computed += f"In size, all {total} fit a related quantity: {reason}."
                evidence = ["That is a valid convention, so we compare the table with its indices."]
                basis = indices
    sizes = sorted(branch.value(values) for branch in ngm.branches)
    if verdict == "discrepant" and not branches and len(sizes) > 1 and math.isclose(*sizes[-2:]):
        verdict, computed = "uncheckable", "Two branches tie at the listed values, so `R_0` has no derivative there."
    if verdict == "discrepant":
        ours, wrong = basis, disagreements(printed, basis)
    rows = [
        (maths(name), str(entry), number(ours[name]) + (" (differs)" if name in wrong else ""))
        for name, entry in printed.items()
    ]
    witness = {
        f"{side} index of {name}": x
        for name in wrong
        for side, x in (("printed", _size(printed[name])), ("derived", ours[name]))
    }
    return judge(
        paper,
        key,
        verdict,
        computed,
        title="Sensitivity indices",
        printed=f"A table of {total} {noun}.",
        evidence=evidence,
        comparison=rows,
        witness=witness,
        margin=-sum(abs(_size(entry) - ours[name]) for name, entry in printed.items() if _counts(entry, name in wrong)),
    )


def _other_tables(
    paper: Paper, printed: Indices, ours: dict[str, float], by_branch: bool
) -> Iterator[tuple[str, str, dict[str, float]]]:
    ngm, values = next_generation(paper.model), paper.values
    yield "convention", "it is `R_0^2`, whose indices are twice those of `R_0`", {k: 2 * x for k, x in ours.items()}
    if not by_branch:
        for verdict, reason, function in explanations(paper):
            yield verdict, reason, numerical_indices(function, values, list(printed))
        tables = {b.name: sensitivity_indices(b, values) for b in ngm.branches}
        for name, table in tables.items():
            yield "convention", f"it is the {name} branch, which is not the largest at these values", table
        own = {k: [t[k] for t in tables.values() if t[k]] for k in printed}
        matching = {
            k: next((x for x in own[k] if k not in disagreements(printed, ours | {k: x})), ours[k]) for k in printed
        }
        yield "convention", "each index is that of the branch which its parameter belongs to", matching


def _counts(entry: Decimal | str, wrong: bool) -> bool:
    """A bare sign has no distance to go once it is right."""
    return wrong or not isinstance(entry, str)


def _size(entry: Decimal | str) -> float:
    return float(entry + "1" if isinstance(entry, str) else entry)


def _sign(entry: Decimal | str) -> float:
    return float(np.sign(_size(entry)))
