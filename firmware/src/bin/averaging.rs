//! McKay's averaging block.

#![no_std]
#![no_main]

board::image! {
    averaging::average,
    state: [f32; 4] = [1.0, 2.0, 3.0, 4.0],
    plant: Plant,
}
