"""Bundle the book's sources, and the commit that they come from, so that an installed package can build it."""

import runpy
import tempfile
from pathlib import Path
from typing import Any

from hatchling.builders.hooks.plugin.interface import BuildHookInterface


class BookSources(BuildHookInterface):
    def initialize(self, version: str, build_data: dict[str, Any]) -> None:
        self.scratch = tempfile.TemporaryDirectory()
        if version == "editable":
            return
        root, include = Path(self.root), build_data["force_include"]
        prefix = "epiaudit/_project/" if self.target_name == "wheel" else ""
        ours = runpy.run_path(str(root / "src/epiaudit/publish/commit.py"))
        if prefix:
            paths = [path for pattern in ours["BOOK"] + ours["PACKAGING"] for path in root.glob(pattern)]
            include |= {str(path): prefix + path.relative_to(root).as_posix() for path in paths}
        commit = Path(self.scratch.name) / "COMMIT"
        commit.write_bytes(f"{ours['commit_of'](root)}\n".encode())
        include[str(commit)] = prefix + "COMMIT"

    def finalize(self, version: str, build_data: dict[str, Any], artifact_path: str) -> None:
        self.scratch.cleanup()
