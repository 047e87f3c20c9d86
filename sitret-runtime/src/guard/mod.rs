//! Runs a block or a cycle under a guard: a point that any error, trap or stray jump comes back to.
//!
//! On a microcontroller the guard is a record on the stack, kept three times over: the frame, the
//! caller's registers and the return address. Three anchors in a static lead to the innermost one,
//! so recovery trusts no register, not even the stack pointer. Elsewhere the guard is a plain loop.

use crate::fault::Fault;
use crate::flow::Failed;
use crate::profile::Event;

core::cfg_select! {
    guard = "thumb1" => { #[path = "thumb1.rs"] mod arch; }
    guard = "thumb2" => { #[path = "thumb2.rs"] mod arch; }
    guard = "riscv" => { #[path = "riscv.rs"] mod arch; }
    _ => {}
}
#[cfg(guard)]
mod chain;
#[cfg(all(guard, target_arch = "arm"))]
mod cortex_m;
pub mod header;
#[cfg(not(guard))]
mod portable;

#[cfg(guard)]
pub use self::chain::*;
#[cfg(not(guard))]
pub use self::portable::*;

/// The start of every layout: what a guard needs to know of the code that it runs.
#[repr(C)]
pub struct Routine {
    /// Runs the frame from a [`crate::code::stage`] on, and ends in [`end`].
    pub run: unsafe extern "C-unwind" fn(*mut u32, u32) -> Ending,
    /// The first word of a frame that has run to its end.
    pub done: u32,
    /// Mends the frame, and returns the stage to go on from. A cycle goes by its own code.
    pub recover: unsafe fn(*mut u32, *const Routine, Cause) -> u32,
    /// The number of its first sequence code.
    pub first: u32,
    /// The words from one replica of the frame to the next.
    pub stride: usize,
}

/// The kind of a cycle's guard. That of a block's is 0.
pub const CYCLE: u32 = 1 << 15;

/// The recoveries that one call of a block, or one period of a cycle, may make.
pub const RECOVERIES: u8 = 16;

/// How a routine ends: with a [`Cause`], or with one of two other numbers.
#[derive(Clone, Copy, PartialEq, Eq)]
#[repr(transparent)]
pub struct Ending(u32);

impl Ending {
    pub const DONE: Self = Self(0x100);
    /// A cycle's period is over.
    pub const AGAIN: Self = Self(0x200);
}

/// What was detected. It is a number, since a stray jump may bring any.
#[derive(Clone, Copy, PartialEq, Eq)]
#[repr(transparent)]
pub struct Cause(pub u32);

#[cfg_attr(not(guard), allow(dead_code))]
impl Cause {
    /// A sequence code is not the one expected.
    pub const SEQUENCE: Self = Self(0);
    /// The same, as a block begins.
    pub const ENTRY: Self = Self(1);
    /// The same, just after the inputs were stored.
    pub const AFTER_INPUTS: Self = Self(2);
    /// A cycle runs a step again, in which this block may already have run.
    pub const REPLAY: Self = Self(3);
    /// Two copies differ where they should not.
    pub const REPLICA: Self = Self(4);
    pub const STATE_LOST: Self = Self(5);
    pub const READ_BACK: Self = Self(6);
    /// It cannot be known whether an irreversible output was made.
    pub const UNSURE: Self = Self(7);
    pub const CHECK: Self = Self(8);
    pub const OVERRUN: Self = Self(9);
    pub const DISAGREEMENT: Self = Self(10);
    pub const TRAP: Self = Self(11);
    pub const WATCHDOG: Self = Self(12);
    pub const PANIC: Self = Self(13);

    /// What it is counted as, and the fault that it ends in if it keeps coming back.
    pub fn meaning(self) -> (Event, Fault) {
        const SEQUENCE: (Event, Fault) = (Event::SequenceError, Fault::SequenceLost);
        static MEANINGS: [(Event, Fault); 16] = [
            SEQUENCE,
            SEQUENCE,
            SEQUENCE,
            SEQUENCE,
            (Event::Outvoted, Fault::FrameLost),
            (Event::Outvoted, Fault::StateLost),
            (Event::Rewrite, Fault::CommitFailed),
            (Event::SequenceError, Fault::OutputUnsure),
            (Event::FailedCheck, Fault::CheckFailed),
            (Event::Overrun, Fault::LoopOverrun),
            (Event::Disagreement, Fault::NoAgreement),
            (Event::Trap, Fault::Trap),
            (Event::Trap, Fault::Watchdog),
            (Event::Trap, Fault::Panic),
            SEQUENCE,
            SEQUENCE,
        ];
        MEANINGS[self.0 as usize % 16]
    }

    /// Whether it is a failure of the computation.
    pub fn uses_attempt(self) -> bool {
        (Self::CHECK.0..=Self::PANIC.0).contains(&self.0)
    }
}

impl From<Failed> for Cause {
    #[inline(always)]
    fn from(failed: Failed) -> Self {
        match failed {
            Failed::Check => Self::CHECK,
            Failed::Overrun => Self::OVERRUN,
            Failed::Copies => Self::REPLICA,
            Failed::Sequence => Self::SEQUENCE,
            Failed::Unsure => Self::UNSURE,
        }
    }
}

impl From<Cause> for Ending {
    #[inline(always)]
    fn from(cause: Cause) -> Self {
        Self(cause.0)
    }
}
