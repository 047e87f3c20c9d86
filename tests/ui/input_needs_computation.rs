use sitret_runtime::*;

#[harden]
fn sense(channel: &mut Critical<usize>, adc: &mut [u8; 4]) -> u8 {
    let next = *channel + 1;
    input!(adc[next])
}

fn main() {}
