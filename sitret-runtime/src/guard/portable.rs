//! The guard of hosts and of other processors: a loop. Without traps, a step of a cycle is never
//! cut short, so nothing has to be noted of its progress.

use super::{Cause, Ending, Routine};
use crate::code::stage;
pub(crate) use crate::fault::catastrophe as give_up;

/// Runs a frame to its end.
///
/// # Safety
/// `frame` is filled in for `routine`, which is the start of its layout.
#[inline(always)]
pub unsafe fn enter(frame: *mut u32, routine: *const Routine, _kind: u32) {
    let mut from: u32 = stage::GIVEN;
    while from != stage::DONE {
        // SAFETY: by the caller's word.
        from = unsafe {
            match ((*routine).run)(frame, from) {
                Ending::DONE => stage::DONE,
                Ending::AGAIN => from,
                Ending(cause) => ((*routine).recover)(frame, routine, Cause(cause)),
            }
        };
    }
}

/// The error is passed up to the routine.
#[inline(always)]
pub fn fail(cause: Cause) -> Cause {
    cause
}

/// # Safety
/// The routine returns this at once.
#[inline(always)]
pub unsafe fn end(ending: Ending) -> Ending {
    ending
}

pub fn resume(_: Cause) {}

#[inline(always)]
pub fn reset_rounding() {}

#[inline(always)]
pub fn begin_step(_: u32) {}

#[inline(always)]
pub fn woken(_: u32) {}

#[inline(always)]
pub fn forget_wait() {}

pub fn resume_step(_: u32) -> bool {
    false
}

/// # Safety
/// None needed here.
#[inline(always)]
pub unsafe fn remember(_: u32, _: *const u32, _: usize) {}

/// # Safety
/// None needed here.
pub unsafe fn replayed(_: *mut u32, _: usize, _: &Routine) -> bool {
    false
}

pub fn leave_to_cycle(_: bool) {}

pub fn unfinished() {}

#[cfg(target_os = "none")]
pub fn abandon(_: bool) {}

/// There are no traps to recover from here.
#[doc(hidden)]
#[macro_export]
macro_rules! __trap_handler {
    ($name:ident $(, $acknowledge:path)?) => {
        $(const _: fn() = $acknowledge;)?
        const _: () = $crate::__private::no_trap_recovery();
    };
}

#[inline(always)]
pub fn stack_pointer() -> usize {
    0
}

#[inline(always)]
pub fn read_back(_: usize) {}

#[inline(always)]
pub fn was_read_back(_: usize) -> bool {
    false
}
