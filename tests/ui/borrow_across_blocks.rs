use sitret_runtime::*;

#[harden]
fn echo(state: &mut Critical<(u8, u8)>, bus: &mut Vec<u8>) {
    macro_rules! one { () => { 1 }; }
    let count = &mut state.0;
    output!(bus.push(*count));
    *count = input!(bus.len() as u8) + one!();
}

fn main() {}
