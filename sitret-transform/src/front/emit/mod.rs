//! Writes the hardened body: one call into the runtime, with a closure for each section.

mod sections;

use proc_macro2::{Literal, Span, TokenStream};
use quote::{ToTokens, quote, quote_spanned};
use syn::spanned::Spanned;
use syn::{Attribute, Expr, ExprPath, FnArg, Pat, Signature, Type, parse_quote};

use self::sections::{Group, Writer};
pub(crate) use self::sections::{absent_slots, slots};
use super::options::Options;
use super::params::{Param, Passing, Role};
use super::split::{Sections, Split, Uses};
use super::syntax::{list, variable};
use super::{Expansion, Summary, signature};

pub(crate) fn function(
    options: &Options,
    attrs: &[Attribute],
    signature: &Signature,
    params: &[Param],
    split: &Split,
) -> Expansion {
    let group = |wanted: fn(&Param) -> bool| -> Group<'_> {
        let is_used = |uses: Uses| -> bool { uses.initialization || uses.computation || uses.action };
        let chosen = |&(index, param): &(usize, &Param)| -> bool {
            let is_named: bool = matches!(param.role, Role::Named);
            wanted(param)
                && (is_named || split.blocks.iter().any(|block: &Sections| is_used(block.uses[index])))
        };
        params.iter().enumerate().filter(chosen).collect()
    };
    let writer: Writer<'_> = Writer {
        state: group(Param::is_state),
        values: group(|param: &Param| matches!(param.role, Role::Value)),
        devices: group(Param::is_device),
        returned: signature::return_type(signature),
        is_series: split.blocks.len() > 1,
    };
    let (runtime, items): (&syn::Path, &[syn::Item]) = (&options.runtime, &split.items);
    let import: TokenStream = match options.vouched {
        None => quote!(use #runtime::__private as __sitret;),
        Some(span) => {
            let word: TokenStream = quote_spanned!(span=> unsafe { __sitret::plain_data() });
            quote!(use #runtime::__private::vouched as __sitret; #[allow(clippy::undocumented_unsafe_blocks)] let () = #word;)
        }
    };
    let run: TokenStream = run(options, signature, &writer, &split.blocks);
    let labels = |group: &Group<'_>| -> Vec<String> {
        group.iter().map(|(_, param): &(usize, &Param)| param.label()).collect()
    };
    let mut added: Vec<Attribute> = attributes(attrs);
    if split.redeclares
        || params.iter().any(|param: &Param| param.passing == Passing::Owned { mutable: true })
    {
        added.push(parse_quote!(#[allow(unused_mut)]));
    }
    Expansion {
        attrs: added,
        body: parse_quote!({
            #import
            #(#items)*
            #run
        }),
        summary: Summary {
            state: labels(&writer.state),
            devices: labels(&writer.devices),
            blocks: split.blocks.len(),
            inputs: split.counts.inputs,
            checks: split.counts.checks,
            outputs: split.counts.outputs,
            loops: split.counts.loops,
            attempts: options.attempts,
            fallback: options
                .fallback
                .as_ref()
                .map(|path: &ExprPath| path.to_token_stream().to_string().replace(' ', "")),
            ..Summary::default()
        },
    }
}

/// The expression that describes the blocks and runs them.
fn run(options: &Options, signature: &Signature, writer: &Writer<'_>, blocks: &[Sections]) -> TokenStream {
    let given: [TokenStream; 3] = [&writer.state, &writer.values, &writer.devices]
        .map(|group: &Group<'_>| list(group.iter().map(|(_, param): &(usize, &Param)| argument(param))));
    let (judge, is_nameable): (TokenStream, bool) = match &signature.output {
        syn::ReturnType::Type(_, written) => match signature::nameable(written) {
            (named, true) => (quote_spanned!(written.span()=> __sitret::data!(#named)), true),
            _ => (quote!(__sitret::NoJudge), false),
        },
        syn::ReturnType::Default => (quote!(__sitret::NoJudge), true),
    };
    let (first, attempts): (u32, Literal) = (id(signature), Literal::u32_unsuffixed(options.attempts));
    let mut described: TokenStream = TokenStream::new();
    for (number, block) in blocks.iter().enumerate() {
        let id: Literal = Literal::usize_unsuffixed(first as usize + number);
        described.extend(match number {
            0 => quote!(__sitret::block::<#id, #attempts>().given(#(#given,)* #judge)),
            _ => quote!(.then::<#id>()),
        });
        if number == 0 && writer.is_series {
            described.extend(quote!(.series()));
        }
        described.extend(writer.block(block, number + 1 == blocks.len()));
    }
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
    if is_nameable { run } else { quote!(__sitret::pass(#run)) }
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
pub(crate) fn attributes(written: &[Attribute]) -> Vec<Attribute> {
    let has_own_code = |attr: &Attribute| -> bool {
        ["inline", "cold", "unsafe", "no_mangle", "export_name", "link_section", "target_feature"]
            .iter()
            .any(|name: &&str| attr.path().is_ident(name))
    };
    if written.iter().any(has_own_code) { Vec::new() } else { vec![parse_quote!(#[inline(always)])] }
}

/// How a parameter is handed to the runtime.
fn argument(param: &Param) -> TokenStream {
    let (outside, span): (&TokenStream, Span) = (&param.outside, param.name.span());
    let reference: TokenStream = match (param.passing, param.is_place) {
        (Passing::Exclusive, true) | (Passing::Owned { mutable: true }, _) => quote!(&mut #outside),
        (Passing::Exclusive, false) if !matches!(param.role, Role::Critical(_) | Role::Plain(_)) => {
            quote!(&mut *#outside)
        }
        (_, true) | (Passing::Owned { mutable: false }, _) => quote!(&#outside),
        (_, false) => outside.clone(),
    };
    let state = |function: &str, judge: &str, written: &Type| -> TokenStream {
        let [function, judge]: [syn::Ident; 2] =
            [function, judge].map(|name: &str| syn::Ident::new(name, span));
        match signature::nameable(written) {
            (named, true) => {
                let judge: TokenStream = quote_spanned!(written.span()=> __sitret::#judge!(#named));
                quote_spanned!(span=> __sitret::#function(#reference, #judge))
            }
            _ => quote_spanned!(span=> __sitret::judged!(__sitret::#function(#reference, __sitret::NoJudge))),
        }
    };
    match (&param.role, param.passing) {
        // Whoever made a `Critical` has answered for its type.
        (Role::Critical(written), Passing::Exclusive) => state("critical", "judge", written),
        (Role::Critical(written), _) => state("shared", "judge", written),
        (Role::Plain(written), _) => state("plain", "data", written),
        (Role::Named, _) => {
            quote_spanned!(span=> __sitret::judged!(__sitret::field(#reference).__sitret_state()))
        }
        (Role::Slice(capacity), _) => {
            let capacity: TokenStream = match (&**capacity, variable(capacity)) {
                (Expr::Lit(literal), _) => literal.lit.to_token_stream(),
                (_, Some(name)) => name.to_token_stream(),
                (other, None) => quote!({ #other }),
            };
            quote_spanned!(span=> __sitret::slice::<#capacity, _>(#reference))
        }
        (Role::Value, Passing::Owned { .. }) => quote_spanned!(span=> __sitret::copy(&#outside)),
        (Role::Value | Role::Device, _) => reference,
    }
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
