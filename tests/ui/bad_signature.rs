use sitret_runtime::*;

#[harden]
async fn later() {}

#[harden]
const fn early() {}

#[harden]
fn forever() -> ! {
    panic!()
}

#[harden]
fn lend(value: &mut u8) -> &mut u8 {
    value
}

#[harden]
#[harden]
fn twice() {}

#[harden(fallback = early)]
fn unnamed((a, b): (u8, u8)) {}

#[harden]
struct NotAFunction;

fn main() {}
