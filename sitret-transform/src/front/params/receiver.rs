//! `self`, which no closure can have as a parameter.

use proc_macro2::{Group, TokenStream, TokenTree};
use syn::visit_mut::VisitMut;
use syn::{Block, Ident, Macro, Receiver, ReceiverKind, Signature, Type, parse_quote};

use crate::front::syntax::PREFIX;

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
