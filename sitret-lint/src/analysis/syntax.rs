//! Small questions about syntax that several rules ask.

use proc_macro2::{TokenStream, TokenTree};
use quote::ToTokens;
use syn::visit::{self, Visit};
use syn::{Attribute, Expr, Ident, Member, Path, UnOp};

pub(crate) use sitret_transform::__private::syntax::{
    assigns, bare, last_name as last, macro_arguments, root, variable,
};

/// Whether `name` is one of the words of `list`. A `*` at either end of a word stands for anything.
pub(crate) fn listed(name: &str, list: &str) -> bool {
    list.split_ascii_whitespace().any(|word: &str| matches_word(name, word))
}

pub(crate) fn matches_word(name: &str, word: &str) -> bool {
    match (word.strip_prefix('*'), word.strip_suffix('*')) {
        (Some(rest), Some(_)) => name.contains(rest.trim_end_matches('*')),
        (Some(end), None) => name.ends_with(end),
        (None, Some(start)) => name.starts_with(start),
        (None, None) => name == word,
    }
}

/// Whether a name is spelt as constants and statics are.
pub(crate) fn is_upper(name: &str) -> bool {
    name.starts_with(char::is_uppercase) && !name.contains(char::is_lowercase)
}

/// A place or a chain of calls as text, without arguments: `self.uart.dr`.
pub(crate) fn place(expr: &Expr) -> Option<String> {
    Some(match bare(expr) {
        Expr::Path(path) => last(&path.path),
        Expr::Field(field) => format!("{}.{}", place(&field.base)?, member(&field.member)),
        Expr::MethodCall(call) => format!("{}.{}", place(&call.receiver)?, call.method),
        Expr::Unary(syn::ExprUnary { op: UnOp::Deref(_), expr, .. })
        | Expr::Index(syn::ExprIndex { expr, .. })
        | Expr::Reference(syn::ExprReference { expr, .. })
        | Expr::Try(syn::ExprTry { expr, .. })
        | Expr::Cast(syn::ExprCast { expr, .. })
        | Expr::Call(syn::ExprCall { func: expr, .. }) => place(expr)?,
        Expr::Unsafe(block) => place(value_of(&block.block)?)?,
        _ => return None,
    })
}

pub(crate) fn member(member: &Member) -> String {
    match member {
        Member::Named(name) => name.to_string(),
        Member::Unnamed(index) => index.index.to_string(),
    }
}

/// The last expression of a block.
pub(crate) fn value_of(block: &syn::Block) -> Option<&Expr> {
    if let syn::Stmt::Expr(value, None) = block.stmts.last()? { Some(value) } else { None }
}

/// Whether `test` holds of any expression in `expr`.
pub(crate) fn any(expr: &Expr, test: impl FnMut(&Expr) -> bool) -> bool {
    let mut search: Search<_> = Search(test, false);
    search.visit_expr(expr);
    search.1
}

/// The same of a block.
pub(crate) fn any_in(block: &syn::Block, test: impl FnMut(&Expr) -> bool) -> bool {
    let mut search: Search<_> = Search(test, false);
    search.visit_block(block);
    search.1
}

struct Search<F>(F, bool);

impl<F: FnMut(&Expr) -> bool> Visit<'_> for Search<F> {
    fn visit_expr(&mut self, expr: &Expr) {
        self.1 = self.1 || self.0(expr);
        if !self.1 {
            visit::visit_expr(self, expr);
        }
    }

    fn visit_item(&mut self, _: &syn::Item) {}
}

/// The place that an expression assigns to.
pub(crate) fn assigned(expr: &Expr) -> Option<&Expr> {
    match expr {
        Expr::Assign(assign) => Some(&assign.left),
        Expr::Binary(binary) if assigns(binary.op) => Some(&binary.left),
        _ => None,
    }
}

/// Calls `each` with every name in some tokens.
pub(crate) fn names(tokens: TokenStream, each: &mut impl FnMut(&Ident)) {
    for token in tokens {
        match token {
            TokenTree::Group(group) => names(group.stream(), each),
            TokenTree::Ident(name) => each(&name),
            _ => {}
        }
    }
}

pub(crate) fn segments(path: &Path) -> Vec<String> {
    path.segments.iter().map(|segment: &syn::PathSegment| segment.ident.to_string()).collect()
}

/// Whether the attributes make an item part of the tests alone.
pub(crate) fn is_test(attrs: &[Attribute]) -> bool {
    fn needs_test(condition: &syn::Meta) -> bool {
        let parts = |list: &syn::MetaList| -> Vec<syn::Meta> {
            list.parse_args_with(syn::punctuated::Punctuated::<syn::Meta, syn::Token![,]>::parse_terminated)
                .into_iter()
                .flatten()
                .collect()
        };
        match condition {
            syn::Meta::Path(path) => path.is_ident("test") || path.is_ident("doctest"),
            syn::Meta::List(list) if list.path.is_ident("all") || list.path.is_ident("cfg") => {
                parts(list).iter().any(needs_test)
            }
            _ => false,
        }
    }
    attrs.iter().any(|attr: &Attribute| {
        attr.path().segments.last().is_some_and(|name: &syn::PathSegment| {
            name.ident == "test" || name.ident == "bench" || name.ident == "tests"
        }) || (attr.path().is_ident("cfg") && needs_test(&attr.meta))
    })
}

/// From the first token to the last. It costs as much as printing them, so only findings get one.
pub(crate) fn span(node: &impl ToTokens) -> super::Span {
    syn::spanned::Spanned::span(node).into()
}
