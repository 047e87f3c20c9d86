//! `critical(self.state)`: each field of a struct that holds state and devices becomes a parameter.

use proc_macro2::{Delimiter, Group, Span, TokenStream, TokenTree};
use quote::{ToTokens, quote};
use syn::ext::IdentExt;
use syn::spanned::Spanned;
use syn::visit_mut::{self, VisitMut};
use syn::{Block, Expr, Ident, Macro, Member, parse_quote, parse_quote_spanned};

use super::{Param, Passing, Role, scope_of};
use crate::front::errors::Errors;
use crate::front::scope::{Binding, Scope, Scoped, scoped_visits};
use crate::front::syntax::{self, PREFIX};

/// A parameter, by its index, and the fields that lead on from it.
type Route = (usize, Vec<Member>);

pub(super) fn open(listed: &[Expr], params: &mut Vec<Param>, body: &mut Block, errors: &mut Errors) {
    let mut routes: Vec<Route> = Vec::new();
    for place in listed {
        let route: Option<Route> = chain(place).and_then(|(root, members): (&Ident, Vec<Member>)| {
            Some((params.iter().position(|param: &Param| *root == param.label())?, members))
        });
        let Some((index, members)) = route else {
            errors.refuse(
                place,
                "this is no parameter, nor a field of one",
                "write, for example, `critical(self.state)`",
            );
            continue;
        };
        let overlaps = |(other, theirs): &Route| -> bool {
            *other == index && (theirs.starts_with(&members) || members.starts_with(theirs))
        };
        let param: &mut Param = &mut params[index];
        match (&param.role, param.passing, members.is_empty()) {
            _ if routes.iter().any(overlaps) => {
                errors.refuse(place, "this overlaps other critical state", "keep one of the two")
            }
            (Role::Critical(_), _, true) => {}
            (Role::Critical(_), _, false) => errors.refuse(
                place,
                "all of this parameter is critical already",
                "remove this from `critical(..)`",
            ),
            (_, Passing::RawPointer, _) | (_, Passing::Owned { .. }, true) => {
                errors.refuse(
                    place,
                    "state must be borrowed, or it ends with the call",
                    "take it by `&mut` or `&`",
                );
            }
            (_, _, true) => param.role = Role::Named,
            (_, _, false) => {}
        }
        routes.push((index, members));
    }
    routes.retain(|(index, members): &Route| {
        !members.is_empty() && !matches!(params[*index].role, Role::Critical(_) | Role::Named)
    });
    if routes.is_empty() {
        return;
    }

    let mut opener: Opener<'_> = Opener {
        scope: scope_of(params),
        params,
        listed: &routes,
        fields: Vec::new(),
        writing: false,
        by_ref: false,
        errors,
    };
    // Those that the body does not use are still checked by the compiler.
    for route in &routes {
        opener.field(route.0, &route.1, route.1.last().span());
    }
    opener.visit_block_mut(body);
    let Opener { fields, by_ref, .. }: Opener<'_> = opener;
    for Field { route, name, written } in fields {
        let (owner, members): (&Param, &[Member]) = (&params[route.0], &route.1);
        let (outside, is_listed): (&TokenStream, bool) = (&owner.outside, routes.contains(&route));
        let exclusive: bool = matches!(owner.passing, Passing::Exclusive | Passing::Owned { mutable: true })
            && (is_listed || written || by_ref);
        params.push(Param {
            name,
            outside: quote!(#outside #(.#members)*),
            is_place: true,
            is_lent: false,
            passing: if exclusive { Passing::Exclusive } else { Passing::Shared },
            role: match (is_listed, exclusive) {
                (true, _) => Role::Named,
                (false, true) => Role::Plain(parse_quote!(_)),
                (false, false) => Role::Value,
            },
        });
    }
}

/// The variable and the fields of `a.b.c`.
fn chain(expr: &Expr) -> Option<(&Ident, Vec<Member>)> {
    let Expr::Field(field) = syntax::bare(expr) else { return Some((syntax::variable(expr)?, Vec::new())) };
    let (root, mut members): (&Ident, Vec<Member>) = chain(&field.base)?;
    members.push(field.member.clone());
    Some((root, members))
}

struct Field {
    route: Route,
    name: Ident,
    /// Whether the body may borrow it as `&mut`.
    written: bool,
}

struct Opener<'a> {
    scope: Scope,
    params: &'a [Param],
    listed: &'a [Route],
    fields: Vec<Field>,
    /// Whether the visited expression is a place that may be written.
    writing: bool,
    /// A `ref mut` may write any field.
    by_ref: bool,
    errors: &'a mut Errors,
}

impl Opener<'_> {
    /// Whether critical state lies further in, so that this too is taken apart.
    fn is_open(&self, index: usize, members: &[Member]) -> bool {
        self.listed.iter().any(|(own, listed): &Route| {
            *own == index && listed.len() > members.len() && listed.starts_with(members)
        })
    }

    fn opened(&self, name: &Ident) -> Option<usize> {
        let Binding::Param(index) = self.scope.find(name)? else { return None };
        self.is_open(index, &[]).then_some(index)
    }

    /// The name of the parameter that stands for a field.
    fn field(&mut self, index: usize, members: &[Member], span: Span) -> Ident {
        let known: Option<usize> =
            self.fields.iter().position(|field: &Field| field.route.0 == index && field.route.1 == members);
        let number: usize = known.unwrap_or_else(|| {
            let last: String = match members.last() {
                Some(Member::Named(name)) => format!("_{}", name.unraw().to_string().trim_matches('_')),
                _ => String::new(),
            };
            let name: Ident = Ident::new(
                &format!("{PREFIX}_field{}{last}", self.fields.len()),
                span.resolved_at(self.params[index].name.span()),
            );
            self.fields.push(Field { route: (index, members.to_vec()), name, written: false });
            self.fields.len() - 1
        });
        let field: &mut Field = &mut self.fields[number];
        field.written |= self.writing;
        Ident::new(&field.name.to_string(), span.resolved_at(field.name.span()))
    }

    fn refuse_whole(&mut self, place: impl ToTokens, index: usize, members: &[Member]) {
        let outside: &TokenStream = &self.params[index].outside;
        let label: String = quote!(#outside #(.#members)*).to_string().replace(' ', "");
        self.errors.refuse(
            place,
            format!("`{label}` is used whole, but its critical state, its devices and its other fields go separate ways"),
            "use its fields: make a helper a method of one of them, or a function that is given those it needs",
        );
    }

    /// The parameter's name, if `expr` is just one of the fields that have one.
    fn name_of(&mut self, expr: &Expr) -> Option<Ident> {
        let (root, members): (&Ident, Vec<Member>) = chain(expr)?;
        let index: usize = self.opened(root)?;
        let (_, outer): (&Member, &[Member]) = members.split_last()?;
        (self.is_open(index, outer) && !self.is_open(index, &members))
            .then(|| self.field(index, &members, root.span()))
    }

    fn visit_as(&mut self, writing: bool, expr: &mut Expr) {
        let outer: bool = std::mem::replace(&mut self.writing, writing);
        self.visit_expr_mut(expr);
        self.writing = outer;
    }

    /// The base of a field or an index needs no `*`.
    fn visit_base(&mut self, base: &mut Expr) {
        match self.name_of(base) {
            Some(name) => *base = parse_quote!(#name),
            None => self.visit_expr_mut(base),
        }
    }

    /// In a macro that takes no list of expressions, any field may be written.
    fn in_tokens(&mut self, tokens: TokenStream) -> TokenStream {
        let tokens: Vec<TokenTree> = tokens.into_iter().collect();
        let is_dot = |at: usize| -> bool {
            matches!(tokens.get(at), Some(TokenTree::Punct(dot)) if dot.as_char() == '.')
        };
        let (mut rewritten, mut at): (TokenStream, usize) = (TokenStream::new(), 0);
        while let Some(token) = tokens.get(at) {
            let is_member: bool = at > 0 && is_dot(at - 1) && !(at > 1 && is_dot(at - 2));
            at += 1;
            match token {
                TokenTree::Group(group) => {
                    let mut new: Group = Group::new(group.delimiter(), self.in_tokens(group.stream()));
                    new.set_span(group.span());
                    new.to_tokens(&mut rewritten);
                }
                TokenTree::Ident(root) if !is_member && let Some(index) = self.opened(root) => {
                    let mut members: Vec<Member> = Vec::new();
                    while self.is_open(index, &members)
                        && is_dot(at)
                        && let Some(Ok(member)) =
                            tokens.get(at + 1).map(|next: &TokenTree| syn::parse2(next.clone().into()))
                        && !matches!(tokens.get(at + 2), Some(TokenTree::Group(call)) if call.delimiter() == Delimiter::Parenthesis)
                    {
                        members.push(member);
                        at += 2;
                    }
                    if self.is_open(index, &members) {
                        self.refuse_whole(root, index, &members);
                    } else {
                        let name: Ident = self.field(index, &members, root.span());
                        rewritten.extend(quote!((*#name)));
                    }
                }
                other => other.to_tokens(&mut rewritten),
            }
        }
        rewritten
    }
}

impl Scoped for Opener<'_> {
    const BINDS: Binding = Binding::Local;

    fn scope(&mut self) -> &mut Scope {
        &mut self.scope
    }
}

impl VisitMut for Opener<'_> {
    scoped_visits!();

    fn visit_stmt_mut(&mut self, statement: &mut syn::Stmt) {
        match statement {
            syn::Stmt::Item(syn::Item::Macro(definition)) => self.visit_macro_mut(&mut definition.mac),
            other => visit_mut::visit_stmt_mut(self, other),
        }
    }

    fn visit_expr_mut(&mut self, expr: &mut Expr) {
        if let Some(name) = self.name_of(expr) {
            let attrs: &[syn::Attribute] = if let Expr::Field(field) = expr { &field.attrs } else { &[] };
            *expr = parse_quote_spanned!(name.span()=> #(#attrs)* *#name);
            return;
        }
        if let Some((root, members)) = chain(expr)
            && let Some(index) = self.opened(root).filter(|index: &usize| self.is_open(*index, &members))
        {
            self.refuse_whole(&*expr, index, &members);
            // So that it is not refused a second time, as a device.
            *expr = parse_quote!(());
            return;
        }
        match expr {
            Expr::Field(field) => self.visit_base(&mut field.base),
            Expr::Index(index) => {
                self.visit_base(&mut index.expr);
                self.visit_as(false, &mut index.index);
            }
            Expr::Assign(syn::ExprAssign { left, right, .. }) => {
                self.visit_as(true, left);
                self.visit_as(false, right);
            }
            Expr::Binary(syn::ExprBinary { left, op, right, .. }) if syntax::assigns(*op) => {
                self.visit_as(true, left);
                self.visit_as(false, right);
            }
            Expr::Reference(reference) => self.visit_as(reference.mutability.is_some(), &mut reference.expr),
            Expr::RawAddr(pointer) => self.visit_as(true, &mut pointer.expr),
            Expr::MethodCall(syn::ExprMethodCall { receiver: subject, args, .. })
            | Expr::Call(syn::ExprCall { func: subject, args, .. }) => {
                self.visit_as(true, subject);
                args.iter_mut().for_each(|argument: &mut Expr| self.visit_as(false, argument));
            }
            Expr::Paren(_) | Expr::Group(_) | Expr::Unary(_) | Expr::Tuple(_) | Expr::Array(_) => {
                visit_mut::visit_expr_mut(self, expr)
            }
            _ => {
                let outer: bool = std::mem::take(&mut self.writing);
                visit_mut::visit_expr_mut(self, expr);
                self.writing = outer;
            }
        }
    }

    fn visit_pat_ident_mut(&mut self, bound: &mut syn::PatIdent) {
        self.by_ref |= bound.by_ref.is_some() && bound.mutability.is_some();
        visit_mut::visit_pat_ident_mut(self, bound);
    }

    fn visit_macro_mut(&mut self, call: &mut Macro) {
        if syntax::macro_arguments(call).is_some() {
            let mut writing: bool = syntax::writer(call).is_some();
            syntax::rewrite_arguments(call, |argument: &mut Expr| {
                self.visit_as(std::mem::take(&mut writing), argument)
            });
        } else {
            let outer: bool = std::mem::replace(&mut self.writing, true);
            call.tokens = self.in_tokens(call.tokens.clone());
            self.writing = outer;
        }
    }
}
