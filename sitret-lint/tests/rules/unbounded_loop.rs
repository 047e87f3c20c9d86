struct Filter {
    taps: [f32; 8],
    history: Vec<f32>,
}

#[harden]
fn block(filter: &Filter, samples: &[u8], count: usize, adc: &mut Adc) {
    input!(convert(adc));
    for _ in 0..count {} // hit
    #[bound(8)]
    for _ in 0..count {}
    for _ in 0..TAPS - 1 {}
    for _ in samples.iter().enumerate() {} // hit
    while count > 3 {} // hit
    helper(filter, samples, count);
}

fn helper(filter: &Filter, samples: &[u8], count: usize) {
    for _ in &filter.taps {}
    for _ in 0..filter.taps.len() {}
    for _ in filter.history.iter() {} // hit
    for _ in filter.history.iter().zip(&filter.taps) {}
    for _ in 0.. {} // hit
    for _ in samples.iter().take(4) {}
    for _ in 0..count.min(4) {}
    let mut index: usize = 0;
    while index != 8 { index += 1 } // hit
    while index < 8 { index += 1 }
    while index < count { index += 1 } // hit
    loop { if index == 8 { break } index += 1 } // hit
    loop { if index >= 8 { break } index += 1 }
}

fn convert(adc: &mut Adc) -> u16 {
    while adc.is_busy() {} // hit
    let mut patience: u32 = 1000;
    while adc.is_busy() && patience > 0 {
        patience -= 1;
    }
    nb::block!(adc.sample()) // hit
}

#[cycle]
fn control(timer: &mut Timer) -> ! {
    while !timer.is_locked() {}
    loop {
        wait!(nb::block!(timer.wait()));
    }
}

fn not_reached() {
    loop {}
}
