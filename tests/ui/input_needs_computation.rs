use sitret_runtime::*;

#[harden]
fn sense(state: &mut Critical<[u8; 2]>, adc: &mut Vec<u8>) -> u8 {
    input!(adc.swap_with_slice(&mut state[..]));
    input!(state[0] = adc[0]);
    {
        let next = usize::from(state[0]) + 1;
        input!(adc[next])
    }
}

fn main() {}
