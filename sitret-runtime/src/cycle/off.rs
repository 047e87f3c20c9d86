//! Under `--cfg sitret_off` a cycle runs as it was written. Its steps are compiled, never to run,
//! against these.

use crate::block::Sink;
use crate::flow::{Failed, Flow};

pub struct Cycle<const ID: u32, const STEPS: u32>;
/// Never made.
pub struct Again;

pub trait Kept {
    type Sinks;
}

impl Kept for () {
    type Sinks = ();
}

impl<T, Rest: Kept> Kept for (T, Rest) {
    type Sinks = (Sink<T>, Rest::Sinks);
}

/// Never called.
pub fn cycle<const ID: u32, const STEPS: u32, A: Kept, L, R, F>(_: A, _: F) -> R
where
    F: Fn(&Cycle<ID, STEPS>, A::Sinks, L) -> Flow<Again, R>,
{
    unreachable!()
}

impl<const ID: u32, const STEPS: u32> Cycle<ID, STEPS> {
    pub fn at<const K: u32>(&self) -> bool {
        false
    }

    pub fn go<const K: u32, const NEXT: u32>(&self) -> Result<(), Failed> {
        Err(Failed::Sequence)
    }

    pub fn repeat<const K: u32, const NEXT: u32, R>(&self) -> Flow<Again, R> {
        self.lost()
    }

    pub fn lost<R>(&self) -> Flow<Again, R> {
        Err(Failed::Sequence.into())
    }

    pub fn scrub(&self) -> Result<(), Failed> {
        Err(Failed::Sequence)
    }

    pub fn waiting<const K: u32>(&self) -> Result<&Self, Failed> {
        Ok(self)
    }

    pub fn over(&self) {}

    pub fn refresh(&self) {}
}

/// Never called.
pub fn recall<T>(_: Sink<T>) -> Result<T, Failed> {
    Err(Failed::Sequence)
}

pub use self::recall as recall_reference;

/// Never used.
pub struct Scrubber<'a, T: ?Sized>(pub &'a mut T);

/// Never used.
pub trait Unscrubbed: Sized {
    /// Does nothing.
    fn __sitret_scrub(self) {}
}

impl<T: ?Sized> Unscrubbed for Scrubber<'_, T> {}
