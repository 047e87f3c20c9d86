//! Tells an upset from garbage in padding when two runs differ.
//!
//! Runs are compared as bytes, since most state has no usable `PartialEq`. Padding and the payload
//! of an unused variant hold whatever the registers and the stack held, so two right runs may differ.
//! Nothing in Rust tells which bytes those are, so they are found by how they behave.
//!
//! - A difference in a number that is stored, returned or put out on its own is an upset.
//! - Any other difference proves nothing. Both runs are repeated, and no upset is counted.
//! - An upset does not happen twice in the same way. If the next two runs differ in exactly the
//!   same bits, those are garbage.
//! - Garbage may change from run to run, as when interrupts write on the stack. Once the attempts
//!   are used up, two runs are accepted if each byte they differ in has differed before.
//! - If new bytes still turn up after [`EXTRA_PAIRS`] more pairs, they too are garbage: so many
//!   upsets in a row, none of which reaches a number, are less likely.
//! - Where the type has `PartialEq`, that can overrule the last three.
//!
//! # Soundness
//!
//! What is committed is always the whole of one run, never a blend. Without an upset both runs are
//! valid values. With one upset, the accepted pair either is free of it, or differs in a byte
//! that carries meaning; no earlier pair differed there, so it is not accepted, unless it is the
//! very last. A value is given its type for `PartialEq` only when it would otherwise be committed.

use core::mem::MaybeUninit;

use super::frame::Layout;
use crate::judge::{Judge, NoJudge};
use crate::profile::{Event, count};
use crate::words::{self, turns};

/// The pairs of runs that may be added to the attempts while new padding keeps turning up.
const EXTRA_PAIRS: u8 = 6;

/// How two values may be compared.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Evidence {
    /// As bytes, where the type is known to have no padding. Either value may be corrupt.
    Bytes,
    /// As typed values.
    Meaning,
}

/// Whether `T` is a primitive, in which every bit counts.
#[inline(always)]
fn is_primitive<T>() -> bool {
    macro_rules! any_of {
        ($($primitive:ty)*) => { $(typeid::of::<T>() == typeid::of::<$primitive>())||* };
    }
    any_of!(f32 f64 bool char u8 u16 u32 u64 u128 usize i8 i16 i32 i64 i128 isize)
}

/// Whether two values surely differ.
///
/// # Safety
/// Both are fenced, and valid if the evidence is [`Evidence::Meaning`].
#[inline(always)]
pub unsafe fn differs<T, J: Judge<T>>(first: *const T, second: *const T, evidence: Evidence) -> bool {
    // SAFETY: by the caller's word.
    unsafe {
        if is_primitive::<T>() {
            words::bytes_differ(first.cast(), second.cast(), size_of::<T>())
        } else if evidence == Evidence::Bytes {
            J::differ_in_number(first, second)
        } else {
            J::differ(&*first, &*second)
        }
    }
}

/// The list of an output's arguments.
pub trait Arguments {
    /// Whether two lists differ in a primitive.
    ///
    /// # Safety
    /// Both are fenced.
    unsafe fn differ(first: *const Self, second: *const Self) -> bool;
}

impl Arguments for () {
    #[inline(always)]
    unsafe fn differ(_: *const (), _: *const ()) -> bool {
        false
    }
}

impl<T, Rest: Arguments> Arguments for (T, Rest) {
    #[inline(always)]
    unsafe fn differ(first: *const Self, second: *const Self) -> bool {
        // SAFETY: parts of what the caller vouches for.
        unsafe {
            differs::<T, NoJudge>(&raw const (*first).0, &raw const (*second).0, Evidence::Bytes)
                || Rest::differ(&raw const (*first).1, &raw const (*second).1)
        }
    }
}

/// How the pairs of runs of one call, which leave a `W`, have differed so far.
#[repr(C)]
pub struct History<W> {
    /// For each byte of a `W`, whether it has differed.
    suspect: MaybeUninit<W>,
    /// A hash of the last difference.
    last: u32,
}

/// What a difference between two runs is taken for.
pub enum Verdict {
    Upset,
    /// Both runs are to be repeated.
    Unconfirmed,
    /// The second run now has the garbage of the first, and stays a witness of every other byte.
    Garbage,
}

/// Weighs the difference between the two lanes. `pairs` counts those weighed in this call.
///
/// # Safety
/// `frame` is a live frame of this layout, whose lanes have both run and are fenced.
#[inline(always)]
pub unsafe fn weigh(frame: *mut u32, layout: &Layout, pairs: &mut u8) -> Verdict {
    // SAFETY: within the frame, where the history follows the third replica. `Evidence::Meaning`
    // is asked for only of lanes that would be committed otherwise.
    unsafe {
        if (layout.differ)(frame, Evidence::Bytes) {
            return Verdict::Upset;
        }
        let (suspect, words): (*mut u32, usize) =
            (frame.add(3 * layout.routine.stride), layout.end - layout.work);
        let last: *mut u32 = suspect.add(words);
        if *pairs == 0 {
            turns(words + 1).for_each(|index: usize| *suspect.add(index) = 0);
        }
        *pairs = pairs.saturating_add(1);
        let (first, second, suspect): (*mut u8, *mut u8, *mut u8) = (
            frame.add(layout.work).cast(),
            frame.add(layout.work + layout.routine.stride).cast(),
            suspect.cast(),
        );

        let (mut hash, mut new): (u32, bool) = (0, false);
        for offset in turns(4 * words) {
            let bits: u8 = *first.add(offset) ^ *second.add(offset);
            hash = hash.wrapping_mul(33) ^ u32::from(bits);
            if bits != 0 {
                new |= suspect.add(offset).replace(u8::MAX) == 0;
            }
        }
        let settled: bool = (last.replace(hash) == hash || *pairs >= layout.attempts) && !new;
        if !settled && *pairs < layout.attempts + EXTRA_PAIRS {
            count(Event::Unconfirmed);
            return Verdict::Unconfirmed;
        }
        if (layout.differ)(frame, Evidence::Meaning) {
            return Verdict::Upset;
        }
        for offset in turns(4 * words).filter(|offset: &usize| *suspect.add(*offset) != 0) {
            *second.add(offset) = *first.add(offset);
        }
        Verdict::Garbage
    }
}
