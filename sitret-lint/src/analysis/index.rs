//! Finds what names mean, across files and crates.

use std::collections::HashMap;

use super::Unit;
use super::facts::{Callee, Function};
use super::types::Ty;

/// A function, by its place among all.
pub(crate) type Id = usize;

/// How far aliases, re-exports and chains of fields are followed.
const DEPTH: usize = 12;

/// The bodies that a call may run.
#[derive(Default)]
pub(crate) struct Targets {
    pub(crate) ids: Vec<Id>,
    /// Whether it surely runs the one.
    pub(crate) certain: bool,
}

type Table<K, V> = HashMap<K, Vec<V>>;

pub(crate) struct Index<'a> {
    units: &'a [Unit],
    pub(crate) functions: Vec<(usize, &'a Function)>,
    /// By the path of their module, which starts with the crate, and their name.
    free: Table<(String, &'a str), Id>,
    /// By their type or trait, and name.
    methods: Table<(&'a str, &'a str), Id>,
    implementations: Table<(&'a str, &'a str), Id>,
    /// The traits that each type is seen to implement.
    traits: Table<&'a str, &'a str>,
    fields: Table<(&'a str, &'a str), (usize, &'a Ty)>,
    named: Table<&'a str, (usize, &'a Ty)>,
    /// By the path of a file's module.
    files: Table<String, usize>,
    /// For each file.
    imports: Vec<Table<&'a str, &'a [String]>>,
}

fn path_of(unit: &Unit, inline: &[String]) -> Vec<String> {
    std::iter::once(&unit.krate).chain(&unit.module).chain(inline).cloned().collect()
}

impl<'a> Index<'a> {
    pub(crate) fn new(units: &'a [Unit]) -> Self {
        let mut index: Self = Self {
            units,
            functions: Vec::new(),
            free: HashMap::new(),
            methods: HashMap::new(),
            implementations: HashMap::new(),
            traits: HashMap::new(),
            fields: HashMap::new(),
            named: HashMap::new(),
            files: HashMap::new(),
            imports: vec![HashMap::new(); units.len()],
        };
        for (number, unit) in units.iter().enumerate() {
            index.files.entry(path_of(unit, &[]).join("::")).or_default().push(number);
            for function in &unit.facts.functions {
                let id: Id = index.functions.len();
                index.functions.push((number, function));
                match &function.owner {
                    None => index
                        .free
                        .entry((path_of(unit, &function.module).join("::"), &function.name))
                        .or_default()
                        .push(id),
                    Some(owner) => index.methods.entry((owner, &function.name)).or_default().push(id),
                }
                if let (Some(owner), Some(of_trait)) = (&function.owner, &function.of_trait) {
                    index.implementations.entry((of_trait, &function.name)).or_default().push(id);
                    let known: &mut Vec<&str> = index.traits.entry(owner).or_default();
                    if known.len() < 64 && !known.contains(&of_trait.as_str()) {
                        known.push(of_trait);
                    }
                }
            }
            unit.facts.fields.iter().for_each(|(owner, name, ty): &(String, String, Ty)| {
                index.fields.entry((owner, name)).or_default().push((number, ty))
            });
            unit.facts.named.iter().for_each(|(name, ty): &(String, Ty)| {
                index.named.entry(name).or_default().push((number, ty))
            });
            unit.facts.imports.iter().for_each(|(name, path): &(String, Vec<String>)| {
                index.imports[number].entry(name).or_default().push(path)
            });
        }
        index
    }

    /// Of things with one name, those in the same file, or else in the same crate, or else all.
    /// They are sorted by file, so that many of one name cost no more than a few.
    fn nearest<'t, T>(&self, all: &'t [T], unit: usize, unit_of: impl Fn(&T) -> usize) -> &'t [T] {
        let (start, end): (usize, usize) = (
            all.partition_point(|one: &T| unit_of(one) < unit),
            all.partition_point(|one: &T| unit_of(one) <= unit),
        );
        if start < end {
            return &all[start..end];
        }
        const MOST: usize = 32;
        let same = |one: &&T| -> bool { self.units[unit_of(one)].krate == self.units[unit].krate };
        let (before, after): (usize, usize) = (
            all[..start].iter().rev().take(MOST).take_while(same).count(),
            all[start..].iter().take(MOST).take_while(same).count(),
        );
        if before + after > 0 { &all[start - before..start + after] } else { &all[..all.len().min(MOST)] }
    }

    fn only_type(&self, all: Option<&Vec<(usize, &'a Ty)>>, unit: usize) -> Option<&'a Ty> {
        let near: &[(usize, &'a Ty)] = self.nearest(all?, unit, |one: &(usize, &Ty)| one.0);
        near.iter().all(|one: &(usize, &Ty)| one.1 == near[0].1).then(|| near[0].1)
    }

    /// Works out a type that was left open.
    pub(crate) fn settle(&self, ty: &Ty, unit: usize) -> Ty {
        self.settle_within(ty, unit, DEPTH).unwrap_or_default()
    }

    fn settle_within(&self, ty: &Ty, unit: usize, depth: usize) -> Option<Ty> {
        let again = |ty: &Ty| -> Option<Ty> { self.settle_within(ty, unit, depth.checked_sub(1)?) };
        let field = |base: &Ty, name: &str| -> Option<&Ty> {
            self.only_type(self.fields.get(&(again(base)?.names().first()?.as_str(), name)), unit)
        };
        match ty {
            Ty::Constant(name) => self
                .only_type(self.named.get(name.as_str()), unit)
                .map_or_else(|| Some(Ty::named(name.clone())), again),
            Ty::Named(name, ..) => match self.only_type(self.named.get(name.as_str()), unit) {
                Some(aliased) if aliased.names() != ty.names() => again(aliased),
                _ => Some(ty.clone()),
            },
            Ty::Field(base, name) => again(field(base, name)?),
            Ty::Critical(inner) => again(inner),
            Ty::Storage(stored) => {
                let of = |ty: &Ty| -> Option<Ty> { again(&Ty::Storage(Box::new(ty.clone()))) };
                match &**stored {
                    Ty::Critical(_) => Some(Ty::named("Critical")),
                    Ty::Field(base, name) => of(field(base, name)?),
                    Ty::Named(name, ..) => match self.only_type(self.named.get(name.as_str()), unit) {
                        Some(aliased) if aliased.names() != stored.names() => of(aliased),
                        _ => Some(Ty::named("")),
                    },
                    _ => Some(Ty::named("")),
                }
            }
            Ty::Element(base) => match again(base)? {
                Ty::Array(element) | Ty::Slice(element) | Ty::Named(_, element, _) => again(&element),
                _ => None,
            },
            Ty::Returned(base, name) => {
                let base: Ty = again(base)?;
                match (self.method(&base, name, unit), name.as_str()) {
                    (Targets { ids, certain: true }, _) => again(&self.functions[ids[0]].1.returns),
                    (_, "iter" | "iter_mut" | "clone" | "as_mut" | "as_ref" | "new" | "default") => {
                        Some(base)
                    }
                    (_, "unwrap" | "expect" | "borrow" | "borrow_mut" | "lock") => {
                        again(&Ty::Element(Box::new(base)))
                    }
                    _ => None,
                }
            }
            _ => Some(ty.clone()),
        }
    }

    fn method(&self, receiver: &Ty, name: &str, unit: usize) -> Targets {
        let near = |table: &Table<(&'a str, &'a str), Id>, owner: &str| -> Vec<Id> {
            table.get(&(owner, name)).map_or(Vec::new(), |all: &Vec<Id>| {
                self.nearest(all, unit, |id: &Id| self.functions[*id].0).to_vec()
            })
        };
        match receiver {
            Ty::Named(owner, ..) => {
                let mut ids: Vec<Id> = near(&self.methods, owner);
                // An inherent method hides a trait's.
                if ids.iter().any(|id: &Id| self.functions[*id].1.of_trait.is_none()) {
                    ids.retain(|id: &Id| self.functions[*id].1.of_trait.is_none());
                }
                let certain: bool = ids.len() == 1;
                if ids.is_empty() {
                    ids = self
                        .traits
                        .get(owner.as_str())
                        .into_iter()
                        .flatten()
                        .flat_map(|of_trait: &&str| near(&self.methods, of_trait))
                        .collect();
                }
                Targets { ids, certain }
            }
            Ty::Generic(bounds) => {
                let every = |bound: &String| -> Vec<Id> {
                    self.implementations
                        .get(&(bound.as_str(), name))
                        .map_or(Vec::new(), |all: &Vec<Id>| all[..all.len().min(64)].to_vec())
                };
                Targets { ids: bounds.iter().flat_map(every).collect(), certain: false }
            }
            _ => Targets::default(),
        }
    }

    /// The free functions that `path` names, seen from `module`.
    fn find(&self, module: &[String], path: &[String], depth: usize) -> Vec<Id> {
        let (Some((first, rest)), Some(depth)) = (path.split_first(), depth.checked_sub(1)) else {
            return Vec::new();
        };
        match first.as_str() {
            "crate" => return self.find(&module[..1], rest, depth),
            "self" => return self.find(module, rest, depth),
            "super" => return self.find(&module[..module.len().saturating_sub(1).max(1)], rest, depth),
            _ => {}
        }
        let own: Vec<Id> = if rest.is_empty() {
            self.free.get(&(module.join("::"), first.as_str())).cloned().unwrap_or_default()
        } else {
            self.find(&[module, std::slice::from_ref(first)].concat(), rest, depth)
        };
        if !own.is_empty() {
            return own;
        }
        // The imports of inline modules are kept with their file's.
        let files: &[usize] = (1..=module.len())
            .rev()
            .find_map(|length: usize| self.files.get(&module[..length].join("::")))
            .map_or(&[], |files: &Vec<usize>| &files[..files.len().min(8)]);
        let imports = |name: &str| -> Vec<&'a [String]> {
            files
                .iter()
                .filter_map(|file: &usize| self.imports[*file].get(name))
                .flatten()
                .copied()
                .take(16)
                .collect()
        };
        let named = imports(first).into_iter().map(|import: &[String]| ([import, rest].concat(), depth));
        let globs = imports("*")
            .into_iter()
            .filter(|_: &&[String]| rest.is_empty() && depth > DEPTH / 2)
            .map(|import: &[String]| ([import, path].concat(), depth / 2));
        let mut through = named
            .chain(globs)
            .filter(|(other, _): &(Vec<String>, usize)| other != path)
            .map(|(other, depth): (Vec<String>, usize)| self.find(module, &other, depth));
        through.find(|found: &Vec<Id>| !found.is_empty()).unwrap_or_else(|| {
            if rest.is_empty() || !self.files.contains_key(first) {
                Vec::new()
            } else {
                self.find(std::slice::from_ref(first), rest, depth)
            }
        })
    }

    pub(crate) fn targets(&self, caller: Id, callee: &Callee) -> Targets {
        let (unit, function): (usize, &Function) = self.functions[caller];
        match callee {
            Callee::Method(receiver, name) => self.method(&self.settle(receiver, unit), name, unit),
            Callee::Path(path) => match &path[..] {
                [.., owner, name] if owner.starts_with(char::is_uppercase) => {
                    let owner: &str =
                        if owner == "Self" { function.owner.as_deref().unwrap_or(owner) } else { owner };
                    let targets: Targets = self.method(&self.settle(&Ty::named(owner), unit), name, unit);
                    // `other::Type` may only share its name with one here.
                    Targets { certain: targets.certain && (path.len() == 2 || path[0] == "crate"), ..targets }
                }
                [.., name] if name.starts_with(char::is_uppercase) => Targets::default(),
                _ => {
                    let ids: Vec<Id> = self.find(&path_of(&self.units[unit], &function.module), path, DEPTH);
                    Targets { certain: ids.len() == 1, ids }
                }
            },
            Callee::Indirect(_) => Targets::default(),
        }
    }
}
