"""Each flag of each chapter can flip: correct or spoil what the paper prints, or change what decides it."""

from functools import cache

import pytest
from chapters import live, run_all
from models import PAPERS, RELEASED

HOLDS, FAILS = "holds at these values", "fails at these values"
DECLARED = {"hiv_malaria_14": {"fig-4"}, "malaria_dengue_typhoid_13": {"fig-1"}}  # there is no claim to test
PANELS = [f"fig-{number}{panel}" for number in ("4.1", "4.2", "4.3") for panel in "abcd"]

# For each paper: edits of its source, values for papermill, and the flags that must then have changed, and to what.
FLIPS = {
    "hiv_malaria_7": [
        (
            {
                "s.S_V: s.Lambda_V / s.mu_V}": "s.S_V: s.Lambda_V / s.mu}",
                "printed = model.written_out(formula_34.subs(A)).subs(state)": "printed = sp.Max(*branches.values())",
                'claimed="rises"': 'claimed="falls"',
            },
            {"visible_gap": 1e-6},
            {"dfe": "discrepant", "r0": "reproduced", "stability": "unproven"}
            | dict.fromkeys(["fig-4", "fig-5", "fig-6"], FAILS),
        ),
        ({}, {"horizon": 0.8, "rho": 0.2}, {"fig-2": HOLDS}),
        ({}, {"horizon": 0.8}, {"fig-3": HOLDS}),
    ],
    "hiv_malaria_14": [
        (
            {
                "s.S_V: s.pi_V / s.mu_V}": "s.S_V: s.pi_V / s.mu}",
                '[branches["HIV"], R_4.xreplace(entries)]': "list(branches.values())",
                "{s.I_M: 0, s.E_HM: 0, s.A_HM: 0}": '{s.I_M: sp.Symbol("c_V")}',
                "right = [p for p": "table_2 = from_R_4\nright = [p for p",
                '"E_HM A_HM", "rises"': '"E_HM A_HM", "falls"',
            },
            {"beta_H": 0.1, "beta_HM": 0.1},
            dict.fromkeys(["r0", "stability", "sensitivity"], "reproduced")
            | {"dfe": "discrepant", "fig-2": HOLDS, "fig-3": FAILS, "fig-5": FAILS},
        ),
        ({}, {"beta_M": 1, "beta_V": 1, "b": 2}, {"fig-6": HOLDS}),
    ],
    "malaria_hbv_11": [
        (
            {
                "s.S_V: s.Lambda_v / s.mu_v}": "s.S_V: s.Lambda_v / s.mu_h}",
                "sp.cbrt(top /": "sp.cbrt(2 * top /",
                "(-s.mu_v - z),": "(-s.mu_v - z) + s.alpha_mh * s.b_m * c * s.t_1,",
                '"I_MH": 1,': '"I_MH": j_66 - z,',
                '"t_2": "positive"': '"t_2": "negative"',
                '"stays", "I_H": "falls", "I_MH": "falls", "E_H": "falls"': (
                    '"falls", "I_H": "stays", "I_MH": "rises", "E_H": "stays"'
                ),
                '"stays", "I_H": "rises", "I_MH": "rises", "I_V": "rises"': (
                    '"rises", "I_H": "falls", "I_MH": "stays", "I_V": "falls"'
                ),
                'bite_runs, "I_H", "rises"': 'bite_runs, "I_H", "falls"',
            },
            {},
            dict.fromkeys(["dfe", "r0", "sensitivity"], "discrepant")
            | dict.fromkeys(PANELS, FAILS)
            | dict.fromkeys(["fig-4.1d", "fig-4.2b", "fig-4.3b", "malaria-control"], HOLDS)
            | {"stability": "reproduced"},
        )
    ],
    "malaria_hbv_control_9": [
        (
            {
                "s.S_v: s.Lambda_v / s.mu_v}": "s.S_v: s.Lambda_v / s.mu_h}",
                "to_mosquitoes).xreplace(short)]": 'to_mosquitoes).xreplace(short), branches["HBV"]]',
                "(j_33, J[1, 1])": "(j_33 + s.alpha_H * s.Lambda_h / s.mu_h, J[1, 1])",
                "s.R_hmH: (u_m2 + u_H2) * s.I_hmH,": "",
                "(lam[4] + lam[2])": "(lam[4] - lam[2])",
            },
            dict.fromkeys(["M_1", "H_1", "M_2", "H_2"], 0.02),
            dict.fromkeys(["r0", "stability", "controlled-balance", "control-2"], "reproduced")
            | dict.fromkeys(["fig-2", "fig-3", "fig-4", "fig-5", "fig-6"], FAILS)
            | {"dfe": "discrepant"},
        )
    ],
    "malaria_dengue_typhoid_13": [
        (
            {
                "s.S_v: s.Lambda_v / s.mu_v}": "s.S_v: s.Lambda_v / s.mu_h}",
                "sp.sqrt(vectors * s.b_d**2": "sp.sqrt(2 * vectors * s.b_d**2",
                "S_h=1_000_000": "S_h=90_000",  # a start that reaches the same state
                '"mu_h": -0.9989984972': '"mu_h": 0.9989984972',
                '"mu_h": -0.9997228769': '"mu_h": 0.9997228769',
                '-0.04757135704, "mu_v": 2': '-0.04757135704, "mu_v": -2',
                '-0.01039212969, "mu_v": 2': '-0.01039212969, "mu_v": -2',
                '"mu_h": 1, "v": 1, "sigma_1": 1,': '"mu_h": -1.000003973, "v": 1, "sigma_1": 0.00672842167,',
            },
            {},
            dict.fromkeys(["sensitivity-malaria", "sensitivity-dengue", "sensitivity-typhoid"], "reproduced")
            | {"dfe": "discrepant", "r0": "discrepant", "lyapunov": "unproven", "stability": "unproven"},
        )
    ],
}

pytestmark = pytest.mark.slow


def by_paper(papers):
    return [pytest.param(paper, marks=pytest.mark.xdist_group(f"flags of {paper}")) for paper in papers]


@cache
def as_printed(paper):
    with live() as shell:
        return run_all(shell, paper, audit=False)


@pytest.mark.parametrize("paper", by_paper(PAPERS))
def test_each_flag_flips(paper):
    flipped = set()
    for edits, values, expected in FLIPS.get(paper, []):
        with live() as shell:
            flags = run_all(shell, paper, edits, audit=False, **values)
        assert {claim: flags[claim] for claim in expected} == expected
        flipped |= {claim for claim in expected if flags[claim] != as_printed(paper)[claim]}
    assert flipped == as_printed(paper).keys() - DECLARED.get(paper, set()), "add a flip for each flag to FLIPS"


OTHER_VALUES = {
    "hiv_malaria_7": {"beta_M": 0, "beta_H": 0.001, "sigma_2": 0, "mu_V": 5},
    "hiv_malaria_14": {"beta_M": 0, "beta_H": 0, "mu_V": 3, "eta_U": 50, "delta_EHM": 0.014},
    "malaria_hbv_11": {"d_1": 0, "b_m": 0, "alpha_H": 0.01},
    "malaria_hbv_control_9": {"alpha_H": 0, "b_m": 0, "horizon": 1},
    "malaria_dengue_typhoid_13": {"b_m": 0, "sigma_1": 1e-9, "mu_h": 0.01, "v": 0},
}


@pytest.mark.parametrize("paper", by_paper(RELEASED))
def test_no_value_flips_the_verdict_on_a_formula_and_no_value_becomes_a_symbol(paper):
    with live() as shell:
        flags = run_all(shell, paper, audit=False, **OTHER_VALUES[paper])
        values = shell.user_ns["values"]
        assert {name: shell.user_ns[name] for name in values.as_read} == values.as_read
    decided = {claim: verdict for claim, verdict in as_printed(paper).items() if verdict not in (HOLDS, FAILS)}
    assert {claim: flags[claim] for claim in decided} == decided
