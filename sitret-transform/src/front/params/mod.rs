//! What each parameter is: state, a value or a device. Its type and its use in markers decide.

mod devices;
mod fields;
mod receiver;

use proc_macro2::TokenStream;
use quote::{ToTokens, quote};
use syn::{
    Block, Expr, FnArg, GenericArgument, Ident, Pat, PathArguments, PathSegment, Signature, Type,
    TypeParamBound, WherePredicate, parse_quote,
};

pub(crate) use self::receiver::{receiver_type, rename_self, self_name};
use super::errors::Errors;
use super::options::Options;
use super::scope::{Binding, Scope, declared_by};
use super::syntax;

pub(crate) struct Param {
    /// Its name inside the sections.
    pub(crate) name: Ident,
    /// How the function itself names it.
    pub(crate) outside: TokenStream,
    /// Whether that is a place, such as a field, of which the sections get a reference.
    pub(crate) is_place: bool,
    pub(crate) passing: Passing,
    pub(crate) role: Role,
    /// Whether it is a device only because an input is lent it, as a buffer would be.
    is_lent: bool,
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
    /// What `critical(..)` names. The compiler finds out whether it is a `Critical`.
    Named,
    /// Any other `&mut T` that is no device.
    Plain(Type),
    /// A `&mut [T]` that is no device, and its capacity.
    Slice(Box<Expr>),
    Value,
    Device,
}

impl Param {
    pub(crate) fn is_device(&self) -> bool {
        matches!(self.role, Role::Device)
    }

    pub(crate) fn is_state(&self) -> bool {
        !matches!(self.role, Role::Value | Role::Device)
    }

    /// What the computation sees of state, if the signature tells.
    pub(crate) fn state_type(&self) -> Option<&Type> {
        if let Role::Critical(state) | Role::Plain(state) = &self.role { Some(state) } else { None }
    }

    pub(crate) fn is_written_state(&self) -> bool {
        self.is_state() && self.passing == Passing::Exclusive
    }

    /// Its name as the user wrote it.
    pub(crate) fn label(&self) -> String {
        self.outside.to_string().replace(' ', "")
    }

    /// What to do about a device that is touched outside a marker.
    pub(crate) fn device_mend(&self) -> String {
        match self.label() {
            label if label == "self" => {
                "if it holds state too, name that: `#[harden(critical(self.state))]`".to_owned()
            }
            label if self.is_lent => format!(
                "an input may write into `{label}`; if it is a buffer, let the input fill a local one, and assign that to it"
            ),
            label => format!(
                "read it with `input!({label}.read())`, and act on it with `output!({label}.set(value))`"
            ),
        }
    }
}

pub(crate) fn scope_of(params: &[Param]) -> Scope {
    let mut scope: Scope = Scope::default();
    for (index, param) in params.iter().enumerate() {
        scope.bind(&param.name, Binding::Param(index));
    }
    scope
}

/// Sorts the parameters. In `body`, `self` and the fields that become parameters are renamed.
pub(crate) fn classify(
    signature: &Signature,
    options: &Options,
    body: &mut Block,
    errors: &mut Errors,
) -> Vec<Param> {
    let mut params: Vec<Param> = Vec::new();
    rename_self(signature, body);
    for input in &signature.inputs {
        match input {
            FnArg::Receiver(receiver) => params.push(by_type(
                self_name(receiver),
                receiver.self_token.to_token_stream(),
                &receiver_type(receiver),
                receiver.mutability.is_some(),
            )),
            FnArg::Typed(typed) => by_pattern(&typed.pat, &typed.ty, signature, &mut params),
        }
    }
    fields::open(&options.critical, &mut params, body, errors);
    devices::find(&mut params, body);
    for (name, capacity) in &options.capacities {
        match params.iter_mut().find(|param: &&mut Param| param.name == *name) {
            Some(Param { role: role @ Role::Plain(Type::Slice(_)), .. }) => {
                *role = Role::Slice(Box::new(capacity.clone()))
            }
            _ => errors.refuse(
                name,
                format!("`{name}` is no `&mut [T]` that the computation uses"),
                "remove it from `capacity(..)`",
            ),
        }
    }
    for param in &params {
        check_state(param, errors);
    }
    params
}

fn by_pattern(pattern: &Pat, declared: &Type, signature: &Signature, params: &mut Vec<Param>) {
    match (pattern, bare_type(declared)) {
        (Pat::Ident(bound), _) if bound.by_ref.is_none() && bound.subpat.is_none() => {
            let name: &Ident = &bound.ident;
            let mut param: Param = by_type(name.clone(), quote!(#name), declared, bound.mutability.is_some());
            if is_bare_function(declared, signature) {
                (param.passing, param.is_place) = (Passing::Shared, true);
            }
            params.push(param);
        }
        (Pat::Tuple(parts), Type::Tuple(types))
            if !parts.elems.iter().any(|part: &Pat| matches!(part, Pat::Rest(_))) =>
        {
            for (part, declared) in parts.elems.iter().zip(&types.elems) {
                by_pattern(part, declared, signature, params);
            }
        }
        (_, declared) => {
            // Taking a reference apart binds references.
            let behind: Option<&syn::TypeReference> = match (pattern, declared) {
                (Pat::Reference(_), _) => None,
                (_, Type::Reference(reference)) => Some(reference),
                _ => None,
            };
            for bound in declared_by(pattern) {
                let (name, declared): (&Ident, Type) = match (behind, bound.by_ref) {
                    (Some(syn::TypeReference { mutability, .. }), _) => {
                        (&bound.ident, parse_quote!(&#mutability _))
                    }
                    (None, Some(_)) => {
                        let mutability: Option<syn::Token![mut]> = bound.mutability;
                        (&bound.ident, parse_quote!(&#mutability _))
                    }
                    (None, None) => (&bound.ident, parse_quote!(_)),
                };
                params.push(by_type(name.clone(), quote!(#name), &declared, bound.mutability.is_some()));
            }
        }
    }
}

/// Whether a type is known to be an `Fn`, and not to be `Clone`. A reference to it does as well.
fn is_bare_function(declared: &Type, signature: &Signature) -> bool {
    let mut bounds: Vec<&TypeParamBound> = Vec::new();
    match bare_type(declared) {
        Type::ImplTrait(opaque) => bounds.extend(&opaque.bounds),
        Type::Path(generic) => {
            for param in signature
                .generics
                .type_params()
                .filter(|param: &&syn::TypeParam| generic.path.is_ident(&param.ident))
            {
                bounds.extend(&param.bounds);
                for predicate in signature
                    .generics
                    .where_clause
                    .iter()
                    .flat_map(|clause: &syn::WhereClause| &clause.predicates)
                {
                    if let WherePredicate::Type(syn::PredicateType {
                        bounded_ty: Type::Path(bounded),
                        bounds: more,
                        ..
                    }) = predicate
                        && bounded.path.is_ident(&param.ident)
                    {
                        bounds.extend(more);
                    }
                }
            }
        }
        _ => {}
    }
    let has = |name: &str| -> bool {
        bounds.iter().any(|bound: &&TypeParamBound| matches!(bound, TypeParamBound::Trait(bound) if syntax::last_name(&bound.path) == name))
    };
    has("Fn") && !has("Clone") && !has("Copy")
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
                _ if passing == Passing::Exclusive => Role::Plain(bare_type(&reference.elem).clone()),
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
    Param { name, outside, is_place: false, passing, role, is_lent: false }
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
