//! What a hardened function's signature must not be.

use syn::visit_mut::{self, VisitMut};
use syn::{Attribute, FnArg, Pat, ReturnType, Signature, Type, parse_quote};

use super::errors::Errors;
use super::options::Options;

/// What holds of blocks and of cycles.
pub(crate) fn check_qualifiers(signature: &Signature, errors: &mut Errors) {
    if let Some(keyword) = &signature.asyncness {
        errors.refuse(
            keyword,
            "an `async` function cannot be hardened, since its computation must run twice without a pause",
            "move the computation into a plain `#[harden]` function, and call that between the `.await`s",
        );
    }
    if let Some(keyword) = &signature.constness {
        errors.refuse(keyword, "a `const` function cannot be hardened", "remove `const`");
    }
    if let Some(variadic) = &signature.variadic {
        errors.refuse(variadic, "a variadic function cannot be hardened", "name each parameter");
    }
}

pub(crate) fn check(signature: &Signature, attrs: &[Attribute], options: &Options, errors: &mut Errors) {
    check_qualifiers(signature, errors);
    if let ReturnType::Type(_, returned) = &signature.output {
        check_return_type(returned, errors);
    }
    for attr in attrs.iter().filter(|attr: &&Attribute| super::syntax::last_name(attr.path()) == "harden") {
        errors.refuse(attr, "this function is already hardened", "keep one `#[harden]`");
    }
    for input in &signature.inputs {
        let FnArg::Typed(input) = input else { continue };
        if options.fallback.is_some() && !matches!(*input.pat, Pat::Ident(_)) {
            errors.refuse(
                &input.pat,
                "the fallback is given every parameter, and this one has no name",
                "name it, and take it apart in the body",
            );
        }
    }
}

fn check_return_type(returned: &Type, errors: &mut Errors) {
    match returned {
        Type::Never(_) => errors.refuse(
            returned,
            "a block commits when it returns, and this function never does",
            "harden one period's work, and call that from a `#[cycle]`",
        ),
        Type::Reference(reference) if reference.mutability.is_some() => {
            errors.refuse(
                returned,
                "a block cannot return a `&mut`, since each run makes its own result",
                "return a value",
            );
        }
        _ => {}
    }
}

/// The return type, as far as it can be written inside the body.
pub(crate) fn return_type(signature: &Signature) -> Type {
    match &signature.output {
        ReturnType::Default => parse_quote!(()),
        ReturnType::Type(_, returned) => nameable(returned).0,
    }
}

/// The type with `_` for each `impl Trait`, and whether it is whole.
pub(crate) fn nameable(written: &Type) -> (Type, bool) {
    struct Blank(bool);
    impl VisitMut for Blank {
        fn visit_type_mut(&mut self, part: &mut Type) {
            if let Type::ImplTrait(_) | Type::Infer(_) = part {
                *part = parse_quote!(_);
                self.0 = false;
            }
            visit_mut::visit_type_mut(self, part);
        }
    }
    let (mut named, mut blank): (Type, Blank) = (written.clone(), Blank(true));
    blank.visit_type_mut(&mut named);
    (named, blank.0)
}
