//! The vote on three copies. It runs only when copies differ, so one function serves every type.

use crate::words::fence;

/// What each stored copy of a `Critical` is XORed with. Zeroed memory decodes to three different
/// words, and so does a pointer that is off by a whole copy.
pub const MASKS: [u32; 3] = [0, u32::MAX, 0xA5A5_A5A5];

/// The result of a vote.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Vote {
    Unanimous,
    /// Every word had a majority, and some word only that.
    Carried,
    /// Some word differed in all three copies. Nothing was written.
    Lost,
}

/// Three copies of `words` words, `stride` words apart, each XORed with its mask.
#[derive(Clone, Copy)]
pub struct Copies {
    pub first: *mut u32,
    pub stride: usize,
    pub words: usize,
    pub masks: &'static [u32; 3],
}

impl Copies {
    /// Votes, and then writes the winner to `into`, or to the copies when that is null.
    ///
    /// Nothing is written until every word is known to have a majority: a wrong pointer loses the
    /// vote, and must not spoil what it points at.
    ///
    /// # Safety
    /// The copies are readable, and what is to be written is writable.
    #[cold]
    #[inline(never)]
    pub unsafe fn vote(&self, into: *mut u32) -> Vote {
        let mut vote: Vote = Vote::Unanimous;
        for writing in [false, true] {
            fence(self.first);
            for index in 0..self.words {
                let place = |copy: usize| -> *mut u32 { self.first.wrapping_add(copy * self.stride + index) };
                // SAFETY: within the copies and `into`, by the caller's word.
                unsafe {
                    let read = |copy: usize| -> u32 { place(copy).read() ^ self.masks[copy] };
                    let (a, b, c): (u32, u32, u32) = (read(0), read(1), read(2));
                    let winner: u32 = if a == b { a } else { c };
                    if winner != a && winner != b {
                        return Vote::Lost;
                    }
                    let unanimous: bool = a == b && b == c;
                    if !unanimous {
                        vote = Vote::Carried;
                    }
                    if writing && !into.is_null() {
                        into.add(index).write_volatile(winner);
                    } else if writing && !unanimous {
                        let loser: usize = if a == b { 2 } else { usize::from(a == c) };
                        place(loser).write_volatile(winner ^ self.masks[loser]);
                    }
                }
            }
        }
        fence(self.first);
        fence(into);
        vote
    }
}
