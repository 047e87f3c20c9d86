use sitret_runtime::*;

#[harden]
fn send(bus: &mut Vec<u8>) {
    let mut sent = 0;
    output!(bus.swap_with_slice(&mut sent));
    output!(sent = 1);
    output!({ sent += 1; bus.clear() });
}

fn main() {}
