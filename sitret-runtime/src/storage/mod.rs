//! The three encoded copies behind a `Critical`.

use core::mem::MaybeUninit;
use core::ptr;

use crate::fault::{Fault, catastrophe};
use crate::profile::{Event, count};
use crate::vote::{self, Into, MASKS, Vote};
use crate::words::{self, Aligned};

/// Three encoded copies. Every byte is initialised: padding is frozen before it is encoded, and
/// an array of three is moved as plain memory.
#[repr(transparent)]
pub struct Storage<T>([MaybeUninit<Aligned<T>>; 3]);

impl<T> Storage<T> {
    pub const WORDS: usize = words::count::<Aligned<T>>();

    #[inline]
    pub fn new(value: T) -> Self {
        let mut storage: Self = Self([const { MaybeUninit::uninit() }; 3]);
        storage.set(value);
        storage
    }

    #[inline]
    pub fn get(&self) -> T {
        let mut value: MaybeUninit<Aligned<T>> = MaybeUninit::uninit();
        let (first, to): (*mut u32, *mut u32) =
            (ptr::from_ref(self).cast_mut().cast(), value.as_mut_ptr().cast());
        // SAFETY: only `value` is written, with words that two copies agree on.
        unsafe {
            if Self::load(first, 0, to) != 0 && settle(first, Self::WORDS, Into(to), false) == Vote::Lost {
                lost();
            }
            words::fence(to);
            value.assume_init().0
        }
    }

    #[inline]
    pub fn set(&mut self, value: T) {
        let first: *mut u32 = ptr::from_mut(self).cast();
        // SAFETY: the three copies are ours to write.
        unsafe {
            words::spread(value, first.cast::<Aligned<T>>(), 4 * Self::WORDS);
            let (second, third): (*mut u32, *mut u32) = (first.add(Self::WORDS), first.add(2 * Self::WORDS));
            words::transfer(second, second, MASKS[1], Self::WORDS);
            words::transfer(third, third, MASKS[2], Self::WORDS);
        }
        words::fence(first);
    }

    #[inline]
    pub fn scrub(&mut self) -> bool {
        // SAFETY: the three copies are ours to read and write.
        match unsafe { settle(ptr::from_mut(self).cast(), Self::WORDS, Into::NOWHERE, true) } {
            Vote::Lost => lost(),
            vote => vote == Vote::Carried,
        }
    }

    /// [`scrub`](Self::scrub) in fewer instructions, and with no catastrophe.
    #[inline(always)]
    pub fn scrub_quickly(&mut self) {
        let first: *mut u32 = ptr::from_mut(self).cast();
        words::fence(first);
        // SAFETY: the three copies are ours to read and write.
        unsafe {
            if words::suspicion(first, Self::WORDS) != 0 {
                settle(first, Self::WORDS, Into::NOWHERE, true);
            }
        }
    }

    /// Decodes the own copy of lane 0 or 1 into `to`. Zero if another copy bears it out. Between
    /// them the two lanes see all three.
    ///
    /// # Safety
    /// `first` points at a `Storage<T>`, and `to` at room for one copy.
    #[inline(always)]
    pub unsafe fn load(first: *const u32, lane: usize, to: *mut u32) -> u32 {
        words::fence(first);
        // SAFETY: by the caller's word.
        unsafe {
            if lane == 0 {
                words::transfer_checked(
                    (first, MASKS[0]),
                    (first.add(Self::WORDS), MASKS[1]),
                    to,
                    Self::WORDS,
                )
            } else {
                words::transfer_checked(
                    (first.add(2 * Self::WORDS), MASKS[2]),
                    (first, MASKS[0]),
                    to,
                    Self::WORDS,
                )
            }
        }
    }
}

/// Votes on stored copies, repairs them if asked to, and counts what was outvoted.
///
/// # Safety
/// As for [`vote::vote`].
#[cold]
#[inline(never)]
pub unsafe fn settle(first: *mut u32, words: usize, into: Into, repair: bool) -> Vote {
    // SAFETY: by the caller's word.
    unsafe {
        let vote: Vote = vote::vote(first, words, 0, into);
        if vote == Vote::Carried {
            count(Event::Outvoted);
            if repair {
                vote::vote(first, words, 0, Into(first));
            }
        }
        vote
    }
}

/// Under a guard the vote is taken again, since it may have been given a wrong pointer.
#[cold]
fn lost() -> ! {
    crate::guard::resume(crate::guard::Cause::STATE_LOST);
    catastrophe(Fault::StateLost)
}
