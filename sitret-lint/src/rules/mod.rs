//! The rules, one a file. Each declares its own documentation, which `sitret explain` and the rules
//! page are made of.

pub(crate) mod effect_in_compute;
pub(crate) mod heap_in_block;
pub(crate) mod non_idempotent_output;
pub(crate) mod opaque_call;
pub(crate) mod prefer_const;
pub(crate) mod recursion;
pub(crate) mod refused;
pub(crate) mod stale_allow;
pub(crate) mod unbounded_loop;
pub(crate) mod unchecked_output;
pub(crate) mod unguarded_once;
pub(crate) mod unprotected_state;

use syn::{Expr, Macro};

use crate::analysis::Hit;
use crate::analysis::body::Body;
use crate::analysis::facts::Context;
use crate::analysis::graph::Graph;

/// What a finding does to the exit status.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
#[non_exhaustive]
pub enum Level {
    /// It is not reported.
    Allow,
    /// It is reported.
    Warn,
    /// It is reported, and the check fails.
    Deny,
}

impl Level {
    /// `allow`, `warn` or `deny`.
    pub fn name(self) -> &'static str {
        ["allow", "warn", "deny"][self as usize]
    }
}

/// A rule, and its documentation.
#[derive(Debug)]
#[non_exhaustive]
pub struct Rule {
    /// Its name in settings, flags and comments.
    pub name: &'static str,
    /// Its level unless the user sets another.
    pub level: Level,
    /// What it finds.
    pub what: &'static str,
    /// Why that matters under an upset.
    pub why: &'static str,
    /// Code that breaks it.
    pub example: &'static str,
    /// The same code, mended.
    pub instead: &'static str,
    /// Where it holds.
    pub(crate) contexts: &'static [Context],
    /// The part of it that needs all files at once.
    pub(crate) whole: Option<fn(&Graph<'_>) -> Vec<Hit>>,
}

pub(crate) static ALL: [&Rule; 12] = [
    &non_idempotent_output::RULE,
    &unbounded_loop::RULE,
    &recursion::RULE,
    &effect_in_compute::RULE,
    &heap_in_block::RULE,
    &refused::RULE,
    &unprotected_state::RULE,
    &unchecked_output::RULE,
    &unguarded_once::RULE,
    &prefer_const::RULE,
    &stale_allow::RULE,
    &opaque_call::RULE,
];

impl Rule {
    /// Every rule.
    pub fn all() -> &'static [&'static Self] {
        &ALL
    }

    /// The rule of this name, in any letter case and with `-` or `_`.
    ///
    /// # Errors
    ///
    /// With the rule whose name is most like it.
    pub fn find(name: &str) -> Result<&'static Self, &'static Self> {
        let name: String = name.to_lowercase().replace('-', "_");
        ALL.into_iter()
            .find(|rule: &&Self| rule.name == name)
            .ok_or_else(|| crate::settings::nearest(&name, &ALL, |rule: &'static Self| rule.name))
    }

    /// Its documentation, in Markdown.
    pub fn explanation(&self) -> String {
        let Self { name, what, why, example, instead, .. }: &Self = self;
        format!(
            "## {name}\n\nLevel: {}. {what}\n\n{why}\n\n```rust\n{example}\n```\n\nInstead:\n\n```rust\n{instead}\n```\n",
            self.level.name()
        )
    }
}

const IN_BLOCKS: &[Context] = &[Context::Computation, Context::Output, Context::Input, Context::Once];

pub(crate) fn on_function(body: &mut Body<'_>) {
    unprotected_state::on_function(body);
    unchecked_output::on_function(body);
    prefer_const::on_function(body);
}

pub(crate) fn on_expr(body: &mut Body<'_>, expr: &Expr) {
    match expr {
        Expr::ForLoop(_) | Expr::While(_) | Expr::Loop(_) => unbounded_loop::on_loop(body, expr),
        Expr::Assign(_) | Expr::Binary(_) => non_idempotent_output::on_assignment(body, expr),
        Expr::MethodCall(call) => {
            let name: String = call.method.to_string();
            non_idempotent_output::on_method(body, call, &name);
            effect_in_compute::on_method(body, call, &name);
            heap_in_block::on_method(body, call, &name);
        }
        Expr::Call(call) => {
            let Expr::Path(path) = &*call.func else { return };
            let path: Vec<String> = crate::analysis::syntax::segments(&path.path);
            non_idempotent_output::on_call(body, call, &path);
            effect_in_compute::on_call(body, call, &path);
            heap_in_block::on_call(body, call, &path);
        }
        _ => {}
    }
}

pub(crate) fn on_macro(body: &mut Body<'_>, call: &Macro) {
    let name: String = crate::analysis::syntax::last(&call.path);
    non_idempotent_output::on_macro(body, call, &name);
    effect_in_compute::on_macro(body, call, &name);
    heap_in_block::on_macro(body, call, &name);
    unbounded_loop::on_macro(body, call, &name);
}

/// `once` holds the condition, if any, of an `output_once!`.
pub(crate) fn on_output(body: &mut Body<'_>, marker: &Macro, once: Option<&Option<Expr>>) {
    unguarded_once::on_output(body, marker, once);
}
