//! `input!`: read in the initialization, before anything else happens.

use proc_macro2::TokenStream;
use syn::spanned::Spanned;
use syn::{Expr, Ident, Local, Macro, Pat, Type, parse_quote, parse_quote_spanned};

use super::lift::Lifter;
use super::{Splitter, exits};
use crate::front::params::{Param, Passing, Role};
use crate::front::scope::Binding;
use crate::front::{signature, syntax};

pub(crate) struct Input {
    /// Its sink in the initialization, and its value in the computation.
    pub(crate) name: Ident,
    pub(crate) read: Expr,
    /// The type that the user gave the variable it is read into.
    pub(crate) declared: Option<Type>,
    pub(crate) conditions: Vec<TokenStream>,
}

impl Splitter<'_> {
    /// Moves an input out, and returns what stands in its place.
    pub(super) fn input(&mut self, written: &Macro, mut read: Expr, mut within: Option<Expr>) -> Expr {
        for part in std::iter::once(&mut read).chain(&mut within) {
            for (name, binding) in self.scope.mentions(part) {
                self.check_operand(&name, binding);
            }
            Lifter::new(self).input(part);
        }
        let exits: bool = exits::rewrite_all(&mut read);
        self.check_order(written, exits);
        if let Some(margin) = within {
            let returned: Type = signature::return_type(self.signature);
            read = parse_quote_spanned!(written.path.span()=> __sitret::within::<_, _, #returned>(#margin, || __sitret::Ok(#read))?);
        }
        let name: Ident = syntax::generated("input", self.inputs.len());
        self.inputs.push(Input {
            name: name.clone(),
            read,
            declared: None,
            conditions: self.conditions.clone(),
        });
        parse_quote!(#name)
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

    fn check_operand(&mut self, name: &Ident, binding: Binding) {
        let known: bool = match binding {
            Binding::Param(index) => {
                let param: &Param = &self.params[index];
                self.uses[index].initialization = true;
                param.is_device()
                    || (matches!(param.role, Role::Value)
                        && param.passing != Passing::Owned { mutable: true })
            }
            Binding::Input(_) => true,
            Binding::Local | Binding::Inner => false,
        };
        if !known {
            self.errors.refuse(
                name,
                format!("inputs are read before the computation, when `{name}` is not known yet"),
                "use a constant, an immutable parameter or an earlier input, or compute it in a block of its own",
            );
        }
    }

    fn check_order(&mut self, written: &Macro, exits: bool) {
        let (problem, mend): (&str, &str) = if self.counts.outputs > 0 {
            (
                "this input would be read before the output above it is made",
                "end the block after the output, and read in a second block",
            )
        } else if self.place.conditional {
            (
                "this input would be read exactly once, even when this code is not reached or repeats",
                "read it at the top of the function, or in a block of its own that the caller runs when needed",
            )
        } else if self.past.left {
            (
                "this input would be read even when the function has left before it",
                "move it above the early exit",
            )
        } else if exits && self.past.wrote_state {
            (
                "if this input fails, the change of state above it would be lost",
                "move the input above the change",
            )
        } else {
            return;
        };
        self.errors.refuse(written, problem, mend);
    }
}
