"""Speed, as ratios within one run. `make bench` prints the table that book/speed.md shows."""

import multiprocessing
import os
import re
import resource
import shutil
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import roadrunner
import sympy as sp
from scipy.integrate import solve_ivp

sys.path.insert(0, str(Path(__file__).parents[1]))
from models import DATA, PAPERS, ROOT, staged

from epiaudit import load_paper, next_generation, simulate
from epiaudit.project import VARIABLE
from epiaudit.publish.build import contents
from epiaudit.publish.sbml import to_sbml

LIMIT = 90


def seconds(work, repeats=1):
    """The fastest of several runs."""
    times = []
    for _ in range(repeats):
        start = time.perf_counter()
        work()
        times.append(time.perf_counter() - start)
    return min(times)


def row(what, target, ratio, met, detail):
    print(f"| {what} | {target} | {ratio}{'' if met else ' (**missed**)'} | {detail} |", flush=True)


def symbolic_r0():
    model = load_paper(DATA / "hiv_malaria_14.toml").model
    ours = seconds(lambda: next_generation(model).r0)  # cold: the equilibrium, F, V and the formula
    ngm = next_generation(model)
    plain = multiprocessing.get_context("fork").Process(target=lambda: (ngm.F * ngm.V.inv()).eigenvals())
    plain.start()
    theirs = seconds(lambda: plain.join(LIMIT))
    stopped = plain.is_alive()
    plain.kill()
    detail = f"{ours:.2f} s against {theirs:.0f} s{', stopped' * stopped}"
    ratio = f"{'over ' * stopped}{theirs / ours:.0f}× faster"
    row("Symbolic R0, against SymPy's eigenvalues", "60× faster", ratio, theirs / ours >= 60, detail)


def simulation():
    paper = load_paper(DATA / "malaria_hbv_11.toml")
    run, model = simulate(paper), paper.model
    numbers = {sp.Symbol(name, positive=True): value for name, value in paper.values.items()}
    f = sp.lambdify([sp.Symbol("t"), model.states], [rate.xreplace(numbers) for rate in model.rhs.values()])
    for method, target in (("RK45", "6× faster"), ("LSODA", "6× faster")):

        def plain(method=method):
            return solve_ivp(f, (0, paper.horizon), run.states[0], method, run.times, rtol=1e-8, atol=1e-10)

        assert np.allclose(plain().y.T, run.states, rtol=1e-5, atol=1e-6)
        ours, theirs = np.min([(seconds(lambda: simulate(paper), 3), seconds(plain)) for _ in range(30)], axis=0)
        detail = f"{ours * 1e3:.1f} ms against {theirs * 1e3:.1f} ms"
        row(
            f"One simulation, against `solve_ivp` with {method}",
            target,
            f"{theirs / ours:.1f}× faster",
            theirs / ours >= 6,
            detail,
        )
    engine, times = roadrunner.RoadRunner(to_sbml(paper)), run.times.tolist()
    engine.integrator.relative_tolerance, engine.integrator.absolute_tolerance = 1e-8, 1e-10
    theirs = seconds(lambda: (engine.reset(), engine.simulate(times=times)), 30)
    row("The same, against libroadrunner", "", f"{ours / theirs:.1f}× as long", True, f"{theirs * 1e3:.1f} ms")


def epiaudit(*arguments, **variables):
    command = [sys.executable, "-m", "epiaudit", *map(str, arguments)]
    return subprocess.run(
        command, cwd=ROOT, env=os.environ | variables, check=True, capture_output=True, text=True
    ).stdout


def book(folder):
    empty = folder / "empty"
    for name in ("book", "notebooks", "data"):
        (empty / name).mkdir(parents=True)
    for name in ("_config.yml", "_toc.yml", "book/references.bib", "notebooks/template.py"):
        shutil.copy(ROOT / name, empty / name)
    (empty / "data/verdicts.toml").touch()
    for page in contents(ROOT):
        if "/chapters/" in page:
            name = "ours" if page.endswith("_ours") else Path(page).name
            (empty / f"notebooks/{name}.py").write_text("# %% [markdown]\n# # Empty\n\n# %%\nimport epiaudit.chapter\n")
        else:
            (empty / f"{page}.md").write_text("# Empty\n")
    log = []
    ours = seconds(lambda: log.append(epiaudit("build", "--out", folder / "whole")))
    peak = resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss / 1024
    floor = seconds(lambda: epiaudit("build", "--out", folder / "floor", **{VARIABLE: str(empty)}))
    row(
        "The book, against one that only imports the helper",
        "at most 8×",
        f"{ours / floor:.1f}×",
        ours / floor <= 8,
        f"{ours:.0f} s against {floor:.0f} s",
    )
    row("Peak memory of any process in that build", "under 1 GB", f"{peak:.0f} MB", peak < 1000, "")
    took = {name: int(t) for name, t in re.findall(r"(\w+) ran in (\d+) s", log[0]) if name in PAPERS}
    control = took.pop("malaria_hbv_control_9")
    rest = sum(took.values())
    row(
        "The control chapter, against the other four",
        "at most 1×",
        f"{control / rest:.2f}×",
        control <= rest,
        f"{control} s against {rest} s",
    )


def scaling(folder):
    times = []
    for size in (14, 140):
        (path := folder / f"staged-{size}.toml").write_text(staged(size))
        times.append(seconds(lambda path=path: epiaudit("check", path, "--json"), 3))
    small, large = times
    row(
        "`epiaudit check`, 140 compartments against 14",
        "at most 10×",
        f"{large / small:.1f}×",
        large / small <= 10,
        f"{large:.1f} s against {small:.1f} s",
    )


if __name__ == "__main__":
    print("| Measure | Target | Result | Times |\n|---|---|---|---|", flush=True)
    simulation()
    with tempfile.TemporaryDirectory() as scratch:
        book(Path(scratch))  # before any other child process, so that their peak memory is the build's
        scaling(Path(scratch))
    symbolic_r0()
