"""What a chapter concludes: its flags, and the results that a sweep collects."""

import json
import re
from collections.abc import Collection, Iterable
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from IPython.display import display, update_display

from epibook.display import box, filled, shown, write
from epibook.simulation import Run, effect
from epibook.values import Values

VERDICTS = ("reproduced", "convention", "discrepant", "unproven", "uncheckable")
HOLDS, FAILS = "holds at these values", "fails at these values"
SCRAP = "application/scrapbook.scrap.json+json"
SUMMARY = "summary"  # the name of the output at the top of the page
WAITING = "The summary of the findings will stand here, once the audit at the end has run."


@dataclass(frozen=True)
class Chapter:
    paper: str  # its id, which starts that of each finding
    flags: dict[str, str] = field(default_factory=dict)  # the verdict on each claim so far, by the finding's id
    results: dict[str, Any] = field(default_factory=dict)
    remarks: Collection[str] = ()  # the paper does not clearly make these claims, so their flags show no verdict

    def announce(self, values: Values) -> None:
        """Say at the top of the page what papermill has set."""
        settings = ", ".join(shown(f"`{name}` = ") + shown(values[name], digits=10) for name in values.injected)
        rerun = (
            f"**This run sets {settings}.** Where that changes the list below, it is not at the paper's values. "
            "The outputs follow this run; the prose between them still speaks of the book's."
        )
        skipped = (
            "The audit is skipped. So there is no summary, and nothing checks that the equations below are still the "
            "paper's: if you have edited one, no flag counts against the paper."
        )
        blocks = [box("notice", rerun)] if settings else []
        text = "\n\n".join([*blocks, f"*{WAITING if values.audit else skipped}*"])
        update_display({"text/markdown": text}, raw=True, display_id=SUMMARY)

    def flag(self, claim: str, outcome: str, evidence: str, /, runs: Iterable[Run] = (), **items: object) -> None:
        """Say what became of a printed claim. If one of the `runs` behind it stopped early, it cannot be checked."""
        if outcome not in (*VERDICTS, HOLDS, FAILS):
            raise ValueError(f"{claim}: {outcome!r} is no verdict. Use verdict(...), here(...) or one of {VERDICTS}.")
        for run in runs:
            if run.stopped:
                outcome, evidence = "uncheckable", run.stopped
        finding = f"{self.paper}/{claim}"
        self.flags[finding] = outcome
        anchor = re.sub(r"\W", "-", finding)
        kind = outcome.split()[0]
        badge = f'<span class="verdict {kind}">{outcome}</span>'
        if claim in self.remarks:
            kind, badge = "remark", '<span class="remark-label">remark</span>'
        link = f'<a class="place" href="#{anchor}" title="{finding}">In the audit</a>'
        write(box(f"result {kind}", f"{badge} {filled(evidence, items)} {link}"))

    def flag_effect(self, claim: str, runs: Collection[Run], names: str, claimed: str, visible: float) -> None:
        """Flag the claim that, from the first run to the last, a curve "rises", "falls" or "stays" as it is."""
        if claimed not in ("rises", "falls", "stays"):
            raise ValueError(f"{claim}: a curve rises, falls or stays, not {claimed!r}.")
        gap = effect(runs, names)
        found = "rises" if gap > visible else "falls" if gap < -visible else "stays"
        curve = " + ".join(f"`{name}`" for name in names.split())
        moves = "hardly moves" if found == "stays" else found
        evidence = f"From the first curve to the last, {curve} {moves}: they part by {{gap}}% of the plot's height."
        if abs(gap) > 0:
            self.flag(claim, here(found == claimed), evidence, runs, gap=shown(100 * abs(gap), digits=2))
        else:
            self.flag(claim, "uncheckable", "The curves are one and the same, so these runs test nothing.", runs)

    def record(self, **results: Any) -> None:
        """Keep these results, and the flags, in the output notebook. The format is scrapbook's."""
        self.results.update(results)
        for name, data in {**results, "flags": self.flags}.items():
            scrap = {"name": name, "data": data, "encoder": "json", "version": 1}
            about = {"scrapbook": {"name": name, "data": True, "display": False}}
            display({SCRAP: scrap}, raw=True, metadata=about)


def begin(paper: str, remarks: str = "") -> Chapter:
    """Start a chapter, and keep a place for its summary."""
    display({"text/markdown": f"*{WAITING}*"}, raw=True, display_id=SUMMARY)
    return Chapter(paper, remarks=remarks.split())


def verdict(agrees: bool) -> str:
    """For a claim that the paper's own numbers and formulas decide."""
    return "reproduced" if agrees else "discrepant"


def theorem(*, refuted: bool, argued: bool) -> str:
    """A counterexample refutes a theorem. A step that fails, or is missing, only leaves it unproven."""
    return "discrepant" if refuted else "reproduced" if argued else "unproven"


def here(holds: bool) -> str:
    """For a claim that values of ours decide. It accuses no one."""
    return HOLDS if holds else FAILS


def read_results(notebook: str | Path) -> dict[str, Any]:
    """What a chapter that has run recorded: R0, R0_printed, sensitivity and flags."""
    cells = json.loads(Path(notebook).read_bytes())["cells"]
    outputs = [output.get("data", {}) for cell in cells for output in cell.get("outputs", [])]
    results = {output[SCRAP]["name"]: output[SCRAP]["data"] for output in outputs if SCRAP in output}
    if not results:
        raise ValueError(f"{notebook} holds no results: it is no chapter, or it has not run to its end.")
    return results
