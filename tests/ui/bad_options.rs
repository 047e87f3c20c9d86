use sitret_runtime::*;

#[harden(attempts = 0, retries = 2, fallback = "safe", attempts = 3, crate)]
fn first() {}

#[harden(3)]
fn second() {}

fn main() {}
