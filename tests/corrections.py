"""The table of corrected verdicts in book/cite.md, and what it must hold."""

import json
import re
import tarfile

from models import ROOT

MARKS = {
    "changes a conclusion": lambda finding: finding["changes_conclusion"],
    "depends on our values": lambda finding: finding["depends_on_assumptions"],
    "depends on a reading": lambda finding: any(name.startswith("reading:") for name in finding["rests_on"]),
    "repeats an error": lambda finding: finding["follows_from"],
}


def archived(commit, name):
    """A JSON file from the archive of a released commit."""
    with tarfile.open(ROOT / f"tests/released/{commit}.tar.xz") as archive:
        return json.load(archive.extractfile(name))


def released(commit):
    """The findings that the book gave at a released commit."""
    return archived(commit, "findings.json")


def listed(version):
    """The rows of that version: what each finding was, and what it became."""
    rows = re.findall(r"(?m)^\| `(\S+)` \| (\S+) \| (.+?) \| (.+?) \|", (ROOT / "book/cite.md").read_text("utf-8"))
    return {name: (was, now) for name, since, was, now in rows if since == version}


def changes(before, after, marks=tuple(MARKS)):
    """The same table, from two lists of findings."""

    def label(finding):
        if finding.get("remark"):
            return "remark"
        return ", ".join([finding["verdict"], *(mark for mark in marks if MARKS[mark](finding))])

    now = {finding["id"]: label(finding) for finding in after}
    pairs = {finding["id"]: (label(finding), now[finding["id"]]) for finding in before}
    return {name: (was, now) for name, (was, now) in pairs.items() if was != now}
