//! As much of a type as can be read off the source.

use syn::{GenericArgument, GenericParam, Generics, PathArguments, Type, TypeParamBound, WherePredicate};

#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub(crate) enum Ty {
    #[default]
    Unknown,
    /// By the last name of its path, with its first type argument and their number.
    Named(String, Box<Ty>, usize),
    Array(Box<Ty>),
    Slice(Box<Ty>),
    /// A type parameter, `impl Trait` or `dyn Trait`, by the names of its bounds.
    Generic(Vec<String>),
    /// A field or an alias that is a `Critical` of this. Working a type out looks through it.
    Critical(Box<Ty>),
    // The rest are worked out once all files are known.
    /// Settles to the name `Critical` if this type is one, and else to the empty name.
    Storage(Box<Ty>),
    Field(Box<Ty>, String),
    Element(Box<Ty>),
    Constant(String),
    Returned(Box<Ty>, String),
}

/// The type parameters in scope with their bounds, and what `Self` is.
#[derive(Clone, Default)]
pub(crate) struct Environment {
    pub(crate) parameters: Vec<(String, Vec<String>)>,
    pub(crate) own: Ty,
}

fn bounds<'a>(written: impl IntoIterator<Item = &'a TypeParamBound>) -> Vec<String> {
    let name = |bound: &TypeParamBound| -> Option<String> {
        if let TypeParamBound::Trait(bound) = bound { Some(super::syntax::last(&bound.path)) } else { None }
    };
    written.into_iter().filter_map(name).collect()
}

pub(crate) fn is_critical(path: &syn::Path) -> bool {
    super::syntax::listed(&super::syntax::last(path), "Critical LazyCritical")
}

impl Environment {
    pub(crate) fn with(&self, generics: &Generics) -> Self {
        let mut inner: Self = self.clone();
        for parameter in &generics.params {
            if let GenericParam::Type(parameter) = parameter {
                inner.parameters.push((parameter.ident.to_string(), bounds(&parameter.bounds)));
            }
        }
        for predicate in generics.where_clause.iter().flat_map(|clause: &syn::WhereClause| &clause.predicates)
        {
            if let WherePredicate::Type(syn::PredicateType {
                bounded_ty: Type::Path(bounded),
                bounds: more,
                ..
            }) = predicate
                && let Some(known) = inner
                    .parameters
                    .iter_mut()
                    .rfind(|known: &&mut (String, Vec<String>)| bounded.path.is_ident(&known.0))
            {
                known.1.extend(bounds(more));
            }
        }
        inner
    }

    /// References, and `Critical`, are looked through.
    pub(crate) fn read(&self, written: &Type) -> Ty {
        match written {
            Type::Reference(syn::TypeReference { elem, .. })
            | Type::Paren(syn::TypeParen { elem, .. })
            | Type::Group(syn::TypeGroup { elem, .. }) => self.read(elem),
            Type::Array(array) => Ty::Array(Box::new(self.read(&array.elem))),
            Type::Slice(slice) => Ty::Slice(Box::new(self.read(&slice.elem))),
            Type::ImplTrait(syn::TypeImplTrait { bounds: written, .. })
            | Type::TraitObject(syn::TypeTraitObject { bounds: written, .. }) => Ty::Generic(bounds(written)),
            Type::Ptr(_) => Ty::named("*"),
            Type::Path(path) => self.read_path(&path.path),
            _ => Ty::Unknown,
        }
    }

    /// The same, but it tells whether the type is a `Critical`.
    pub(crate) fn read_stored(&self, written: &Type) -> Ty {
        match written {
            Type::Reference(reference) => self.read_stored(&reference.elem),
            Type::Path(path) if is_critical(&path.path) => Ty::Critical(Box::new(self.read(written))),
            other => self.read(other),
        }
    }

    pub(crate) fn read_path(&self, path: &syn::Path) -> Ty {
        let Some(last) = path.segments.last() else { return Ty::Unknown };
        if path.is_ident("Self") {
            return self.own.clone();
        }
        if let Some(parameter) =
            self.parameters.iter().rfind(|known: &&(String, Vec<String>)| path.is_ident(&known.0))
        {
            return Ty::Generic(parameter.1.clone());
        }
        let PathArguments::AngleBracketed(arguments) = &last.arguments else {
            // The capacity is there even where it is left to inference.
            let has_capacity: bool = path.segments[0].ident == "heapless" && last.ident == "String";
            return Ty::Named(last.ident.to_string(), Box::default(), usize::from(has_capacity));
        };
        let first: Ty =
            arguments
                .args
                .iter()
                .find_map(|argument: &GenericArgument| {
                    if let GenericArgument::Type(inner) = argument { Some(self.read(inner)) } else { None }
                })
                .unwrap_or_default();
        if is_critical(path) {
            first
        } else {
            Ty::Named(last.ident.to_string(), Box::new(first), arguments.args.len())
        }
    }
}

impl Ty {
    pub(crate) fn named(name: impl Into<String>) -> Self {
        Self::Named(name.into(), Box::default(), 0)
    }

    /// Its name, or those of its bounds.
    pub(crate) fn names(&self) -> &[String] {
        match self {
            Self::Named(name, ..) => std::slice::from_ref(name),
            Self::Generic(bounds) => bounds,
            _ => &[],
        }
    }

    pub(crate) fn is_number(&self) -> bool {
        matches!(self, Self::Named(name, ..) if super::syntax::listed(name, "f32 f64 u8 u16 u32 u64 u128 usize i8 i16 i32 i64 i128 isize"))
    }

    /// Whether it is a collection of `alloc`. Those of `heapless` have a capacity too.
    pub(crate) fn is_on_heap(&self) -> bool {
        let Self::Named(name, _, arguments) = self else { return false };
        matches!(
            (name.as_str(), arguments),
            ("Vec" | "VecDeque" | "BinaryHeap" | "HashSet" | "BTreeSet" | "LinkedList", 1)
                | ("String", 0)
                | ("HashMap" | "BTreeMap", 2)
        )
    }
}
