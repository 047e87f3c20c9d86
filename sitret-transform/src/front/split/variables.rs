//! The variables that the body's own statements declare. An input may use them, and a block may pass
//! them on to the next.

use syn::visit_mut::VisitMut;
use syn::{Expr, Ident, Local, Pat, Stmt};

use super::Splitter;
use crate::front::scope::{Binding, Scope, declared_in};
use crate::front::syntax;

#[derive(Clone)]
pub(crate) struct Variable {
    pub(crate) name: Ident,
    pub(crate) mutable: bool,
    pub(super) origin: Origin,
    /// Whether the computation may have changed it, if it is mutable.
    pub(super) changed: bool,
    /// Whether `#[cfg]` may leave its name unbound.
    pub(super) may_lack: bool,
}

#[derive(Clone)]
pub(super) enum Origin {
    /// The block before this one.
    Received,
    /// A `let` with a constant value, and whether the initialization has repeated it.
    Constant {
        declaration: Box<Local>,
        repeated: bool,
    },
    /// It borrows from state or from another variable.
    Borrow,
    Computed,
}

impl Splitter<'_> {
    /// Visits one of the body's own statements, and notes what that declares.
    pub(super) fn declaring(&mut self, statement: &mut Stmt) {
        let mut variables: Vec<Variable> = Vec::new();
        if let Stmt::Local(local) = &*statement {
            let is_conditional: bool = syntax::conditions(&local.attrs).next().is_some();
            for bound in declared_in(local) {
                let shadowed: Option<Binding> = self.scope.find(&bound.ident);
                variables.push(Variable {
                    name: bound.ident.clone(),
                    mutable: bound.mutability.is_some() && bound.by_ref.is_none(),
                    origin: if bound.by_ref.is_some() { Origin::Borrow } else { self.origin(local, is_conditional) },
                    changed: false,
                    may_lack: is_conditional
                        && shadowed.is_none_or(|old: Binding| matches!(old, Binding::Variable(index) if self.variables[index].may_lack)),
                });
            }
        }
        self.visit_stmt_mut(statement);
        for variable in variables {
            if variable.may_lack || !matches!(self.scope.find(&variable.name), Some(Binding::Input(_))) {
                self.scope.bind(&variable.name, Binding::Variable(self.variables.len()));
                self.variables.push(variable);
            }
        }
    }

    fn origin(&self, local: &Local, is_conditional: bool) -> Origin {
        let Some(init) = &local.init else { return Origin::Computed };
        let pattern: &Pat = if let Pat::Type(typed) = &local.pat { &typed.pat } else { &local.pat };
        let is_owned = |name: &Ident| -> bool {
            match self.scope.find(name) {
                Some(Binding::Param(index)) => self.params[index].is_state(),
                binding => binding.is_some(),
            }
        };
        match syntax::bare(&init.expr) {
            Expr::Reference(reference) if syntax::root(&reference.expr).is_some_and(is_owned) => {
                Origin::Borrow
            }
            closure @ Expr::Closure(syn::ExprClosure { capture: None, .. })
                if !self.scope.mentions(closure).is_empty() =>
            {
                Origin::Borrow
            }
            value
                if matches!(pattern, Pat::Ident(syn::PatIdent { subpat: None, .. }))
                    && !is_conditional
                    && is_constant(value, &self.scope) =>
            {
                Origin::Constant { declaration: Box::new(local.clone()), repeated: false }
            }
            _ => Origin::Computed,
        }
    }

    /// Whether the initialization can know the value that a variable has here.
    pub(super) fn is_known(&self, index: usize) -> bool {
        let Variable { mutable, origin, changed, .. }: &Variable = &self.variables[index];
        matches!(origin, Origin::Received | Origin::Constant { .. })
            && !(*mutable && (*changed || self.past.bound_mutably))
    }
}

/// Whether `expr` is made of literals and constants alone.
pub(super) fn is_constant(expr: &Expr, scope: &Scope) -> bool {
    match syntax::bare(expr) {
        Expr::Lit(_) | Expr::Const(_) => true,
        path @ Expr::Path(_) => syntax::variable(path).is_none_or(|name: &Ident| scope.find(name).is_none()),
        Expr::Unary(syn::ExprUnary { expr, .. })
        | Expr::Cast(syn::ExprCast { expr, .. })
        | Expr::Repeat(syn::ExprRepeat { expr, .. }) => is_constant(expr, scope),
        Expr::Binary(binary) => is_constant(&binary.left, scope) && is_constant(&binary.right, scope),
        Expr::Array(syn::ExprArray { elems, .. }) | Expr::Tuple(syn::ExprTuple { elems, .. }) => {
            elems.iter().all(|item: &Expr| is_constant(item, scope))
        }
        _ => false,
    }
}
