//! Two RTIC tasks, each a cycle of one period. The board supplies the trap and panic handlers.

#![no_std]
#![no_main]

mod blocks;
mod clock;

/// All that RTIC needs of a device when its tasks are bound to the core's exceptions.
mod device {
    pub const NVIC_PRIO_BITS: u8 = 3;
}

#[rtic::app(device = crate::device, peripherals = false)]
mod app {
    use board::{Actuator, Sensor, Timer};
    use sitret_runtime::{Critical, cycle};

    use crate::{blocks, clock};

    #[shared]
    struct Shared {
        estimate: Critical<f32>,
    }

    #[local]
    struct Local {
        samples: Critical<f32>,
        integral: Critical<f32>,
    }

    #[init]
    fn init(_: init::Context) -> (Shared, Local) {
        (
            Shared { estimate: Critical::new(0.0) },
            Local { samples: Critical::new(0.0), integral: Critical::new(0.0) },
        )
    }

    #[idle]
    fn idle(_: idle::Context) -> ! {
        loop {
            Timer.wait();
            clock::begin_period();
        }
    }

    #[task(binds = SysTick, priority = 2, shared = [estimate], local = [samples])]
    #[cycle]
    fn high(mut cx: high::Context) {
        let reading: f32 = blocks::sample(cx.local.samples, &mut Sensor, &mut Actuator);
        cx.shared.estimate.lock(|estimate: &mut Critical<f32>| blocks::filter(estimate, reading));
    }

    #[task(binds = PendSV, priority = 1, shared = [estimate], local = [integral])]
    #[cycle]
    fn low(mut cx: low::Context) {
        let error: f32 = cx.shared.estimate.lock(|estimate: &mut Critical<f32>| blocks::error(estimate));
        blocks::steer(cx.local.integral, error, &mut Actuator);
    }
}
