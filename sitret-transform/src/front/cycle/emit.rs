//! Writes a cycle: the loop as it was, for the plain build and the borrow checker, and its steps.

use proc_macro2::{Literal, TokenStream};
use quote::quote;
use syn::{Attribute, Ident, Pat, Path, ReturnType, Signature, Stmt, Type, parse_quote};

use super::lower::{Chain, Label, Step, Work};
use super::variables::{Keeping, Variable};
use crate::front::syntax::list;
use crate::front::{Expansion, Summary, emit, signature};

pub(super) fn cycle(
    runtime: &Path,
    attrs: &[Attribute],
    signature: &Signature,
    before: &[Stmt],
    plain: &[Stmt],
    chain: &Chain,
) -> Expansion {
    let diverges: bool =
        matches!(&signature.output, ReturnType::Type(_, returned) if matches!(**returned, Type::Never(_)));
    let returned: Type =
        if diverges { parse_quote!(__sitret::Infallible) } else { signature::return_type(signature) };
    let (given, own): (Vec<&Variable>, Vec<&Variable>) =
        chain.variables.iter().partition(|variable: &&Variable| variable.outside.is_some());
    let arguments: TokenStream =
        list(given.iter().map(|Variable { outside, keeping, mutable, .. }: &&Variable| {
            match (keeping, mutable) {
                (Keeping::Place, true) => quote!(&mut #outside),
                (Keeping::Place, false) => quote!(&#outside),
                _ => quote!(#outside),
            }
        }));
    let [given_slots, own_slots]: [TokenStream; 2] = [&given, &own]
        .map(|group: &Vec<&Variable>| list(group.iter().map(|variable: &&Variable| &variable.slot)));

    let writer: Writer<'_> = Writer::new(chain, &given);
    let steps = writer
        .numbers
        .iter()
        .enumerate()
        .filter_map(|(index, number): (usize, &Option<usize>)| Some(writer.step(index, (*number)?)));
    let (id, count): (Literal, Literal) = (
        Literal::u32_unsuffixed(emit::id(signature)),
        Literal::usize_unsuffixed(writer.numbers.iter().flatten().count()),
    );
    let mut run: TokenStream = quote! {
        __sitret::cycle::<#id, #count, _, _, _, _>(
            #arguments,
            |__sitret_cycle, #given_slots, #own_slots| -> __sitret::Flow<__sitret::Again, #returned> {
                use __sitret::Unscrubbed as _;
                #(#steps)*
                __sitret_cycle.lost()
            },
        )
    };
    if diverges {
        run = quote!(match #run {});
    }
    let labels = |critical: bool| -> Vec<String> {
        let chosen = given.iter().filter(|variable: &&&Variable| {
            variable.is_critical == critical && variable.keeping != Keeping::Value
        });
        chosen.filter_map(|variable: &&Variable| Some(variable.outside.as_ref()?.to_string())).collect()
    };
    Expansion {
        attrs: emit::attributes(attrs),
        body: parse_quote!({
            use #runtime::__private as __sitret;
            #(#before)*
            if __sitret::OFF {
                #(#plain)*
            } else {
                // The branch above is the same code, and raises its warnings.
                #[allow(unused, unreachable_code, clippy::all)]
                #run
            }
        }),
        summary: Summary {
            state: labels(true),
            devices: labels(false),
            steps: writer.numbers.iter().flatten().count(),
            waits: chain.waits,
            ..Summary::default()
        },
    }
}

struct Writer<'a> {
    chain: &'a Chain,
    given: &'a [&'a Variable],
    /// The number of each step. A mere jump has none, since the step before it jumps itself.
    numbers: Vec<Option<usize>>,
}

impl<'a> Writer<'a> {
    fn new(chain: &'a Chain, given: &'a [&'a Variable]) -> Self {
        let mut next: std::ops::RangeFrom<usize> = 0..;
        // The first step must exist, and so must one in each loop of nothing but jumps.
        let needed = |(index, step): (usize, &Step)| -> bool {
            let Work::Go(label) = step.work else { return true };
            index == 0
                || (chain.labels[label] <= index
                    && matches!(chain.steps[chain.labels[label]].work, Work::Go(_)))
        };
        let numbers: Vec<Option<usize>> = chain
            .steps
            .iter()
            .enumerate()
            .map(|entry: (usize, &Step)| if needed(entry) { next.next() } else { None })
            .collect();
        Self { chain, given, numbers }
    }

    /// Goes from step `own` to the step at `index`, through any jumps.
    fn go(&self, own: usize, mut index: usize) -> TokenStream {
        while let (Some(None), Some(Step { work: Work::Go(label), .. })) =
            (self.numbers.get(index), self.chain.steps.get(index))
        {
            index = self.chain.labels[*label];
        }
        // Past the last step is only what follows a return or an endless loop.
        let Some(&Some(next)) = self.numbers.get(index) else { return quote!(return __sitret_cycle.lost();) };
        let (from, to): (Literal, Literal) =
            (Literal::usize_unsuffixed(own), Literal::usize_unsuffixed(next));
        if next > own {
            quote!(__sitret_cycle.go::<#from, #to>()?;)
        } else {
            quote!(return __sitret_cycle.repeat::<#from, #to, _>();)
        }
    }

    fn step(&self, index: usize, number: usize) -> TokenStream {
        let Step { recalls, work }: &Step = &self.chain.steps[index];
        let own: Literal = Literal::usize_unsuffixed(number);
        let recalls: TokenStream =
            recalls.iter().map(|index: &usize| recall(&self.chain.variables[*index])).collect();
        let (next, to): (TokenStream, &dyn Fn(Label) -> TokenStream) =
            (self.go(number, index + 1), &|label: Label| self.go(number, self.chain.labels[label]));
        let body: TokenStream = match work {
            Work::Run(statements) => quote!(#recalls #statements #next),
            Work::Wait { wait, then, bare } => {
                let scrubs = self.given.iter().filter(|variable: &&&Variable| is_exclusive(variable)).map(
                    |variable: &&Variable| {
                        let slot: &Ident = &variable.slot;
                        quote!(__sitret::Scrubber(__sitret::recall_reference(#slot)?).__sitret_scrub();)
                    },
                );
                // Recovery goes on from a wait that is over to the step after it.
                let follows: bool = self.numbers.get(index + 1).is_some_and(Option::is_some);
                let over: Option<TokenStream> = (*bare && follows).then(|| quote!(__sitret_waiting.over();));
                let refresh: TokenStream = quote!(__sitret_cycle.refresh(););
                // If it goes forward, not before the frame's address is checked again.
                let end: TokenStream = if follows { quote!(#next #refresh) } else { quote!(#refresh #next) };
                quote!(__sitret_cycle.scrub()?; #(#scrubs)* #recalls let __sitret_waiting = __sitret_cycle.waiting::<#own>()?; #wait #over #then #end)
            }
            Work::Go(label) => to(*label),
            Work::Branch { on, arms } => {
                let arms = arms.iter().map(|(pattern, keeps, label): &(Pat, TokenStream, Label)| {
                    let go: TokenStream = to(*label);
                    quote!(#pattern => { #keeps #go })
                });
                quote!(#recalls match #on { #(#arms)* })
            }
            Work::Return(exit) => quote!(#recalls #exit),
        };
        quote!(if __sitret_cycle.at::<#own>() { #body })
    }
}

fn is_exclusive(variable: &Variable) -> bool {
    variable.keeping == Keeping::Reference { exclusive: true }
        || (variable.keeping == Keeping::Place && variable.mutable)
}

fn recall(Variable { name, slot, keeping, mutable, .. }: &Variable) -> TokenStream {
    let mutability: Option<TokenStream> = mutable.then(|| quote!(mut));
    match keeping {
        Keeping::Value => quote!(let #mutability #name = __sitret::recall(#slot)?;),
        Keeping::Reference { .. } | Keeping::Place => {
            quote!(let #mutability #name = __sitret::recall_reference(#slot)?;)
        }
    }
}
