//! What each parameter is: state, a value or a device. Its type and its use in markers decide.

use proc_macro2::{Group, TokenStream, TokenTree};
use quote::{ToTokens, quote};
use syn::visit_mut::{self, VisitMut};
use syn::{
    Block, Expr, FnArg, GenericArgument, Ident, Macro, Pat, PathArguments, PathSegment, Receiver,
    ReceiverKind, Signature, Type, parse_quote,
};

use super::errors::Errors;
use super::marker::Marker;
use super::scope::{Binding, Scope, Scoped, bindings, scoped_visits};
use super::syntax::{self, PREFIX};

pub(crate) struct Param {
    /// Its name inside the sections.
    pub(crate) name: Ident,
    /// How the function itself names it.
    pub(crate) outside: TokenStream,
    pub(crate) passing: Passing,
    pub(crate) role: Role,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Passing {
    Exclusive,
    Shared,
    RawPointer,
    Owned { mutable: bool },
}

pub(crate) enum Role {
    /// `&mut Critical<T>` or `&Critical<T>`.
    Critical(Type),
    /// Any other `&mut T` that is no device.
    Plain(Type),
    Value,
    Device,
}

impl Param {
    pub(crate) fn is_device(&self) -> bool {
        matches!(self.role, Role::Device)
    }

    /// What the computation sees, if this is state.
    pub(crate) fn state_type(&self) -> Option<&Type> {
        match &self.role {
            Role::Critical(state) | Role::Plain(state) => Some(state),
            Role::Value | Role::Device => None,
        }
    }

    pub(crate) fn is_written_state(&self) -> bool {
        self.state_type().is_some() && self.passing == Passing::Exclusive
    }

    /// Its name as the user wrote it.
    pub(crate) fn label(&self) -> String {
        self.outside.to_string().replace(' ', "")
    }
}

pub(crate) fn scope_of(params: &[Param]) -> Scope {
    let mut scope: Scope = Scope::default();
    for (index, param) in params.iter().enumerate() {
        scope.bind(&param.name, Binding::Param(index));
    }
    scope
}

/// Sorts the parameters. A closure cannot have one called `self`, so that is renamed in `body`.
pub(crate) fn classify(signature: &Signature, body: &mut Block, errors: &mut Errors) -> Vec<Param> {
    let mut params: Vec<Param> = Vec::new();
    for input in &signature.inputs {
        match input {
            FnArg::Receiver(receiver) => {
                let name: Ident = self_name(receiver);
                rename_self(signature, body);
                params.push(by_type(
                    name,
                    receiver.self_token.to_token_stream(),
                    &receiver_type(receiver),
                    receiver.mutability.is_some(),
                ));
            }
            FnArg::Typed(typed) => {
                let whole: bool = matches!(&*typed.pat, Pat::Ident(bound) if bound.by_ref.is_none() && bound.subpat.is_none());
                for bound in bindings(&Pat::Type(typed.clone())) {
                    let (name, declared): (&Ident, Type) =
                        (&bound.ident, if whole { (*typed.ty).clone() } else { parse_quote!(_) });
                    params.push(by_type(name.clone(), quote!(#name), &declared, bound.mutability.is_some()));
                }
            }
        }
    }
    DeviceFinder { scope: scope_of(&params), params: &mut params, marker: None }.visit_block_mut(body);
    for param in &params {
        check_state(param, errors);
    }
    params
}

/// What `self` is called inside a closure.
pub(crate) fn self_name(receiver: &Receiver) -> Ident {
    Ident::new(&format!("{PREFIX}_self"), receiver.self_token.span)
}

pub(crate) fn rename_self(signature: &Signature, body: &mut Block) {
    if let Some(receiver) = signature.receiver() {
        RenameSelf(&self_name(receiver)).visit_block_mut(body);
    }
}

pub(crate) fn receiver_type(receiver: &Receiver) -> Type {
    match &receiver.kind {
        ReceiverKind::Reference(_, _, mutability) => parse_quote!(&#mutability Self),
        ReceiverKind::Typed(_, declared) => (**declared).clone(),
        _ => parse_quote!(Self),
    }
}

pub(crate) fn bare_type(written: &Type) -> &Type {
    match written {
        Type::Group(group) => bare_type(&group.elem),
        Type::Paren(paren) => bare_type(&paren.elem),
        other => other,
    }
}

/// The last name of a type's path, and the generic arguments that follow it.
pub(crate) fn named(written: &Type) -> Option<(String, Vec<&GenericArgument>)> {
    let Type::Path(path) = bare_type(written) else { return None };
    let last: &PathSegment = path.path.segments.last()?;
    let arguments: Vec<&GenericArgument> = match &last.arguments {
        PathArguments::AngleBracketed(generic) => generic.args.iter().collect(),
        _ => Vec::new(),
    };
    Some((last.ident.to_string(), arguments))
}

fn by_type(name: Ident, outside: TokenStream, declared: &Type, mutable: bool) -> Param {
    let (passing, role): (Passing, Role) = match bare_type(declared) {
        Type::Reference(reference) => {
            let passing: Passing =
                if reference.mutability.is_some() { Passing::Exclusive } else { Passing::Shared };
            let (last, arguments): (String, Vec<&GenericArgument>) =
                named(&reference.elem).unwrap_or_default();
            let role: Role = match (last.as_str(), &arguments[..]) {
                ("Critical", [GenericArgument::Type(state)]) => Role::Critical(state.clone()),
                _ if passing == Passing::Exclusive => Role::Plain((*reference.elem).clone()),
                // A write through one of these would happen once in each run.
                ("Cell" | "RefCell" | "UnsafeCell" | "Mutex" | "RwLock", _) => Role::Device,
                _ if last.starts_with("Atomic") => Role::Device,
                _ => Role::Value,
            };
            (passing, role)
        }
        Type::Ptr(_) => (Passing::RawPointer, Role::Device),
        _ => (Passing::Owned { mutable }, Role::Value),
    };
    Param { name, outside, passing, role }
}

/// Refuses state that can be seen not to be copyable. The compiler is asked about the rest.
fn check_state(param: &Param, errors: &mut Errors) {
    let Some(state) = param.state_type() else { return };
    let (last, arguments): (String, Vec<&GenericArgument>) = named(state).unwrap_or_default();
    if let ("Vec" | "VecDeque" | "Box" | "Rc" | "Arc" | "HashSet" | "BTreeSet", 1)
    | ("String", 0)
    | ("HashMap" | "BTreeMap", 2) = (last.as_str(), arguments.len())
    {
        errors.refuse(
            state,
            format!("state is copied bit for bit, and `{last}` has drop glue"),
            "keep the state in arrays and plain fields; if this is a device, touch it only inside `input!(..)` and `output!(..)`",
        );
    }
}

/// Makes a device of each parameter that a marker acts on.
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
        Some(&mut self.params[index]).filter(|param: &&mut Param| !matches!(param.role, Role::Critical(_)))
    }

    fn mark(&mut self, name: Option<&Ident>) {
        if let Some(param) = self.param(name) {
            param.role = Role::Device;
        }
    }

    /// Marks what a marker's call is made on.
    fn mark_subject(&mut self, call: &Expr) {
        match syntax::bare(call) {
            Expr::MethodCall(method) => match syntax::root(&method.receiver) {
                Some(name) => self.mark(Some(name)),
                None => self.mark_subject(&method.receiver),
            },
            Expr::Call(function) => self.mark(syntax::variable(&function.func)),
            Expr::Try(attempt) => self.mark_subject(&attempt.expr),
            Expr::Cast(cast) => self.mark_subject(&cast.expr),
            Expr::Assign(assign) => self.mark(syntax::root(&assign.left)),
            Expr::Binary(binary) if syntax::assigns(binary.op) => self.mark(syntax::root(&binary.left)),
            Expr::Unsafe(syn::ExprUnsafe { block, .. }) | Expr::Block(syn::ExprBlock { block, .. }) => {
                for statement in &block.stmts {
                    if let syn::Stmt::Expr(inner, _) = statement {
                        self.mark_subject(inner);
                    }
                }
            }
            _ => {}
        }
    }

    /// In the condition of an `output_once!`, a `&mut` whose own method is called is a device.
    fn visit_condition(&mut self, condition: &mut Expr) {
        match condition {
            Expr::MethodCall(call) => {
                if let Some(param) = self
                    .param(syntax::variable(&call.receiver))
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
                self.mark(syntax::root(&reference.expr))
            }
            // A `&mut` that is handed on whole, or that an input reads.
            Expr::Path(_) => {
                if let Some(param) = self
                    .param(syntax::variable(expr))
                    .filter(|param: &&mut Param| param.passing == Passing::Exclusive)
                {
                    param.role = Role::Device;
                }
            }
            // An output may well take its arguments from plain state.
            Expr::Field(_) | Expr::Index(_) | Expr::Unary(_)
                if within == Within::Output && syntax::is_place(expr) =>
            {
                return;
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

struct RenameSelf<'a>(&'a Ident);

impl RenameSelf<'_> {
    fn renamed(&self, old: &Ident) -> Ident {
        Ident::new(&self.0.to_string(), old.span())
    }

    fn in_tokens(&self, tokens: TokenStream) -> TokenStream {
        let mut tokens: Vec<TokenTree> = tokens.into_iter().collect();
        for index in 0..tokens.len() {
            let starts_path: bool =
                matches!(tokens.get(index + 1), Some(TokenTree::Punct(next)) if next.as_char() == ':');
            match &mut tokens[index] {
                TokenTree::Ident(name) if name == "self" && !starts_path => *name = self.renamed(name),
                TokenTree::Group(group) => {
                    let mut new: Group = Group::new(group.delimiter(), self.in_tokens(group.stream()));
                    new.set_span(group.span());
                    *group = new;
                }
                _ => {}
            }
        }
        tokens.into_iter().collect()
    }
}

impl VisitMut for RenameSelf<'_> {
    fn visit_item_mut(&mut self, item: &mut syn::Item) {
        if let syn::Item::Macro(definition) = item {
            self.visit_macro_mut(&mut definition.mac);
        }
    }

    fn visit_expr_path_mut(&mut self, path: &mut syn::ExprPath) {
        if path.path.is_ident("self") {
            path.path = self.renamed(&path.path.segments[0].ident).into();
        }
    }

    fn visit_macro_mut(&mut self, call: &mut Macro) {
        call.tokens = self.in_tokens(call.tokens.clone());
    }
}
