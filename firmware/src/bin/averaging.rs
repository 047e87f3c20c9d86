//! McKay's averaging block.

#![no_std]
#![no_main]

#[cfg(feature = "lone")]
use board::wait;
use board::{Plant, Timer};
use sitret_runtime::Critical;

#[board::entry]
fn main() -> ! {
    let mut state: Critical<[f32; 4]> = Critical::new([1.0, 2.0, 3.0, 4.0]);
    // Gains can be changed in flight, so the compiler must not take them for constants.
    control(core::hint::black_box(&mut state), &mut Timer, &mut Plant)
}

#[cfg_attr(not(feature = "lone"), sitret_runtime::cycle)]
fn control(state: &mut Critical<[f32; 4]>, timer: &mut Timer, plant: &mut Plant) -> ! {
    loop {
        wait!(timer.wait());
        averaging::average(state, plant);
    }
}
