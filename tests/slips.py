"""Plant slips in right models and count what the checks catch. As a script, print the table of book/method.md."""

import random
import tempfile
from collections import Counter
from dataclasses import replace
from pathlib import Path

import sympy as sp
from corpus import CORPUS
from spellings import respelt, typed

from epiaudit import PaperError, SolverError, audit, load_paper
from epiaudit.core.algebra import terms
from epiaudit.populations.membership import populations

PRINTED = ("the equations alone", "with the totals", "with the totals and $R_0$")
KINDS = ("A term dropped", "A wrong sign", "A wrong rate", "A wrong compartment")


def planted(model, kind, rng):
    """One slip in one term of one equation. A share such as 1 - p counts as one factor."""
    split = {x: terms(f, lambda bracket, _: not bracket.as_coeff_add()[0]) for x, f in model.equations.items()}
    names = {KINDS[2]: list(model.values), KINDS[3]: list(model.equations)}.get(kind)
    places = [(x, t) for x in split for t in split[x] if not names or t.free_symbols & set(names)]
    x, term = rng.choice(places)
    wrong = 0 if kind == KINDS[0] else -term
    if names:
        old = rng.choice([name for name in names if term.has(name)])
        if len(names) == 1:
            return None
        wrong = term.xreplace({old: rng.choice([name for name in names if name != old])})
    return replace(model, equations=model.equations | {x: sp.Add(*split[x]) - term + wrong})


def loaded(text, folder):
    (path := Path(folder) / "model.toml").write_text(text, encoding="utf-8")
    return load_paper(path)


def outcomes(model, right, folder):
    """For each entry of PRINTED: "accused", "refused", "open" or "passed". What is printed is true of `right`."""
    groups = [[sp.Symbol(x.name) for x in group] for group in populations(loaded(right.text(), folder).model)]
    sums = {sp.Symbol(f"total_{i}"): group for i, group in enumerate(groups) if len(group) > 1}
    totals = {name: sp.expand(sum(right.written_out(right.equations[x]) for x in sums[name])) for name in sums}
    defined = replace(model, definitions=model.definitions | {name: sum(group) for name, group in sums.items()})
    try:
        bare = {f.key: f.verdict for f in audit(loaded(replace(model, r0=None).text(), folder))}
        full = {f.key: f.verdict for f in audit(loaded(defined.text(printed__totals=totals), folder))}
    except (PaperError, SolverError):
        return ["refused"] * 3
    verdicts = [bare.values(), [v for key, v in full.items() if key != "r0"], full.values()]
    return ["accused" if "discrepant" in v else "open" if "uncheckable" in v else "passed" for v in verdicts]


def measure():
    """Counts by (kind of slip or None for a right model, what is printed, outcome)."""
    counts = Counter()
    with tempfile.TemporaryDirectory() as folder:
        for name, entry in CORPUS.items():
            right, rng = typed(*entry), random.Random(name)
            other = respelt(right, f"slips {name}")
            trials = [(None, other, other), *((kind, planted(right, kind, rng), right) for kind in KINDS)]
            for kind, model, truth in (trial for trial in trials if trial[1]):
                counts.update((kind, *pair) for pair in zip(PRINTED, outcomes(model, truth, folder), strict=True))
    return counts


def table(counts):
    def row(label, kinds, *wanted):
        size = sum(n for (kind, printed, _), n in counts.items() if kind in kinds and printed == PRINTED[0])
        found = (sum(counts[kind, printed, outcome] for kind in kinds for outcome in wanted) for printed in PRINTED)
        return f"| {label} | {size} | {' | '.join(f'{n / size:.0%}' for n in found)} |"

    return "\n".join([
        f"| | Files | {' | '.join(words[0].upper() + words[1:] for words in PRINTED)} |",
        "|---|--:|--:|--:|--:|",
        row("**Slips caught**", KINDS, "accused", "refused"),
        *(row(kind, [kind], "accused", "refused") for kind in KINDS),
        row("Slips caught only as a refusal", KINDS, "refused"),
        row("Slips left `uncheckable`", KINDS, "open"),
        row("**False alarms on right models**", [None], "accused", "refused"),
        row("Right models left `uncheckable`", [None], "open"),
    ])  # fmt: skip


if __name__ == "__main__":
    print(table(measure()))
