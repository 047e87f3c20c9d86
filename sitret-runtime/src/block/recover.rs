//! The recovery block: McKay's figure 2, once for all blocks.
//!
//! | case | found | sequence code | here |
//! |---|---|---|---|
//! | 1 | wrong sequence | valid | go on from the section that the code names |
//! | 2 | wrong sequence | one copy invalid | mend it from the others, and go on likewise |
//! | 3 | computation failed | valid | redo the computation, which uses an attempt |
//! | 4 | computation failed | all invalid | catastrophe |
//! | 5 | commit read back wrong | valid | redo the action section |
//! | 6 | a result changed during the action | valid | outvote it, and redo the action section |
//! | 7 | action failed | all invalid | catastrophe |
//!
//! McKay's case 6 redoes the whole block, which would apply `x += 1` twice if a copy of `x` was
//! already written. The third copy of the result makes that unnecessary.
//!
//! # Safety
//! Every function here takes a live frame of the layout given, which holds the block's arguments.

use super::frame::{Layout, Spent};
use super::padding::{self, Verdict};
use crate::code::{self, stage};
use crate::fault::Fault;
use crate::guard::{self, Cause, RECOVERIES, Routine, give_up, header};
use crate::profile::{Event, count};
use crate::vote::{Vote, repair};
use crate::words;

/// Mends the frame, and returns the stage to go on from.
#[cold]
pub unsafe fn recover(frame: *mut u32, routine: *const Routine, cause: Cause) -> u32 {
    // SAFETY: see the module; a layout starts with its routine.
    unsafe {
        let layout: &Layout = &*routine.cast();
        #[cfg(feature = "testing")]
        crate::testing::in_recovery(frame, layout);
        words::fence(frame);
        let mut spent: Spent = Spent::of(frame, 4 * layout.routine.stride);
        let mut stage: u32 = reached(frame, layout, cause);
        if cause == Cause::REPLAY && stage == stage::GIVEN {
            if guard::replayed(frame.add(layout.result), layout.result_words, &layout.routine) {
                stage = stage::DONE;
            }
        } else {
            stage = mend(frame, layout, cause, stage, &mut spent);
        }
        header::rewind(frame, &layout.routine, stage, spent.packed());
        stage
    }
}

/// The stage to go back to, by the three sequence codes.
#[inline(always)]
unsafe fn reached(frame: *mut u32, layout: &Layout, cause: Cause) -> u32 {
    // SAFETY: see the module.
    let stage: u32 = unsafe { header::position(frame, &layout.routine, stage::DONE) };
    // At its very start, the frame's address may be what is wrong, or the frame be the last call's.
    if stage > stage::DONE || (stage == stage::DONE && cause == Cause::ENTRY) {
        if cause == Cause::ENTRY && layout.is_first {
            guard::leave_to_cycle(false);
        }
        give_up(Fault::SequenceLost);
    }
    match stage {
        // If it was only the code that was upset, the inputs were read as they should be. If not,
        // they may be unread, or overwritten after a stray jump.
        ..=stage::RAN if cause == Cause::AFTER_INPUTS => {
            // SAFETY: see the module.
            if code::decode(unsafe { *frame }, layout.routine.first) <= stage::DONE {
                stage::GIVEN
            } else {
                stage::READY
            }
        }
        stage::RAN | stage::COMMITTED => stage - 1,
        _ => stage,
    }
}

/// Votes on all that the replicas should have in common, and pays for the error.
#[inline(always)]
unsafe fn mend(frame: *mut u32, layout: &Layout, cause: Cause, mut stage: u32, spent: &mut Spent) -> u32 {
    let up_to = |end: usize| -> Vote {
        // SAFETY: see the module.
        unsafe { repair(frame.add(Layout::ARGUMENTS), end - Layout::ARGUMENTS, layout.routine.stride) }
    };
    // A result that is done is read by majority, and nothing else is needed.
    let mut vote: Vote = up_to(if stage == stage::AGREED {
        layout.end
    } else if stage == stage::READY {
        layout.work
    } else {
        layout.inputs
    });
    if vote == Vote::Lost && stage == stage::READY {
        (vote, stage) = (up_to(layout.inputs), stage::GIVEN);
    }
    let computing: bool = stage < stage::AGREED;
    let lost: bool = vote == Vote::Lost && stage != stage::DONE;
    // If it happens again, an argument may have been upset on its way in.
    if computing
        && layout.is_first
        && (lost || (matches!(cause, Cause::STATE_LOST | Cause::TRAP) && spent.recoveries > 0))
    {
        guard::leave_to_cycle(false);
    }
    let (mut event, fault): (Event, Fault) = cause.meaning();
    if lost || (cause == Cause::UNSURE && vote == Vote::Unanimous && !computing) {
        give_up(if lost { Fault::FrameLost } else { fault });
    }
    if cause == Cause::READ_BACK && vote == Vote::Carried {
        event = Event::Outvoted;
    }
    if cause == Cause::DISAGREEMENT && stage == stage::READY {
        // SAFETY: see the module; both lanes have run.
        match unsafe { padding::weigh(frame, layout, &mut spent.unconfirmed) } {
            Verdict::Garbage => return stage::RAN,
            Verdict::Unconfirmed => return stage,
            Verdict::Upset => {}
        }
    }
    // A lost vote is taken again like anything else, since the vote itself may have been upset.
    if cause != Cause::STATE_LOST {
        count(event);
    }
    spent.recoveries = spent.recoveries.wrapping_add(1);
    if computing && cause.uses_attempt() {
        spent.attempts = spent.attempts.wrapping_add(1);
        if spent.attempts < layout.attempts {
            return stage;
        }
        if layout.fallback {
            count(Event::Fallback);
            guard::unfinished();
            spent.gave_up = u8::MAX;
            return stage::DONE;
        }
    } else if spent.recoveries.wrapping_sub(spent.attempts) <= RECOVERIES {
        return stage;
    }
    give_up(fault)
}
