static COUNT: AtomicU32 = AtomicU32::new(0); // hit
static KEPT: Mutex<RefCell<Option<Critical<u32>>>> = Mutex::new(RefCell::new(None));
static ELSEWHERE: AtomicU32 = AtomicU32::new(0);

#[harden]
fn block(
    sum: &mut f32, // hit
    kept: &mut Critical<f32>,
    motor: &mut Motor,
    gains: &Gains,
) {
    *sum += *kept * gains.kp;
    output!(motor.set(*sum));
}

#[cycle]
fn control() -> ! {
    let mut periods: u32 = 0;
    loop {
        periods += 1;
        COUNT.store(periods, Ordering::Relaxed);
        KEPT.lock();
    }
}

fn not_reached() {
    ELSEWHERE.store(1, Ordering::Relaxed);
}
