//! `input!`: read in the initialization, before anything else happens.

use proc_macro2::TokenStream;
use syn::spanned::Spanned;
use syn::{Expr, Ident, Local, Macro, Pat, Stmt, Type, parse_quote, parse_quote_spanned};

use super::lift::Lifter;
use super::operands::is_operand;
use super::variables::Origin;
use super::{Position, Splitter, exits};
use crate::front::params::Passing;
use crate::front::scope::Binding;
use crate::front::{signature, syntax};

pub(crate) struct Input {
    /// Its sink in the initialization, and its value in the computation.
    pub(crate) name: Ident,
    /// The constant variables that it is the first to use, which the initialization declares too.
    pub(crate) before: Vec<Local>,
    pub(crate) read: Expr,
    /// The type that the user gave the variable it is read into.
    pub(crate) declared: Option<Type>,
    pub(crate) conditions: Vec<TokenStream>,
}

impl Splitter<'_> {
    /// Moves an input out, and returns what stands in its place.
    pub(super) fn input(
        &mut self,
        written: &Macro,
        mut read: Expr,
        mut within: Option<Expr>,
        position: Position,
    ) -> Expr {
        let mut operands: Vec<(Ident, Binding)> = Vec::new();
        for part in std::iter::once(&mut read).chain(&mut within) {
            for (name, binding) in self.scope.mentions(part) {
                if self.check_operand(&name, binding)
                    && !operands.iter().any(|known: &(Ident, Binding)| known.1 == binding)
                {
                    operands.push((name, binding));
                }
            }
            Lifter::new(self).input(part);
        }
        let exits: bool = exits::rewrite_all(&mut read);
        self.check_order(written, exits);
        if let Some(margin) = within {
            let returned: Type = signature::return_type(self.signature);
            read = parse_quote_spanned!(written.path.span()=> __sitret::within::<_, _, #returned>(#margin, || __sitret::Ok(#read))?);
        }
        self.counts.inputs += 1;
        let (index, name): (usize, Ident) = (self.inputs.len(), self.keep(read));
        let links: Vec<Stmt> = operands
            .iter()
            .filter_map(|(name, binding): &(Ident, Binding)| self.link(name, *binding, index))
            .collect();
        // A name alone is no statement.
        let value: Expr = if position == Position::Statement {
            parse_quote!(__sitret::pass(#name))
        } else {
            parse_quote!(#name)
        };
        if links.is_empty() { value } else { parse_quote!({ #(#links)* #value }) }
    }

    fn keep(&mut self, read: Expr) -> Ident {
        let name: Ident = syntax::generated("input", self.inputs.len());
        let conditions: Vec<TokenStream> = self.conditions.clone();
        self.inputs.push(Input { name: name.clone(), before: Vec::new(), read, declared: None, conditions });
        name
    }

    /// Ties a variable that an input uses to its twin in the computation. What the input may have
    /// written into it, as into a buffer, is one more input.
    fn link(&mut self, name: &Ident, binding: Binding, input: usize) -> Option<Stmt> {
        let (mutable, constant): (bool, bool) = match binding {
            Binding::Variable(index) => {
                if let Origin::Constant { declaration, repeated } = &mut self.variables[index].origin
                    && !std::mem::replace(repeated, true)
                {
                    self.inputs[input].before.push((**declaration).clone());
                }
                (
                    self.variables[index].mutable,
                    matches!(self.variables[index].origin, Origin::Constant { .. }),
                )
            }
            Binding::Param(index) => (
                !self.params[index].is_device()
                    && self.params[index].passing == Passing::Owned { mutable: true },
                false,
            ),
            _ => (false, false),
        };
        self.redeclares |= mutable || constant;
        if mutable {
            if let Binding::Param(index) = binding {
                self.uses[index].computation = true;
            }
            let read: Ident = self.keep(parse_quote_spanned!(name.span()=> __sitret::copy(&#name)));
            return Some(parse_quote!(__sitret::fill(&mut #name, #read);));
        }
        let read: Option<Ident> = constant.then(|| self.keep(parse_quote!(__sitret::type_of(&#name))));
        read.map(|read: Ident| parse_quote!(__sitret::same_type(&#name, #read);))
    }

    /// Lets later inputs use a variable that is nothing but an earlier input.
    pub(super) fn name_input(&mut self, local: &Local) {
        let index: usize = self.inputs.len() - 1;
        let value: Option<&Ident> =
            local.init.as_ref().and_then(|init: &syn::LocalInit| syntax::variable(&init.expr));
        if value != Some(&self.inputs[index].name) {
            return;
        }
        let mut pattern: &Pat = &local.pat;
        if let Pat::Type(typed) = pattern {
            pattern = &typed.pat;
            // A reference may be coerced on its way into the variable.
            self.inputs[index].declared =
                Some((*typed.ty).clone()).filter(|declared: &Type| !matches!(declared, Type::Reference(_)));
        }
        if let Pat::Ident(bound) = pattern
            && bound.mutability.is_none()
            && bound.by_ref.is_none()
        {
            self.scope.bind(&bound.ident, Binding::Input(index));
        }
    }

    /// Whether the initialization knows a variable's value.
    fn check_operand(&mut self, name: &Ident, binding: Binding) -> bool {
        let known: bool = match binding {
            Binding::Param(index) => {
                self.uses[index].initialization = true;
                !self.params[index].is_state() && !self.is_changed_value(index)
            }
            Binding::Variable(index) => self.is_known(index) && !(self.past.wrote_state && is_operand(name)),
            Binding::Input(_) => true,
            Binding::Local | Binding::Inner => false,
        };
        if !known {
            self.errors.refuse(
                name,
                "an input is read before its block computes, when this value is not known yet",
                "bind what the input needs with a `let` of the function's own body, above the statement that holds the input",
            );
        }
        known
    }

    /// What stands in earlier statements of the body has gone to an earlier block.
    fn check_order(&mut self, written: &Macro, exits: bool) {
        const OWN_STATEMENT: &str = "give the input a `let` of its own, in the function's own body";
        let (problem, mend): (&str, &str) = if self.place.conditional {
            (
                "this input would be read exactly once, even when this code is not reached or repeats",
                "put the choice inside it, as in `input!(if ready { Some(adc.read()) } else { None })` or \
                 `input!([0, 1, 2].map(|channel| adc.read(channel)))`, or read in a block of its own that the caller repeats",
            )
        } else if self.past.acted {
            ("this input would be read before the output in the same statement is made", OWN_STATEMENT)
        } else if self.past.left {
            (
                "this input would be read even when the same statement has left the function before it",
                OWN_STATEMENT,
            )
        } else if exits && self.past.wrote_state {
            ("if this input fails, the change of state in the same statement would be lost", OWN_STATEMENT)
        } else {
            return;
        };
        self.errors.refuse(written, problem, mend);
    }
}
