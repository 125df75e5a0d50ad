//! A scenario's profiles, each given to the elements and devices that follow it.

use std::collections::{BTreeMap, HashMap, HashSet};
use std::path::Path;

use super::device_keys::FleetKeys;
use super::devices::{Location, ROUND_TRIP_EFFICIENCY, SOC_MIN};
use super::keys::{ElementProfile, ScenarioFile};
use super::{days, scale};
use crate::caps;
use crate::error::{Error, Result};
use crate::input::Document;
use crate::input::network_file::NetworkFile;
use crate::input::profile::{
    Day, Follower, Log, Opener, ProfileSpec, Purpose, Source, Span, Steps, Visits, Zone, embedded_axis, step_length,
};
use crate::input::review::rounded;
use crate::input::sessions::{self, Vehicles};
use crate::memory;
use crate::network::{BusId, Complex, InjectionKind, NetworkSpec};
use crate::problem::{Clock, Curtailment, Market, Prices, Profile, Series, Session, check_series, require};

/// For each bus and each device in each step: the profiles, a schedule, its assessment and its JSON.
const RESULT_BYTES: [usize; 2] = [64, 96];

pub struct AllSeries {
    pub clock: Clock,
    /// One for each injection.
    pub profiles: Vec<Profile>,
    /// For each injection: whether the network file or the scenario gives it a profile.
    pub has_profile: Vec<bool>,
    /// One for each PV plant.
    pub sun: Vec<Vec<f64>>,
    /// One for each lot.
    pub available: Vec<Vec<f64>>,
    /// That of `[hosting]`, if it has one.
    pub addition: Option<Vec<f64>>,
    /// For each fleet.
    pub sessions: Vec<Vec<Session>>,
    pub market: Market,
    pub log: Log,
}

/// A profile that is open but not yet laid over the steps.
enum Given {
    Constant(String, f64),
    Varying(Box<Source>),
}

impl Given {
    fn source(&self) -> Option<&Source> {
        if let Self::Varying(source) = self { Some(source) } else { None }
    }
}

/// A profile, and the injections that follow it.
struct Group {
    active: Given,
    reactive: Option<Given>,
    members: Vec<usize>,
}

struct Reader<'a> {
    document: Document<'a>,
    span: Span,
    opener: Opener<'a>,
    log: Log,
}

/// The steps of the scenario, or of each of its `dates` in turn.
pub fn read(
    keys: &ScenarioFile,
    buses: &super::Buses,
    document: Document,
    folder: &Path,
    file: &NetworkFile,
) -> Result<AllSeries> {
    let mut reader = Reader { document, span: span(keys, document)?, opener: Opener::new(folder), log: Log::default() };
    let mut all = match keys.dates.as_deref() {
        None => read_span(&mut reader, keys, buses, folder, file)?,
        Some(dates) if dates.is_empty() || keys.date.is_some() => {
            return Err(Error::input("give at least one day, and leave date out").at(document.place("dates")));
        }
        Some(dates) => {
            let of_day = |(index, day): (usize, &Day)| {
                (reader.span.first_day, reader.span.part) = (Some(day.0), Some([index, dates.len()]));
                read_span(&mut reader, keys, buses, folder, file)
            };
            days::joined(dates.iter().enumerate().map(of_day).collect::<Result<_>>()?)
        }
    };
    if let Some(weights) = keys.day_weights.clone().or(keys.dates.as_ref().map(|dates| vec![1.0; dates.len()])) {
        all.clock.weigh(weights).map_err(|error| {
            error.at(document.place(if keys.day_weights.is_some() { "day_weights" } else { "dates" }))
        })?;
    }
    scale::apply(&mut all, keys, file, document)?;
    for lines in [&mut reader.log.warnings, &mut reader.log.notes] {
        let mut said = HashSet::new();
        lines.retain(|line| said.insert(line.clone()));
    }
    Ok(AllSeries { log: reader.log, ..all })
}

fn read_span(
    reader: &mut Reader,
    keys: &ScenarioFile,
    buses: &super::Buses,
    folder: &Path,
    file: &NetworkFile,
) -> Result<AllSeries> {
    let (document, spec, embedded) = (reader.document, &file.spec, file.embedded.as_ref());
    let groups = reader.groups(keys, buses, file)?;
    let sun = keys
        .pv
        .iter()
        .enumerate()
        .map(|(index, plant)| reader.open(&plant.profile, format!("pv[{index}].profile"), Purpose::Sun));
    let sun = sun.collect::<Result<Vec<_>>>()?;
    let available = keys.lot.iter().enumerate().map(|(index, lot)| {
        let spec = lot.available.as_ref().unwrap_or(&ProfileSpec::Constant(1.0));
        reader.open(spec, format!("lot[{index}].available"), Purpose::Available)
    });
    let available = available.collect::<Result<Vec<_>>>()?;

    let addition =
        keys.hosting.profile.as_ref().map(|own| reader.open(own, "hosting.profile".into(), Purpose::Generator));
    let addition = addition.transpose()?;

    let of_market = reader.open_market(keys)?;

    let mut own = embedded.map(|embedded| embedded.profiles.clone()).unwrap_or_default();
    own.resize(spec.injections.len(), None);
    let mut has_profile: Vec<bool> = (0..own.len()).map(|at| file.has_profile(at)).collect();
    let mut keeps_own = has_profile.clone();
    for &member in groups.iter().flat_map(|group| &group.members) {
        (own[member], has_profile[member], keeps_own[member]) = (None, true, false);
    }
    let shaped = file.shaped_circuit().filter(|_| keeps_own.contains(&true));
    let day_of_shapes = shaped.map(|circuit| Source::of_day(circuit.finest_interval_h()));
    let own_source =
        embedded.filter(|embedded| !embedded.times.is_empty() && own.iter().any(Option::is_some)).map(|embedded| {
            embedded_axis(&embedded.times, reader.span.zone.as_ref())
                .map(Source::of_network)
                .map_err(|error| error.at("the network's own profiles"))
        });
    let own_source = own_source.transpose()?;

    let of_elements = groups.iter().flat_map(|group| [Some(&group.active), group.reactive.as_ref()]).flatten();
    let of_devices =
        sun.iter().chain(&available).chain(&addition).chain(of_market.iter().flatten()).filter_map(Given::source);
    let sources: Vec<&Source> =
        of_elements.filter_map(Given::source).chain(&own_source).chain(&day_of_shapes).chain(of_devices).collect();
    let steps = Steps::new(&reader.span, &sources)?;
    caps::check("buses times steps", spec.buses.len().saturating_mul(steps.count()), caps::BUS_STEPS)?;
    caps::check(
        "profiles times steps",
        (groups.len() + sun.len() + available.len()).saturating_mul(steps.count()),
        caps::BUS_STEPS,
    )?;
    memory::check_scenario([spec.buses.len(), sun.len() + available.len(), steps.count()], RESULT_BYTES)?;
    reader
        .log
        .notes
        .insert(reader.span.part.map_or(0, |[index, _]| index), format!("the scenario has {}", steps.describe()));

    let mut profiles = vec![Profile::uniform(vec![1.0; steps.count()].into()); spec.injections.len()];
    if let Some(source) = &own_source {
        reader.lay_own(&steps, source, &own, &mut profiles)?;
    }
    if let Some(circuit) = shaped {
        let mut shaped = circuit.profiles(spec, &steps.end_hours(), steps.has_dates());
        let followers = profiles.iter_mut().zip(&mut shaped).zip(&keeps_own).filter(|(_, keeps)| **keeps);
        let count = followers.map(|((profile, shaped), _)| std::mem::swap(profile, shaped)).count();
        reader.log.notes.push(format!("{count} elements follow the circuit's own shapes"));
    }
    for group in &groups {
        reader.lay_group(&steps, group, spec, &mut profiles)?;
    }
    let device =
        |site: &Location, mw: f64| [Follower { bus: site.fixed(), names: &spec.names, nominal_mva: mw.into() }];
    let mut series = AllSeries {
        sessions: Vec::new(),
        market: reader.lay_market(&steps, keys, &of_market, spec)?,
        clock: steps.clock(),
        profiles,
        has_profile,
        sun: Vec::new(),
        available: Vec::new(),
        addition: None,
        log: Log::default(),
    };
    for ((given, plant), bus) in sun.iter().zip(&keys.pv).zip(&buses.pv) {
        series.sun.push(reader.lay(&steps, given, &device(bus, plant.largest_mw()))?[0].active.to_vec());
    }
    for (index, (given, lot)) in available.iter().zip(&keys.lot).enumerate() {
        let mut shares = reader.lay(&steps, given, &device(&buses.lot[index], lot.largest_mw()))?[0].active.to_vec();
        if let Some(hours) = &lot.present {
            let present =
                steps.within(hours).map_err(|error| error.at(document.place(&format!("lot[{index}].present"))))?;
            shares.iter_mut().zip(present).for_each(|(share, present)| *share *= present);
        }
        series.available.push(shares);
    }
    if let Some(given) = &addition {
        series.addition = Some(reader.lay(&steps, given, &device(&Location::Anywhere, 1.0))?[0].active.to_vec());
    }
    for (index, fleet) in keys.fleet.iter().enumerate() {
        let (key, zone) = (format!("fleet[{index}].sessions"), reader.span.zone.as_ref());
        let vehicles = vehicles(fleet).map_err(|error| error.at(document.place(&format!("fleet[{index}]"))))?;
        let read = sessions::read(
            &fleet.sessions,
            &key,
            folder,
            vehicles,
            Visits(&steps, keys.day_weights.is_some()),
            zone,
            &mut reader.log,
        );
        series.sessions.push(read.map_err(|error| error.at(document.place(&key)))?);
    }
    Ok(series)
}

fn vehicles(fleet: &FleetKeys) -> Result<Vehicles> {
    let (soc_min, efficiency) =
        (fleet.soc_min.unwrap_or(SOC_MIN), fleet.round_trip_efficiency.unwrap_or(ROUND_TRIP_EFFICIENCY));
    let charger_kw = fleet.charger_kw.unwrap_or(0.0);
    require(charger_kw >= 0.0, "charger_kw", charger_kw, "a finite power that is not negative")?;
    require((0.0..=1.0).contains(&soc_min), "soc_min", soc_min, "a share from 0 to 1")?;
    require(efficiency > 0.0 && efficiency <= 1.0, "round_trip_efficiency", efficiency, "a share above 0, at most 1")?;
    Ok(Vehicles { charger_kw: fleet.charger_kw, v2g: fleet.v2g.then_some((soc_min, efficiency)) })
}

fn span(keys: &ScenarioFile, document: Document) -> Result<Span> {
    let (first_day, last_day) = (keys.date.map(|day| day.0), keys.end_date.map(|day| day.0));
    if last_day.is_some_and(|last| first_day.is_none_or(|first| last < first)) {
        return Err(Error::input("a range needs a date that is not after its end_date").at(document.place("end_date")));
    }
    Ok(Span {
        step: keys
            .step_minutes
            .map(step_length)
            .transpose()
            .map_err(|error| error.at(document.place("step_minutes")))?,
        zone: keys
            .time_zone
            .as_deref()
            .map(Zone::parse)
            .transpose()
            .map_err(|error| error.at(document.place("time_zone")))?,
        first_day,
        last_day,
        part: None,
    })
}

impl Reader<'_> {
    fn open(&mut self, spec: &ProfileSpec, key: String, purpose: Purpose) -> Result<Given> {
        match spec {
            ProfileSpec::Constant(value) => Ok(Given::Constant(key, *value)),
            ProfileSpec::Keys(keys) => {
                let source = self.opener.source(key.clone(), (**keys).clone(), purpose, &self.span, &mut self.log);
                source.map(|source| Given::Varying(source.into())).map_err(|error| error.at(self.document.place(&key)))
            }
        }
    }

    /// The three prices, the emission factors, and the limits on import and export, where they are given.
    fn open_market(&mut self, keys: &ScenarioFile) -> Result<Vec<Option<Given>>> {
        let (prices, limits) = (keys.prices.as_ref(), &keys.limits);
        let specs = [
            ("prices.import_per_mwh", prices.map(|prices| &prices.import_per_mwh), Purpose::Price),
            ("prices.export_per_mwh", prices.and_then(|prices| prices.export_per_mwh.as_ref()), Purpose::Price),
            (
                "prices.curtailment_per_mwh",
                prices.and_then(|prices| prices.curtailment_per_mwh.as_ref()),
                Purpose::Price,
            ),
            (
                "emissions.import_kg_per_mwh",
                keys.emissions.as_ref().map(|own| &own.import_kg_per_mwh),
                Purpose::Emission,
            ),
            ("limits.max_import_mw", limits.max_import_mw.as_ref(), Purpose::Power),
            ("limits.max_export_mw", limits.max_export_mw.as_ref(), Purpose::Power),
        ];
        specs
            .into_iter()
            .map(|(key, spec, purpose)| spec.map(|spec| self.open(spec, key.into(), purpose)).transpose())
            .collect()
    }

    fn lay_market(
        &mut self,
        steps: &Steps,
        keys: &ScenarioFile,
        given: &[Option<Given>],
        spec: &NetworkSpec,
    ) -> Result<Market> {
        let (document, one_mw) =
            (self.document, [Follower { bus: None, names: &spec.names, nominal_mva: Complex::ONE }]);
        let mut lay = |at: usize| {
            given[at].as_ref().map(|given| Ok(self.lay(steps, given, &one_mw)?[0].active.to_vec())).transpose()
        };
        let [import, export, curtailment, emitted, max_import_mw, max_export_mw] =
            [lay(0)?, lay(1)?, lay(2)?, lay(3)?, lay(4)?, lay(5)?];
        for (key, series) in [("limits.max_import_mw", &max_import_mw), ("limits.max_export_mw", &max_export_mw)] {
            let checked = series.as_ref().map(|series| check_series(series, steps.count(), 0.0..=f64::MAX));
            checked.transpose().map_err(|error| error.at(document.place(key)))?;
        }
        let per_switch_operation = keys.prices.as_ref().and_then(|prices| prices.per_switch_operation).unwrap_or(0.0);
        require(
            per_switch_operation >= 0.0,
            "per_switch_operation",
            per_switch_operation,
            "a finite cost that is not negative",
        )
        .map_err(|error| error.at(document.place("prices.per_switch_operation")))?;
        let or_zero = |series: Option<Vec<f64>>| series.unwrap_or_else(|| vec![0.0; steps.count()]);
        let prices = keys.prices.as_ref().zip(import).map(|(own, import_per_mwh)| Prices {
            currency: own.currency.clone().unwrap_or_default(),
            import_per_mwh,
            export_per_mwh: or_zero(export),
            curtailment_per_mwh: or_zero(curtailment),
            per_switch_operation,
        });
        let curtailment = keys.curtailment.unwrap_or(Curtailment::Lost);
        Ok(Market { prices, import_kg_per_mwh: emitted, max_import_mw, max_export_mw, curtailment })
    }

    /// `load`, then each `[[load_profile]]` and `[[generator_profile]]`, less what a later one takes.
    fn groups(&mut self, keys: &ScenarioFile, buses: &super::Buses, file: &NetworkFile) -> Result<Vec<Group>> {
        let spec = &file.spec;
        let of_kind = |kind| (0..spec.injections.len()).filter(move |&at| spec.injections[at].kind == kind);
        let mut groups = Vec::new();
        if let Some(load) = keys.load.as_ref().filter(|_| scale::load_as_scale(keys, file).is_none()) {
            let active = self.open(load, "load".into(), Purpose::Load)?;
            groups.push(Group { active, reactive: None, members: of_kind(InjectionKind::Load).collect() });
        }
        for (name, entries, lists, kind, purpose) in [
            ("load", &keys.load_profile, &buses.load_profile, InjectionKind::Load, Purpose::Load),
            (
                "generator",
                &keys.generator_profile,
                &buses.generator_profile,
                InjectionKind::Generator,
                Purpose::Generator,
            ),
        ] {
            let mut at_bus: HashMap<BusId, Vec<usize>> = HashMap::new();
            of_kind(kind).for_each(|at| at_bus.entry(spec.injections[at].bus).or_default().push(at));
            for (index, (ElementProfile { profile, reactive_profile, pv_only, .. }, buses)) in
                entries.iter().zip(lists).enumerate()
            {
                let key = format!("{name}_profile[{index}]");
                if let Some(bus) = buses.iter().flatten().find(|bus| !at_bus.contains_key(bus)) {
                    let bus = spec.names.bus(*bus);
                    let message = format!("the network has no {name} at bus {bus}; list only buses that have one");
                    return Err(Error::input(message).at(self.document.place(&format!("{key}.buses"))));
                }
                let mut members: Vec<usize> = buses.as_ref().map_or_else(
                    || of_kind(kind).collect(),
                    |buses| buses.iter().flat_map(|bus| at_bus[bus].clone()).collect(),
                );
                members.retain(|member| !pv_only || file.pv_plants.binary_search(member).is_ok());
                if *pv_only && members.is_empty() {
                    let message = "the network file calls none of these a PV plant; choose them by `buses` alone";
                    return Err(Error::input(message).at(self.document.place(&format!("{key}.pv_only"))));
                }
                let active = self.open(profile, format!("{key}.profile"), purpose)?;
                let reactive = reactive_profile
                    .as_ref()
                    .map(|spec| self.open(spec, format!("{key}.reactive_profile"), Purpose::Reactive));
                groups.push(Group { active, reactive: reactive.transpose()?, members });
            }
        }
        let mut taken = HashSet::new();
        groups.iter_mut().rev().for_each(|group| group.members.retain(|&member| taken.insert(member)));
        Ok(groups)
    }

    fn lay_own(
        &mut self,
        steps: &Steps,
        source: &Source,
        own: &[Option<Profile>],
        profiles: &mut [Profile],
    ) -> Result<()> {
        let (shares, _) = steps.shares(source, &mut self.log).map_err(|error| error.at(&source.key))?;
        let mut laid: HashMap<*const f64, Series> = HashMap::new();
        let mut lay = |series: &Series| {
            let mean = |step: &Vec<(usize, f64)>| {
                step.iter().map(|&(row, share)| series.get(row).unwrap_or(&f64::NAN) * share).sum()
            };
            laid.entry(series.as_ptr()).or_insert_with(|| shares.iter().map(mean).collect()).clone()
        };
        for (profile, own) in profiles.iter_mut().zip(own) {
            if let Some(own) = own {
                *profile = Profile { active: lay(&own.active), reactive: lay(&own.reactive) };
            }
        }
        self.log.notes.push(format!("{} elements follow the network's own profiles", own.iter().flatten().count()));
        Ok(())
    }

    fn lay_group(&mut self, steps: &Steps, group: &Group, spec: &NetworkSpec, profiles: &mut [Profile]) -> Result<()> {
        for (given, is_reactive) in
            [(&group.active, false)].into_iter().chain(group.reactive.iter().map(|given| (given, true)))
        {
            let is_per_bus = given.source().is_some_and(Source::is_per_bus);
            let mut parts: BTreeMap<Option<BusId>, (Complex, Vec<usize>)> = BTreeMap::new();
            for (&member, injection) in group.members.iter().map(|member| (member, &spec.injections[*member])) {
                if !is_per_bus || injection.demand_mva != Complex::ZERO {
                    let (nominal, members) = parts.entry(is_per_bus.then_some(injection.bus)).or_default();
                    *nominal += if injection.kind == InjectionKind::Load {
                        injection.demand_mva
                    } else {
                        -injection.demand_mva
                    };
                    members.push(member);
                }
            }
            let followers: Vec<Follower> = parts
                .iter()
                .map(|(&bus, &(nominal_mva, _))| Follower { bus, names: &spec.names, nominal_mva })
                .collect();
            for (profile, (_, members)) in self.lay(steps, given, &followers)?.into_iter().zip(parts.values()) {
                for &member in members {
                    profiles[member].reactive = profile.reactive.clone();
                    if !is_reactive {
                        profiles[member].active = profile.active.clone();
                    }
                }
            }
        }
        Ok(())
    }

    /// The factors of each follower.
    fn lay(&mut self, steps: &Steps, given: &Given, followers: &[Follower]) -> Result<Vec<Profile>> {
        let source = match given {
            Given::Constant(key, value) if !value.is_finite() => {
                return Err(
                    Error::input(format!("{value} is not a finite number; correct it")).at(self.document.place(key))
                );
            }
            Given::Constant(_, value) => {
                return Ok(vec![Profile::uniform(vec![*value; steps.count()].into()); followers.len()]);
            }
            Given::Varying(source) => source,
        };
        let document = self.document;
        let here = |error: Error| error.at(document.place(&source.key));
        let (shares, step) = steps.shares(source, &mut self.log).map_err(here)?;
        let mut profiles = Vec::new();
        for &follower in followers {
            let factors = source.factors(&shares, step, follower).map_err(here)?;
            if profiles.is_empty() && source.opened.is_some() {
                let peak = rounded(factors.active.iter().copied().fold(f64::MIN, f64::max));
                let others = if followers.len() > 1 { "; likewise at the other buses" } else { "" };
                self.log.notes.push(format!("{}: {}; it peaks at {peak}{others}", source.key, factors.reading));
            }
            if source.purpose == Purpose::Load && factors.active.iter().any(|&factor| factor < 0.0) {
                self.log.warnings.push(format!("{} has negative factors, which make loads deliver power", source.key));
            }
            let active: Series = factors.active.into();
            profiles.push(Profile { reactive: factors.reactive.map_or_else(|| active.clone(), Series::from), active });
        }
        Ok(profiles)
    }
}
