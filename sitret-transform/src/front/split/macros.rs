//! Macros that are no markers.

use proc_macro2::{Spacing, TokenStream, TokenTree};
use syn::visit_mut::VisitMut;
use syn::{Expr, Ident, Macro};

use super::{Place, Splitter};
use crate::front::scope::{Binding, Scoped};
use crate::front::{marker, syntax};

const PANICS: [&str; 7] =
    ["assert", "assert_eq", "assert_ne", "panic", "todo", "unimplemented", "unreachable"];

impl Splitter<'_> {
    pub(super) fn other_macro(&mut self, call: &mut Macro) {
        let name: String = syntax::last_name(&call.path);
        self.arguments(call);
        self.past.left |= PANICS.contains(&name.as_str());
        self.past.checked |= name.starts_with("debug_assert");
    }

    fn arguments(&mut self, call: &mut Macro) {
        if call.path.is_ident("wait") {
            return self.errors.refuse(
                &*call,
                "a block cannot wait, since it runs twice",
                "wait in the `#[cycle]` that calls it",
            );
        }
        if syntax::macro_arguments(call).is_none() {
            return self.opaque_macro(call.tokens.clone());
        }
        let mut captured: Vec<(Ident, Binding)> = Vec::new();
        syntax::rewrite_arguments(call, |argument: &mut Expr| {
            if let Expr::Lit(syn::ExprLit { lit: syn::Lit::Str(text), .. }) = argument {
                self.scope.mentions_in_format(&text.token(), &mut captured);
            }
            // A macro may evaluate an argument any number of times, and assign to it.
            self.maybe(|this: &mut Self| this.visit_expr_mut(argument));
            self.write(argument);
        });
        for (name, binding) in captured {
            self.mention(&name, Some(binding));
        }
    }

    /// A macro whose arguments are no list of expressions can be searched, but not rewritten.
    pub(super) fn opaque_macro(&mut self, tokens: TokenStream) {
        let mut mentions: Vec<(Ident, Binding)> = Vec::new();
        self.scope.mentions_in_tokens(tokens.clone(), &mut mentions);
        self.inside(Place { in_macro: true, projected: false, ..self.place }, |this: &mut Self| {
            for (name, binding) in mentions {
                this.mention(&name, Some(binding));
            }
        });
        self.hidden_syntax(tokens);
    }

    fn hidden_syntax(&mut self, tokens: TokenStream) {
        let tokens: Vec<TokenTree> = tokens.into_iter().collect();
        for (index, token) in tokens.iter().enumerate() {
            let called: bool = matches!(tokens.get(index + 1), Some(TokenTree::Punct(next)) if next.as_char() == '!' && next.spacing() == Spacing::Alone);
            match token {
                TokenTree::Group(group) => self.hidden_syntax(group.stream()),
                TokenTree::Ident(name)
                    if (called && marker::is_marker(name))
                        || name == "while"
                        || name == "loop"
                        || name == "return" =>
                {
                    self.errors.refuse(
                        name,
                        format!("sitret cannot rewrite `{name}` inside this macro"),
                        "write it in the function's own body, and pass the macro its value",
                    );
                }
                _ => {}
            }
        }
    }
}
