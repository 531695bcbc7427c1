"""The wheel that the site offers: the code that is running, with the sources of the book that it is building."""

import shutil
import tempfile
from pathlib import Path

from hatchling.builders.wheel import WheelBuilder

from epiaudit import __version__
from epiaudit.paper.project import installed_root
from epiaudit.publish.commit import BOOK, PACKAGING, commit_of

WHEEL = f"epiaudit-{__version__}-py3-none-any.whl"
_PACKAGES = Path(__file__).parents[2]


def install_command(url: str) -> str:
    return f"pip install {url}{WHEEL}"


def wheel(root: Path) -> bytes:
    """An installed package has no checkout, so the project is put together again in a folder of its own."""
    with tempfile.TemporaryDirectory() as folder:
        project = Path(folder)
        for package in ("epiaudit", "epibook"):
            derived = shutil.ignore_patterns("_project", "__pycache__")
            shutil.copytree(_PACKAGES / package, project / "src" / package, ignore=derived)
        for source, patterns in [(installed_root(), PACKAGING), (root, BOOK)]:
            for path in (path for pattern in patterns for path in source.glob(pattern) if path.is_file()):
                (project / path.relative_to(source)).parent.mkdir(exist_ok=True)
                shutil.copyfile(path, project / path.relative_to(source))
        (project / "COMMIT").write_text(commit_of(root), encoding="utf-8")
        (built,) = WheelBuilder(folder).build(directory=str(project / "dist"), versions=["standard"])
        return Path(built).read_bytes()
