use sitret_runtime::*;

#[harden]
fn spin(mut turns: u32) {
    for _ in 0..turns {}
    while turns > 0 {
        turns -= 1;
    }
    loop {}
}

fn main() {}
