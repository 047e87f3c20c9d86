//! `output!`: its arguments are recorded in the computation, and its call is made in the action.

use proc_macro2::TokenStream;
use syn::spanned::Spanned;
use syn::visit_mut::VisitMut;
use syn::{Expr, Ident, Macro, Stmt, parse_quote, parse_quote_spanned};

use super::lift::Lifter;
use super::{Position, Splitter, exits};
use crate::front::syntax;

/// An output, or a loop that holds some.
pub(crate) struct Output {
    /// Its slot.
    pub(crate) name: Ident,
    pub(crate) conditions: Vec<TokenStream>,
    pub(crate) step: Step,
}

pub(crate) enum Step {
    Call { arguments: Vec<Ident>, call: Box<Stmt> },
    Once { arguments: Vec<Ident>, call: Box<Stmt> },
    Loop(Vec<Output>),
}

impl Splitter<'_> {
    /// Moves an output's call out, and returns what stands in its place.
    pub(super) fn output(
        &mut self,
        written: &Macro,
        mut call: Expr,
        mut once: Option<Option<Expr>>,
        position: Position,
    ) -> Expr {
        if self.place.loop_condition {
            self.errors.refuse(
                written,
                "an output cannot stand in the condition of a loop",
                "move it into the loop's body",
            );
        }
        let (arguments, mut values): (Vec<Ident>, Vec<Expr>) =
            Lifter::new(self).output(&mut call, once.as_mut().and_then(Option::as_mut)).into_iter().unzip();
        for value in &mut values {
            self.visit_expr_mut(value);
        }
        exits::rewrite_all(&mut call);
        let call: Stmt = match position {
            Position::Statement => Stmt::Expr(call, Some(syn::token::Semi::default())),
            Position::Discarded => parse_quote!(let _ = #call;),
            Position::Value => parse_quote_spanned!(call.span()=> __sitret::unit(#call);),
        };
        let step: Step = match once {
            None => Step::Call { arguments, call: Box::new(call) },
            Some(None) => Step::Once { arguments, call: Box::new(call) },
            Some(Some(mut condition)) => {
                exits::rewrite_all(&mut condition);
                let condition: Expr = syntax::before_brace(condition);
                Step::Once { arguments, call: parse_quote!(if #condition { #call }) }
            }
        };
        let name: Ident = syntax::generated("output", self.counts.outputs);
        self.counts.outputs += 1;
        self.past.acted = true;
        self.outputs.push(Output { name: name.clone(), conditions: self.conditions.clone(), step });
        let values: TokenStream = syntax::list(values);
        parse_quote_spanned!(written.path.span()=> __sitret::record(#name, #values))
    }
}
