//! Takes a marker's expression apart into what touches a device and what is computed.

use proc_macro2::TokenStream;
use quote::ToTokens;
use syn::spanned::Spanned;
use syn::visit::{self, Visit};
use syn::visit_mut::{self, VisitMut};
use syn::{Expr, Ident, Macro, Stmt, parse_quote, parse_quote_spanned};

use super::Splitter;
use super::variables::Origin;
use crate::front::marker;
use crate::front::params::Passing;
use crate::front::scope::{Binding, Scope, Scoped, scoped_visits};
use crate::front::syntax;

pub(super) struct Lifter<'a, 'b> {
    splitter: &'a mut Splitter<'b>,
    scope: Scope,
    /// Whether this is an output, so that computed values can be lifted out.
    output: bool,
    /// Each lifted argument's name in the call, and what the computation gives it.
    lifted: Vec<(Ident, Expr)>,
}

impl<'a, 'b> Lifter<'a, 'b> {
    pub(super) fn new(splitter: &'a mut Splitter<'b>) -> Self {
        Self { scope: splitter.scope.clone(), splitter, output: false, lifted: Vec::new() }
    }

    /// Gives an input's variables the names that they have in the initialization.
    pub(super) fn input(mut self, read: &mut Expr) {
        self.visit_expr_mut(read);
    }

    /// Leaves in `call` only what belongs in the action section, and returns the rest.
    pub(super) fn output(mut self, call: &mut Expr, condition: Option<&mut Expr>) -> Vec<(Ident, Expr)> {
        self.output = true;
        // It is tested in the action section, on copies of the variables that it reads.
        if let Some(condition) = condition {
            self.visit_expr_mut(condition);
        }
        self.spine(call);
        self.lifted
    }

    fn is_device(&self, binding: Binding) -> bool {
        matches!(binding, Binding::Param(index) if self.splitter.params[index].is_device())
    }

    fn is_state(&self, expr: &Expr) -> bool {
        let binding: Option<Binding> = syntax::variable(expr).and_then(|name: &Ident| self.scope.find(name));
        matches!(binding, Some(Binding::Param(index)) if self.splitter.params[index].is_state())
    }

    /// Whether `expr` starts at a variable of the computation.
    fn is_computed(&self, expr: &Expr) -> bool {
        let binding: Option<Binding> = syntax::root(expr).and_then(|name: &Ident| self.scope.find(name));
        binding.is_some_and(|binding: Binding| binding != Binding::Inner && !self.is_device(binding))
    }

    fn touches_device(&self, expr: &Expr) -> bool {
        self.scope.mentions(expr).into_iter().any(|(_, binding): (Ident, Binding)| self.is_device(binding))
    }

    fn lift(&mut self, expr: &mut Expr, value: Expr) {
        if let Some(variable) = syntax::variable(expr)
            && let Some(Binding::Variable(index)) = self.scope.find(variable)
            && let Origin::Borrow = self.splitter.variables[index].origin
        {
            self.splitter.errors.refuse(
                variable,
                format!("`{variable}` borrows from the computation, which has ended when an output is made"),
                "borrow inside the marker, as in `output!(bus.write(&buffer[..length]))`, which keeps a copy",
            );
        }
        let name: Ident = syntax::generated("argument", self.lifted.len());
        *expr = parse_quote!(#name);
        self.lifted.push((name, value));
    }

    /// Lifts a copy of a place that the call only borrows.
    fn lift_copy(&mut self, place: &mut Expr) {
        let original: &Expr = syntax::bare(place);
        if self.is_state(place) {
            self.lift(place, parse_quote_spanned!(original.span()=> __sitret::copy(&*#original)));
            *place = parse_quote!((&#place));
        } else {
            self.lift(place, parse_quote_spanned!(original.span()=> __sitret::copy(&#original)));
        }
    }

    /// Code that is run in the action section, whose operands are evaluated on the way.
    fn spine(&mut self, expr: &mut Expr) {
        if syntax::is_place(expr) && self.is_computed(expr) && !self.touches_device(expr) {
            return self.lift_copy(expr);
        }
        match expr {
            Expr::MethodCall(call) => {
                self.spine(&mut call.receiver);
                call.args.iter_mut().for_each(|argument: &mut Expr| self.operand(argument));
            }
            Expr::Call(call) => {
                self.spine(&mut call.func);
                call.args.iter_mut().for_each(|argument: &mut Expr| self.operand(argument));
            }
            Expr::Assign(syn::ExprAssign { left, right, .. }) => self.assignment(left, right),
            Expr::Binary(syn::ExprBinary { left, op, right, .. }) if syntax::assigns(*op) => {
                self.assignment(left, right)
            }
            Expr::Index(index) => {
                self.spine(&mut index.expr);
                self.operand(&mut index.index);
            }
            Expr::Reference(reference) => {
                if reference.mutability.is_some() {
                    self.refuse_change(&reference.expr);
                }
                self.spine(&mut reference.expr);
            }
            Expr::Field(syn::ExprField { base: inner, .. })
            | Expr::Try(syn::ExprTry { expr: inner, .. })
            | Expr::Paren(syn::ExprParen { expr: inner, .. })
            | Expr::Group(syn::ExprGroup { expr: inner, .. })
            | Expr::Unary(syn::ExprUnary { expr: inner, .. }) => self.spine(inner),
            Expr::Macro(call) if syntax::retried(&call.mac).is_some() => {
                syntax::rewrite_arguments(&mut call.mac, |inner: &mut Expr| self.spine(inner));
            }
            Expr::Unsafe(syn::ExprUnsafe { block, .. }) if matches!(block.stmts[..], [Stmt::Expr(..)]) => {
                let before: usize = self.lifted.len();
                if let Stmt::Expr(inner, _) = &mut block.stmts[0] {
                    self.spine(inner);
                }
                for (_, value) in
                    self.lifted[before..].iter_mut().filter(|(_, value): &&mut (Ident, Expr)| has_call(value))
                {
                    *value = parse_quote!({ #[allow(unused_unsafe, clippy::undocumented_unsafe_blocks)] unsafe { #value } });
                }
            }
            _ => self.visit_expr_mut(expr),
        }
    }

    fn assignment(&mut self, left: &mut Expr, right: &mut Expr) {
        self.refuse_change(left);
        self.operand(right);
        self.spine(left);
    }

    fn refuse_change(&mut self, place: &Expr) {
        if self.is_computed(place) {
            self.splitter.errors.refuse(
                place,
                "an output cannot change a variable, since its call is made after the computation",
                "change it outside `output!`; read what a device returns with `input!`",
            );
        }
    }

    /// An argument, an index or the value of an assignment.
    fn operand(&mut self, expr: &mut Expr) {
        let borrows: bool = match syntax::bare(expr) {
            Expr::Closure(_) => return self.visit_expr_mut(expr),
            // Text is formatted when it is put out, from copies of the variables.
            Expr::Macro(call) if syntax::last_name(&call.mac.path).starts_with("format") => {
                return self.visit_expr_mut(expr);
            }
            Expr::Reference(reference) => {
                reference.mutability.is_some()
                    || syntax::is_place(&reference.expr)
                    || matches!(syntax::bare(&reference.expr), Expr::Index(_))
            }
            // `buffer.as_slice()` and its like borrow from a variable that is gone by the action.
            Expr::MethodCall(call) => {
                let method: String = call.method.to_string();
                call.args.is_empty()
                    && self.is_computed(expr)
                    && (method.starts_with("as_") || method == "iter")
            }
            other => self.is_state(other),
        };
        if borrows || self.touches_device(expr) {
            self.spine(expr);
        } else if let Expr::Reference(reference) = expr {
            self.operand(&mut reference.expr);
        } else if has_call(expr) || !self.scope.mentions(expr).is_empty() {
            self.lift(expr, syntax::bare(expr).clone());
        }
    }

    /// Gives a device its name in the section that the marker moves to.
    fn device(&mut self, expr: &mut Expr, index: usize) {
        self.splitter.uses[index].action |= self.output;
        if let Passing::Owned { .. } = self.splitter.params[index].passing {
            *expr = parse_quote!((*#expr));
        }
    }
}

fn has_call(expr: &Expr) -> bool {
    struct Finder(bool);
    impl Visit<'_> for Finder {
        fn visit_expr(&mut self, expr: &Expr) {
            self.0 |= matches!(expr, Expr::Call(_) | Expr::MethodCall(_) | Expr::Macro(_));
            visit::visit_expr(self, expr);
        }
    }
    let mut finder: Finder = Finder(false);
    finder.visit_expr(expr);
    finder.0
}

/// Whether `expr` is a variable or a field of one.
fn is_field_path(expr: &Expr) -> bool {
    match expr {
        Expr::Field(field) => is_field_path(&field.base),
        other => matches!(other, Expr::Path(_)),
    }
}

impl Scoped for Lifter<'_, '_> {
    const BINDS: Binding = Binding::Inner;

    fn scope(&mut self) -> &mut Scope {
        &mut self.scope
    }
}

/// Visits code that may run any number of times, such as a closure, from which only copies of
/// variables can be lifted.
impl VisitMut for Lifter<'_, '_> {
    scoped_visits!();

    fn visit_expr_mut(&mut self, expr: &mut Expr) {
        match &*expr {
            Expr::Loop(_) | Expr::While(_) | Expr::ForLoop(_) => self.splitter.errors.refuse(
                &*expr,
                "a loop inside a marker cannot be counted",
                "put the marker inside the loop, or the loop into a function of the device",
            ),
            other
                if self.output
                    && let Some(place) = syntax::written(other) =>
            {
                self.refuse_change(place)
            }
            _ => {}
        }
        if self.output && is_field_path(expr) && self.is_computed(expr) {
            return self.lift_copy(expr);
        }
        match (&*expr, syntax::variable(expr).and_then(|name: &Ident| self.scope.find(name))) {
            (Expr::Path(_), Some(binding @ Binding::Param(index))) if self.is_device(binding) => {
                self.device(expr, index)
            }
            (Expr::Path(_), Some(Binding::Input(index))) => {
                let name: Ident = syntax::generated("input", index);
                *expr = parse_quote!(#name);
            }
            _ => visit_mut::visit_expr_mut(self, expr),
        }
    }

    fn visit_field_value_mut(&mut self, field: &mut syn::FieldValue) {
        let shorthand: Option<Ident> = syntax::variable(&field.expr).cloned();
        self.visit_expr_mut(&mut field.expr);
        if syntax::variable(&field.expr) != shorthand.as_ref() {
            field.colon_token.get_or_insert_default();
        }
    }

    fn visit_macro_mut(&mut self, call: &mut Macro) {
        if call.path.get_ident().is_some_and(marker::is_marker) {
            return self.splitter.errors.refuse(
                &*call,
                "a marker cannot stand inside this one",
                "give the inner one a `let` of its own, above",
            );
        }
        let Some(mut arguments) = syntax::macro_arguments(call) else { return self.opaque_macro(call) };
        let mut captured: Vec<(Ident, Binding)> = Vec::new();
        for argument in &mut arguments {
            match argument {
                Expr::Lit(syn::ExprLit { lit: syn::Lit::Str(text), .. }) => {
                    self.scope.mentions_in_format(&text.token(), &mut captured)
                }
                // `name = value` in a format macro.
                Expr::Assign(named) => self.visit_expr_mut(&mut named.right),
                other => self.visit_expr_mut(other),
            }
        }
        call.tokens = arguments.into_token_stream();
        self.capture(captured);
    }
}

impl Lifter<'_, '_> {
    fn opaque_macro(&mut self, call: &Macro) {
        let mut mentions: Vec<(Ident, Binding)> = Vec::new();
        let tokens: TokenStream = call.tokens.clone();
        self.scope.mentions_in_tokens(tokens, &mut mentions);
        self.capture(mentions);
    }

    /// Lifts copies of variables under their own names, which a macro needs them to keep.
    fn capture(&mut self, mentions: Vec<(Ident, Binding)>) {
        for (name, binding) in mentions {
            match binding {
                Binding::Inner => {}
                Binding::Param(index) if self.is_device(binding) => {
                    self.splitter.uses[index].action |= self.output
                }
                _ if !self.output
                    || self.lifted.iter().any(|(lifted, _): &(Ident, Expr)| *lifted == name) => {}
                _ => {
                    let variable: Expr = parse_quote!(#name);
                    let value: Expr = if self.is_state(&variable) {
                        parse_quote!(__sitret::copy(&*#name))
                    } else {
                        parse_quote!(__sitret::copy(&#name))
                    };
                    self.lifted.push((name, value));
                }
            }
        }
    }
}
