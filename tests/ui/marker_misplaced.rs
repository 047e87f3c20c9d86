use sitret_runtime::*;

#[harden]
fn send(bus: &mut Vec<u8>) {
    [1, 2].map(|byte| output!(bus.push(byte)));
    output!(bus.push(1 + { check!(true); bus[0] }));
    output!(while bus.pop().is_some() {});
    #[bound(2)]
    while { output!(bus.clear()); true } {}
    other!(output!(bus.clear()); loop {});
    let __sitret_mine = 1;
}

fn main() {}
