"""What was written against a released commit keeps working.

Each archive holds that commit's `notebooks/`, `data/` and `starter.toml`, the `findings.json` and the heading of
the `findings.csv` that its book gave, and as `check.json` what `epiaudit check --json` printed for the starter.
From e51a8c4 on, `interface.json` lists the public names with their arguments. From 08d45a7 on there are also the
book's `certificates.json`, its files with their column headings in `results.json`, and its `anchors.json`. Each has
`signatures.json`, which `interface.py` printed for it.
"""

import ast
import inspect
import json
import runpy
import tarfile
import tomllib
from pathlib import Path

import pytest
import sweep
from corrections import archived
from models import DATA, RELEASED

import epiaudit
from epiaudit import load_paper, verify
from epiaudit.publish import results, verdicts
from epiaudit.publish.notebooks import execute, from_source
from epiaudit.report.findings import from_json

CHAPTERS = [*RELEASED, "chitnis_2008"]


@pytest.fixture(scope="module", params=["ec43105", "e51a8c4", "08d45a7"])
def released(request, tmp_path_factory):
    folder = tmp_path_factory.mktemp("released")
    with tarfile.open(Path(__file__).with_name(f"{request.param}.tar.xz")) as archive:
        archive.extraction_filter = getattr(tarfile, "data_filter", None)  # from Python 3.11.4
        archive.extractall(folder)
    return folder


@pytest.fixture(scope="module")
def records(released):
    return json.loads((released / "findings.json").read_text(encoding="utf-8"))


def within(old, new):
    """Whether `new` holds all that `old` does. It may have more keys."""
    if isinstance(old, dict):
        return all(key in new and within(value, new[key]) for key, value in old.items())
    return old == new


@pytest.mark.parametrize("commit", ["e51a8c4", "08d45a7"])
def test_the_public_names_keep_their_arguments(commit):
    interface = archived(commit, "interface.json")
    assert interface.keys() <= set(epiaudit.__all__)
    for name, arguments in interface.items():
        found = getattr(epiaudit, name)
        if arguments:
            assert list(inspect.signature(found).parameters)[: len(arguments)] == arguments, name


@pytest.mark.parametrize("commit", ["ec43105", "e51a8c4", "08d45a7"])
def test_every_public_signature_keeps_its_order(commit):
    today = runpy.run_path(str(Path(__file__).with_name("interface.py")))["signatures"]()

    def parts(arguments):
        by_position, _, by_name = " ".join(arguments).partition("*")
        return by_position.split(), by_name.split()

    for name, arguments in archived(commit, "signatures.json").items():
        by_position, by_name = parts(arguments)
        if name != "epiaudit:Claim":  # it has two orders; see the next test
            assert parts(today[name])[0][: len(by_position)] == by_position, name
        assert {*by_position, *by_name} <= set(today[name]), name


@pytest.mark.parametrize("commit", ["e51a8c4", "08d45a7"])
def test_a_claim_takes_its_arguments_in_either_released_order(commit):
    names = archived(commit, "signatures.json")["epiaudit:Claim"]
    given = {name: {"own": name} if name in ("fixed", "given") else name for name in names}
    for count in range(len(names) + 1):
        claim = epiaudit.Claim(*list(given.values())[:count])
        assert claim == epiaudit.Claim(**dict(list(given.items())[:count]))


def test_every_import_of_the_notebooks_resolves(released):
    sources = [ast.parse(path.read_text(encoding="utf-8")) for path in (released / "notebooks").glob("*.py")]
    imports = [node for source in sources for node in ast.walk(source) if isinstance(node, ast.Import | ast.ImportFrom)]
    assert len(imports) >= len(sources) > 5
    exec(compile(ast.Module(imports, []), "imports", "exec"), {})


@pytest.mark.parametrize("name", CHAPTERS)
def test_a_paper_file_loads_whole(released, name):
    path = released / "data" / f"{name}.toml"
    written, paper = tomllib.loads(path.read_text(encoding="utf-8")), load_paper(path)
    assert [x.name for x in paper.model.states] == list(written["equations"])
    for table in ("claims", "readings", "variants", "coverage", "scales"):
        assert getattr(paper, table).keys() >= written.get(table, {}).keys(), table
    others = [load_paper(path, variant) for variant in paper.variants]
    others += [load_paper(path, reading=key) for key, reading in paper.readings.items() if reading.computable]
    assert all(other.model.states for other in others)


def test_findings_and_verdicts_open_with_their_keys_and_anchors(released, records):
    findings = [from_json(record) for record in records]
    assert verdicts.differences(findings, released / "data/verdicts.toml") == []
    files = results.finding_files(findings)
    pairs = zip(records, json.loads(files["findings.json"]), strict=True)
    assert [old["id"] for old, new in pairs if not within(old, new)] == []
    assert files["findings.csv"].startswith((released / "findings.csv").read_text().strip())


def test_the_book_still_has_every_finding(records):
    """The build fails unless its findings are exactly those of data/verdicts.toml."""
    assert {record["id"] for record in records} <= tomllib.loads((DATA / "verdicts.toml").read_text()).keys()


def test_check_keeps_its_json(released, check):
    old = json.loads((released / "check.json").read_text(encoding="utf-8"))
    new = check((released / "starter.toml").read_bytes())
    assert [key for key, value in old.items() if not isinstance(new.get(key, ...), type(value))] == []
    assert new["r0"] == pytest.approx(old["r0"])
    assert within({f["id"].split("/")[1]: f["verdict"] for f in old["findings"]}, new["verdicts"])
    assert old["findings"][0].keys() <= new["findings"][0].keys()


@pytest.mark.slow
def test_the_certificates_that_a_reader_saved_still_pass(tmp_path, capsys):
    saved = archived("08d45a7", "certificates.json")
    (tmp_path / "saved.json").write_text(json.dumps(saved), encoding="utf-8")
    assert verify.main([str(tmp_path / "saved.json")]) == 0
    passed = [line for line in capsys.readouterr().out.splitlines() if line.startswith("ok ")]
    assert len(passed) == sum(len(file["certificates"]) for file in saved)


@pytest.mark.slow
@pytest.mark.parametrize("name", CHAPTERS)
def test_a_chapter_runs_and_reports_the_same_findings(released, records, tmp_path, name):
    """On today's paper files, which are what a downloaded notebook reads after an upgrade."""
    notebook = from_source(released / "notebooks" / f"{name}.py", load_paper(released / "data" / f"{name}.toml"))
    found = {f.id: f.anchor for f in execute(name, notebook, tmp_path, {"draws": 2}).findings}
    assert within({r["id"]: r["anchor"] for r in records if r["id"].startswith(f"{name}/")}, found)


@pytest.mark.slow
def test_a_rerun_keeps_its_findings_when_the_model_blows_up(released, records):
    outcome = sweep.rerun("hiv_malaria_7", sweep.held("hiv_malaria_7") | {"horizon": 500}, released)
    assert outcome.kind == "whole", outcome.notes
    assert outcome.findings >= {r["id"] for r in records if r["id"].startswith("hiv_malaria_7/")}
    assert any(note.startswith("hiv_malaria_7/fig-3: At these values") for note in outcome.notes)


@pytest.mark.slow
def test_the_second_page_and_the_template_run(released, tmp_path):
    paper = load_paper(released / "data/hiv_malaria_7.toml")
    assert execute("ours", from_source(released / "notebooks/ours.py", paper), tmp_path, {"draws": 2}).files
    values = {"paper": str(released / "starter.toml"), "draws": 2}
    run = execute("template", from_source(released / "notebooks/template.py"), tmp_path, values)
    old = json.loads((released / "check.json").read_text(encoding="utf-8"))["findings"]
    assert within({f["id"]: f["verdict"] for f in old}, {f.id: f.verdict for f in run.findings})
