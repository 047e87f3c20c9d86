//! Each misuse is refused at the user's own line, with the mend.

#![cfg(not(sitret_off))]

#[test]
fn misuse_is_refused() {
    let cases: trybuild::TestCases = trybuild::TestCases::new();
    cases.compile_fail("tests/ui/*.rs");
    // With a passing case, trybuild builds rather than checks, so that `const` assertions are met.
    cases.pass("tests/fixtures/strict.rs");
}
