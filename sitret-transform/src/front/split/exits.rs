//! `return` and `?`, which must leave a section's closure in a way that the runtime can tell from
//! a failed check.

use syn::visit_mut::{self, VisitMut};
use syn::{Expr, Item, Macro, parse_quote_spanned};

use crate::front::syntax;

/// Rewrites `expr` itself, not its parts. Returns whether it was an exit.
pub(super) fn rewrite_one(expr: &mut Expr) -> bool {
    match expr {
        Expr::Return(exit) => {
            let value: Box<Expr> =
                exit.expr.take().unwrap_or_else(|| parse_quote_spanned!(exit.return_token.span=> ()));
            exit.expr = Some(parse_quote_spanned!(exit.return_token.span=> __sitret::leave(#value)));
        }
        Expr::Try(exit) => {
            let value: &Expr = syntax::bare(&exit.expr);
            exit.expr = parse_quote_spanned!(exit.question_token.span=> __sitret::attempt(#value));
        }
        _ => return false,
    }
    true
}

/// Rewrites every exit in `expr`. Returns whether it had any.
pub(crate) fn rewrite_all(expr: &mut Expr) -> bool {
    let mut exits: Exits = Exits(0);
    exits.visit_expr_mut(expr);
    exits.0 > 0
}

struct Exits(usize);

impl VisitMut for Exits {
    fn visit_item_mut(&mut self, _: &mut Item) {}

    fn visit_expr_mut(&mut self, expr: &mut Expr) {
        if !matches!(expr, Expr::Closure(_) | Expr::Async(_)) {
            visit_mut::visit_expr_mut(self, expr);
            self.0 += usize::from(rewrite_one(expr));
        }
    }

    fn visit_macro_mut(&mut self, call: &mut Macro) {
        syntax::rewrite_arguments(call, |argument: &mut Expr| self.visit_expr_mut(argument));
    }
}
