//! From a circuit's wiring to the kernels' [`Tables`].

use std::array::from_fn;
use std::collections::HashMap;

use itertools::Itertools;

use super::conductors::{Conductors, Square, Unfit};
use super::tables::{
    Block, FeedRow, GaugeRow, LegRow, MAX_LANES, MeterRow, NO_SLOT, NodeRow, ResponseRow, ShuntRow, Tables, feed, shunt,
};
use super::two_port::{TwoPort, split};
use crate::flow::phases::Positions;
use crate::flow::{COLLAPSE_PU, FlowModel, Solver, Stop};
use crate::network::phases::{Ammeter, Circuit, Coupling, EARTH, Leg, Line, Part, PhaseSet, Wiring};
use crate::network::{Complex, Tree};
use crate::problem::{Element, Series};

/// A gauge's screen allows for voltages up to this.
const HIGHEST_PU: f64 = 1.5;
/// The largest admittance between two phases of a shunt, in per unit for each MW of the peak demand.
const EARTHING_PER_DEMAND: f64 = 2.0;
const NOTHING: Square = [[Complex::ZERO; 3]; 3];

struct Builder<'a> {
    model: &'a FlowModel,
    conductors: Conductors<'a>,
    /// A copy in which the controls are set, step by step.
    circuit: Circuit,
    tables: Tables,
    /// By node: its shunt with all branches closed.
    shunts: Vec<Square>,
}

impl Tables {
    pub fn new(model: &FlowModel, wiring: &Wiring) -> Result<Self, Unfit> {
        let (network, limits) = (model.network(), &model.limits);
        let (conductors, shunts) = (Conductors::new(wiring)?, vec![NOTHING; network.nodes.len()]);
        let mut builder =
            Builder { model, conductors, circuit: wiring.circuit.clone(), tables: Self::default(), shunts };
        builder.add_feeds()?;
        builder.add_shunts();
        builder.check_earthing()?;
        builder.add_nodes();
        let import = |step: usize| {
            let [least, most] = limits.range(step, Element::Import).map(|share| share * limits.import_base_kw);
            [least, most, limits.import_base_kw.recip()]
        };
        let import_limits = builder.tables.block((0..model.steps()).map(import));
        Ok(Self { import_limits, limits_unbalance: limits.limits_unbalance(), ..builder.tables })
    }
}

/// Real parts, and then imaginary ones.
fn flat(matrix: &Square) -> [f64; 18] {
    from_fn(|at| if at < 9 { matrix[at / 3][at % 3].re } else { matrix[at / 3 - 3][at % 3].im })
}

fn joined<const N: usize>(first: &[f64], second: &[f64]) -> [f64; N] {
    from_fn(|at| first.get(at).copied().unwrap_or_else(|| second[at - first.len()]))
}

impl Builder<'_> {
    /// What `read` makes of the circuit with its controls where they are held in each step, or once if it cannot `vary`.
    fn by_step<T>(&mut self, vary: bool, read: impl Fn(&Circuit, &Conductors) -> T) -> Vec<T> {
        let Self { circuit, conductors, model, .. } = self;
        if !vary {
            return vec![read(circuit, conductors)];
        }
        let in_step = |positions: &Positions| {
            positions.apply(circuit);
            read(circuit, conductors)
        };
        model.held_positions().iter().map(in_step).collect()
    }

    /// The range of `element` in each step, or once if it does not vary.
    fn ranges(&self, element: Element) -> Vec<[f64; 2]> {
        let (limits, steps) = (&self.model.limits, self.model.steps());
        (0..if limits.varies() { steps } else { 1 }).map(|step| limits.range(step, element)).collect()
    }

    fn add_feeds(&mut self) -> Result<(), Unfit> {
        let (network, wiring) = (self.model.network(), self.conductors.wiring);
        let mut is_normal = vec![false; network.feeds.len()];
        Tree::new(network, &network.normal).links().iter().for_each(|link| is_normal[link.feed as usize] = true);
        for (index, is_normal) in is_normal.into_iter().enumerate() {
            let (branch, parts) = (&network.branches[index / 2], &wiring.parts[index / 2]);
            let (node, parent) = (branch.ends[1 - index % 2], branch.ends[index % 2]);
            let mut row = FeedRow { node: node as u32, parent: parent as u32, ..FeedRow::default() };
            if network.may_feed(index as u32) {
                let is_regulated = parts.iter().any(|&part| self.conductors.is_regulated(part));
                let ports =
                    self.by_step(is_regulated, |circuit, conductors| TwoPort::new(circuit, conductors, parts, node));
                let unfit = || {
                    format!(
                        "{} is in parallel with an unlike one, or feeds an earthed bus from a delta",
                        network.names().branch(branch.id)
                    )
                };
                let ports: Vec<TwoPort> = ports.into_iter().collect::<Option<_>>().ok_or_else(unfit)?;
                let straight = ports[0].straight_from(self.conductors.of_node[node].len()).filter(|_| !is_regulated);
                row.kind = match (parts[0], straight) {
                    (Part::Source(_), _) => feed::SOURCE,
                    (_, Some(_)) => feed::LINE,
                    _ => feed::TRANSFORMER,
                };
                row.hangs_from = straight.unwrap_or_default();
                row.two_port = self
                    .tables
                    .block(ports.iter().map(|port| joined::<27>(&flat(&port.impedance), port.ratio.as_flattened())));
                let (rated, before) = (&network.ratings.of_branch[index / 2], |end| {
                    wiring.ammeters.partition_point(|own| own.rated < end)
                });
                self.add_gauges(&mut row, &ports, &wiring.ammeters[before(rated.start)..before(rated.end)]);
                let left =
                    self.shunts[parent].as_flattened_mut().iter_mut().zip(ports[0].left_at_parent.as_flattened());
                left.filter(|_| is_normal).for_each(|(sum, more)| *sum += more);
            }
            self.tables.feeds.push(row);
        }
        Ok(())
    }

    fn add_gauges(&mut self, row: &mut FeedRow, ports: &[TwoPort], ammeters: &[Ammeter]) {
        let mut safe_pu = 1e15_f64;
        row.first_gauge = self.tables.gauges.len() as u32;
        for meter in ammeters {
            let form = |port: &TwoPort, end: usize| {
                let node = meter.nodes[end];
                let Some((at, place)) = self.conductors.places[node] else { return NOTHING };
                let per_rating = 1e6 / self.conductors.base_volts(node) / meter.ratings_a[end];
                port.current_into(meter.part, place + 3 * usize::from(at == row.node as usize))
                    .map(|own| own.map(|factor| factor * per_rating))
            };
            let forms: Vec<[Square; 2]> = ports.iter().map(|port| [0, 1].map(|end| form(port, end))).collect();
            let ranges = self.ranges(Element::Rated(meter.rated));
            let most = ranges.iter().map(|range| range[1]).fold(f64::INFINITY, f64::min);
            for form in forms.as_flattened() {
                let [current, parent, own] =
                    form.map(|factors| factors.iter().map(|factor| factor.norm()).sum::<f64>());
                safe_pu = safe_pu.min((most - HIGHEST_PU * (parent + own)) / current);
            }
            let forms = self.tables.block(forms.iter().map(|[from, to]| joined::<36>(&flat(from), &flat(to))));
            let most = self.tables.block(ranges.iter().map(|range| [range[1]]));
            self.tables.gauges.push(GaugeRow { forms, most });
        }
        (row.end_gauge, row.safe_current_sq) = (self.tables.gauges.len() as u32, (safe_pu * safe_pu.abs()) as f32);
    }

    /// A row for an admittance that is given for each of some steps. `kind` holds if it has a conductance, or varies.
    fn shunt_row(&mut self, node: usize, by_step: &[Square], kind: u32) -> ShuntRow {
        let admittance = self.tables.block(by_step.iter().map(flat));
        let kind = match by_step[0].as_flattened() {
            entries if admittance.stride > 1 || entries.iter().any(|entry| entry.re != 0.0) => kind,
            entries if entries.iter().any(|entry| entry.im != 0.0) => shunt::CHARGING,
            _ => shunt::NONE,
        };
        ShuntRow { node: node as u32, kind, admittance }
    }

    /// Adds the shunts that `couplings` lists to those of their nodes. With `apart`, they get rows of that kind instead.
    fn add_shunt(
        &mut self,
        vary: bool,
        apart: Option<u32>,
        couplings: impl Fn(&Circuit, &Conductors, &mut dyn FnMut(Coupling)),
    ) {
        let by_step =
            self.by_step(vary, |circuit, conductors| at_nodes(conductors, |each| couplings(circuit, conductors, each)));
        for node in by_step.iter().flatten().map(|&(node, _)| node).unique() {
            let by_step: Vec<Square> = by_step.iter().map(|all| at_node(all, node)).collect();
            match apart {
                Some(kind) => {
                    let row = self.shunt_row(node, &by_step, kind);
                    self.tables.other_shunts.push(row);
                }
                None => {
                    self.shunts[node] =
                        from_fn(|row| from_fn(|column| self.shunts[node][row][column] + by_step[0][row][column]))
                }
            }
        }
    }

    /// A transformer that only earths a bus is a large shunt whose phases cancel. In f32 its rounding would swamp the loss.
    fn check_earthing(&self) -> Result<(), Unfit> {
        let (network, most_pu) = (self.model.network(), EARTHING_PER_DEMAND * self.model.scenario.peak_demand_mw());
        let is_strong = |coupling: Complex| coupling.re != 0.0 && coupling.norm() > most_pu;
        let earthed = network.user_nodes().find(|&(node, _)| is_strong(self.shunts[node][0][1]));
        earthed.map_or(Ok(()), |(_, bus)| Err(format!("bus {} has an earthing transformer", network.names().bus(bus))))
    }

    fn add_shunts(&mut self) {
        let (network, wiring) = (self.model.network(), self.conductors.wiring);
        for &part in wiring.parts.iter().flatten() {
            let is_regulated = self.conductors.is_regulated(part);
            self.add_shunt(is_regulated, is_regulated.then_some(shunt::LOSSY), |circuit, conductors, mut each| {
                split(circuit, conductors, part, &mut |_| (), &mut each);
            });
        }
        for line in wiring.circuit.lines.iter().filter(|line| !line.is_closed()) {
            self.add_shunt(false, None, |_, _, mut each| line.couplings(&mut each));
        }
        for (at, bank) in wiring.circuit.banks.iter().enumerate() {
            let is_switched =
                wiring.has_controls && wiring.circuit.capacitor_controls.iter().any(|control| control.bank == at);
            let is_apart = is_switched || bank.step.entries().any(|(_, _, siemens)| siemens.re != 0.0);
            self.add_shunt(is_switched, is_apart.then_some(shunt::BANK), |circuit, _, mut each| {
                circuit.banks[at].couplings(&mut each)
            });
        }
        for (branch, switch) in network.branches.iter().zip(&wiring.switches) {
            let changes = at_nodes(&self.conductors, |mut each| {
                let Some((line, is_open)) = *switch else { return };
                Line { is_open, ..wiring.circuit.lines[line].clone() }.couplings(&mut each);
                let mut take_away = |own: Coupling| each(Coupling { siemens: -own.siemens, ..own });
                split(&wiring.circuit, &self.conductors, Part::Line(line), &mut |_| (), &mut take_away);
            });
            for node in branch.ends {
                let row = if changes.is_empty() {
                    ShuntRow::default()
                } else {
                    self.shunt_row(node, &[at_node(&changes, node)], shunt::LOSSY)
                };
                self.tables.shunt_changes.push(row);
            }
        }
    }

    /// A leg that starts at earth is turned round, which changes nothing.
    fn slots(&self, [from, to]: Leg) -> [u32; 2] {
        let slot =
            |node: usize| self.conductors.places[node].map_or(NO_SLOT, |(node, place)| (3 * node + place) as u32);
        if from == EARTH { [to, from] } else { [from, to] }.map(slot)
    }

    /// By node.
    fn legs(&mut self) -> Vec<Vec<LegRow>> {
        let (scenario, wiring) = (&self.model.scenario, self.conductors.wiring);
        let (mut legs, mut starts) = (vec![Vec::new(); wiring.buses.len()], HashMap::new());
        for share in &wiring.loads {
            let (injection, profile) =
                (&scenario.network.spec.injections[share.injection], &scenario.profiles[share.injection]);
            let (load, Tables { numbers, responses, .. }) = (&wiring.circuit.loads[share.load], &mut self.tables);
            let series = [&profile.active, &profile.reactive].map(|series: &Series| {
                *starts.entry(series.as_ptr()).or_insert_with(|| {
                    numbers.extend(series.iter().cycle().take(series.len() + MAX_LANES).map(|&factor| factor as f32));
                    (numbers.len() - series.len() - MAX_LANES) as u32
                })
            });
            let row = ResponseRow::new(&load.response);
            let response = responses.iter().position(|known| *known == row).unwrap_or(responses.len());
            responses.extend((response == responses.len()).then_some(row));
            let per_rated_sq = (wiring.survey.base_volts[load.bus(&wiring.circuit)] / load.rated_volts).powi(2);
            let admittance = share.of(injection.demand_mva).conj() * per_rated_sq / load.legs.len() as f64;
            let (admittance, per_rated_sq, response) =
                ([admittance.re as f32, admittance.im as f32], per_rated_sq as f32, response as u32);
            let own = &mut legs[scenario.network.node_of(injection.bus).expect("an injection has a node")];
            let (first, is_balanced) = (own.len() as u32, load.is_balanced && load.legs.len() == 3);
            for (at, &leg) in (0..).zip(&load.legs).filter(|(_, leg)| is_balanced || leg[0] != leg[1]) {
                let balanced_with = [1, 2].map(|later| if is_balanced { first + (at + later) % 3 } else { NO_SLOT });
                own.push(LegRow { slots: self.slots(leg), admittance, series, balanced_with, per_rated_sq, response });
            }
        }
        legs
    }

    /// Each node's voltage in the step of the largest demand, which it also makes the level of 1.
    fn peak_volts(&mut self) -> Vec<Complex> {
        let (model, demand) = (self.model, &self.model.demand);
        let peak = (0..model.steps())
            .max_by(|&a, &b| demand.total_mw(a).abs().total_cmp(&demand.total_mw(b).abs()))
            .unwrap_or(0);
        let level = |step| {
            [Some(demand.total_mw(step) / demand.total_mw(peak)).filter(|share| share.is_finite()).unwrap_or(1.0)]
        };
        self.tables.levels = self.tables.block((0..model.steps()).map(level));
        let mut solver =
            Solver::new(model).stopping_at(Stop { floor_pu: COLLAPSE_PU, ..Stop::ROUGH }).holding_controls();
        let solved = solver.solve(peak, &model.network().normal, |_| 0.0).and_then(|solved| solved.by_phase);
        solved.map_or(&self.conductors.wiring.survey.no_load_volts, |(_, bench)| &bench.nodal.volts).clone()
    }

    /// How many conductors a node has, and its [`NodeRow::start`]. Behind a source's impedance the voltages are the source's.
    fn start(&mut self, node: usize, peak_volts: &[Complex]) -> (usize, Block) {
        let (Conductors { wiring, of_node, .. }, network) = (&self.conductors, self.model.network());
        let mut feeds = network.branches.iter().zip(&wiring.parts).filter(|(branch, _)| branch.ends[0] == node);
        let volts: Vec<(usize, Complex)> = match (node < network.sources()).then(|| feeds.next()).flatten() {
            Some((branch, parts)) if let Part::Source(source) = parts[0] => {
                let source = &wiring.circuit.sources[source];
                let own =
                    |node: usize| source.nodes.iter().position(|&own| own == node).map(|at| (node, source.volts[at]));
                of_node[branch.ends[1]].iter().filter_map(|&node| own(node)).collect()
            }
            _ => of_node[node].iter().map(|&node| (node, wiring.survey.no_load_volts[node])).collect(),
        };
        let (mut numbers, base_volts) = ([0.0; 12], self.conductors.base_volts(volts[0].0));
        for (at, &(own, at_no_load)) in volts.iter().enumerate() {
            let added = if node < network.sources() { Complex::ZERO } else { peak_volts[own] - at_no_load };
            for (part, volts) in [at_no_load.re, at_no_load.im, added.re, added.im].into_iter().enumerate() {
                numbers[3 * part + at] = volts / base_volts;
            }
        }
        (volts.len(), self.tables.block([numbers]))
    }

    fn add_nodes(&mut self) {
        let (network, wiring) = (self.model.network(), self.conductors.wiring);
        let peak_volts = self.peak_volts();
        for (node, mut legs) in self.legs().into_iter().enumerate() {
            let others = legs.iter_mut().flat_map(|leg| &mut leg.balanced_with).filter(|other| **other != NO_SLOT);
            others.for_each(|other| *other += self.tables.legs.len() as u32);
            let meters = &wiring.voltmeters[wiring.voltmeters_at(node)];
            let rows: [MeterRow; 3] = from_fn(|at| {
                meters.get(at).map_or_else(MeterRow::default, |meter| MeterRow {
                    slots: self.slots(meter.leg),
                    per_rated_sq: (self.conductors.base_volts(meter.leg[0]) / meter.base_volts).powi(2) as f32,
                    phases: PhaseSet::bits(PhaseSet::of_letters(meter.phase)),
                })
            });
            self.tables.meters.extend(rows);
            let is_limited = self.model.limits.limits_unbalance();
            let unbalances = self.ranges(if is_limited { Element::Unbalance(node) } else { Element::Node(node) });
            let bands = self.ranges(Element::Node(node)).into_iter().zip(unbalances);
            let (conductors, start) = self.start(node, &peak_volts);
            let row = NodeRow {
                conductors: conductors as u32,
                start,
                first_leg: self.tables.legs.len() as u32,
                end_leg: (self.tables.legs.len() + legs.len()) as u32,
                shunt: self.shunt_row(node, &[self.shunts[node]], shunt::LOSSY),
                meters: meters.len() as u32,
                weight: network.nodes[node].buses.len() as f32
                    / (meters.len().max(1) * network.spec.buses.len()) as f32,
                limits: self.tables.block(bands.map(|([least, most], [_, unbalance])| [least, most, unbalance])),
            };
            self.tables.nodes.push(row);
            self.tables.legs.extend(legs);
        }
    }
}

/// The admittances of the couplings that `list` shows, summed at each node of the network that has any.
fn at_nodes(conductors: &Conductors, list: impl FnOnce(&mut dyn FnMut(Coupling))) -> Vec<(usize, Square)> {
    let mut all: Vec<(usize, Square)> = Vec::new();
    list(&mut |coupling| {
        conductors.entries(coupling, |(node, row), (_, column), admittance| {
            let at = all.iter().position(|(own, _)| *own == node).unwrap_or(all.len());
            all.extend((at == all.len()).then_some((node, NOTHING)));
            all[at].1[row][column] += admittance;
        });
    });
    all
}

fn at_node(all: &[(usize, Square)], node: usize) -> Square {
    all.iter().find(|(own, _)| *own == node).map_or(NOTHING, |&(_, admittance)| admittance)
}
