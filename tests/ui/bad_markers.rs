use sitret_runtime::*;

#[harden]
fn drive(motor: &mut impl Extend<u8>) {
    input!(motor.len(), margin = 2);
    check!();
    output!(motor.push(1); motor.push(2));
}

fn main() {}
