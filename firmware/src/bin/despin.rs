//! The despin controller.

#![no_std]
#![no_main]

#[cfg(feature = "lone")]
use board::wait;
use board::{Actuator, Sensor, Timer};
use sitret_runtime::Critical;

#[board::entry]
fn main() -> ! {
    let mut state: Critical<pid::Pid<f32>> = Critical::new(despin::controller());
    // Gains can be changed in flight, so the compiler must not take them for constants.
    control(core::hint::black_box(&mut state), &mut Timer, &mut Sensor, &mut Actuator)
}

#[cfg_attr(not(feature = "lone"), sitret_runtime::cycle)]
fn control(
    state: &mut Critical<pid::Pid<f32>>,
    timer: &mut Timer,
    sensor: &mut Sensor,
    actuator: &mut Actuator,
) -> ! {
    loop {
        wait!(timer.wait());
        despin::despin(state, sensor, actuator);
    }
}
