//! The rule `recursion`.

use petgraph::algo::kosaraju_scc;
use petgraph::graph::{DiGraph, NodeIndex};

use super::{Level, Rule};
use crate::analysis::Hit;
use crate::analysis::facts::{Call, Context, Function};
use crate::analysis::graph::{Graph, Id, Targets};

pub(crate) static RULE: Rule = Rule {
    name: "recursion",
    level: Level::Deny,
    what: "A function that calls itself, directly or through others.",
    why: "Its depth is counted by nothing. One upset of an argument can make it overflow the stack, and overwrite every copy of what lies there.",
    example: "#[harden]\nfn law(order: u32) -> u32 {\n    factorial(order)\n}\n\nfn factorial(n: u32) -> u32 {\n    if n == 0 { 1 } else { n * factorial(n - 1) }\n}",
    instead: "#[harden]\nfn law(order: u32) -> u32 {\n    let mut product: u32 = 1;\n    #[bound(12)]\n    for factor in 1..=order {\n        product *= factor;\n    }\n    product\n}",
    contexts: &Context::CHECKED,
    whole: Some(whole),
};

/// The calls whose target is sure.
fn edges<'a>(graph: &'a Graph<'a>, id: Id) -> impl Iterator<Item = (&'a Call, Id)> {
    let function: &Function = graph.function(id);
    let sure = function
        .calls
        .iter()
        .zip(&graph.targets[id])
        .filter(|(_, targets): &(&Call, &Targets)| targets.certain);
    // A trait's method that always calls its own name means one that is not seen: an inherent one
    // from a macro, or one behind `Deref`. The compiler warns of the real thing.
    sure.map(|(call, targets): (&Call, &Targets)| (call, targets.ids[0])).filter(
        move |(call, target): &(&Call, Id)| *target != id || call.conditional || function.of_trait.is_none(),
    )
}

fn whole(graph: &Graph<'_>) -> Vec<Hit> {
    let pairs = (0..graph.len())
        .flat_map(|id: Id| edges(graph, id).map(move |(_, target): (&Call, Id)| (id, target)));
    let calls: DiGraph<(), (), usize> = DiGraph::from_edges(pairs);
    let mut hits: Vec<Hit> = Vec::new();
    for component in kosaraju_scc(&calls) {
        let mut members: Vec<Id> = component.into_iter().map(NodeIndex::index).collect();
        members.sort_unstable();
        for &id in &members {
            for (call, target) in
                edges(graph, id).filter(|(_, target): &(&Call, Id)| members.binary_search(target).is_ok())
            {
                hits.extend(graph.hit(&RULE, id, (call.span, call.context), || {
                    let (own, other): (String, String) =
                        (graph.function(id).label(), graph.function(target).label());
                    let message: String = if target == id {
                        format!("`{own}` calls itself")
                    } else {
                        format!("`{own}` calls `{other}`, which leads back to it")
                    };
                    (message, "write it as a loop with a constant bound")
                }));
            }
        }
    }
    hits
}
