//! The rule `prefer_const`.

use syn::{Expr, Pat, Stmt};

use super::{Level, Rule};
use crate::analysis::Hit;
use crate::analysis::body::{Body, main_loop};
use crate::analysis::facts::{Context, Role, Static};
use crate::analysis::graph::{Globals, Graph};
use crate::analysis::syntax::{self, listed};

pub(crate) static RULE: Rule = Rule {
    name: "prefer_const",
    level: Level::Warn,
    what: "A value that is kept in RAM and never changes: a `static mut` that nothing writes, or an immutable variable, set to a constant before a control loop, that the loop uses.",
    why: "A constant is read from flash each time, where an upset does not stay. In RAM it needs protection, and costs time.",
    example: "#[cycle]\nfn control(timer: &mut Timer) -> ! {\n    let gain: f32 = 0.8;\n    loop {\n        wait!(timer.wait());\n        law(gain);\n    }\n}",
    instead: "const GAIN: f32 = 0.8;\n\n#[cycle]\nfn control(timer: &mut Timer) -> ! {\n    loop {\n        wait!(timer.wait());\n        law(GAIN);\n    }\n}",
    contexts: &[Context::Computation, Context::Cycle],
    whole: Some(whole),
};

const HELP: &str = "make it a `const`";

fn is_fixed(body: &Body<'_>, value: &Expr) -> bool {
    match syntax::bare(value) {
        Expr::Array(array) => array.elems.iter().all(|element: &Expr| is_fixed(body, element)),
        Expr::Struct(literal) => {
            literal.rest.is_none()
                && !literal.fields.is_empty()
                && literal.fields.iter().all(|field: &syn::FieldValue| is_fixed(body, &field.expr))
        }
        Expr::Call(call) => {
            matches!(&*call.func, Expr::Path(path) if syntax::segments(&path.path).ends_with(&["Critical".to_owned(), "new".to_owned()]))
                && call.args.iter().all(|value: &Expr| is_fixed(body, value))
        }
        // The variables before the loop are not known yet, and a unit struct may be a device.
        other => {
            body.is_constant(other)
                && !syntax::any(
                    other,
                    |part: &Expr| matches!(part, Expr::Path(path) if !syntax::is_upper(&syntax::last(&path.path))),
                )
        }
    }
}

pub(super) fn on_function(body: &mut Body<'_>) {
    let Some((start, repeat)) = main_loop(body.block) else { return };
    if body.function.role != Role::Cycle
        && syntax::any_in(&repeat.body, |expr: &Expr| {
            matches!(expr, Expr::Break(_) | Expr::Return(_) | Expr::Try(_))
        })
    {
        return;
    }
    for statement in &body.block.stmts[..start] {
        let Stmt::Local(syn::Local { pat, init: Some(init), .. }) = statement else { continue };
        let Pat::Ident(bound) = (if let Pat::Type(typed) = pat { &*typed.pat } else { pat }) else {
            continue;
        };
        let is_used = || -> bool {
            let mut found: bool = false;
            syntax::names(quote::ToTokens::to_token_stream(&repeat.body), &mut |name: &syn::Ident| {
                found |= *name == bound.ident
            });
            found
        };
        if bound.mutability.is_none() && is_fixed(body, &init.expr) && is_used() {
            body.observe(
                &RULE,
                bound.ident.span(),
                format!("`{}` is kept in RAM for the whole loop, and never changes", bound.ident),
                HELP,
            );
        }
    }
}

fn whole(graph: &Graph<'_>) -> Vec<Hit> {
    let (used, written): (Globals<'_>, Globals<'_>) = graph.globals();
    let mut hits: Vec<Hit> = Vec::new();
    for (unit, file) in graph.units.iter().enumerate() {
        for Static { name, span, is_mut, is_exported, type_names } in &file.facts.statics {
            let key: (&str, &str) = (&file.krate, name);
            let is_cell: bool = type_names.iter().any(|name: &String| listed(name, "*Cell Atomic* Mutex"));
            if *is_mut && !is_exported && !is_cell && used.contains(&key) && !written.contains(&key) {
                hits.push(Hit {
                    rule: &RULE,
                    unit,
                    span: *span,
                    message: format!("`{name}` is kept in RAM, and nothing changes it"),
                    help: HELP.to_owned(),
                    item: name.clone(),
                    chain: Vec::new(),
                });
            }
        }
    }
    hits
}
