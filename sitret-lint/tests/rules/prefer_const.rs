static mut GAIN: f32 = 0.8; // hit
static mut TUNED: f32 = 0.8;
pub static mut EXPORTED: f32 = 0.8;
static IN_FLASH: f32 = 0.8;

#[cycle]
fn control(timer: &mut Timer, scale: f32) -> ! {
    let limit: f32 = 2.0 * MOST; // hit
    let gains = Critical::new([0.8, 0.3]); // hit
    let mut trim: f32 = 0.0;
    let measured: f32 = 2.0 * scale;
    let settling: u32 = 100;
    timer.start(settling);
    loop {
        wait!(timer.wait());
        trim = law(limit, &gains, trim, measured, unsafe { GAIN + TUNED + EXPORTED } + IN_FLASH);
    }
}

fn command(gain: f32) {
    unsafe { TUNED = gain };
}
