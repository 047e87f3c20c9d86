//! The markers: macros by their looks, which the attribute consumes.

use syn::parse::ParseStream;
use syn::{Expr, Ident, Macro, Token};

use super::errors::refusal;

#[allow(clippy::large_enum_variant, reason = "a marker is taken apart as soon as it is parsed")]
pub(crate) enum Marker {
    Input { read: Expr, within: Option<Expr> },
    Check(Expr),
    Output(Expr),
}

/// Each marker, and a valid use of it.
const EXAMPLES: [(&str, &str); 3] = [
    ("input", "`input!(gyro.rate())` or `input!(gyro.rate(), within = 0.01)`"),
    ("check", "`check!(torque.abs() <= MAX_TORQUE)`"),
    ("output", "`output!(motor.set_torque(torque))`"),
];

pub(crate) fn is_marker(name: &Ident) -> bool {
    EXAMPLES.iter().any(|(marker, _): &(&str, &str)| name == marker)
}

impl Marker {
    /// `None` for any other macro.
    pub(crate) fn parse(call: &Macro) -> Option<syn::Result<Self>> {
        let written: &Ident = call.path.get_ident()?;
        let (name, example): (&str, &str) =
            EXAMPLES.into_iter().find(|(name, _): &(&str, &str)| written == name)?;
        let parsed: syn::Result<Self> = call.parse_body_with(|input: ParseStream<'_>| {
            let first: Expr = input.parse()?;
            let marker: Self = match name {
                "input" => Self::Input { read: first, within: within(input)? },
                "check" => Self::Check(first),
                _ => Self::Output(first),
            };
            input.parse::<Option<Token![,]>>()?;
            Ok(marker)
        });
        Some(parsed.map_err(|_: syn::Error| {
            refusal(call, format!("this `{name}!` cannot be read"), format!("write, for example, {example}"))
        }))
    }
}

fn within(input: ParseStream<'_>) -> syn::Result<Option<Expr>> {
    syn::custom_keyword!(within);
    if !(input.peek(Token![,]) && input.peek2(within)) {
        return Ok(None);
    }
    input.parse::<Token![,]>()?;
    input.parse::<within>()?;
    input.parse::<Token![=]>()?;
    input.parse().map(Some)
}
