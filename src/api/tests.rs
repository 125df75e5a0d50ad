//! Python's keywords follow from the table of settings.

use std::fs;

use crate::flow::Backend;
use crate::network::Labels;
use crate::problem::{Case, Choice, Goal, Switching};
use crate::problem::{Limits, PvRule, SunModel};
use crate::search::{Algorithm, Leaders, Prior, with_settings};

const KEYWORDS: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/python/gridwolf/_keywords.py");
const HEAD: &str = r#""""The settings of a search as keywords. A test in src/api/tests.rs writes this file from the table of settings."""

from collections.abc import Sequence
from typing import Literal, TypedDict


class KeywordsButObjective(TypedDict, total=False):
    """`None` stands for the default, which `gridwolf solve --help` gives."""

"#;

/// `Problem` also takes a function as its objective, so that keyword stands apart.
const OBJECTIVE_HEAD: &str = "\n\nclass SearchSettings(KeywordsButObjective, total=False):\n";

trait PythonType {
    fn python() -> String;
}

macro_rules! python_types {
    ($($rust:ty => $python:literal),*) => {$(
        impl PythonType for $rust {
            fn python() -> String {
                $python.into()
            }
        }
    )*};
}
python_types!(bool => "bool", Option<bool> => "bool", Option<usize> => "int", Option<u64> => "int", Option<f64> => "float", Option<String> => "str | int", Option<Labels> => "int | str | Sequence[int | str]");

impl<T: Choice> PythonType for Option<T> {
    fn python() -> String {
        format!("Literal{:?}", T::ALL.iter().map(|choice| choice.word()).collect::<Vec<_>>())
    }
}

macro_rules! keywords {
    ($scenario:ident; $($heading:literal {
        $(#[doc = $help:literal] $name:ident: $given:ty $(= $default:expr)? $(, in $range:expr)?;)*
    })*) => {
        [$($((stringify!($name), <$given>::python(), $help.trim())),*),*]
    };
}

#[test]
fn python_has_a_keyword_for_every_setting() {
    let keyword = |(name, python, help)| format!("    {name}: {python} | None\n    \"\"\"{help}\"\"\"\n");
    let (objective, others): (Vec<_>, Vec<_>) =
        with_settings!(keywords).into_iter().partition(|row| row.0 == "objective");
    let [objective, others] = [objective, others].map(|rows| rows.into_iter().map(keyword).collect::<String>());
    let text = [HEAD, &others, OBJECTIVE_HEAD, &objective].concat();
    if std::env::var_os("GRIDWOLF_REWRITE").is_some() {
        fs::write(KEYWORDS, &text).unwrap();
    }
    let stored = fs::read_to_string(KEYWORDS).unwrap().replace("\r\n", "\n");
    assert_eq!(stored, text, "the settings have changed; run this test with GRIDWOLF_REWRITE=1");
}
