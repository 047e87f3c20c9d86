//! Makes every loop a counted loop.

use proc_macro2::TokenStream;
use quote::{ToTokens, quote};
use syn::visit::{self, Visit};
use syn::visit_mut::VisitMut;
use syn::{Attribute, Block, Expr, Ident, Stmt, parse_quote};

use super::bound::{Bound, Finder};
use super::{Output, Place, Splitter, Step};
use crate::front::scope::{Binding, Scoped};
use crate::front::{emit, syntax};

/// The attributes, the keyword and the body of a loop.
fn parts(repeat: &mut Expr) -> Option<(&mut Vec<Attribute>, TokenStream, &mut Block)> {
    match repeat {
        Expr::ForLoop(repeat) => {
            Some((&mut repeat.attrs, repeat.for_token.to_token_stream(), &mut repeat.body))
        }
        Expr::While(repeat) => {
            Some((&mut repeat.attrs, repeat.while_token.to_token_stream(), &mut repeat.body))
        }
        Expr::Loop(repeat) => {
            Some((&mut repeat.attrs, repeat.loop_token.to_token_stream(), &mut repeat.body))
        }
        _ => None,
    }
}

/// How often the body of a `for` loop is written out, if it is short and has no loop, jump or macro.
fn copies(repeat: &Expr) -> Option<usize> {
    /// About the instructions that a body takes.
    #[derive(Default)]
    struct Weight(usize);
    impl Visit<'_> for Weight {
        fn visit_expr(&mut self, expr: &Expr) {
            self.0 += match expr {
                Expr::ForLoop(_)
                | Expr::While(_)
                | Expr::Loop(_)
                | Expr::Break(_)
                | Expr::Continue(_)
                | Expr::Verbatim(_) => 1_000,
                Expr::Call(_) | Expr::MethodCall(_) => 6,
                Expr::Path(_) | Expr::Lit(_) | Expr::Paren(_) | Expr::Field(_) => 0,
                _ => 1,
            };
            visit::visit_expr(self, expr);
        }
        fn visit_macro(&mut self, _: &syn::Macro) {
            self.0 += 1_000;
        }
        fn visit_item(&mut self, _: &syn::Item) {
            self.0 += 1_000;
        }
    }
    let Expr::ForLoop(syn::ExprForLoop { label: None, body, .. }) = repeat else { return None };
    let mut weight: Weight = Weight::default();
    weight.visit_block(body);
    [(12, 16), (24, 8), (48, 4)]
        .into_iter()
        .find(|(most, _): &(usize, usize)| weight.0 <= *most)
        .map(|(_, copies): (usize, usize)| copies)
}

fn short_loop(repeat: &Expr, turns: &Expr, copies: usize) -> Option<Expr> {
    let Expr::ForLoop(syn::ExprForLoop { pat, expr, body, .. }) = repeat else { return None };
    // The bound of a range that ends at an array's length is that length.
    let exact: bool = matches!(syntax::bare(expr), Expr::Range(_)) && matches!(turns, Expr::Call(_));
    let copies: Ident = quote::format_ident!("by{copies}");
    Some(parse_quote!(__sitret::short_loop!(#copies, #turns, #exact, #pat, #expr, #body)))
}

impl Splitter<'_> {
    pub(super) fn counted_loop(&mut self, repeat: &mut Expr) {
        let Some((attrs, keyword, _)) = parts(repeat) else { return };
        let (given, attrs): (Vec<Attribute>, Vec<Attribute>) =
            std::mem::take(attrs).into_iter().partition(|attr: &Attribute| attr.path().is_ident("bound"));
        let number: usize = self.counts.loops;
        self.counts.loops += 1;

        if let Expr::ForLoop(repeat) = repeat {
            self.visit_expr_mut(&mut repeat.expr);
        }
        let bound: Option<Bound> = self.bound(repeat, &given, keyword, number);
        let copies: Option<usize> =
            copies(repeat).filter(|_: &usize| given.is_empty() && !self.place.closure);
        let outer: Vec<Output> = std::mem::take(&mut self.outputs);
        self.nested(|this: &mut Self| this.maybe(|this: &mut Self| this.visit_turn(repeat)));
        let outputs: Vec<Output> = std::mem::replace(&mut self.outputs, outer);
        let short: Option<Expr> = copies
            .zip(bound.as_ref())
            .and_then(|(copies, bound): (usize, &Bound)| short_loop(repeat, &bound.turns, copies));
        let (Some(Bound { turns, length, array }), Some((_, _, body))) = (bound, parts(repeat)) else {
            return;
        };

        let counter: Ident = syntax::generated("counter", number);
        let mut before: Vec<Stmt> = Vec::new();
        if let Some((name, array)) = array {
            before.push(parse_quote!(#[allow(unused_mut)] let mut #name = #array;));
        }
        if let Some(short) = short {
            *repeat = parse_quote!(#(#attrs)* { #(#before)* #short });
            return;
        }
        before.push(parse_quote!(let mut #counter: __sitret::Counter = __sitret::Counter::new(#turns);));
        let begin: TokenStream = if self.place.closure {
            quote!(#counter.turn_or_panic();)
        } else if outputs.is_empty() {
            quote!(#counter.turn()?;)
        } else {
            let (name, room): (Ident, Ident) =
                (syntax::generated("turns", number), syntax::generated("length", number));
            before.push(parse_quote!(let #room = #length;));
            let (slots, absent): (TokenStream, TokenStream) =
                (emit::slots(&outputs), emit::absent_slots(&outputs));
            self.outputs.push(Output {
                name: name.clone(),
                conditions: self.conditions.clone(),
                step: Step::Loop(outputs),
            });
            quote!(let #slots = #room.room(#name, #counter.turn()?); #absent)
        };
        let begin: Block = parse_quote!({ #begin });
        body.stmts.splice(0..0, begin.stmts);
        *repeat = parse_quote!(#(#attrs)* { #(#before)* #repeat });
    }

    /// Visits what runs in every turn.
    fn visit_turn(&mut self, repeat: &mut Expr) {
        match repeat {
            Expr::ForLoop(repeat) => self.scope.bind_pattern(&repeat.pat, Binding::Local),
            Expr::While(repeat) => self
                .inside(Place { loop_condition: true, ..self.place }, |this: &mut Self| {
                    this.visit_expr_mut(&mut repeat.cond)
                }),
            _ => {}
        }
        if let Some((_, _, body)) = parts(repeat) {
            self.visit_block_mut(body);
        }
    }

    fn bound(
        &mut self,
        repeat: &mut Expr,
        given: &[Attribute],
        keyword: TokenStream,
        number: usize,
    ) -> Option<Bound> {
        let finder: Finder<'_> = Finder { scope: &self.scope, signature: self.signature, number };
        const MEND: &str =
            "put `#[bound(N)]` on the loop, where the constant `N` is the most turns it may make";
        match (given, repeat) {
            ([attr], _) => match attr.parse_args::<Expr>() {
                Ok(turns) if finder.is_constant(&turns) => return Some(finder.given(&turns)),
                _ => self.errors.refuse(attr, "a bound must be a constant", MEND),
            },
            ([_, second, ..], _) => self.errors.refuse(second, "this loop has two bounds", "keep one"),
            ([], Expr::ForLoop(repeat)) => match finder.of(&mut repeat.expr) {
                Some(bound) => return Some(bound),
                None => self.errors.refuse(&repeat.expr, "this loop has no knowable bound", MEND),
            },
            ([], _) => self.errors.refuse(keyword, "this loop has no knowable bound", MEND),
        }
        None
    }
}
