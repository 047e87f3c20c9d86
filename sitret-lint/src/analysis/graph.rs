//! Which functions control code reaches, and in which contexts.

use std::collections::{HashSet, VecDeque};

use super::facts::{Call, Callee, Condition, Context, Function, Observation, Role, Span};
use super::index::Index;
pub(crate) use super::index::{Id, Targets};
use super::types::Ty;
use super::{Hit, Link, Options, Unit};
use crate::rules::Rule;

/// The most calls of a chain that are kept, nearest first.
const CHAIN: usize = 32;

/// Statics and constants, by crate and name.
pub(crate) type Globals<'a> = HashSet<(&'a str, &'a str)>;

/// How a function is first reached in a context.
#[derive(Clone, Copy)]
enum Origin {
    Unreached,
    Root,
    /// From a call of a function, which was reached in the context of this index.
    Call(Id, usize, usize),
}

pub(crate) struct Graph<'a> {
    pub(crate) units: &'a [Unit],
    index: Index<'a>,
    /// For each function that is reached, the targets of each of its calls.
    pub(crate) targets: Vec<Vec<Targets>>,
    origins: Vec<[Origin; Context::CHECKED.len()]>,
}

fn slot(context: Context) -> Option<usize> {
    Context::CHECKED.iter().position(|checked: &Context| *checked == context)
}

impl<'a> Graph<'a> {
    pub(crate) fn new(units: &'a [Unit], options: &Options) -> Self {
        let index: Index<'a> = Index::new(units);
        let count: usize = index.functions.len();
        let mut graph: Self = Self {
            units,
            index,
            targets: std::iter::repeat_with(Vec::new).take(count).collect(),
            origins: vec![[Origin::Unreached; Context::CHECKED.len()]; count],
        };
        let own: Vec<Id> = (0..count).filter(|id: &Id| !units[graph.unit(*id)].is_dependency).collect();
        graph
            .spread(own.iter().copied().filter(|id: &Id| graph.function(*id).role != Role::Helper).collect());
        // A function that is only ever an input or an output is no computation.
        if options.all {
            graph.spread(
                own.into_iter()
                    .filter(|id: &Id| {
                        graph.origins[*id][..4]
                            .iter()
                            .all(|origin: &Origin| matches!(origin, Origin::Unreached))
                    })
                    .collect(),
            );
        }
        graph
    }

    /// Breadth first, so that chains are short.
    fn spread(&mut self, roots: Vec<Id>) {
        roots.iter().for_each(|id: &Id| self.origins[*id][0] = Origin::Root);
        let mut queue: VecDeque<(Id, usize)> = roots.into_iter().map(|id: Id| (id, 0)).collect();
        while let Some((id, own)) = queue.pop_front() {
            let calls: &[Call] = &self.function(id).calls;
            if self.targets[id].is_empty() {
                self.targets[id] =
                    calls.iter().map(|call: &Call| self.index.targets(id, &call.callee)).collect();
            }
            for (number, call) in calls.iter().enumerate() {
                let Some(next) =
                    (if call.context == Context::Inherited { Some(own) } else { slot(call.context) })
                else {
                    continue;
                };
                for &target in &self.targets[id][number].ids {
                    // A block or cycle sets its own contexts.
                    let next: usize =
                        if self.index.functions[target].1.role == Role::Helper { next } else { 0 };
                    if matches!(self.origins[target][next], Origin::Unreached) {
                        self.origins[target][next] = Origin::Call(id, number, own);
                        queue.push_back((target, next));
                    }
                }
            }
        }
    }

    pub(crate) fn len(&self) -> usize {
        self.origins.len()
    }

    pub(crate) fn function(&self, id: Id) -> &'a Function {
        self.index.functions[id].1
    }

    pub(crate) fn unit(&self, id: Id) -> usize {
        self.index.functions[id].0
    }

    pub(crate) fn receiver(&self, id: Id, call: &Call) -> Ty {
        if let Callee::Method(receiver, _) = &call.callee {
            self.index.settle(receiver, self.unit(id))
        } else {
            Ty::Unknown
        }
    }

    /// The hit that a place of a function is, if it runs in one of the rule's contexts.
    pub(crate) fn hit(
        &self,
        rule: &'static Rule,
        id: Id,
        (span, context): (Span, Context),
        describe: impl FnOnce() -> (String, &'static str),
    ) -> Option<Hit> {
        let reached = |slot: &usize| -> bool { !matches!(self.origins[id][*slot], Origin::Unreached) };
        let mut own: usize = match context {
            Context::Inherited => rule.contexts.iter().copied().filter_map(slot).find(reached)?,
            own => rule.contexts.contains(&own).then_some(0)?,
        };
        let (mut chain, mut callee): (Vec<Link>, Id) = (Vec::new(), id);
        while let (Origin::Call(caller, number, outer), ..CHAIN) = (self.origins[callee][own], chain.len()) {
            let span: Span = self.function(caller).calls[number].span;
            chain.push(Link {
                unit: self.unit(caller),
                span,
                caller: self.function(caller).label(),
                callee: self.function(callee).label(),
            });
            (callee, own) = (caller, outer);
        }
        chain.reverse();
        let (message, help): (String, &str) = describe();
        Some(Hit {
            rule,
            unit: self.unit(id),
            span,
            message,
            help: help.to_owned(),
            item: self.function(id).label(),
            chain,
        })
    }

    /// The observations that turn out to be hits.
    pub(crate) fn observed(&self, wanted: &dyn Fn(&Rule) -> bool) -> Vec<Hit> {
        let mut hits: Vec<Hit> = Vec::new();
        for id in (0..self.len()).filter(|id: &Id| self.is_reached(*id)) {
            for Observation { rule, span, context, message, help, condition } in
                &self.function(id).observations
            {
                let holds = || -> bool {
                    match condition {
                        Condition::Always => true,
                        Condition::Type(ty, test) => test(&self.index.settle(ty, self.unit(id))),
                        Condition::Both(first, second, test) => {
                            [first, second].iter().all(|ty: &&Ty| test(&self.index.settle(ty, self.unit(id))))
                        }
                        Condition::Unseen(call, test) => {
                            let receiver: Ty = self.receiver(id, &self.function(id).calls[*call]);
                            // A trait may have other implementations than those that are seen.
                            (self.targets[id][*call].ids.is_empty() || matches!(receiver, Ty::Generic(_)))
                                && test(&receiver)
                        }
                    }
                };
                if wanted(rule) && holds() {
                    hits.extend(self.hit(rule, id, (*span, *context), || (message.clone(), help)));
                }
            }
        }
        hits
    }

    /// Those that control code uses, and those that any code may write.
    pub(crate) fn globals(&self) -> (Globals<'a>, Globals<'a>) {
        let (mut used, mut written): (Globals<'a>, Globals<'a>) = Default::default();
        for id in 0..self.len() {
            for (name, writes, _, context) in &self.function(id).globals {
                let key: (&str, &str) = (&self.units[self.unit(id)].krate, name);
                used.extend((self.is_reached(id) && *context != Context::Free).then_some(key));
                written.extend(writes.then_some(key));
            }
        }
        (used, written)
    }

    pub(crate) fn is_reached(&self, id: Id) -> bool {
        self.origins[id].iter().any(|origin: &Origin| !matches!(origin, Origin::Unreached))
    }
}
