use sitret_runtime::*;

#[harden]
fn drive(motor: &mut Vec<f32>, torque: f32) {
    motor.clear();
    output!(motor.push(torque));
    println!("{motor:?}");
}

fn main() {}
