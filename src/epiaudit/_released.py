"""The import paths and names that released notebooks use. Nothing else in the package knows of them.

`install` lets Python find each old module. One that is gone is made up empty; either way, an old name is looked up
on first use, in the place that `MOVED` gives.
"""

import sys
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from importlib import import_module
from importlib.abc import Loader, MetaPathFinder
from importlib.machinery import ModuleSpec, PathFinder
from types import ModuleType
from typing import Any

# old module -> {today's module: names}. "old=new" is a name that has changed.
MOVED: dict[str, dict[str, str]] = {
    "analysis": {},
    "analysis.algebra": {"core.algebra": "never_negative"},
    "analysis.bifurcation": {"endemic.bifurcation": "parameter_for"},
    "analysis.endemic": {"endemic.equilibria": "Equilibrium endemic_states face"},
    "analysis.nextgen": {"core.next_generation": "next_generation split"},
    "analysis.numeric": {"core.numeric": "evaluate evaluate_matrix"},
    "analysis.sensitivity": {"core.sensitivity": "numerical_indices"},
    "analysis.simulation": {
        "core.compiled": "vector_field",
        "core.integrator": "integrate",
        "paper.simulation": "Trajectory simulate",
    },
    "analysis.stability": {"core.local_stability": "characteristic_factors jacobian proof_steps routh_hurwitz"},
    "chapter": {"report.chapter": "Chapter", "_released": "open_chapter"},
    "checks.compare": {
        "_released": "check_formulas check_matrices generation_matrices",
        "checks.matrices": "by_name",
    },
    "checks.effects": {"_released": "check_effect", "report.wording.phrases": "span"},
    "checks.general": {"_released": "check_balance"},
    "checks.indices": {"_released": "check_sensitivity"},
    "checks.optimality": {
        "_released": "check_adjoint check_control_law check_controlled_balance check_strategy",
        "control.system": "frozen_conditions",
    },
    "checks.proofs": {
        "_released": "check_invariant_region judge_proof step_from",
        "checks.compare": "same",
        "checks.matrices": "jacobian_block",
        "checks.threshold": "counterexample",
    },
    "checks.reproduction": {"_released": "check_r0 check_r0_value", "checks.threshold": "as_function"},
    "control.solution": {"_released": "replay"},
    "control.strategies": {
        "_released": "GUESSES arguments confirmation from_each_guess incremental_ratios",
        "control.controlled_model": "incidence",
    },
    "control.sweep": {"_released": "sweep"},
    "display": {},
    "display.markup": {"report.markup": "folded"},
    "display.maths": {"report.maths": "derivative equation"},
    "display.notebook": {"report.notebook": "progress say show show_table"},
    "display.plots": {"report.plots": "Panel lines time_axis"},
    "errors": {"core.errors": "BuildError PaperError SolverError"},
    "findings": {
        "_released": "uncheckable",
        "report.findings": "Finding from_json judge",
        "report.text": "listing maths number settings",
    },
    "paper": {"paper.contents": "Claim Paper"},
    "sections": {},
    "sections.endemic": {
        "_released": "show_endemic_states thresholds",
        "report.sections.bifurcation": "show_bifurcations",
        "report.sections.persistence": "show_persistence",
    },
    "sections.figures": {
        "report.panels": "comparison_panel course_panel",
        "report.sections.simulation": "effect_panel",
    },
    "sections.general": {
        "_released": "model_section printed_r0_section r0_section sensitivity_section",
        "report.sections.simulation": "simulation_section",
    },
    "sections.model": {"report.sections.model": "show_abbreviations show_assumptions show_survivors"},
    "sections.repair": {
        "report.sections.repair": "show_repair",
        "report.sections.sensitivity": "show_prcc",
        "report.sections.stability": "show_proof",
    },
    "sections.threshold": {
        "report.sections.stability": "derive_stability",
        "report.sections.sensitivity": "show_indices",
    },
}


def install() -> None:
    sys.meta_path.insert(0, _OldModules())


class _OldModules(MetaPathFinder, Loader):
    def find_spec(self, name: str, path: Sequence[str] | None, target: ModuleType | None = None) -> ModuleSpec | None:
        if not name.startswith("epiaudit.") or name.removeprefix("epiaudit.") not in MOVED:
            return None
        spec = PathFinder.find_spec(name, path)
        if spec is None or spec.loader is None:  # no loader: an upgrade left an empty folder behind
            return ModuleSpec(name, self, is_package=True)
        spec.loader_state, spec.loader = spec.loader, self
        return spec

    def exec_module(self, module: ModuleType) -> None:
        spec = module.__spec__
        if spec and spec.loader_state:  # the module still exists
            module.__loader__ = spec.loader = spec.loader_state
            spec.loader_state.exec_module(module)
        vars(module)["__getattr__"] = lambda name: _look_up(module.__name__, name)


def _look_up(module: str, name: str) -> Any:
    for home, entries in MOVED[module.removeprefix("epiaudit.")].items():
        for entry in entries.split():
            old, _, new = entry.partition("=")
            if old == name:
                return getattr(import_module(f"epiaudit.{home}"), new or old)
    raise AttributeError(f"module {module!r} has no attribute {name!r}")


# The sections that notebooks of version 0.1 are made of.


def model_section(chapter: Any, balance: Any = None) -> None:
    from epiaudit.report.sections.model import show_model

    show_model(chapter.paper)
    chapter.check("positivity")
    if balance:
        chapter.report(balance)
    else:
        chapter.argue("balance")


def r0_section(chapter: Any, fold: bool = False) -> None:
    from epiaudit.report.sections.r0 import show_r0

    show_r0(chapter.paper, fold)
    chapter.check("dfe", "ngm-hypotheses")


def printed_r0_section(chapter: Any) -> None:
    if chapter.paper.printed.r0 is not None:
        chapter.argue("r0")
    if chapter.paper.printed.r0_value is not None:
        chapter.argue("r0-value")


def sensitivity_section(chapter: Any) -> None:
    from epiaudit.report.sections.sensitivity import show_indices

    show_indices(chapter.paper)
    if chapter.paper.printed.sensitivity:
        chapter.argue("sensitivity")


def thresholds(paper: Any) -> list:
    from epiaudit.endemic.bifurcation import bifurcation

    return [bifurcation(paper.model, paper.values, rate, disease) for disease, rate in paper.transmission.items()]


def show_endemic_states(paper: Any) -> None:
    from epiaudit.report.sections.endemic import show_endemic

    show_endemic(paper, directions=False)


# Its checks, each of which returned a finding.


def _finding(paper: Any, key: str, kind: str, branches: Sequence[str] = ()) -> Any:
    """The claim as one of this kind, whatever the paper file now says of it."""
    from epiaudit.checks.examination import Check
    from epiaudit.checks.kinds import BY_NAME
    from epiaudit.report.audit import finding_for

    claim = paper.claim(key)
    if branches and tuple(branches) != claim.branches:
        paper = replace(paper, claims={**paper.claims, key: replace(claim, branches=tuple(branches))})
    return finding_for(paper, Check(key, lambda inside: BY_NAME[kind].measure(inside, key)))


def check_balance(paper: Any) -> Any:
    return _finding(paper, "balance", "balance")


def check_effect(paper: Any, key: str, matters: bool = False) -> Any:
    return _finding(paper, key, "effect")


def check_invariant_region(paper: Any, key: str = "invariant-region") -> Any:
    return _finding(paper, key, "invariant-region")


def check_r0(paper: Any, key: str = "r0", branch: str | None = None) -> Any:
    return _finding(paper, key, "r0", [branch] if branch else ())


def check_r0_value(paper: Any) -> Any:
    return _finding(paper, "r0-value", "r0-value")


def check_sensitivity(paper: Any, key: str = "sensitivity", branches: tuple[str, ...] = ()) -> Any:
    return _finding(paper, key, "sensitivity", branches)


def check_formulas(paper: Any, key: str, derived: Any, *, noun: str = "formula") -> Any:
    from epiaudit.checks.equations import compare_formulas
    from epiaudit.report.audit import in_words

    finding = in_words(replace(compare_formulas(paper, key, derived), kind="equations"), paper, key)
    return replace(finding, computed=finding.computed.replace("equation", noun))


def check_matrices(paper: Any, key: str, derived: Any) -> Any:
    from epiaudit.checks.matrices import compare_matrices
    from epiaudit.report.audit import in_words

    return in_words(replace(compare_matrices(paper, key, derived), kind="matrices"), paper, key)


def generation_matrices(ngm: Any) -> dict:
    from epiaudit.checks.matrices import by_name

    return {"F": by_name(ngm.states, ngm.f), "V": by_name(ngm.states, ngm.v), "K": by_name(ngm.states, ngm.K)}


def uncheckable(paper: Any, key: str) -> Any:
    from epiaudit.report.findings import judge

    if not paper.claims[key].uncheckable:
        raise ValueError(f"{key}: the paper file gives no reason why this cannot be checked")
    return judge(paper, key, "uncheckable", paper.claims[key].uncheckable)


def step_from(finding: Any, step: str) -> tuple[str, bool, str]:
    return step, finding.holds, finding.computed


def judge_proof(paper: Any, key: str, steps: Sequence[tuple[str, bool, str]], against: Any, survives: str) -> Any:
    from epiaudit.checks.measured import proof_verdict
    from epiaudit.report.findings import judge
    from epiaudit.report.wording.measured import proof_words

    steps = [(step, bool(holds), why) for step, holds, why in steps]
    verdict = proof_verdict([holds for _, holds, _ in steps], against)
    words = proof_words(paper, verdict, steps, against, survives)
    finding = judge(paper, key, verdict, words.computed, evidence=words.evidence, witness=against)
    return replace(finding, steps=words.steps)


# Its control chapter, which drove the solver itself.

GUESSES = (0.0, 0.5, 1.0)


def check_adjoint(paper: Any, index: int) -> Any:
    return _finding(paper, f"adjoint-{index}", "adjoint")


def check_control_law(paper: Any, index: int) -> Any:
    return _finding(paper, f"control-{index}", "control-law")


def check_controlled_balance(paper: Any) -> Any:
    return _finding(paper, "controlled-balance", "controlled-balance")


def check_strategy(paper: Any, key: str, strategy: str, watch: str) -> Any:
    from epiaudit.control.strategies import averages
    from epiaudit.report.findings import judge
    from epiaudit.report.text import number
    from epiaudit.report.wording.phrases import span

    before, after = averages(paper, strategy, watch)
    computed = (
        f"Over {span(paper)}, the optimal controls take the average number of {paper.labels[watch]} from "
        f"{number(before, 3)} to {number(after, 3)}."
    )
    witness = {"horizon": paper.horizon, "average without control": before, "average with control": after}
    return judge(paper, key, after < before, computed, witness=witness)


def arguments(paper: Any, strategy: str) -> dict:
    from epiaudit.control.strategies import task_of

    return {"task": task_of(paper, strategy)}


def sweep(task: Any, guess: Any = 0.0, rules: Any = None, tolerance: float = 1e-6, max_iterations: int = 400) -> Any:
    from epiaudit.control import descent, forward_backward

    if rules is None:
        return descent.descend(task, guess, 200, tolerance, max_iterations)
    return forward_backward.sweep(task, rules, guess, 200, tolerance, max_iterations)


def from_each_guess(paper: Any, strategy: str) -> dict:
    from epiaudit.core.errors import SolverError

    found = dict.fromkeys(GUESSES)
    for guess in GUESSES:
        with suppress(SolverError):
            found[guess] = sweep(**arguments(paper, strategy), guess=guess)
    return found


def confirmation(paper: Any, strategy: str) -> float | None:
    from epiaudit.control.optimum import second_opinion

    return second_opinion(**arguments(paper, strategy)).collocation


def replay(problem: Any, solution: Any, values: Any) -> float:
    from epiaudit.control import replay as replaying
    from epiaudit.control.problem import pose

    task = pose(problem, values, solution.states[0].tolist(), solution.times[-1])
    return replaying.replay(task, solution.times, solution.held)


def incremental_ratios(outcomes: Any) -> dict:
    from epiaudit.control.outcomes import along_frontier

    cheapest = min(outcomes, key=lambda name: (outcomes[name][0], -outcomes[name][1]))
    return {**dict.fromkeys(outcomes), cheapest: 0.0, **along_frontier(outcomes, outcomes[cheapest])}


def open_chapter(*arguments: Any, **options: Any) -> Any:
    """The first tutorial looks for a printed endemic state in its claim, with the share i_h under the name I_h."""
    chapter = import_module("epiaudit.report.opening").open_chapter(*arguments, **options)
    paper = chapter.paper
    if paper.id != "chitnis_2008":
        return chapter
    numbers = {name.capitalize(): size for name, size in paper.printed.endemic.items()}
    claims = {**paper.claims, "endemic": replace(paper.claims["endemic"], numbers=numbers)}
    return replace(chapter, paper=replace(paper, claims=claims))
