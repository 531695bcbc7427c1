import json

import pytest

from epiaudit import load_paper
from epiaudit.cli import main


@pytest.fixture
def write(tmp_path):
    def write(content, name="model.toml"):
        path = tmp_path / name
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return path

    return write


@pytest.fixture
def load(write):
    return lambda text, **options: load_paper(write(text), **options)


@pytest.fixture
def check(write, capsys):
    """`epiaudit check --json` on a text, with the verdicts by the end of their ids."""

    def check(content, *flags):
        assert main(["check", str(write(content)), "--json", *flags]) == 0, capsys.readouterr().err
        result = json.loads(capsys.readouterr().out)
        return result | {"verdicts": {f["id"].split("/")[1]: f["verdict"] for f in result["findings"]}}

    return check
