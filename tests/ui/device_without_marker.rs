use sitret_runtime::*;

struct Motor(f32);

#[harden]
fn drive(motor: &mut Motor, torque: f32) {
    motor.0 = torque;
}

fn main() {}
