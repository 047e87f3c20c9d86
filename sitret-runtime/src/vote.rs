//! The vote on three copies. It runs only when copies differ, so one function serves every type.

use crate::words::{fence, opaque_pointer, turns};

/// What each stored copy of a `Critical` is XORed with. Zeroed memory decodes to three different
/// words, and so does a pointer that is off by a whole copy.
pub const MASKS: [u32; 3] = [0, u32::MAX, 0xA5A5_A5A5];

/// The result of a vote.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
#[repr(u32)]
pub enum Vote {
    Unanimous,
    /// Every word had a majority, and some word only that.
    Carried,
    /// Some word differed in all three copies.
    Lost,
}

/// Where a vote puts the winner.
#[derive(Clone, Copy, PartialEq, Eq)]
pub struct Into(pub *mut u32);

impl Into {
    pub const NOWHERE: Self = Self(core::ptr::null_mut());
}

/// Votes on three copies of `words` words that lie `stride` words apart, or that are encoded and in a
/// row if `stride` is 0. The winner goes to `into`; if that is `first`, the copies are repaired.
///
/// # Safety
/// The copies are readable, and what is to be written is writable.
#[cold]
#[inline(never)]
pub unsafe fn vote(first: *mut u32, words: usize, stride: usize, Into(into): Into) -> Vote {
    let (stride, encoded): (usize, u32) = if stride == 0 { (words, u32::MAX) } else { (stride, 0) };
    let mut vote: Vote = Vote::Unanimous;
    fence(first);
    for index in turns(words) {
        // SAFETY: within the copies and `into`, by the caller's word.
        unsafe {
            let (second, third): (*mut u32, *mut u32) =
                (first.add(index + stride), first.add(index + 2 * stride));
            let (a, b, c): (u32, u32, u32) =
                (*first.add(index), *second ^ encoded & MASKS[1], *third ^ encoded & MASKS[2]);
            let winner: u32 = if a == b { a } else { c };
            if winner != a && winner != b {
                return Vote::Lost;
            }
            if a != b || b != c {
                vote = Vote::Carried;
            }
            // Opaque, or the compiler makes a loop of its own for each case.
            let into: *mut u32 = opaque_pointer(into);
            if !into.is_null() {
                *into.add(index) = winner;
            }
            if into == first {
                (*second, *third) = (winner ^ encoded & MASKS[1], winner ^ encoded & MASKS[2]);
            }
        }
    }
    fence(into);
    vote
}

/// Repairs three copies, once every word is known to have a majority: a wrong pointer loses the
/// vote, and must not spoil what it points at.
///
/// # Safety
/// As for [`vote`].
#[cold]
#[inline(never)]
pub unsafe fn repair(first: *mut u32, words: usize, stride: usize) -> Vote {
    // SAFETY: by the caller's word.
    unsafe {
        match vote(first, words, stride, Into::NOWHERE) {
            Vote::Carried => vote(first, words, stride, Into(first)),
            other => other,
        }
    }
}
