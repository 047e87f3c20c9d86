#[harden]
fn block(pid: &mut Critical<pid::Pid<f32>>, shape: fn(f32) -> f32, model: &impl Model) -> Option<f32> {
    let output: f32 = pid.next_control_output(1.0).output; // hit
    let twice = |value: f32| 2.0 * value;
    let shaped: f32 = shape(twice(output)); // hit
    let predicted: f32 = model.predict(); // hit
    let root: f32 = libm::sqrtf(predicted); // hit
    Some(seen(shaped + root).abs().clamp(0.0, f32::from(3_u8)))
}

fn seen(value: f32) -> f32 {
    value
}
