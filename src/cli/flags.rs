//! The library's settings and choices as flags, made from the tables that declare them.

use std::path::PathBuf;
use std::sync::LazyLock;

use clap::builder::PossibleValue;
use clap::{ArgMatches, Args, Command, FromArgMatches, ValueEnum};
use serde_json::Value;

use crate::flow::Backend;
use crate::input::{Controls, Decimal, Label, Phases, TableOptions, with_table_options};
use crate::network::Labels;
use crate::problem::Limits;
use crate::problem::{Case, Choice, Defaults, Goal, HostingKind, PvRule, SunModel, Switching};
use crate::search::{Algorithm, Config, Leaders, Prior, Settings, with_settings};
use crate::study::{Criterion, Keys};

macro_rules! value_enums {
    ($($choice:ty),*) => {$(
        impl ValueEnum for $choice {
            fn value_variants<'a>() -> &'a [Self] {
                Self::ALL
            }

            fn to_possible_value(&self) -> Option<PossibleValue> {
                Some(PossibleValue::new(self.word()).help(self.help().trim_end_matches('.')))
            }
        }
    )*};
}
value_enums!(
    Algorithm,
    Backend,
    Case,
    Controls,
    Criterion,
    Decimal,
    Goal,
    HostingKind,
    Leaders,
    Limits,
    Phases,
    Prior,
    PvRule,
    SunModel,
    Switching
);

/// Lets clap parse `$public` through `$flags`, a struct that derives [`Args`] and has the same fields.
macro_rules! parse_through {
    ($public:ident, $flags:ident, $($name:ident)*) => {
        impl Args for $public {
            fn augment_args(command: Command) -> Command {
                $flags::augment_args(command)
            }

            fn augment_args_for_update(command: Command) -> Command {
                $flags::augment_args_for_update(command)
            }
        }

        impl FromArgMatches for $public {
            fn from_arg_matches(matches: &ArgMatches) -> Result<Self, clap::Error> {
                $flags::from_arg_matches(matches).map(|flags| Self { $($name: flags.$name),* })
            }

            fn update_from_arg_matches(&mut self, matches: &ArgMatches) -> Result<(), clap::Error> {
                let Self { $($name),* } = self.clone();
                let mut flags = $flags { $($name),* };
                flags.update_from_arg_matches(matches).map(|()| *self = Self { $($name: flags.$name),* })
            }
        }
    };
}

macro_rules! setting_flags {
    ($scenario:ident; $($heading:literal {
        $(#[doc = $help:literal] $name:ident: $given:ty $(= $default:expr)? $(, in $range:expr)?;)*
    })*) => {
        #[derive(Args)]
        struct SettingFlags {$($(
            #[arg(long, help = help(stringify!($name), $help), help_heading = $heading)]
            #[arg(value_name = <$given>::VALUE_NAME, allow_negative_numbers = <$given>::IS_SIGNED)]
            $name: $given,
        )*)*}
        parse_through!(Settings, SettingFlags, $($($name)*)*);
    };
}
with_settings!(setting_flags);

macro_rules! table_flags {
    ($(#[doc = $help:literal] $name:ident: $type:ty, $value:literal, $heading:literal $(, $separator:literal)?;)*) => {
        #[derive(Args)]
        struct TableFlags {$(
            #[doc = $help]
            #[arg(long, help_heading = $heading, value_name = $value $(, value_delimiter = $separator)?)]
            $name: Option<$type>,
        )*}
        parse_through!(TableOptions, TableFlags, $($name)*);
    };
}
with_table_options!(table_flags);

/// A setting's help, followed by its default.
fn help(name: &str, text: &str) -> String {
    static DEFAULTS: LazyLock<Keys> = LazyLock::new(|| {
        Config::new(&Settings::default(), &Defaults::default()).map(|config| config.keys()).unwrap_or_default()
    });
    let text = text.trim().trim_end_matches('.');
    let default = match DEFAULTS.get(name) {
        Some(Value::String(word)) => word.clone(),
        Some(Value::Number(number)) => number.as_f64().unwrap_or_default().to_string(),
        Some(Value::Bool(true)) => true.to_string(),
        _ => return text.into(),
    };
    format!("{text} [default: {default}]")
}

/// How a flag of this type takes its value.
trait FlagType {
    const VALUE_NAME: &str;
    /// Whether a negative number is read as its value, so that the message can give the range.
    const IS_SIGNED: bool = false;
}

impl FlagType for bool {
    const VALUE_NAME: &str = "";
}

impl FlagType for Option<bool> {
    const VALUE_NAME: &str = "BOOL";
}

impl FlagType for Option<usize> {
    const VALUE_NAME: &str = "N";
}

impl FlagType for Option<u64> {
    const VALUE_NAME: &str = "N";
}

impl FlagType for Option<f64> {
    const VALUE_NAME: &str = "X";
    const IS_SIGNED: bool = true;
}

impl FlagType for Option<String> {
    const VALUE_NAME: &str = "N|NAME";
}

impl FlagType for Option<Labels> {
    const VALUE_NAME: &str = "BRANCHES";
}

impl<T: Choice> FlagType for Option<T> {
    const VALUE_NAME: &str = "CHOICE";
}
