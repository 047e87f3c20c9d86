//! Flies the despin controller plain and hardened through the same upsets of its state.

#![forbid(unsafe_code)]

#[cfg(not(sitret_off))]
mod simulation;

fn main() {
    #[cfg(not(sitret_off))]
    simulation::compare();
    #[cfg(sitret_off)]
    eprintln!("there is no hardened controller to compare with under `--cfg sitret_off`");
}
