"""The chapters' own checks: each confirmation can fail, each accusation can be answered, and `check` agrees."""

import re
import tarfile
import tomllib
from functools import cache
from pathlib import Path
from unittest.mock import patch

import pytest
from models import DATA, PAPERS, ROOT

from epiaudit import audit, load_paper

VERDICTS = tomllib.loads((DATA / "verdicts.toml").read_text())
CONTROLS = tomllib.loads(Path(__file__).with_name("negative_controls.toml").read_text())
HOLDING = [name for name, verdict in VERDICTS.items() if verdict in ("reproduced", "convention")]


def by_paper(name, *more):
    return pytest.param(name, *more, marks=pytest.mark.xdist_group(name.partition("/")[0]), id=name)


@cache
def chapter(paper_id):
    """The notebook's own code, run without its figures and without the search over assumed values."""
    namespace = {}
    with (
        patch("epiaudit.report.notebook.display"),
        patch("matplotlib.figure.Figure.savefig"),
        patch("epiaudit.report.chapter.given_values", return_value={}),
        patch("epiaudit.report.chapter.examine", lambda paper, check, *_: check(paper)),
    ):
        exec((ROOT / "notebooks" / f"{paper_id}.py").read_text(encoding="utf-8"), namespace)
    return namespace["chapter"]


def verdict_with(change, name, write):
    paper_id, key = name.split("/")
    text = (DATA / f"{paper_id}.toml").read_text(encoding="utf-8") + f"\n[variants.changed]\n{change}\n"
    return chapter(paper_id).checks[key][0](load_paper(write(text), "changed")).verdict


@pytest.mark.parametrize("name", list(map(by_paper, HOLDING)))
def test_every_confirmation_has_a_negative_control_that_overturns_it(name, write):
    paper_id, key = name.split("/")
    assert key in CONTROLS[paper_id], "add one to negative_controls.toml"
    assert verdict_with("", name, write) == VERDICTS[name]
    assert verdict_with(CONTROLS[paper_id][key], name, write) == "discrepant"


def test_no_control_is_left_over():
    assert sorted(f"{paper}/{key}" for paper, controls in CONTROLS.items() for key in controls) == sorted(HOLDING)


@pytest.mark.parametrize(
    ("name", "correction"),
    [
        by_paper(
            "hiv_malaria_7/r0-malaria", 'claims.r0-malaria.formulas.R = "sqrt(rho*beta_M*beta_MV*S_V/(A_1*A_4*N))"'
        ),
        by_paper("hiv_malaria_14/fig-2", "parameters = { beta_H.value = 0.1, beta_HM.value = 0.1 }"),
        by_paper("hiv_malaria_14/fig-6", "parameters = { beta_M.value = 1, beta_V.value = 1, b.value = 2 }"),
        by_paper("malaria_hbv_11/malaria-control", 'claims.malaria-control.effect.direction = "down"'),
        by_paper(
            "malaria_hbv_control_9/control-bounds",
            "\n".join(f'claims.control-{i}.formulas.law = "min(1, max(0, I_hm*lambda_2))"' for i in (3, 4)),
        ),
        by_paper("malaria_dengue_typhoid_13/eradication", "parameters.theta_m.value = 0.1"),
    ],
)
def test_an_accusation_goes_when_its_cause_does(name, correction, write):
    assert VERDICTS[name] in ("discrepant", "unproven")
    assert verdict_with(correction, name, write) == "reproduced"


@pytest.mark.parametrize("paper_id", list(map(by_paper, [*PAPERS, "chitnis_2008"])))
def test_the_command_line_agrees_with_the_book(paper_id):
    found = {finding.id: finding.verdict for finding in audit(load_paper(DATA / f"{paper_id}.toml"))}
    assert len(found) > 7
    assert found == {name: VERDICTS[name] for name in found}


def test_the_table_for_citers_lists_every_corrected_verdict():
    """The verdicts of version 0.1.0 differ from today's exactly as the page says."""
    with tarfile.open(ROOT / "tests/released/ec43105.tar.xz") as archive:
        released = tomllib.load(archive.extractfile("data/verdicts.toml"))
    page = (ROOT / "book/cite.md").read_text(encoding="utf-8")
    listed = {name: (old, new) for name, old, new in re.findall(r"(?m)^\| `(\S+)` \| (\w+) \| (\w+) \|", page)}
    assert listed == {name: (old, VERDICTS[name]) for name, old in released.items() if old != VERDICTS[name]}
