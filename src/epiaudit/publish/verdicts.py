"""The recorded verdicts. They are compared with the results, and never feed them."""

import tomllib
from collections import Counter
from pathlib import Path

from epiaudit.core.errors import BuildError
from epiaudit.paper.writing import write_whole
from epiaudit.report.findings import Finding


def recorded(path: Path, only: str = "") -> dict[str, str]:
    """By id; with `only`, those of that paper."""
    try:
        everything = tomllib.loads(path.read_text(encoding="utf-8"))
    except (OSError, ValueError) as error:
        raise BuildError(f"{path.name} cannot be read: {error}") from None
    return {name: verdict for name, verdict in everything.items() if only in ("", name.partition("/")[0])}


def differences(findings: list[Finding], path: Path, only: str = "") -> list[str]:
    expected = recorded(path, only)
    found = {finding.id: finding.verdict for finding in findings}
    lines = [f"{name}: reported more than once" for name, n in Counter(f.id for f in findings).items() if n > 1]
    for name in sorted(found.keys() | expected.keys()):
        if name not in expected:
            lines.append(f"{name}: a new finding, {found[name]}")
        elif name not in found:
            lines.append(f"{name}: recorded as {expected[name]}, but no chapter reports it")
        elif found[name] != expected[name]:
            lines.append(f"{name}: recorded as {expected[name]}, now {found[name]}")
    return lines


def record(findings: list[Finding], path: Path, only: str = "") -> None:
    """With `only`, the verdicts of the other papers stay, and each finding keeps its place."""
    found = {finding.id: finding.verdict for finding in findings}
    if only:
        gone = recorded(path, only).keys() - found.keys()
        found = {name: verdict for name, verdict in recorded(path).items() if name not in gone} | found
    head = "# Written by `make record`. The build fails if its verdicts differ from these.\n\n"
    write_whole(path, head + "".join(f'"{name}" = "{verdict}"\n' for name, verdict in found.items()))
