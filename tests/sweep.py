"""Rerun each chapter with every parameter at a tenth and ten times its value, and the horizon at 10 and 100 times.

    python tests/sweep.py [PAGE ...] [--only NAME ...] [--factors X ...] [--search] [--in-full]

Each rerun must reach its last cell with every finding, or be refused at the start for an impossible value.
There are hundreds, so they are made cheap: each is forked from a process that has already run the page at its listed
values, with no kernel. Unless asked for, our assumed values are held and not searched, no picture is drawn, and no
certificate is checked.
"""

import argparse
import multiprocessing
import re
import signal
import sys
import tempfile
import time
import traceback
from concurrent.futures import ProcessPoolExecutor
from contextlib import contextmanager
from dataclasses import dataclass

from IPython.core.displaypub import DisplayPublisher
from IPython.core.interactiveshell import InteractiveShell
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.backends.backend_svg import FigureCanvasSVG
from models import DATA, PAPERS, ROOT
from traitlets.config import Config

from epiaudit import load_paper
from epiaudit.checks import certification
from epiaudit.publish.build import contents
from epiaudit.publish.contents import CHAPTERS, SECOND
from epiaudit.publish.notebooks import from_source
from epiaudit.report.failures import FAILURES

PATIENCE = 10  # a rerun may take this many times as long as the page does at its listed values


class Outputs(DisplayPublisher):
    def __init__(self, **options):
        super().__init__(**options)
        self.metadata, self.data = [], []

    def publish(self, data, metadata=None, **_):
        self.metadata.append(metadata or {})
        self.data.append(data)

    def records(self):
        return [entry[key] for entry in self.metadata for key in ("epiaudit", "epibook") if key in entry]

    def text(self):
        return "\n".join(data.get("text/markdown", "") for data in self.data)


@contextmanager
def shell_for_one_notebook():
    config = Config(HistoryManager={"enabled": False})
    with tempfile.TemporaryDirectory() as folder:
        shell = InteractiveShell.instance(ipython_dir=folder, config=config, display_pub_class=Outputs)
        shell.showtraceback = lambda *_, **__: None  # the caller reads the error from the result
        try:
            yield shell
        finally:
            FAILURES.reset({}, run_on=False)
            shell.restore_sys_module_state()
            sys.modules["__main__"] = _MAIN
            InteractiveShell.clear_instance()


_MAIN = sys.modules["__main__"]


@dataclass(frozen=True)
class Outcome:
    kind: str  # "whole", "refused" or "LOST"
    notes: tuple[str, ...] = ()  # the solves that failed, or the error
    findings: frozenset[str] = frozenset()


def paper_of(page):
    return load_paper(DATA / f"{page.removesuffix(SECOND)}.toml")


def cells_of(page, values, root=ROOT):
    """A page's code, with the cell that papermill would inject."""
    source = root / "notebooks" / ("ours.py" if page.endswith(SECOND) else f"{page}.py")
    injected = "# Parameters" + "".join(f"\n{name} = {value!r}" for name, value in values.items())
    cells = []
    for cell in (cell for cell in from_source(source, paper_of(page)).cells if cell.cell_type == "code"):
        cells += [cell.source, injected] if values and "parameters" in cell.metadata.get("tags", []) else [cell.source]
    return cells


def rerun(page, values, root=ROOT):
    """Run a page's cells as papermill would, in this process."""
    with shell_for_one_notebook() as shell:
        for cell in cells_of(page, {"draws": 2, **values}, root):
            if error := shell.run_cell(cell, store_history=True).error_in_exec:
                if isinstance(error, ValueError) and re.search("open_chapter|read_values", cell):
                    return Outcome("refused", (str(error),))
                return Outcome("LOST", ("".join(traceback.format_exception(error, limit=-5)),))
        records = shell.display_pub.records()
    failures = [record["failure"] for record in records if "failure" in record]
    findings = {record["finding"]["id"]: record["finding"]["computed"] for record in records if "finding" in record}
    unsolved = [
        f"{key}: {text}"
        for key, text in findings.items()
        if text.startswith(("At these values the ", "At these values: "))
    ]
    return Outcome("whole", (*dict.fromkeys(failures), *unsolved), frozenset(findings))


def changes(page, factors):
    paper = paper_of(page)
    for name, value in paper.values.items():
        yield from ((name, float(f"{value * factor:.10g}")) for factor in factors)
    if not page.endswith(SECOND):  # the second page has no horizon
        yield from (("horizon", paper.horizon * factor) for factor in (10, 100))


def held(page):
    """A value that a rerun sets is no longer assumed."""
    return {name: quantity.value for name, quantity in paper_of(page).assumed.items()}


def limited(page, values, seconds):
    def give_up(*_):
        raise TimeoutError(f"no end after {seconds:.0f} s of processor time")

    signal.signal(signal.SIGPROF, give_up)
    signal.setitimer(signal.ITIMER_PROF, seconds)
    return rerun(page, values)


def sweep(page, options):
    """Print a line for each rerun of one page, and return how many lost it."""
    start, fixed = time.process_time(), {} if options.search else held(page)
    listed = rerun(page, fixed)
    seconds = PATIENCE * (time.process_time() - start)
    if listed.kind != "whole":
        sys.exit(f"{page} fails at its listed values: {listed.notes[0]}")
    lost = 0
    for name, value in changes(page, options.factors):
        if options.only and name not in options.only:
            continue
        with ProcessPoolExecutor(1, multiprocessing.get_context("fork")) as child:
            outcome = child.submit(limited, page, fixed | {name: value}, seconds).result()
        if outcome.kind == "whole" and (missing := listed.findings - outcome.findings):
            outcome = Outcome("LOST", (f"no finding for {', '.join(sorted(missing))}", *outcome.notes))
        lost += outcome.kind == "LOST"
        print(f"{page} -p {name} {value:g}: {outcome.kind}", *outcome.notes, sep="\n    ", flush=True)
    return lost


def pages():
    found = contents(ROOT)
    return [page for paper in PAPERS for page in (paper, paper + SECOND) if CHAPTERS + page in found]


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("pages", nargs="*", default=pages())
    parser.add_argument("--only", nargs="+", default=[], help="the names to change")
    parser.add_argument("--factors", nargs="+", type=float, default=[0.1, 10], help="for each parameter")
    parser.add_argument("--search", action="store_true", help="search the assumed values too")
    parser.add_argument("--in-full", action="store_true", help="draw the pictures and check the certificates too")
    options = parser.parse_args()
    if not options.in_full:
        certification.refusal = lambda *_: ""
        FigureCanvasAgg.print_png = FigureCanvasSVG.print_svg = lambda *_, **__: None
    lost = sum(sweep(page, options) for page in options.pages)
    sys.exit(f"{lost} reruns lost their page" if lost else 0)


if __name__ == "__main__":
    main()
