//! What the rules are run on.
//!
//! Each file is reduced to [`Facts`] by itself, on any thread. [`check`] then joins them into a call
//! graph, and keeps what the rules observed in code that control code reaches.

pub(crate) mod body;
pub(crate) mod facts;
pub(crate) mod graph;
mod index;
mod items;
pub(crate) mod syntax;
pub(crate) mod types;

pub(crate) use self::facts::{Facts, Module, Span};
use self::graph::Graph;
pub(crate) use self::items::extract;
use crate::rules::{self, Rule};

/// What the user has said about the code.
#[derive(Clone, Debug, Default)]
pub(crate) struct Options {
    /// Every function that is no test is control code.
    pub(crate) all: bool,
    /// Names of functions, methods or macros, as `name`, `Type::name` or `prefix*`: those that
    /// accumulate, those that do not though they are named so, and those that have an effect.
    pub(crate) non_idempotent: Vec<String>,
    pub(crate) idempotent: Vec<String>,
    pub(crate) effects: Vec<String>,
}

/// A file, and where it stands.
pub(crate) struct Unit {
    /// The crate's name as code spells it.
    pub(crate) krate: String,
    /// The path of the file's module in it.
    pub(crate) module: Vec<String>,
    /// Whether it is read only for what other files call in it.
    pub(crate) is_dependency: bool,
    pub(crate) facts: Facts,
}

/// A place where a rule is broken.
pub(crate) struct Hit {
    pub(crate) rule: &'static Rule,
    /// An index into the units.
    pub(crate) unit: usize,
    pub(crate) span: Span,
    pub(crate) message: String,
    pub(crate) help: String,
    /// The function or static that it is in.
    pub(crate) item: String,
    /// The calls that lead there from a block or cycle, outermost first.
    pub(crate) chain: Vec<Link>,
}

pub(crate) struct Link {
    pub(crate) unit: usize,
    pub(crate) span: Span,
    pub(crate) caller: String,
    pub(crate) callee: String,
}

/// The hits of the rules that are `wanted`, by file and place.
pub(crate) fn check(units: &[Unit], options: &Options, wanted: &dyn Fn(&Rule) -> bool) -> Vec<Hit> {
    let graph: Graph<'_> = Graph::new(units, options);
    let mut hits: Vec<Hit> = graph.observed(wanted);
    for rule in rules::ALL.into_iter().filter(|rule: &&Rule| wanted(rule)) {
        hits.extend(rule.whole.into_iter().flat_map(|whole: fn(&Graph<'_>) -> Vec<Hit>| whole(&graph)));
    }
    rules::refused::drop_twins(&mut hits);
    hits.sort_by_key(|hit: &Hit| (hit.unit, hit.span, hit.rule.name));
    hits.dedup_by_key(|hit: &mut Hit| (hit.unit, hit.span.line, hit.span.column, hit.rule.name));
    hits
}
