use sitret_runtime::*;

#[harden]
fn sum(total: &mut Critical<u8>, samples: &[u8]) {
    for sample in samples {
        *total += sample;
    }
}

fn main() {}
