use sitret_runtime::*;

#[harden]
fn relay(bus: &mut Vec<u8>, frame: &mut [u8; 4]) {
    input!(bus.swap_with_slice(frame));
    let reply = [frame[0], 0, 0];
    let head = &reply[..2];
    output!(bus.extend_from_slice(head));
}

fn main() {}
