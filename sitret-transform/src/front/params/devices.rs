//! Makes a device of each parameter that a marker acts on.

use syn::visit_mut::{self, VisitMut};
use syn::{Block, Expr, Ident, Macro};

use super::{Param, Passing, Role, scope_of};
use crate::front::marker::Marker;
use crate::front::scope::{Binding, Scope, Scoped, scoped_visits};
use crate::front::syntax;

pub(super) fn find(params: &mut [Param], body: &mut Block) {
    DeviceFinder { scope: scope_of(params), params, marker: None }.visit_block_mut(body);
}

struct DeviceFinder<'a> {
    scope: Scope,
    params: &'a mut [Param],
    marker: Option<Within>,
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Within {
    Input,
    Output,
}

impl DeviceFinder<'_> {
    fn param(&mut self, name: Option<&Ident>) -> Option<&mut Param> {
        let Binding::Param(index) = self.scope.find(name?)? else { return None };
        Some(&mut self.params[index])
            .filter(|param: &&mut Param| !matches!(param.role, Role::Critical(_) | Role::Named))
    }

    fn is_field(&self, name: &Ident) -> bool {
        matches!(self.scope.find(name), Some(Binding::Param(index)) if self.params[index].is_place)
    }

    /// The parameter that `expr` is all of.
    fn whole<'e>(&self, expr: &'e Expr) -> Option<&'e Ident> {
        match syntax::bare(expr) {
            Expr::Unary(field) => syntax::variable(&field.expr).filter(|name: &&Ident| self.is_field(name)),
            other => syntax::variable(other),
        }
    }

    fn mark(&mut self, name: Option<&Ident>) {
        if let Some(param) = self.param(name) {
            (param.role, param.is_lent) = (Role::Device, false);
        }
    }

    /// Marks what a marker's call is given as a `&mut`.
    fn lend(param: Option<&mut Param>, within: Within) {
        if let Some(param) = param.filter(|param: &&mut Param| !param.is_device()) {
            (param.role, param.is_lent) = (Role::Device, within == Within::Input);
        }
    }

    /// Marks what a marker's call is made on.
    fn mark_subject(&mut self, call: &Expr) {
        match syntax::bare(call) {
            Expr::MethodCall(method) => match syntax::root(&method.receiver) {
                Some(name) => self.mark(Some(name)),
                None => self.mark_subject(&method.receiver),
            },
            Expr::Call(function) => self.mark(self.whole(&function.func)),
            Expr::Macro(call) => match syntax::retried(&call.mac) {
                Some(inner) => self.mark_subject(&inner),
                None => self.mark(syntax::writer(&call.mac).as_ref().and_then(syntax::root)),
            },
            Expr::Try(attempt) => self.mark_subject(&attempt.expr),
            Expr::Cast(cast) => self.mark_subject(&cast.expr),
            Expr::Assign(assign) => self.mark(syntax::root(&assign.left)),
            Expr::Binary(binary) if syntax::assigns(binary.op) => self.mark(syntax::root(&binary.left)),
            Expr::Unsafe(syn::ExprUnsafe { block, .. }) | Expr::Block(syn::ExprBlock { block, .. }) => {
                self.mark_subjects(block)
            }
            Expr::If(choice) => {
                self.mark_subjects(&choice.then_branch);
                if let Some((_, otherwise)) = &choice.else_branch {
                    self.mark_subject(otherwise);
                }
            }
            Expr::Match(choice) => choice.arms.iter().for_each(|arm: &syn::Arm| self.mark_subject(&arm.body)),
            _ => {}
        }
    }

    fn mark_subjects(&mut self, block: &Block) {
        for statement in &block.stmts {
            if let syn::Stmt::Expr(inner, _) = statement {
                self.mark_subject(inner);
            }
        }
    }

    /// In the condition of an `output_once!`, a `&mut` whose own method is called is a device.
    fn visit_condition(&mut self, condition: &mut Expr) {
        match condition {
            Expr::MethodCall(call) => {
                if let Some(param) = self
                    .param(self.whole(&call.receiver))
                    .filter(|param: &&mut Param| param.passing == Passing::Exclusive)
                {
                    param.role = Role::Device;
                }
                self.visit_condition(&mut call.receiver);
            }
            Expr::Binary(both) => [&mut both.left, &mut both.right]
                .into_iter()
                .for_each(|side: &mut Box<Expr>| self.visit_condition(side)),
            Expr::Unary(syn::ExprUnary { expr, .. })
            | Expr::Paren(syn::ExprParen { expr, .. })
            | Expr::Try(syn::ExprTry { expr, .. }) => self.visit_condition(expr),
            _ => {}
        }
    }

    fn visit_marker(&mut self, within: Within, call: &mut Expr) {
        self.mark_subject(call);
        let outer: Option<Within> = self.marker.replace(within);
        self.visit_expr_mut(call);
        self.marker = outer;
    }
}

impl Scoped for DeviceFinder<'_> {
    const BINDS: Binding = Binding::Local;

    fn scope(&mut self) -> &mut Scope {
        &mut self.scope
    }
}

impl VisitMut for DeviceFinder<'_> {
    scoped_visits!();

    fn visit_expr_mut(&mut self, expr: &mut Expr) {
        let Some(within) = self.marker else { return visit_mut::visit_expr_mut(self, expr) };
        match &*expr {
            Expr::Reference(reference) if reference.mutability.is_some() => {
                Self::lend(self.param(syntax::root(&reference.expr)), within)
            }
            // A `&mut` that is handed on whole, or that an input reads. A field is only ever copied so.
            Expr::Path(_) => Self::lend(
                self.param(syntax::variable(expr))
                    .filter(|param: &&mut Param| param.passing == Passing::Exclusive && !param.is_place),
                within,
            ),
            // An output may well take its arguments from plain state.
            Expr::Field(_) | Expr::Index(_) | Expr::Unary(_)
                if within == Within::Output && syntax::is_place(expr) =>
            {
                return;
            }
            // A field that a device's method is given by value is no device itself.
            Expr::MethodCall(call)
                if within == Within::Input
                    && self
                        .param(syntax::root(&call.receiver))
                        .is_some_and(|param: &mut Param| param.is_device()) =>
            {
                let is_part = |argument: &&Expr| -> bool {
                    syntax::is_place(argument) && syntax::variable(argument).is_none()
                };
                let others = call.args.iter().filter(|argument: &&Expr| !is_part(argument));
                return others
                    .chain([&*call.receiver])
                    .for_each(|other: &Expr| self.visit_expr_mut(&mut other.clone()));
            }
            // Any call in an input may be the reading.
            Expr::MethodCall(call)
                if within == Within::Input
                    && self.whole(&call.receiver).is_some_and(|name: &Ident| self.is_field(name)) =>
            {
                self.mark(syntax::root(&call.receiver));
            }
            Expr::MethodCall(call) if within == Within::Output && syntax::is_place(&call.receiver) => {
                return call
                    .args
                    .clone()
                    .iter_mut()
                    .for_each(|argument: &mut Expr| self.visit_expr_mut(argument));
            }
            _ => {}
        }
        visit_mut::visit_expr_mut(self, expr);
    }

    fn visit_macro_mut(&mut self, call: &mut Macro) {
        match Marker::parse(call) {
            Some(Ok(Marker::Input { mut read, .. })) => self.visit_marker(Within::Input, &mut read),
            Some(Ok(Marker::Output { mut call, once })) => {
                self.visit_marker(Within::Output, &mut call);
                // The condition may read state, and devices that are known from elsewhere.
                if let Some(Some(mut condition)) = once {
                    self.visit_condition(&mut condition);
                }
            }
            Some(Ok(Marker::Check(mut condition))) => self.visit_expr_mut(&mut condition),
            Some(Err(_)) => {}
            None => syntax::macro_arguments(call)
                .iter_mut()
                .flatten()
                .for_each(|argument: &mut Expr| self.visit_expr_mut(argument)),
        }
    }
}
