//! An object of a script: the properties that it was given, in their order.
//!
//! In OpenDSS the order matters, since one property may reset others. So nothing is worked out while the script runs, and
//! the reader of each class replays the properties afterwards.

use std::collections::HashMap;
use std::rc::Rc;

use super::names::Treatment;
use super::value::{Place, Value};
use crate::error::{Error, Result};
use crate::input::text::excerpt;
use crate::network::phases::EarthModel;

/// Stands for the end of a statement among the properties. OpenDSS then works out those that follow from others.
pub const END: &str = "";

#[derive(Debug, Clone)]
pub struct Assignment {
    pub property: &'static str,
    pub text: Rc<str>,
    pub place: Place,
    pub statement: usize,
}

#[derive(Debug)]
pub struct Object {
    pub class: &'static str,
    pub treatment: Treatment,
    /// In lower case.
    pub name: String,
    /// Where it was first defined.
    pub place: Place,
    pub assignments: Vec<Assignment>,
    pub is_enabled: bool,
    /// At its first and at any other terminal.
    pub is_open: [bool; 2],
    /// The one of these that `Open` and `Close` act on if they name none.
    pub active_terminal: usize,
    /// The frequency for which its reactances are given.
    pub base_frequency_hz: f64,
    /// That which held when it was defined.
    pub earth_model: EarthModel,
}

impl Object {
    /// Says in front of an error which object it is about, and where that is defined.
    pub fn fault(&self, error: Error) -> Error {
        self.place.of(error.at(self.title()))
    }

    pub fn title(&self) -> String {
        format!("{}.{:.60}", self.class, self.name)
    }

    /// How many properties it had been given before `statement`.
    pub fn given_before(&self, statement: usize) -> usize {
        self.assignments.partition_point(|own| own.statement < statement)
    }

    /// Hands each property to `apply`, in order.
    pub fn replay<'a>(&'a self, apply: impl FnMut(&'static str, Value<'a>) -> Result<()>) -> Result<()> {
        self.replay_first(self.assignments.len(), apply)
    }

    pub fn replay_first<'a>(
        &'a self,
        count: usize,
        mut apply: impl FnMut(&'static str, Value<'a>) -> Result<()>,
    ) -> Result<()> {
        self.assignments[..count].iter().try_for_each(|Assignment { property, text, place, statement }| {
            let value = Value { text, folder: &place.origin.folder, statement: *statement };
            apply(property, value).map_err(|error| place.of(error.at(property).at(self.title())))
        })
    }
}

/// In the order in which they were defined.
#[derive(Debug, Default)]
pub struct Objects {
    pub all: Vec<Object>,
    by_name: HashMap<(&'static str, String), usize>,
}

impl Objects {
    pub fn add(&mut self, object: Object) -> usize {
        self.by_name.insert((object.class, object.name.clone()), self.all.len());
        self.all.push(object);
        self.all.len() - 1
    }

    pub fn find(&self, class: &'static str, name: &str) -> Result<usize> {
        let found = self.by_name.get(&(class, name.to_lowercase())).copied();
        found.ok_or_else(|| Error::input(format!("there is no {class} {}; define it first", excerpt(name))))
    }

    /// The object that `Class.name` names.
    pub fn find_titled(&self, title: &str) -> Result<usize> {
        let (class, name) = split_title(title)?;
        self.find(super::names::class(class)?.0, name)
    }
}

pub fn split_title(title: &str) -> Result<(&str, &str)> {
    let parts = title.split_once('.').filter(|(_, name)| !name.is_empty());
    parts.ok_or_else(|| Error::input(format!("{} is not a class and a name, such as Line.L1", excerpt(title))))
}

/// What has been made of objects that others name, such as line codes, so that each is worked out once.
pub struct Library<T>(HashMap<(usize, usize), T>);

impl<T> Default for Library<T> {
    fn default() -> Self {
        Self(HashMap::new())
    }
}

impl<T: Clone> Library<T> {
    /// The object that `value` names, as it was then. `make` gets it with the number of properties that it had.
    pub fn get<'a>(
        &mut self,
        objects: &'a Objects,
        class: &'static str,
        value: Value,
        make: impl FnOnce(&'a Object, usize) -> Result<T>,
    ) -> Result<T> {
        let index = objects.find(class, value.text)?;
        let (object, count) = (&objects.all[index], objects.all[index].given_before(value.statement));
        if count == 0 {
            return Err(Error::input(format!("{} is defined only later; define it first", object.title())));
        } else if let Some(made) = self.0.get(&(index, count)) {
            return Ok(made.clone());
        }
        let made = make(object, count)?;
        self.0.insert((index, count), made.clone());
        Ok(made)
    }
}
