"""A chapter's last section: every finding, our assumptions, and whether the chapter agrees with the auditor."""

import sympy as sp
from IPython.display import DisplayHandle

import epibook
from epiaudit.checks.kinds import claimed
from epiaudit.core.errors import unknown
from epiaudit.measures import Plan, plan_for
from epiaudit.paper.contents import Paper
from epiaudit.referee import agreement
from epiaudit.referee.subject import at_the_runs_values, listed_paper
from epiaudit.report.chapter import Chapter
from epiaudit.report.failures import FAILURES
from epiaudit.report.findings import judged
from epiaudit.report.markup import Markup, bullets, notice, rich, to_csv
from epiaudit.report.notebook import fill, heading, say, show
from epiaudit.report.opening import file_read, notices
from epiaudit.report.sections import model as model_section
from epiaudit.report.sections.r0 import branches_as_csv
from epiaudit.report.sections.sensitivity import index_files
from epiaudit.report.sections.stability import derive_stability
from epiaudit.report.text import listing
from epibook.chapter import SUMMARY


def audit_chapter(
    chapter: epibook.Chapter,
    model: epibook.Model,
    values: epibook.Values,
    *,
    repaired: epibook.Model | None = None,
    controlled: epibook.Model | None = None,
    cost: sp.Expr | None = None,
) -> None:
    """Test every claim from the paper file, and compare the chapter's model, values, results and flags with that.

    A disagreement is recorded for the build, and never raised: a reader's edit is one too.
    """
    listed = listed_paper(chapter)
    show(file_read(listed))
    if edits := agreement.model(listed, model, controlled, cost):
        _no_longer_the_papers(edits)
        return
    paper = at_the_runs_values(listed, values)
    changed = {name: x for name, x in paper.given.items() if x != listed.quantities[name].value}
    auditor = Chapter(paper, int(values["draws"]), f"papermill {paper.id}.ipynb out.ipynb", DisplayHandle(SUMMARY))
    auditor.notices.extend(notices(paper, changed))
    plan = plan_for(paper.id)
    plan.register(auditor)
    auditor.check(*plan.claims(auditor))

    faults = agreement.results(paper, chapter.results) + agreement.flags(chapter.flags, auditor.findings)
    faults += _stray_flags(chapter, paper) + agreement.remarks(chapter, auditor.findings)
    if repaired:
        faults += agreement.repair(auditor.variant("repaired"), repaired)
    _compare(chapter, auditor, faults)
    for name, x in paper.given.items():
        show(record={"disagreement": f"{name} is set to {x!r}; the paper file has {listed.quantities[name].value!r}"})
    _afterword(auditor, plan)
    auditor.summarise(*plan.headlines.split())


def _no_longer_the_papers(edits: list[str]) -> None:
    text = notice(
        Markup(
            f"**This is no longer the paper's model:** {rich('; '.join(edits))}. So there is no audit. The numbers, "
            "figures and flags on this page are about your model, and none of them counts against the paper."
        )
    )
    fill(DisplayHandle(SUMMARY), text)
    show(text)
    for edit in edits:
        show(record={"disagreement": edit})


def _stray_flags(chapter: epibook.Chapter, paper: Paper) -> list[str]:
    keys = [name.partition("/")[2] for name in chapter.flags]
    return [f"it flags an {unknown('claim', key, claimed(paper))}" for key in keys if key not in claimed(paper)]


def _compare(chapter: epibook.Chapter, auditor: Chapter, faults: list[str]) -> None:
    for fault in faults:
        show(record={"disagreement": fault})
    if faults:
        text = notice(Markup(f"**The chapter and the auditor disagree.**\n\n{bullets(faults)}"))
        auditor.notices.append(text)
        show(text)
        return
    tested = {finding.id for finding in auditor.findings.values()}
    confirmed = sum(finding.id in chapter.flags for finding in judged(auditor.findings.values()))
    say(f"The auditor agrees with this chapter's equations, its `R_0`, its indices and {confirmed} flags.")
    if unconfirmed := [name for name in chapter.flags if name not in tested]:
        say(f"It has no check for {listing(unconfirmed)}, so nothing confirms the chapter there.")


def _afterword(auditor: Chapter, plan: Plan) -> None:
    paper = auditor.paper
    with FAILURES.attempt():
        derive_stability(paper)
    with FAILURES.attempt():
        plan.afterword(auditor)
    show(heading("Our assumptions"))
    model_section.show_assumptions(auditor)
    if plan.retested:
        model_section.show_survivors(auditor, *plan.retested.split())
    files = {
        "parameters.csv": to_csv(model_section.PARAMETERS, model_section.parameter_rows(paper)),
        "initial-values.csv": to_csv(model_section.INITIAL_VALUES, model_section.initial_rows(paper)),
        "r0.csv": branches_as_csv(paper),
        **index_files(paper, plan.printed_indices(paper), plan.index_file, plan.squared),
    }
    for name, text in files.items():
        show(record={"file": name, "text": text})
