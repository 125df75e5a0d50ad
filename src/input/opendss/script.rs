//! Running a script's commands. They define and edit objects, and nothing else: no command solves, writes or starts anything.

use std::collections::HashMap;
use std::path::{Path, PathBuf};
use std::rc::Rc;

use regex_lite::RegexBuilder;

use super::names::{self, Treatment};
use super::object::{Assignment, END, Object, Objects, split_title};
use super::options::Options;
use super::paths;
use super::syntax::{Parameter, lines, parameters};
use super::value::{Origin, Place, Value, unmodelled};
use crate::caps;
use crate::error::{Error, Result};
use crate::input::text::{decode_unchecked, excerpt, read_bytes, refuse_binary};

const USUAL_FREQUENCY_HZ: f64 = 60.0;
/// The longest pattern of `BatchEdit`.
const PATTERN_BYTES: usize = 200;

pub struct Script {
    /// The circuit's name, once it has been begun.
    pub circuit: Option<String>,
    pub objects: Objects,
    pub options: Options,
    /// The voltage bases that are set for single buses, line to line.
    pub bus_bases_kv: HashMap<String, f64>,
    /// The files that were redirected to.
    pub redirects: Vec<PathBuf>,
    /// The files of coordinates, each with whether it has latitudes and longitudes.
    pub coordinates: Vec<(PathBuf, bool)>,
    /// The object that `~` goes on with.
    active: Option<usize>,
    variables: HashMap<String, Rc<str>>,
    /// The files that are being read, each within the one before.
    open_files: Vec<PathBuf>,
    /// What has been spent, against the limits.
    statements: usize,
    properties: usize,
    bytes: usize,
}

/// What a statement asks of the file that it stands in.
enum Then {
    GoOn,
    LookIn(PathBuf),
    /// Another file, and whether its folder then becomes this file's too.
    Read(PathBuf, bool),
}

impl Script {
    /// Runs the `text` of the master file at `path`.
    pub fn run(path: &Path, text: &str) -> Result<Self> {
        let mut script = Self {
            circuit: None,
            objects: Objects::default(),
            options: Options::new(USUAL_FREQUENCY_HZ),
            bus_bases_kv: HashMap::new(),
            active: None,
            variables: HashMap::new(),
            open_files: Vec::from_iter(path.canonicalize()),
            statements: 0,
            properties: 0,
            redirects: Vec::new(),
            coordinates: Vec::new(),
            bytes: text.len(),
        };
        script.run_file(path, text).map(|()| script)
    }

    fn run_file(&mut self, file: &Path, text: &str) -> Result<()> {
        // Some exporters end a line as C ends a string.
        let text = &text.replace("\0\n", "\n");
        refuse_binary(text).map_err(|error| error.in_file(file))?;
        let looking_in = |folder: &Path| Rc::new(Origin { file: file.into(), folder: folder.into() });
        let folder_of = |path: &Path| path.parent().unwrap_or(Path::new("")).to_owned();
        let mut origin = looking_in(&folder_of(file));
        for (line, text) in lines(text) {
            let (place, all) = (Place { origin: origin.clone(), line }, Vec::from_iter(parameters(text)));
            match self.statement(&all, &place).map_err(|error| place.of(error))? {
                Then::GoOn => {}
                Then::LookIn(folder) => origin = looking_in(&folder),
                Then::Read(next, moves) => {
                    let bytes = self.enter(&next).map_err(|error| place.of(error))?;
                    self.run_file(&next, &decode_unchecked(&bytes))?;
                    self.open_files.pop();
                    origin = if moves { looking_in(&folder_of(&next)) } else { origin };
                }
            }
        }
        Ok(())
    }

    /// The content of a file that is redirected to, within the limits.
    fn enter(&mut self, file: &Path) -> Result<Vec<u8>> {
        let identity = file.canonicalize().unwrap_or_else(|_| file.into());
        if self.open_files.contains(&identity) {
            return Err(Error::input(format!("the redirects run in a loop: {} is being read already", file.display())));
        }
        self.open_files.push(identity);
        self.redirects.push(file.into());
        caps::check("redirects within one another", self.open_files.len(), caps::NESTING)?;
        caps::check("redirects", self.redirects.len(), caps::DSS_FILES)?;
        let bytes = read_bytes(file)?;
        self.bytes += bytes.len();
        caps::check("bytes of scripts", self.bytes, caps::FILE_BYTES as usize).map(|()| bytes)
    }

    fn statement(&mut self, all: &[Parameter], place: &Place) -> Result<Then> {
        let Some((first, rest)) = all.split_first() else { return Ok(Then::GoOn) };
        self.statements += 1;
        // `Class.name.property=value` edits that object, and `property=value` the last one.
        if let Some(name) = first.name {
            let (object, property) = match name.rsplit_once('.') {
                Some((title, property)) => (self.objects.find_titled(title)?, property),
                None => (self.active()?, name),
            };
            let first = Parameter { name: Some(property), ..*first };
            return self.edit(object, &[&[first], rest].concat(), place).map(|()| Then::GoOn);
        }
        let commands = names::list("commands");
        let command = commands[names::find(commands, first.value, "command")?];
        let subject = rest.first().map(|own| self.text(own.value)).unwrap_or_default();
        let (folder, after_subject) = (&place.origin.folder, rest.get(1..).unwrap_or_default());
        match command.word {
            // Coordinates change no flow, so a file that is missing is no fault.
            "buscoords" | "latlongcoords" => {
                self.coordinates
                    .extend(paths::find_file(folder, &subject).map(|file| (file, command.word != "buscoords")));
            }
            _ if command.is_passed_over => {}
            "new" => self.define(&subject, place).and_then(|object| self.edit(object, after_subject, place))?,
            "edit" => self.edit(self.objects.find_titled(&subject)?, after_subject, place)?,
            "more" | "m" | "~" => self.edit(self.active()?, rest, place)?,
            "select" => self.active = Some(self.objects.find_titled(&subject)?),
            "batchedit" => {
                let (class, pattern) = split_title(&subject)?;
                self.edit_all(class, pattern, after_subject, place)?;
            }
            "enable" | "disable" => {
                let setting =
                    [Parameter { name: Some("enabled"), value: if command.word == "enable" { "y" } else { "n" } }];
                match split_title(&subject)? {
                    (class, "*") => self.edit_all(class, "", &setting, place)?,
                    _ => self.edit(self.objects.find_titled(&subject)?, &setting, place)?,
                }
            }
            "open" | "close" => self.operate(&subject, after_subject, command.word == "open", folder)?,
            "set" | "solve" => return self.set(rest, place),
            "redirect" | "compile" => {
                let with_ending = |error| paths::find_file(folder, &format!("{subject}.dss")).map_err(|_| error);
                let file = paths::find_file(folder, &subject).or_else(with_ending)?;
                return Ok(Then::Read(file, command.word == "compile"));
            }
            "cd" => return paths::find(folder, &subject).map(Then::LookIn),
            "clear" | "clearall" => {
                (self.circuit, self.active, self.objects) = (None, None, Objects::default());
                self.options = Options::new(self.options.default_frequency_hz);
                self.bus_bases_kv.clear();
            }
            "calcvoltagebases" => {
                // OpenDSS goes through the terminals of every element for this, and leaves the last one active.
                self.spend(self.objects.all.len())?;
                self.objects.all.iter_mut().for_each(|object| object.active_terminal = 1);
                self.bus_bases_kv.clear();
            }
            "setkvbase" => {
                let Parameter { name, value } = after_subject.first().unwrap_or(first);
                let factor = if name.is_some_and(|name| name.eq_ignore_ascii_case("kvln")) { 3f64.sqrt() } else { 1.0 };
                let kv = Value { text: &self.text(value), folder, statement: self.statements }.positive()?;
                self.bus_bases_kv.insert(subject.to_lowercase(), factor * kv);
            }
            "var" => {
                for Parameter { name, value } in rest {
                    let text = self.text(value);
                    self.variables.extend(name.map(|name| (name.to_lowercase(), text)));
                }
            }
            other => return Err(unmodelled(format!("the command {other}"))),
        }
        Ok(Then::GoOn)
    }

    /// A value, or what it stands for if it is a variable.
    fn text(&self, value: &str) -> Rc<str> {
        let variable = value.starts_with('@').then(|| self.variables.get(&value.to_lowercase())).flatten();
        variable.cloned().unwrap_or_else(|| value.into())
    }

    fn active(&self) -> Result<usize> {
        self.active.ok_or_else(|| Error::input("this goes on with an object, but none has been defined"))
    }

    /// An object that is defined again is only edited, as in OpenDSS.
    fn define(&mut self, title: &str, place: &Place) -> Result<usize> {
        let (mut class, mut name) = split_title(title)?;
        if class.eq_ignore_ascii_case("circuit") {
            if self.circuit.replace(name.into()).is_some() {
                return Err(Error::input("this is a second circuit; put Clear before it, or keep only one"));
            }
            (class, name) = ("vsource", "source");
        }
        let (class, treatment) = names::class(class)?;
        Ok(self.objects.find(class, name).unwrap_or_else(|_| {
            self.objects.add(Object {
                class,
                treatment,
                name: name.to_lowercase(),
                place: place.clone(),
                assignments: Vec::new(),
                is_enabled: true,
                is_open: [false; 2],
                active_terminal: 0,
                base_frequency_hz: self.options.default_frequency_hz,
                earth_model: self.options.earth_model,
            })
        }))
    }

    fn spend(&mut self, properties: usize) -> Result<()> {
        self.properties += properties;
        caps::check("properties that are set", self.properties, caps::DSS_PROPERTIES)
    }

    fn edit(&mut self, index: usize, given: &[Parameter], place: &Place) -> Result<()> {
        self.active = Some(index);
        self.spend(given.len() + 1)?;
        let mut next = 0;
        let assigned = given.iter().try_for_each(|&Parameter { name, value }| {
            let property = match (self.objects.all[index].treatment, name) {
                (Treatment::Read(all), _) => {
                    let at = name.map_or(Ok(next), |name| names::find(all, name, "property"))?;
                    next = at + 1;
                    let stray = || Error::input(format!("{} belongs to no property", excerpt(value)));
                    all.get(at).ok_or_else(stray).map(|own| (!own.is_passed_over).then_some(own.word))?
                }
                (_, name) => ["enabled", "action", "normal", "state"]
                    .into_iter()
                    .find(|word| name.is_some_and(|name| name.eq_ignore_ascii_case(word))),
            };
            property
                .map_or(Ok(()), |word| self.assign(index, word, self.text(value), place).map_err(|own| own.at(word)))
        });
        assigned.map_err(|error| error.at(self.objects.all[index].title()))?;
        self.assign(index, END, "".into(), place)
    }

    fn assign(&mut self, index: usize, property: &'static str, text: Rc<str>, place: &Place) -> Result<()> {
        let (statement, object) = (self.statements, &mut self.objects.all[index]);
        let value = Value { text: &text, folder: &place.origin.folder, statement };
        match property {
            "enabled" => object.is_enabled = value.flag()?,
            "basefreq" => object.base_frequency_hz = value.positive()?,
            "like" => {
                let class = object.class;
                let model = &self.objects.all[self.objects.find(class, &text)?];
                let (copies, frequency_hz) = (model.assignments.clone(), model.base_frequency_hz);
                self.spend(copies.len())?;
                let object = &mut self.objects.all[index];
                object.assignments.extend(copies.into_iter().map(|copy| Assignment { statement, ..copy }));
                object.base_frequency_hz = frequency_hz;
            }
            _ => object.assignments.push(Assignment { property, text, place: place.clone(), statement }),
        }
        Ok(())
    }

    /// Edits each object of a class whose name matches a regular expression.
    fn edit_all(&mut self, class: &str, pattern: &str, given: &[Parameter], place: &Place) -> Result<()> {
        caps::check("letters of a pattern", pattern.len(), PATTERN_BYTES)?;
        let pattern = RegexBuilder::new(pattern).case_insensitive(true).size_limit(1 << 14).build();
        let pattern =
            pattern.map_err(|error| Error::input(format!("the pattern is no regular expression: {error}")))?;
        let class = names::class(class)?.0;
        self.spend(self.objects.all.len())?;
        for index in 0..self.objects.all.len() {
            if self.objects.all[index].class == class && pattern.is_match(&self.objects.all[index].name) {
                self.edit(index, given, place)?;
            }
        }
        Ok(())
    }

    /// `Open` or `Close`. A second number is a conductor, where 0 stands for all.
    fn operate(&mut self, title: &str, given: &[Parameter], opens: bool, folder: &Path) -> Result<()> {
        let index = self.objects.find_titled(title)?;
        let numbers = given.iter().map(|own| Value { text: own.value, folder, statement: 0 }.number());
        let terminal = match numbers.collect::<Result<Vec<_>>>()?[..] {
            [] => self.objects.all[index].active_terminal,
            [terminal] | [terminal, 0.0] => usize::from(terminal != 1.0),
            _ => return Err(unmodelled("switching one conductor alone")),
        };
        let object = &mut self.objects.all[index];
        (object.is_open[terminal], object.active_terminal, self.active) = (opens, terminal, Some(index));
        Ok(())
    }

    fn set(&mut self, given: &[Parameter], place: &Place) -> Result<Then> {
        let (options, mut then) = (names::list("options"), Then::GoOn);
        for &Parameter { name, value } in given {
            // A word alone, as in `Solve snap`, can only be a mode or a class to select.
            let Some(name) = name else { continue };
            let (option, text) = (options[names::find(options, name, "option")?], self.text(value));
            let to_loads = |name| [Parameter { name: Some(name), value }];
            let folder = &place.origin.folder;
            match option.word {
                _ if option.is_passed_over => Ok(()),
                "element" | "object" => self.objects.find_titled(&text).map(|index| self.active = Some(index)),
                "allocationfactors" => self.edit_all("load", "", &to_loads("allocationfactor"), place),
                "cfactors" => self.edit_all("load", "", &to_loads("cfactor"), place),
                "datapath" => paths::find(folder, &text).map(|folder| then = Then::LookIn(folder)),
                word => self.options.set(word, Value { text: &text, folder, statement: self.statements }),
            }
            .map_err(|error| error.at(option.word))?;
        }
        Ok(then)
    }
}
