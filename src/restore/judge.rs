//! Whether a state keeps the limits, by the f64 reference.

use std::collections::HashMap;
use std::sync::Arc;

use super::isolation::{Isolation, Supply};
use crate::error::Result;
use crate::flow::{Allowance, COLLAPSE_PU, FlowModel, Monitored, Solved, Solver, Stop};
use crate::network::{BranchSpec, Complex, Network, OpenEnd, Tree};
use crate::problem::{Breach, Element, LimitTable, Limits, Scenario, Setpoints, TOLERANCE};

/// What a state violates in one step.
#[derive(Debug, Clone, Copy)]
pub struct Violation {
    pub step: usize,
    /// The root of `Φ`, beyond what the isolated state has. It is infinite where the flow has no solution.
    pub size: f64,
    pub worst: Option<Monitored>,
}

pub struct Judge<'a> {
    isolation: Arc<Isolation<'a>>,
    /// The task's own, unless a faulted line would charge from one end in that.
    pub model: Arc<FlowModel>,
    /// The most that such charging could add to the root of `Φ`.
    pub charging_effect: f64,
    /// By step: what is outside its limit with the fault isolated, and the root of `Φ` there.
    pub isolated: Vec<(Allowance, f64)>,
    /// The objective of that state. It is infinite if a step has no solution.
    pub isolated_objective: f64,
    /// The steps that are tried first. The latest one that showed a violation leads.
    suspects: Vec<usize>,
    pub flows: u64,
}

impl<'a> Judge<'a> {
    pub fn new(isolation: Arc<Isolation<'a>>) -> Result<Self> {
        let (feeder, supply) = (isolation.feeder, isolation.isolated());
        let ((model, charging_mva), suspects) = (disconnected(&isolation)?, feeder.critical_steps.clone());
        let charging_effect = if charging_mva > 0.0 { charging_mva * model.most_violation_per_mva() } else { 0.0 };
        let mut judge = Self {
            isolation,
            model,
            charging_effect,
            isolated: Vec::new(),
            isolated_objective: 0.0,
            suspects,
            flows: 0,
        };
        let steps = judge.solve(&supply, &feeder.uncontrolled, &judge.all_steps(), |judge, _, solved| {
            let Some(solved) = solved else { return (Default::default(), f64::INFINITY) };
            let (objective, violation) = judge.costs(solved, &feeder.uncontrolled);
            let allowance = if violation > 0.0 { Allowance::of(Some(solved)) } else { Allowance::default() };
            ((allowance, violation.sqrt()), objective)
        });
        judge.isolated_objective = steps.iter().map(|(_, objective)| objective).sum();
        Ok(Self { isolated: steps.into_iter().map(|(own, _)| own).collect(), ..judge })
    }

    fn solver(&self) -> Solver<'_> {
        Solver::new(&self.model).stopping_at(Stop { tolerance_pu: 1e-10, floor_pu: COLLAPSE_PU })
    }

    fn all_steps(&self) -> Vec<usize> {
        (0..self.model.steps()).collect()
    }

    fn solve<T>(
        &mut self,
        supply: &Supply,
        setpoints: &Setpoints,
        steps: &[usize],
        read: impl Fn(&Self, usize, Option<Solved>) -> T,
    ) -> Vec<T> {
        let open = Vec::from_iter(self.isolation.open_for_flow(supply));
        self.flows += steps.len() as u64;
        let given = |at: usize| (steps[at], move |control: usize| setpoints[control][steps[at]]);
        self.solver().solve_each(&open, steps.len(), given, |at, solved| read(self, steps[at], solved))
    }

    /// A step's share of the objective and of `Φ`.
    fn costs(&self, solved: Solved, setpoints: &Setpoints) -> (f64, f64) {
        let (totals, step) = (solved.screened_totals(), solved.step);
        let cost = self.isolation.feeder.task.objective.step_cost(step, totals, |control| setpoints[control][step]);
        (cost.objective().unwrap_or(f64::INFINITY), totals.violation)
    }

    /// A step's share of the objective, or else what it violates.
    fn judged(&self, step: usize, solved: Option<Solved>, setpoints: &Setpoints) -> Result<f64, Violation> {
        let solved = solved.ok_or(Violation { step, size: f64::INFINITY, worst: None })?;
        let (objective, violation) = self.costs(solved, setpoints);
        let heeds_limits = self.isolation.feeder.task.config.limits != Limits::Ignore;
        match (heeds_limits && violation > 0.0).then(|| self.isolated[step].0.worst(solved)).flatten() {
            Some((worst, size)) if worst.beyond() > TOLERANCE => Err(Violation { step, size, worst: Some(worst) }),
            _ => Ok(objective),
        }
    }

    fn suspect(&mut self, violation: Violation) -> Violation {
        self.suspects.retain(|&step| step != violation.step);
        self.suspects.insert(0, violation.step);
        violation
    }

    /// The first violation in the steps that are likely to have one.
    pub fn first_violation(&mut self, supply: &Supply, setpoints: &Setpoints) -> Option<Violation> {
        let (open, mut solver, mut flows) = (Vec::from_iter(self.isolation.open_for_flow(supply)), self.solver(), 0);
        let found = self.suspects.iter().find_map(|&step| {
            flows += 1;
            self.judged(step, solver.solve(step, &open, |control| setpoints[control][step]), setpoints).err()
        });
        drop(solver);
        self.flows += flows;
        found.map(|violation| self.suspect(violation))
    }

    /// The objective of a state that keeps the limits in every step, or else its worst violation.
    pub fn objective(&mut self, supply: &Supply, setpoints: &Setpoints) -> Result<f64, Violation> {
        if self.model.steps() > 1 {
            self.first_violation(supply, setpoints).map_or(Ok(()), Err)?;
        }
        let steps = self
            .solve(supply, setpoints, &self.all_steps(), |judge, step, solved| judge.judged(step, solved, setpoints));
        match steps.iter().filter_map(|own| own.err()).max_by(|a, b| a.size.total_cmp(&b.size)) {
            Some(worst) => Err(self.suspect(worst)),
            None => Ok(steps.into_iter().flatten().sum()),
        }
    }

    /// A violation as a result lists it.
    pub fn breach(&self, Violation { step, worst, .. }: Violation) -> Breach {
        worst.and_then(|own| own.breach(&self.model, step)).unwrap_or_else(|| Breach::no_solution(step))
    }

    /// A plan's worst violation of the network's own limits.
    pub fn worst_breach(&mut self, supply: &Supply, setpoints: &Setpoints) -> Option<Breach> {
        let is_bounded =
            self.isolated_objective.is_finite() && self.isolation.feeder.task.config.limits != Limits::Ignore;
        let mut steps = self.all_steps();
        steps.retain(|&step| !is_bounded || self.isolated[step].1 > 0.0);
        let steps = self.solve(supply, setpoints, &steps, |_, step, solved| {
            let Some(solved) = solved else { return Some(Violation { step, size: f64::INFINITY, worst: None }) };
            let (worst, _) = Allowance::default().worst(solved).filter(|(worst, _)| worst.beyond() > TOLERANCE)?;
            Some(Violation { step, size: worst.beyond(), worst: Some(worst) })
        });
        steps.into_iter().flatten().max_by(|a, b| a.size.total_cmp(&b.size)).map(|worst| self.breach(worst))
    }

    /// The limits of the `live` part of the network, each as far out as the isolated state has it.
    pub fn limits_of(&self, live: &FlowModel) -> LimitTable {
        let (whole, network) = (self.model.network(), live.network());
        let node = |node: usize| whole.node_of(*network.nodes[node].buses.first()?);
        let rated: HashMap<_, _> = whole.ratings.all.iter().map(|own| own.id).zip(0..).collect();
        let index = |element: Element| {
            let same = match element {
                Element::Node(own) => Element::Node(node(own)?),
                Element::Unbalance(own) => Element::Unbalance(node(own)?),
                Element::Rated(own) => Element::Rated(*rated.get(&network.ratings.all[own].id)?),
                Element::Import => return None,
            };
            Some(self.model.limits.index(same))
        };
        let indices = Vec::from_iter(live.limits.elements().map(index));
        live.limits.with_ranges(live.steps(), |step, element| {
            let range = live.limits.range(step, element);
            indices[live.limits.index(element)].map_or(range, |index| self.isolated[step].0.widened(index, range))
        })
    }

    /// By node: whether it hangs from the same branch of a source as what a state violates. A source holds its voltage, so
    /// no move elsewhere can mend that. `None` where a move anywhere might.
    pub fn violated_feeder(&mut self, supply: &Supply, setpoints: &Setpoints) -> Option<Vec<bool>> {
        let (network, worst) = (self.isolation.feeder.network, self.first_violation(supply, setpoints)?.worst?);
        let tree = Tree::new(network, &Vec::from_iter(self.isolation.open_for_flow(supply)));
        let node = match worst.element {
            Element::Node(node) | Element::Unbalance(node) => node,
            Element::Rated(rated) => {
                let carries = |branch: u32| network.ratings.of_branch[branch as usize].contains(&rated);
                tree.links().iter().find(|link| carries(link.branch()))?.node as usize
            }
            Element::Import => return None,
        };
        let mut heads = Vec::from_iter(0..network.nodes.len());
        for link in tree.links().iter().rev().filter(|link| link.parent as usize >= network.sources()) {
            heads[link.node as usize] = heads[link.parent as usize];
        }
        Some(heads.iter().map(|&head| head == heads[node]).collect())
    }
}

/// The task's model with the faulted switches cut at both ends, and the MVA that they would otherwise draw from one.
fn disconnected(Isolation { feeder, fault, .. }: &Isolation) -> Result<(Arc<FlowModel>, f64)> {
    let (model, network) = (&feeder.task.model, feeder.network);
    let ids = Vec::from_iter(fault.switches.iter().map(|&branch| network.branches[branch as usize].id));
    let faulted = network.spec.branches.iter().filter(|own| ids.contains(&own.id));
    let charging_mva: f64 = faulted.flat_map(BranchSpec::open_shunts).map(Complex::norm).sum();
    if charging_mva == 0.0 {
        return Ok((model.clone(), 0.0));
    }
    let mut spec = network.spec.clone();
    spec.branches.iter_mut().filter(|own| ids.contains(&own.id)).for_each(|own| own.opens_at = OpenEnd::Both);
    let scenario = Scenario { network: Network::new(spec)?, ..Scenario::clone(&model.scenario) };
    Ok((FlowModel::new(scenario.into()), charging_mva))
}
