"""A printed formula for R0."""

import math
from dataclasses import replace

from epiaudit.checks.classification import Classification
from epiaudit.checks.r0 import R0Formula
from epiaudit.core.next_generation import next_generation
from epiaudit.paper.contents import Paper
from epiaudit.report.text import maths, number, settings
from epiaudit.report.wording import Words, r0_value
from epiaudit.report.wording.conventions import described
from epiaudit.report.wording.phrases import at_values, levels_lacking


def words(result: R0Formula, paper: Paper, key: str) -> Words:
    claim = paper.claim(key)
    of_the_file = paper.printed.r0 is not None and (key == "r0" or "R" not in claim.written)
    printed = maths(paper.printed.r0_text if of_the_file else claim.written["R"])
    formula = replace(_of_formula(result, paper), title="Formula for R0", printed=printed)
    if result.found.verdict == "discrepant" and key == "r0" and claim.conclusion:
        formula = _of_conclusion(formula, result, paper)
    if "R" in claim.numbers and set(paper.constant_controls) & set(paper.unvalued):
        return replace(formula, evidence=(*formula.evidence, f"The printed value depends on {levels_lacking(paper)}"))
    if result.value is None:
        return formula
    value = r0_value.words(result.value, paper, key)
    printed = f"{printed}, with the value {result.value.printed}"
    if result.verdict == result.found.verdict:
        return replace(formula, printed=printed, evidence=(*formula.evidence, value.computed, *value.evidence))
    computed = f"The value is printed as {result.value.printed}. {value.computed}"
    evidence = (*value.evidence, formula.computed)
    return replace(formula, computed=computed, printed=printed, evidence=evidence, matters=value.matters)


def _of_formula(result: R0Formula, paper: Paper) -> Words:
    found = result.found
    if found.verdict == "reproduced":
        evidence = f"They agree at all {found.trials} trial points across the parameter space."
        return Words("The formula is the spectral radius of the next generation matrix.", evidence=(evidence,))
    if found.convention:
        computed = f"Another number with the same threshold: {described(found.convention)}."
        return Words(computed, evidence=(_numbers(result, paper),))
    computed = f"The formula is not the model's reproduction number. {_what_it_is(found)}".strip()
    if result.as_listed is None:
        return Words(computed, evidence=(_numbers(result, paper),))
    agree = paper.changed(found.point or {}) and math.isclose(*result.as_listed, rel_tol=1e-6)
    remark = "The two agree at the listed values, but not in general." if agree else ""
    return Words(computed, evidence=(_numbers(result, paper), remark), matters=r0_value.what_falls(*result.as_listed))


def _what_it_is(found: Classification) -> str:
    if found.branch:
        return f"It is the {found.branch} branch alone."
    if found.factor is None:
        return ""
    return f"It is {'the square of ' if found.power == 2 else ''}the derived formula, times {maths(found.factor)}."


def _numbers(result: R0Formula, paper: Paper) -> str:
    point, (theirs, ours) = result.found.point or {}, result.there or (math.nan, math.nan)
    changed = paper.changed(point)
    if paper.unvalued:
        place = f"With {settings({name: value for name, value in point.items() if name in result.used})}"
    else:
        place = f"With {settings(changed)} and the other values as listed" if changed else "At the listed values"
    source = "the square of the derived number is" if result.found.power == 2 else "the next generation matrix gives"
    return f"{place}, it gives {number(theirs, 5)} where {source} {number(ours, 5)}."


def _of_conclusion(formula: Words, result: R0Formula, paper: Paper) -> Words:
    if not (result.against and result.witness):
        return replace(formula, spares_conclusion=True)
    branch = next_generation(paper.model).dominant(result.against)
    line = (
        f"{at_values(paper, result.against, 'As listed')}, it gives {number(result.witness['printed'], 3)}, "
        f"while {branch.name} spreads with `R_0` = {number(result.witness['derived'], 3)}."
    )
    return replace(formula, evidence=(line,))
