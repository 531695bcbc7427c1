"""The measures for the triple-infection paper."""

from functools import partial

from epiaudit.checks.measured import fact
from epiaudit.checks.result import lead
from epiaudit.core.local_stability import growth_rate
from epiaudit.core.next_generation import next_generation
from epiaudit.core.numeric import evaluate
from epiaudit.core.sensitivity import sensitivity_indices
from epiaudit.endemic.equilibria import endemic_states
from epiaudit.measures import Plan
from epiaudit.measures.plausibility import implied
from epiaudit.paper.contents import Claim, Paper
from epiaudit.paper.simulation import Trajectory, simulate
from epiaudit.report.chapter import Chapter
from epiaudit.report.notebook import say, show_table
from epiaudit.report.text import listing

DISEASES = ["malaria", "dengue", "typhoid"]

RIVALS = [
    {"theta_m": 0.6, "b_d": 0.3, "theta_d": 2, "v": 0.004, "Lambda": 40, "Lambda_v": 6000, "delta": 0.006},
    {"b_d": 0.5, "theta_d": 3, "v": 0.01, "sigma_4": 0.04, "Lambda": 40, "Lambda_v": 3e6, "delta": 0.02},
]
GENTLE = {
    "sigma_1": 1e-5, "sigma_2": 5e-6, "sigma_3": 8e-4, "sigma_4": 4e-6, "eta_hm": 1e-6, "eta_hd": 2e-6, "eta_ht": 1e-6,
    "rho_hm": 0.003, "rho_hd": 0.005, "rho_ht": 0.1, "delta": 0.007, "b_d": 0.5, "theta_m": 2.4, "theta_d": 1,
    "v": 0.19, "Lambda": 40, "Lambda_v": 2000,
}  # fmt: skip


def stable_states(paper: Paper, *faces: list[str]) -> list:
    """The stable equilibria with exactly the diseases of one of these lists."""
    return [found for face in faces for found in endemic_states(paper.model, paper.values, face) if found.stable]


def from_near(paper: Paper, state: dict) -> Trajectory:
    """A long run from near a state, with every compartment occupied."""
    start = {x: 0.9 * size + 1e-3 for x, size in state.items()}
    return simulate(paper, start | {"horizon": 365 * 300})


def share_of_people(paper: Paper, state: dict) -> float:
    return evaluate(paper.meanings["N_h"], state) * paper.values["mu_h"] / paper.values["Lambda"]


def refutation(paper: Paper, values: dict) -> dict:
    """What we measure, if at these values a start with all three diseases loses malaria; else nothing."""
    paper = paper.with_values(values)
    branches = [next_generation(paper.model).branch(disease).value(paper.values) for disease in DISEASES]
    interior = endemic_states(paper.model, paper.values, DISEASES)
    without_malaria = stable_states(paper, ["dengue", "typhoid"], ["typhoid"])
    if min(branches) <= 1 or not interior or not without_malaria:
        return {}
    malaria = from_near(paper, without_malaria[0].state)["malaria"]
    if malaria[-1] > 1e-6 * malaria[0]:
        return {}
    # If one equilibrium attracted every start with all three diseases, none without malaria could be stable.
    premises = ["R0() > 1", "endemic(malaria + I_vm) = 0"]
    stable = fact("growth() >= 0", premises=premises, values=values, endemic=without_malaria[0].state)
    return {
        "against": values | {"R_0": max(branches)},
        "facts": [stable],
        "values": values,
        "branches": branches,
        "states": len(interior),
        "people": max(share_of_people(paper, found.state) for found in interior + without_malaria),
    }


def theorem(chapter: Chapter, paper: Paper, claim: Claim) -> dict:
    return {
        "lyapunov": chapter.holds(paper, "lyapunov"),
        "exists": endemic_states(paper.model, paper.values, DISEASES),
        "r0": next_generation(paper.model).value(paper.values),
        **(refutation(paper, RIVALS[0]) or refutation(paper, RIVALS[1])),
    }


def inference(paper: Paper, claim: Claim) -> dict:
    growth = growth_rate(paper.model, paper.values)
    return {"fades": growth < 0, "growth": growth}


def level(paper: Paper, claim: Claim) -> dict:
    run = simulate(paper, {"horizon": 2e6})
    shares = {disease: run[disease][-1] / run["N_h"][-1] for disease in DISEASES}
    worst = max(shares, key=shares.__getitem__)
    return {"margin": lead(paper.choice("low_level"), shares[worst]), "share": shares[worst], "disease": worst}


def advice(paper: Paper, claim: Claim) -> dict:
    """The fall of each branch for a move of 1% as advised, and for the best move of any other parameter."""
    ngm, sign = next_generation(paper.model), {"+": -1, "-": 1}
    moves = {p: sign[str(move)] for p, move in claim.numbers.items() if move in sign}
    tables = [sensitivity_indices(ngm.branch(disease), paper.values) for disease in claim.branches]
    gain = min(move * table[p] for p, move in moves.items() for table in tables)
    rival = max(abs(index) for table in tables for p, index in table.items() if p not in moves)
    first = claim is paper.claims["vector-control"]  # a tie, to nine digits, counts as coming first
    far = {p: paper.values[p] * 1e-9**move for p, move in moves.items()}
    branches = [ngm.branch(disease) for disease in claim.branches]
    at_most = min(1 - branch.value(paper.values | far) / (branch.value(paper.values) or 1) for branch in branches)
    return {"margin": gain - rival + 1e-9 if first else gain, "gain": gain, "rival": rival, "at_most": at_most}


def discharge(paper: Paper, claim: Claim) -> dict:
    branch = next_generation(paper.model).branch("typhoid")
    found = advice(paper, claim)
    if found["gain"] <= 0:
        return found
    halved = branch.value(paper.values | {"sigma_1": paper.values["sigma_1"] / 2})
    printed = float(paper.claims["sensitivity-typhoid"].numbers["sigma_1"])
    return found | {"halved": 1 - halved / branch.value(paper.values), "overstated": printed / found["gain"]}


def register(chapter: Chapter) -> None:
    chapter.measures("stability")(partial(theorem, chapter))
    chapter.measures("eradication")(inference)
    chapter.measures("kept-low")(level)
    chapter.measures("vector-control", "exposure")(advice)
    chapter.measures("discharge")(discharge)
    chapter.measures("value-bites", "value-typhoid")(implied)


def without_a_collapse(chapter: Chapter) -> None:
    """If there are two equilibria with all three diseases, neither can attract every start."""
    gentle = chapter.paper.with_values(GENTLE)
    states = endemic_states(gentle.model, gentle.values, DISEASES)
    sizes = [(share_of_people(gentle, found.state), found.stable) for found in states]
    described = [f"{'a stable' if stable else 'an unstable'} one with {share:.0%}" for share, stable in sorted(sizes)]
    say(
        "Does Theorem 1 fail only through a collapse? We make death from disease and discharge slow, and look for "
        f"equilibria with all three diseases. We find {listing(described) or 'none with any'} of the disease-free "
        "population. Where there are two, neither attracts every start. But one above 100% is possible only because "
        "the recovered never die. It lies outside the usual region of such models, which may be what the paper means "
        "by `Omega`; our copy does not define that. So our verdict does not rest on this example."
    )
    rows = [(f"`{name}`", float(value)) for name, value in GENTLE.items()]
    show_table("no-collapse", ["Parameter", "Value"], rows, fold="The values that we changed", exact=True)


PLAN = Plan(
    register,
    order="""positivity balance dfe ngm-hypotheses ngm-matrices r0 lyapunov stability-derivative stability-split
        stability eradication kept-low sensitivity-malaria sensitivity-dengue sensitivity-typhoid fig-1
        vector-control exposure discharge""",
    headlines="r0 lyapunov stability eradication vector-control",
    retested="vector-control exposure discharge eradication",
    afterword=without_a_collapse,
    printed_indices=lambda paper: {disease: paper.claim(f"sensitivity-{disease}").numbers for disease in DISEASES},
    squared=("malaria", "dengue"),
    index_file="fig-1",
)
