//! The three closures of a block.

use proc_macro2::TokenStream;
use quote::{ToTokens, quote};
use syn::{Ident, Stmt, Type};

use crate::front::params::{Param, Passing};
use crate::front::signature;
use crate::front::split::{Input, Output, Sections, Step, Uses, Variable};
use crate::front::syntax::list;

/// The parameters of one kind that the body uses, each with its index.
pub(super) type Group<'a> = Vec<(usize, &'a Param)>;

/// What all blocks of a function share.
pub(super) struct Writer<'a> {
    pub(super) state: Group<'a>,
    pub(super) values: Group<'a>,
    pub(super) devices: Group<'a>,
    pub(super) returned: Type,
    pub(super) is_series: bool,
}

impl Writer<'_> {
    pub(super) fn block(&self, block: &Sections, is_last: bool) -> TokenStream {
        let [initialization, computation, action]: [TokenStream; 3] =
            [self.initialization(block), self.computation(block, is_last), self.action(block)];
        quote!(.initialization(#initialization).computation(#computation).action(#action))
    }

    /// The pattern of the function's values, after those that the block before has passed on.
    fn values(&self, block: &Sections, used: fn(Uses) -> bool) -> TokenStream {
        if !self.is_series {
            return pattern(&self.values, block, used);
        }
        let own: TokenStream = bare_pattern(&self.values, block, used);
        let received: TokenStream = list(block.received.iter().map(
            |Variable { name, mutable, .. }: &Variable| {
                if *mutable { quote!(mut #name) } else { quote!(#name) }
            },
        ));
        let allow: Option<TokenStream> = (block.has_cfg || !block.received.is_empty())
            .then(|| quote!(#[allow(unused_variables, unused_assignments)]));
        quote!(#allow (#received, #own))
    }

    fn initialization(&self, block: &Sections) -> TokenStream {
        let used = |uses: Uses| -> bool { uses.initialization };
        let (devices, values): (TokenStream, TokenStream) =
            (pattern(&self.devices, block, used), self.values(block, used));
        let (sinks, returned): (TokenStream, &Type) =
            (list(block.inputs.iter().map(|input: &Input| &input.name)), &self.returned);
        let reads = block.inputs.iter().map(|Input { name, before, read, declared, conditions }: &Input| {
            let declared: Option<TokenStream> = declared.as_ref().map(|declared: &Type| quote!(: #declared));
            let read: TokenStream = quote!(let #name #declared = __sitret::keep(#name, #read););
            if conditions.is_empty() {
                return quote!(#(#before)* #read);
            }
            quote! {
                #(#[allow(unused_variables)] #before)*
                #[cfg(all(#(#conditions),*))] #read
                #[cfg(not(all(#(#conditions),*)))] __sitret::keep(#name, ());
            }
        });
        quote!(|#devices, #values, #sinks| -> __sitret::Flow<(), #returned> {
            #(#reads)*
            __sitret::Ok(())
        })
    }

    fn computation(&self, block: &Sections, is_last: bool) -> TokenStream {
        let used = |uses: Uses| -> bool { uses.computation };
        let (lanes, values): (TokenStream, TokenStream) =
            (pattern(&self.state, block, used), self.values(block, used));
        let views = self.state.iter().filter(|(index, _): &&(usize, &Param)| used(block.uses[*index])).map(
            |(_, param): &(usize, &Param)| {
                let name: &Ident = &param.name;
                let seen: TokenStream = param
                    .state_type()
                    .map_or(quote!(_), |state: &Type| signature::nameable(state).0.into_token_stream());
                let mutability: Option<TokenStream> = param.is_written_state().then(|| quote!(mut));
                let allow: Option<TokenStream> = allowance(block);
                quote!(#allow let #name: &#mutability #seen = #name.get();)
            },
        );
        let inputs: TokenStream = list(block.inputs.iter().map(|input: &Input| &input.name));
        let (slots, absent): (TokenStream, TokenStream) =
            (slots(&block.outputs), absent_slots(&block.outputs));
        let (body, returned): (&[Stmt], &Type) = (&block.computation, &self.returned);
        let result: TokenStream = if is_last { quote!(#returned) } else { quote!(_) };
        quote!(|#lanes, #values, #inputs, #slots| -> __sitret::Flow<#result, #returned> {
            #(#views)*
            #absent
            #[allow(unused_braces, clippy::diverging_sub_expression)]
            let __sitret_result: #result = { #(#body)* };
            #[allow(unreachable_code)]
            __sitret::Ok(__sitret_result)
        })
    }

    fn action(&self, block: &Sections) -> TokenStream {
        let (devices, returned): (TokenStream, &Type) =
            (pattern(&self.devices, block, |uses: Uses| uses.action), &self.returned);
        let (slots, calls): (TokenStream, TokenStream) =
            (slots(&block.outputs), calls(&block.outputs, returned));
        quote!(|#devices, #slots| -> __sitret::Flow<(), #returned> {
            #calls
            __sitret::Ok(())
        })
    }
}

fn allowance(block: &Sections) -> Option<TokenStream> {
    block.has_cfg.then(|| quote!(#[allow(unused_variables)]))
}

/// The parameter that gives a section those of a group that it uses.
fn pattern(group: &Group<'_>, block: &Sections, used: fn(Uses) -> bool) -> TokenStream {
    allowance(block).into_iter().chain([bare_pattern(group, block, used)]).collect()
}

fn bare_pattern(group: &Group<'_>, block: &Sections, used: fn(Uses) -> bool) -> TokenStream {
    if !group.iter().any(|(index, _): &(usize, &Param)| used(block.uses[*index])) {
        return quote!(_);
    }
    list(group.iter().map(|&(index, param @ Param { name, .. }): &(usize, &Param)| {
        match (used(block.uses[index]), param.passing) {
            (false, _) => quote!(_),
            (true, Passing::Owned { mutable: true }) if !param.is_device() => quote!(mut #name),
            (true, _) => quote!(#name),
        }
    }))
}

/// The pattern that names the slots of some outputs.
pub(crate) fn slots(outputs: &[Output]) -> TokenStream {
    list(outputs.iter().map(|output: &Output| &output.name))
}

/// Gives a type to each slot whose output `#[cfg]` may remove.
pub(crate) fn absent_slots(outputs: &[Output]) -> TokenStream {
    let conditional = outputs.iter().filter(|output: &&Output| !output.conditions.is_empty());
    conditional.map(|Output { name, conditions, .. }: &Output| quote!(#[cfg(not(all(#(#conditions),*)))] __sitret::absent(#name);)).collect()
}

fn calls(outputs: &[Output], returned: &Type) -> TokenStream {
    let call = |Output { name, conditions, step }: &Output| -> TokenStream {
        let cfg: Option<TokenStream> =
            (!conditions.is_empty()).then(|| quote!(#[cfg(all(#(#conditions),*))]));
        match step {
            Step::Call { arguments, call } => {
                let arguments: TokenStream = list(arguments);
                quote!(#cfg if let __sitret::Some(#arguments) = __sitret::pending(#name)? { #call })
            }
            Step::Once { arguments, call } => {
                let arguments: TokenStream = list(arguments);
                quote!(#cfg __sitret::once(#name, |#arguments| -> __sitret::Flow<(), #returned> { #call __sitret::Ok(()) })?;)
            }
            Step::Loop(inner) => {
                let (slots, calls): (TokenStream, TokenStream) = (slots(inner), calls(inner, returned));
                quote!(#cfg for #slots in __sitret::each_turn(#name) { #calls })
            }
        }
    };
    outputs.iter().map(call).collect()
}
