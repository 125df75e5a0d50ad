"""The settings of a search as keywords. A test in src/api/tests.rs writes this file from the table of settings."""

from collections.abc import Sequence
from typing import Literal, TypedDict


class KeywordsButObjective(TypedDict, total=False):
    """`None` stands for the default, which `gridwolf solve --help` gives."""

    case: Literal["full", "base", "dsr", "pv", "dsr-pv"] | None
    """Which decisions are open. A scenario may set it, and a bare network has dsr."""
    algorithm: Literal["egwo", "gwo", "pso", "de", "ga", "gwo-pso", "gwo-ga", "exhaustive"] | None
    """How the search moves."""
    switching: Literal["daily", "hourly", "fixed"] | None
    """How often the topology may change. A scenario may set it, and `paper` has hourly."""
    leaders: Literal["per-period", "global"] | None
    """Whom the genes of a period follow."""
    prior: Literal["meshed", "none"] | None
    """What the switch genes are read around."""
    limits: Literal["enforce", "penalty", "ignore"] | None
    """What voltage bands and ratings mean to the search."""
    backend: Literal["auto", "gpu", "cpu", "reference", "gpu-resident"] | None
    """What the search runs on."""
    adapter: str | int | None
    """The GPU, by its number in `gridwolf devices` or a part of its name. Without it, the first."""
    no_refine: bool | None
    """Skip the local refinement, and return what the algorithm itself found."""
    population: int | None
    """Wolves in the pack. If neither this nor the iterations are given, a large problem gets fewer of both."""
    iterations: int | None
    """How often the pack is scored, its random start included."""
    seed: int | None
    """One seed gives one result on a backend."""
    threads: int | None
    """CPU threads. Without it there is one for each core."""
    stall: int | None
    """Stop early when the best fitness gains under 0.01 % in this many iterations. The paper uses 10."""
    time_limit: float | None
    """Return the best answer so far after this many seconds. The wolves get half, and refinement the rest."""
    loss_weight: float | None
    """The loss's share of the objective, from 0 to 1. A scenario may set it, and a bare network has 1."""
    max_switch_operations: int | None
    """A limit on openings plus closings, from the state in the network file through the last step."""
    outage: int | str | Sequence[int | str] | None
    """Take these branches out, by id or by name, and restore as much supply as the limits allow."""
    risk: float | None
    """Keep a margin, so that the chance of any violation under forecast errors is at most this, such as 0.05."""
    samples: int | None
    """The fresh days on which the risk is reported. The search draws at most as many."""
    sun_error: float | None
    """The standard deviation of the sun, as a share of its forecast."""
    sun_model: Literal["normal", "beta"] | None
    """How the sun's errors are distributed."""
    pv_rule: Literal["scaled", "capped"] | None
    """What a PV plant delivers when the sun is not as forecast."""
    load_error: float | None
    """The standard deviation of each load, as a share of its forecast."""
    load_correlation: float | None
    """The correlation between the errors of any two loads."""
    persistence: float | None
    """The correlation of an error with itself an hour later."""
    stay_error: float | None
    """The standard deviation of a vehicle's arrival and departure, in minutes."""
    prove: bool | None
    """Also prove a lower bound on the objective. It takes 60 s at most, or what is left of --time-limit."""
    gap: float | None
    """Stop the proof when the objective is within this share of the bound. Without it, 0.001."""
    lambda0: float | None
    """λ0, the weight of violations at the start; it grows fourfold over the run."""
    neighbourhood: bool | None
    """EGWO: whether poor wolves also move towards a fitter neighbour."""
    rho: float | None
    """EGWO: ρ; a wolf is poor when its fitness is above this times alpha's."""
    neighbour_sample: int | None
    """EGWO: the most wolves among which a neighbour is looked for."""
    adaptive_a: bool | None
    """EGWO: whether `a` adapts to alpha's gain, or falls in a line as in GWO."""
    window: int | None
    """EGWO: K, the iterations over which alpha's gain Δ is taken."""
    epsilon: float | None
    """EGWO: ε, the least relative gain that counts as progress."""
    eta_fast: float | None
    """EGWO: on progress, `a` falls by this times Δ, over the number of iterations."""
    eta_normal: float | None
    """EGWO: otherwise `a` falls by this over the number of iterations."""
    eta_slow: float | None
    """EGWO: on stagnation, `a` rises by this over the number of iterations."""
    inertia: float | None
    """PSO: the share of its velocity that a particle keeps."""
    acceleration: float | None
    """PSO: the pull of a particle's own best, and of the swarm's."""
    de_weight: float | None
    """DE: F, the weight of the difference of two parents."""
    de_crossover: float | None
    """DE: CR, the chance that a gene comes from the mutant."""
    de_greed: float | None
    """DE: K, how far the mutant's base lies towards alpha; 0 is DE/rand/1 and 1 is DE/best/1."""
    ga_tournament: int | None
    """GA: the wolves that compete to be one parent."""
    ga_blend: float | None
    """GA: α, how far a child's gene may lie beyond its parents', as a share of their distance."""
    ga_mutations: float | None
    """GA: the mean number of genes that mutate, among those that follow the same leaders."""
    gwo_pso_inertia: float | None
    """GWO-PSO: w, the share of its velocity that a wolf keeps."""
    gwo_pso_acceleration: float | None
    """GWO-PSO: c, the pull of each of the three leaders."""
    gwo_ga_tournament: int | None
    """GWO-GA: the wolves that compete to be the mate."""
    gwo_ga_crossover: float | None
    """GWO-GA: the chance that a gene is blended with the mate's."""
    gwo_ga_mutations: float | None
    """GWO-GA: the mean number of genes that mutate, among those that follow the same leaders."""


class SearchSettings(KeywordsButObjective, total=False):
    objective: Literal["balanced", "cost", "emissions"] | None
    """What is minimised. A scenario may set it; cost needs its prices, and emissions its emission factors."""
