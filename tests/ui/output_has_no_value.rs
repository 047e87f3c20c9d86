use sitret_runtime::*;

#[harden]
fn send(bus: &mut Vec<u8>) {
    let _popped = output!(bus.pop());
}

fn main() {}
