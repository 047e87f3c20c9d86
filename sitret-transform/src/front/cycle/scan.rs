//! Questions about the code of a step.

use proc_macro2::TokenStream;
use quote::ToTokens;
use syn::visit::{self, Visit};
use syn::{Expr, Ident, Lifetime, PatIdent};

use crate::front::syntax;

pub(super) fn chains_let(condition: &Expr) -> bool {
    let Expr::Binary(both) = condition else { return false };
    [&*both.left, &*both.right]
        .into_iter()
        .any(|side: &Expr| matches!(side, Expr::Let(_)) || chains_let(side))
}

/// Finds what cannot be inside a step: a wait, and a jump to a loop outside it.
#[derive(Default)]
pub(super) struct Escapes {
    /// The labels of the loops and blocks inside the step, and whether each is a loop.
    inside: Vec<(Option<Lifetime>, bool)>,
    pub(super) found: Vec<TokenStream>,
}

impl Visit<'_> for Escapes {
    fn visit_item(&mut self, _: &syn::Item) {}

    fn visit_expr(&mut self, expr: &Expr) {
        let (label, is_loop): (&Option<syn::Label>, bool) = match expr {
            Expr::Loop(syn::ExprLoop { label, .. })
            | Expr::While(syn::ExprWhile { label, .. })
            | Expr::ForLoop(syn::ExprForLoop { label, .. }) => (label, true),
            Expr::Block(block) => (&block.label, false),
            Expr::Break(syn::ExprBreak { label, .. }) | Expr::Continue(syn::ExprContinue { label, .. }) => {
                if !self.inside.iter().any(
                    |(name, is_loop): &(Option<Lifetime>, bool)| {
                        if label.is_some() { name == label } else { *is_loop }
                    },
                ) {
                    self.found.push(expr.to_token_stream());
                }
                (&None, false)
            }
            _ => (&None, false),
        };
        self.inside.push((label.as_ref().map(|label: &syn::Label| label.name.clone()), is_loop));
        visit::visit_expr(self, expr);
        self.inside.pop();
    }

    fn visit_macro(&mut self, call: &syn::Macro) {
        if matches!(super::wait(call), Some(Ok(_))) {
            self.found.push(call.to_token_stream());
        }
    }
}

/// Finds the variables that some code may change.
#[derive(Default)]
pub(super) struct Writes {
    pub(super) names: Vec<Ident>,
    /// A macro or a `ref mut` may change any.
    pub(super) anything: bool,
}

impl Visit<'_> for Writes {
    fn visit_expr(&mut self, expr: &Expr) {
        let place: Option<&Expr> = match expr {
            Expr::Assign(assign) => Some(&assign.left),
            Expr::Binary(binary) if syntax::assigns(binary.op) => Some(&binary.left),
            Expr::Reference(reference) if reference.mutability.is_some() => Some(&reference.expr),
            Expr::MethodCall(call) => Some(&call.receiver),
            Expr::Call(call) => Some(&call.func),
            _ => None,
        };
        self.names.extend(place.and_then(syntax::root).cloned());
        // `(a, b) = ..`
        self.anything |= matches!(expr, Expr::Assign(assign) if syntax::root(&assign.left).is_none());
        visit::visit_expr(self, expr);
    }

    fn visit_pat_ident(&mut self, bound: &PatIdent) {
        self.anything |= bound.by_ref.is_some();
    }

    fn visit_macro(&mut self, _: &syn::Macro) {
        self.anything = true;
    }
}
