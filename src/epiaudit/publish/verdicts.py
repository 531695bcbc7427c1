"""The recorded verdicts. They are compared with the results, and never feed them."""

import tomllib
from collections import Counter
from pathlib import Path

from epiaudit.core.errors import BuildError
from epiaudit.report.findings import Finding


def differences(findings: list[Finding], path: Path) -> list[str]:
    try:
        recorded = tomllib.loads(path.read_text(encoding="utf-8"))
    except (OSError, ValueError) as error:
        raise BuildError(f"{path.name} cannot be read: {error}") from None
    found = {finding.id: finding.verdict for finding in findings}
    lines = [f"{name}: reported more than once" for name, n in Counter(f.id for f in findings).items() if n > 1]
    for name in sorted(found.keys() | recorded.keys()):
        if name not in recorded:
            lines.append(f"{name}: a new finding, {found[name]}")
        elif name not in found:
            lines.append(f"{name}: recorded as {recorded[name]}, but no chapter reports it")
        elif found[name] != recorded[name]:
            lines.append(f"{name}: recorded as {recorded[name]}, now {found[name]}")
    return lines


def record(findings: list[Finding], path: Path) -> None:
    head = "# Written by `make record`. The build fails if its verdicts differ from these.\n\n"
    path.write_text(head + "".join(f'"{f.id}" = "{f.verdict}"\n' for f in findings), encoding="utf-8")
