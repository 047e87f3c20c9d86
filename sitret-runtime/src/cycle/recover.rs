//! Recovery of a cycle: mend the frame, and find the step to go on with.

use crate::code::{self, stage};
use crate::fault::Fault;
use crate::guard::{self, Cause, RECOVERIES, Routine, give_up, header};
use crate::profile::{Event, count};
use crate::vote::{Vote, repair};

/// A cycle's frame as recovery sees it.
#[repr(C)]
pub struct Layout {
    pub routine: Routine,
    pub steps: u32,
    /// The words of the header, the arguments and the variables.
    pub kept: usize,
}

/// Returns [`stage::DONE`] if the cycle has ended.
///
/// # Safety
/// `frame` is a live frame of the layout that `routine` starts.
#[cold]
pub unsafe fn recover(frame: *mut u32, routine: *const Routine, cause: Cause) -> u32 {
    if cause == Cause::REPLAY {
        return stage::GIVEN;
    }
    // SAFETY: by the caller's word.
    unsafe {
        let Layout { ref routine, steps, kept } = *routine.cast::<Layout>();
        let (event, fault): (Event, Fault) = cause.meaning();
        count(event);
        // The count of recoveries is voted on with the rest.
        if repair(frame.add(1), kept - 1, routine.stride) == Vote::Lost || *frame.add(1) >= RECOVERIES.into()
        {
            give_up(fault);
        }
        let mut step: u32 = header::position(frame, routine, steps);
        if step > steps {
            give_up(Fault::SequenceLost);
        }
        step += u32::from(guard::resume_step(code::encode(routine.first + step)));
        header::rewind(frame, routine, step, *frame.add(1) + 1);
        if step < steps { stage::GIVEN } else { stage::DONE }
    }
}
