import json
import re

from bs4 import BeautifulSoup
from models import ROOT, STARTER

from epiaudit import __version__
from epiaudit.checks.kinds import KINDS
from epiaudit.cli import main
from epiaudit.report.findings import Finding, from_json


def test_new_writes_a_starter_that_checks_and_overwrites_nothing(tmp_path, capsys):
    path = tmp_path / "model.toml"
    assert main(["new", str(path)]) == main(["check", str(path), "--strict"]) == 0
    path.write_text("mine")
    assert main(["new", str(path)]) == 2
    assert path.read_text() == "mine"


def test_a_discrepancy_shows_its_witness_and_fails_only_when_strict(write, capsys):
    path = str(write(STARTER.replace("4.33", "5.1")))
    assert (main(["check", path]), main(["check", path, "--strict"])) == (0, 1)
    assert "Witness: printed = 5.1, derived = 4.329004" in capsys.readouterr().out


def test_a_missing_file_or_variant_is_bad_input(write, tmp_path):
    assert main(["check", str(tmp_path / "none.toml")]) == main(["check", str(write(STARTER)), "--variant", "x"]) == 2


def test_the_json_keys_are_documented_and_read_back(check):
    result, reference = check(STARTER), (ROOT / "book/reference.md").read_text(encoding="utf-8")
    keys = result.keys() - {"verdicts"} | result["findings"][0].keys()
    assert [key for key in keys if f"`{key}`" not in reference] == []
    assert json.loads(json.dumps(from_json(result["findings"][0]).to_json())) == result["findings"][0]
    assert Finding.__dataclass_fields__.keys() - keys == {"certificate"}  # which goes to a file of its own


def test_every_kind_of_claim_is_in_the_reference():
    reference = (ROOT / "book/reference.md").read_text(encoding="utf-8")
    assert [kind.name for kind in KINDS if f"`{kind.name}`" not in reference] == []


def test_the_python_example_of_the_reference_runs(write, monkeypatch, capsys):
    monkeypatch.chdir(write(STARTER).parent)
    exec(re.search(r"```python\n(.*?)```", (ROOT / "book/reference.md").read_text(encoding="utf-8"), re.S)[1], {})
    assert "model/r0 reproduced" in capsys.readouterr().out


def test_render_gives_one_page_in_which_text_stays_text(write):
    path = write(STARTER.replace("SEIR with births", "<i id=x>SEIR</i> $5"))
    assert main(["render", str(path)]) == 0
    page = BeautifulSoup(path.with_suffix(".html").read_text(encoding="utf-8"), "html.parser")
    assert "<i id=x>SEIR</i> $5" in page.blockquote.get_text()
    assert len(page.select(".finding.reproduced")) == 7
    assert {tag["src"][:5] for tag in page.select("[src]")} == {"data:"}
    assert main(["render", str(path), "--out", str(path)]) == 2  # not over a file of the user's


def test_the_citation_has_this_version():
    assert f"\nversion: {__version__}\n" in (ROOT / "CITATION.cff").read_text()
