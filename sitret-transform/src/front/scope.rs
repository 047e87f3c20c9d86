//! Which variable a name means. Shadowing decides what is a device, so every pass tracks it.

use proc_macro2::{TokenStream, TokenTree};
use syn::ext::IdentExt;
use syn::visit::{self, Visit};
use syn::visit_mut::{self, VisitMut};
use syn::{Expr, Ident, Macro, Pat, PatIdent};

use super::marker::Marker;
use super::syntax;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Binding {
    /// The parameter of this index.
    Param(usize),
    /// An immutable local that is just the input of this index.
    Input(usize),
    /// The variable of this index, which a statement of the body itself declares.
    Variable(usize),
    Local,
    /// Bound inside the expression that is being looked at.
    Inner,
}

#[derive(Clone, Default)]
pub(crate) struct Scope(Vec<(Ident, Binding)>);

impl Scope {
    /// `None` for a constant, a static or a function.
    pub(crate) fn find(&self, name: &Ident) -> Option<Binding> {
        self.0
            .iter()
            .rev()
            .find(|(bound, _): &&(Ident, Binding)| bound == name)
            .map(|entry: &(Ident, Binding)| entry.1)
    }

    pub(crate) fn bind(&mut self, name: &Ident, binding: Binding) {
        self.0.push((name.clone(), binding));
    }

    pub(crate) fn bind_pattern(&mut self, pattern: &Pat, binding: Binding) {
        for bound in bindings(pattern) {
            self.bind(&bound.ident, binding);
        }
    }

    pub(crate) fn mark(&self) -> usize {
        self.0.len()
    }

    pub(crate) fn rewind(&mut self, mark: usize) {
        self.0.truncate(mark);
    }

    /// The variables of this scope that `expr` uses.
    pub(crate) fn mentions(&self, expr: &Expr) -> Vec<(Ident, Binding)> {
        let mut finder: Mentions = Mentions { scope: self.clone(), found: Vec::new() };
        finder.visit_expr_mut(&mut expr.clone());
        finder.found
    }

    /// The variables of this scope that some statements use.
    pub(crate) fn mentions_in_block(&self, mut block: syn::Block) -> Vec<(Ident, Binding)> {
        let mut finder: Mentions = Mentions { scope: self.clone(), found: Vec::new() };
        finder.visit_block_mut(&mut block);
        finder.found
    }

    /// The variables of this scope that a macro's tokens name, `{name}` in a string included.
    pub(crate) fn mentions_in_tokens(&self, tokens: TokenStream, found: &mut Vec<(Ident, Binding)>) {
        let mut after_dot: bool = false;
        let mut dots: usize = 0;
        for token in tokens {
            match &token {
                TokenTree::Group(group) => self.mentions_in_tokens(group.stream(), found),
                TokenTree::Ident(name) if !after_dot => {
                    found.extend(self.find(name).map(|binding: Binding| (name.clone(), binding)))
                }
                TokenTree::Literal(literal) => self.mentions_in_format(literal, found),
                _ => {}
            }
            dots = if matches!(&token, TokenTree::Punct(punct) if punct.as_char() == '.') {
                dots + 1
            } else {
                0
            };
            after_dot = dots == 1;
        }
    }

    /// The variables that a format string captures.
    pub(crate) fn mentions_in_format(
        &self,
        literal: &proc_macro2::Literal,
        found: &mut Vec<(Ident, Binding)>,
    ) {
        let text: String = literal.to_string().replace("{{", "");
        let placeholders = text.split('{').skip(1).filter_map(|rest: &str| rest.split_once('}'));
        for (placeholder, _) in placeholders {
            let (name, format): (&str, &str) = placeholder.split_once(':').unwrap_or((placeholder, ""));
            let widths = format
                .split_inclusive('$')
                .filter_map(|part: &str| part.strip_suffix('$')?.rsplit(['.', '<', '>', '^']).next());
            for word in widths.chain([name]) {
                if let Some((name, binding)) =
                    self.0.iter().rev().find(|(bound, _): &&(Ident, Binding)| bound.unraw() == word)
                {
                    let mut name: Ident = name.clone();
                    name.set_span(literal.span());
                    found.push((name, *binding));
                }
            }
        }
    }
}

/// The variables that a pattern binds. A capitalised name is taken for a constant or a variant, but
/// in a parameter.
pub fn bindings(pattern: &Pat) -> Vec<&PatIdent> {
    let mut found: Vec<&PatIdent> = declared_by(pattern);
    if !matches!(pattern, Pat::Type(_)) {
        found.retain(|bound: &&PatIdent| !looks_constant(&bound.ident) || bound.mutability.is_some());
    }
    found
}

/// The variables of a pattern that cannot fail, where `Kp` and `PHt` are no constants.
pub(crate) fn declared_by(pattern: &Pat) -> Vec<&PatIdent> {
    struct Finder<'a>(Vec<&'a PatIdent>);
    impl<'a> Visit<'a> for Finder<'a> {
        fn visit_pat_ident(&mut self, bound: &'a PatIdent) {
            self.0.push(bound);
            visit::visit_pat_ident(self, bound);
        }
        fn visit_expr(&mut self, _: &'a Expr) {}
    }
    let mut finder: Finder<'_> = Finder(Vec::new());
    finder.visit_pat(pattern);
    finder.0
}

/// The variables that a `let` declares.
pub(crate) fn declared_in(local: &syn::Local) -> Vec<&PatIdent> {
    let can_fail: bool = local.init.as_ref().is_some_and(|init: &syn::LocalInit| init.diverge.is_some());
    if can_fail { bindings(&local.pat) } else { declared_by(&local.pat) }
}

/// Whether a name is spelt as constants and variants are. One capital alone is taken for a matrix.
fn looks_constant(name: &Ident) -> bool {
    let name: String = name.to_string();
    name.starts_with(char::is_uppercase) && name.len() > 1
}

/// A visitor that knows what is in scope, by way of [`scoped_visits`].
pub(crate) trait Scoped: VisitMut {
    /// What the names that it meets are bound as.
    const BINDS: Binding;

    fn scope(&mut self) -> &mut Scope;

    /// Runs `visit` on code that may not be reached.
    fn maybe(&mut self, visit: impl FnOnce(&mut Self)) {
        visit(self);
    }

    /// Runs `visit` on code that `#[cfg]` keeps only under these conditions.
    fn under(&mut self, _conditions: Vec<TokenStream>, visit: impl FnOnce(&mut Self)) {
        visit(self);
    }

    /// Runs `visit`, and forgets the names that it binds.
    fn nested(&mut self, visit: impl FnOnce(&mut Self)) {
        let mark: usize = self.scope().mark();
        visit(self);
        self.scope().rewind(mark);
    }
}

/// The methods of `VisitMut` that bind names or branch. Nested items have a scope of their own and
/// are left alone.
macro_rules! scoped_visits {
    () => {
        fn visit_item_mut(&mut self, _: &mut syn::Item) {}

        fn visit_block_mut(&mut self, block: &mut syn::Block) {
            self.nested(|this: &mut Self| syn::visit_mut::visit_block_mut(this, block));
        }

        fn visit_local_mut(&mut self, local: &mut syn::Local) {
            local.attrs.iter_mut().for_each(|attr: &mut syn::Attribute| self.visit_attribute_mut(attr));
            if let Some(init) = &mut local.init {
                self.visit_expr_mut(&mut init.expr);
                if let Some((_, diverge)) = &mut init.diverge {
                    self.maybe(|this: &mut Self| this.visit_expr_mut(diverge));
                }
            }
            self.visit_pat_mut(&mut local.pat);
            for bound in $crate::front::scope::declared_in(local) {
                self.scope().bind(&bound.ident, Self::BINDS);
            }
        }

        fn visit_expr_let_mut(&mut self, test: &mut syn::ExprLet) {
            self.visit_expr_mut(&mut test.expr);
            self.visit_pat_mut(&mut test.pat);
            self.scope().bind_pattern(&test.pat, Self::BINDS);
        }

        fn visit_expr_if_mut(&mut self, branch: &mut syn::ExprIf) {
            self.nested(|this: &mut Self| {
                this.visit_expr_mut(&mut branch.cond);
                this.maybe(|this: &mut Self| this.visit_block_mut(&mut branch.then_branch));
            });
            if let Some((_, otherwise)) = &mut branch.else_branch {
                self.maybe(|this: &mut Self| this.visit_expr_mut(otherwise));
            }
        }

        fn visit_expr_binary_mut(&mut self, binary: &mut syn::ExprBinary) {
            self.visit_expr_mut(&mut binary.left);
            if matches!(binary.op, syn::BinOp::And(_) | syn::BinOp::Or(_)) {
                self.maybe(|this: &mut Self| this.visit_expr_mut(&mut binary.right));
            } else {
                self.visit_expr_mut(&mut binary.right);
            }
        }

        fn visit_arm_mut(&mut self, arm: &mut syn::Arm) {
            self.nested(|this: &mut Self| {
                this.scope().bind_pattern(&arm.pat, Self::BINDS);
                let conditions: Vec<proc_macro2::TokenStream> =
                    $crate::front::syntax::conditions(&arm.attrs).collect();
                this.under(conditions, |this: &mut Self| {
                    this.maybe(|this: &mut Self| syn::visit_mut::visit_arm_mut(this, arm))
                });
            });
        }

        fn visit_expr_while_mut(&mut self, repeat: &mut syn::ExprWhile) {
            self.nested(|this: &mut Self| {
                this.maybe(|this: &mut Self| syn::visit_mut::visit_expr_while_mut(this, repeat))
            });
        }

        fn visit_expr_for_loop_mut(&mut self, repeat: &mut syn::ExprForLoop) {
            self.visit_expr_mut(&mut repeat.expr);
            self.nested(|this: &mut Self| {
                this.scope().bind_pattern(&repeat.pat, Self::BINDS);
                this.maybe(|this: &mut Self| this.visit_block_mut(&mut repeat.body));
            });
        }

        fn visit_expr_closure_mut(&mut self, closure: &mut syn::ExprClosure) {
            self.nested(|this: &mut Self| {
                for input in &closure.inputs {
                    this.scope().bind_pattern(input, Self::BINDS);
                }
                this.maybe(|this: &mut Self| this.visit_expr_mut(&mut closure.body));
            });
        }
    };
}
pub(crate) use scoped_visits;

struct Mentions {
    scope: Scope,
    found: Vec<(Ident, Binding)>,
}

impl Scoped for Mentions {
    const BINDS: Binding = Binding::Inner;

    fn scope(&mut self) -> &mut Scope {
        &mut self.scope
    }
}

impl VisitMut for Mentions {
    scoped_visits!();

    fn visit_expr_mut(&mut self, expr: &mut Expr) {
        match syntax::variable(expr).and_then(|name: &Ident| Some((name.clone(), self.scope.find(name)?))) {
            Some((_, Binding::Inner)) => {}
            Some(mention) => self.found.push(mention),
            None => visit_mut::visit_expr_mut(self, expr),
        }
    }

    fn visit_stmt_mut(&mut self, statement: &mut syn::Stmt) {
        match statement {
            syn::Stmt::Item(syn::Item::Macro(definition)) => self.visit_macro_mut(&mut definition.mac),
            other => visit_mut::visit_stmt_mut(self, other),
        }
    }

    fn visit_macro_mut(&mut self, call: &mut Macro) {
        // Tokens alone do not tell a variable from the parameter of a closure or the name of a field.
        let Some(mut parts) = Marker::parse(call).and_then(Result::ok).map(Marker::into_parts) else {
            self.scope.mentions_in_tokens(call.tokens.clone(), &mut self.found);
            return self.found.retain(|(_, binding): &(Ident, Binding)| *binding != Binding::Inner);
        };
        parts.iter_mut().for_each(|part: &mut Expr| self.visit_expr_mut(part));
    }
}
