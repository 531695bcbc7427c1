"""No work is lost to a failed write, a busy machine or an interrupt; and Provenance names the right commit."""

import os
import shutil
import signal
import subprocess
import sys
from contextlib import suppress
from pathlib import Path
from unittest.mock import Mock

import pytest
from books import run
from models import ROOT, STARTER, control_case

from epiaudit.cli import main
from epiaudit.control import collocation, optimum
from epiaudit.control.strategies import task_of
from epiaudit.core.errors import BuildError
from epiaudit.paper.writing import write_whole
from epiaudit.publish.commit import commit_of
from epiaudit.publish.kernel import OwnKernel
from epiaudit.publish.notebooks import execute, from_source
from epiaudit.publish.site import staging


def test_a_write_that_fails_part_way_leaves_the_earlier_file(write, monkeypatch):
    path, whole = write("earlier", "page.html"), Path.write_bytes

    def disk_full(self, data):
        whole(self, data[:2])
        raise OSError(28, "No space left on device")

    monkeypatch.setattr(Path, "write_bytes", disk_full)
    with pytest.raises(OSError, match="page.html: cannot be written: No space"):
        write_whole(path, "later")
    assert [(file.name, file.read_text()) for file in path.parent.iterdir()] == [("page.html", "earlier")]


def test_render_reads_nothing_that_is_no_regular_file(write, tmp_path, capsys):
    os.mkfifo(tmp_path / "pipe")
    assert main(["render", str(write(STARTER)), "--out", str(tmp_path / "pipe")]) == 2
    assert "pipe: cannot be written" in capsys.readouterr().err


def test_a_build_removes_what_a_killed_one_left_and_not_what_a_live_one_has(tmp_path):
    killed = "import os, sys, pathlib; from epiaudit.publish.site import staging\n"
    killed += "with staging(pathlib.Path(sys.argv[1])): os._exit(0)"
    run(sys.executable, "-c", killed, tmp_path)
    (left,) = tmp_path.iterdir()
    with staging(tmp_path) as first, staging(tmp_path):
        assert first.is_dir() and not left.exists()
    assert list(tmp_path.iterdir()) == []


def test_a_kernel_needs_no_port():
    assert OwnKernel().transport == "ipc"


def test_output_that_never_comes_names_the_chapter(write, tmp_path, monkeypatch):
    def silent(*_, **__):
        raise TimeoutError("Timeout waiting for IOPub output")

    monkeypatch.setattr("papermill.execute_notebook", silent)
    with pytest.raises(BuildError, match="small: Timeout waiting"):
        execute("small", from_source(write("# %%\n1", "small.py")), tmp_path)


@pytest.fixture
def terminal():
    """Ctrl-C as at a terminal, though the tests may run in the background. An alarm presses it."""
    interrupt = signal.signal(signal.SIGINT, signal.default_int_handler)
    alarm = signal.signal(signal.SIGALRM, lambda *_: signal.raise_signal(signal.SIGINT))
    yield
    signal.setitimer(signal.ITIMER_REAL, 0)
    signal.signal(signal.SIGINT, interrupt)
    signal.signal(signal.SIGALRM, alarm)


def swallowed():
    with suppress(KeyboardInterrupt):
        signal.raise_signal(signal.SIGINT)


def turned_into_another_error():
    swallowed()
    raise SystemError("returned a result with an exception set")


def in_a_moment():
    signal.setitimer(signal.ITIMER_REAL, 0.002)


# Marked slow to keep it from `make floors`: CasADi 3.6.1 can crash if a signal comes while it converts an argument.
@pytest.mark.parametrize(
    "press", [swallowed, turned_into_another_error, pytest.param(in_a_moment, marks=pytest.mark.slow)]
)
def test_ctrl_c_during_ipopt_is_raised_and_not_remembered(load, monkeypatch, terminal, press):
    task, made = task_of(load(control_case("optimum-plain")), "all"), collocation._solver

    def interrupted(*arguments):
        solver = made(*arguments)
        press()
        return solver

    optimum.second_opinion.cache_clear()
    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(collocation, "_solver", interrupted)
        optimum.second_opinion(task)
    assert signal.getsignal(signal.SIGINT) is signal.default_int_handler
    assert optimum.second_opinion(task).confirms


def test_another_signal_that_stops_ipopt_is_no_failed_solve(load, monkeypatch):
    task = task_of(load(control_case("optimum-plain")), "all")
    stopped = Mock(stats=lambda: {"success": False, "return_status": "NonIpopt_Exception_Thrown"})
    monkeypatch.setattr(collocation, "_solver", lambda *_: stopped)
    with pytest.raises(KeyboardInterrupt):
        collocation.collocate(task, 1.0, steps=10)


@pytest.mark.slow
def test_a_readers_matplotlib_settings_do_not_reach_the_page(write, tmp_path, monkeypatch):
    model = str(write(STARTER))
    assert main(["render", model, "--out", str(tmp_path / "plain.html")]) == 0
    monkeypatch.setenv("MATPLOTLIBRC", str(write("text.color: white\ntext.usetex: True\n", "matplotlibrc")))
    monkeypatch.setenv("MPLBACKEND", "no such backend")
    run(sys.executable, "-m", "epiaudit", "render", model, "--out", "mine.html", cwd=tmp_path)
    assert (tmp_path / "mine.html").read_bytes() == (tmp_path / "plain.html").read_bytes()


@pytest.fixture
def repository(tmp_path):
    root = tmp_path / "clone"
    (root / "data").mkdir(parents=True)
    for name in ("COMMIT", ".gitattributes", "data/verdicts.toml"):
        shutil.copy(ROOT / name, root / name)
    (root / "COMMIT").write_text("$Format:%H$\n")  # these tests may themselves run from an archive
    for command in ("init", "add .", "-c user.name=test -c user.email=test@example.org commit --no-gpg-sign -m test"):
        run("git", *command.split(), cwd=root)
    return root, run("git", "rev-parse", "HEAD", cwd=root).strip()


def test_a_paper_that_git_does_not_track_counts_as_a_change(repository):
    root, commit = repository
    (root / "notes.txt").touch()
    assert commit_of(root) == commit
    (root / "data/sixth.toml").touch()
    assert commit_of(root) == f"{commit} with uncommitted changes"


def test_a_source_archive_knows_its_commit_and_a_bare_copy_claims_none(repository, tmp_path):
    root, commit = repository
    run("git", "archive", "HEAD", "-o", tmp_path / "source.zip", cwd=root)
    shutil.unpack_archive(tmp_path / "source.zip", tmp_path / "unpacked")
    shutil.rmtree(root / ".git")
    assert (commit_of(tmp_path / "unpacked"), commit_of(root)) == (commit, "unknown")


@pytest.mark.slow
def test_an_unpacked_sdist_builds_a_wheel_inside_another_repository(repository):
    root, _ = repository
    run(sys.executable, "-m", "hatchling", "build", "-t", "sdist", "-d", root, cwd=ROOT)
    shutil.unpack_archive(next(root.glob("*.tar.gz")), root)
    (source,) = (path for path in root.glob("epiaudit-*") if path.is_dir())
    run(sys.executable, "-m", "hatchling", "build", "-t", "wheel", cwd=source)
    shutil.unpack_archive(next(source.glob("dist/*.whl")), root / "wheel", "zip")
    assert commit_of(root / "wheel/epiaudit/_project") == commit_of(ROOT)


def make(folder, *arguments):
    variables = {name: text for name, text in os.environ.items() if not name.startswith("MAKE")}
    return subprocess.run(["make", *arguments], cwd=folder, capture_output=True, text=True, env=variables)


@pytest.mark.slow
def test_make_names_the_python_that_it_needs_and_installs_again_in_a_moved_clone(tmp_path, write):
    """Nothing is installed here: the command that would do it is replaced by `true`."""
    clone = tmp_path / "a clone"
    clone.mkdir()
    for name in ("Makefile", "pyproject.toml", "requirements.lock"):
        shutil.copy(ROOT / name, clone)
    old = write("#!/bin/sh\nexit 1\n", "python3.9")
    old.chmod(0o755)
    refused = make(clone, ".venv/book", f"PYTHON={old}")
    assert refused.returncode and "needs Python 3.11 or later" in refused.stdout and not (clone / ".venv").exists()

    good = [".venv/book", f"PYTHON={sys.executable}", "INSTALL=true"]
    assert "Making .venv" in make(clone, *good).stdout
    assert "up to date" in make(clone, *good).stdout
    (clone / ".venv/book").unlink()
    assert "Making .venv" not in make(clone, *good).stdout  # one that works keeps what its owner added
    copy = shutil.copytree(clone, tmp_path / "copy", symlinks=True)
    assert "Making .venv" in make(copy, *good).stdout
    assert str(copy.resolve()) in run(copy / ".venv/bin/pip", "--version")
