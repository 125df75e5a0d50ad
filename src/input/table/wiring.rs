//! What a table leaves to its shape: which buses are sources, and which rows are ties.

use std::collections::{BTreeMap, BTreeSet, HashMap};

use itertools::Itertools;

use super::feeder::{BusPower, Feeder};
use super::states::state_word;
use crate::error::{Error, Result, some_of};
use crate::input::profile::Log;
use crate::input::sheet::words;
use crate::network::{BusId, Complex, DisjointSets, Injection, InjectionKind, NetworkSpec, quoted};
use crate::network::{Directory, Label};

impl Feeder {
    /// The network. Each thing that was inferred gets a note.
    pub fn finish(mut self, given_sources: Option<&[Label]>, log: &mut Log) -> Result<NetworkSpec> {
        let sources = match given_sources {
            Some(labels) => self.find_sources(labels).map_err(|error| error.at("--sources"))?,
            None if !self.sources.is_empty() => self.sources.clone(),
            None => vec![self.only_source()?],
        };
        for source in &sources {
            self.buses.entry(*source).and_modify(|bus| bus.source_voltage_pu = Some(1.0));
        }
        if !self.has_status {
            let ties = self.closing_loops(&sources);
            ties.iter().for_each(|&tie| self.branches[tie].closed = false);
            if !ties.is_empty() {
                log.notes.push("the table gives no status, so the rows that close a loop are the ties".into());
            }
        }
        if let Some((_, fault)) = self.short_rows.iter().find(|(branch, _)| self.branches[*branch].closed) {
            return Err(fault.clone());
        }
        let injections = self.injections()?;
        let buses = self.buses.into_values().collect();
        log.warnings.extend(self.renumbered.into_iter().chain(self.warnings));
        Ok(NetworkSpec { buses, branches: self.branches, injections, names: self.names, ..NetworkSpec::default() })
    }

    /// A number that is no bus's id may be a name. One that is both, of two buses, is refused.
    fn find_sources(&self, labels: &[Label]) -> Result<Vec<BusId>> {
        let buses = self.buses.values().cloned().collect();
        let directory = Directory::new(&NetworkSpec { buses, names: self.names.clone(), ..NetworkSpec::default() });
        let find = |label: &Label| match (directory.bus(label), label) {
            (Err(error), Label::Id(id)) => directory.bus(&Label::Name(id.to_string())).map_err(|_| error),
            (found, _) => directory.bus_mix_up(label, &self.names).map_or(found, |mix_up| Err(Error::input(mix_up))),
        };
        labels.iter().map(find).collect()
    }

    /// The closed branches that join buses which are joined already. They are taken in file order, but those with a
    /// name such as `Tie 3` come last.
    fn closing_loops(&self, sources: &[BusId]) -> Vec<usize> {
        let says_open = |name: &str| words(name).iter().any(|word| word.len() > 2 && state_word(word) == Some(false));
        let index: HashMap<BusId, usize> = self.buses.keys().copied().zip(0..).collect();
        let mut joined = DisjointSets::new(index.len());
        for pair in sources.windows(2) {
            joined.join([index[&pair[0]], index[&pair[1]]]);
        }
        let closed = self.branches.iter().enumerate().filter(|(_, branch)| branch.closed && branch.from != branch.to);
        let closed = closed.sorted_by_key(|(_, branch)| self.names.given_to(branch.id).is_some_and(says_open));
        closed.filter(|(_, branch)| !joined.join([index[&branch.from], index[&branch.to]])).map(|(at, _)| at).collect()
    }

    /// The bus that sends and never receives. Of several, those with a load are only rows typed backwards.
    fn only_source(&mut self) -> Result<BusId> {
        let ties: BTreeSet<usize> = self.closing_loops(&[]).into_iter().collect();
        let tree = self.branches.iter().enumerate().filter(|(at, branch)| branch.closed && !ties.contains(at));
        let heads = &self.buses.keys().copied().collect::<BTreeSet<_>>() - &tree.map(|(_, branch)| branch.to).collect();
        let loaded: BTreeSet<BusId> = self.powers.iter().map(|power| power.bus).collect();
        let unloaded: Vec<BusId> = heads.difference(&loaded).copied().collect();
        let lowest = self.buses.keys().next().copied().unwrap_or(BusId(0));
        let candidates: Vec<BusId> = if unloaded.is_empty() { heads.into_iter().collect() } else { unloaded };
        let named = |bus: BusId| self.names.bus(bus);
        let in_flag = |bus: BusId| match self.names.of_bus(bus).filter(|_| self.names.replace_bus_ids) {
            Some(name) if name.parse::<u64>().is_ok() => format!("'{}'", quoted(name)),
            name => name.map_or_else(|| bus.to_string(), quoted),
        };
        let message = match candidates[..] {
            [source] if source == lowest => return Ok(source),
            [source] if !loaded.contains(&source) || loaded.contains(&lowest) => {
                let warning =
                    format!("bus {} is the source, as no row leads to it; --sources names another", named(source));
                self.warnings.push(warning);
                return Ok(source);
            }
            [] | [_] => format!("the table does not show its source; name it, such as --sources {}", in_flag(lowest)),
            [first, second, ..] => format!(
                "{}: no closed branch leads to buses {}, so bus {} is not fed unless it is a source too; add or \
                 close its branch, or name the sources: --sources {one} for one, --sources {one},{two} for two",
                self.buses[&second].place,
                some_of(candidates.iter().copied().map(named)),
                named(second),
                one = in_flag(first),
                two = in_flag(second)
            ),
        };
        Err(Error::input(message))
    }

    fn injections(&mut self) -> Result<Vec<Injection>> {
        let is_on_tie = |power: &&BusPower| power.branch.is_some_and(|branch| !self.branches[branch].closed);
        let (on_ties, others): (Vec<&BusPower>, Vec<&BusPower>) = self.powers.iter().partition(is_on_tie);
        let mut first_at: BTreeMap<BusId, &BusPower> = BTreeMap::new();
        let (mut injections, mut counts) = (Vec::new(), [0, 0]);
        for power in others.into_iter().chain(on_ties) {
            let are_loads = |first: &&&BusPower| first.load_mva != Complex::ZERO && power.load_mva != Complex::ZERO;
            if let Some(first) = first_at.get(&power.bus).filter(are_loads) {
                let both =
                    format!("{} and {} both give bus {} a load", first.place, power.place, self.names.bus(power.bus));
                if first.branch.or(power.branch).is_none() {
                    self.warnings.push(format!("{both}; the two are added"));
                } else if (first.load_mva - power.load_mva).norm() <= 1e-9 * first.load_mva.norm() {
                    self.warnings.push(format!("{both}, the same one; it counts once"));
                    continue;
                } else {
                    return Err(Error::input(format!(
                        "{both}, and they differ; a branch's row holds the load of its to bus, so set one of them to 0"
                    )));
                }
            }
            first_at.entry(power.bus).or_insert(power);
            let parts = [(InjectionKind::Load, power.load_mva), (InjectionKind::Generator, -power.generated_mva)];
            for ((kind, demand_mva), count) in parts.into_iter().zip(&mut counts) {
                if demand_mva != Complex::ZERO {
                    *count += 1;
                    injections.push(Injection::new(kind, *count, power.bus, demand_mva));
                }
            }
            self.buses.entry(power.bus).and_modify(|bus| bus.shunt_pu.im += power.capacitor_mvar);
        }
        Ok(injections)
    }
}
