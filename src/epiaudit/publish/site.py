"""Put a finished site in place without losing the last one, or anything of the user's."""

import shutil
import sqlite3
import tempfile
from collections.abc import Iterator
from contextlib import closing, contextmanager, suppress
from pathlib import Path

from epiaudit.core.errors import BuildError
from epiaudit.paper.writing import write_whole

MANIFEST = ".epiaudit-files"  # what a build wrote; nothing else is ever replaced
_STAGE = ".building-"
_LOCK = ".epiaudit-lock"  # in a staging folder; held for as long as its build lives


@contextmanager
def staging(out: Path) -> Iterator[Path]:
    """A folder in `out` to build in. Those that killed builds left there are removed first."""
    out.mkdir(parents=True, exist_ok=True)
    for folder in out.glob(f"{_STAGE}*"):
        if not (folder / _LOCK).is_file():
            print(f"{folder} may be left from a killed build; if so, remove it")
        elif _is_abandoned(folder):
            shutil.rmtree(folder, ignore_errors=True)
    with (
        tempfile.TemporaryDirectory(prefix=_STAGE, dir=out) as stage,
        closing(sqlite3.connect(Path(stage, _LOCK))) as lock,
    ):
        _take(lock)
        yield Path(stage).resolve()


def _is_abandoned(stage: Path) -> bool:
    with suppress(sqlite3.Error), closing(sqlite3.connect(stage / _LOCK, timeout=0)) as lock:
        return _take(lock)
    return False


def _take(lock: sqlite3.Connection) -> bool:
    """SQLite's is the standard library's only file lock for every platform. It ends with its process."""
    with suppress(sqlite3.OperationalError):  # another holds it, or this file system has no locks
        lock.execute("BEGIN EXCLUSIVE")
    return lock.in_transaction


def _files(folder: Path) -> set[str]:
    return {path.relative_to(folder).as_posix() for path in folder.rglob("*") if path.is_symlink() or not path.is_dir()}


def publish(new: Path, site: Path) -> None:
    """Swap the folder `new` in for `site`. Files in `site` that no build wrote are carried over."""
    site = site.resolve()
    previous = site.with_name(f".{site.name}-previous")
    if previous.is_dir() and not site.exists():  # a build was killed between the two renames of a swap
        previous.rename(site)
    if site.exists() and not site.is_dir():
        raise BuildError(f"{site} is a file of yours; move it, or choose another --out")
    ours = _files(new)
    _carry_over(site, new)
    write_whole(new / MANIFEST, "\n".join(sorted(ours)))
    _swap(new, site, previous)


def _carry_over(site: Path, new: Path) -> None:
    """Copy the user's own files and empty folders."""
    manifest = site / MANIFEST
    written = manifest.read_text(encoding="utf-8").splitlines() if manifest.is_file() else []
    theirs = sorted(_files(site) - {*written, MANIFEST})
    for name in theirs:
        if (new / name).exists():
            clash = f"{site / name} is a file of yours that the site would replace"
            raise BuildError(f"{clash}; move it, or choose another --out")
    for folder in filter(_is_empty_folder, site.rglob("*")):
        (new / folder.relative_to(site)).mkdir(parents=True, exist_ok=True)
    for name in theirs:
        (new / name).parent.mkdir(parents=True, exist_ok=True)
        shutil.copy2(site / name, new / name, follow_symlinks=False)


def _is_empty_folder(path: Path) -> bool:
    return path.is_dir() and not path.is_symlink() and not any(path.iterdir())


def _swap(new: Path, site: Path, previous: Path) -> None:
    """Two renames. If the second fails, the first is undone."""
    if (previous / MANIFEST).is_file():
        shutil.rmtree(previous)
    try:
        if site.exists():
            site.rename(previous)
        shutil.move(new, site)
    finally:
        if previous.is_dir() and not site.exists():
            previous.rename(site)
    shutil.rmtree(previous, ignore_errors=True)
