//! Lowers statements to steps.
//!
//! A statement is one step. `loop`, `if` and `match` are taken apart, so that each statement in them
//! is a step too. A step must do no harm if it is run again: so it writes only variables of its
//! own, and a changed variable is written back by the step after it.

use proc_macro2::{TokenStream, TokenTree};
use quote::{ToTokens, quote};
use syn::visit::{self, Visit};
use syn::visit_mut::VisitMut;
use syn::{Arm, Block, Expr, Ident, Lifetime, Local, Pat, PatIdent, Signature, Stmt, parse_quote};

use super::scan::{Escapes, Writes, chains_let};
use super::variables::{Dereference, Keeping, Variable};
use crate::front::errors::Errors;
use crate::front::scope::{Binding, Scope, bindings};
use crate::front::split::exits;
use crate::front::syntax;

/// A place in the chain. It names a step once [`Chain::labels`] is complete.
pub(super) type Label = usize;

pub(super) struct Chain {
    pub(super) variables: Vec<Variable>,
    pub(super) steps: Vec<Step>,
    pub(super) labels: Vec<usize>,
    pub(super) waits: usize,
}

pub(super) struct Step {
    /// The variables that it uses.
    pub(super) recalls: Vec<usize>,
    pub(super) work: Work,
}

pub(super) enum Work {
    /// Statements, which end in the next step.
    Run(TokenStream),
    /// Scrubs, and then runs statements that wait. `bare` if the first has no value to lose.
    Wait {
        wait: TokenStream,
        then: TokenStream,
        bare: bool,
    },
    Go(Label),
    /// Each arm is a pattern, the statements that keep its variables, and where it leads.
    Branch {
        on: Box<Expr>,
        arms: Vec<(Pat, TokenStream, Label)>,
    },
    Return(TokenStream),
}

struct Loop {
    name: Option<Lifetime>,
    start: Label,
    end: Label,
}

struct Lowerer<'a> {
    chain: Chain,
    scope: Scope,
    loops: Vec<Loop>,
    errors: &'a mut Errors,
}

pub(super) fn lower(
    variables: Vec<Variable>,
    statements: Vec<Stmt>,
    signature: &Signature,
    errors: &mut Errors,
) -> Chain {
    let mut scope: Scope = Scope::default();
    variables
        .iter()
        .enumerate()
        .for_each(|(index, variable): (usize, &Variable)| scope.bind(&variable.name, Binding::Param(index)));
    let mut lowerer: Lowerer<'_> = Lowerer {
        chain: Chain { variables, steps: Vec::new(), labels: Vec::new(), waits: 0 },
        scope,
        loops: Vec::new(),
        errors,
    };
    let returns_value: bool = matches!(&signature.output, syn::ReturnType::Type(_, returned) if !matches!(&**returned, syn::Type::Tuple(unit) if unit.elems.is_empty()));
    lowerer.statements(statements, returns_value);
    if !returns_value {
        lowerer.push(Vec::new(), Work::Return(quote!(return __sitret::leave(());)));
    }
    lowerer.chain
}

/// Whether a `wait!` stands anywhere in some code.
pub fn waits(code: &impl ToTokens) -> bool {
    let tokens: Vec<TokenTree> = code.to_token_stream().into_iter().collect();
    let nested =
        |token: &TokenTree| -> bool { matches!(token, TokenTree::Group(group) if waits(&group.stream())) };
    let called = |three: &[TokenTree]| -> bool {
        matches!(three, [TokenTree::Ident(name), TokenTree::Punct(bang), TokenTree::Group(_)] if name == "wait" && bang.as_char() == '!')
    };
    tokens.iter().any(nested) || tokens.windows(3).any(called)
}

impl Lowerer<'_> {
    fn push(&mut self, recalls: Vec<usize>, work: Work) {
        self.chain.steps.push(Step { recalls, work });
    }

    fn label(&mut self) -> Label {
        self.chain.labels.push(usize::MAX);
        self.chain.labels.len() - 1
    }

    /// Makes `label` name the next step.
    fn place(&mut self, label: Label) {
        self.chain.labels[label] = self.chain.steps.len();
    }

    /// `tail`: the value of the last statement is the function's.
    fn statements(&mut self, statements: Vec<Stmt>, tail: bool) {
        let (mark, count): (usize, usize) = (self.scope.mark(), statements.len());
        for (index, mut statement) in statements.into_iter().enumerate() {
            syntax::macro_as_expression(&mut statement);
            let has_cfg: bool = syntax::conditions(syntax::statement_attrs(&statement)).next().is_some();
            match statement {
                Stmt::Local(local) if has_cfg => self.errors.refuse(
                    &local.attrs[0],
                    "a variable of a cycle cannot be conditional",
                    "put `#[cfg]` inside its value, or use `if cfg!(..)`",
                ),
                Stmt::Local(local) => self.local(local),
                Stmt::Expr(expr, _) if has_cfg => self.simple(parse_quote!({ #expr; })),
                Stmt::Expr(expr, semicolon) => {
                    self.expression(expr, tail && semicolon.is_none() && index + 1 == count)
                }
                other => self.errors.refuse(
                    other,
                    "an item inside a cycle's loop or branch would not be seen by its other steps",
                    "move it to the top of the function",
                ),
            }
        }
        self.scope.rewind(mark);
    }

    fn expression(&mut self, expr: Expr, tail: bool) {
        match expr {
            Expr::Block(block) if block.label.is_none() => self.statements(block.block.stmts, tail),
            Expr::Loop(repeat) => {
                self.repeat(repeat.label.map(|label: syn::Label| label.name), repeat.body.stmts)
            }
            Expr::While(syn::ExprWhile { label, cond, body, .. }) if waits(&body) => {
                self.repeat(
                    label.map(|label: syn::Label| label.name),
                    vec![parse_quote!(if #cond #body else { break })],
                );
            }
            Expr::If(branch) if !chains_let(&branch.cond) => {
                let (then, otherwise): (Block, Expr) = (
                    branch.then_branch,
                    branch.else_branch.map_or(parse_quote!({}), |(_, otherwise): (_, Box<Expr>)| *otherwise),
                );
                let (on, pattern): (Expr, Pat) = match *branch.cond {
                    Expr::Let(test) => (*test.expr, *test.pat),
                    condition => (condition, parse_quote!(true)),
                };
                self.branch(on, vec![(pattern, parse_quote!(#then)), (parse_quote!(_), otherwise)], tail);
            }
            Expr::Match(choice) => self.branch(
                *choice.expr,
                choice.arms.into_iter().map(|arm: Arm| (arm.pat, *arm.body)).collect(),
                tail,
            ),
            Expr::Break(syn::ExprBreak { label, expr: None, .. }) if self.find(label.as_ref()).is_some() => {
                self.jump(self.find(label.as_ref()).map(|found: &Loop| found.end))
            }
            Expr::Continue(syn::ExprContinue { label, .. }) if self.find(label.as_ref()).is_some() => {
                self.jump(self.find(label.as_ref()).map(|found: &Loop| found.start))
            }
            Expr::Return(_) => {
                let (recalls, exit): (Vec<usize>, Expr) = self.prepare(expr);
                self.push(recalls, Work::Return(quote!(#exit;)));
            }
            value if tail => self.expression(parse_quote!(return #value), false),
            Expr::Tuple(unit) if unit.elems.is_empty() => {}
            other => self.simple(other),
        }
    }

    fn find(&self, name: Option<&Lifetime>) -> Option<&Loop> {
        self.loops.iter().rev().find(|found: &&Loop| name.is_none() || found.name.as_ref() == name)
    }

    fn jump(&mut self, label: Option<Label>) {
        self.chain
            .steps
            .extend(label.map(|label: Label| Step { recalls: Vec::new(), work: Work::Go(label) }));
    }

    fn repeat(&mut self, name: Option<Lifetime>, body: Vec<Stmt>) {
        let (start, end): (Label, Label) = (self.label(), self.label());
        self.place(start);
        self.loops.push(Loop { name, start, end });
        self.statements(body, false);
        self.jump(Some(start));
        self.loops.pop();
        self.place(end);
    }

    /// Readies code for a step, and returns the variables that it uses.
    fn prepare(&mut self, mut expr: Expr) -> (Vec<usize>, Expr) {
        let mut escapes: Escapes = Escapes::default();
        escapes.visit_expr(&expr);
        for place in escapes.found {
            self.errors.refuse(place, "in a cycle this must be a statement of its own, in the `loop` or under a plain `if` or `match`", "bind what it needs with `let`, and write it on the next line");
        }
        let used = self.scope.mentions(&expr).into_iter().filter_map(|(_, binding): (Ident, Binding)| {
            if let Binding::Param(index) = binding { Some(index) } else { None }
        });
        let mut recalls: Vec<usize> = used.collect();
        recalls.sort_unstable();
        recalls.dedup();
        Dereference { scope: self.scope.clone(), variables: &self.chain.variables }.visit_expr_mut(&mut expr);
        exits::rewrite_all(&mut expr);
        (recalls, expr)
    }

    fn new_variable(&mut self, name: &Ident, mutable: bool) -> Ident {
        let slot: Ident = syntax::generated("kept", self.chain.variables.len());
        self.chain.variables.push(Variable {
            name: name.clone(),
            slot: slot.clone(),
            keeping: Keeping::Value,
            mutable,
            outside: None,
            is_critical: false,
        });
        slot
    }

    /// Brings a pattern's variables into scope, and returns the statements that keep them.
    fn bind(&mut self, pattern: &Pat) -> TokenStream {
        let mut keeps: TokenStream = TokenStream::new();
        for PatIdent { ident, mutability, .. } in bindings(pattern) {
            // The alternatives of a pattern bind the same names.
            if !keeps.clone().into_iter().any(|token: TokenTree| matches!(token, TokenTree::Group(call) if call.stream().into_iter().last().is_some_and(|last: TokenTree| ident == &last.to_string()))) {
                self.scope.bind(ident, Binding::Param(self.chain.variables.len()));
                let slot: Ident = self.new_variable(ident, mutability.is_some());
                keeps.extend(quote!(__sitret::keep(#slot, #ident);));
            }
        }
        keeps
    }

    /// For the variables that a step may change: what keeps their new values aside, and the step
    /// that writes those back.
    fn changes(&mut self, recalls: &[usize], code: &Expr) -> (TokenStream, Option<Work>) {
        let mut writes: Writes = Writes::default();
        writes.visit_expr(code);
        let (mut aside, mut back): (TokenStream, TokenStream) = Default::default();
        for index in recalls {
            let Variable { name, slot, keeping, mutable, .. } = self.chain.variables[*index].clone();
            if mutable && keeping != Keeping::Place && (writes.anything || writes.names.contains(&name)) {
                let new: Ident = self.new_variable(&name, false);
                aside.extend(quote!(__sitret::keep(#new, #name);));
                back.extend(quote!(__sitret::keep(#slot, __sitret::recall(#new)?);));
            }
        }
        let back: Option<Work> = (!back.is_empty()).then_some(Work::Run(back));
        (aside, back)
    }

    /// A step that evaluates `expr`, and binds its value if there is a pattern.
    fn step(&mut self, mut expr: Expr, pattern: Option<&Pat>) {
        let waiting: bool = take_wait(&mut expr);
        let (recalls, expr): (Vec<usize>, Expr) = self.prepare(expr);
        let (aside, back): (TokenStream, Option<Work>) = self.changes(&recalls, &expr);
        let (first, then): (TokenStream, TokenStream) = match pattern {
            None => (quote!(#expr;), aside),
            Some(pattern) if aside.is_empty() => (quote!(let #pattern = #expr;), self.bind(pattern)),
            // The pattern may shadow what was changed.
            Some(pattern) => {
                let declared: Option<TokenStream> =
                    if let Pat::Type(syn::PatType { ty, .. }) = pattern { Some(quote!(: #ty)) } else { None };
                let keeps: TokenStream = self.bind(pattern);
                (
                    quote!(let __sitret_value #declared = #expr;),
                    quote!(#aside let #pattern = __sitret_value; #keeps),
                )
            }
        };
        self.chain.waits += usize::from(waiting);
        self.push(
            recalls,
            if waiting {
                Work::Wait { bare: then.is_empty(), wait: first, then }
            } else {
                Work::Run(quote!(#first #then))
            },
        );
        self.chain.steps.extend(back.map(|work: Work| Step { recalls: Vec::new(), work }));
    }

    fn simple(&mut self, expr: Expr) {
        self.step(expr, None);
    }

    fn local(&mut self, local: Local) {
        match local.init {
            None => self.errors.refuse(
                &local.pat,
                "a variable of a cycle needs its value at once",
                "write `let x = if .. { .. } else { .. };`",
            ),
            Some(syn::LocalInit { expr, diverge: None, .. }) => self.step(*expr, Some(&local.pat)),
            Some(syn::LocalInit { expr, diverge: Some((_, otherwise)), .. }) => {
                let (bound, failed): (Label, Label) = (self.label(), self.label());
                let pattern: Pat = if let Pat::Type(typed) = local.pat { *typed.pat } else { local.pat };
                let on: Expr = self.scrutinee(*expr);
                let (recalls, on): (Vec<usize>, Expr) = self.prepare(on);
                let outer: Scope = self.scope.clone();
                let keeps: TokenStream = self.bind(&pattern);
                self.push(
                    recalls,
                    Work::Branch {
                        on: Box::new(on),
                        arms: vec![(pattern, keeps, bound), (parse_quote!(_), quote!(), failed)],
                    },
                );
                let inner: Scope = std::mem::replace(&mut self.scope, outer);
                self.place(failed);
                self.expression(*otherwise, false);
                self.scope = inner;
                self.place(bound);
            }
        }
    }

    /// What a branch can evaluate as often as it likes. Anything else gets a step of its own first.
    fn scrutinee(&mut self, on: Expr) -> Expr {
        let mut effects: Effects<'_> = Effects { lowerer: self, found: false };
        effects.visit_expr(&on);
        if !effects.found {
            return on;
        }
        let name: Ident = syntax::generated("choice", self.chain.steps.len());
        self.step(on, Some(&parse_quote!(#name)));
        parse_quote!(#name)
    }

    /// Each arm begins with a step that makes the choice again, and goes back if it differs.
    fn branch(&mut self, on: Expr, arms: Vec<(Pat, Expr)>, tail: bool) {
        let on: Expr = self.scrutinee(on);
        let (choose, end): (Label, Label) = (self.label(), self.label());
        let labels: Vec<Label> = arms.iter().map(|_: &(Pat, Expr)| self.label()).collect();
        let patterns: Vec<&Pat> = arms.iter().map(|arm: &(Pat, Expr)| &arm.0).collect();
        let (recalls, choice): (Vec<usize>, Expr) =
            self.prepare(parse_quote!(match #on { #(#patterns => (),)* }));
        let Expr::Match(choice) = choice else { return };
        let step = |lead: &dyn Fn(usize) -> (TokenStream, Label)| -> Work {
            let arm = |(index, arm): (usize, &Arm)| -> (Pat, TokenStream, Label) {
                (arm.pat.clone(), lead(index).0, lead(index).1)
            };
            Work::Branch { on: choice.expr.clone(), arms: choice.arms.iter().enumerate().map(arm).collect() }
        };
        self.place(choose);
        self.push(recalls.clone(), step(&|index: usize| (quote!(), labels[index])));
        for (own, (pattern, body)) in arms.into_iter().enumerate() {
            let (mark, confirmed): (usize, Label) = (self.scope.mark(), self.label());
            let keeps: TokenStream = self.bind(&pattern);
            self.place(labels[own]);
            self.push(
                recalls.clone(),
                step(&|index: usize| {
                    if index == own { (keeps.clone(), confirmed) } else { (quote!(), choose) }
                }),
            );
            self.place(confirmed);
            self.expression(body, tail);
            self.jump(Some(end));
            self.scope.rewind(mark);
        }
        self.place(end);
    }
}

/// Takes the marker off `wait!(..)` or `wait!(..)?`.
fn take_wait(expr: &mut Expr) -> bool {
    match expr {
        Expr::Try(attempt) => take_wait(&mut attempt.expr),
        Expr::Macro(call) => {
            super::wait(&call.mac).and_then(Result::ok).map(|inner: Expr| *expr = inner).is_some()
        }
        _ => false,
    }
}

/// Finds whether an expression may do more than read variables and `Critical`s.
struct Effects<'a> {
    lowerer: &'a Lowerer<'a>,
    found: bool,
}

impl Visit<'_> for Effects<'_> {
    fn visit_expr(&mut self, expr: &Expr) {
        self.found |= match expr {
            Expr::MethodCall(call) => {
                let binding: Option<Binding> =
                    syntax::variable(&call.receiver).and_then(|name: &Ident| self.lowerer.scope.find(name));
                !matches!(binding, Some(Binding::Param(index)) if self.lowerer.chain.variables[index].is_critical && call.method == "get")
            }
            Expr::Binary(binary) => syntax::assigns(binary.op),
            Expr::Reference(reference) => reference.mutability.is_some(),
            _ => !matches!(
                expr,
                Expr::Path(_)
                    | Expr::Lit(_)
                    | Expr::Field(_)
                    | Expr::Index(_)
                    | Expr::Unary(_)
                    | Expr::Cast(_)
                    | Expr::Paren(_)
                    | Expr::Group(_)
                    | Expr::Tuple(_)
            ),
        };
        visit::visit_expr(self, expr);
    }
}
