//! State that an input uses, as in `input!(adc.read(state.channel))`, is first copied by a `let`.

use syn::visit_mut::{self, VisitMut};
use syn::{Expr, Ident, Macro, Stmt, UnOp, parse_quote, parse_quote_spanned};

use super::Splitter;
use crate::front::errors::Errors;
use crate::front::params::Param;
use crate::front::scope::{Binding, Scope, Scoped, scoped_visits};
use crate::front::syntax;

const STEM: &str = "operand";

pub(super) fn is_operand(name: &Ident) -> bool {
    name.to_string().strip_prefix(syntax::PREFIX).is_some_and(|rest: &str| rest.contains(STEM))
}

impl Splitter<'_> {
    /// Takes the state out of a statement's inputs, and returns the statements that copy it.
    pub(super) fn hoist_operands(&mut self, statement: &mut Stmt) -> Vec<Stmt> {
        if !super::cut::has_input(statement) {
            return Vec::new();
        }
        let mut hoister: Hoister<'_> = Hoister {
            scope: self.scope.clone(),
            params: self.params,
            errors: self.errors,
            in_input: false,
            copies: Vec::new(),
        };
        hoister.visit_stmt_mut(statement);
        let conditions: Vec<proc_macro2::TokenStream> =
            syntax::conditions(syntax::statement_attrs(statement)).collect();
        let declare = |(name, place): (Ident, Expr)| -> Stmt {
            parse_quote_spanned!(name.span()=> #(#[cfg(#conditions)])* let #name = __sitret::copy(&#place);)
        };
        hoister.copies.into_iter().map(declare).collect()
    }
}

struct Hoister<'a> {
    scope: Scope,
    params: &'a [Param],
    errors: &'a mut Errors,
    in_input: bool,
    copies: Vec<(Ident, Expr)>,
}

impl Hoister<'_> {
    /// Whether `expr` is state, or a field of it.
    fn is_state(&self, expr: &Expr) -> bool {
        match syntax::bare(expr) {
            Expr::Field(syn::ExprField { base: inner, .. })
            | Expr::Unary(syn::ExprUnary { op: UnOp::Deref(_), expr: inner, .. }) => self.is_state(inner),
            other => self.names_state(syntax::variable(other)),
        }
    }

    fn names_state(&self, name: Option<&Ident>) -> bool {
        matches!(name.and_then(|name: &Ident| self.scope.find(name)), Some(Binding::Param(index)) if self.params[index].is_state())
    }
}

impl Scoped for Hoister<'_> {
    const BINDS: Binding = Binding::Local;

    fn scope(&mut self) -> &mut Scope {
        &mut self.scope
    }
}

impl VisitMut for Hoister<'_> {
    scoped_visits!();

    fn visit_expr_mut(&mut self, expr: &mut Expr) {
        if !self.in_input {
            return visit_mut::visit_expr_mut(self, expr);
        }
        if self.names_state(syntax::written(expr).and_then(syntax::root)) {
            self.errors.refuse(
                &*expr,
                "an input cannot write into state, which changes only by a commit",
                "read into a variable, and assign that to the state",
            );
        }
        if !self.is_state(expr) {
            return visit_mut::visit_expr_mut(self, expr);
        }
        let mut name: Ident = syntax::generated(STEM, self.copies.len());
        name.set_span(syn::spanned::Spanned::span(expr));
        let (place, used): (Expr, Expr) = match syntax::variable(expr) {
            Some(whole) => (parse_quote!(*#whole), parse_quote!(&#name)),
            None => (syntax::bare(expr).clone(), parse_quote!(#name)),
        };
        *expr = used;
        self.copies.push((name, place));
    }

    fn visit_macro_mut(&mut self, call: &mut Macro) {
        let outer: bool = self.in_input;
        self.in_input |= call.path.is_ident("input");
        syntax::rewrite_arguments(call, |argument: &mut Expr| self.visit_expr_mut(argument));
        self.in_input = outer;
    }
}
