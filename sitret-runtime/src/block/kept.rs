//! Arguments and inputs: values that every replica of the frame holds a copy of.

use crate::flow::assert_no_drop;
use crate::words::{self, Aligned};

/// A list of values.
pub trait Kept: Sized {
    /// The list with each value in words of its own.
    type Stored;

    /// Stores the list three times.
    ///
    /// # Safety
    /// `first`, and the places `stride` and twice `stride` bytes on, are writable.
    unsafe fn spread(self, first: *mut Self::Stored, stride: usize);

    /// A copy of the stored list.
    ///
    /// # Safety
    /// It was compared with another copy, and no earlier copy of a `&mut` in it is used again.
    unsafe fn read(stored: *const Self::Stored) -> Self;
}

impl Kept for () {
    type Stored = Aligned<()>;

    #[inline(always)]
    unsafe fn spread(self, _: *mut Self::Stored, _: usize) {}

    #[inline(always)]
    unsafe fn read(_: *const Self::Stored) {}
}

impl<T, Rest: Kept> Kept for (T, Rest) {
    type Stored = (Aligned<T>, Rest::Stored);

    #[inline(always)]
    unsafe fn spread(self, first: *mut Self::Stored, stride: usize) {
        // SAFETY: both are parts of the places that the caller vouches for.
        unsafe {
            words::spread(self.0, &raw mut (*first).0, stride);
            self.1.spread(&raw mut (*first).1, stride);
        }
    }

    #[inline(always)]
    unsafe fn read(stored: *const Self::Stored) -> Self {
        // SAFETY: by the caller's word.
        unsafe { ((&raw const (*stored).0.0).read(), Rest::read(&raw const (*stored).1)) }
    }
}

/// Where one input goes.
pub struct Sink<T> {
    first: *mut Aligned<T>,
    stride: usize,
}

/// Stores an input three times the moment it is read. Later inputs may use the copy returned.
#[inline(always)]
pub fn keep<T>(sink: Sink<T>, input: T) -> T {
    assert_no_drop!(T);
    // SAFETY: a sink is made only of a live frame. Of the copies, which own nothing, one at a time
    // is in use.
    unsafe { words::spread(core::ptr::read(&input), sink.first, sink.stride) };
    input
}

/// A list of sinks.
pub trait Sinks {
    type Values: Kept;

    /// # Safety
    /// As for [`Kept::spread`], for as long as the sinks live.
    unsafe fn new(first: *mut <Self::Values as Kept>::Stored, stride: usize) -> Self;
}

impl Sinks for () {
    type Values = ();

    #[inline(always)]
    unsafe fn new(_: *mut Aligned<()>, _: usize) {}
}

impl<T, Rest: Sinks> Sinks for (Sink<T>, Rest) {
    type Values = (T, Rest::Values);

    #[inline(always)]
    unsafe fn new(first: *mut <Self::Values as Kept>::Stored, stride: usize) -> Self {
        // SAFETY: both are parts of the places that the caller vouches for.
        unsafe { (Sink { first: &raw mut (*first).0, stride }, Rest::new(&raw mut (*first).1, stride)) }
    }
}
