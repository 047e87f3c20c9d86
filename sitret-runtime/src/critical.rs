//! State that is stored three times.

use core::fmt;
use core::mem::needs_drop;

/// State that is stored three times, each copy in its own encoding, and voted on when read.
///
/// A [`harden`](crate::harden)ed function takes it by `&mut` or `&` and sees a plain `T` inside.
/// Damage to one copy of any word is outvoted. A word that differs in all three copies is a
/// catastrophe, [`Fault::StateLost`](crate::Fault::StateLost). Only `&mut` access repairs a copy,
/// so state that blocks merely read needs [`scrub`](Self::scrub) now and then.
///
/// Under `--cfg sitret_off` it is a bare `T`.
///
/// ```
/// use sitret_runtime::Critical;
///
/// let mut gain: Critical<f32> = Critical::new(0.8);
/// gain.set(gain.get() * 2.0);
/// assert_eq!(gain.get(), 1.6);
/// ```
#[repr(transparent)]
pub struct Critical<T> {
    pub(crate) storage: storage::Storage<T>,
}

impl<T: Clone> Critical<T> {
    /// Stores `value`. A type with drop glue (`Vec`, `Box`, anything with `Drop`) does not compile.
    #[inline]
    pub fn new(value: T) -> Self {
        // SAFETY: a type that is `Clone` and has no drop glue owns nothing that a copy could share.
        unsafe { Self::new_unchecked(value) }
    }
}

impl<T> Critical<T> {
    /// Stores plain data that lacks `Clone`.
    ///
    /// # Safety
    /// A bitwise copy of `value` must be as good as the original: it holds no `&mut`, and it is no
    /// token of exclusive access.
    #[inline]
    pub unsafe fn new_unchecked(value: T) -> Self {
        const {
            assert!(
                !needs_drop::<T>(),
                "critical state is copied bit for bit, so it must have no drop glue: \
                 use arrays and plain fields in place of `Vec`, `Box` and `String`"
            );
        }
        Self { storage: storage::Storage::new(value) }
    }

    /// Votes, and returns a copy of the value.
    #[inline]
    pub fn get(&self) -> T {
        self.storage.get()
    }

    /// Replaces the value in all three copies.
    #[inline]
    pub fn set(&mut self, value: T) {
        self.storage.set(value);
    }

    /// Votes, and rewrites whatever was outvoted. Returns whether anything was.
    #[inline]
    pub fn scrub(&mut self) -> bool {
        self.storage.scrub()
    }
}

impl<T: Clone> Clone for Critical<T> {
    fn clone(&self) -> Self {
        Self::new(self.get())
    }
}

impl<T: Clone + Default> Default for Critical<T> {
    fn default() -> Self {
        Self::new(T::default())
    }
}

impl<T: Clone> From<T> for Critical<T> {
    fn from(value: T) -> Self {
        Self::new(value)
    }
}

impl<T: fmt::Debug> fmt::Debug for Critical<T> {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.debug_tuple("Critical").field(&self.get()).finish()
    }
}

#[cfg(sitret_off)]
pub(crate) mod storage {
    #[repr(transparent)]
    pub struct Storage<T>(pub T);

    impl<T> Storage<T> {
        #[inline(always)]
        pub fn new(value: T) -> Self {
            Self(value)
        }

        #[inline(always)]
        pub fn get(&self) -> T {
            // SAFETY: whoever made the `Critical` vouched that a `T` may be copied bit for bit.
            unsafe { core::ptr::read(&self.0) }
        }

        #[inline(always)]
        pub fn set(&mut self, value: T) {
            self.0 = value;
        }

        #[inline(always)]
        pub fn scrub(&mut self) -> bool {
            false
        }
    }
}

#[cfg(not(sitret_off))]
pub(crate) mod storage {
    use core::mem::MaybeUninit;
    use core::ptr;

    use crate::fault::{Fault, catastrophe};
    use crate::profile::{Event, count};
    use crate::vote::{Copies, MASKS, Vote};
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
            let first: *mut u32 = ptr::from_ref(self).cast_mut().cast();
            // SAFETY: only `value` is written, with words that two copies agree on.
            unsafe {
                if Self::load(first, 0, value.as_mut_ptr().cast()) != 0 {
                    settle_or_restart(first, Self::WORDS, value.as_mut_ptr().cast());
                }
                words::fence(value.as_ptr());
                value.assume_init().0
            }
        }

        #[inline]
        pub fn set(&mut self, value: T) {
            let first: *mut u32 = ptr::from_mut(self).cast();
            // SAFETY: the three copies are ours to write.
            unsafe {
                words::spread(value, first.cast::<Aligned<T>>(), 4 * Self::WORDS);
                for (copy, mask) in MASKS.into_iter().enumerate().skip(1) {
                    let place: *mut u32 = first.add(copy * Self::WORDS);
                    words::transfer(place, place, mask, Self::WORDS);
                }
            }
            words::fence(first);
        }

        #[inline]
        pub fn scrub(&mut self) -> bool {
            let first: *mut u32 = ptr::from_mut(self).cast();
            // SAFETY: the three copies are ours to read and write.
            unsafe { Self::damage(first) != 0 && settle_or_restart(first, Self::WORDS, ptr::null_mut()) }
        }

        /// Decodes copy `lane` (0 or 1) into `to`. Zero if the third copy bears it out.
        ///
        /// # Safety
        /// `first` points at a `Storage<T>`, and `to` at room for one copy.
        #[inline(always)]
        pub unsafe fn load(first: *const u32, lane: usize, to: *mut u32) -> u32 {
            words::fence(first);
            // SAFETY: by the caller's word.
            unsafe {
                let own: (*const u32, u32) = (first.add(lane * Self::WORDS), MASKS[lane]);
                words::transfer_checked(own, (first.add(2 * Self::WORDS), MASKS[2]), to, Self::WORDS)
            }
        }

        /// Zero if all three copies agree.
        ///
        /// # Safety
        /// `first` points at a `Storage<T>`.
        #[inline(always)]
        pub unsafe fn damage(first: *const u32) -> u32 {
            words::fence(first);
            let mut bits: u32 = 0;
            for index in 0..Self::WORDS {
                // SAFETY: within the three copies.
                unsafe {
                    let word: *const u32 = first.add(index);
                    bits |= *word ^ *word.add(Self::WORDS) ^ MASKS[1];
                    bits |= *word ^ *word.add(2 * Self::WORDS) ^ MASKS[2];
                }
            }
            bits
        }
    }

    /// Votes on stored copies as [`Copies::vote`] does, and counts what was outvoted.
    ///
    /// # Safety
    /// As for [`Copies::vote`].
    #[cold]
    #[inline(never)]
    pub unsafe fn settle(first: *mut u32, words: usize, into: *mut u32) -> Vote {
        // SAFETY: by the caller's word.
        let vote: Vote = unsafe { Copies { first, stride: words, words, masks: &MASKS }.vote(into) };
        if vote == Vote::Carried {
            count(Event::Outvoted);
        }
        vote
    }

    /// # Safety
    /// As for [`Copies::vote`].
    #[cold]
    unsafe fn settle_or_restart(first: *mut u32, words: usize, into: *mut u32) -> bool {
        // SAFETY: by the caller's word.
        match unsafe { settle(first, words, into) } {
            Vote::Lost => catastrophe(Fault::StateLost),
            vote => vote == Vote::Carried,
        }
    }
}
