//! Whether a state keeps the limits, by the f64 reference.

use std::sync::Arc;

use super::isolation::{Isolation, Supply};
use crate::error::Result;
use crate::flow::{Allowance, COLLAPSE_PU, FlowModel, Monitored, Solved, Solver, Stop};
use crate::network::{Complex, Network, OpenEnd, Tree};
use crate::problem::{Breach, Element, Limits, Scenario, Setpoints, TOLERANCE};

/// What a state violates in one step.
#[derive(Debug, Clone, Copy)]
pub struct Violation {
    pub step: usize,
    /// The root of `Φ`, beyond what the isolated state has. It is infinite where the flow has no solution.
    pub size: f64,
    pub worst: Option<Monitored>,
}

pub struct Judge<'a> {
    isolation: &'a Isolation<'a>,
    /// The task's own, unless a faulted line would charge from one end in that.
    pub model: Arc<FlowModel>,
    /// By step: what is outside its limit with the fault isolated, and the root of `Φ` there.
    pub isolated: Vec<(Allowance, f64)>,
    /// The steps that are tried first. The latest one that showed a violation leads.
    suspects: Vec<usize>,
    pub flows: u64,
}

impl<'a> Judge<'a> {
    pub fn new(isolation: &'a Isolation<'a>) -> Result<Self> {
        let feeder = isolation.feeder;
        let (model, suspects) = (disconnected(isolation)?, feeder.critical_steps.clone());
        let mut judge = Self { isolation, model, isolated: Vec::new(), suspects, flows: 0 };
        let supply = isolation.supply_under(&[]).expect("the isolated state is radial");
        judge.isolated = judge.in_every_step(&supply, &feeder.uncontrolled, |_, _, solved| {
            let violation = solved.map_or(0.0, |solved| solved.screened_totals().violation);
            (if violation > 0.0 { Allowance::of(solved) } else { Allowance::default() }, violation.sqrt())
        });
        Ok(judge)
    }

    fn solver(&self) -> Solver<'_> {
        Solver::new(&self.model).stopping_at(Stop { tolerance_pu: 1e-10, floor_pu: COLLAPSE_PU })
    }

    fn in_every_step<T>(
        &mut self,
        supply: &Supply,
        setpoints: &Setpoints,
        read: impl Fn(&Self, usize, Option<Solved>) -> T,
    ) -> Vec<T> {
        let (open, steps) = (Vec::from_iter(self.isolation.open_for_flow(supply)), self.model.steps());
        self.flows += steps as u64;
        let given = |step: usize| (step, move |control: usize| setpoints[control][step]);
        self.solver().solve_each(&open, steps, given, |step, solved| read(self, step, solved))
    }

    fn violation(&self, step: usize, solved: Option<Solved>) -> Option<Violation> {
        let Some(solved) = solved else { return Some(Violation { step, size: f64::INFINITY, worst: None }) };
        let heeds_limits = self.isolation.feeder.task.config.limits != Limits::Ignore;
        let (worst, size) = self.isolated[step].0.worst(solved).filter(|_| heeds_limits)?;
        (worst.beyond() > TOLERANCE).then_some(Violation { step, size, worst: Some(worst) })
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
            self.violation(step, solver.solve(step, &open, |control| setpoints[control][step]))
        });
        drop(solver);
        self.flows += flows;
        found.map(|violation| self.suspect(violation))
    }

    /// The objective of a state that keeps the limits in every step, or else its worst violation.
    pub fn objective(&mut self, supply: &Supply, setpoints: &Setpoints) -> Result<f64, Violation> {
        let objective = &self.isolation.feeder.task.objective;
        let steps = self.in_every_step(supply, setpoints, |judge, step, solved| {
            let cost = |solved: Solved| {
                objective.step_cost(step, solved.screened_totals(), |control| setpoints[control][step])
            };
            judge.violation(step, solved).map_or_else(|| Ok(solved.and_then(|own| cost(own).objective())), Err)
        });
        match steps.iter().filter_map(|own| own.err()).max_by(|a, b| a.size.total_cmp(&b.size)) {
            Some(worst) => Err(self.suspect(worst)),
            None => Ok(steps.into_iter().flatten().flatten().sum()),
        }
    }

    /// A violation as a result lists it.
    pub fn breach(&self, Violation { step, worst, .. }: Violation) -> Breach {
        worst.and_then(|own| own.breach(&self.model, step)).unwrap_or_else(|| Breach::no_solution(step))
    }

    /// The worst violation of the network's own limits.
    pub fn worst_breach(&mut self, supply: &Supply, setpoints: &Setpoints) -> Option<Breach> {
        let steps = self.in_every_step(supply, setpoints, |_, step, solved| {
            let Some(solved) = solved else { return Some(Violation { step, size: f64::INFINITY, worst: None }) };
            let (worst, _) = Allowance::default().worst(solved).filter(|(worst, _)| worst.beyond() > TOLERANCE)?;
            Some(Violation { step, size: worst.beyond(), worst: Some(worst) })
        });
        steps.into_iter().flatten().max_by(|a, b| a.size.total_cmp(&b.size)).map(|worst| self.breach(worst))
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

/// The task's model, with the faulted switches cut at both ends.
fn disconnected(Isolation { feeder, fault, .. }: &Isolation) -> Result<Arc<FlowModel>> {
    let (model, network) = (&feeder.task.model, feeder.network);
    let ids = Vec::from_iter(fault.switches.iter().map(|&branch| network.branches[branch as usize].id));
    if !network.spec.branches.iter().any(|own| ids.contains(&own.id) && own.open_shunts() != [Complex::ZERO; 2]) {
        return Ok(model.clone());
    }
    let mut spec = network.spec.clone();
    spec.branches.iter_mut().filter(|own| ids.contains(&own.id)).for_each(|own| own.opens_at = OpenEnd::Both);
    Ok(FlowModel::new(Scenario { network: Network::new(spec)?, ..Scenario::clone(&model.scenario) }.into()))
}
