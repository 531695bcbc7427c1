"""A reader edits a chapter in Jupyter; an author's slip in one stops the build; and the manual's examples run."""

import json
import os
import re
import subprocess
import sys

import nbformat
import pytest
from books import run, small_book
from chapters import edited, live, recorded, run_all
from models import DATA, ROOT

from epiaudit.cli import main
from epiaudit.paper.project import VARIABLE
from epiaudit.publish.notebooks import from_source

ALE = "hiv_malaria_7"
SOURCE = (ROOT / f"notebooks/{ALE}.py").read_text(encoding="utf-8")
MANUAL = (ROOT / "book/rerun.md").read_text(encoding="utf-8")
FEW_DRAWS = {"draws = 200": "draws = 2"}
OTHER_EQUATION = {"R_M: tau * I_M - (mu + omega) * R_M": "R_M: tau * I_M - (2 * mu + omega) * R_M"}


def verdicts(shell):
    return {finding["id"].partition("/")[2]: finding["verdict"] for finding in recorded(shell, "finding")}


@pytest.mark.slow
def test_each_edit_is_what_runs_next_with_no_restart():
    with live() as shell:
        run_all(shell, ALE, FEW_DRAWS)
        as_printed = verdicts(shell)
        assert recorded(shell, "disagreement") == [] and len(as_printed) > 20

        values = {
            "beta_H = 0.2  #": "import numpy as np\nbeta_H = np.float32(0.5) * beta_M  #",
            "I_M = 1000  #": "I_M = np.arange(0, 9000, 1000)[5]  #",
            "tau = 0.6  #": "from fractions import Fraction\ntau = Fraction(3, 10)\n%pwd\ntau  #",
        }
        run_all(shell, ALE, FEW_DRAWS | values)
        assert shell.user_ns["R0"] == pytest.approx(0.1 / 0.018)
        assert {text.split()[0] for text in recorded(shell, "disagreement")} == {"beta_H", "I_M", "tau"}
        assert "not at the paper's values" in shell.display_pub.text()
        assert verdicts(shell)["fig-2"] == "uncheckable"  # what the reader left alone is still assumed

        run_all(shell, ALE, FEW_DRAWS | OTHER_EQUATION)
        assert "no longer the paper's model" in shell.display_pub.text()
        assert "The diagram is left out" in shell.display_pub.text()
        assert (verdicts(shell), recorded(shell, "certificate")) == ({}, [])

        run_all(shell, ALE, FEW_DRAWS)
        assert (verdicts(shell), recorded(shell, "disagreement")) == (as_printed, [])


def test_an_equation_spelt_another_way_is_still_the_papers():
    spelt = {"tau * I_M - (mu + omega) * R_M": "1.0 * tau * I_M - mu * R_M - R_M * omega"}
    with live() as shell:
        run_all(shell, ALE, spelt, until="dfe")
        assert "The diagram is left out" not in shell.display_pub.text()


def test_a_new_infected_class_that_outdates_a_formula_stops_at_that_cell():
    exposed = {
        "    S, I_M, I_H, I_HM, R_M, S_V, I_V,\n": "    S, I_M, I_H, I_HM, R_M, S_V, I_V, E,\n",
        "R_M = 1000": "E = 0\nR_M = 1000",
        "I_M: lambda_M * S - sigma_1": "E: lambda_M * S - (1 + mu) * E, I_M: E - sigma_1",
        "infected = [I_M, I_H, I_HM, I_V]": "infected = [I_M, I_H, I_HM, I_V, E]",
        "{I_M: lambda_M * S, I_H": "{E: lambda_M * S, I_H",
    }
    with live() as shell, pytest.raises(ValueError, match="malaria 0, HIV 11.11, but .* 0.05253, 11.11"):
        run_all(shell, ALE, exposed, audit=False)


@pytest.mark.slow
def test_an_edited_control_problem_gets_no_optimum_from_the_paper_file():
    with live() as shell:
        run_all(shell, "malaria_hbv_control_9", {"effort / 2": "effort / 3"}, horizon=0.1)
        text = shell.display_pub.text()
        assert "The true optimum is left out" in text and "The ranking is left out" in text
        assert (recorded(shell, "disagreement"), verdicts(shell)) == (["it changes the cost"], {})


def test_the_manuals_vaccinated_class():
    """Each pair of lines in its diffs is an edit. A share mu/(mu + nu) of people is then susceptible."""
    changes = re.findall(r"(?m)^-(.*)\n((?:\+.*\n)+)", "".join(re.findall(r"(?s)```diff\n(.*?)```", MANUAL)))
    edits = {old: re.sub(r"(?m)^\+", "", new).rstrip("\n") for old, new in changes}
    with live() as shell:
        run_all(shell, ALE, edits)
        assert shell.user_ns["R0"] == pytest.approx(0.2 / (0.018 + 0.1))
        assert f"{shell.user_ns['R0']:.3g}" in MANUAL
        assert "it adds the equation of $P$" in shell.display_pub.text() and verdicts(shell) == {}


@pytest.mark.slow
def test_the_manuals_sweep(tmp_path):
    (script,) = (code for code in re.findall(r"(?s)```python\n(.*?)```", MANUAL) if "read_results" in code)
    nbformat.write(from_source(ROOT / f"notebooks/{ALE}.py"), tmp_path / f"{ALE}.ipynb")
    report = (
        "\nimport json; print(json.dumps([levels, [run['R0'] for run in runs], [run['R0_printed'] for run in runs]]))"
    )
    levels, derived, printed = json.loads(run(sys.executable, "-c", script + report, cwd=tmp_path).splitlines()[-1])
    assert derived == pytest.approx([level / 0.018 for level in levels])
    assert printed[-1] / printed[0] == pytest.approx(levels[-1] / levels[0])
    assert (tmp_path / "sweep.png").stat().st_size


@pytest.fixture
def project(tmp_path, monkeypatch):
    root = small_book(tmp_path / "project", {}, [ALE])
    lines = (DATA / "verdicts.toml").read_text().splitlines(keepends=True)
    (root / "data/verdicts.toml").write_text("".join(line for line in lines if ALE in line))
    monkeypatch.setenv(VARIABLE, str(root))
    return root


@pytest.mark.slow
@pytest.mark.parametrize(
    "edits, messages",
    [
        (OTHER_EQUATION, ["it changes the equation of R_M"]),
        (
            {
                "omega = 0.2 ": "omega = 0.21 ",
                "chapter.record(R0=R0,": "chapter.record(R0=R0 / 2,",
                "sensitivity = {disease: eb.indices(R, ": "sensitivity = {disease: eb.indices(R / s.rho, ",
                "s.S_V: s.Lambda_V / s.mu_V}": "s.S_V: s.Lambda_V / s.mu}",
                'claimed="rises"': 'claimed="falls"',
                '    "stability",': '    "stabilty",',
                "{x: rate.subs(s.sigma_2, 0) for": "{x: rate.subs({s.sigma_2: 0, s.omega: 0}) for",
            },
            [
                "omega is set to 0.21; the paper file has 0.2",
                "its R0 is 5.555556, and the auditor's 11.11111",
                "its index of rho for malaria differs",
                "it flags hiv_malaria_7/dfe as “discrepant”, and the auditor as “reproduced”",
                "it flags hiv_malaria_7/fig-4 as “fails at these values”, and the auditor as “holds at these values”",
                "unknown claim 'stabilty'; did you mean 'stability'?",
                "it changes the repaired equations of S and R_M",
            ],
        ),
    ],
    ids=["an equation", "a value, R0, an index, the flags and the repair"],
)
def test_a_chapter_that_disagrees_with_the_auditor_fails_the_build(project, capsys, edits, messages):
    (project / f"notebooks/{ALE}.py").write_text(edited(SOURCE, edits | FEW_DRAWS), encoding="utf-8")
    assert main(["build", "--out", str(project), "--only", ALE, "--record"]) == 1
    error = capsys.readouterr().err
    assert [message for message in messages if message not in error] == [], error


@pytest.mark.slow
def test_a_sixth_chapter_starts_as_a_copy_and_is_previewed_and_recorded_alone(project, capsys):
    before = (project / "data/verdicts.toml").read_text()
    (project / "data/sixth.toml").write_bytes((DATA / f"{ALE}.toml").read_bytes())
    (project / "notebooks/sixth.py").write_text(edited(SOURCE, FEW_DRAWS).replace(ALE, "sixth"), encoding="utf-8")
    build = ["build", "--out", str(project), "--only", "sixth"]
    assert main([*build, "--summary", str(project / "summary.md")]) == 0
    assert "sixth/r0, eq. (34). What falls" in capsys.readouterr().out
    assert "- sixth/r0, eq. (34). What falls" in (project / "summary.md").read_text(encoding="utf-8")
    assert "no check for sixth/fig-2" in (project / "preview/book/chapters/sixth.html").read_text(encoding="utf-8")
    assert (project / "data/verdicts.toml").read_text() == before and not (project / "html").exists()
    assert main([*build, "--record"]) == 0
    after = (project / "data/verdicts.toml").read_text()
    assert before in after and '"sixth/r0" = "discrepant"' in after
    assert main(["build", "--out", str(project), "--only", "sixt"]) == 2
    assert "did you mean 'sixth'?" in capsys.readouterr().err


def test_plain_jupyter_book_stops_and_names_make_book(project):
    command = [os.path.join(os.path.dirname(sys.executable), "jupyter-book"), "build", "."]
    done = subprocess.run(command, cwd=project, capture_output=True, text=True)
    assert done.returncode != 0 and "Run `make book`" in done.stderr and "Finished" not in done.stdout
