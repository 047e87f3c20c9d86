//! A SysTick handler that leaves other words below the stack pointer each time.

use core::hint::black_box;
use core::sync::atomic::{AtomicU32, Ordering};

use cortex_m::Peripherals;
use cortex_m::peripheral::SYST;
use cortex_m::peripheral::syst::SystClkSource;
use cortex_m_rt::exception;

use crate::states::scramble;

/// Clock cycles between interrupts: from several in each run of a block to one in several runs.
const RATES: [u32; 8] = [503, 701, 1_009, 1_511, 2_503, 5_003, 12_007, 40_009];

#[used]
static TICKS: AtomicU32 = AtomicU32::new(0);

/// Sets the rate of the period that has this number.
pub fn set_rate(period: usize) {
    // SAFETY: nothing else uses SysTick.
    #[allow(unsafe_code)]
    let mut timer: SYST = unsafe { Peripherals::steal() }.SYST;
    timer.set_clock_source(SystClkSource::Core);
    timer.set_reload(RATES[period % RATES.len()]);
    timer.clear_current();
    timer.enable_interrupt();
    timer.enable_counter();
}

#[exception]
fn SysTick() {
    let ticks: u32 = TICKS.load(Ordering::Relaxed).wrapping_add(1);
    TICKS.store(ticks, Ordering::Relaxed);
    black_box(&[scramble(ticks); 64]);
}
