//! The bench board that `sitret inject` assumes, and the examples' devices on it.

#![no_std]

mod devices;
mod image;
mod port;

#[cfg(target_arch = "arm")]
pub use cortex_m_rt::entry;
#[cfg(target_arch = "riscv32")]
pub use riscv_rt::entry;
use sitret_runtime::{Fault, on_catastrophe};

pub use self::devices::{Actuator, Plant, Sensor, Timer};

/// Reports a restart to the board.
#[on_catastrophe]
fn restart(_: Fault) -> ! {
    port::RESTART.write(1);
    loop {
        core::hint::spin_loop();
    }
}

#[panic_handler]
fn panic(_: &core::panic::PanicInfo<'_>) -> ! {
    sitret_runtime::resume()
}

#[cfg(all(target_arch = "arm", not(feature = "lone")))]
sitret_runtime::recover_from_traps!(HardFault, NonMaskableInt);
#[cfg(all(target_arch = "riscv32", not(feature = "lone")))]
sitret_runtime::recover_from_traps!(ExceptionHandler, MachineExternal);
