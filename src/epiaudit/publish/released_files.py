"""Files that earlier sites offered, each with several figures in it. Their paths and columns stay."""

import csv
import io
from collections.abc import Mapping

from epiaudit.report.markup import to_csv

JOINED = {
    "hiv_malaria_7": {"fig-2-3": "23", "fig-4-6": "456"},
    "hiv_malaria_14": {"fig-2-3": "23", "fig-5-6": "56"},
    "malaria_hbv_control_9": {"fig-2-6": "23456"},
}


def joined(paper_id: str, files: Mapping[str, str]) -> dict[str, str]:
    """By path in the site, from the `files` of the single figures."""
    found = {}
    for name, numbers in JOINED.get(paper_id, {}).items():
        parts = [files[part] for number in numbers if (part := f"fig-{number}.csv") in files]
        if parts:
            found[f"results/{paper_id}/{name}.csv"] = _one_after_another(parts)
    return found


def _one_after_another(figures: list[str]) -> str:
    """The panels are lettered on through all the figures."""
    letters: dict[tuple[int, str], str] = {}
    rows = []
    for turn, text in enumerate(figures):
        header, *lines = csv.reader(io.StringIO(text))
        for panel, *rest in lines:
            rows.append([letters.setdefault((turn, panel), chr(ord("a") + len(letters))), *rest])
    return to_csv(header, rows)
