//! The rule `opaque_call`.

use super::{Level, Rule};
use crate::analysis::Hit;
use crate::analysis::facts::{Call, Callee, Context};
use crate::analysis::graph::{Graph, Id, Targets};
use crate::analysis::syntax::listed;
use crate::analysis::types::Ty;

pub(crate) static RULE: Rule = Rule {
    name: "opaque_call",
    level: Level::Allow,
    what: "A call whose body the linter cannot see: into another package, through a type parameter or a function pointer, or on a value of unknown type. Plain arithmetic and iterators of `core` are left out.",
    why: "No other rule was checked there. An auditor can list these calls and read them.",
    example: "#[harden]\nfn law(filter: &mut Critical<biquad::Filter>, sample: f32) {\n    filter.run(sample);\n}",
    instead: "#[harden]\nfn law(filter: &mut Critical<biquad::Filter>, sample: f32) {\n    // sitret: allow(opaque_call) five multiplications, no loop\n    filter.run(sample);\n}",
    contexts: &Context::CHECKED,
    whole: Some(whole),
};

/// What `core` has for numbers, arrays, options and iterators.
const CORE: &str = "abs min max clamp signum recip pow powi sqrt is_nan is_finite is_infinite is_some is_none is_ok is_err is_empty len \
    wrapping_* saturating_* checked_* overflowing_* to_bits from_bits to_le_bytes to_be_bytes from_le_bytes from_be_bytes count_ones \
    leading_zeros trailing_zeros rotate_left rotate_right rem_euclid iter iter_mut into_iter enumerate zip rev take copied cloned sum \
    unwrap unwrap_or ok ok_or map map_err then_some contains fill swap copy_from_slice size_of";

fn whole(graph: &Graph<'_>) -> Vec<Hit> {
    let mut hits: Vec<Hit> = Vec::new();
    for id in (0..graph.len()).filter(|id: &Id| graph.is_reached(*id)) {
        for (call, Targets { ids, .. }) in graph.function(id).calls.iter().zip(&graph.targets[id]) {
            if let Some(name) = opaque(graph, id, call, ids.is_empty()) {
                hits.extend(graph.hit(&RULE, id, (call.span, call.context), || {
                    (
                        format!("the body of `{name}` cannot be seen"),
                        "read it for loops, effects and allocation, or lint its source too",
                    )
                }));
            }
        }
    }
    hits
}

fn opaque(graph: &Graph<'_>, id: Id, call: &Call, unseen: bool) -> Option<String> {
    match &call.callee {
        Callee::Indirect(name) => Some(name.clone()).filter(|name: &String| !name.is_empty()),
        Callee::Method(_, name) => (matches!(graph.receiver(id, call), Ty::Generic(_))
            || (unseen && !listed(name, CORE)))
        .then(|| name.clone()),
        Callee::Path(path) => {
            let (first, name): (&String, &String) = (path.first()?, path.last()?);
            let is_core: bool = name.starts_with(char::is_uppercase)
                || first == "core"
                || first == "Critical"
                || Ty::named(first.clone()).is_number();
            (unseen && !is_core).then(|| path.join("::"))
        }
    }
}
