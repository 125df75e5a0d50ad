//! What a search needs of a solved circuit: its totals, and all that has a limit.

use super::nodal::{import_kva, unbalance};
use crate::network::phases::{Ammeter, Circuit, Coupling, Wiring};
use crate::network::{Complex, Network};
use crate::problem::{Element, LimitTable};

#[derive(Debug, Clone, Default)]
pub struct Figures {
    pub loss_kw: f64,
    pub import_kw: f64,
    /// For each of the wiring's voltmeters.
    pub voltages_pu: Vec<f64>,
    /// For each of its ammeters, as a share of the rating.
    pub loadings: Vec<f64>,
    /// By node of the network: the negative over the positive sequence, where it has three phases.
    pub unbalances: Vec<Option<f64>>,
    /// By node of the circuit: what one part takes from it.
    currents: Vec<Complex>,
}

impl Figures {
    /// `volts` has each node's voltage.
    pub(super) fn read(&mut self, wiring: &Wiring, circuit: &Circuit, volts: &[Complex]) {
        let Self { voltages_pu, loadings, unbalances, currents, .. } = self;
        voltages_pu.clear();
        voltages_pu.extend(wiring.voltmeters.iter().map(|meter| meter.read_pu(volts).norm_sqr().sqrt()));
        let at_bus =
            |bus: &Option<usize>| Some(unbalance(wiring.survey.three_phases((*bus)?)?.map(|node| volts[node])));
        unbalances.clear();
        unbalances.extend(wiring.buses.iter().map(at_bus));
        let (mut loss_w, across) = (0.0, |[from, to]: [usize; 2]| volts[from] - volts[to]);
        circuit
            .lossy_couplings(&mut |own| loss_w += (across(own.through).conj() * own.siemens * across(own.across)).re);
        loadings.clear();
        currents.resize(volts.len(), Complex::ZERO);
        for meters in wiring.ammeters.chunk_by(|a, b| a.part == b.part) {
            meters.iter().flat_map(|meter| meter.nodes).for_each(|node| currents[node] = Complex::ZERO);
            circuit.couplings(meters[0].part, &mut |Coupling { through, across: leg, siemens }| {
                let current = siemens * across(leg);
                currents[through[0]] += current;
                currents[through[1]] -= current;
            });
            let squared =
                |meter: &Ammeter, end: usize| currents[meter.nodes[end]].norm_sqr() / meter.ratings_a[end].powi(2);
            loadings.extend(meters.iter().map(|meter| squared(meter, 0).max(squared(meter, 1)).sqrt()));
        }
        (self.loss_kw, self.import_kw) = (1e-3 * loss_w, import_kva(circuit, volts).re);
    }

    /// A dark node has no voltage at all, even if it is that of a source which is lost.
    pub(super) fn darken(&mut self, wiring: &Wiring, node: usize) {
        self.voltages_pu[wiring.voltmeters_at(node)].fill(0.0);
        self.unbalances[node] = None;
    }

    /// The mean over the buses of each one's mean of `| |V| − 1 |`.
    pub fn deviation_pu(&self, network: &Network, wiring: &Wiring) -> f64 {
        let of_node = |(node, _): (usize, _)| {
            let phases = &self.voltages_pu[wiring.voltmeters_at(node)];
            let buses = network.nodes[node].buses.len() as f64;
            buses * phases.iter().filter(|&&voltage| voltage != 0.0).map(|voltage| (voltage - 1.0).abs()).sum::<f64>()
                / phases.len() as f64
        };
        network.user_nodes().map(of_node).sum::<f64>() / network.spec.buses.len() as f64
    }

    /// Each value that has a limit, with its element and its phase. Those of an element follow one another.
    pub fn limited<'a>(
        &'a self,
        wiring: &'a Wiring,
        limits: &'a LimitTable,
    ) -> impl Iterator<Item = (Element, Option<&'static str>, f64)> + 'a {
        let import = limits.limits_import().then(|| (Element::Import, None, self.import_kw / limits.import_base_kw));
        let voltages = (0..wiring.buses.len()).flat_map(move |node| {
            let read = move |at: usize| (Element::Node(node), Some(wiring.voltmeters[at].phase), self.voltages_pu[at]);
            wiring.voltmeters_at(node).map(read).filter(|&(.., voltage_pu)| voltage_pu != 0.0)
        });
        let meters = wiring.ammeters.iter().zip(&self.loadings);
        let loadings = meters.map(|(meter, &share)| (Element::Rated(meter.rated), Some(meter.phase), share));
        let unbalances = self.unbalances.iter().enumerate().take_while(|_| limits.limits_unbalance());
        let unbalances = unbalances.filter_map(|(node, &ratio)| Some((Element::Unbalance(node), None, ratio?)));
        import.into_iter().chain(voltages).chain(loadings).chain(unbalances)
    }
}
