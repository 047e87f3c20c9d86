//! The rule `unguarded_once`.

use syn::{Expr, Macro};

use super::{IN_BLOCKS, Level, Rule};
use crate::analysis::body::Body;
use crate::analysis::syntax;

pub(crate) static RULE: Rule = Rule {
    name: "unguarded_once",
    level: Level::Warn,
    what: "An `output_once!` with no condition, or one that is a literal.",
    why: "The condition is tested right before the call. Without one, a jump that lands there has one test less to pass.",
    example: "#[harden]\nfn deploy(due: bool, release: &mut Release) {\n    if due {\n        output_once!(release.fire());\n    }\n}",
    instead: "#[harden]\nfn deploy(due: bool, release: &mut Release) {\n    if due {\n        output_once!(release.fire(), if = due);\n    }\n}",
    contexts: IN_BLOCKS,
    whole: None,
};

pub(super) fn on_output(body: &mut Body<'_>, marker: &Macro, once: Option<&Option<Expr>>) {
    if matches!(once, Some(None | Some(Expr::Lit(_)))) {
        body.observe(
            &RULE,
            syntax::span(marker),
            "this irreversible output has no condition".to_owned(),
            "add `, if = condition`, with the reason for making it",
        );
    }
}
