//! The options of `#[harden(..)]`.

use proc_macro2::TokenStream;
use syn::meta::ParseNestedMeta;
use syn::parse::Parser;
use syn::{Expr, ExprLit, ExprPath, Lit, Path, parse_quote};

use super::errors::{Errors, refusal};

const DEFAULT_ATTEMPTS: u32 = 4;

/// The runtime counts attempts in a byte.
const MOST_ATTEMPTS: u32 = 200;

pub(crate) struct Options {
    pub(crate) attempts: u32,
    pub(crate) fallback: Option<ExprPath>,
    /// Where the runtime crate is found.
    pub(crate) runtime: Path,
}

impl Options {
    pub(crate) fn parse(tokens: TokenStream, errors: &mut Errors) -> Self {
        let mut options: Self =
            Self { attempts: DEFAULT_ATTEMPTS, fallback: None, runtime: default_runtime() };
        let mut seen: Vec<String> = Vec::new();
        let parser = syn::meta::parser(|meta: ParseNestedMeta<'_>| {
            let name: String = meta.path.get_ident().map(ToString::to_string).unwrap_or_default();
            let value: Option<Expr> =
                if meta.input.peek(syn::Token![=]) { Some(meta.value()?.parse()?) } else { None };
            if seen.contains(&name) {
                errors.refuse(&meta.path, format!("`{name}` is given twice"), "keep one");
            } else if let Err(error) = options.set(&meta.path, &name, value) {
                errors.push(error);
            }
            seen.push(name);
            Ok(())
        });
        if parser.parse2(tokens.clone()).is_err() {
            errors.refuse(tokens, "these options cannot be read", EXAMPLE);
        }
        options
    }

    fn set(&mut self, key: &Path, name: &str, value: Option<Expr>) -> syn::Result<()> {
        match (name, value.map(super::syntax::ungrouped)) {
            ("attempts", Some(value)) => self.attempts = attempts(&value)?,
            ("fallback", Some(Expr::Path(path))) => self.fallback = Some(path),
            ("crate", Some(Expr::Path(path))) => self.runtime = path.path,
            ("attempts" | "fallback", _) => {
                return Err(refusal(key, format!("`{name}` lacks a fitting value"), EXAMPLE));
            }
            ("crate", _) => {
                return Err(refusal(key, "`crate` needs a path", "write `crate = my_name_for_the_runtime`"));
            }
            _ => return Err(refusal(key, "unknown option", EXAMPLE)),
        }
        Ok(())
    }
}

const EXAMPLE: &str = "write, for example, `#[harden(attempts = 3, fallback = safe_mode)]`";

pub(crate) fn default_runtime() -> Path {
    parse_quote!(::sitret_runtime)
}

/// The options of an attribute that has only `crate = path`.
pub(crate) fn runtime_only(attribute: &str, tokens: TokenStream) -> syn::Result<Path> {
    let mut runtime: Path = default_runtime();
    let parser = syn::meta::parser(|meta: ParseNestedMeta<'_>| {
        if !meta.path.is_ident("crate") {
            return Err(refusal(&meta.path, "unknown option", format!("write a bare `#[{attribute}]`")));
        }
        runtime = meta.value()?.parse()?;
        Ok(())
    });
    parser.parse2(tokens)?;
    Ok(runtime)
}

fn attempts(value: &Expr) -> syn::Result<u32> {
    if let Expr::Lit(ExprLit { lit: Lit::Int(number), .. }) = value
        && let Ok(attempts @ 1..=MOST_ATTEMPTS) = number.base10_parse::<u32>()
    {
        return Ok(attempts);
    }
    Err(refusal(
        value,
        format!("`attempts` must be a number from 1 to {MOST_ATTEMPTS}"),
        "write, for example, `attempts = 3`",
    ))
}
