//! Walks the items of a file.

use quote::ToTokens;
use sitret_transform::__private::{Source, Surveyed, survey};
use sitret_transform::Kind;
use syn::{Attribute, Block, Expr, ImplItem, Item, Signature, TraitItem, UseTree};

use super::facts::{Facts, Function, Module, Role, Span, Static};
use super::types::{Environment, Ty};
use super::{Options, body, syntax};

struct Items<'a> {
    options: &'a Options,
    annotated: Vec<Surveyed>,
    within: Vec<(String, Option<String>)>,
    facts: Facts,
}

/// What a function is part of.
#[derive(Clone, Default)]
pub(super) struct Owner {
    pub(super) environment: Environment,
    pub(super) name: Option<String>,
    pub(super) of_trait: Option<String>,
}

pub(crate) fn extract(source: &Source<'_>, file: &syn::File, options: &Options) -> Facts {
    let (annotated, errors): (Vec<Surveyed>, Vec<syn::Error>) = survey(source, file);
    let mut items: Items<'_> = Items { options, annotated, within: Vec::new(), facts: Facts::default() };
    for error in errors.into_iter().flatten() {
        let text: String = error.to_string();
        let (problem, mend): (&str, &str) =
            text.split_once("\nhelp: ").unwrap_or((&text, "mend it as the message says"));
        items.facts.refusals.push((error.span().into(), problem.to_owned(), mend.to_owned()));
    }
    if !syntax::is_test(&file.attrs) {
        file.items.iter().for_each(|item: &Item| items.item(item));
    }
    items.facts
}

/// The strings of `#[path = ".."]`, also under `cfg_attr`.
fn paths(attrs: &[Attribute]) -> Vec<String> {
    let mut metas: Vec<syn::Meta> = Vec::new();
    for attr in attrs {
        if attr.path().is_ident("cfg_attr") {
            metas.extend(
                attr.parse_args_with(
                    syn::punctuated::Punctuated::<syn::Meta, syn::Token![,]>::parse_terminated,
                )
                .into_iter()
                .flatten()
                .skip(1),
            );
        } else {
            metas.push(attr.meta.clone());
        }
    }
    let path = |meta: syn::Meta| -> Option<String> {
        let syn::Meta::NameValue(syn::MetaNameValue {
            path,
            value: Expr::Lit(syn::ExprLit { lit: syn::Lit::Str(text), .. }),
            ..
        }) = meta
        else {
            return None;
        };
        path.is_ident("path").then(|| text.value())
    };
    metas.into_iter().filter_map(path).collect()
}

impl Items<'_> {
    fn item(&mut self, item: &Item) {
        let free: Owner = Owner::default();
        match item {
            Item::Fn(function) => self.function(&function.attrs, &function.sig, &function.block, &free),
            Item::Mod(module) => self.module(module),
            Item::Impl(block) if !syntax::is_test(&block.attrs) => {
                let mut environment: Environment = free.environment.with(&block.generics);
                environment.own = environment.read(&block.self_ty);
                let name: String =
                    if let Ty::Named(name, ..) = &environment.own { name.clone() } else { "_".to_owned() };
                let owner: Owner = Owner {
                    environment,
                    name: Some(name),
                    of_trait: block.trait_.as_ref().map(|of: &(syn::Path, _)| syntax::last(&of.0)),
                };
                for member in &block.items {
                    if let ImplItem::Fn(method) = member {
                        self.function(&method.attrs, &method.sig, &method.block, &owner);
                    }
                }
            }
            Item::Trait(declared) if !syntax::is_test(&declared.attrs) => {
                let name: String = declared.ident.to_string();
                let environment: Environment = Environment {
                    own: Ty::Generic(vec![name.clone()]),
                    ..free.environment.with(&declared.generics)
                };
                let owner: Owner = Owner { environment, name: Some(name.clone()), of_trait: Some(name) };
                for member in &declared.items {
                    if let TraitItem::Fn(syn::TraitItemFn { attrs, sig, default: Some(block), .. }) = member {
                        self.function(attrs, sig, block, &owner);
                    }
                }
            }
            Item::Struct(declared) => {
                let environment: Environment = free.environment.with(&declared.generics);
                for (index, field) in declared.fields.iter().enumerate() {
                    let name: String =
                        field.ident.as_ref().map_or_else(|| index.to_string(), ToString::to_string);
                    self.facts.fields.push((
                        declared.ident.to_string(),
                        name,
                        environment.read_stored(&field.ty),
                    ));
                }
            }
            Item::Static(declared) if !syntax::is_test(&declared.attrs) => self.declare_static(declared),
            Item::Const(constant) => {
                self.facts.named.push((constant.ident.to_string(), free.environment.read(&constant.ty)))
            }
            Item::Type(alias) => self.facts.named.push((
                alias.ident.to_string(),
                free.environment.with(&alias.generics).read_stored(&alias.ty),
            )),
            Item::Use(import) => self.import(&import.tree, &mut Vec::new()),
            Item::Macro(call) if call.mac.path.is_ident("include") => {
                self.facts.includes.extend(call.mac.parse_body().map(|file: syn::LitStr| file.value()))
            }
            _ => {}
        }
    }

    fn module(&mut self, module: &syn::ItemMod) {
        let (name, is_test): (String, bool) =
            (syn::ext::IdentExt::unraw(&module.ident).to_string(), syntax::is_test(&module.attrs));
        let Some((_, items)) = &module.content else {
            let conditional: bool = module
                .attrs
                .iter()
                .any(|attr: &Attribute| attr.path().is_ident("cfg") || attr.path().is_ident("cfg_attr"));
            return self.facts.modules.push(Module {
                within: self.within.clone(),
                name,
                paths: paths(&module.attrs),
                conditional,
                is_test,
                span: module.ident.span().into(),
            });
        };
        if !is_test {
            self.within.push((name, paths(&module.attrs).pop()));
            items.iter().for_each(|item: &Item| self.item(item));
            self.within.pop();
        }
    }

    fn declare_static(&mut self, declared: &syn::ItemStatic) {
        let mut type_names: Vec<String> = Vec::new();
        syntax::names(declared.ty.to_token_stream(), &mut |name: &syn::Ident| {
            type_names.push(name.to_string())
        });
        let is_linked = |attr: &Attribute| -> bool {
            syntax::listed(&syntax::last(attr.path()), "unsafe no_mangle export_name link_section used")
        };
        self.facts.named.push((declared.ident.to_string(), Environment::default().read(&declared.ty)));
        self.facts.statics.push(Static {
            name: declared.ident.to_string(),
            span: declared.ident.span().into(),
            is_mut: matches!(declared.mutability, syn::StaticMutability::Mut(_)),
            is_exported: matches!(declared.vis, syn::Visibility::Public(_))
                || declared.attrs.iter().any(is_linked),
            type_names,
        });
    }

    fn import(&mut self, tree: &UseTree, path: &mut Vec<String>) {
        let mut add = |name: String, target: Option<&syn::Ident>| {
            let whole: Vec<String> = path
                .iter()
                .cloned()
                .chain(target.filter(|target: &&syn::Ident| *target != "self").map(ToString::to_string))
                .collect();
            self.facts
                .imports
                .push((if name == "self" { whole.last().cloned().unwrap_or(name) } else { name }, whole));
        };
        match tree {
            UseTree::Name(name) => add(name.ident.to_string(), Some(&name.ident)),
            UseTree::Rename(rename) => add(rename.rename.to_string(), Some(&rename.ident)),
            UseTree::Glob(_) => add("*".to_owned(), None),
            UseTree::Group(group) => group.items.iter().for_each(|tree: &UseTree| self.import(tree, path)),
            UseTree::Path(step) => {
                path.push(step.ident.to_string());
                self.import(&step.tree, path);
                path.pop();
            }
        }
    }

    fn function(&mut self, attrs: &[Attribute], signature: &Signature, block: &Block, owner: &Owner) {
        if syntax::is_test(attrs) {
            return;
        }
        let surveyed: Option<&Surveyed> =
            (!self.annotated.is_empty()).then(|| Span::from(signature.ident.span())).and_then(|at: Span| {
                let found: Result<usize, usize> =
                    self.annotated.binary_search_by_key(&(at.line, at.column - 1), |site: &Surveyed| site.at);
                self.annotated.get(found.ok()?)
            });
        let role: Role = match surveyed.map(|site: &Surveyed| site.kind) {
            Some(Kind::Harden) => Role::Block,
            Some(Kind::Cycle) => Role::Cycle,
            _ => Role::Helper,
        };
        let environment: Environment = owner.environment.with(&signature.generics);
        let mut function: Function = Function {
            name: signature.ident.to_string(),
            module: self.within.iter().map(|module: &(String, Option<String>)| module.0.clone()).collect(),
            owner: owner.name.clone(),
            of_trait: owner.of_trait.clone(),
            role,
            returns: if let syn::ReturnType::Type(_, returned) = &signature.output {
                environment.read(returned)
            } else {
                Ty::named("()")
            },
            calls: Vec::new(),
            observations: Vec::new(),
            globals: Vec::new(),
        };
        let nested: Vec<Item> = body::walk(
            &mut function,
            signature,
            block,
            environment,
            surveyed.and_then(|site: &Surveyed| site.summary.as_ref()),
            self.options,
        );
        self.facts.functions.push(function);
        nested.iter().for_each(|item: &Item| self.item(item));
    }
}
