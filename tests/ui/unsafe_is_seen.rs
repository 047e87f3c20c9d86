#![forbid(unsafe_code)]

#[sitret_runtime::harden(unsafe(plain_data))]
fn lend(_: String) {}

fn main() {}
