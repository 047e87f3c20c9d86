//! Ends a block before a statement whose input must not be read any earlier.

use std::collections::VecDeque;

use proc_macro2::TokenStream;
use quote::quote;
use syn::visit::Visit;
use syn::{Block, Expr, Ident, Item, Local, Macro, Stmt, parse_quote};

use super::variables::{Origin, Variable};
use super::{Past, Sections, Splitter, Uses, exits};
use crate::front::marker::Marker;
use crate::front::params::{self, Passing, Role};
use crate::front::scope::{Binding, Scope, declared_in};
use crate::front::syntax;

/// Each block has a frame on the stack for as long as the function runs.
const MOST_BLOCKS: usize = 16;

/// The macros in some code, but for those inside another or in an item.
fn macros(statements: &[Stmt]) -> Vec<&Macro> {
    struct Finder<'a>(Vec<&'a Macro>);
    impl<'a> Visit<'a> for Finder<'a> {
        fn visit_macro(&mut self, call: &'a Macro) {
            self.0.push(call);
        }
        fn visit_item(&mut self, _: &'a Item) {}
    }
    let mut finder: Finder<'_> = Finder(Vec::new());
    statements.iter().for_each(|statement: &Stmt| finder.visit_stmt(statement));
    finder.0
}

pub(super) fn has_input(statement: &Stmt) -> bool {
    macros(std::slice::from_ref(statement)).iter().any(|call: &&Macro| call.path.is_ident("input"))
}

/// Moves each `let x;` that a block leaves without a value to the `rest` of the body.
pub(super) fn defer_declarations(computation: &mut Vec<Stmt>, rest: &mut VecDeque<Stmt>) {
    for index in (0..computation.len()).rev() {
        let Stmt::Local(local @ Local { init: None, .. }) = &computation[index] else { continue };
        let mut scope: Scope = Scope::default();
        for bound in declared_in(local) {
            scope.bind(&bound.ident, Binding::Local);
        }
        let (later, mut mentions): (&[Stmt], Vec<(Ident, Binding)>) = (&computation[index + 1..], Vec::new());
        scope.mentions_in_tokens(quote!(#(#later)*), &mut mentions);
        // An empty block would be cut again and again.
        if mentions.is_empty() && computation.len() > 1 {
            rest.push_front(computation.remove(index));
        }
    }
}

impl Splitter<'_> {
    /// Whether one of the body's own statements holds an input that depends on those before it.
    pub(super) fn begins_block(&self, statement: &Stmt) -> bool {
        macros(std::slice::from_ref(statement))
            .into_iter()
            .filter(|call: &&Macro| call.path.is_ident("input"))
            .any(|call: &Macro| {
                let Some(Ok(Marker::Input { mut read, within })) = Marker::parse(call) else { return false };
                let mut operands =
                    std::iter::once(&read).chain(&within).flat_map(|part: &Expr| self.scope.mentions(part));
                operands.any(|(_, binding): (Ident, Binding)| {
                    self.is_computed(binding) || self.may_be_checked(binding)
                }) || self.past.acted
                    || self.past.left
                    || (self.past.wrote_state
                        && (has_asked_input(statement) || exits::rewrite_all(&mut read)))
            })
    }

    /// Whether the initialization can know a variable only if an earlier block passes it on.
    fn is_computed(&self, binding: Binding) -> bool {
        match binding {
            Binding::Variable(index) => !self.is_known(index),
            Binding::Param(index) => self.is_changed_value(index),
            _ => false,
        }
    }

    /// Whether a check in this block may be what keeps a wrong value of a variable from an input.
    fn may_be_checked(&self, binding: Binding) -> bool {
        self.past.checked
            && match binding {
                Binding::Param(index) => self.uses[index].computation,
                Binding::Variable(index) => matches!(self.variables[index].origin, Origin::Received),
                _ => true,
            }
    }

    fn is_mutable_value(&self, index: usize) -> bool {
        matches!(
            (&self.params[index].role, self.params[index].passing),
            (Role::Value, Passing::Owned { mutable: true })
        )
    }

    /// Whether a parameter is a `mut` value that this block's computation may have changed.
    pub(super) fn is_changed_value(&self, index: usize) -> bool {
        self.is_mutable_value(index) && (self.uses[index].changed || self.past.bound_mutably)
    }

    /// Ends the block that `number` others came before, and has it pass on what the `rest` uses.
    pub(super) fn cut(&mut self, mut computation: Vec<Stmt>, rest: &[Stmt], number: usize) -> Sections {
        if number + 1 == MOST_BLOCKS {
            self.errors.refuse(
                &rest[0],
                format!(
                    "this would begin the function's block number {}, and it may have {MOST_BLOCKS}",
                    MOST_BLOCKS + 1
                ),
                "make several functions of it, and call them from a `#[cycle]`",
            );
        }
        self.check_macros(&computation, rest);
        let passed: Vec<Variable> = self.live(rest);
        for Variable { name, .. } in passed.iter().filter(|variable: &&Variable| variable.may_lack) {
            computation.insert(0, parse_quote!(#[allow(unused_variables)] let #name: () = ();));
        }
        let list: TokenStream = syntax::list(passed.iter().map(|variable: &Variable| &variable.name));
        computation.push(Stmt::Expr(parse_quote!(__sitret::pass(#list)), None));

        let ended: Sections = self.end_block(computation);
        (self.scope, self.past, self.redeclares) = (params::scope_of(self.params), Past::default(), true);
        for variable in passed {
            self.scope.bind(&variable.name, Binding::Variable(self.variables.len()));
            self.variables.push(Variable {
                origin: Origin::Received,
                changed: false,
                may_lack: false,
                ..variable
            });
        }
        ended
    }

    pub(super) fn end_block(&mut self, computation: Vec<Stmt>) -> Sections {
        let mut received: Vec<Variable> = std::mem::take(&mut self.variables);
        received.retain(|variable: &Variable| matches!(variable.origin, Origin::Received));
        Sections {
            received,
            has_cfg: self.past.met_cfg,
            inputs: std::mem::take(&mut self.inputs),
            computation,
            outputs: std::mem::take(&mut self.outputs),
            uses: std::mem::replace(&mut self.uses, vec![Uses::default(); self.params.len()]),
        }
    }

    /// The variables that the `rest` of the body uses.
    fn live(&mut self, rest: &[Stmt]) -> Vec<Variable> {
        let block: Block = Block { brace_token: syn::token::Brace::default(), stmts: rest.to_vec() };
        let mut live: Vec<Variable> = Vec::new();
        for (name, binding) in self.scope.mentions_in_block(block) {
            let other = |mutable: bool| -> Variable {
                Variable {
                    name: name.clone(),
                    mutable,
                    origin: Origin::Computed,
                    changed: false,
                    may_lack: false,
                }
            };
            let variable: Variable = match binding {
                _ if live.iter().any(|known: &Variable| known.name == name) => continue,
                Binding::Variable(index) => self.variables[index].clone(),
                Binding::Input(_) => other(false),
                Binding::Param(index) if self.is_mutable_value(index) && self.uses[index].computation => {
                    other(true)
                }
                _ => continue,
            };
            if let Origin::Borrow = variable.origin {
                self.errors.refuse(
                    &name,
                    format!("`{name}` borrows from the block above, which has ended: an `input!` in between begins a new one"),
                    format!("declare `{name}` again below that input, or make it a copy of the value"),
                );
            }
            live.push(variable);
        }
        live
    }

    /// A `macro_rules!` ends with its block.
    fn check_macros(&mut self, computation: &[Stmt], rest: &[Stmt]) {
        let calls: Vec<&Macro> = macros(rest);
        for statement in computation {
            if let Stmt::Item(Item::Macro(syn::ItemMacro { ident: Some(name), .. })) = statement
                && let Some(call) = calls.iter().find(|call: &&&Macro| call.path.is_ident(name))
            {
                self.errors.refuse(
                    &call.path,
                    format!("`{name}!` is defined in the block above, which has ended: an `input!` in between begins a new one"),
                    "define it outside the function, or below that input",
                );
            }
        }
    }
}

/// Whether a statement holds `input!(..)?`.
fn has_asked_input(statement: &Stmt) -> bool {
    struct Finder(bool);
    impl Visit<'_> for Finder {
        fn visit_expr_try(&mut self, attempt: &syn::ExprTry) {
            self.0 |=
                matches!(syntax::bare(&attempt.expr), Expr::Macro(call) if call.mac.path.is_ident("input"));
            syn::visit::visit_expr_try(self, attempt);
        }
    }
    let mut finder: Finder = Finder(false);
    finder.visit_stmt(statement);
    finder.0
}
