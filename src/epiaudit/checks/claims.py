"""Which check tests which claim. The chapters, `check` and `render` all ask here, so they agree."""

import re
from collections.abc import Iterable, Mapping
from dataclasses import replace
from decimal import Decimal
from functools import partial

from epiaudit.checks import general
from epiaudit.checks.compare import check_formulas
from epiaudit.checks.effects import check_effect
from epiaudit.checks.endemic import check_endemic
from epiaudit.checks.indices import check_sensitivity
from epiaudit.checks.lyapunov import check_lyapunov
from epiaudit.checks.matrices import check_printed_matrices
from epiaudit.checks.proofs import check_invariant_region, counterexample
from epiaudit.checks.reproduction import check_r0, check_r0_value
from epiaudit.checks.robustness import DRAWS, Check, with_readings, with_robustness
from epiaudit.core.errors import unknown
from epiaudit.core.next_generation import next_generation
from epiaudit.paper.contents import Claim, Paper
from epiaudit.report.findings import Finding, judge, listing, maths, number, settings, uncheckable

STRUCTURAL: dict[str, Check] = {
    "dfe": general.check_dfe,
    "positivity": general.check_positivity,
    "balance": general.check_balance,
    "ngm-hypotheses": general.check_hypotheses,
}


def claimed(paper: Paper) -> list[str]:
    """The id of everything that the file puts forward."""
    printed = paper.printed
    given = {"r0": printed.r0, "r0-value": printed.r0_value, "sensitivity": printed.sensitivity or None}
    given |= {"endemic": printed.endemic or None, "lyapunov": printed.lyapunov}
    return list(
        dict.fromkeys([*STRUCTURAL, *(key for key, value in given.items() if value is not None), *paper.claims])
    )


def about_values(paper: Paper, key: str) -> bool:
    """Is it a claim about the listed values, rather than a formula or a theorem for all values?"""
    claim = paper.claims.get(key, Claim())
    if key == "endemic":
        return bool(claim.numbers) or any(isinstance(value, Decimal) for value in paper.printed.endemic.values())
    return key == "r0-value" or key.startswith("sensitivity") or claim.effect is not None


def check_for(paper: Paper, key: str) -> Check | None:
    """The check that the id and the content of a claim call for; None if only a chapter can test it."""
    claim, printed = paper.claims.get(key, Claim()), paper.printed
    if claim.uncheckable:
        return partial(uncheckable, key=key)
    if claim.finds or claim.steps:
        return None
    if paper.unvalued and about_values(paper, key):
        reason = f"It needs the values of the parameters, and the file gives none for {_few(paper.unvalued)}."
        return lambda paper: judge(paper, key, "uncheckable", reason)
    if paper.control and (found := re.fullmatch(r"(adjoint|control)-(\d+)|controlled-balance", key)):
        from epiaudit.checks.optimality import control_check  # slow to import, and few files need it

        return control_check(paper, found[1], int(found[2] or 0))
    names = {x.name for x in (*paper.model.equations, *paper.model.definitions)}
    numbers = claim.numbers or (key == "sensitivity" and printed.sensitivity)
    matrices = claim.matrices and all(re.fullmatch(r"[FVK]|J(_\w+)?", name) for name in claim.matrices)
    options: list[tuple[object, Check | None]] = [
        (key in STRUCTURAL, STRUCTURAL.get(key)),
        (key == "r0" and printed.r0 is not None, _check_threshold),
        (key == "r0-value" and printed.r0_value is not None, check_r0_value),
        (key == "endemic" and (printed.endemic or claim.formulas or claim.numbers), check_endemic),
        (key == "lyapunov" and printed.lyapunov, check_lyapunov),
        (key.startswith("sensitivity") and numbers, partial(check_sensitivity, key=key)),
        (claim.effect and paper.initial and "horizon" in paper.quantities, partial(check_effect, key=key)),
        (matrices, partial(check_printed_matrices, key=key)),
        (key == "invariant-region" and _within(claim.formulas, paper.model.populations), check_invariant_region),
        (key.endswith("equations") and _within(claim.formulas, names), partial(_check_equations, key=key)),
        (set(claim.formulas) == {"R"} and claim.branches, lambda paper: check_r0(paper, key, claim.branches[0])),
    ]  # fmt: skip
    return next((check for applies, check in options if applies), None)


def _within(formulas: Mapping, known: Mapping | set) -> bool:
    return bool(formulas) and all(name in known for name in formulas)


def _few(names: tuple[str, ...]) -> str:
    return listing([*map(maths, names[:5]), *([f"{len(names) - 5} more"] if names[5:] else [])])


def _check_equations(paper: Paper, key: str) -> Finding:
    """Equations printed a second time; with `branches`, those of the model with only these diseases."""
    model, present = paper.model, paper.claims[key].branches
    absent = {x: 0 for name, carriers in model.diseases.items() if present and name not in present for x in carriers}
    system = {**model.equations, **model.definitions}
    derived = {x.name: model.write_out(f).xreplace(absent) if absent else f for x, f in system.items()}
    return check_formulas(paper, key, derived, noun="equation")


def _check_threshold(paper: Paper) -> Finding:
    """The printed R0. If the file names a conclusion that needs it, that falls only where infection grows below 1."""
    finding = check_r0(paper)
    if finding.verdict != "discrepant" or not paper.claims.get("r0", Claim()).conclusion:
        return finding
    if not (point := counterexample(paper, paper.printed.r0)):
        return replace(finding, changes_conclusion=False, conclusion="", plainly="")
    ngm, values = next_generation(paper.model), {name: point[name] for name in paper.values}
    place = f"With {moved} and the rest as listed" if (moved := settings(paper.changed(values))) else "As listed"
    line = (
        f"{place}, it gives {number(point['formula'], 3)}, while {ngm.dominant(values).name} spreads with `R_0` = "
        f"{number(ngm.value(values), 3)}."
    )
    return replace(
        finding, evidence=(line,), witness=values | {"printed": point["formula"], "derived": ngm.value(values)}
    )


def examine(paper: Paper, check: Check, vary: bool, draws: int = DRAWS) -> Finding:
    """Run a check; then over our assumed values, if `vary` or it accuses the model; then under our other readings."""
    finding = check(paper)
    accuses = finding.key in STRUCTURAL and finding.verdict == "discrepant"
    search = partial(with_robustness, draws=draws) if vary or accuses else None
    return with_readings(paper, check, search(paper, check, finding) if search else finding, search)


def with_cause(finding: Finding, others: Mapping[str, Finding]) -> Finding:
    """An error repeats another only while that one stands."""
    cause = others.get(finding.follows_from.rpartition("/")[2])
    return finding if cause and cause.verdict in ("discrepant", "unproven") else replace(finding, follows_from="")


def audit(paper: Paper) -> list[Finding]:
    """Test every claim of a paper that needs no chapter of its own, and return the findings."""
    checks = {key: check for key in claimed(paper) if (check := check_for(paper, key))}
    found = {key: examine(paper, check, about_values(paper, key)) for key, check in checks.items()}
    return [with_cause(finding, found) for finding in found.values()]


def unchecked(paper: Paper) -> dict[str, str]:
    """Each claim that `audit` leaves out, with the reason."""
    left = {}
    for key in (key for key in claimed(paper) if check_for(paper, key) is None):
        claim = paper.claims[key]
        left[key] = "no general check fits its id and content; a chapter can measure it"
        if claim.effect:
            left[key] = "it needs [initial] and simulation.horizon"
    return left


def coverage_faults(paper: Paper, found: Iterable[str] = ()) -> list[str]:
    """The entries of [coverage] that name no claim."""
    ids = [*claimed(paper), *found]
    named = [(part, key) for part, keys in paper.coverage.items() if not isinstance(keys, str) for key in keys]
    return [f"coverage.{part}: {unknown('finding', key, ids)}" for part, key in named if key not in ids]
