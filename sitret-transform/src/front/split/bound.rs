//! Finds the bound of a `for` loop that has no `#[bound]`: a constant range, or an array.

use quote::quote;
use syn::spanned::Spanned;
use syn::{Expr, ExprRange, Ident, RangeLimits, Signature, parse_quote, parse_quote_spanned};

use crate::front::scope::Scope;
use crate::front::syntax;

pub(super) struct Bound {
    /// The most turns, as a `usize`.
    pub(super) turns: Expr,
    /// At least as many, as a `Length`, which a loop with outputs needs.
    pub(super) length: Expr,
    /// An array that is no variable: it is evaluated first, under this name.
    pub(super) array: Option<(Ident, Expr)>,
}

/// Methods whose result has no more items than their receiver.
const NO_LONGER: [&str; 25] = [
    "iter",
    "iter_mut",
    "into_iter",
    "enumerate",
    "rev",
    "copied",
    "cloned",
    "map",
    "filter",
    "filter_map",
    "skip",
    "skip_while",
    "take",
    "take_while",
    "map_while",
    "step_by",
    "zip",
    "scan",
    "inspect",
    "peekable",
    "windows",
    "chunks",
    "chunks_mut",
    "chunks_exact",
    "chunks_exact_mut",
];

pub(super) struct Finder<'a> {
    pub(super) scope: &'a Scope,
    pub(super) signature: &'a Signature,
    pub(super) number: usize,
}

impl Finder<'_> {
    /// The bound that the user gave.
    pub(super) fn given(&self, turns: &Expr) -> Bound {
        let length: Expr = match (syntax::bare(turns), self.const_parameter(turns)) {
            (Expr::Lit(syn::ExprLit { lit, .. }), _) => parse_quote!(__sitret::Length::<#lit>),
            (_, Some(name)) => parse_quote!(__sitret::Length::<#name>),
            (other, None) => parse_quote!(__sitret::Length::<{ (#other) as usize }>),
        };
        // As a tree, so that syn adds the parentheses that it needs.
        let range: ExprRange =
            ExprRange { end: Some(Box::new(turns.clone())), ..parse_quote_spanned!(turns.span()=> 0..) };
        let turns: Expr = parse_quote_spanned!(turns.span()=> __sitret::turns(#range));
        Bound { turns, length, array: None }
    }

    pub(super) fn of(&self, items: &mut Expr) -> Option<Bound> {
        if syntax::is_place(items) {
            return Some(of_array(syntax::bare(items)));
        }
        match items {
            Expr::Paren(syn::ExprParen { expr, .. })
            | Expr::Group(syn::ExprGroup { expr, .. })
            | Expr::Reference(syn::ExprReference { expr, .. }) => self.of(expr),
            Expr::Range(range) => self.of_range(range),
            Expr::Index(slice) if matches!(syntax::bare(&slice.index), Expr::Range(_)) => {
                self.of(&mut slice.expr)
            }
            Expr::MethodCall(call)
                if call.method == "take" && call.args.len() == 1 && self.is_constant(&call.args[0]) =>
            {
                Some(self.given(&call.args[0]))
            }
            Expr::MethodCall(call) if NO_LONGER.iter().any(|name: &&str| call.method == name) => {
                let zipped: Option<&mut Expr> =
                    call.args.first_mut().filter(|_: &&mut Expr| call.method == "zip");
                // Only the first of two can be evaluated ahead of the loop.
                self.of(&mut call.receiver)
                    .or_else(|| self.of(&mut zipped?.clone()).filter(|bound: &Bound| bound.array.is_none()))
            }
            Expr::Array(array) => {
                let length: syn::Index = array.elems.len().into();
                Some(self.given(&parse_quote!(#length)))
            }
            Expr::Call(_) | Expr::MethodCall(_) | Expr::Repeat(_) => {
                let name: Ident =
                    Ident::new(&syntax::generated("array", self.number).to_string(), items.span());
                let array: Expr = std::mem::replace(items, parse_quote!(#name));
                Some(Bound { array: Some((name, array)), ..of_array(items) })
            }
            _ => None,
        }
    }

    fn of_range(&self, range: &ExprRange) -> Option<Bound> {
        let (start, end): (&Expr, &Expr) = (range.start.as_deref()?, range.end.as_deref()?);
        if let Some(array) =
            measured_array(end).filter(|_: &&Expr| matches!(range.limits, RangeLimits::HalfOpen(_)))
        {
            return Some(of_array(array));
        }
        if !self.is_constant(start) || !self.is_constant(end) {
            return None;
        }
        let last: Option<proc_macro2::TokenStream> =
            matches!(range.limits, RangeLimits::Closed(_)).then(|| quote!(+ 1));
        let length: Expr = if let (None, Some(name)) = (&last, self.const_parameter(end)) {
            parse_quote!(__sitret::Length::<#name>)
        } else {
            parse_quote!(__sitret::Length::<{ __sitret::distance((#start) as i128, (#end) as i128 #last) }>)
        };
        Some(Bound { turns: parse_quote!(__sitret::turns(#range)), length, array: None })
    }

    /// The name, if `expr` is one letter or a const parameter of the function: those of an
    /// enclosing `impl` cannot be seen from here.
    fn const_parameter<'e>(&self, expr: &'e Expr) -> Option<&'e Ident> {
        syntax::variable(expr).filter(|name: &&Ident| {
            name.to_string().len() == 1
                || self.signature.generics.const_params().any(|param: &syn::ConstParam| param.ident == **name)
        })
    }

    pub(super) fn is_constant(&self, expr: &Expr) -> bool {
        super::variables::is_constant(expr, self.scope)
    }
}

/// The compiler checks that it is an array.
fn of_array(array: &Expr) -> Bound {
    let length: Expr = parse_quote_spanned!(array.span()=> __sitret::length(&#array));
    Bound { turns: parse_quote!(#length.get()), length, array: None }
}

/// The `array` of `array.len()` or `array.len() - n`.
fn measured_array(end: &Expr) -> Option<&Expr> {
    match syntax::bare(end) {
        Expr::MethodCall(call)
            if call.method == "len" && call.args.is_empty() && syntax::is_place(&call.receiver) =>
        {
            Some(syntax::bare(&call.receiver))
        }
        Expr::Binary(binary) if matches!(binary.op, syn::BinOp::Sub(_) | syn::BinOp::Div(_)) => {
            measured_array(&binary.left)
        }
        _ => None,
    }
}
