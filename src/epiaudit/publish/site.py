"""Put a finished site in place without losing the last one, or anything of the user's."""

import shutil
from pathlib import Path

from epiaudit.core.errors import BuildError

MANIFEST = ".epiaudit-files"  # what a build wrote; nothing else is ever replaced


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
    (new / MANIFEST).write_text("\n".join(sorted(ours)), encoding="utf-8")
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
