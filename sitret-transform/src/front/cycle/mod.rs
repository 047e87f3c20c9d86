//! `#[cycle]`: turns a control loop, or one period of it, into a chain of steps.

mod emit;
mod lower;
mod scan;
mod variables;

use proc_macro2::TokenStream;
use syn::visit_mut::{self, VisitMut};
use syn::{Attribute, Block, Expr, Ident, Macro, Path, Signature, Stmt};

use self::lower::Chain;
pub use self::lower::waits;
use self::variables::Variable;
use super::errors::Errors;
use super::{Expansion, marker, options, params, signature, syntax};
use crate::manifest::Runtime;

/// The runtime has 126 sequence codes, and one says that the cycle has ended.
const MOST_STEPS: usize = 125;

pub(crate) fn expand(
    runtime: &Runtime,
    options: TokenStream,
    attrs: &[Attribute],
    signature: &Signature,
    body: &Block,
) -> syn::Result<Expansion> {
    let mut errors: Errors = Errors::default();
    let runtime: Path = options::runtime_only("cycle", runtime, options)?;
    signature::check_qualifiers(signature, &mut errors);

    let mut plain: Block = body.clone();
    Waits { errors: &mut errors }.visit_block_mut(&mut plain);
    let mut body: Block = body.clone();
    params::rename_self(signature, &mut body);
    // What comes before the loop runs once, and stays as it is.
    let start: usize = body
        .stmts
        .iter()
        .position(|statement: &Stmt| matches!(statement, Stmt::Expr(Expr::Loop(_), _)))
        .unwrap_or(0);
    let (items, statements): (Vec<Stmt>, Vec<Stmt>) = body
        .stmts
        .split_off(start)
        .into_iter()
        .partition(|statement: &Stmt| matches!(statement, Stmt::Item(_)));
    let mut plain_statements: Vec<Stmt> = plain.stmts.split_off(start);
    plain_statements.retain(|statement: &Stmt| !matches!(statement, Stmt::Item(_)));
    if let Some(wait) = body.stmts.iter().find(|statement: &&Stmt| lower::waits(statement)) {
        errors.refuse(
            wait,
            "this `wait!` stands before the loop, where nothing is protected yet",
            "write the call without the marker",
        );
    }

    let given: Vec<Variable> = variables::given(signature, &body.stmts, &statements);
    let chain: Chain = lower::lower(given, statements, signature, &mut errors);
    errors.finish()?;
    plain.stmts.extend(items);
    let expansion: Expansion =
        emit::cycle(&runtime, attrs, signature, &plain.stmts, &plain_statements, &chain);
    if expansion.summary.steps > MOST_STEPS {
        let problem: String = format!(
            "this cycle has {} steps, and there are sequence codes for {MOST_STEPS}",
            expansion.summary.steps
        );
        return Err(super::errors::refusal(
            &signature.ident,
            problem,
            "move some of its work into a block, or into a `#[cycle]` without a loop",
        ));
    }
    Ok(expansion)
}

/// The expression in a `wait!`, if this is one.
fn wait(call: &Macro) -> Option<syn::Result<Expr>> {
    call.path.is_ident("wait").then(|| {
        call.parse_body().map_err(|_: syn::Error| {
            super::errors::refusal(
                call,
                "this `wait!` cannot be read",
                "write, for example, `wait!(timer.wait())`",
            )
        })
    })
}

/// Takes the marker off each wait, and refuses the markers of blocks.
struct Waits<'a> {
    errors: &'a mut Errors,
}

impl VisitMut for Waits<'_> {
    fn visit_item_mut(&mut self, _: &mut syn::Item) {}

    fn visit_stmt_mut(&mut self, statement: &mut Stmt) {
        if matches!(statement, Stmt::Macro(call) if call.mac.path.is_ident("wait")) {
            syntax::macro_as_expression(statement);
        }
        visit_mut::visit_stmt_mut(self, statement);
    }

    fn visit_expr_mut(&mut self, expr: &mut Expr) {
        if let Expr::Macro(call) = expr {
            match wait(&call.mac) {
                Some(Ok(inner)) => {
                    let attrs: &[Attribute] = &call.attrs;
                    *expr = if attrs.is_empty() { inner } else { syn::parse_quote!(#(#attrs)* { #inner }) };
                }
                Some(Err(error)) => return self.errors.push(error),
                None => {}
            }
        }
        visit_mut::visit_expr_mut(self, expr);
    }

    fn visit_macro_mut(&mut self, call: &mut Macro) {
        if let Some(name) = call.path.get_ident().filter(|name: &&Ident| marker::is_marker(name)) {
            self.errors.refuse(
                &*call,
                format!("`{name}!` belongs in a block, not in a cycle"),
                "move it into a `#[harden]` function, and call that here",
            );
        }
    }
}
