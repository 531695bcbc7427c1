"""Speed, as ratios within one run. `make bench` prints the table that book/speed.md shows."""

import argparse
import compileall
import os
import re
import resource
import sys
import tempfile
import time
from functools import cache
from importlib.util import find_spec
from pathlib import Path

import nbformat
import numpy as np
import sympy as sp
import yaml
from books import run, small_book
from models import DATA, PAPERS, ROOT, STARTER, mixing, staged
from scipy.integrate import solve_ivp

from epiaudit import load_paper, simulate
from epiaudit.paper.project import VARIABLE
from epiaudit.paper.sbml.export import to_sbml
from epiaudit.publish.build import contents
from epiaudit.publish.contents import papers, table_of_contents
from epiaudit.publish.notebooks import from_source

EMPTY = "# %% [markdown]\n# # Empty\n\n# %%\nimport epiaudit.report.chapter\n"


def seconds(*works, repeats=1):
    """The fastest of several runs of each. They take turns, so that a busy moment slows them alike."""
    times = np.zeros((repeats, len(works)))
    for turn, which in np.ndindex(times.shape):
        start = time.perf_counter()
        works[which]()
        times[turn, which] = time.perf_counter() - start
    return times.min(axis=0)


def python(*arguments, **variables):
    return lambda: run(sys.executable, *arguments, cwd=ROOT, env=os.environ | variables)


def row(what, target, result, met=True, times=()):
    detail = " against ".join(f"{t:.3g} s" if t > 0.1 else f"{t * 1e3:.3g} ms" for t in times)
    print(f"| {what} | {target} | {result}{'' if met else ' (**missed**)'} | {detail} |", flush=True)


def at_most(what, limit, ours, theirs):
    row(what, f"at most {limit}×", f"{ours / theirs:.1f}×", ours / theirs <= limit, (ours, theirs))


def whole_book(folder):
    return python("-m", "epiaudit", "build", "--out", folder / "whole")


@cache
def slowest_chapter(folder):
    return max(re.findall(r"(\w+) ran in (\d+) s", whole_book(folder)()), key=lambda x: int(x[1]))[0]


def book(folder, _):
    """The floor has as many chapters and pages; its chapters only import the auditor, and its pages are empty."""
    names = [Path(page).name for page in contents(ROOT) if "/chapters/" in page]
    files = {f"notebooks/{'ours' if name.endswith('_ours') else name}.py": EMPTY for name in names}
    files |= {f"{page}.md": "# Empty\n" for page in contents(ROOT) if "/chapters/" not in page}
    empty = small_book(folder / "empty", files | {"_toc.yml": yaml.safe_dump(table_of_contents(ROOT, papers(ROOT)))})
    floor = python("-m", "epiaudit", "build", "--out", folder / "floor", **{VARIABLE: str(empty)})
    at_most("The book, against its floor", 3.5, *seconds(whole_book(folder), floor, repeats=3))


def verify(folder, _):
    site = folder / "whole" / "html"
    build, verifying = seconds(whole_book(folder), python(site / "verify.py", site / "certificates.json"), repeats=2)
    share = verifying / build
    row("Verifying the book, against building it", "under 20%", f"{share:.0%}", share < 0.2, (verifying, build))


def rerun(folder, chapter):
    """The value changed is not an assumed one, since setting that would spare its draws."""
    name = chapter or slowest_chapter(folder)
    paper = load_paper(DATA / f"{name.removesuffix('_ours')}.toml")
    source = ROOT / "notebooks" / ("ours.py" if name.endswith("_ours") else f"{name}.py")
    key = next(k for k in (*paper.transmission.values(), *paper.values) if paper.values[k] and k not in paper.assumed)
    (folder / "empty.py").write_text(EMPTY)
    nbformat.write(from_source(source, paper), folder / "chapter.ipynb")
    nbformat.write(from_source(folder / "empty.py"), folder / "empty.ipynb")
    ours = python(
        "-m", "papermill", folder / "chapter.ipynb", folder / "out.ipynb", "-p", key, 0.99 * paper.values[key]
    )
    floor = python("-m", "papermill", folder / "empty.ipynb", folder / "out.ipynb")
    what = f"`{name}` rerun with `{key}` changed, against a notebook that only imports the auditor"
    at_most(what, 8, *seconds(ours, floor, repeats=3))


def quick_reruns(folder, _):
    """Each chapter without its audit. Its floor runs in turn with it, since this machine's speed may drift."""
    (folder / "bare.py").write_text("# %%\nimport epibook\nimport matplotlib.pyplot\n")
    nbformat.write(from_source(folder / "bare.py"), folder / "bare.ipynb")
    floor = python("-m", "papermill", folder / "bare.ipynb", folder / "out.ipynb")
    for name in PAPERS:
        nbformat.write(from_source(ROOT / "notebooks" / f"{name}.py"), folder / "chapter.ipynb")
        ours = python("-m", "papermill", folder / "chapter.ipynb", folder / "out.ipynb", "-p", "audit", "False")
        limit = 8 if load_paper(DATA / f"{name}.toml").control else 3
        what = f"`{name}` with `-p audit False`, against a notebook that only imports the helper and pyplot"
        at_most(what, limit, *seconds(ours, floor, repeats=3))


def hard_reruns(folder, _):
    """The control chapter where its problem is hardest to solve, against its usual run."""
    name = "malaria_hbv_control_9"
    notebook = from_source(ROOT / "notebooks" / f"{name}.py", load_paper(DATA / f"{name}.toml"))
    nbformat.write(notebook, folder / "control.ipynb")
    command = ("-m", "papermill", folder / "control.ipynb", folder / "out.ipynb")
    changes = [("d_1", 0.001), ("d_1", 0.0001), ("horizon", 100), ("horizon", 365)]
    usual, *hard = seconds(python(*command), *(python(*command, "-p", *change) for change in changes))
    what = f"`{name}` with `d_1` at 0.001 or 0.0001, or the horizon at 100 or 365: the slowest, against its usual run"
    at_most(what, 3, max(hard), usual)


def check(folder, _):
    def command(name, text):
        (folder / name).write_text(text, encoding="utf-8")
        return python("-m", "epiaudit", "check", folder / name, "--json")

    imports = seconds(command("starter.toml", STARTER), python("-c", "import sympy, scipy.integrate"), repeats=5)
    at_most("`epiaudit check` on the starter, against importing SymPy and `scipy.integrate`", 2, *imports)
    sizes = seconds(command("large.toml", staged(140)), command("small.toml", staged(14)), repeats=3)
    at_most("`epiaudit check` on 140 compartments, against 14", 5, *sizes)
    sizes = seconds(command("large.toml", mixing(140)), command("small.toml", mixing(14)), repeats=3)
    at_most("The same, with groups that all infect each other", 20, *sizes)


def memory(folder, _):
    """Of the build, and of any other command that this run has timed."""
    slowest_chapter(folder)  # builds the book, if no row has
    peak = resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss / (1e6 if sys.platform == "darwin" else 1e6 / 1024)
    row("Peak memory of any process", "under 500 MB", f"{peak:.0f} MB", peak < 500)


def simulation(*_):
    """The 11-compartment model at rtol 1e-8, without compilation. Each solver must give our solution."""
    paper = load_paper(DATA / "malaria_hbv_11.toml")
    solution, model = simulate(paper), paper.model
    numbers = {x: paper.values[x.name] for rate in model.rhs.values() for x in rate.free_symbols - set(model.states)}
    f = sp.lambdify([sp.Symbol("t"), model.states], [rate.xreplace(numbers) for rate in model.rhs.values()])

    def race(other):
        assert np.allclose(np.asarray(other()), solution.states, rtol=1e-5, atol=1e-6)
        return seconds(lambda: simulate(paper), other, repeats=100)

    span, start = (0, paper.horizon), solution.states[0]
    times = race(lambda: solve_ivp(f, span, start, "LSODA", solution.times, rtol=1e-8, atol=1e-10).y.T)
    row("One simulation, against `solve_ivp` with LSODA", "none", f"{times[1] / times[0]:.1f}× faster", times=times)
    if not find_spec("roadrunner"):
        return row("One simulation, against libroadrunner", "none", "skipped: libroadrunner is not installed")
    import roadrunner

    engine, grid = roadrunner.RoadRunner(to_sbml(paper)), solution.times.tolist()
    engine.integrator.relative_tolerance, engine.integrator.absolute_tolerance = 1e-8, 1e-10
    engine.timeCourseSelections = [x.name for x in model.states]
    times = race(lambda: (engine.reset(), engine.simulate(times=grid))[1])
    row("One simulation, against libroadrunner", "none", f"{times[0] / times[1]:.1f}× slower", times=times)


# In this order: a child process inherits our peak memory, so libroadrunner is imported after the last of them.
ROWS = {
    measure.__name__: measure for measure in (book, verify, quick_reruns, rerun, hard_reruns, check, memory, simulation)
}

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("rows", nargs="*", help=f"any of {', '.join(ROWS)}; default: all")
    parser.add_argument("--chapter", help="the chapter for `rerun`; default: the slowest in a build of the book")
    arguments = parser.parse_args()
    if unknown := set(arguments.rows) - ROWS.keys():
        parser.error(f"unknown row: {', '.join(unknown)}")
    compileall.compile_dir(ROOT / "src", quiet=1)  # as installing does; Python itself may be told not to
    print("| Measure | Target | Result | Times |\n|---|---|---|---|", flush=True)
    with tempfile.TemporaryDirectory() as scratch:
        for name, measure in ROWS.items():
            if name in (arguments.rows or ROWS):
                measure(Path(scratch), arguments.chapter)
