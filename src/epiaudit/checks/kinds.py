"""The kinds of claim. The chapters, `check` and `render` all choose their checks from this table, so they agree.

A new kind is one file in this folder, with a function `measure(paper, key)`, one in report/wording, with a function
`words(result, paper, key)`, and one row here that names both.
"""

import re
from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from decimal import Decimal
from fnmatch import fnmatchcase
from functools import partial
from importlib import import_module
from typing import Literal

from epiaudit.checks.examination import Check
from epiaudit.checks.result import NotTested, Result
from epiaudit.checks.subject import controls_from_r0, controls_named, under_control
from epiaudit.control.held_constant import controls_outside, require_levels_in_bounds
from epiaudit.core.disease_free import has_disease_free_state
from epiaudit.core.errors import PaperError, SolverError, unknown
from epiaudit.core.flows import in_doubt
from epiaudit.paper.contents import PRINTED_IDS, Claim, Paper
from epiaudit.paper.control_limits import CONTROL_KINDS
from epiaudit.paper.scope import scoped

Test = Callable[[Paper, str], object]  # of a paper and the id of one of its claims


def always(paper: Paper, key: str) -> bool:
    return True


def never(paper: Paper, key: str) -> bool:
    return False


@dataclass(frozen=True)
class Kind:
    name: str  # as the key `kind` gives it
    module: str  # the file in this folder that measures it; imported on first use
    wording: str  # the file in report/wording that has its sentences
    ids: str = ""  # without `kind`, a claim that has the content gets this check if its id matches this pattern
    has_content: Test = always
    needs: str = ""  # that content, in words
    reads: str = ""  # the keys of a claim that the check uses, beside COMMON
    about_values: Test = never  # it is about the listed values, not a formula or a theorem for all values
    theorem: bool = False  # the parameters that its scope holds are put into the equations
    structural: bool = False  # every file gets it, and an accusation must hold at every assumed value
    from_r0: Literal["", "threshold", "numbers"] = ""  # what it takes from the paper's formula for R0
    needs_split: bool = False  # an accusation holds only for the right choice of new infections

    def measure(self, paper: Paper, key: str) -> Result:
        result = import_module(f"epiaudit.checks.{self.module}").measure(paper, key)
        if result.verdict == "discrepant" and self.needs_split and _split_is_in_doubt(paper):
            return NotTested(cause="new infections")
        return replace(result, kind=result.kind or self.name)


def _split_is_in_doubt(paper: Paper) -> bool:
    return paper.model.new_infections is None and bool(in_doubt(paper.model))


def has(*patterns: str) -> Test:
    """The test that a claim has a key like each of these."""

    def test(paper: Paper, key: str) -> bool:
        keys = paper.claim(key).keys
        return all(_matches_any(keys, pattern) for pattern in patterns)

    return test


def _matches_any(keys: Iterable[str], pattern: str) -> bool:
    return any(fnmatchcase(key, pattern) for key in keys)


def _r0_formula(paper: Paper, key: str) -> bool:
    claim = paper.claim(key)
    return "R" in claim.formulas and bool(claim.kind or key == "r0" or (claim.branches and len(claim.formulas) == 1))


def _r0_number(paper: Paper, key: str) -> bool:
    claim = paper.claim(key)
    return "R" in claim.numbers and bool(claim.kind or key == "r0-value" or claim.branches)


def _number_beside_formula(paper: Paper, key: str) -> bool:
    """Without values, the formula is still tested."""
    return "R" in paper.claim(key).numbers and not paper.unvalued


def _indices(paper: Paper, key: str) -> object:
    return paper.claim(key).numbers


def _endemic_state(paper: Paper, key: str) -> object:
    claim = paper.claim(key)
    return claim.formulas or claim.numbers


def _endemic_numbers(paper: Paper, key: str) -> bool:
    """Beside formulas, a 0 is one of them; and without values, the formulas are still tested."""
    claim = paper.claim(key)
    entries = {**claim.formulas, **claim.numbers}
    numbers = [entry for entry in entries.values() if isinstance(entry, Decimal)]
    return len(numbers) == len(entries) or (any(numbers) and not paper.unvalued)


def _function(paper: Paper, key: str) -> object:
    return paper.claim(key).lyapunov


def _simulated_effect(paper: Paper, key: str) -> object:
    return paper.claim(key).effect and paper.initial and "horizon" in paper.quantities


def _known_matrices(paper: Paper, key: str) -> bool:
    names = paper.claim(key).matrices
    return bool(names) and all(re.fullmatch(r"[FVK]|J(_\w+)?", name) for name in names)


def _population_bounds(paper: Paper, key: str) -> bool:
    names = paper.claim(key).formulas.keys()
    return bool(names) and names <= paper.model.populations.keys()


def _equations(paper: Paper, key: str) -> bool:
    names = paper.claim(key).formulas.keys()
    return bool(names) and names <= {x.name for x in (*paper.model.equations, *paper.model.definitions)}


def _has_control(paper: Paper, key: str) -> object:
    return paper.control


def _control_formulas(paper: Paper, key: str) -> object:
    return paper.control and paper.claim(key).formulas


def _best_strategy(paper: Paper, key: str) -> object:
    return paper.control and paper.claim(key).best


# The first row that fits wins.
KINDS = (
    Kind("dfe", "dfe", "dfe", ids="dfe", structural=True),
    Kind("positivity", "positivity", "positivity", ids="positivity", structural=True),
    Kind("balance", "balance", "balance", ids="balance", structural=True),
    Kind("ngm-hypotheses", "hypotheses", "hypotheses", ids="ngm-hypotheses", structural=True, needs_split=True),
    Kind(
        "adjoint",
        "adjoint",
        "adjoint",
        r"adjoint-\d+",
        _control_formulas,
        "`formulas`, and [control]",
        reads="formulas.*",
    ),
    Kind(
        "control-law",
        "control_law",
        "control_law",
        r"control-\d+",
        _control_formulas,
        "`formulas`, and [control]",
        "formulas.*",
    ),
    Kind(
        "controlled-balance",
        "controlled_balance",
        "controlled_balance",
        "controlled-balance",
        _has_control,
        needs="[control]",
    ),
    Kind(
        "ranking",
        "ranking",
        "ranking",
        ".*",
        _best_strategy,
        "`best`, and [control]",
        reads="best by",
        about_values=always,
    ),
    Kind(
        "optimum",
        "optimal_value",
        wording="optimal_value",
        has_content=lambda paper, key: paper.control and has("best", "numbers.*")(paper, key),
        needs="`best`, `numbers`, and [control]",
        reads="best numbers.*",
        about_values=always,
    ),
    Kind(
        "endemic",
        "endemic",
        wording="endemic",
        ids="endemic",
        has_content=_endemic_state,
        needs="`formulas` or `numbers`, by compartment",
        reads="formulas.* numbers.*",
        about_values=_endemic_numbers,
    ),
    Kind(
        "lyapunov",
        "lyapunov",
        wording="lyapunov",
        ids="lyapunov",
        has_content=_function,
        needs="`at` and `function`",
        reads="at function example",
        theorem=True,
    ),
    Kind(
        "bifurcation",
        "bifurcation",
        wording="bifurcation",
        ids=".*",
        has_content=has("direction"),
        needs='`direction`: "forward" or "backward"',
        reads="direction",
        theorem=True,
    ),
    Kind(
        "sensitivity",
        "sensitivity",
        wording="sensitivity",
        ids="sensitivity.*",
        has_content=_indices,
        needs="`numbers`, by parameter",
        reads="numbers.*",
        about_values=always,
        from_r0="numbers",
        needs_split=True,
    ),
    Kind(
        "effect",
        "effects",
        wording="effects",
        ids=".*",
        has_content=_simulated_effect,
        needs="`effect`, and the file's [initial] and simulation.horizon",
        reads="effect",
        about_values=always,
    ),
    Kind(
        "matrices",
        "matrices",
        wording="matrices",
        ids=".*",
        has_content=_known_matrices,
        needs="`matrices` named F, V, K, J or J_x",
        reads="matrices.* partial",
        needs_split=True,
    ),
    Kind(
        "invariant-region",
        "invariant_region",
        wording="invariant_region",
        ids="invariant-region",
        has_content=_population_bounds,
        needs="`formulas`: a bound for each of some sums of compartments in [definitions]",
        reads="formulas.*",
    ),
    Kind(
        "equations",
        "equations",
        wording="equations",
        ids=".*equations",
        has_content=_equations,
        needs="`formulas`, by compartment or definition",
        reads="formulas.*",
    ),
    Kind(
        "r0",
        "r0",
        wording="r0",
        ids=".*",
        has_content=_r0_formula,
        needs="`formulas.R`",
        reads="formulas.R numbers.R example",
        about_values=_number_beside_formula,
        needs_split=True,
    ),
    Kind(
        "r0-value",
        "r0_value",
        wording="r0_value",
        ids=".*",
        has_content=_r0_number,
        needs="`numbers.R`",
        reads="numbers.R",
        about_values=always,
        from_r0="numbers",
        needs_split=True,
    ),
    Kind(
        "local-stability",
        "local_stability",
        "local_stability",
        reads="formulas.R example",
        theorem=True,
        from_r0="threshold",
    ),
    Kind(
        "global-stability",
        "global_stability",
        "global_stability",
        reads="formulas.R",
        theorem=True,
        from_r0="threshold",
    ),
    Kind(
        "prcc",
        "prcc",
        wording="prcc",
        has_content=has("numbers.*"),
        needs="`numbers`, by parameter",
        reads="numbers.* samples",
        from_r0="numbers",
        needs_split=True,
    ),
)
BY_NAME = {kind.name: kind for kind in KINDS}
COMMON = "kind title where says branches fixed given slip plainly conclusion follows holds fails remark"


def claimed(paper: Paper) -> list[str]:
    """The id of everything that the file puts forward."""
    structural = [kind.name for kind in KINDS if kind.structural]
    given = filter(paper.in_printed, PRINTED_IDS)
    return list(dict.fromkeys([*structural, *given, *paper.claims]))


def kind_of(paper: Paper, key: str) -> Kind | None:
    """The kind that the claim names, or else the one that its id and content choose."""
    claim = paper.claim(key)
    if claim.kind:
        return _named_kind(paper, key)
    if _is_a_chapters(claim):
        return None
    fitting = (kind for kind in KINDS if re.fullmatch(kind.ids, key) and kind.has_content(paper, key))
    return next(fitting, None)


def _is_a_chapters(claim: Claim) -> bool:
    return bool(claim.finds or claim.steps)


def _named_kind(paper: Paper, key: str) -> Kind:
    name = paper.claims[key].kind
    if name not in BY_NAME:
        raise PaperError(f"claims.{key}.kind: {unknown('kind', name, BY_NAME)}")
    kind = BY_NAME[name]
    if not kind.has_content(paper, key) and not paper.claims[key].uncheckable:
        raise PaperError(f"claims.{key}: a claim of the kind {name} needs {kind.needs.replace('`', '')}")
    return kind


def check_for(paper: Paper, key: str) -> Check | None:
    """The check of a claim; None if only a chapter can test it."""
    kind = kind_of(paper, key)
    if paper.claim(key).uncheckable:
        return Check(key, lambda paper: NotTested(cause="declared"))
    if kind is None:
        return None
    about_values = bool(kind.about_values(paper, key))
    if about_values and paper.unvalued:
        return Check(key, lambda paper: NotTested(cause="no values"))
    check = Check(key, partial(kind.measure, key=key), about_values, kind.theorem, kind.structural)
    if not paper.poses_control:
        goes_without = paper.stands_without_threshold and not has_disease_free_state(paper.model)
        return replace(check, measure=partial(_reporting_failure, kind, key=key)) if goes_without else check
    subject = None if kind.name in CONTROL_KINDS else partial(_subject, kind, key=key)
    return replace(check, measure=partial(_reporting_failure, kind, key=key), subject=subject)


def _subject(kind: Kind, paper: Paper, key: str) -> Paper:
    """Numbers that may come from a formula with controls are right if they fit the model without control, too."""
    require_levels_in_bounds(paper, key)
    named = controls_named(paper, key)
    borrowed = controls_from_r0(paper, key, kind.from_r0)
    if not named and not borrowed:
        return paper
    if not named and kind.from_r0 == "numbers" and _reporting_failure(kind, scoped(paper, key), key).holds:
        return paper
    held = under_control(paper, key, {*named, *borrowed}, kind.theorem)
    if kind.name == "r0":
        _require_no_control_forgotten(kind, paper, held, key)
    return held


def _require_no_control_forgotten(kind: Kind, paper: Paper, held: Paper, key: str) -> None:
    """A formula that is right only while other controls are idle may be meant so, or may have lost them."""
    others = [u for u in controls_outside(paper) if u not in held.constant_controls]
    if not others or not _reporting_failure(kind, scoped(held, key), key).holds:
        return
    with_one_more = {u: scoped(under_control(paper, key, [*held.constant_controls, u]), key) for u in others}
    forgotten = [u for u in others if _reporting_failure(kind, with_one_more[u], key).verdict == "discrepant"]
    if forgotten:
        raise PaperError(
            f"the formula is right only without {' and '.join(forgotten)}. If that is meant, give the claim the key "
            "fixed, with each such control at the level that means none"
        )


def _reporting_failure(kind: Kind, paper: Paper, key: str) -> Result:
    """A control problem stands without a disease-free state, and the rest of its file without any one solve."""
    if paper.unvalued and kind.about_values(paper, key):
        return NotTested(cause="no values")
    try:
        return kind.measure(paper, key)
    except (PaperError, SolverError) as error:
        return NotTested(cause="failed", reason=str(error))


def unchecked(paper: Paper) -> list[str]:
    """The claims that no general check fits."""
    return [key for key in claimed(paper) if check_for(paper, key) is None]


def unread_keys(paper: Paper, key: str) -> list[str]:
    """The keys of a claim that its check does not use. A claim that gets no general check is reported whole."""
    claim, kind = paper.claim(key), kind_of(paper, key)
    if kind is None or claim.uncheckable:
        return []
    patterns = [*COMMON.split(), *kind.reads.split()]
    if kind.about_values(paper, key):
        patterns.append("advice")
    return [name for name in claim.keys if not any(fnmatchcase(name, pattern) for pattern in patterns)]
