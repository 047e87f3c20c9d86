//! The chain of guards on a microcontroller, and what is common to all processors.
//!
//! # Why frames may be jumped over
//!
//! Recovery resets the stack to the innermost guard. The runtime's frames below it hold nothing with
//! a destructor. The user's may, after a trap: those values are leaked, and code that relies on a
//! destructor for soundness must not run in a block. Nothing returns twice: to its caller, `enter` is
//! an ordinary function that returns once, with the callee-saved registers intact.

use core::mem::offset_of;

use super::{CYCLE, Cause, Ending, Routine, arch};
use crate::fault::{Fault, catastrophe};
use crate::vote::repair;
use crate::words::{majority, turns};

#[cfg(target_arch = "riscv32")]
pub use super::arch::trap;
pub use super::arch::{reset_rounding, stack_pointer};
#[cfg(target_arch = "arm")]
pub use super::cortex_m::{stray_reset, trap};

/// The most words of a result that can be handed to a step that is run again.
const MEMO_WORDS: usize = 8;

/// In [`Root::replay`], while blocks are owed. No single upset makes it out of zero.
pub(super) const REPLAYING: u32 = 0x5A;

/// How often in a row recovery itself may be cut short before its guard is given up.
const STREAK: u32 = 3;

/// The low half of [`Guard::mode`], which tells an interrupt handler from the code it preempts.
const CONTEXT: u32 = 0xFFFF;

/// The part of a guard that is the same on all processors. The saved registers follow.
#[repr(C)]
pub(super) struct Guard {
    frame: *mut u32,
    routine: *const Routine,
    outer: *mut Guard,
    /// The routine's kind, and the processor's mode and interrupt masks on entry.
    pub(super) mode: u32,
}

/// Only the anchors are trusted while all goes well. The rest is read only in recovery, so that it
/// takes two upsets to make it matter.
#[repr(C)]
pub(super) struct Root {
    anchors: [usize; 3],
    /// The code of the cycle's current step, plus the number of blocks that have ended in it.
    /// Every guard puts it back as it found it, and a block
    /// that a cycle runs adds one.
    mark: u32,
    replay: u32,
    /// The value that `mark` had when the step was cut short.
    owed: u32,
    streak: u32,
    /// The code of the step whose wait has just ended.
    woken: u32,
    /// The address of the state that was last committed and read back.
    fresh: usize,
    /// The code of the block whose result `memo` is.
    memo_of: u32,
    memo: [u32; MEMO_WORDS],
}

pub(super) const MARK: usize = offset_of!(Root, mark);
pub(super) const WOKEN: usize = offset_of!(Root, woken);
// `enter` loads the first five words at once.
const _: () = assert!(MARK == 12 && offset_of!(Root, replay) == 16);

pub(super) static mut ROOT: Root = Root {
    anchors: [0; 3],
    mark: 0,
    replay: 0,
    owed: 0,
    streak: 0,
    woken: 0,
    fresh: 0,
    memo_of: 0,
    memo: [0; MEMO_WORDS],
};

/// Reads or writes a field of [`ROOT`].
macro_rules! root {
    ($field:ident) => {
        // SAFETY: there is one core, and what preempts this puts the root back as it found it.
        unsafe { (&raw const ROOT.$field).read_volatile() }
    };
    ($field:ident = $value:expr) => {{
        let value = $value;
        // SAFETY: as above.
        unsafe { (&raw mut ROOT.$field).write_volatile(value) }
    }};
}

/// Runs a frame to its end.
///
/// # Safety
/// `frame` is filled in for `routine`, which is the start of its layout.
#[inline(always)]
pub unsafe fn enter(frame: *mut u32, routine: *const Routine, kind: u32) {
    // SAFETY: by the caller's word.
    unsafe { arch::enter(frame, routine, kind) }
}

/// Leaves a routine for its guard, without a return address, which would exist only once.
///
/// # Safety
/// The caller is the routine of the innermost guard.
#[inline(always)]
pub unsafe fn end(ending: Ending) -> Ending {
    // SAFETY: by the caller's word.
    unsafe {
        match ending {
            Ending::DONE => arch::leave(),
            Ending::AGAIN => arch::again(),
            Ending(cause) => arch::bail(Cause(cause)),
        }
    }
}

/// An error goes straight to the guard.
#[inline(always)]
pub fn fail(cause: Cause) -> Cause {
    // SAFETY: only guarded code fails.
    unsafe { arch::bail(cause) }
}

/// Goes back to the innermost guard, unless this is an interrupt handler that it does not cover.
pub fn resume(cause: Cause) {
    let [a, b, c]: [usize; 3] = root!(anchors);
    let guard: *const Guard =
        core::ptr::with_exposed_provenance(majority(a as u32, b as u32, c as u32) as usize);
    // SAFETY: the anchors lead to a live guard.
    if !guard.is_null() && arch::in_context(unsafe { (*guard).mode }) {
        fail(cause);
    }
}

/// The guard that is being recovered.
#[inline(always)]
fn innermost() -> *mut Guard {
    core::ptr::with_exposed_provenance_mut(root!(anchors)[0])
}

/// Called by `bail` on a fresh stack below the guard. Returns the stage to go on from.
pub(super) unsafe extern "C" fn land(guard: *mut Guard, cause: Cause) -> u32 {
    let streak: u32 = root!(streak).wrapping_add(1);
    root!(streak = streak);
    if guard.is_null() || streak == 2 * STREAK {
        catastrophe(cause.meaning().1);
    }
    root!(anchors = [guard as usize; 3]);
    // SAFETY: the anchors lead to a live guard, whose copies are ours to mend.
    let stage: u32 = unsafe {
        let mut first: *mut u32 = guard.cast();
        for words in arch::AREAS.into_iter().filter(|words: &usize| *words != 0) {
            repair(first, words, words);
            first = first.add(3 * words);
        }
        if streak == STREAK {
            // It was built of wrong registers, so its routine has never run.
            leave_to_cycle(true);
        }
        arch::set_masks((*guard).mode);
        ((*(*guard).routine).recover)((*guard).frame, (*guard).routine, cause)
    };
    root!(streak = 0);
    stage
}

/// A catastrophe, unless recovery was entered by a stray jump into its middle.
#[cold]
#[inline(never)]
pub fn give_up(fault: Fault) -> ! {
    if root!(streak) == 0 {
        fail(Cause::SEQUENCE);
    }
    catastrophe(fault)
}

/// Called by a trap handler that no guard covers.
pub(super) extern "C" fn unguarded(cause: Cause) -> ! {
    catastrophe(cause.meaning().1)
}

/// The cycle that runs the block that is being recovered, or null.
#[inline(never)]
fn cycle() -> *mut Guard {
    // SAFETY: both are live guards.
    unsafe {
        let Guard { outer, mode, .. } = *innermost();
        if !outer.is_null() && ((*outer).mode ^ mode) & CONTEXT == CYCLE {
            outer
        } else {
            core::ptr::null_mut()
        }
    }
}

/// Drops a block that has changed nothing, so that its cycle, if it has one, calls it anew. Unless
/// `always`, that is done only as the first recovery of a period.
#[inline(never)]
pub fn leave_to_cycle(always: bool) {
    let cycle: *mut Guard = cycle();
    // SAFETY: the second word of a live cycle's frame counts its recoveries.
    if !cycle.is_null() && root!(streak) != 0 && (always || unsafe { *(*cycle).frame.add(1) } == 0) {
        root!(anchors = [cycle as usize; 3]);
        fail(Cause::REPLICA);
    }
}

/// Keeps the innermost block, which gave up, from being counted as ended.
pub fn unfinished() {
    let before: u32 = root!(mark).wrapping_sub((!cycle().is_null()).into());
    for copy in turns(3) {
        // SAFETY: within the live guard.
        unsafe {
            innermost().cast::<u32>().add(copy * arch::AREAS[0] + arch::SAVED_MARK).write_volatile(before)
        };
    }
}

/// Gives up all guards, and resets the processor if asked to and able.
pub fn abandon(reset: bool) {
    root!(anchors = [0; 3]);
    if reset {
        arch::reset();
    }
}

#[inline(always)]
pub fn begin_step(code: u32) {
    root!(mark = code);
}

/// Notes, in as few instructions as can be, that a step's wait is over.
#[inline(always)]
pub fn woken(code: u32) {
    arch::set_woken(code);
}

/// The cycle has gone on from its wait.
#[inline(always)]
pub fn forget_wait() {
    root!(woken = 0);
}

/// A step was cut short. Returns whether it is a wait that is over. If not it is run again, and the
/// blocks that have ended in it must not run a second time.
#[inline(always)]
pub fn resume_step(code: u32) -> bool {
    let mark: u32 = root!(mark);
    // A replay that was itself cut short still owes as many.
    if root!(replay) != REPLAYING {
        root!(owed = mark);
    }
    root!(replay = if (1..=0xFFFF).contains(&root!(owed).wrapping_sub(code)) { REPLAYING } else { 0 });
    let woken: bool = root!(woken) == code;
    forget_wait();
    woken
}

/// Keeps a block's result for the case that its step is cut short before storing it.
///
/// # Safety
/// `result` leads to `words` fenced words.
#[inline(always)]
pub unsafe fn remember(code: u32, result: *const u32, words: usize) {
    if (1..=MEMO_WORDS).contains(&words) {
        // The code comes first, so that a block that preempts this spoils it.
        root!(memo_of = code);
        // SAFETY: by the caller's word.
        unsafe { crate::words::transfer(result, (&raw mut ROOT.memo).cast(), 0, words) };
    }
}

/// Whether the block has already run in this step. If so, its result is put in all three replicas.
///
/// # Safety
/// `result` leads to `words` words in the first replica of a live frame of `routine`.
#[inline(always)]
pub unsafe fn replayed(result: *mut u32, words: usize, routine: &Routine) -> bool {
    if cycle().is_null() {
        return false;
    }
    let owed: u32 = root!(owed).wrapping_sub(root!(mark));
    if !(2..=0xFFFF).contains(&owed) {
        root!(replay = 0);
        if owed != 1 {
            return false;
        }
    }
    if words != 0 && (owed != 1 || words > MEMO_WORDS || root!(memo_of) != routine.done) {
        give_up(Fault::FrameLost);
    }
    for index in turns(words) {
        // SAFETY: within the memo and the three replicas.
        unsafe {
            let word: u32 = *(&raw const ROOT.memo).cast::<u32>().add(index);
            (0..3).for_each(|replica: usize| *result.add(index + replica * routine.stride) = word);
        }
    }
    true
}

#[inline(always)]
pub fn read_back(state: usize) {
    root!(fresh = state);
}

/// Whether this state was checked since the last time that was asked, and so needs no scrub.
#[inline(always)]
pub fn was_read_back(state: usize) -> bool {
    let fresh: bool = root!(fresh) == state;
    if fresh {
        root!(fresh = 0);
    }
    fresh
}
