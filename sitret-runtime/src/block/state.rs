//! The state of a block: how each kind is loaded into a lane, committed and read back.

use core::ptr;

use super::kept::Kept;
use super::padding::{Evidence, differs};
use crate::given::State;
use crate::judge::Judge;
use crate::storage::{Storage, settle};
use crate::vote::{Into, MASKS, Vote};
use crate::words::{self, Aligned};

/// One run's own copy of a piece of state.
pub struct Lane<T: ?Sized>(pub(super) *mut T);

impl<T: ?Sized> Lane<T> {
    /// What the user's code sees.
    #[inline(always)]
    pub fn get(&mut self) -> &mut T {
        // SAFETY: a lane is made only of a loaded copy, and lives for one run.
        unsafe { &mut *self.0 }
    }
}

/// A list of state parameters.
///
/// # Safety
/// For every method: `list` was compared with another copy, and `work` points into a replica.
#[allow(clippy::missing_safety_doc)]
pub trait States: Kept {
    /// One copy of each piece.
    type Work;
    type Lanes;

    /// Fills lane 0 or 1 from its own stored copy. False if a vote was lost.
    unsafe fn load(list: *const Self::Stored, lane: usize, work: *mut Self::Work) -> bool;
    unsafe fn lanes(work: *mut Self::Work) -> Self::Lanes;
    /// Writes one stored copy.
    unsafe fn store(list: *const Self::Stored, copy: usize, work: *const Self::Work);
    /// Zero if every stored copy reads back as `work`.
    unsafe fn read_back(list: *const Self::Stored, work: *const Self::Work) -> u32;
    unsafe fn differ(first: *const Self::Work, second: *const Self::Work, evidence: Evidence) -> bool;
    /// Where the `index`th piece is stored and its size in words, if it is a `&mut Critical`.
    #[cfg(feature = "testing")]
    unsafe fn storage(list: *const Self::Stored, index: usize) -> Option<(*mut u32, usize)>;
}

impl States for () {
    type Work = Aligned<()>;
    type Lanes = ();

    #[inline(always)]
    unsafe fn load(_: *const Self::Stored, _: usize, _: *mut Self::Work) -> bool {
        true
    }

    #[inline(always)]
    unsafe fn lanes(_: *mut Self::Work) {}

    #[inline(always)]
    unsafe fn store(_: *const Self::Stored, _: usize, _: *const Self::Work) {}

    #[inline(always)]
    unsafe fn read_back(_: *const Self::Stored, _: *const Self::Work) -> u32 {
        0
    }

    #[inline(always)]
    unsafe fn differ(_: *const Self::Work, _: *const Self::Work, _: Evidence) -> bool {
        false
    }

    #[cfg(feature = "testing")]
    unsafe fn storage(_: *const Self::Stored, _: usize) -> Option<(*mut u32, usize)> {
        None
    }
}

impl<T, J: Judge<T>, const COPIES: usize, const WRITES: bool, Rest: States> States
    for (State<'_, T, J, COPIES, WRITES>, Rest)
{
    type Work = (Aligned<T>, Rest::Work);
    type Lanes = (Lane<T>, Rest::Lanes);

    #[inline(always)]
    unsafe fn load(list: *const Self::Stored, lane: usize, work: *mut Self::Work) -> bool {
        // SAFETY: by the trait's contract. Copies are repaired only through a `&mut`.
        unsafe {
            let (first, to): (*mut u32, *mut u32) = ((*list).0.0.0, (&raw mut (*work).0).cast());
            let words: usize = Storage::<T>::WORDS;
            if COPIES == 1 {
                // The state may be less aligned than a word, and end inside one.
                if !size_of::<T>().is_multiple_of(4) {
                    words::clear(to.add(words - 1), 1);
                }
                words::fence(first);
                ptr::copy_nonoverlapping(first.cast::<u8>(), to.cast(), size_of::<T>());
            } else if Storage::<T>::load(first, lane, to) != 0 {
                // Read again, or the pointer would be kept on the stack for this.
                let first: *mut u32 = (&raw const (*list).0.0.0).read_volatile();
                if settle(first, words, Into(to), WRITES) == Vote::Lost {
                    return false;
                }
            }
            Rest::load(&raw const (*list).1, lane, &raw mut (*work).1)
        }
    }

    #[inline(always)]
    unsafe fn lanes(work: *mut Self::Work) -> Self::Lanes {
        // SAFETY: by the trait's contract.
        unsafe { (Lane(&raw mut (*work).0.0), Rest::lanes(&raw mut (*work).1)) }
    }

    #[inline(always)]
    unsafe fn store(list: *const Self::Stored, copy: usize, work: *const Self::Work) {
        // SAFETY: by the trait's contract, and the pointer came from a `&mut` if `WRITES`.
        unsafe {
            let (first, from): (*mut u32, *const u32) = ((*list).0.0.0, (&raw const (*work).0).cast());
            let words: usize = Storage::<T>::WORDS;
            if WRITES && COPIES == 3 {
                words::transfer(from, first.add(copy * words), MASKS[copy], words);
            } else if WRITES && copy == 0 {
                ptr::copy_nonoverlapping(from.cast::<u8>(), first.cast(), size_of::<T>());
            }
            Rest::store(&raw const (*list).1, copy, &raw const (*work).1);
        }
    }

    #[inline(always)]
    unsafe fn read_back(list: *const Self::Stored, work: *const Self::Work) -> u32 {
        // SAFETY: by the trait's contract; the fence makes every byte readable.
        unsafe {
            let (first, from): (*mut u32, *const u32) = ((*list).0.0.0, (&raw const (*work).0).cast());
            words::fence(first);
            let own: u32 = if !WRITES {
                0
            } else if COPIES == 3 {
                crate::guard::read_back(first.addr());
                // The copies came from three sources, so they agree only if each is right.
                words::suspicion(first, Storage::<T>::WORDS)
            } else {
                u32::from(words::bytes_differ(first.cast(), from.cast(), size_of::<T>()))
            };
            own | Rest::read_back(&raw const (*list).1, &raw const (*work).1)
        }
    }

    #[inline(always)]
    unsafe fn differ(first: *const Self::Work, second: *const Self::Work, evidence: Evidence) -> bool {
        // SAFETY: by the trait's contract.
        unsafe {
            differs::<T, J>(&raw const (*first).0.0, &raw const (*second).0.0, evidence)
                || Rest::differ(&raw const (*first).1, &raw const (*second).1, evidence)
        }
    }

    #[cfg(feature = "testing")]
    unsafe fn storage(list: *const Self::Stored, index: usize) -> Option<(*mut u32, usize)> {
        // SAFETY: by the trait's contract.
        unsafe {
            match index {
                0 if WRITES && COPIES == 3 => Some(((*list).0.0.0, Storage::<T>::WORDS)),
                _ if WRITES && COPIES == 3 => Rest::storage(&raw const (*list).1, index - 1),
                _ => Rest::storage(&raw const (*list).1, index),
            }
        }
    }
}
