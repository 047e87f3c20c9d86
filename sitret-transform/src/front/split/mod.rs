//! Splits a body into its three sections.
//!
//! The body itself becomes the computation. Inputs move out of it to the initialization, and the
//! calls of outputs to the action section. Where an input would then be read too early, a new block
//! begins. What would still happen in another order than in the plain function is refused.

mod bound;
mod cut;
pub(crate) mod exits;
mod inputs;
mod lift;
mod loops;
mod macros;
mod operands;
mod outputs;
mod variables;

use std::collections::VecDeque;

use proc_macro2::{Span, TokenStream};
use syn::spanned::Spanned;
use syn::visit_mut::{self, VisitMut};
use syn::{
    Attribute, Block, Expr, ExprMacro, Ident, Item, Macro, Pat, Signature, Stmt, Type, parse_quote_spanned,
};

pub(crate) use self::inputs::Input;
pub(crate) use self::outputs::{Output, Step};
pub(crate) use self::variables::Variable;
use super::errors::Errors;
use super::marker::{self, Marker};
use super::params::{self, Param, Role};
use super::scope::{Binding, Scope, Scoped, scoped_visits};
use super::syntax;

const AS_DEVICE: &str = "if it is a device, touch it only inside `input!(..)` and `output!(..)`";

pub(crate) struct Split {
    /// The items of the body, which all sections may need.
    pub(crate) items: Vec<Item>,
    pub(crate) blocks: Vec<Sections>,
    pub(crate) counts: Counts,
    /// Whether a variable is declared in more than one section, and so may be `mut` in vain.
    pub(crate) redeclares: bool,
}

/// One block.
pub(crate) struct Sections {
    /// What the block before it passes on.
    pub(crate) received: Vec<Variable>,
    pub(crate) inputs: Vec<Input>,
    pub(crate) computation: Vec<Stmt>,
    pub(crate) outputs: Vec<Output>,
    /// Where each parameter is used.
    pub(crate) uses: Vec<Uses>,
    /// Whether `#[cfg]` may remove some of those uses.
    pub(crate) has_cfg: bool,
}

#[derive(Clone, Copy, Default)]
pub(crate) struct Uses {
    pub(crate) initialization: bool,
    pub(crate) computation: bool,
    pub(crate) action: bool,
    /// Whether the computation may have changed it so far.
    changed: bool,
}

#[derive(Clone, Copy, Default)]
pub(crate) struct Counts {
    pub(crate) inputs: usize,
    pub(crate) checks: usize,
    pub(crate) outputs: usize,
    pub(crate) loops: usize,
}

pub(crate) fn split(body: Block, signature: &Signature, params: &[Param], errors: &mut Errors) -> Split {
    let (mut items, mut statements): (Vec<Item>, VecDeque<Stmt>) = Default::default();
    for statement in body.stmts {
        match statement {
            // A `macro_rules!` sees the locals before it, so it stays.
            Stmt::Item(item) if !matches!(item, Item::Macro(_)) => items.push(item),
            other => statements.push_back(other),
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
        variables: Vec::new(),
        inputs: Vec::new(),
        outputs: Vec::new(),
        uses: vec![Uses::default(); params.len()],
        counts: Counts::default(),
        redeclares: false,
    };
    let (mut blocks, mut computation): (Vec<Sections>, Vec<Stmt>) = Default::default();
    while let Some(mut statement) = statements.pop_front() {
        for mut copy in splitter.hoist_operands(&mut statement) {
            splitter.declaring(&mut copy);
            computation.push(copy);
        }
        if !computation.is_empty() && splitter.begins_block(&statement) {
            statements.push_front(statement);
            cut::defer_declarations(&mut computation, &mut statements);
            blocks.push(splitter.cut(
                std::mem::take(&mut computation),
                statements.make_contiguous(),
                blocks.len(),
            ));
            continue;
        }
        splitter.declaring(&mut statement);
        computation.push(statement);
    }
    blocks.push(splitter.end_block(computation));
    Split { items, blocks, counts: splitter.counts, redeclares: splitter.redeclares }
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
    /// A macro, which may change any variable that it is given.
    in_macro: bool,
}

/// What may have happened in this block before the visited code.
#[derive(Clone, Copy, Default)]
struct Past {
    acted: bool,
    met_cfg: bool,
    /// A `return`, a `?` or an assertion.
    left: bool,
    /// A `check!` or a `debug_assert!`, which not every build has.
    checked: bool,
    wrote_state: bool,
    /// Some pattern has borrowed a variable as `ref mut`.
    bound_mutably: bool,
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
    /// Those of the body's own statements, in this block.
    variables: Vec<Variable>,
    inputs: Vec<Input>,
    /// The outputs of the innermost loop so far, or of the block.
    outputs: Vec<Output>,
    uses: Vec<Uses>,
    counts: Counts,
    redeclares: bool,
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
        if let Some(Binding::Variable(index)) = binding {
            self.variables[index].changed |= self.place.in_macro;
        }
        let Some(Binding::Param(index)) = binding else { return };
        let param: &Param = &self.params[index];
        self.uses[index].changed |= self.place.in_macro;
        let first: bool = !std::mem::replace(&mut self.uses[index].computation, true);
        self.past.wrote_state |= param.is_written_state() && !self.place.projected;
        let label: String = param.label();
        match &param.role {
            Role::Device => self.errors.refuse(
                name,
                format!("the device `{label}` is touched outside a marker, where the code runs twice"),
                param.device_mend(),
            ),
            Role::Plain(unsized_type @ (Type::Slice(_) | Type::TraitObject(_))) if first => self.errors.refuse(
                name,
                format!("each run needs its own copy of `{label}`, whose size is not known"),
                match unsized_type {
                    Type::Slice(_) => format!("give the most items it may have: `#[harden(capacity({label} = 64))]`; {AS_DEVICE}"),
                    _ => format!("take it as a generic `&mut T`, where `T: Clone`; {AS_DEVICE}"),
                },
            ),
            _ => {}
        }
    }

    /// Notes that a place may be written.
    fn write(&mut self, place: &Expr) {
        match syntax::root(place).and_then(|name: &Ident| self.scope.find(name)) {
            Some(Binding::Param(index)) => {
                self.past.wrote_state |= self.params[index].is_written_state();
                self.uses[index].changed = true;
            }
            Some(Binding::Variable(index)) => self.variables[index].changed = true,
            _ => {}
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
            Ok(Marker::Input { read, within }) => self.input(&written, asked(read), within, position),
            Ok(Marker::Output { call, once }) => self.output(&written, asked(call), once, position),
            Ok(Marker::Check(mut condition)) => {
                self.counts.checks += 1;
                self.visit_expr_mut(&mut condition);
                self.past.checked = true;
                asked(parse_quote_spanned!(written.path.span()=> __sitret::check(#condition)?))
            }
        };
        *expr = if attrs.is_empty() { rewritten } else { syn::parse_quote!(#(#attrs)* #rewritten) };
        true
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

    fn under(&mut self, conditions: Vec<TokenStream>, visit: impl FnOnce(&mut Self)) {
        let outer: usize = self.conditions.len();
        self.past.met_cfg |= !conditions.is_empty();
        self.conditions.extend(conditions);
        visit(self);
        self.conditions.truncate(outer);
    }
}

impl VisitMut for Splitter<'_> {
    scoped_visits!();

    fn visit_stmt_mut(&mut self, statement: &mut Stmt) {
        let conditions: Vec<TokenStream> = syntax::conditions(syntax::statement_attrs(statement)).collect();
        self.under(conditions, |this: &mut Self| this.statement(statement));
    }

    fn visit_field_value_mut(&mut self, field: &mut syn::FieldValue) {
        let conditions: Vec<TokenStream> = syntax::conditions(&field.attrs).collect();
        self.under(conditions, |this: &mut Self| this.visit_expr_mut(&mut field.expr));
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
            // The value is evaluated before the place.
            Expr::Assign(syn::ExprAssign { left, right, .. }) => self.inside(place, |this: &mut Self| {
                this.visit_expr_mut(right);
                this.visit_expr_mut(left);
            }),
            // Evaluated by the compiler.
            Expr::Const(_) => return,
            Expr::Verbatim(tokens) => return self.opaque_macro(tokens.clone()),
            _ => self.inside(place, |this: &mut Self| visit_mut::visit_expr_mut(this, expr)),
        }
        match &*expr {
            // `(a, b) = ..`
            Expr::Assign(assign) if syntax::root(&assign.left).is_none() => {
                for (name, _) in self.scope.mentions(&assign.left) {
                    self.write(&syn::parse_quote!(#name));
                }
            }
            other if let Some(place) = syntax::written(other) => self.write(place),
            Expr::RawAddr(syn::ExprRawAddr { expr: place, .. })
            | Expr::Call(syn::ExprCall { func: place, .. }) => self.write(place),
            Expr::MethodCall(call) => self.write(&call.receiver),
            Expr::Break(jump) if jump.label.is_some() => self.past.left = true,
            _ => {}
        }
        if !self.place.closure {
            self.past.left |= exits::rewrite_one(expr);
        }
    }

    fn visit_pat_ident_mut(&mut self, bound: &mut syn::PatIdent) {
        if bound.by_ref.is_some() && bound.mutability.is_some() {
            (self.past.wrote_state, self.past.bound_mutably) = (true, true);
        }
        if bound.ident.to_string().starts_with(syntax::PREFIX) && !operands::is_operand(&bound.ident) {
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
        self.inside(Place { in_macro: true, ..self.place }, |this: &mut Self| this.other_macro(call));
    }
}
