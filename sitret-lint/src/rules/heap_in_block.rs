//! The rule `heap_in_block`.

use syn::{ExprCall, ExprMethodCall, Macro};

use super::{IN_BLOCKS, Level, Rule};
use crate::analysis::Hit;
use crate::analysis::body::Body;
use crate::analysis::facts::{Callee, Condition};
use crate::analysis::graph::Graph;
use crate::analysis::syntax::{self, listed};
use crate::analysis::types::{Environment, Ty};

pub(crate) static RULE: Rule = Rule {
    name: "heap_in_block",
    level: Level::Deny,
    what: "Allocation: `Box`, `Vec`, `String`, `Rc`, the maps of `alloc`, `vec!`, `format!`, and calls that make or grow them. The collections of `heapless` are fine.",
    why: "The allocator's own state is stored once and is not rolled back. A run that is cut short leaks, or leaves it half changed.",
    example: "#[harden]\nfn law(a: u8, b: u8) -> u8 {\n    let both: Vec<u8> = vec![a, b];\n    both[0] | both[1]\n}",
    instead: "#[harden]\nfn law(a: u8, b: u8) -> u8 {\n    let both: [u8; 2] = [a, b];\n    both[0] | both[1]\n}",
    contexts: IN_BLOCKS,
    whole: Some(whole),
};

const HELP: &str = "use an array, or a collection with a fixed capacity";

/// Names that `heapless` and its like have too.
const SHARED: &str = "Vec String BinaryHeap";

pub(super) fn on_call(body: &mut Body<'_>, call: &ExprCall, path: &[String]) {
    let allocates: bool = match path {
        [first, ..] if listed(first, "heapless arrayvec tinyvec") => false,
        // An unqualified one of these is judged by what the file imports.
        [owner, _] if listed(owner, SHARED) => false,
        [.., owner, name] if listed(owner, "Box Rc Arc") => listed(name, "new* pin from default"),
        [.., owner, name]
            if listed(
                owner,
                "Vec String VecDeque BinaryHeap HashMap HashSet BTreeMap BTreeSet LinkedList",
            ) =>
        {
            makes(name)
        }
        [.., owner, name] => owner == "alloc" && listed(name, "alloc alloc_zeroed realloc"),
        _ => false,
    };
    if allocates {
        body.observe_if(
            body.unseen(|_: &Ty| true),
            &RULE,
            syntax::span(&call.func),
            format!("`{}` uses the heap", path.join("::")),
            HELP,
        );
    }
}

fn makes(name: &str) -> bool {
    listed(name, "new with_capacity from from_iter default")
}

/// `Vec::new()` and its like, unless the file has that name from a crate without a heap.
fn whole(graph: &Graph<'_>) -> Vec<Hit> {
    let mut hits: Vec<Hit> = Vec::new();
    for id in (0..graph.len()).filter(|id: &usize| graph.is_reached(*id)) {
        for (call, targets) in graph.function(id).calls.iter().zip(&graph.targets[id]) {
            let Callee::Path(path) = &call.callee else { continue };
            let [owner, name] = &path[..] else { continue };
            let is_foreign = |(imported, from): &(String, Vec<String>)| -> bool {
                let root: &str = from.first().map_or("", String::as_str);
                (imported == owner && !listed(root, "alloc std")) || (imported == "*" && root == "heapless")
            };
            if listed(owner, SHARED)
                && makes(name)
                && targets.ids.is_empty()
                && !graph.units[graph.unit(id)].facts.imports.iter().any(is_foreign)
            {
                hits.extend(graph.hit(&RULE, id, (call.span, call.context), || {
                    (format!("`{owner}::{name}` uses the heap"), HELP)
                }));
            }
        }
    }
    hits
}

pub(super) fn on_method(body: &mut Body<'_>, call: &ExprMethodCall, name: &str) {
    let collected = || -> Option<&syn::Type> {
        if let syn::GenericArgument::Type(made) = call.turbofish.as_ref()?.args.first()? {
            Some(made)
        } else {
            None
        }
    };
    let condition: Condition = match name {
        "to_vec" | "to_string" | "to_owned" | "into_boxed_slice" | "into_vec" | "to_uppercase"
        | "to_lowercase" | "concat" => {
            body.unseen(|receiver: &Ty| !receiver.names().iter().any(|name: &String| name == "char"))
        }
        "collect"
            if collected().is_some_and(|made: &syn::Type| Environment::default().read(made).is_on_heap()) =>
        {
            Condition::Always
        }
        "push" | "push_str" | "push_back" | "push_front" | "insert" | "extend" | "extend_from_slice"
        | "resize" | "reserve" | "clone" => Condition::Type(body.type_of(&call.receiver), Ty::is_on_heap),
        _ => return,
    };
    body.observe_if(condition, &RULE, call.method.span(), format!("`{name}` allocates"), HELP);
}

pub(super) fn on_macro(body: &mut Body<'_>, call: &Macro, name: &str) {
    if matches!(name, "vec" | "format") && call.path.segments[0].ident != "heapless" {
        body.observe(&RULE, syntax::span(&call.path), format!("`{name}!` allocates"), HELP);
    }
}
