use sitret_runtime::*;

#[harden]
fn sense(count: &mut Critical<u8>, bus: &mut Vec<u8>, wanted: bool) -> Option<u8> {
    let first = { *count += 1; input!(bus.pop()?) };
    if wanted {
        input!(bus.pop());
    }
    let second = first.checked_add(1)? + input!(bus.len() as u8);
    { output!(bus.push(second)); input!(bus.pop()) }
}

fn main() {}
