import subprocess
import sys

import nbformat
from jupyter_client import BlockingKernelClient, KernelManager

from epiaudit.publish.notebooks import execute, from_source
from epiaudit.report.progress import progress

CELL = """
import time
from epiaudit.report import progress
progress.DELAY = 0.01
assert [time.sleep(0.15) or x for x in progress.progress([5, 6, 7], "Solving")] == [5, 6, 7]
"""


def test_outside_a_notebook_and_a_terminal_it_only_iterates(capfd, monkeypatch):
    monkeypatch.setattr("epiaudit.report.progress.DELAY", 0)
    assert list(progress(range(3), "Solving")) == [0, 1, 2]
    assert capfd.readouterr() == ("", "")


def test_papermill_shows_it_in_the_terminal_and_the_build_nowhere(write, tmp_path, monkeypatch, capfd):
    monkeypatch.delenv("PYTEST_CURRENT_TEST")  # with it, ipykernel leaves its descriptors alone
    notebook = from_source(write(f"# %%{CELL}", "in.py"))
    nbformat.write(notebook, tmp_path / "in.ipynb")
    done = subprocess.run(
        [sys.executable, "-m", "papermill", "in.ipynb", "out.ipynb"], cwd=tmp_path, capture_output=True
    )
    assert done.returncode == 0 and b"Solving: 2 of 3" in done.stderr
    assert nbformat.read(tmp_path / "out.ipynb", 4).cells[-1].outputs == []
    assert execute("in", notebook, tmp_path).notebook.cells[-1].outputs == []
    assert "Solving" not in capfd.readouterr().err


def test_a_live_notebook_counts_in_one_output_that_ends_blank():
    manager, messages = KernelManager(client_factory=BlockingKernelClient), []
    manager.start_kernel()
    client = manager.client()
    try:
        client.start_channels()
        client.wait_for_ready(120)
        client.execute_interactive(CELL, allow_stdin=True, output_hook=messages.append, timeout=120)
    finally:
        client.stop_channels()
        manager.shutdown_kernel(now=True)
    shown = [m["content"] for m in messages if m["msg_type"].endswith("display_data")]
    lines = [content["data"]["text/plain"] for content in shown]
    assert any(line.startswith("Solving: 2 of 3") for line in lines) and lines[-1] == ""
    assert len({content["transient"]["display_id"] for content in shown}) == 1
