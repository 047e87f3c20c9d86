//! Errors accumulate, so that the user sees all of them at once.

use std::fmt::Display;

use quote::ToTokens;

#[derive(Default)]
pub(crate) struct Errors(Option<syn::Error>);

impl Errors {
    /// Reports `problem` at the user's own tokens, with the way to mend it.
    pub(crate) fn refuse(&mut self, place: impl ToTokens, problem: impl Display, mend: impl Display) {
        self.push(refusal(place, problem, mend));
    }

    pub(crate) fn push(&mut self, error: syn::Error) {
        match &mut self.0 {
            Some(earlier) => earlier.combine(error),
            None => self.0 = Some(error),
        }
    }

    pub(crate) fn finish(self) -> syn::Result<()> {
        self.0.map_or(Ok(()), Err)
    }
}

/// An error in the form that all of sitret's have: the problem, and the mend on a line of its own.
pub(crate) fn refusal(place: impl ToTokens, problem: impl Display, mend: impl Display) -> syn::Error {
    syn::Error::new_spanned(place, format!("{problem}\nhelp: {mend}"))
}
