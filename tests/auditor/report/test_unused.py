"""Each key of a paper file changes the result, or is reported. The files in cases/every-key hold every key there is."""

import copy
import html
import json
import re
import tomllib
from functools import reduce
from operator import getitem

import pytest
import tomlkit
from models import ROOT, STARTER

from epiaudit import PaperError, audit, load_paper
from epiaudit.cli import main
from epiaudit.core.table import Table
from epiaudit.paper.keys import entries
from epiaudit.report import unused
from epiaudit.report.diagram import positions
from epiaudit.report.terminal import results
from epiaudit.report.unused import ON_THE_PAGE, USED, Audit, use_of

FILES = sorted((ROOT / "tests/auditor/cases/every-key").glob("*.toml"))
OTHERS = {"dfe": "endemic", "forward": "backward", "up": "down", "objective": "icer", "all": "none", "b": "g", "I": "S"}
GONE = object()


def parts():
    """(document, the keys to spoil). A claim of claims.toml stands alone, which keeps each run short."""
    for path in FILES:
        document = tomllib.loads(path.read_text())
        if path.stem != "claims":
            yield pytest.param(document, (), id=path.stem)
            continue
        for name, claim in document["claims"].items():
            yield pytest.param(document | {"claims": {name: claim}}, ("claims",), id=f"claims.{name}")


def spoilt_values(value):
    """Other values of the same type, and then none at all."""
    match value:
        case bool():
            yield not value
        case int() | float():
            yield from (value * 3, value + 1)
        case str() if value in OTHERS:
            yield OTHERS[value]
        case str():
            yield from (f"3*({value})", f"{value} + I")
        case [int() | float() as low, high]:
            yield from ([low / 9, high / 3 if high / 3 > low else high * 9], [low, high * 9])
    yield GONE


def spoilt(document, key, value):
    document = copy.deepcopy(document)
    table = reduce(getitem, key[:-1], document)
    if value is GONE:
        del table[key[-1]]
    else:
        table[key[-1]] = value
    return document


def outcome(paper):
    found = results(paper, audit(paper))
    found["sensitivity"] = {name: index for name, index in (found["sensitivity"] or {}).items() if index}
    return json.dumps([paper.about.get("title"), found | {"unused": None, "page_only": None}])


def changes(document, key, value, load, before):
    """For each spoilt value: does the result change? None where the file is refused."""
    for other in spoilt_values(value):
        try:
            yield outcome(load(tomlkit.dumps(spoilt(document, key, other)))) != before
        except PaperError:
            yield None


@pytest.mark.slow
@pytest.mark.parametrize(("document", "within"), list(parts()))
def test_a_key_changes_the_result_unless_it_is_reported(document, within, load):
    paper = load(tomlkit.dumps(document))
    findings, before = audit(paper), outcome(paper)
    unchecked = results(paper, findings)["unchecked"]
    wrong = {}
    for key, value in entries(document):
        if key[: len(within)] != within or (key[0] == "claims" and key[1] in unchecked):
            continue
        use = use_of(Audit(paper, findings), key)
        found = changes(document, key, value, load, before)
        if use == USED and not any(changed is not False for changed in found):
            wrong[key] = "it is not reported, yet changes nothing"
        elif use != USED and next((changed for changed in found if changed is not None), False):
            wrong[key] = f"it changes the result, yet: {use}"
    assert not wrong


def test_the_files_hold_every_key_of_the_format(monkeypatch):
    missing, only = {}, Table.only

    def watched(table, *keys):
        if not table.path.startswith(("variants", "readings")):  # these may hold any table again
            missing[keys] = missing.get(keys, set(keys)) - set(table)
        return only(table, *keys)

    monkeypatch.setattr(Table, "only", watched)
    for path in FILES:
        load_paper(path)
    assert len(missing) > 8
    assert not any(missing.values())


@pytest.mark.slow
def test_the_page_shows_what_only_it_uses_and_lists_the_unused(tmp_path):
    path = ROOT / "tests/auditor/cases/every-key/described.toml"
    paper = load_paper(path)
    assert main(["render", str(path), "--out", str(tmp_path / "page.html")]) == 0
    page = html.unescape(re.sub(r"(?s)<script>.*|<img[^>]*>", "", (tmp_path / "page.html").read_text()))
    findings = audit(paper)
    for key, value in entries(paper.document):
        if use_of(Audit(paper, findings), key) == ON_THE_PAGE and key[-1] not in ("layout", "value"):
            assert str(value) in page, key
    assert positions(paper)["S"][0] > positions(paper)["I"][0]
    for key, reason in unused.unused_keys(paper, findings).items():
        assert f"<code>{key}</code>: {reason}" in page


def test_a_key_that_no_row_accounts_for_is_reported(check, monkeypatch):
    assert check(STARTER)["unused"] == {}
    monkeypatch.setattr(unused, "USES", [row for row in unused.USES if row[0] != "initial"])
    assert check(STARTER)["unused"]["initial.S"] == "nothing reads it"


@pytest.mark.parametrize(
    ("added", "key", "reason"),
    [
        ('layout = ["S E I"]', "model.layout", "it leaves out R"),
        ('layout = ["S E I R Q"]', "model.layout", "unknown compartment 'Q'"),
        ('labels.i = "ill"', "model.labels", "did you mean 'I'"),
        ('[readings.a]\nchosen = "a"\nalternative = "b"\nreason = "c"\naffects = ["r0"]\nequations.I = "gama*I"',
         "readings.a.equations", "cannot be read: equations.I: unknown name 'gama'"),
        ('[claims.r0]\nuncheckable = "Lost."', "printed.r0", "not at all"),
    ],
)  # fmt: skip
def test_the_report_gives_the_key_and_the_reason(added, key, reason, write, capsys):
    text = f"{STARTER}\n{added}" if added.startswith("[") else STARTER.replace("[model]", f"[model]\n{added}")
    assert main(["check", str(write(text))]) == 0
    assert re.search(f"UNUSED {key}: .*{reason}", " ".join(capsys.readouterr().out.split()))
