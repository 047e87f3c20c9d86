//! The rule `unprotected_state`.

use syn::{Expr, FnArg, Ident, Pat, Stmt, Type};

use super::{Level, Rule};
use crate::analysis::Hit;
use crate::analysis::body::{Body, main_loop};
use crate::analysis::facts::{Condition, Context, Role, Static};
use crate::analysis::graph::{Globals, Graph};
use crate::analysis::syntax::{self, listed};
use crate::analysis::types::{Ty, is_critical};

pub(crate) static RULE: Rule = Rule {
    name: "unprotected_state",
    level: Level::Warn,
    what: "State that outlives a period but is stored once: a block's plain `&mut` state, a mutable static or cell that control code uses, and a variable that a control loop without `#[cycle]` carries from turn to turn.",
    why: "It lies exposed all the time, and an upset of it is believed by both runs and stays.",
    example: "#[harden]\nfn integrate(sum: &mut f32, error: f32) {\n    *sum += error;\n}",
    instead: "#[harden]\nfn integrate(sum: &mut Critical<f32>, error: f32) {\n    *sum += error;\n}",
    contexts: &[Context::Computation, Context::Cycle],
    whole: Some(whole),
};

const HELP: &str = "keep it in a `Critical`";

pub(super) fn on_function(body: &mut Body<'_>) {
    if let Some(summary) =
        body.summary.filter(|_: &&sitret_transform::Summary| body.function.role == Role::Block)
    {
        summary.state.iter().for_each(|label: &String| on_state(body, label));
    }
    let Some((start, repeat)) =
        main_loop(body.block).filter(|_: &(usize, _)| body.function.role == Role::Helper)
    else {
        return;
    };
    if syntax::any_in(&repeat.body, |expr: &Expr| {
        matches!(expr, Expr::Break(_) | Expr::Return(_) | Expr::Try(_))
    }) {
        return;
    }
    for statement in &body.block.stmts[..start] {
        let Stmt::Local(local) = statement else { continue };
        for bound in sitret_transform::__private::bindings(&local.pat)
            .into_iter()
            .filter(|bound: &&syn::PatIdent| bound.mutability.is_some())
        {
            let name: &Ident = &bound.ident;
            if syntax::any_in(&repeat.body, |expr: &Expr| {
                syntax::assigned(expr).and_then(syntax::root) == Some(name)
            }) {
                body.observe(
                    &RULE,
                    name.span(),
                    format!("`{name}` is carried from period to period, and is stored once"),
                    "keep it in a `Critical`, or make the function a `#[cycle]`",
                );
            }
        }
    }
}

/// Looks at one piece of a block's state: a parameter, or a field of one such as `self.level`.
fn on_state(body: &mut Body<'_>, label: &str) {
    let mut parts: std::str::Split<'_, char> = label.split('.');
    let root: &str = parts.next().unwrap_or_default();
    let declared: Option<Ident> = body.signature.inputs.iter().find_map(|input: &FnArg| match input {
        FnArg::Receiver(receiver) => (root == "self").then(|| Ident::new(root, receiver.self_token.span)),
        FnArg::Typed(typed) => match (&*typed.pat, &*typed.ty) {
            (_, Type::Reference(to)) if matches!(&*to.elem, Type::Path(path) if is_critical(&path.path)) => {
                None
            }
            (Pat::Ident(bound), _) => (bound.ident == root).then(|| bound.ident.clone()),
            _ => None,
        },
    });
    let Some((name, local)) = declared.and_then(|name: Ident| Some((name.span(), body.local(&name)?))) else {
        return;
    };
    let state: Ty =
        parts.fold(local.ty.clone(), |base: Ty, field: &str| Ty::Field(Box::new(base), field.to_owned()));
    let is_stored_once: Condition =
        Condition::Type(Ty::Storage(Box::new(state)), |storage: &Ty| *storage == Ty::named(""));
    body.observe_if(is_stored_once, &RULE, name, format!("`{label}` is state that is stored once"), HELP);
}

fn whole(graph: &Graph<'_>) -> Vec<Hit> {
    let (used, written): (Globals<'_>, Globals<'_>) = graph.globals();
    let mut hits: Vec<Hit> = Vec::new();
    for (unit, file) in graph.units.iter().enumerate() {
        for Static { name, span, is_mut, type_names, .. } in &file.facts.statics {
            let has = |names: &str| -> bool { type_names.iter().any(|name: &String| listed(name, names)) };
            let key: (&str, &str) = (&file.krate, name);
            if (*is_mut || has("Cell RefCell UnsafeCell Atomic*"))
                && !has("Critical LazyCritical AtomicWaker")
                && used.contains(&key)
                && written.contains(&key)
            {
                hits.push(Hit {
                    rule: &RULE,
                    unit,
                    span: *span,
                    message: format!("`{name}` is state that is stored once"),
                    help: HELP.to_owned(),
                    item: name.clone(),
                    chain: Vec::new(),
                });
            }
        }
    }
    hits
}
