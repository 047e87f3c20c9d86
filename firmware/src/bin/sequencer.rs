//! The deployment sequencer. Its board is described in `sequencer.toml`.

#![no_std]
#![no_main]

board::image! {
    sequencer::sequence,
    state: sequencer::Phase = sequencer::Phase::Stowed,
    plant: Plant,
}
