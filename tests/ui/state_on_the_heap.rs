use sitret_runtime::*;

#[harden]
fn remember(history: &mut Critical<Vec<f32>>, window: &mut [f32]) {
    history.push(window[0]);
}

fn main() {}
