#[harden(attempts = 0)] // hit
async fn later() {} // hit

#[harden]
fn touch(motor: &mut Motor, turns: u8) {
    motor.stop(); // hit
    output!(motor.set(1));
    for _ in 0..turns {}
}

#[harden]
fn sound(motor: &mut Motor) {
    output!(motor.set(1));
}

#[cfg_attr(feature = "flight", inline, harden(attempts = 2))]
fn sometimes(motor: &mut Motor) {
    motor.stop(); // hit
    output!(motor.set(1));
}
