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

use core::ptr;

use super::frame::{Header, Layout};
use super::padding::{Evidence, History, Pattern};
use crate::code::Stage;
use crate::fault::{Fault, catastrophe};
use crate::flow::Failed;
use crate::profile::{Event, count};
use crate::vote::{Copies, Vote};
use crate::words;

/// The recoveries that one call may make, apart from its attempts.
const RECOVERIES: u8 = 16;

/// The pairs of runs that may be added to the attempts while new padding keeps turning up.
const EXTRA_PAIRS: u8 = 6;

/// Where a block can be taken up.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
#[repr(u8)]
pub enum Section {
    Initialization,
    Computation,
    Comparison,
    Action,
}

/// What was detected.
#[derive(Clone, Copy, PartialEq, Eq)]
#[repr(u8)]
pub enum Cause {
    /// A sequence code is not the one expected.
    Sequence = 1,
    /// The same, just after the inputs were stored.
    AfterInputs,
    /// Two replicas differ where they should not.
    Replica,
    StateLost,
    Check,
    Overrun,
    Disagreement,
    ReadBack,
}

impl From<Failed> for Cause {
    #[inline(always)]
    fn from(failed: Failed) -> Self {
        match failed {
            Failed::Check => Self::Check,
            Failed::Overrun => Self::Overrun,
            Failed::Arguments => Self::Replica,
        }
    }
}

/// `Header::spent`, unpacked.
#[derive(Clone, Copy)]
#[repr(C, align(4))]
struct Spent {
    attempts: u8,
    /// Pairs of runs that differed, but perhaps only in padding.
    unconfirmed: u8,
    recoveries: u8,
    unused: u8,
}

/// A live frame, whose header and arguments are filled in.
struct Recovery<'a> {
    frame: *mut u32,
    layout: &'a Layout,
    spent: Spent,
}

/// Mends the frame and says where to go on, or `None` if the block has ended.
///
/// # Safety
/// `frame` is a live frame of this layout, and holds the block's arguments.
#[cold]
#[inline(never)]
pub unsafe fn recover(frame: *mut u32, layout: &Layout, cause: Cause) -> Option<Section> {
    #[cfg(feature = "testing")]
    // SAFETY: by the caller's word.
    unsafe {
        crate::testing::in_recovery(frame, layout);
    }
    words::fence(frame);
    // SAFETY: by the caller's word, and any bits are a valid `Spent`.
    let spent: Spent = unsafe { words::gather(frame.add(1).cast(), 4 * layout.stride) };
    let mut recovery: Recovery<'_> = Recovery { frame, layout, spent };
    let stage: Stage = recovery.decide(cause);
    recovery.restart_at(stage);
    match stage {
        Stage::Given => Some(Section::Initialization),
        Stage::Ready => Some(Section::Computation),
        Stage::Ran => Some(Section::Comparison),
        Stage::Agreed | Stage::Committed => Some(Section::Action),
        Stage::Done | Stage::GaveUp => None,
    }
}

impl Recovery<'_> {
    fn header(&self, replica: usize) -> *mut Header {
        self.frame.wrapping_add(replica * self.layout.stride).cast()
    }

    /// The stage that a replica's code names, if it is a valid code.
    fn stage_of(&self, replica: usize) -> Option<Stage> {
        // SAFETY: the frame is live.
        let code: u32 = unsafe { (*self.header(replica)).code };
        Stage::ALL.into_iter().find(|stage: &Stage| self.layout.codes[*stage as usize] == code)
    }

    /// The stage that two replicas have reached, or the only one that has a valid code.
    fn stage(&self) -> Stage {
        let (a, b, c): (Option<Stage>, Option<Stage>, Option<Stage>) =
            (self.stage_of(0), self.stage_of(1), self.stage_of(2));
        let median: Option<Stage> = a.min(b).max(a.max(b).min(c));
        median.or(a).or(b).or(c).unwrap_or_else(|| catastrophe(Fault::SequenceLost))
    }

    /// The stage to go back to.
    fn decide(&mut self, cause: Cause) -> Stage {
        let stage: Stage = match self.stage() {
            // Replica 2 is the last to become ready. If it already was, the inputs were just
            // overwritten after a stray jump; if not, they were read as they should be.
            Stage::Given | Stage::Ready | Stage::Ran if cause == Cause::AfterInputs => {
                if self.stage_of(2) == Some(Stage::Ready) { Stage::Given } else { Stage::Ready }
            }
            Stage::Ran => Stage::Ready,
            Stage::Committed => Stage::Agreed,
            stage => stage,
        };
        let mended: bool = self.mend(stage);
        let computing: bool = stage < Stage::Agreed;
        let (event, fault): (Event, Fault) = match cause {
            Cause::Disagreement if stage == Stage::Ready => return self.weigh_disagreement(),
            Cause::Check if computing => {
                return self.use_attempt(stage, Event::FailedCheck, Fault::CheckFailed);
            }
            Cause::Overrun if computing => {
                return self.use_attempt(stage, Event::Overrun, Fault::LoopOverrun);
            }
            Cause::StateLost => (Event::Outvoted, Fault::StateLost),
            Cause::ReadBack if !mended => (Event::Rewrite, Fault::CommitFailed),
            Cause::ReadBack | Cause::Replica => (Event::Outvoted, Fault::FrameLost),
            _ => (Event::SequenceError, Fault::SequenceLost),
        };
        // A lost vote is taken again like anything else, since the vote itself may have been upset.
        if cause != Cause::StateLost {
            count(event);
        }
        self.spent.recoveries = self.spent.recoveries.saturating_add(1);
        if self.spent.recoveries > RECOVERIES {
            catastrophe(fault);
        }
        stage
    }

    /// Votes on all that the replicas should have in common at `stage`. True if any was outvoted.
    fn mend(&self, stage: Stage) -> bool {
        let layout: &Layout = self.layout;
        let (start, end): (usize, usize) = match stage {
            Stage::Given => (Layout::ARGUMENTS, layout.inputs),
            Stage::Ready | Stage::Ran => (Layout::ARGUMENTS, layout.work),
            Stage::Agreed | Stage::Committed => (Layout::ARGUMENTS, layout.end),
            // The result is read by majority, and nothing else is needed.
            Stage::Done | Stage::GaveUp => return false,
        };
        let first: *mut u32 = self.frame.wrapping_add(start);
        let copies: Copies = Copies { first, stride: layout.stride, words: end - start, masks: &[0; 3] };
        // SAFETY: within the frame.
        match unsafe { copies.vote(ptr::null_mut()) } {
            Vote::Lost => catastrophe(Fault::FrameLost),
            vote => vote == Vote::Carried,
        }
    }

    fn use_attempt(&mut self, stage: Stage, event: Event, fault: Fault) -> Stage {
        count(event);
        self.spent.attempts = self.spent.attempts.saturating_add(1);
        if u32::from(self.spent.attempts) < self.layout.attempts {
            return stage;
        }
        if !self.layout.fallback {
            catastrophe(fault);
        }
        count(Event::Fallback);
        Stage::GaveUp
    }

    /// Decides whether two runs that differ as bytes are upset. See [`super::padding`].
    fn weigh_disagreement(&mut self) -> Stage {
        let layout: &Layout = self.layout;
        // SAFETY: both lanes have run and are fenced; the history follows the third replica.
        // `Evidence::Meaning` is asked for only of lanes that would be committed otherwise.
        unsafe {
            if !(layout.differ)(self.frame, Evidence::Bytes) {
                let history: *mut History = self.header(3).cast();
                if self.spent.unconfirmed == 0 {
                    history.write(History::EMPTY);
                }
                let lane = |index: usize| -> *mut [u8] {
                    let start: *mut u32 = self.frame.add(index * layout.stride + layout.work);
                    ptr::slice_from_raw_parts_mut(start.cast(), 4 * (layout.end - layout.work))
                };
                let pattern: Pattern = (*history).enter(&*lane(0), &*lane(1));
                self.spent.unconfirmed = self.spent.unconfirmed.saturating_add(1);
                let pairs: u32 = self.spent.unconfirmed.into();
                let accepted: bool = pattern == Pattern::Repeated
                    || (pattern == Pattern::Familiar && pairs >= layout.attempts);
                if accepted && !(layout.differ)(self.frame, Evidence::Meaning) {
                    (*history).align(&*lane(0), &mut *lane(1));
                    return Stage::Ran;
                }
                if !accepted && pairs < layout.attempts + u32::from(EXTRA_PAIRS) {
                    count(Event::Unconfirmed);
                    return Stage::Ready;
                }
            }
        }
        self.use_attempt(Stage::Ready, Event::Disagreement, Fault::NoAgreement)
    }

    /// Gives every replica the code of `stage`, and the count of what was spent.
    fn restart_at(&self, stage: Stage) {
        for replica in 0..3 {
            // Replica 2 does not run.
            let own: Stage = if stage == Stage::Ran && replica == 2 { Stage::Ready } else { stage };
            // SAFETY: the frame is live, and `Spent` is a word without padding.
            unsafe {
                let spent: u32 = core::mem::transmute::<Spent, u32>(self.spent);
                self.header(replica).write_volatile(Header { code: self.layout.codes[own as usize], spent });
            }
        }
    }
}
