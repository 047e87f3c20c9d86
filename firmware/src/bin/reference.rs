//! The reference law.

#![no_std]
#![no_main]

#[cfg(feature = "lone")]
use board::wait;
use board::{Actuator, Sensor, Timer};
use sitret_runtime::Critical;

#[board::entry]
fn main() -> ! {
    let mut state: Critical<reference::State> = Critical::new(reference::State::START);
    // Gains can be changed in flight, so the compiler must not take them for constants.
    control(core::hint::black_box(&mut state), &mut Timer, &mut Sensor, &mut Actuator)
}

#[cfg_attr(not(feature = "lone"), sitret_runtime::cycle)]
fn control(
    state: &mut Critical<reference::State>,
    timer: &mut Timer,
    sensor: &mut Sensor,
    actuator: &mut Actuator,
) -> ! {
    loop {
        wait!(timer.wait());
        reference::step(state, sensor, actuator);
    }
}
