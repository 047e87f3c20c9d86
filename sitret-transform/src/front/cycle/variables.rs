//! The variables of a cycle, each of which is kept three times in its frame.

use proc_macro2::TokenStream;
use quote::{ToTokens, quote};
use syn::visit_mut::{self, VisitMut};
use syn::{Expr, FnArg, Ident, Macro, Pat, PatIdent, Signature, Stmt, Type};

use crate::front::scope::{Binding, Scope, Scoped, bindings, scoped_visits};
use crate::front::{params, syntax};

#[derive(Clone)]
pub(super) struct Variable {
    pub(super) name: Ident,
    pub(super) slot: Ident,
    pub(super) keeping: Keeping,
    pub(super) mutable: bool,
    /// How the function names it, if it exists before the first step.
    pub(super) outside: Option<TokenStream>,
    pub(super) is_critical: bool,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Keeping {
    /// Its bits are kept.
    Value,
    /// It is a reference, which is kept.
    Reference { exclusive: bool },
    /// It stays where it is, as a device or a `Critical` must, and a reference to it is kept.
    Place,
}

/// The parameters, and the variables of the statements before the loop, that the steps use.
pub(super) fn given(signature: &Signature, before: &[Stmt], steps: &[Stmt]) -> Vec<Variable> {
    let mut declared: Vec<(Ident, TokenStream, bool, Option<Type>)> = Vec::new();
    let mut declare = |pattern: &Pat, hint: Option<Type>| {
        let (whole, written): (&Pat, Option<Type>) = match pattern {
            Pat::Type(typed) => (&typed.pat, Some((*typed.ty).clone())),
            other => (other, hint),
        };
        for PatIdent { ident, mutability, .. } in bindings(pattern) {
            declared.retain(|earlier: &(Ident, _, _, _)| earlier.0 != *ident);
            declared.push((
                ident.clone(),
                quote!(#ident),
                mutability.is_some(),
                written.clone().filter(|_: &Type| matches!(whole, Pat::Ident(_))),
            ));
        }
    };
    signature.inputs.iter().for_each(|input: &FnArg| {
        if let FnArg::Typed(typed) = input {
            declare(&Pat::Type(typed.clone()), None);
        }
    });
    for statement in before {
        if let Stmt::Local(local) = statement {
            declare(&local.pat, local.init.as_ref().and_then(|init: &syn::LocalInit| type_of(&init.expr)));
        }
    }
    if let Some(receiver) = signature.receiver() {
        declared.push((
            params::self_name(receiver),
            receiver.self_token.to_token_stream(),
            receiver.mutability.is_some(),
            Some(params::receiver_type(receiver)),
        ));
    }

    let mut uses: Uses = Uses {
        scope: Scope::default(),
        used: vec![false; declared.len()],
        borrowed: vec![false; declared.len()],
    };
    declared.iter().enumerate().for_each(|(index, entry): (usize, &(Ident, _, _, _))| {
        uses.scope.bind(&entry.0, Binding::Param(index))
    });
    steps.iter().for_each(|statement: &Stmt| uses.visit_stmt_mut(&mut statement.clone()));

    let mut variables: Vec<Variable> = Vec::new();
    for (index, (name, outside, mutable, written)) in declared.into_iter().enumerate() {
        let (keeping, target): (Keeping, Option<&Type>) = match written.as_ref().map(params::bare_type) {
            Some(Type::Reference(reference)) => {
                (Keeping::Reference { exclusive: reference.mutability.is_some() }, Some(&reference.elem))
            }
            Some(other) if is_plain(other) => (Keeping::Value, None),
            other if uses.borrowed[index] => (Keeping::Place, other),
            _ => (Keeping::Value, None),
        };
        let is_critical: bool =
            target.and_then(params::named).is_some_and(|(name, _): (String, _)| name == "Critical");
        // State is scrubbed even if this cycle's blocks do not use it.
        if uses.used[index] || (is_critical && keeping == Keeping::Reference { exclusive: true }) {
            variables.push(Variable {
                name,
                slot: syntax::generated("kept", variables.len()),
                keeping,
                mutable,
                outside: Some(outside),
                is_critical,
            });
        }
    }
    variables
}

/// As much of an initial value's type as matters here.
fn type_of(value: &Expr) -> Option<Type> {
    match syntax::bare(value) {
        Expr::Lit(_) => Some(syn::parse_quote!(u32)),
        Expr::Unary(negated) if matches!(negated.op, syn::UnOp::Neg(_)) => type_of(&negated.expr),
        Expr::Reference(syn::ExprReference { mutability, .. }) => Some(syn::parse_quote!(&#mutability _)),
        _ => None,
    }
}

/// Whether a type is made of numbers alone, so that its methods need no fixed address.
fn is_plain(written: &Type) -> bool {
    const NUMBERS: &str = "bool char f32 f64 u8 u16 u32 u64 u128 usize i8 i16 i32 i64 i128 isize";
    match params::bare_type(written) {
        Type::Array(array) => is_plain(&array.elem),
        Type::Tuple(tuple) => tuple.elems.iter().all(is_plain),
        Type::Ptr(_) | Type::FnPtr(_) => true,
        other => params::named(other)
            .is_some_and(|(name, _): (String, _)| NUMBERS.split(' ').any(|number: &str| number == name)),
    }
}

/// Finds which variables are used, and which are borrowed.
struct Uses {
    scope: Scope,
    used: Vec<bool>,
    borrowed: Vec<bool>,
}

impl Scoped for Uses {
    const BINDS: Binding = Binding::Local;

    fn scope(&mut self) -> &mut Scope {
        &mut self.scope
    }
}

impl VisitMut for Uses {
    scoped_visits!();

    fn visit_expr_mut(&mut self, expr: &mut Expr) {
        let index = |name: Option<&Ident>| -> Option<usize> {
            if let Binding::Param(index) = self.scope.find(name?)? { Some(index) } else { None }
        };
        if let Some(index) = index(syntax::variable(expr)) {
            self.used[index] = true;
        }
        let borrowed: Option<&Ident> = match &*expr {
            Expr::Reference(_) | Expr::MethodCall(_) => syntax::root(expr),
            Expr::Call(call) => syntax::variable(&call.func),
            _ => None,
        };
        if let Some(index) = index(borrowed) {
            self.borrowed[index] = true;
        }
        visit_mut::visit_expr_mut(self, expr);
    }

    fn visit_macro_mut(&mut self, call: &mut Macro) {
        let mut mentions: Vec<(Ident, Binding)> = Vec::new();
        self.scope.mentions_in_tokens(call.tokens.clone(), &mut mentions);
        for (_, binding) in mentions {
            if let Binding::Param(index) = binding {
                self.used[index] = true;
            }
        }
        syntax::macro_arguments(call)
            .iter_mut()
            .flatten()
            .for_each(|argument: &mut Expr| self.visit_expr_mut(argument));
    }
}

/// Writes `(*name)` for each variable that stays in its place, of which a step has a reference.
pub(super) struct Dereference<'a> {
    pub(super) scope: Scope,
    pub(super) variables: &'a [Variable],
}

impl Scoped for Dereference<'_> {
    const BINDS: Binding = Binding::Inner;

    fn scope(&mut self) -> &mut Scope {
        &mut self.scope
    }
}

impl VisitMut for Dereference<'_> {
    scoped_visits!();

    fn visit_expr_mut(&mut self, expr: &mut Expr) {
        match syntax::variable(expr).and_then(|name: &Ident| self.scope.find(name)) {
            Some(Binding::Param(index)) if self.variables[index].keeping == Keeping::Place => {
                *expr = syn::parse_quote!((*#expr))
            }
            _ => visit_mut::visit_expr_mut(self, expr),
        }
    }

    fn visit_field_value_mut(&mut self, field: &mut syn::FieldValue) {
        self.visit_expr_mut(&mut field.expr);
        if matches!(field.expr, Expr::Paren(_)) {
            field.colon_token.get_or_insert_default();
        }
    }

    fn visit_macro_mut(&mut self, call: &mut Macro) {
        syntax::rewrite_arguments(call, |argument: &mut Expr| self.visit_expr_mut(argument));
    }
}
