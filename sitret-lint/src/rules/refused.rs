//! The rule `refused`.

use std::collections::HashSet;

use super::{Level, Rule};
use crate::analysis::graph::Graph;
use crate::analysis::{Hit, Span, Unit};

pub(crate) static RULE: Rule = Rule {
    name: "refused",
    level: Level::Deny,
    what: "Code that `#[harden]`, `#[cycle]` or `#[on_catastrophe]` would refuse to compile.",
    why: "Hardened, it would not do what the plain code does.",
    example: "#[harden]\nfn drive(motor: &mut Motor, speed: u8) {\n    motor.enable();\n    output!(motor.set_speed(speed));\n}",
    instead: "#[harden]\nfn drive(motor: &mut Motor, speed: u8) {\n    output!(motor.enable());\n    output!(motor.set_speed(speed));\n}",
    contexts: &[],
    whole: Some(whole),
};

fn whole(graph: &Graph<'_>) -> Vec<Hit> {
    let of_unit = |(unit, Unit { facts, .. }): (usize, &Unit)| -> Vec<Hit> {
        let hit = |(span, message, help): (Span, String, String)| -> Hit {
            Hit { rule: &RULE, unit, span, message, help, item: String::new(), chain: Vec::new() }
        };
        facts.refusals.iter().cloned().map(hit).collect()
    };
    graph
        .units
        .iter()
        .enumerate()
        .filter(|(_, unit): &(usize, &Unit)| !unit.is_dependency)
        .flat_map(of_unit)
        .collect()
}

/// A loop without a bound is reported once, under its own rule.
pub(crate) fn drop_twins(hits: &mut Vec<Hit>) {
    let loops: HashSet<(usize, usize)> = hits
        .iter()
        .filter(|hit: &&Hit| hit.rule.name == super::unbounded_loop::RULE.name)
        .map(|hit: &Hit| (hit.unit, hit.span.line))
        .collect();
    hits.retain(|hit: &Hit| {
        hit.rule.name != RULE.name
            || !hit.message.contains("no knowable bound")
            || !loops.contains(&(hit.unit, hit.span.line))
    });
}
