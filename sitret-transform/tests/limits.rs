//! Deep input is refused, input at the limits fits the stack, and wide input passes.
#![cfg(feature = "source")]

use sitret_transform::__private::{MAX_BRACKETS, MAX_BYTES, MAX_CHAIN};
use sitret_transform::{Error, Hardened, harden_source};

/// A statement as a start, a part that repeats, a middle, a part that repeats, and an end;
/// and what one repetition counts towards the limit.
const CHAINS: [([&str; 5], usize); 17] = [
    (["", "!", "a", "", ""], 1),
    (["", "&", "a", "", ""], 1),
    (["", "a + ", "a", "", ""], 1),
    (["", "a = ", "a", "", ""], 1),
    (["a", ".f()", "", "", ""], 2),
    (["a", "()", "", "", ""], 1),
    (["a", " as u8", "", "", ""], 1),
    (["", "if a {} else ", "{}", "", ""], 4),
    (["", "if ", "a", " {}", ""], 2),
    (["", "|| ", "a", "", ""], 2),
    (["", "|a, b| ", "a", "", ""], 2),
    (["|| ", "return ", "a", "", ""], 1),
    (["let _: ", "A<B, ", "C", ">", ""], 1),
    (["let _: ", "<", "A", ">::B", ""], 2),
    (["let _: ", "fn() -> ", "A", "", ""], 3),
    (["let ", "a @ ", "b", "", " = c"], 1),
    (["use ", "a::", "b", "", ""], 1),
];

fn harden_chain(parts: [&str; 5], times: usize) -> Result<Hardened, Error> {
    let [start, left, middle, right, end]: [&str; 5] = parts;
    let (left, right): (String, String) = (left.repeat(times), right.repeat(times));
    let text: String = format!("#[harden]\nfn f() {{ {start}{left}{middle}{right}{end}; }}");
    harden_source("deep.rs", &text)
}

fn assert_refused(outcome: Result<Hardened, Error>, cause: &str) {
    let error: String = outcome.map(drop).unwrap_err().to_string();
    assert!(error.contains(cause) && error.contains("deep.rs:2:"), "{error}");
}

#[test]
fn long_chains_are_refused() {
    for (parts, _) in CHAINS {
        assert_refused(harden_chain(parts, 20_000), "4096 operators");
    }
}

#[test]
fn a_long_chain_in_a_marker_is_refused() {
    assert_refused(harden_chain(["check!(", "!", "a", "", ")"], 20_000), "4096 operators");
}

#[test]
fn chains_add_up_across_brackets() {
    let link: String = format!("){}", " + a".repeat(100));
    assert_refused(harden_chain(["", "(", "a", &link, ""], 100), "4096 operators");
}

#[test]
fn chains_within_the_limit_fit_the_stack() {
    for (parts, cost) in CHAINS {
        let outcome: Result<Hardened, Error> = harden_chain(parts, (MAX_CHAIN - 16) / cost);
        assert_eq!(outcome.map(|h: Hardened| h.blocks.len()), Ok(1), "{parts:?}");
    }
}

#[test]
fn brackets_nest_up_to_the_limit() {
    for (open, close) in [("(", ")"), ("[", "]"), ("{", "}")] {
        let parts: [&str; 5] = ["", open, "a", close, ""];
        assert!(harden_chain(parts, MAX_BRACKETS - 1).is_ok());
        assert_refused(harden_chain(parts, MAX_BRACKETS), "256 deep");
        assert_refused(harden_chain(parts, 100_000), "256 deep");
    }
}

#[test]
fn wide_files_pass() {
    for (start, part, end) in [
        ("const T: &[i32] = &[", "-1, A | B, C << D, f::<u8>(|| 1), ", "];"),
        ("fn f() { match a {", "1 if a < b => {} (2, 3) => x + 1, ", "} }"),
        ("fn f() {", "if a < b {} ", "}"),
        ("", "#[inline] fn f<T>() {} impl A for B {} ", ""),
        ("", "/// Documented.\nfn f() {}\n", ""),
        ("fn f() {", "'a: loop {} ", "}"),
        ("", "/// Line.\n", "struct S;"),
        ("struct S {", "a: Vec<(u8, u8)>, ", "}"),
        ("page! {", "<a> + ", "}"),
    ] {
        let text: String = format!("{start}{}{end}", part.repeat(MAX_CHAIN + 1));
        let outcome: Result<Hardened, Error> = harden_source("wide.rs", &text);
        assert_eq!(outcome.map(|h: Hardened| h.text == text), Ok(true), "{part}");
    }
}

#[test]
fn the_size_limit_is_exact() {
    let text: String = format!("//{}", "x".repeat(MAX_BYTES - 2));
    assert!(harden_source("big.rs", &text).is_ok());
    let error: Error = harden_source("big.rs", &(text + "x")).map(drop).unwrap_err();
    assert!(error.to_string().contains("larger than 16 MiB"));
}

#[test]
fn many_blocks_on_one_line_are_all_hardened() {
    let text: String = "#[harden] fn é(x: u8) -> u8 { x } ".repeat(2000);
    assert_eq!(harden_source("many.rs", &text).unwrap().blocks.len(), 2000);
}
