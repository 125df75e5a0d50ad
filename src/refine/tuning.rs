//! The constants of refinement, grouped by what chose them.
//!
//! A constant under "effort" was halved and doubled, one at a time, on seed 1 of the cases that its group names. Unless
//! its comment says otherwise, that changed no objective by 0.0001 %, so its value is a margin for harder feeders and
//! not an optimum. Work is counted in the units of [`super::meter::Meter::work`].

// Effort of the topology search. Tried on 118 and 415 buses and on the paper's system with daily switching.

/// The work of one thorough search. Small feeders run out of patience first.
pub const SEARCH_WORK: usize = 800_000_000;
/// Topologies kept for each period.
pub const SHORTLIST_SIZE: usize = 32;
/// The most of them that the reference chooses among, for each of two rankings.
pub const FINALISTS: usize = 8;
/// The most neighbours of one topology that are tried where limits bind, and where they do not. The flows grow in
/// proportion to the second.
pub const MAX_NEIGHBOURS: usize = 256;
pub const NEIGHBOURS_WITHOUT_LIMITS: usize = 64;
/// A thorough search ends after this many restarts with no gain, and a few more for each loop. Doubling either takes
/// up to half as many flows again.
pub const PATIENCE: usize = 64;
pub const PATIENCE_PER_LOOP: usize = 4;
/// With more loops than this, exchanges are also tried many at a time.
pub const FEW_LOOPS: usize = 8;
/// The last temperature of annealing, as a share of the first.
pub const COOLING: f64 = 0.02;
/// The penalty weights of this many annealed topologies are remembered.
pub const PENALTY_MEMORY: usize = 40;

// Effort of the search within a budget. Tried on 136 buses with 8 operations.

/// Topologies kept at each distance from the normal one.
pub const TOPOLOGIES_PER_DISTANCE: usize = 12;
/// Only this many of the largest distances are searched. Smaller ones keep what lies on the way.
pub const SEARCHED_DISTANCES: usize = 6;

// Effort of the dispatch and of the loop around it. Tried on the paper's system, hourly and daily.

/// The most rounds of topologies and setpoints in one stage, and the work after which it starts no further one.
pub const MAX_ROUNDS: usize = 10;
pub const STAGE_WORK: u64 = 1_200_000_000;
/// A search after the first round has this many times less work, and so much patience.
pub const LIGHT_DIVISOR: usize = 6;
pub const LIGHT_PATIENCE: usize = 8;
/// The most runners-up of a period that get setpoints of their own.
pub const ALTERNATIVES: usize = 14;
/// The most changes of one round that a full dispatch confirms.
pub const CONFIRMATIONS: usize = 8;
/// The prices of so many dispatches are remembered, and so many changes are tried in pairs under them.
pub const CUTS: usize = 16;
pub const PAIRED_CHANGES: usize = 160;
/// A period also tries the topologies of so many before it and after it.
pub const NEARBY_PERIODS: usize = 3;
/// Stores are tried at so many shares of their power, each this much of the one before: from all of it to a hundredth.
pub const SUPPORT_LEVELS: usize = 14;
pub const SUPPORT_RATIO: f64 = 0.7;
/// The new topologies that get a real dispatch at each of those.
pub const SUPPORTED_TOPOLOGIES: usize = 6;
/// There are fewer of both where they would take more work than this.
pub const JOINT_WORK: u64 = 300_000_000;
/// The most passes of sequential quadratic programming.
pub const DISPATCH_PASSES: usize = 16;
/// The most rows of a step for kinks, and for limits that are not violated yet. The next pass finds those left out.
pub const MAX_ROWS: usize = 48;
/// A small pull towards the present setpoints, which decides where nothing else does.
pub const PROXIMAL_WEIGHT: f64 = 1e-5;

// Effort of the search for sequences. Tried on the paper's system, hourly, with 16 operations.

/// After this much work in all, no stage is run again from a second start.
pub const SECOND_START_WORK: u64 = 2_000_000_000;
/// The most topologies of the first pool, and the most that join those of the best sequences at a time.
pub const POOL_SIZE: usize = 64;
pub const POOL_GROWTH: usize = 20;
/// The most topologies that one topology search adds to the pool.
pub const POOL_ADDITIONS: usize = 16;
/// Of a longer schedule, this many evenly spread periods suggest topologies and exchanges.
pub const SAMPLED_PERIODS: usize = 24;
/// The most labels that the dynamic programme keeps for one topology.
pub const LABELS_PER_TOPOLOGY: usize = 24;
/// Sequences kept: the best, and the next best with fewer operations.
pub const KEPT_SEQUENCES: usize = 3;

// Chosen on the paper's system, hourly, with bands of 0.95 to 0.9525, where two seeds then agree to 0.001 %.

/// The `λ` under which the limits are approached from outside, and the most rounds under each.
pub const APPROACH_LAMBDAS: [f64; 3] = [40.0, 240.0, 1440.0];
pub const RELAXED_ROUNDS: usize = 3;
/// The approach is given up where even the penalised merit is not this share better than the schedule in hand.
pub const APPROACH_GAIN: f64 = 1.4e-3;
/// Of a period's alternatives, so many are the best that it has tried, at the new prices.
pub const REPRICED: usize = 3;

// Chosen on planted problems. On 415 buses, growth from 1.2 to 3 and decay from 0.95 to 0.998 all took under 130 moves.

/// At a local optimum of the breakout search, the factors on the weights of violated limits and then on all weights.
pub const WEIGHT_GROWTH: f64 = 1.5;
pub const WEIGHT_DECAY: f64 = 0.99;
/// A branch that was just closed stays so for up to this many moves.
pub const TABU_MOVES: usize = 4;
/// It gives up after this much work, or after so many moves for each node and loop.
pub const BREAKOUT_WORK: usize = 1_000_000_000;
pub const BREAKOUT_MOVES: usize = 8;
/// The most times that it and the dispatch take turns.
pub const BREAKOUT_ROUNDS: usize = 6;

// Chosen on three generators on 33 and 69 buses, with and without switching.

/// Restarts of the search for places that run side by side, and the rounds of them with no gain that end it. With
/// switching there are four times as many rounds, unless sizes have to be searched too.
pub const SITING_RESTARTS: usize = 4;
pub const SITING_PATIENCE: usize = 4;
pub const SITING_WORK: u64 = 2_000_000_000;
/// A device is tried at every bus in so many steps, with these factors on its powers. The best buses get a dispatch.
pub const SCREENED_STEPS: usize = 6;
pub const SCREENED_SCALES: [f64; 3] = [0.55, 1.0, 1.6];
pub const DISPATCHED_BUSES: usize = 5;
pub const NEXT_BEST_BUSES: usize = 3;
/// The smallest change of a size, as a share of the largest: in a descent, and at the end.
pub const COARSE_SIZE_STEP: f64 = 0.02;
pub const FINEST_SIZE_STEP: f64 = 3e-4;

// Chosen by reasoning, and not measured.

/// Each annealing run of a restart weighs the penalties about four times as much as the one before.
pub const PENALTY_FACTORS: [f64; 4] = [0.1, 0.4, 1.5, 6.0];
/// A `λ` under the wolves' own, so that a topology which other setpoints could make feasible stays on the list.
pub const LENIENT: f64 = 30.0;
/// Budgets grow with the steps, by at most this over the nodes times steps.
pub const SCALED_FLOW_NODES: usize = 300_000;
/// The work of trying the positions of one group of capacitors and taps, and the most rounds over all groups.
pub const POSITION_WORK: usize = 40_000_000;
pub const POSITION_ROUNDS: usize = 8;
/// The `λ` under which positions are chosen where powers have yet to be fitted to them exactly.
pub const CURABLE_LAMBDA: f64 = 1e5;
/// The most rounds in which steps change between import and export.
pub const SIDE_ROUNDS: usize = 4;
/// The most days whose topologies are tried on all the others.
pub const SHARED_DAYS: usize = 7;
/// A search may try this many topologies in each period, however large the scenario.
pub const LEAST_TRIALS: usize = 200;
/// A topology costs a kernel about as much as this many steps, however few share it.
pub const LEAST_STEPS_OF_WORK: usize = 6;
/// Trying every tree, and keeping to the switching limits, may take work that lasts a fraction of a second.
pub const ENUMERATION_WORK: u64 = 20_000_000;
pub const PROJECTION_WORK: usize = 50_000_000;
/// Only a guard: a descent ends when no exchange gains.
pub const MAX_DESCENT_SWEEPS: usize = 100;

// Chosen by precision. Summaries print `F` to 1e-6, the kernels have f32's digits, and the reference stops at 1e-12 pu.

/// The least gain in `F` that is worth another round, a joint change, another pass, and a switch operation.
pub const ROUND_GAIN: f64 = 1e-6;
pub const JOINT_GAIN: f64 = 2e-7;
pub const PASS_GAIN: f64 = 1e-7;
pub const NEGLIGIBLE_GAIN: f64 = 1e-9;
/// An exchange may cost nothing if its estimate is within this share of the period's `F`.
pub const NEARLY_FREE: f64 = 1e-6;
/// The error of a kernel and of the reference: in `F`, in relative terms, and in voltages.
pub const KERNEL_ERROR: f64 = 2e-7;
pub const REFERENCE_ERROR: f64 = 1e-12;
/// The least gain in weighted excess, in squared per unit, that is worth an exchange.
pub const LEAST_EXCESS_GAIN: f64 = 1e-7;
/// What is only rounding: in the estimate, and in a share of a control's range.
pub const ESTIMATE_ROUNDING: f64 = 1e-13;
pub const SHARE_ROUNDING: f64 = 1e-7;

// Chosen to bound memory, to tens of megabytes each, and the wait for an interrupt.

/// The words and the work of one batch.
pub const BATCH_WORDS: usize = 1 << 22;
pub const BATCH_WORK: usize = 1 << 27;
/// Trees times periods, and trees times loops, that an enumeration holds at a time.
pub const ENUMERATION_CHUNK: usize = 1 << 18;
/// The dynamic programme's labels times topologies, over all periods.
pub const MAX_LABELS: usize = 4_000_000;
/// The most controls of one quadratic programme, whose work grows with their cube. More take turns.
pub const BLOCK_CONTROLS: usize = 32;
/// The most slopes of one programme, unless that is under a day's worth. Longer scenarios go in windows.
pub const BLOCK_SLOPES: usize = 8_000_000;
/// The most steps of a programme with a fleet, and the most fleets times steps, whose cube its work grows with.
pub const FLEET_STEPS: usize = 300;
pub const FLEET_ROWS: usize = 400;
/// The states times steps of the dynamic programme over positions.
pub const MAX_POSITION_STATES: usize = 4_000_000;
/// A thread takes at least about this many nodes times flows, so that handing out work costs little.
pub const THREAD_WORK: usize = 2048;
