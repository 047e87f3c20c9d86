//! Counted loops.

use crate::flow::Failed;

/// Counts the turns of a loop. The optimiser cannot merge it with the loop's own variable, so an
/// upset of either is caught by the other.
pub struct Counter {
    turns: usize,
    #[cfg_attr(sitret_off, allow(dead_code))]
    bound: usize,
}

impl Counter {
    /// Allows `bound` turns.
    #[inline(always)]
    pub const fn new(bound: usize) -> Self {
        Self { turns: 0, bound }
    }

    /// Begins a turn, and returns how many came before it.
    #[inline(always)]
    pub fn turn(&mut self) -> Result<usize, Failed> {
        #[cfg(all(feature = "testing", not(sitret_off)))]
        crate::testing::in_loop(&mut self.turns);
        #[cfg(not(sitret_off))]
        {
            self.turns = crate::words::opaque(self.turns);
            if self.turns >= self.bound {
                return Err(Failed::Overrun);
            }
        }
        let before: usize = self.turns;
        self.turns = before.wrapping_add(1);
        Ok(before)
    }

    /// Begins a turn inside a closure, from where the attempt cannot be left but by a panic.
    #[inline(always)]
    pub fn turn_or_panic(&mut self) {
        assert!(self.turn().is_ok(), "sitret: a loop passed its bound");
    }
}

/// The number of turns that a constant range makes.
#[inline(always)]
pub fn turns(range: impl Iterator) -> usize {
    range.size_hint().0
}

/// The number of turns from `start` up to `end`.
pub const fn distance(start: i128, end: i128) -> usize {
    if end > start { (end - start) as usize } else { 0 }
}

/// A bound that the type system knows, so that each turn can have room for its outputs.
#[derive(Clone, Copy)]
pub struct Length<const N: usize>;

impl<const N: usize> Length<N> {
    /// The bound.
    #[inline(always)]
    pub const fn get(self) -> usize {
        N
    }

    /// The room for the outputs of one turn.
    #[inline(always)]
    pub fn room<O>(self, turns: &mut [O; N], turn: usize) -> &mut O {
        &mut turns[turn]
    }
}

/// An array, or a reference to one.
#[diagnostic::on_unimplemented(
    message = "this loop has no knowable bound: `{Self}` is not an array",
    label = "only arrays and constant ranges bound a loop by themselves",
    note = "put `#[bound(N)]` on the loop, where `N` is the most turns it may make"
)]
pub trait Array<const N: usize> {}

impl<T, const N: usize> Array<N> for [T; N] {}
#[diagnostic::do_not_recommend]
impl<A: Array<N> + ?Sized, const N: usize> Array<N> for &A {}
#[diagnostic::do_not_recommend]
impl<A: Array<N> + ?Sized, const N: usize> Array<N> for &mut A {}

/// The length of an array.
#[inline(always)]
pub fn length<A: Array<N> + ?Sized, const N: usize>(_: &A) -> Length<N> {
    Length
}
