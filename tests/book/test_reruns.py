"""Real reruns with plain papermill, outside the checkout."""

import os
import re
import subprocess
import sys

import nbformat
import pytest
import sweep
from models import DATA, ROOT, STARTER, toml

from epiaudit import load_paper
from epiaudit.publish.notebooks import from_source
from epibook import read_results


@pytest.fixture
def rerun(tmp_path):
    startup = tmp_path / "ipython/profile_default/startup"
    startup.mkdir(parents=True)
    (startup / "mine.py").write_text("from math import pi\ngamma = 0.5772")  # none of it is a parameter

    def rerun(name, *flags):
        paper = load_paper(DATA / f"{name}.toml") if name != "template" else None
        nbformat.write(from_source(ROOT / "notebooks" / f"{name}.py", paper), tmp_path / "in.ipynb")
        command = [sys.executable, "-m", "papermill", "in.ipynb", "out.ipynb", "-p", "draws", "5", *flags]
        done = subprocess.run(
            command,
            cwd=tmp_path,
            env=os.environ | {"IPYTHONDIR": str(startup.parents[1])},
            capture_output=True,
            text=True,
        )
        outputs = [o for cell in nbformat.read(tmp_path / "out.ipynb", 4).cells for o in cell.get("outputs", [])]
        records = [o.get("metadata", {}).get("epiaudit", {}) for o in outputs]
        verdicts = {r["finding"]["id"].split("/")[1]: r["finding"]["verdict"] for r in records if "finding" in r}
        return done, "".join(o.get("data", {}).get("text/markdown", "") for o in outputs), verdicts

    return rerun


def test_numbers_and_verdicts_follow_the_values(rerun):
    done, text, verdicts = rerun("hiv_malaria_7", "-p", "sigma_2", "0", "-y", "beta_H: 9e-3", "-p", "horizon", "5")
    assert done.returncode == 0, done.stderr
    assert "unknown parameter" not in done.stderr
    assert "not at the paper's values" in text
    assert "HIV has 0.5," in text  # beta_H / mu
    assert "over 5 years" in text.lower()
    assert (verdicts["positivity"], verdicts["ngm-hypotheses"], verdicts["r0"]) == (
        "reproduced",
        "reproduced",
        "discrepant",
    )


@pytest.mark.slow
def test_a_model_that_blows_up_keeps_its_page(rerun):
    held = [word for name, value in sweep.held("hiv_malaria_7").items() for word in ("-p", name, str(value))]
    done, text, verdicts = rerun("hiv_malaria_7", *held, "-p", "horizon", "500")
    assert done.returncode == 0, done.stderr
    assert text.count("cannot be followed past t = 263") > 1  # by the helper, and by the auditor
    assert (verdicts["fig-3"], verdicts["fig-4"], verdicts["r0"]) == ("uncheckable", "reproduced", "discrepant")
    assert "The findings that matter" in text


def test_a_misspelt_name_stops_the_run(rerun):
    done, _, verdicts = rerun("hiv_malaria_7", "-p", "tua", "0.3")
    assert (done.returncode, verdicts) == (1, {})
    assert "unknown name 'tua'; did you mean 'tau'?" in done.stderr


@pytest.mark.parametrize("off", ["False", "false"])
def test_without_the_audit_a_rerun_still_holds_its_results(rerun, tmp_path, off):
    done, text, verdicts = rerun("hiv_malaria_7", "-p", "audit", off, "-p", "mu", "1/70", "-p", "I_H_0", "7")
    assert (done.returncode, verdicts) == (0, {}), done.stderr
    assert "$I_{H}$ = 7" in text and "not at the paper's values" in text
    results = read_results(tmp_path / "out.ipynb")
    assert results["R0"] == pytest.approx(0.2 * 70)
    assert results["sensitivity"]["HIV"] == pytest.approx({"beta_H": 1, "mu": -1})
    assert results["flags"]["hiv_malaria_7/r0"] == "discrepant"


def test_the_template_audits_any_file(rerun, write):
    done, text, verdicts = rerun("template", "-p", "paper", write(STARTER).name, "-p", "gamma", "0.2")
    assert done.returncode == 0, done.stderr
    assert "unknown parameter: draws" not in done.stderr
    assert (verdicts["r0"], verdicts["r0-value"]) == ("reproduced", "discrepant")


def test_a_parameter_may_have_a_name_of_ipythons(rerun, write):
    model = toml("I", "S = In - b*S*I - S; I = b*S*I - 2*I", "In = 100; b = 0.01", printed="r0_value = 2.5")
    done, _, verdicts = rerun("template", "-p", "paper", write(model).name, "-p", "In", "500")
    assert done.returncode == 0, done.stderr
    assert verdicts["r0-value"] == "reproduced"  # b In / 2


@pytest.mark.slow
@pytest.mark.parametrize(
    "page, values, kind, note",
    [
        ("hiv_malaria_7", {"horizon": 1000}, "whole", "hiv_malaria_7/no-benefit: At these values"),
        ("malaria_hbv_control_9", {"horizon": 100, "audit": False}, "whole", ""),
        ("hiv_malaria_7_ours", {"beta_MV": 0}, "whole", "no value of beta_M gives"),
        ("hiv_malaria_14", {"epsilon_1": 9.2}, "refused", "a fraction cannot exceed 1"),
    ],
)
def test_cases_of_the_sweep(page, values, kind, note):
    outcome = sweep.rerun(page, sweep.held(page) | values)
    assert outcome.kind == kind, outcome.notes
    assert note in " ".join(outcome.notes)


def test_the_page_names_the_file_that_it_read_and_one_beside_it_that_it_did_not(rerun, write):
    write(
        (DATA / "chitnis_2008.toml").read_text("utf-8").replace("gamma = 0.0035", "gamma = 0.01"), "chitnis_2008.toml"
    )
    done, text, verdicts = rerun("chitnis_2008", "-r", "draws", "5")
    assert done.returncode == 0, done.stderr
    assert re.search(r"read the paper from <code>\S*chitnis_2008.toml", text)
    assert "differs, and was not read" in text
    assert verdicts["r0-value"] == "reproduced"
