"""The kinds `local-stability` and `prcc`, and the number that `global-stability` is about."""

import numpy as np
import pytest
from models import BASE, SIR, toml
from scipy import stats

from epiaudit.report.audit import audit, finding_for

STABLE = '[claims.c]\nkind = "local-stability"\n'
RANGED = """
model.infected = ["E", "I"]
equations = { S = "m - b*S*I - m*S", E = "b*S*I - (k + m)*E", I = "k*E - (g + m)*I" }
[parameters]
b = { value = 0.5, range = [0.4, 0.6] }
k = { value = 0.2, range = [0.16, 0.24] }
g = { value = 0.1, range = [0.08, 0.12] }
m = { value = 0.01, range = [0.008, 0.012] }
[claims.c]
kind = "prcc"
"""
RIGHT = "numbers = { b = 0.98, k = 0.21, g = -0.98, m = -0.54 }\n"


@pytest.mark.parametrize(
    ("claim", "expected"),
    [
        ("", "reproduced"),
        ('formulas.R = "b*L/(m*(g + m))"', "reproduced"),
        ('formulas.R = "b*L/(m*g)"', "reproduced"),  # too large, so below 1 is still enough
        ('formulas.R = "0.999*b*L/(m*(g + m))"', "discrepant"),
        ('formulas.R = "b/(g + m)"', "discrepant"),
        ('formulas.R = "b/(g + m)"\ngiven = ["L <= m"]', "reproduced"),
        ('formulas.R = "b/(g + m)"\nfixed = { L = "m" }', "reproduced"),
        ('given = ["R0 > 1"]', "uncheckable"),  # it would hold of nothing
    ],
)
def test_local_stability_is_judged_below_the_papers_own_number(load, claim, expected):
    finding = finding_for(load(toml("I", SIR, BASE) + STABLE + claim), "c")
    assert finding.verdict == expected
    if w := finding.witness:
        assert w["formula"] < 1
        assert w["growth rate"] == pytest.approx(w["b"] * w["L"] / w["m"] - w["g"] - w["m"])


@pytest.mark.parametrize(
    ("reinfection", "formula", "expected"),
    [
        (0, "b*L/(m*(g + m))", "reproduced"),
        (0, "b/(g + m)", "discrepant"),
        (30, "b*L/(m*(g + m))", "discrepant"),
        (30, "30*b*L/(m*(g + m))", "unproven"),  # infection persists only where this stricter number is above 1
    ],
)
def test_global_stability_is_judged_below_the_papers_own_number(load, reinfection, formula, expected):
    again = f"{reinfection}*b*R*I"
    equations = f"S = L - b*S*I - m*S; I = b*S*I + {again} - (g + m)*I; R = g*I - {again} - m*R"
    claim = f'[claims.c]\nkind = "global-stability"\nformulas.R = "{formula}"'
    assert audit(load(toml("I", equations, BASE) + claim))[-1].verdict == expected


def test_an_uninfected_invader_leaves_the_theorem_unproven_until_it_is_excluded(load):
    text = toml("I", SIR.replace("S = L", "S = L - c*S*P") + "; P = c*S*P - h*P", BASE + "; c = 0.001; h = 1") + STABLE
    verdicts = [audit(load(text + scope))[-1].verdict for scope in ("", 'given = ["c*L < h*m"]')]
    assert verdicts == ["unproven", "reproduced"]


@pytest.mark.parametrize(
    ("claim", "expected"),
    [
        (RIGHT, "reproduced"),
        ('numbers = { b = "+", g = "-" }', "reproduced"),
        ('numbers = { b = "+", m = "+" }', "discrepant"),
        (RIGHT.replace("0.21", "-0.21"), "discrepant"),
        (RIGHT.replace("b = 0.98", "b = 0.8"), "discrepant"),
        (RIGHT.replace("0.21", "0.42"), "uncheckable"),  # a small sample could give it
        (RIGHT.replace("0.21", "0.42") + "samples = 1000", "discrepant"),
        (RIGHT.replace("0.21", "0.42") + "samples = 100", "reproduced"),
    ],
)
def test_correlations_are_judged_within_sampling_error(load, claim, expected):
    assert finding_for(load(RANGED + claim), "c").verdict == expected


@pytest.mark.parametrize("seed", range(4))
def test_a_table_from_an_independent_sample_is_reproduced(load, seed):
    b, k, g, m = np.random.default_rng(seed).uniform([0.4, 0.16, 0.08, 0.008], [0.6, 0.24, 0.12, 0.012], (1000, 4)).T
    inverse = np.linalg.inv(stats.spearmanr(np.column_stack([b, k, g, m, b * k / (k + m) / (g + m)])).statistic)
    table = -inverse[-1, :-1] / np.sqrt(inverse[-1, -1] * inverse.diagonal()[:-1])
    claim = "".join(f"numbers.{name} = {r:.3f}\n" for name, r in zip("bkgm", table, strict=True))
    assert finding_for(load(RANGED + claim), "c").verdict == "reproduced"


@pytest.mark.parametrize("entry", ["0.2", '{ value = 0.2, range = [0.16, 0.24], assumed = "not given" }'])
def test_no_table_is_accused_over_a_range_that_the_paper_does_not_give(load, entry):
    text = RANGED.replace("{ value = 0.2, range = [0.16, 0.24] }", entry) + RIGHT.replace("0.21", "0.9")
    assert finding_for(load(text), "c").verdict == "uncheckable"
