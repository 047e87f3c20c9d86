//! Writes the hardened body: one call into the runtime, with a closure for each section.

use proc_macro2::{Literal, Span, TokenStream};
use quote::{ToTokens, quote, quote_spanned};
use syn::spanned::Spanned;
use syn::{Attribute, Block, Expr, ExprPath, FnArg, Ident, Pat, Signature, Type, parse_quote};

use super::options::Options;
use super::params::{Param, Passing, Role};
use super::split::{Input, Output, Sections, Step, Uses};
use super::syntax::list;
use super::{Expansion, Summary, signature};

/// The parameters of one kind that the body uses.
type Group<'a> = Vec<(&'a Param, Uses)>;

pub(crate) fn block(
    options: &Options,
    attrs: &[Attribute],
    signature: &Signature,
    params: &[Param],
    sections: &Sections,
) -> Expansion {
    let group = |wanted: fn(&Param) -> bool| -> Group<'_> {
        let used = |&(param, uses): &(&Param, Uses)| -> bool {
            wanted(param) && (uses.initialization || uses.computation || uses.action)
        };
        params.iter().zip(sections.uses.iter().copied()).filter(used).collect()
    };
    let state: Group<'_> = group(|param: &Param| param.state_type().is_some());
    let values: Group<'_> = group(|param: &Param| matches!(param.role, Role::Value));
    let devices: Group<'_> = group(Param::is_device);

    let returned: Type = signature::return_type(signature);
    let given = [&state, &values, &devices]
        .map(|group: &Group<'_>| list(group.iter().map(|(param, _): &(&Param, Uses)| argument(param))));
    let judge: TokenStream = match &signature.output {
        syn::ReturnType::Type(_, written) => judge(written),
        syn::ReturnType::Default => quote!(__sitret::NoJudge),
    };
    let initialization: TokenStream = initialization(&devices, &values, &sections.inputs, &returned);
    let computation: TokenStream = computation(&state, &values, sections, &returned);
    let action: TokenStream = action(&devices, &sections.outputs, &returned);
    let (id, attempts): (Literal, Literal) =
        (Literal::u32_unsuffixed(id(signature)), Literal::u32_unsuffixed(options.attempts));
    let described: TokenStream = quote! {
        __sitret::block::<#id, #attempts>()
            .given(#(#given,)* #judge)
            .initialization(#initialization)
            .computation(#computation)
            .action(#action)
    };
    let run: TokenStream = match &options.fallback {
        None => quote!(#described.run()),
        Some(fallback) => {
            let call: TokenStream = fallback_call(fallback, signature);
            quote!(match #described.try_run() {
                __sitret::Some(__sitret_result) => __sitret_result,
                __sitret::None => #call,
            })
        }
    };
    let (runtime, items): (&syn::Path, &[syn::Item]) = (&options.runtime, &sections.items);
    let labels = |group: &Group<'_>| -> Vec<String> {
        group.iter().map(|(param, _): &(&Param, Uses)| param.label()).collect()
    };
    Expansion {
        attrs: attributes(attrs, params),
        body: parse_quote!({
            use #runtime::__private as __sitret;
            #(#items)*
            #run
        }),
        summary: Summary {
            state: labels(&state),
            devices: labels(&devices),
            inputs: sections.inputs.len(),
            checks: sections.counts.checks,
            outputs: sections.counts.outputs,
            loops: sections.counts.loops,
            steps: 0,
            waits: 0,
            attempts: options.attempts,
            fallback: options
                .fallback
                .as_ref()
                .map(|path: &ExprPath| path.to_token_stream().to_string().replace(' ', "")),
        },
    }
}

/// The 12 bits that pick a function's sequence codes: a hash of its name and its parameters' names.
pub(crate) fn id(signature: &Signature) -> u32 {
    let names = signature.inputs.iter().filter_map(|input: &FnArg| match input {
        FnArg::Typed(typed) => {
            super::scope::bindings(&typed.pat).first().map(|bound: &&syn::PatIdent| bound.ident.to_string())
        }
        FnArg::Receiver(_) => None,
    });
    let text: String = names.chain([signature.ident.to_string()]).collect();
    let hash: u32 = text
        .bytes()
        .fold(0x811C_9DC5, |hash: u32, byte: u8| (hash ^ u32::from(byte)).wrapping_mul(0x0100_0193));
    (hash ^ hash >> 12 ^ hash >> 24) & 0xFFF
}

/// The function is inlined, since a frame of its own would hold the only copy of a return address
/// and of saved registers for as long as the block runs. Its sections are not.
pub(crate) fn attributes(written: &[Attribute], params: &[Param]) -> Vec<Attribute> {
    let mut attrs: Vec<Attribute> = Vec::new();
    let has_own_code = |attr: &Attribute| -> bool {
        ["inline", "cold", "unsafe", "no_mangle", "export_name", "link_section", "target_feature"]
            .iter()
            .any(|name: &&str| attr.path().is_ident(name))
    };
    if !written.iter().any(has_own_code) {
        attrs.push(parse_quote!(#[inline(always)]));
    }
    if params.iter().any(|param: &Param| param.passing == Passing::Owned { mutable: true }) {
        attrs.push(parse_quote!(#[allow(unused_mut)]));
    }
    attrs
}

fn judge(written: &Type) -> TokenStream {
    match signature::nameable(written) {
        (named, true) => quote_spanned!(written.span()=> __sitret::data!(#named)),
        _ => quote!(__sitret::NoJudge),
    }
}

/// How a parameter is handed to the runtime.
fn argument(param: &Param) -> TokenStream {
    let (outside, span): (&TokenStream, Span) = (&param.outside, param.name.span());
    let judge: Option<TokenStream> = param.state_type().map(judge);
    match (&param.role, param.passing) {
        (Role::Critical(_), Passing::Exclusive) => {
            quote_spanned!(span=> __sitret::critical(#outside, #judge))
        }
        (Role::Critical(_), _) => quote_spanned!(span=> __sitret::shared(#outside, #judge)),
        (Role::Plain(_), _) => quote_spanned!(span=> __sitret::plain(#outside, #judge)),
        (_, Passing::Shared | Passing::RawPointer) => quote!(#outside),
        (Role::Value, _) => quote_spanned!(span=> __sitret::value(&#outside)),
        (Role::Device, Passing::Exclusive) => quote!(&mut *#outside),
        (Role::Device, Passing::Owned { mutable: true }) => quote!(&mut #outside),
        (Role::Device, Passing::Owned { mutable: false }) => quote!(&#outside),
    }
}

/// The pattern that gives a section those of a group that it uses.
fn pattern(group: &Group<'_>, bind: impl Fn(&Param, Uses) -> Option<TokenStream>) -> TokenStream {
    let bound: Vec<Option<TokenStream>> =
        group.iter().map(|&(param, uses): &(&Param, Uses)| bind(param, uses)).collect();
    if bound.iter().all(Option::is_none) {
        return quote!(_);
    }
    list(bound.into_iter().map(|name: Option<TokenStream>| name.unwrap_or_else(|| quote!(_))))
}

fn initialization(devices: &Group<'_>, values: &Group<'_>, inputs: &[Input], returned: &Type) -> TokenStream {
    let bind = |param: &Param, uses: Uses| -> Option<TokenStream> {
        uses.initialization.then(|| param.name.to_token_stream())
    };
    let (devices, values): (TokenStream, TokenStream) = (pattern(devices, bind), pattern(values, bind));
    let sinks: TokenStream = list(inputs.iter().map(|input: &Input| &input.name));
    let reads = inputs.iter().map(|Input { name, read, declared, conditions }: &Input| {
        let declared: Option<TokenStream> = declared.as_ref().map(|declared: &Type| quote!(: #declared));
        let read: TokenStream = quote!(let #name #declared = __sitret::keep(#name, #read););
        if conditions.is_empty() {
            return read;
        }
        quote!(#[cfg(all(#(#conditions),*))] #read #[cfg(not(all(#(#conditions),*)))] __sitret::keep(#name, ());)
    });
    quote!(|#devices, #values, #sinks| -> __sitret::Flow<(), #returned> {
        #(#reads)*
        __sitret::Ok(())
    })
}

fn computation(state: &Group<'_>, values: &Group<'_>, sections: &Sections, returned: &Type) -> TokenStream {
    let lanes: TokenStream = pattern(state, |param: &Param, _: Uses| Some(param.name.to_token_stream()));
    let views = state.iter().filter_map(|(param, _): &(&Param, Uses)| {
        let (name, seen): (&Ident, Type) = (&param.name, signature::nameable(param.state_type()?).0);
        let mutability: Option<TokenStream> = param.is_written_state().then(|| quote!(mut));
        Some(quote!(let #name: &#mutability #seen = #name.get();))
    });
    let values: TokenStream = pattern(values, |param: &Param, uses: Uses| {
        let mutability: Option<TokenStream> =
            (param.passing == Passing::Owned { mutable: true }).then(|| quote!(mut));
        let name: &Ident = &param.name;
        uses.computation.then(|| quote!(#mutability #name))
    });
    let inputs: TokenStream = list(sections.inputs.iter().map(|input: &Input| &input.name));
    let (slots, absent): (TokenStream, TokenStream) =
        (slots(&sections.outputs), absent_slots(&sections.outputs));
    let body: &Block = &sections.computation;
    quote!(|#lanes, #values, #inputs, #slots| -> __sitret::Flow<#returned, #returned> {
        #(#views)*
        #absent
        #[allow(unused_braces, clippy::diverging_sub_expression)]
        let __sitret_result: #returned = #body;
        #[allow(unreachable_code)]
        __sitret::Ok(__sitret_result)
    })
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

fn action(devices: &Group<'_>, outputs: &[Output], returned: &Type) -> TokenStream {
    let devices: TokenStream =
        pattern(devices, |param: &Param, uses: Uses| uses.action.then(|| param.name.to_token_stream()));
    let (slots, calls): (TokenStream, TokenStream) = (slots(outputs), calls(outputs, returned));
    quote!(|#devices, #slots| -> __sitret::Flow<(), #returned> {
        #calls
        __sitret::Ok(())
    })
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

/// The fallback takes what the function takes.
fn fallback_call(fallback: &ExprPath, signature: &Signature) -> TokenStream {
    let arguments = signature.inputs.iter().filter_map(|input: &FnArg| -> Option<Expr> {
        match input {
            FnArg::Receiver(receiver) => {
                let name: syn::Token![self] = receiver.self_token;
                Some(parse_quote!(#name))
            }
            FnArg::Typed(typed) => {
                let Pat::Ident(syn::PatIdent { ident, .. }) = &*typed.pat else { return None };
                Some(parse_quote!(#ident))
            }
        }
    });
    quote_spanned!(fallback.span()=> #fallback(#(#arguments),*))
}
