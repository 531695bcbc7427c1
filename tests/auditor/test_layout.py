"""Imports run one way between the folders, also those inside a function."""

import ast
import sys
from importlib.util import resolve_name

from models import ROOT

PACKAGE = ROOT / "src/epiaudit"
ORDER = [
    "core",
    "paper",
    "populations",
    "endemic",
    "proofs",
    "control",
    "checks",
    "report",
    "measures",
    "referee",
    "publish",
]
# verify.py stands alone, so all but the core may use it. The package itself offers names from up to referee/.
LAYERS = ["core", "verify", *ORDER[1:-1], "epiaudit", "publish"]


def imported(path):
    """The folders and top-level modules of ours that a file imports."""
    package = ".".join(path.relative_to(PACKAGE.parent).parent.parts)
    names = set()
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import):
            names |= {alias.name for alias in node.names}
        elif isinstance(node, ast.ImportFrom):
            module = resolve_name("." * node.level + (node.module or ""), package)
            names |= {f"{module}.{alias.name}" for alias in node.names}
    ours = {name.removeprefix("epiaudit.") for name in names if name.split(".")[0] == "epiaudit"}
    return {name.split(".")[0] for name in ours} - {"__version__"}


def test_a_folder_imports_only_from_those_before_it():
    assert {path.parent.name for path in PACKAGE.glob("*/__init__.py")} == set(ORDER)
    wrong = {}
    for folder in ORDER:
        allowed = set(LAYERS[: LAYERS.index(folder) + 1])
        for path in (PACKAGE / folder).rglob("*.py"):
            if later := imported(path) - allowed:
                wrong[str(path.relative_to(PACKAGE))] = sorted(later)
    assert wrong == {}


def test_the_helper_needs_five_libraries_and_never_the_auditor():
    nodes = [
        node for path in (ROOT / "src/epibook").glob("*.py") for node in ast.walk(ast.parse(path.read_text("utf-8")))
    ]
    modules = {alias.name for node in nodes if isinstance(node, ast.Import) for alias in node.names}
    modules |= {node.module for node in nodes if isinstance(node, ast.ImportFrom)}
    outside = {module.partition(".")[0] for module in modules} - sys.stdlib_module_names
    assert outside == {"epibook", "numpy", "scipy", "sympy", "matplotlib", "IPython"}


def test_the_checker_imports_nothing_of_ours():
    assert imported(PACKAGE / "verify.py") == set()
