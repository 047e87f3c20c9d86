//! McKay's averaging block.

#![no_std]
#![no_main]

use board::{Plant, Timer};
use sitret_runtime::Critical;

#[board::entry]
fn main() -> ! {
    let mut state: Critical<[f32; 4]> = Critical::new([1.0, 2.0, 3.0, 4.0]);
    // Gains can be changed in flight, so the compiler must not take them for constants.
    control(core::hint::black_box(&mut state), &mut Timer, &mut Plant)
}

fn control(state: &mut Critical<[f32; 4]>, timer: &mut Timer, plant: &mut Plant) -> ! {
    loop {
        timer.wait();
        averaging::average(state, plant);
    }
}
