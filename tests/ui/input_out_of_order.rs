use sitret_runtime::*;

#[harden]
fn sense(count: &mut Critical<u8>, bus: &mut Vec<u8>, wanted: bool) -> Option<u8> {
    *count += 1;
    let first = input!(bus.pop()?);
    if wanted {
        input!(bus.pop());
    }
    check!(first.checked_add(1)? > 2);
    let second = input!(bus.pop());
    output!(bus.push(first));
    input!(bus.pop())
}

fn main() {}
