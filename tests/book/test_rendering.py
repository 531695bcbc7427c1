"""Pages render side by side, to the same site as one by one."""

import shutil

import pytest
from books import small_book

from epiaudit.core.errors import BuildError
from epiaudit.publish.rendering import renderer

pytestmark = pytest.mark.slow
PAGES = [f"book/page{k}" for k in range(8)]  # Sphinx reads five or fewer in one process
TOC = {"format": "jb-book", "root": "book/index", "chapters": [{"file": page} for page in PAGES]}
# It writes down which process reads each page.
WITNESS = """
import os, pathlib
def setup(app):
    app.connect("source-read", lambda app, *_: pathlib.Path(app.srcdir, f"{os.getpid()}.reader").touch())
    return {"parallel_read_safe": SAFE}
"""


def render(folder, jobs, safe=True, last=""):
    """The site's files, and the number of processes that read its pages."""
    root, stage = small_book(folder / "root", {}), folder / "stage"
    config = root / "_config.yml"
    config.write_text(config.read_text().replace("- jupyter_book\n", "- jupyter_book\n      - witness\n"))
    shutil.copytree(root / "book", stage / "book")
    (stage / "witness.py").write_text(WITNESS.replace("SAFE", str(safe)))
    with renderer(root, stage, TOC, jobs) as run:
        for k, page in enumerate(PAGES):
            (stage / f"{page}.md").write_text(f"# Page {k}\n\n$R_{k}$ is on [another page](page{k // 2}.md). {last}\n")
        site = run()
    files = {path.relative_to(site): path.read_bytes() for path in site.rglob("*") if path.is_file()}
    return files, len(list(stage.glob("*.reader")))


def test_the_site_does_not_depend_on_the_number_of_processes(tmp_path):
    (alone, one), (together, several) = render(tmp_path / "a", 1), render(tmp_path / "b", 4)
    assert one == 1 < several
    assert alone == together


def test_an_extension_that_is_not_safe_so_gets_one_process(tmp_path):
    assert render(tmp_path, 4, safe=None)[1] == 1


def test_a_warning_in_any_process_stops_the_build(tmp_path):
    with pytest.raises(BuildError, match=r"page7\.md.*no-such-role"):
        render(tmp_path, 4, last="{no-such-role}`x`")
