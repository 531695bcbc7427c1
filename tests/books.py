"""Books with few chapters, for the tests and benchmarks that build one."""

import shutil
import subprocess
import sys

from models import ROOT

UV = [sys.executable, "-m", "uv", "--quiet", "--system-certs", "--no-python-downloads"]
# The book's own chapters link to pages that a small book lacks.
LENIENT = (
    (ROOT / "_config.yml").read_text().replace("  config:\n", "  config:\n    suppress_warnings: [myst.xref_missing]\n")
)


def small_book(root, files, papers=()):
    """A project with a bare front page, these `files` (path -> text), and the book's own `papers`."""
    copied = ["_config.yml", "book/references.bib", "notebooks/template.py", "notebooks/ours.py"]
    copied += [name for paper in papers for name in (f"data/{paper}.toml", f"notebooks/{paper}.py")]
    bare = {"_toc.yml": "format: jb-book\nroot: book/index\n", "book/index.md": "# Book\n", "data/verdicts.toml": ""}
    bare |= {"_config.yml": LENIENT} if papers else {}
    for folder in ("book", "data", "notebooks"):
        (root / folder).mkdir(parents=True)
    for name in copied:
        shutil.copy(ROOT / name, root / name)
    for name, text in (bare | files).items():
        (root / name).write_text(text, encoding="utf-8")
    return root


def run(*command, **options):
    done = subprocess.run(list(map(str, command)), capture_output=True, text=True, **options)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


def install(source, env, python=sys.executable):
    """Install `source` in the environment `env`, at the locked versions. Returns the folder of its commands."""
    run(*UV, "venv", "--allow-existing", "--python", python, env)
    pinned = ["--constraint", ROOT / "requirements.lock", "--reinstall-package", "epiaudit"]
    run(*UV, "pip", "install", "--python", env, *pinned, source)
    return env / "bin"
