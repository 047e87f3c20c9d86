//! Splits a body into its three sections.
//!
//! The body itself becomes the computation. Inputs move out of it to the initialization, and the
//! calls of outputs to the action section. What would then happen in another order than in the
//! plain function is refused.

mod bound;
pub(crate) mod exits;
mod inputs;
mod lift;
mod loops;
mod outputs;

use proc_macro2::{Span, TokenStream, TokenTree};
use syn::spanned::Spanned;
use syn::visit_mut::{self, VisitMut};
use syn::{Attribute, Block, Expr, ExprMacro, Ident, Item, Macro, Pat, Signature, Stmt, parse_quote_spanned};

pub(crate) use self::inputs::Input;
pub(crate) use self::outputs::{Output, Step};
use super::errors::Errors;
use super::marker::{self, Marker};
use super::params::{self, Param, Role};
use super::scope::{Binding, Scope, Scoped, scoped_visits};
use super::syntax;

pub(crate) struct Sections {
    /// The items of the body, which all sections may need.
    pub(crate) items: Vec<Item>,
    pub(crate) inputs: Vec<Input>,
    pub(crate) computation: Block,
    pub(crate) outputs: Vec<Output>,
    /// Where each parameter is used.
    pub(crate) uses: Vec<Uses>,
    pub(crate) counts: Counts,
}

#[derive(Clone, Copy, Default)]
pub(crate) struct Uses {
    pub(crate) initialization: bool,
    pub(crate) computation: bool,
    pub(crate) action: bool,
}

#[derive(Clone, Copy, Default)]
pub(crate) struct Counts {
    pub(crate) checks: usize,
    pub(crate) outputs: usize,
    pub(crate) loops: usize,
}

pub(crate) fn split(
    mut body: Block,
    signature: &Signature,
    params: &[Param],
    errors: &mut Errors,
) -> Sections {
    let mut items: Vec<Item> = Vec::new();
    for statement in std::mem::take(&mut body.stmts) {
        match statement {
            // A `macro_rules!` sees the locals before it, so it stays.
            Stmt::Item(item) if !matches!(item, Item::Macro(_)) => items.push(item),
            other => body.stmts.push(other),
        }
    }
    let mut splitter: Splitter<'_> = Splitter {
        signature,
        params,
        errors,
        scope: params::scope_of(params),
        place: Place::default(),
        past: Past::default(),
        conditions: Vec::new(),
        inputs: Vec::new(),
        outputs: Vec::new(),
        uses: vec![Uses::default(); params.len()],
        counts: Counts::default(),
    };
    splitter.visit_block_mut(&mut body);
    let Splitter { inputs, outputs, uses, counts, .. } = splitter;
    Sections { items, inputs, computation: body, outputs, uses, counts }
}

/// What the visited code stands inside.
#[derive(Clone, Copy, Default)]
struct Place {
    conditional: bool,
    closure: bool,
    /// The condition of a `while`, which runs once more than its body.
    loop_condition: bool,
    /// The base of a field or index, where state is not handed on whole.
    projected: bool,
}

/// What may have happened before the visited code.
#[derive(Clone, Copy, Default)]
struct Past {
    left: bool,
    wrote_state: bool,
}

struct Splitter<'a> {
    signature: &'a Signature,
    params: &'a [Param],
    errors: &'a mut Errors,
    scope: Scope,
    place: Place,
    past: Past,
    /// The `#[cfg]` conditions of the enclosing statements.
    conditions: Vec<TokenStream>,
    inputs: Vec<Input>,
    /// The outputs of the innermost loop so far, or of the function.
    outputs: Vec<Output>,
    uses: Vec<Uses>,
    counts: Counts,
}

/// What becomes of a marker's value.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Position {
    Statement,
    /// `let _ = ..;`
    Discarded,
    Value,
}

impl Splitter<'_> {
    fn inside(&mut self, place: Place, visit: impl FnOnce(&mut Self)) {
        let outer: Place = std::mem::replace(&mut self.place, place);
        visit(self);
        self.place = outer;
    }

    /// Notes that the computation uses a variable.
    fn mention(&mut self, name: &Ident, binding: Option<Binding>) {
        let Some(Binding::Param(index)) = binding else { return };
        let param: &Param = &self.params[index];
        let first: bool = !std::mem::replace(&mut self.uses[index].computation, true);
        self.past.wrote_state |= param.is_written_state() && !self.place.projected;
        let label: String = param.label();
        match &param.role {
            Role::Device => self.errors.refuse(
                name,
                format!("the device `{label}` is touched outside a marker, where the code runs twice"),
                format!("read it with `input!({label}.read())`, and act on it with `output!({label}.set(value))`"),
            ),
            Role::Plain(syn::Type::Slice(_) | syn::Type::TraitObject(_)) if first => self.errors.refuse(
                name,
                format!("each run needs its own copy of `{label}`, whose size is not known"),
                "take an array, `&mut [T; N]`; if this is a device, touch it only inside `input!(..)` and `output!(..)`",
            ),
            _ => {}
        }
    }

    /// Notes that a place may be written.
    fn write(&mut self, place: &Expr) {
        if let Some(Binding::Param(index)) =
            syntax::root(place).and_then(|name: &Ident| self.scope.find(name))
        {
            self.past.wrote_state |= self.params[index].is_written_state();
        }
    }

    /// Rewrites `expr` if it is a marker, with or without a `?` after it.
    fn marker(&mut self, expr: &mut Expr, position: Position) -> bool {
        let (call, question): (&ExprMacro, Option<Span>) = match syntax::bare(expr) {
            Expr::Macro(call) => (call, None),
            Expr::Try(attempt) => match syntax::bare(&attempt.expr) {
                Expr::Macro(call) => (call, Some(attempt.question_token.span)),
                _ => return false,
            },
            _ => return false,
        };
        let Some(parsed) = Marker::parse(&call.mac) else { return false };
        let written: Macro = call.mac.clone();
        let attrs: Vec<Attribute> =
            if let Expr::Try(attempt) = &*expr { attempt.attrs.clone() } else { call.attrs.clone() };
        let asked = |call: Expr| -> Expr {
            question.map_or_else(
                || call.clone(),
                |span: Span| {
                    Expr::Try(syn::ExprTry {
                        attrs: Vec::new(),
                        expr: Box::new(call.clone()),
                        question_token: syn::Token![?](span),
                    })
                },
            )
        };
        let rewritten: Expr = match parsed {
            Err(error) => {
                self.errors.push(error);
                return true;
            }
            Ok(_) if self.place.closure => {
                self.errors.refuse(
                    &written,
                    "a marker cannot stand in a closure",
                    "write a `for` loop or a `match` in the function's own body",
                );
                return true;
            }
            Ok(Marker::Input { read, within }) => self.input(&written, asked(read), within),
            Ok(Marker::Output { call, once }) => self.output(&written, asked(call), once, position),
            Ok(Marker::Check(mut condition)) => {
                self.counts.checks += 1;
                self.visit_expr_mut(&mut condition);
                asked(parse_quote_spanned!(written.path.span()=> __sitret::check(#condition)?))
            }
        };
        *expr = if attrs.is_empty() { rewritten } else { syn::parse_quote!(#(#attrs)* #rewritten) };
        true
    }

    /// A macro whose arguments are no list of expressions can be searched, but not rewritten.
    fn opaque_macro(&mut self, tokens: TokenStream) {
        let mut mentions: Vec<(Ident, Binding)> = Vec::new();
        self.scope.mentions_in_tokens(tokens.clone(), &mut mentions);
        for (name, binding) in mentions {
            self.mention(&name, Some(binding));
        }
        self.hidden_syntax(tokens);
    }

    fn hidden_syntax(&mut self, tokens: TokenStream) {
        let tokens: Vec<TokenTree> = tokens.into_iter().collect();
        for (index, token) in tokens.iter().enumerate() {
            let called: bool = matches!(tokens.get(index + 1), Some(TokenTree::Punct(next)) if next.as_char() == '!' && next.spacing() == proc_macro2::Spacing::Alone);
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

    fn statement(&mut self, statement: &mut Stmt) {
        let inputs_before: usize = self.inputs.len();
        match statement {
            Stmt::Macro(call) if call.mac.path.get_ident().is_some_and(marker::is_marker) => {
                call.semi_token.get_or_insert_default();
                syntax::macro_as_expression(statement);
                self.statement(statement);
            }
            Stmt::Expr(expr, Some(_)) => {
                if !self.marker(expr, Position::Statement) {
                    self.visit_expr_mut(expr);
                }
            }
            Stmt::Item(Item::Macro(definition)) => self.opaque_macro(definition.mac.tokens.clone()),
            Stmt::Local(local) => {
                if let (Pat::Wild(_), Some(init)) = (&local.pat, &mut local.init)
                    && matches!(&*init.expr, Expr::Macro(call) if call.mac.path.is_ident("output") || call.mac.path.is_ident("output_once"))
                    && self.marker(&mut init.expr, Position::Discarded)
                {
                    let (attrs, call): (&[Attribute], &Expr) = (&local.attrs, &init.expr);
                    *statement = syn::parse_quote!(#(#attrs)* #call;);
                    return;
                }
                self.visit_local_mut(local);
                if self.inputs.len() > inputs_before {
                    self.name_input(local);
                }
            }
            other => visit_mut::visit_stmt_mut(self, other),
        }
    }
}

impl Scoped for Splitter<'_> {
    const BINDS: Binding = Binding::Local;

    fn scope(&mut self) -> &mut Scope {
        &mut self.scope
    }

    fn maybe(&mut self, visit: impl FnOnce(&mut Self)) {
        self.inside(Place { conditional: true, ..self.place }, visit);
    }
}

impl VisitMut for Splitter<'_> {
    scoped_visits!();

    fn visit_stmt_mut(&mut self, statement: &mut Stmt) {
        let outer: usize = self.conditions.len();
        self.conditions.extend(syntax::conditions(syntax::statement_attrs(statement)));
        self.statement(statement);
        self.conditions.truncate(outer);
    }

    fn visit_expr_mut(&mut self, expr: &mut Expr) {
        if self.marker(expr, Position::Value) {
            return;
        }
        if let Some(name) = syntax::variable(expr) {
            return self.mention(name, self.scope.find(name));
        }
        let place: Place = Place {
            closure: self.place.closure || matches!(expr, Expr::Closure(_) | Expr::Async(_)),
            projected: syntax::is_place(expr),
            ..self.place
        };
        match expr {
            Expr::ForLoop(_) | Expr::While(_) | Expr::Loop(_) => {
                return self.inside(place, |this: &mut Self| this.counted_loop(expr));
            }
            // Evaluated by the compiler.
            Expr::Const(_) => return,
            Expr::Verbatim(tokens) => return self.opaque_macro(tokens.clone()),
            _ => self.inside(place, |this: &mut Self| visit_mut::visit_expr_mut(this, expr)),
        }
        match &*expr {
            Expr::Assign(assign) => self.write(&assign.left),
            Expr::Binary(binary) if syntax::assigns(binary.op) => self.write(&binary.left),
            Expr::Reference(reference) if reference.mutability.is_some() => self.write(&reference.expr),
            Expr::MethodCall(call) => self.write(&call.receiver),
            Expr::Break(jump) if jump.label.is_some() => self.past.left = true,
            _ => {}
        }
        if !self.place.closure {
            self.past.left |= exits::rewrite_one(expr);
        }
    }

    fn visit_pat_ident_mut(&mut self, bound: &mut syn::PatIdent) {
        self.past.wrote_state |= bound.by_ref.is_some() && bound.mutability.is_some();
        if bound.ident.to_string().starts_with(syntax::PREFIX) {
            self.errors.refuse(
                &bound.ident,
                format!("names that start with `{}` are sitret's own", syntax::PREFIX),
                "rename this variable",
            );
        }
        visit_mut::visit_pat_ident_mut(self, bound);
    }

    fn visit_attribute_mut(&mut self, attr: &mut Attribute) {
        if attr.path().is_ident("bound") {
            self.errors.refuse(
                attr,
                "`#[bound]` belongs on a loop",
                "put it right before `for`, `while` or `loop`",
            );
        }
    }

    fn visit_type_mut(&mut self, _: &mut syn::Type) {}

    fn visit_macro_mut(&mut self, call: &mut Macro) {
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
            // A macro may evaluate an argument any number of times.
            self.maybe(|this: &mut Self| this.visit_expr_mut(argument));
        });
        for (name, binding) in captured {
            self.mention(&name, Some(binding));
        }
    }
}
