static mut SCRATCH: u32 = 0;
static TABLE: [u32; 2] = [1, 2];

#[harden]
fn block(level: &mut Critical<u32>, shared: &Shared, port: &mut Port) {
    input!(poll(port));
    *level = TICKS.load(Ordering::Relaxed); // hit
    *level += unsafe { SCRATCH }; // hit
    *level += TABLE[0];
    defmt::info!("{}", *level); // hit
    assert!(*level > 0);
    helper(shared);
    output!(log::info!("{}", *level));
}

struct Shared {
    count: Cell<u32>,
    limit: Option<u32>,
}

fn helper(shared: &Shared) {
    shared.count.set(1); // hit
    shared.limit.take();
    let own: Cell<u32> = Cell::new(0);
    own.set(1);
    unsafe { core::ptr::write_volatile(PORT, 1) }; // hit
    unsafe { core::arch::asm!("nop") }; // hit
    let _ = Instant::now(); // hit
    let _: u8 = rand::random(); // hit
    timer().cnt.read(); // hit
}

fn poll(port: &mut Port) -> u32 {
    unsafe { port.status.read_volatile() }
}
