//! The constants of refinement, and the switch by which `benches/ablation.py` measures what each part is worth.
//!
//! Most are margins for harder feeders and not optima: on the paper's system and the benchmark feeders, an answer hardly
//! changes when one is halved or doubled. Work is counted in the units of [`crate::flow::Work`].

use std::sync::LazyLock;

/// Whether a part of refinement runs. Only a build with the feature `ablation` can switch one off, by naming it in the
/// environment variable `GRIDWOLF_WITHOUT`.
pub fn runs(part: &str) -> bool {
    static WITHOUT: LazyLock<String> = LazyLock::new(|| std::env::var("GRIDWOLF_WITHOUT").unwrap_or_default());
    !cfg!(feature = "ablation") || !WITHOUT.split(',').any(|name| name == part)
}

// Budgets.

/// The work of one thorough search for topologies. Small feeders run out of patience first.
pub const SEARCH_WORK: usize = 800_000_000;
/// The work after which a stage starts no further round.
pub const STAGE_WORK: u64 = 1_200_000_000;
/// Where flows are solved by phase or controls act, a single schedule of a large feeder can pass the budgets above. After
/// this much work every loop then makes only its first round.
pub const SLOW_FLOWS_WORK: u64 = 8_000_000_000;
/// Work that lasts a fraction of a second: trying every tree, a projection, or the positions of one group.
pub const QUICK_WORK: usize = 40_000_000;
/// A search after the first round has this many times less work and patience.
pub const LIGHT_DIVISOR: usize = 6;
/// The most rounds of any loop that ends when it gains nothing.
pub const MAX_ROUNDS: usize = 10;
/// Budgets grow with the steps, by at most this over the nodes times steps.
pub const SCALED_FLOW_NODES: usize = 300_000;
/// About the most words of one batch, one table of a dynamic programme, or half of the slopes of one quadratic programme.
pub const MEMORY_WORDS: usize = 4_000_000;
/// How many of the best are kept where one is not enough: sequences, topologies to price anew, and other buses.
pub const BEST_FEW: usize = 3;
/// Of a longer schedule, this many evenly spread periods stand for all.
pub const SAMPLED_PERIODS: usize = 24;

// The least gain in `F` that is worth another round, another pass or a joint change, and a switch operation. Summaries
// print `F` to 1e-6.

pub const ROUND_GAIN: f64 = 1e-6;
pub const PASS_GAIN: f64 = 1e-7;
pub const NEGLIGIBLE_GAIN: f64 = 1e-9;

// The search for topologies.

/// Topologies kept for each period.
pub const SHORTLIST_SIZE: usize = 32;
/// The most neighbours of one topology that are tried where limits bind. Elsewhere a quarter of them is.
pub const MAX_NEIGHBOURS: usize = 256;
/// A thorough search ends after this many annealing restarts with no gain, and one more for each loop, up to twice as many.
pub const PATIENCE: usize = 16;
/// It ends sooner once the long restarts that find nothing new outnumber the others by this many.
pub const REPEATS: isize = 2;
/// A search may try this many topologies in each period, however large the scenario.
pub const LEAST_TRIALS: usize = 200;
/// A topology costs a kernel about as much as this many steps, however few share it.
pub const LEAST_STEPS_OF_WORK: usize = 6;
/// The last temperature of annealing, as a share of the first.
pub const COOLING: f64 = 0.02;
/// Each annealing run of a restart weighs violated limits about four times as much as the one before.
pub const PENALTY_FACTORS: [f64; 4] = [0.1, 0.4, 1.5, 6.0];
/// The violations of this many annealed topologies are remembered.
pub const PENALTY_MEMORY: usize = 40;
/// Within a budget, only this many of the largest distances from the start are searched.
pub const SEARCHED_DISTANCES: usize = 6;

// The search for sequences.

/// The most topologies of the first pool. A third as many at a time join those of the best sequences.
pub const POOL_SIZE: usize = 64;
/// The most labels that the dynamic programme keeps for one topology.
pub const LABELS_PER_TOPOLOGY: usize = 24;

// The dispatch.

/// The most passes of sequential quadratic programming.
pub const DISPATCH_PASSES: usize = 16;
/// The most rows of a step for kinks, and for limits that are not violated yet. The next pass finds those left out.
pub const MAX_ROWS: usize = 48;
/// A small pull towards the present setpoints, which decides where nothing else does.
pub const PROXIMAL_WEIGHT: f64 = 1e-5;
/// A setpoint within this share of its range from a bound is put on it.
pub const SHARE_ROUNDING: f64 = 1e-7;
/// The most controls of one quadratic programme, whose work grows with their cube. More take turns.
pub const BLOCK_CONTROLS: usize = 32;
/// The most steps times controls with sessions of one programme, whose work grows with the cube of that too.
pub const SHARED_ROWS: usize = 384;
/// The most combinations of positions that are tried for another topology: three for each of three devices.
pub const NEARBY_OPTIONS: usize = 27;
/// The `λ` under which positions are chosen while the powers have yet to be fitted to them.
pub const CURABLE_LAMBDA: f64 = 1e5;

// The joint search. It was tuned on the paper's system, hourly, with bands of 0.95 to 0.9525.

/// The most other topologies of a period that get setpoints of their own in one round.
pub const ALTERNATIVES: usize = 14;
/// The prices of this many dispatches are remembered.
pub const CUTS: usize = 16;
/// A period also tries the topologies of this many periods before it and after it.
pub const NEARBY_PERIODS: usize = 3;
/// The `λ` under which the limits are approached from outside.
pub const APPROACH_LAMBDAS: [f64; 3] = [40.0, 240.0, 1440.0];
/// The approach is given up where even the penalised merit is not this share better than the schedule in hand.
pub const APPROACH_GAIN: f64 = 1.4e-3;
/// A `λ` under the wolves' own, for ranking trials whose small violations a dispatch will cure.
pub const LENIENT: f64 = 30.0;

// The rescue. It was tuned on planted problems.

/// At a local optimum, the factors on the weights of violated limits and then on all weights.
pub const WEIGHT_GROWTH: f64 = 1.5;
pub const WEIGHT_DECAY: f64 = 0.99;
/// Each round with made-up support has this share of the support before it.
pub const SUPPORT_DECAY: f64 = 0.7;
/// A branch that was just closed stays so for up to this many moves.
pub const TABU_MOVES: usize = 4;
/// It gives up after this many moves for each node and loop.
pub const BREAKOUT_MOVES: usize = 8;

// The search for places. It was tuned on three generators on 33 and 69 buses, with and without switching.

/// Restarts that run side by side. As many rounds of them with no gain end the search, and so do three with no new optimum.
pub const SITING_RESTARTS: usize = 4;
/// A device is tried at other buses with these factors on its powers.
pub const SCREENED_SCALES: [f64; 3] = [0.55, 1.0, 1.6];
/// This many of the best buses then get a dispatch. Twice as many are tried for their estimate, and as many again as a sample.
pub const DISPATCHED_BUSES: usize = 5;
/// The first and the smallest change of a size, as shares of the largest: in a descent, and at the end.
pub const COARSE_SIZE_STEPS: [f64; 2] = [0.25, 0.02];
pub const FINE_SIZE_STEPS: [f64; 2] = [0.03, 3e-4];
