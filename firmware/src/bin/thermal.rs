//! The thermal controller.

#![no_std]
#![no_main]

#[cfg(feature = "lone")]
use board::wait;
use board::{Plant, Timer};
use sitret_runtime::Critical;

#[board::entry]
fn main() -> ! {
    let mut state: Critical<thermal::Thermal> = Critical::new(thermal::Thermal::START);
    // Gains can be changed in flight, so the compiler must not take them for constants.
    control(core::hint::black_box(&mut state), &mut Timer, &mut Plant)
}

#[cfg_attr(not(feature = "lone"), sitret_runtime::cycle)]
fn control(state: &mut Critical<thermal::Thermal>, timer: &mut Timer, plant: &mut Plant) -> ! {
    loop {
        wait!(timer.wait());
        thermal::regulate(state, plant);
    }
}
