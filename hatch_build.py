"""Bundle the book's sources, and the commit that they come from, so that an installed package can build it."""

import runpy
import tempfile
from pathlib import Path
from typing import Any

from hatchling.builders.hooks.plugin.interface import BuildHookInterface

SOURCES = ("_config.yml", "_toc.yml", "book/*.md", "book/*.bib", "data/*.toml", "notebooks/*.py")


class BookSources(BuildHookInterface):
    def initialize(self, version: str, build_data: dict[str, Any]) -> None:
        self.scratch = tempfile.TemporaryDirectory()
        if version == "editable":
            return
        root, include = Path(self.root), build_data["force_include"]
        prefix = "epiaudit/_project/" if self.target_name == "wheel" else ""
        if prefix:
            include |= {str(p): prefix + p.relative_to(root).as_posix() for glob in SOURCES for p in root.glob(glob)}
        commit_of = runpy.run_path(str(root / "src/epiaudit/publish/commit.py"))["commit_of"]
        commit = Path(self.scratch.name) / "COMMIT"
        commit.write_bytes(f"{commit_of(root)}\n".encode())
        include[str(commit)] = prefix + "COMMIT"

    def finalize(self, version: str, build_data: dict[str, Any], artifact_path: str) -> None:
        self.scratch.cleanup()
