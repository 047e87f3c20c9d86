//! Walks a function's body, noting its calls and showing each part of it to the rules.

use sitret_transform::__private::{Marker, bindings};
use sitret_transform::Summary;
use syn::visit::{self, Visit};
use syn::{Block, Expr, FnArg, Ident, Item, Macro, Pat, Signature, Stmt};

use super::facts::{Call, Callee, Condition, Context, Function, Observation, Role, Span};
use super::types::{Environment, Ty};
use super::{Options, syntax};
use crate::rules::{self, Rule};

pub(crate) struct Local {
    pub(crate) name: Ident,
    pub(crate) ty: Ty,
    pub(crate) is_parameter: bool,
    /// Whether it is an immutable variable that holds a constant.
    pub(crate) is_constant: bool,
    /// Whether its first value is a constant.
    pub(crate) began_constant: bool,
    /// The device that its value was read from.
    pub(crate) read_from: Option<String>,
}

/// What a rule can see of the function.
pub(crate) struct Body<'a> {
    pub(crate) function: &'a mut Function,
    pub(crate) signature: &'a Signature,
    pub(crate) block: &'a Block,
    pub(crate) options: &'a Options,
    /// What the transformer makes of it, if it is annotated and sound.
    pub(crate) summary: Option<&'a Summary>,
    pub(crate) context: Context,
    /// The loops and branches around the place that is visited.
    pub(crate) depth: usize,
    environment: Environment,
    locals: Vec<Local>,
    nested: Vec<Item>,
    /// Whether the visited place may be written.
    written: bool,
    may_have_left: bool,
}

/// Returns the items that the body declares.
pub(super) fn walk(
    function: &mut Function,
    signature: &Signature,
    block: &Block,
    environment: Environment,
    summary: Option<&Summary>,
    options: &Options,
) -> Vec<Item> {
    let role: Role = function.role;
    let context: Context = if role == Role::Block {
        Context::Computation
    } else if role == Role::Cycle {
        Context::Cycle
    } else {
        Context::Inherited
    };
    let mut body: Body<'_> = Body {
        function,
        signature,
        block,
        options,
        summary,
        context,
        depth: 0,
        environment,
        locals: Vec::new(),
        nested: Vec::new(),
        written: false,
        may_have_left: false,
    };
    for input in &signature.inputs {
        match input {
            FnArg::Receiver(receiver) => {
                body.declare(Ident::new("self", receiver.self_token.span), body.environment.own.clone())
            }
            FnArg::Typed(typed) => body.bind(&typed.pat, body.environment.read(&typed.ty)),
        }
    }
    body.locals.iter_mut().for_each(|local: &mut Local| local.is_parameter = true);
    rules::on_function(&mut body);

    let start: usize =
        if role == Role::Cycle { main_loop(block).map_or(0, |found: (usize, _)| found.0) } else { 0 };
    for (index, statement) in block.stmts.iter().enumerate() {
        body.context = if index < start { Context::Free } else { context };
        body.visit_stmt(statement);
    }
    body.nested
}

/// The `loop` that stands directly in a body, and its place among the statements.
pub(crate) fn main_loop(block: &Block) -> Option<(usize, &syn::ExprLoop)> {
    block.stmts.iter().enumerate().find_map(|(index, statement): (usize, &Stmt)| {
        if let Stmt::Expr(Expr::Loop(found), _) = statement { Some((index, found)) } else { None }
    })
}

impl Body<'_> {
    pub(crate) fn observe(
        &mut self,
        rule: &'static Rule,
        span: impl Into<Span>,
        message: String,
        help: &'static str,
    ) {
        self.observe_if(Condition::Always, rule, span, message, help);
    }

    pub(crate) fn observe_if(
        &mut self,
        condition: Condition,
        rule: &'static Rule,
        span: impl Into<Span>,
        message: String,
        help: &'static str,
    ) {
        self.function.observations.push(Observation {
            rule,
            span: span.into(),
            context: self.context,
            message,
            help,
            condition,
        });
    }

    /// The condition that the call being visited has no body to be seen, and a receiver like this.
    pub(crate) fn unseen(&self, receiver: fn(&Ty) -> bool) -> Condition {
        Condition::Unseen(self.function.calls.len().saturating_sub(1), receiver)
    }

    pub(crate) fn local(&self, name: &Ident) -> Option<&Local> {
        self.locals.iter().rfind(|local: &&Local| local.name == *name)
    }

    /// Whether one of the user's `patterns` names a method of `receiver`, or a function.
    pub(crate) fn is_named(&self, patterns: &[String], owner: impl Fn() -> Vec<String>, name: &str) -> bool {
        patterns.iter().any(|pattern: &String| match pattern.rsplit_once("::") {
            Some((path, last)) => {
                syntax::matches_word(name, last)
                    && owner().iter().any(|owner: &String| path.rsplit("::").next() == Some(owner))
            }
            None => syntax::matches_word(name, pattern.trim_end_matches('!')),
        })
    }

    pub(crate) fn type_of(&self, expr: &Expr) -> Ty {
        match syntax::bare(expr) {
            Expr::Path(path) => match path.path.get_ident().and_then(|name: &Ident| self.local(name)) {
                Some(local) => local.ty.clone(),
                None => Ty::Constant(syntax::last(&path.path)),
            },
            Expr::Field(field) => {
                Ty::Field(Box::new(self.type_of(&field.base)), syntax::member(&field.member))
            }
            Expr::Reference(syn::ExprReference { expr, .. }) | Expr::Unary(syn::ExprUnary { expr, .. }) => {
                self.type_of(expr)
            }
            // A part of an array is no longer than the array.
            Expr::Index(index) if matches!(*index.index, Expr::Range(_)) => self.type_of(&index.expr),
            Expr::Index(syn::ExprIndex { expr, .. }) | Expr::Try(syn::ExprTry { expr, .. }) => {
                Ty::Element(Box::new(self.type_of(expr)))
            }
            Expr::Array(_) | Expr::Repeat(_) => Ty::Array(Box::default()),
            Expr::Cast(cast) => self.environment.read(&cast.ty),
            Expr::Struct(literal) if literal.path.is_ident("Self") => self.environment.own.clone(),
            Expr::Struct(literal) => Ty::named(syntax::last(&literal.path)),
            Expr::Macro(call) if call.mac.path.is_ident("vec") => {
                Ty::Named("Vec".to_owned(), Box::default(), 1)
            }
            Expr::MethodCall(call) => {
                Ty::Returned(Box::new(self.type_of(&call.receiver)), call.method.to_string())
            }
            Expr::Call(call) => {
                let Expr::Path(path) = &*call.func else { return Ty::Unknown };
                let mut owner: syn::Path = path.path.clone();
                owner.segments.pop();
                owner.segments.pop_punct();
                let is_type: bool = syntax::last(&owner).starts_with(char::is_uppercase);
                let owner: Ty = if is_type { self.environment.read_path(&owner) } else { Ty::named("") };
                Ty::Returned(Box::new(owner), syntax::last(&path.path))
            }
            _ => Ty::Unknown,
        }
    }

    /// Whether an expression is arithmetic on constants.
    pub(crate) fn is_constant(&self, expr: &Expr) -> bool {
        match syntax::bare(expr) {
            Expr::Lit(_) | Expr::Const(_) => true,
            Expr::Path(path) => path
                .path
                .get_ident()
                .and_then(|name: &Ident| self.local(name))
                .is_none_or(|local: &Local| local.is_constant),
            Expr::Unary(syn::ExprUnary { expr, .. }) | Expr::Cast(syn::ExprCast { expr, .. }) => {
                self.is_constant(expr)
            }
            Expr::Binary(binary) => self.is_constant(&binary.left) && self.is_constant(&binary.right),
            // `size_of::<T>()`, `N::dim()` and their like.
            Expr::Call(call) => {
                call.args.is_empty()
                    && syntax::place(&call.func)
                        .is_some_and(|name: String| syntax::listed(&name, "size_of align_of dim to_usize"))
            }
            _ => false,
        }
    }

    fn declare(&mut self, name: Ident, ty: Ty) {
        self.locals.push(Local {
            name,
            ty,
            is_parameter: false,
            is_constant: false,
            began_constant: false,
            read_from: None,
        });
    }

    fn bind(&mut self, pattern: &Pat, ty: Ty) {
        match pattern {
            Pat::Type(typed) => self.bind(&typed.pat, self.environment.read(&typed.ty)),
            Pat::Ident(bound) if bound.ident != "None" => self.declare(bound.ident.clone(), ty),
            other => bindings(other)
                .into_iter()
                .for_each(|bound: &syn::PatIdent| self.declare(bound.ident.clone(), Ty::Unknown)),
        }
    }

    fn scoped(&mut self, deeper: usize, visit: impl FnOnce(&mut Self)) {
        let mark: usize = self.locals.len();
        self.depth += deeper;
        visit(self);
        self.depth -= deeper;
        self.locals.truncate(mark);
    }

    fn within(&mut self, context: Context, expr: &Expr) {
        let outer: Context = std::mem::replace(&mut self.context, context);
        self.visit_expr(expr);
        self.context = outer;
    }

    fn call(&mut self, callee: Callee, span: proc_macro2::Span) {
        self.function.calls.push(Call {
            callee,
            span: span.into(),
            context: self.context,
            conditional: self.depth > 0 || self.may_have_left,
        });
    }

    fn note_call(&mut self, expr: &Expr) {
        match expr {
            Expr::MethodCall(call) => self.call(
                Callee::Method(self.type_of(&call.receiver), call.method.to_string()),
                call.method.span(),
            ),
            Expr::Call(call) => match syntax::bare(&call.func) {
                Expr::Path(path) => {
                    let Some(last) = path.path.segments.last() else { return };
                    let generic: Option<Ty> = match &path.qself {
                        Some(own) => Some(self.environment.read(&own.ty)),
                        None => self
                            .environment
                            .parameters
                            .iter()
                            .rfind(|known: &&(String, _)| {
                                path.path.segments.len() == 2 && path.path.segments[0].ident == known.0
                            })
                            .map(|known: &(String, Vec<String>)| Ty::Generic(known.1.clone())),
                    };
                    let callee: Callee =
                        match (path.path.get_ident().and_then(|name: &Ident| self.local(name)), generic) {
                            (Some(local), _) => Callee::Indirect(if local.is_parameter {
                                last.ident.to_string()
                            } else {
                                String::new()
                            }),
                            (None, Some(owner)) => Callee::Method(owner, last.ident.to_string()),
                            (None, None) => Callee::Path(syntax::segments(&path.path)),
                        };
                    self.call(callee, last.ident.span());
                }
                other => self.call(
                    Callee::Indirect(syntax::place(other).unwrap_or_default()),
                    call.paren_token.span.join(),
                ),
            },
            _ => {}
        }
    }

    /// A function that is handed on by name, as to `map`, is taken to be called.
    fn note_handed_on(&mut self, argument: &Expr) {
        if let Expr::Path(path) = argument
            && let Some(last) = path.path.segments.last()
            && path.path.get_ident().is_none_or(|name: &Ident| self.local(name).is_none())
            && last.ident.to_string().starts_with(char::is_lowercase)
        {
            self.call(Callee::Path(syntax::segments(&path.path)), last.ident.span());
        }
    }

    fn note_global(&mut self, name: &Ident) {
        let text: String = name.to_string();
        if syntax::is_upper(&text) && self.local(name).is_none() {
            self.function.globals.push((text, self.written, name.span().into(), self.context));
        }
    }

    fn visit_place(&mut self, expr: &Expr, written: bool) {
        self.written = written;
        self.visit_expr(expr);
    }

    fn visit_parts(&mut self, expr: &Expr, written: bool) {
        match expr {
            Expr::Path(path) => {
                self.written = written;
                path.path
                    .segments
                    .last()
                    .into_iter()
                    .for_each(|last: &syn::PathSegment| self.note_global(&last.ident));
                self.written = false;
            }
            Expr::Field(syn::ExprField { base: inner, .. })
            | Expr::Paren(syn::ExprParen { expr: inner, .. })
            | Expr::Unary(syn::ExprUnary { expr: inner, .. }) => self.visit_place(inner, written),
            Expr::Reference(reference) => self.visit_place(&reference.expr, reference.mutability.is_some()),
            Expr::RawAddr(address) => self.visit_place(&address.expr, true),
            Expr::Index(syn::ExprIndex { expr: place, index: value, .. })
            | Expr::Assign(syn::ExprAssign { left: place, right: value, .. })
            | Expr::Binary(syn::ExprBinary { left: place, right: value, .. }) => {
                self.visit_place(
                    place,
                    syntax::assigned(expr).is_some() || (written && matches!(expr, Expr::Index(_))),
                );
                self.visit_expr(value);
            }
            Expr::MethodCall(syn::ExprMethodCall { receiver: first, args, .. })
            | Expr::Call(syn::ExprCall { func: first, args, .. }) => {
                self.visit_place(first, matches!(expr, Expr::MethodCall(call) if !syntax::listed(&call.method.to_string(), "len iter abs min max clamp get is_*")));
                for argument in args {
                    self.note_handed_on(argument);
                    self.visit_expr(argument);
                }
            }
            Expr::Let(test) => {
                self.visit_expr(&test.expr);
                self.bind(&test.pat, Ty::Unknown);
            }
            Expr::ForLoop(repeat) => {
                self.visit_expr(&repeat.expr);
                self.scoped(1, |this: &mut Self| {
                    this.bind(&repeat.pat, Ty::Element(Box::new(this.type_of(&repeat.expr))));
                    this.visit_block(&repeat.body);
                });
            }
            Expr::Closure(closure) => self.scoped(1, |this: &mut Self| {
                closure.inputs.iter().for_each(|input: &Pat| this.bind(input, Ty::Unknown));
                this.visit_expr(&closure.body);
            }),
            Expr::If(_) | Expr::While(_) | Expr::Loop(_) => {
                self.scoped(1, |this: &mut Self| visit::visit_expr(this, expr))
            }
            // Evaluated by the compiler.
            Expr::Const(_) => {}
            _ => visit::visit_expr(self, expr),
        }
    }
}

impl Visit<'_> for Body<'_> {
    fn visit_item(&mut self, item: &Item) {
        self.nested.push(item.clone());
    }

    fn visit_attribute(&mut self, _: &syn::Attribute) {}

    fn visit_type(&mut self, _: &syn::Type) {}

    fn visit_block(&mut self, block: &Block) {
        self.scoped(0, |this: &mut Self| visit::visit_block(this, block));
    }

    fn visit_arm(&mut self, arm: &syn::Arm) {
        self.scoped(1, |this: &mut Self| {
            this.bind(&arm.pat, Ty::Unknown);
            if let Pat::Guard(guarded) = &arm.pat {
                this.visit_expr(&guarded.guard);
            }
            this.visit_expr(&arm.body);
        });
    }

    fn visit_local(&mut self, local: &syn::Local) {
        let Some(init) = &local.init else { return self.bind(&local.pat, Ty::Unknown) };
        visit::visit_local_init(self, init);
        let pattern: &Pat = if let Pat::Type(typed) = &local.pat { &typed.pat } else { &local.pat };
        let (is_constant, read_from): (bool, Option<String>) =
            (self.is_constant(&init.expr), rules::non_idempotent_output::source(self, &init.expr));
        self.bind(&local.pat, self.type_of(&init.expr));
        if let (Pat::Ident(bound), Some(declared)) = (pattern, self.locals.last_mut()) {
            declared.began_constant = is_constant;
            (declared.is_constant, declared.read_from) =
                (is_constant && bound.mutability.is_none(), read_from);
        }
    }

    fn visit_expr(&mut self, expr: &Expr) {
        let written: bool = std::mem::take(&mut self.written);
        self.note_call(expr);
        rules::on_expr(self, expr);
        self.visit_parts(expr, written);
        // What follows an early exit is conditional too.
        self.may_have_left |= matches!(expr, Expr::Return(_) | Expr::Try(_));
    }

    fn visit_macro(&mut self, call: &Macro) {
        match Marker::parse(call).filter(|_: &syn::Result<Marker>| self.function.role == Role::Block) {
            Some(Ok(Marker::Input { read, .. })) => self.within(Context::Input, &read),
            Some(Ok(Marker::Check(condition))) => self.visit_expr(&condition),
            Some(Ok(Marker::Output { call: made, once })) => {
                rules::on_output(self, call, once.as_ref());
                self.within(if once.is_some() { Context::Once } else { Context::Output }, &made);
                once.flatten().inspect(|condition: &Expr| self.within(Context::Input, condition));
            }
            Some(Err(_)) => {}
            None => {
                rules::on_macro(self, call);
                let context: Context = if call.path.is_ident("wait") { Context::Free } else { self.context };
                let reads_only: bool = !syntax::last(&call.path).starts_with("addr_of");
                if let Some(arguments) = syntax::macro_arguments(call).filter(|_: &_| reads_only) {
                    return arguments.iter().for_each(|argument: &Expr| self.within(context, argument));
                }
                self.written = true;
                syntax::names(call.tokens.clone(), &mut |name: &Ident| self.note_global(name));
                self.written = false;
            }
        }
    }
}
