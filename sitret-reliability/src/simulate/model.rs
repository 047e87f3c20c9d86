//! A network of state graphs as it is written in TOML. Egorov's XML is read into the same types.

use std::num::NonZeroU32;

use serde::Deserialize;
use serde::de::IgnoredAny;
use toml::Spanned;

use super::diagram::Part;
use crate::input::units::{Positive, Probability};

#[derive(Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub(super) struct Model {
    #[serde(rename = "version")]
    pub(super) _version: IgnoredAny,
    pub(super) time_unit: Option<String>,
    pub(super) trials: Option<u64>,
    pub(super) seed: u64,
    pub(super) health: Vec<Spanned<String>>,
    pub(super) event: Vec<Spanned<Event>>,
    pub(super) graph: Vec<Spanned<Graph>>,
    pub(super) part: Vec<Spanned<Part>>,
    pub(super) scrub: Option<Scrub>,
}

#[derive(Clone, Copy, Deserialize)]
#[serde(rename_all = "lowercase", deny_unknown_fields)]
pub(super) enum Timing {
    Constant { period: Positive },
    Exponential { rate: Positive },
    Gaussian { mean: Positive, deviation: Positive },
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct Event {
    pub(super) name: String,
    pub(super) timing: Timing,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct Graph {
    pub(super) name: String,
    pub(super) copies: Option<NonZeroU32>,
    pub(super) states: Vec<Spanned<State>>,
    #[serde(default)]
    pub(super) links: Vec<Spanned<Link>>,
    /// Which of the model's files its states and links are in.
    #[serde(skip)]
    pub(super) file: usize,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct State {
    pub(super) name: String,
    #[serde(default)]
    pub(super) failed: bool,
    pub(super) initial: Option<Probability>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct Link {
    pub(super) from: String,
    pub(super) to: String,
    pub(super) on: Option<String>,
    pub(super) timing: Option<Timing>,
    #[serde(default)]
    pub(super) before: Vec<String>,
    #[serde(default)]
    pub(super) after: Vec<String>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct Scrub {
    pub(super) event: Spanned<String>,
    pub(super) target: Positive,
    pub(super) trials: Option<u64>,
}
