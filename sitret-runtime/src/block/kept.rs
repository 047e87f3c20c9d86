//! Arguments and inputs: values that every replica of the frame holds a copy of.

use crate::words::{self, Aligned};

/// A list of values.
pub trait Kept: Sized {
    /// The list with each value in words of its own.
    type Stored;
    type Sinks: Sinks<Values = Self>;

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
    type Sinks = ();

    #[inline(always)]
    unsafe fn spread(self, _: *mut Self::Stored, _: usize) {}

    #[inline(always)]
    unsafe fn read(_: *const Self::Stored) {}
}

impl<T, Rest: Kept> Kept for (T, Rest) {
    type Stored = (Aligned<T>, Rest::Stored);
    type Sinks = (Sink<T>, Rest::Sinks);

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

/// A reference or pointer to a device.
pub trait Device {
    /// Whether it is known, by its type alone, to lead to no bytes, so that its value cannot matter.
    /// The handles of most HALs are such.
    ///
    /// # Safety
    /// `stored` holds one.
    #[inline(always)]
    unsafe fn is_blank(_stored: *const Self) -> bool {
        false
    }
}

impl<T: ?Sized> Device for *const T {}
impl<T: ?Sized> Device for *mut T {}

impl<T: ?Sized> Device for &T {
    #[inline(always)]
    unsafe fn is_blank(stored: *const Self) -> bool {
        // SAFETY: by the caller's word. The size behind a thin reference is a constant: nothing is read.
        size_of::<Self>() == size_of::<usize>() && size_of_val::<T>(unsafe { *stored }) == 0
    }
}

impl<T: ?Sized> Device for &mut T {
    #[inline(always)]
    unsafe fn is_blank(stored: *const Self) -> bool {
        // SAFETY: both kinds of reference have one layout.
        unsafe { <&T>::is_blank(stored.cast()) }
    }
}

/// A list of devices.
pub trait Devices: Kept {
    /// Zero if two copies agree in all that matters.
    ///
    /// # Safety
    /// Both are fenced.
    unsafe fn difference(first: *const Self::Stored, second: *const Self::Stored) -> u32;
}

impl Devices for () {
    #[inline(always)]
    unsafe fn difference(_: *const Self::Stored, _: *const Self::Stored) -> u32 {
        0
    }
}

impl<D: Device, Rest: Devices> Devices for (D, Rest) {
    #[inline(always)]
    unsafe fn difference(first: *const Self::Stored, second: *const Self::Stored) -> u32 {
        // SAFETY: parts of what the caller vouches for.
        unsafe {
            let (own, other): (*const D, *const D) = (&raw const (*first).0.0, &raw const (*second).0.0);
            let bits: u32 = if D::is_blank(own) {
                0
            } else {
                words::difference(own.cast(), other.cast(), words::count::<D>())
            };
            bits | Rest::difference(&raw const (*first).1, &raw const (*second).1)
        }
    }
}

/// Where an input, or a variable of a cycle, is kept.
pub struct Sink<T> {
    pub(crate) first: *mut Aligned<T>,
    pub(crate) stride: usize,
}

impl<T> Clone for Sink<T> {
    #[inline(always)]
    fn clone(&self) -> Self {
        *self
    }
}

impl<T> Copy for Sink<T> {}

/// Stores an input three times the moment it is read. Later inputs may use the copy returned.
#[inline(always)]
pub fn keep<T>(sink: Sink<T>, input: T) -> T {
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
