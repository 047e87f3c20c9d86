//! State that is stored three times.

use core::fmt;

use crate::storage::Storage;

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
    pub(crate) storage: Storage<T>,
}

/// A macro, so that the compiler's note names the user's line.
macro_rules! assert_storable {
    ($type:ty) => {
        const {
            assert!(
                !core::mem::needs_drop::<$type>(),
                "critical state is copied bit for bit, so it must have no drop glue: use arrays in place \
                 of `Vec`, `Box` and `String`; store `heapless` collections with `new_unchecked`"
            );
        }
    };
}
pub(crate) use assert_storable;

impl<T: Clone> Critical<T> {
    /// Stores `value`. A type with drop glue (`Vec`, `Box`, anything with `Drop`) does not compile.
    ///
    /// For a `static`, see [`LazyCritical`](crate::LazyCritical).
    #[inline]
    pub fn new(value: T) -> Self {
        assert_storable!(T);
        // SAFETY: a type that is `Clone` and has no drop glue owns nothing that a copy could share.
        unsafe { Self::new_unchecked(value) }
    }
}

impl<T> Critical<T> {
    /// Stores plain data that lacks `Clone`, or whose destructor does nothing, as that of a `heapless`
    /// collection of numbers.
    ///
    /// ```
    /// use sitret_runtime::Critical;
    ///
    /// struct Gain(f32);
    /// // SAFETY: it is a number.
    /// let gain: Critical<Gain> = unsafe { Critical::new_unchecked(Gain(0.8)) };
    /// assert_eq!(gain.get().0, 0.8);
    /// ```
    ///
    /// # Safety
    /// A bitwise copy of any value stored here must be as good as the original: it owns nothing outside
    /// its own bytes, holds no `&mut`, and is no token of exclusive access. Its destructor may run on
    /// any number of copies, or on none.
    #[inline]
    pub unsafe fn new_unchecked(value: T) -> Self {
        Self { storage: Storage::new(value) }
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
        // SAFETY: whoever made `self` vouched for `T`.
        unsafe { Self::new_unchecked(self.get()) }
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
