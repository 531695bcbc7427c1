"""The curves of simulations, as panels of a figure."""

from collections.abc import Mapping, Sequence

from epiaudit.paper.contents import Paper
from epiaudit.paper.simulation import Trajectory
from epiaudit.populations.membership import populations
from epiaudit.report.plots import COLOURS, Panel, time_axis

MAX_PANELS = 6


def axis_label(paper: Paper, name: str) -> str:
    """The file's label for `name`. A compartment, or a name without a label, shows its symbol."""
    text = paper.labels.get(name, "")
    symbol = f"`{name}`" if name in map(str, paper.model.states) or not text else ""
    return f"{text[:1].upper()}{text[1:]} {symbol}".strip()


def course_panel(run: Trajectory, y: str, names: Sequence[str], *, log: bool = False, title: str = "") -> Panel:
    """A panel of several compartments or totals of one run."""
    states = [x.name for x in run.paper.model.states]
    curves = {f"`{name}`" if name in states else name: (run.times, run[name]) for name in names}
    return Panel(y, curves, time_axis(run.paper), log, title)


def comparison_panel(
    paper: Paper, name: str, found: Mapping[str, Trajectory], *, log: bool = False, title: str = ""
) -> Panel:
    """A panel of one compartment or total, in several runs."""
    curves = {text: (run.times, run[name]) for text, run in found.items()}
    return Panel(axis_label(paper, name), curves, time_axis(paper), log, title)


def population_panels(run: Trajectory) -> list[Panel]:
    """A panel for each population; or several, if it has more compartments than we have colours."""
    panels = []
    for members in populations(run.paper.model):
        for first in range(0, len(members), len(COLOURS)):
            names = [x.name for x in members[first : first + len(COLOURS)]]
            panels.append(course_panel(run, "Size of compartment", names))
    return panels[:MAX_PANELS]
