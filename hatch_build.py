"""Bundle the book's sources, and the commit that they come from, so that an installed package can build it."""

import shutil
import subprocess
import tempfile
from pathlib import Path
from typing import Any

from hatchling.builders.hooks.plugin.interface import BuildHookInterface

SOURCES = ("_config.yml", "_toc.yml", "book/*.md", "book/*.bib", "data/*.toml", "notebooks/*.py", "COMMIT")


class BookSources(BuildHookInterface):
    def initialize(self, version: str, build_data: dict[str, Any]) -> None:
        self.scratch = tempfile.TemporaryDirectory()
        if version == "editable":
            return
        root, include = Path(self.root), build_data["force_include"]
        prefix = "epiaudit/_project/" if self.target_name == "wheel" else ""
        if prefix:
            include |= {str(p): prefix + p.relative_to(root).as_posix() for glob in SOURCES for p in root.glob(glob)}
        if (root / ".git").exists() and shutil.which("git"):
            command = ["git", "describe", "--always", "--abbrev=40", "--exclude=*", "--dirty= with uncommitted changes"]
            commit = Path(self.scratch.name) / "COMMIT"
            commit.write_bytes(subprocess.run(command, cwd=root, capture_output=True).stdout or b"unknown")
            include[str(commit)] = prefix + "COMMIT"

    def finalize(self, version: str, build_data: dict[str, Any], artifact_path: str) -> None:
        self.scratch.cleanup()
