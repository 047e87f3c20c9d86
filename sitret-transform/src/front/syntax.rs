//! Small questions about syntax that several passes ask.

use proc_macro2::{Span, TokenStream};
use quote::{ToTokens, quote};
use syn::punctuated::Punctuated;
use syn::{Attribute, BinOp, Expr, Ident, Macro, Path, Stmt, Token, UnOp};

/// Every name that sitret brings into a function starts with this.
pub(crate) const PREFIX: &str = "__sitret";

/// A generated name.
pub(crate) fn generated(stem: &str, number: usize) -> Ident {
    Ident::new(&format!("{PREFIX}_{stem}{number}"), Span::call_site())
}

/// The list `(a, (b, ()))`, as a value or a pattern.
pub(crate) fn list<T: ToTokens>(
    items: impl IntoIterator<Item = T, IntoIter: DoubleEndedIterator>,
) -> TokenStream {
    items.into_iter().rfold(quote!(()), |rest: TokenStream, item: T| quote!((#item, #rest)))
}

/// An expression as it can stand after `if`, where a struct literal needs parentheses.
pub(crate) fn before_brace(expr: Expr) -> Expr {
    match syn::parse::Parser::parse2(Expr::parse_without_eager_brace, expr.to_token_stream()) {
        Ok(_) => expr,
        Err(_) => syn::parse_quote!((#expr)),
    }
}

/// The last name of a path.
pub fn last_name(path: &Path) -> String {
    path.segments.last().map(|segment: &syn::PathSegment| segment.ident.to_string()).unwrap_or_default()
}

/// Looks through parentheses, and through the invisible groups that `macro_rules!` leaves.
pub fn bare(mut expr: &Expr) -> &Expr {
    loop {
        match expr {
            Expr::Paren(inner) => expr = &inner.expr,
            Expr::Group(inner) => expr = &inner.expr,
            _ => return expr,
        }
    }
}

pub(crate) fn ungrouped(expr: Expr) -> Expr {
    bare(&expr).clone()
}

/// The name, if the expression is a single name.
pub fn variable(expr: &Expr) -> Option<&Ident> {
    match bare(expr) {
        Expr::Path(path) if path.qself.is_none() => path.path.get_ident(),
        _ => None,
    }
}

/// The variable at the start of a chain of fields, indices, method calls and references.
pub fn root(expr: &Expr) -> Option<&Ident> {
    match bare(expr) {
        Expr::Field(field) => root(&field.base),
        Expr::Index(index) => root(&index.expr),
        Expr::MethodCall(call) => root(&call.receiver),
        Expr::Reference(reference) => root(&reference.expr),
        Expr::Try(attempt) => root(&attempt.expr),
        Expr::Unary(unary) if matches!(unary.op, UnOp::Deref(_)) => root(&unary.expr),
        other => variable(other),
    }
}

/// Whether the expression names a place and can be evaluated twice.
pub(crate) fn is_place(expr: &Expr) -> bool {
    match bare(expr) {
        Expr::Path(_) => true,
        Expr::Field(field) => is_place(&field.base),
        Expr::Index(index) => is_place(&index.expr) && is_simple(&index.index),
        Expr::Unary(unary) => matches!(unary.op, UnOp::Deref(_)) && is_place(&unary.expr),
        _ => false,
    }
}

/// Whether the expression is arithmetic on places and literals.
fn is_simple(expr: &Expr) -> bool {
    match bare(expr) {
        Expr::Lit(_) => true,
        Expr::Cast(cast) => is_simple(&cast.expr),
        Expr::Binary(binary) => !assigns(binary.op) && is_simple(&binary.left) && is_simple(&binary.right),
        other => is_place(other),
    }
}

/// Whether the operator is `+=` or one of its kind.
pub fn assigns(op: BinOp) -> bool {
    use BinOp::{
        AddAssign, BitAndAssign, BitOrAssign, BitXorAssign, DivAssign, MulAssign, RemAssign, ShlAssign,
        ShrAssign, SubAssign,
    };
    matches!(
        op,
        AddAssign(_)
            | SubAssign(_)
            | MulAssign(_)
            | DivAssign(_)
            | RemAssign(_)
            | BitXorAssign(_)
            | BitAndAssign(_)
            | BitOrAssign(_)
            | ShlAssign(_)
            | ShrAssign(_)
    )
}

/// The place that an expression assigns to, or borrows as `&mut`.
pub(crate) fn written(expr: &Expr) -> Option<&Expr> {
    match expr {
        Expr::Assign(assign) => Some(&assign.left),
        Expr::Binary(binary) if assigns(binary.op) => Some(&binary.left),
        Expr::Reference(reference) if reference.mutability.is_some() => Some(&reference.expr),
        _ => None,
    }
}

/// The arguments of a macro that takes expressions, as most do.
pub fn macro_arguments(call: &Macro) -> Option<Punctuated<Expr, Token![,]>> {
    call.parse_body_with(Punctuated::parse_terminated).ok()
}

/// What `write!`, `uwriteln!` or one of their kind writes to.
pub(crate) fn writer(call: &Macro) -> Option<Expr> {
    last_name(&call.path).contains("write").then(|| macro_arguments(call)?.into_iter().next())?
}

/// The call that `nb::block!` repeats until the device is ready.
pub(crate) fn retried(call: &Macro) -> Option<Expr> {
    (last_name(&call.path) == "block").then(|| call.parse_body().ok())?
}

/// Lets `rewrite` change the arguments of such a macro. Its tokens stay as they are if none changes.
pub(crate) fn rewrite_arguments(call: &mut Macro, rewrite: impl FnMut(&mut Expr)) {
    let Some(mut arguments) = macro_arguments(call) else { return };
    let before: String = arguments.to_token_stream().to_string();
    arguments.iter_mut().for_each(rewrite);
    let after: TokenStream = arguments.into_token_stream();
    if after.to_string() != before {
        call.tokens = after;
    }
}

/// Makes a macro statement the statement of a macro expression.
pub(crate) fn macro_as_expression(statement: &mut Stmt) {
    if let Stmt::Macro(call) = statement {
        *statement = Stmt::Expr(
            Expr::Macro(syn::ExprMacro { attrs: call.attrs.clone(), mac: call.mac.clone() }),
            call.semi_token,
        );
    }
}

/// The attributes of a statement.
pub(crate) fn statement_attrs(statement: &Stmt) -> &[Attribute] {
    macro_rules! attrs_of {
        ($expr:expr, $($variant:ident)*) => {
            match $expr { $(Expr::$variant(inner) => &inner.attrs,)* _ => &[] }
        };
    }
    match statement {
        Stmt::Local(local) => &local.attrs,
        Stmt::Macro(call) => &call.attrs,
        Stmt::Expr(expr, _) => {
            attrs_of!(expr, Assign Block Call ForLoop If Loop Macro Match MethodCall Try Unsafe While)
        }
        Stmt::Item(_) => &[],
    }
}

/// The conditions of the `#[cfg]`s among the attributes.
pub(crate) fn conditions(attrs: &[Attribute]) -> impl Iterator<Item = TokenStream> {
    attrs
        .iter()
        .filter(|attr: &&Attribute| attr.path().is_ident("cfg"))
        .filter_map(|attr: &Attribute| Some(attr.meta.require_list().ok()?.tokens.clone()))
}
