"""Which commit a project's files come from. hatch_build.py runs this file too, so it imports nothing of ours."""

import shutil
import subprocess
from pathlib import Path

BOOK = ("_config.yml", "_toc.yml", "book/*.md", "book/*.bib", "data/*.toml", "notebooks/*.py")
PACKAGING = ("pyproject.toml", "hatch_build.py", "README.md", "LICENSE", "LICENSE-BOOK")
_SOURCES = (*BOOK, "book/*.*", "src/**/*.py")


def commit_of(root: Path) -> str:
    """By the project's own git repository; without one, by the file COMMIT, which packaging fills in."""
    if commit := _git(root, "rev-parse", "--verify", "--quiet", "HEAD"):
        return f"{commit} with uncommitted changes" if _has_changes(root) else commit
    recorded = root / "COMMIT"
    commit = recorded.read_text(encoding="utf-8").strip() if recorded.is_file() else ""
    return commit if commit and not commit.startswith("$Format") else "unknown"


def _has_changes(root: Path) -> bool:
    """An edit of any tracked file, or a source that git does not track, even one that it is told to ignore."""
    edited = _git(root, "status", "--porcelain", "--untracked-files=no")
    untracked = _git(root, "ls-files", "--others", "--exclude=.*", "--", *(f":(glob){glob}" for glob in _SOURCES))
    return bool(edited or untracked)


def _git(root: Path, *arguments: str) -> str:
    if not (root / ".git").exists() or not shutil.which("git"):
        return ""
    return subprocess.run(
        ["git", *arguments], cwd=root, capture_output=True, text=True, errors="replace"
    ).stdout.strip()
