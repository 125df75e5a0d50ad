//! What a header such as `R (Ω/km)` or `Sending end bus` means. `--columns` takes the same names.

use crate::error::{Error, Result};
use crate::input::sheet::{Measure, Unit, compact, has_part};
use crate::input::text::excerpt;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Role {
    /// The user's own count of the rows.
    Number,
    /// The branch's name, and that of its switch.
    Name,
    SwitchName,
    From,
    To,
    /// The name of a bus, beside its number.
    FromName,
    ToName,
    BusName,
    R,
    X,
    /// A line's total charging susceptance.
    B,
    Length,
    Rating,
    /// 1 is closed.
    Status,
    /// 1 is open.
    Tie,
    Switchable,
    Bus,
    /// Words that mark a source or a tie.
    Type,
    Kv,
    P,
    Q,
    S,
    PowerFactor,
    GeneratedP,
    GeneratedQ,
    Capacitor,
    MinVoltage,
    MaxVoltage,
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Column {
    pub role: Role,
    pub unit: Option<Unit>,
}

/// Each role's name for `--columns`, and the words that mark it. Of several in a header the first here
/// wins, so `load at receiving end` is a load and `from bus` is no bus.
const ROLES: [(Role, &str, &str); 28] = [
    (Role::Capacitor, "capacitor", "capacitor capacitors qc qcap qsh"),
    (Role::GeneratedQ, "qg", "qg qgen"),
    (Role::GeneratedP, "pg", "pg pgen gen generation generator dg"),
    (Role::MinVoltage, "vmin", "vmin minvoltage minvm umin"),
    (Role::MaxVoltage, "vmax", "vmax maxvoltage maxvm umax"),
    (Role::Rating, "rating", "rating rate ratea ampacity capacity limit imax maxi smax maxcurrent"),
    (Role::PowerFactor, "pf", "pf cosphi powerfactor"),
    (Role::Length, "length", "length len distance länge laenge longitud longueur"),
    (Role::X, "x", "x xl x1 reactance reaktanz reactancia reatância réactance"),
    (Role::R, "r", "r rl r1 resistance widerstand resistencia resistência résistance"),
    (Role::B, "b", "b susceptance charging"),
    (Role::Q, "q", "q qd ql reactive blindleistung"),
    (Role::S, "s", "s sd sl apparent"),
    (Role::P, "p", "p pd pl active real load loads demand power last wirkleistung carga"),
    (
        Role::From,
        "from",
        "from fr f sending send sn start source upstream parent origin von de desde bus1 node1 busa nodea busi nodei i",
    ),
    (
        Role::To,
        "to",
        "to t receiving receive recv rec rc target destination downstream child \
         nach bis para hasta bus2 node2 busb nodeb busj nodej j",
    ),
    (Role::SwitchName, "switch_name", "switchname switchid"),
    (Role::Switchable, "switchable", "switchable"),
    (Role::Tie, "open", "tie ties open opened nop"),
    (Role::Status, "status", "status state closed service inservice enabled switch schalter zustand estado"),
    (Role::Type, "type", "type kind typ"),
    (Role::Kv, "kv", "vn un vnom vbase base nominal"),
    (Role::Bus, "bus", "bus buses busbar node nodes nd knoten barra nodo noeud"),
    (Role::Number, "number", "branch br line section no nr num number id index idx sno slno srno leitung"),
    (Role::Name, "name", "label tag bezeichnung nombre"),
    // No header means these. A column of text beside one of numbers does.
    (Role::FromName, "from_name", ""),
    (Role::ToName, "to_name", ""),
    (Role::BusName, "bus_name", ""),
];

/// Words that change no meaning.
const FILLERS: &str = "end at of in the is normally normal initial side ij value total peak thermal series voltage name substation station junction";

impl Role {
    pub fn name(self) -> &'static str {
        ROLES.iter().find(|(role, ..)| *role == self).map_or("_", |(_, name, _)| name)
    }

    /// Its usual unit, if it needs one, and the measures that it takes.
    fn units(self) -> (Option<&'static str>, &'static [Measure]) {
        use Measure::*;
        match self {
            Self::R | Self::X => (Some("ohm"), &[Impedance, Share]),
            Self::B => (Some("us"), &[Susceptance, Share]),
            Self::P | Self::GeneratedP => (Some("kw"), &[Active, Share]),
            // People label reactive power with any unit of power.
            Self::Q | Self::GeneratedQ | Self::Capacitor => (Some("kvar"), &[Reactive, Active, Apparent, Share]),
            Self::S => (Some("kva"), &[Apparent, Share]),
            Self::Rating => (Some("a"), &[Current, Apparent, Active, Share]),
            Self::Length => (Some("km"), &[Length]),
            Self::Kv => (None, &[Voltage]),
            Self::PowerFactor | Self::MinVoltage | Self::MaxVoltage => (None, &[Share]),
            _ => (None, &[]),
        }
    }

    pub fn usual_unit(self) -> Option<&'static str> {
        self.units().0
    }

    pub fn takes(self, unit: Unit) -> bool {
        self.units().1.contains(&unit.measure)
    }

    /// Whether it belongs to a bus rather than to a branch.
    pub fn is_power(self) -> bool {
        matches!(self, Self::P | Self::Q | Self::S | Self::GeneratedP | Self::GeneratedQ | Self::Capacitor)
    }
}

impl Column {
    pub fn of(role: Role) -> Self {
        Self { role, unit: None }
    }

    /// `None` for a header with a word that is not known, such as `Loss (kW)`.
    pub fn of_header(header: &str) -> Option<Self> {
        if header.len() > 100 {
            return None;
        }
        let text = compact(header);
        let with_unit = |(at, _): (usize, char)| {
            let unit = Unit::of_compact(&text[at..])?;
            // A unit that is not set apart may be the end of a word: `loads` and `bus` are not in siemens.
            let gaps = header.match_indices(|character: char| !character.is_alphanumeric());
            let is_apart = gaps.into_iter().any(|(gap, mark)| {
                at > 0 && [gap, gap + mark.len()].iter().any(|&end| compact(&header[..end]).len() == at)
            });
            if !is_apart && (text.len() - at == 1 || role_of(&text).is_some()) {
                return None;
            }
            // `P/kW` is P in kW.
            let role = match (role_of(text[..at].trim_end_matches("per")), unit.measure) {
                (Some(Role::P), Measure::Reactive) => Role::Q,
                (Some(Role::P), Measure::Apparent) => Role::S,
                (Some(Role::GeneratedP), Measure::Reactive) => Role::GeneratedQ,
                (Some(Role::Bus), Measure::Voltage) => Role::Kv,
                (Some(role), _) => role,
                (None, Measure::Length) if &text[..at] == "l" => Role::Length,
                (None, Measure::Voltage) if ["v", "u", "voltage"].contains(&&text[..at]) => Role::Kv,
                (None, _) if at > 0 => return None,
                (None, _) => [Role::P, Role::Q, Role::S, Role::Length, Role::Kv]
                    .into_iter()
                    .find(|role| role.units().1[0] == unit.measure)?,
            };
            role.takes(unit).then_some(Self { role, unit: Some(unit) })
        };
        let without_unit = || {
            // Brackets may hold a remark: `Status (1 = closed)`.
            let (name, remark) = header.split_once(['(', '[']).unwrap_or((header, ""));
            let role = role_of(&compact(name))?;
            Some(Self::of(if role == Role::Status && has_part(remark, "1open 0closed") { Role::Tie } else { role }))
        };
        text.char_indices().find_map(with_unit).or_else(without_unit)
    }

    /// The columns that `flag` lists.
    pub fn list(names: &str, flag: &str) -> Result<Vec<Option<Self>>> {
        let column = |name: &str| match name.trim() {
            "_" => Ok(None),
            name => Self::of_header(name).map(Some).ok_or_else(|| {
                Error::input(format!(
                    "{flag}: {} is no column's name; use from, to, r_ohm, x_ohm, p_kw, q_kvar, bus, status, name, \
                     length_km, rating_a or the same in other units, and _ to skip one",
                    excerpt(name)
                ))
            }),
        };
        names.split(',').map(column).collect()
    }

    /// As `--columns` would name it.
    pub fn name(self) -> String {
        let Some(unit) = self.unit.filter(|_| self.role != Role::Kv) else { return self.role.name().into() };
        let per = unit.per.map(|(length, _)| format!("_per_{length}")).unwrap_or_default();
        format!("{}_{}{per}", self.role.name(), compact(unit.name))
    }
}

/// The role of a compact name that is made of known words only.
fn role_of(name: &str) -> Option<Role> {
    match name {
        "end" | "endbus" | "endnode" => return Some(Role::To),
        "name" => return Some(Role::Name),
        "busi" => return Some(Role::Bus),
        _ => {}
    }
    let ranked =
        ROLES.iter().enumerate().flat_map(|(rank, (.., words))| words.split_whitespace().map(move |word| (word, rank)));
    let words = ranked.chain(FILLERS.split(' ').map(|word| (word, ROLES.len())));
    // For each prefix: the fewest words that spell it, how many of them are one letter, and their best rank.
    let mut spelt: Vec<Option<(usize, usize, usize)>> = vec![None; name.len() + 1];
    spelt[0] = Some((0, 0, ROLES.len()));
    for at in 0..name.len() {
        let Some((count, letters, best)) = spelt[at] else { continue };
        for (word, rank) in words.clone().filter(|(word, _)| name[at..].starts_with(word)) {
            let next = (count + 1, letters + usize::from(word.len() == 1), best.min(rank));
            let slot = &mut spelt[at + word.len()];
            if next.1 <= 1 && slot.is_none_or(|known| next < known) {
                *slot = Some(next);
            }
        }
    }
    let role = ROLES.get(spelt[name.len()]?.2)?.0;
    Some(match role {
        Role::P if name.contains("bus") && name.starts_with("load") && !name.contains("at") => Role::Bus,
        Role::P if name.contains("type") => return None,
        Role::GeneratedP if name.starts_with('q') || name.contains("reactive") => Role::GeneratedQ,
        Role::Number if name.contains("name") => Role::Name,
        role => role,
    })
}
