//! Any text as an attribute's options, a marker's arguments, a body or a file: it is refused, or it
//! is hardened into Rust.

#![no_main]

use sitret_transform::{Hardened, harden_source};

/// `?` stands for the text.
const PLACES: [&str; 9] = [
    "#[harden(?)] fn f(&mut self, s: &mut [u8], d: &mut D) { self.a += s[0]; output!(d.set(self.a)); }",
    "#[harden] fn f(s: &mut Critical<S>, d: &mut D, v: u8) { s.a = input!(?); }",
    "#[harden] fn f(s: &mut Critical<S>, d: &mut D, v: u8) { check!(?); }",
    "#[harden] fn f(s: &mut Critical<S>, d: &mut D, v: u8) { output!(?); }",
    "#[harden] fn f(s: &mut Critical<S>, d: &mut D, v: u8) { output_once!(?); }",
    "#[harden] fn f(s: &mut Critical<S>, d: &mut D, v: u8) { #[bound(?)] while s.a < v { s.a += 1; } }",
    "#[harden(critical(self.s))] fn f(&mut self, s: &mut Critical<S>, d: &mut D, mut v: u8) -> R {\n?\n}",
    "#[cycle] fn f(s: &mut Critical<S>, d: &mut D, v: u8) -> ! { loop { wait!(d.wait());\n?\n} }",
    "?",
];

libfuzzer_sys::fuzz_target!(|text: &str| {
    for place in PLACES {
        let Ok(Hardened { text: hardened, blocks, .. }) = harden_source("law.rs", &place.replace('?', text))
        else {
            continue;
        };
        if !blocks.is_empty()
            && let Err(error) = harden_source("law.rs", &hardened)
        {
            assert!(!error.to_string().contains("invalid Rust"), "{error}\n{hardened}");
        }
    }
});
