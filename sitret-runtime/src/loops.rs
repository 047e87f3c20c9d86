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

/// A short loop that makes at most `$turns` turns, where `$exact` says that it makes just so many.
///
/// A counter in every turn would cost as much as the body, and keep the compiler from unrolling it.
/// So the body is written out once for each `$copy`, and only those rounds are counted.
#[cfg(unroll)]
#[doc(hidden)]
#[macro_export]
macro_rules! __short_loop {
    (by4, $($rest:tt)*) => { $crate::__short_loop!([0 1 2 3], $($rest)*) };
    (by8, $($rest:tt)*) => { $crate::__short_loop!([0 1 2 3 4 5 6 7], $($rest)*) };
    (by16, $($rest:tt)*) => { $crate::__short_loop!([0 1 2 3 4 5 6 7 8 9 10 11 12 13 14 15], $($rest)*) };
    ([$($copy:literal)*], $turns:expr, $exact:literal, $pattern:pat, $items:expr, $body:block $(,)?) => {{
        let (turns, copies): (usize, usize) = ($turns, [$($copy),*].len());
        match ::core::iter::IntoIterator::into_iter($items) {
            mut items => 'items: {
                for _ in $crate::__private::rounds(turns / copies) {
                    $({
                        let _: u8 = $copy;
                        let $crate::__private::Some($pattern) = $crate::__private::next::<$exact, _>(&mut items) else { break 'items };
                        $body
                    })*
                }
                $(if $copy < turns % copies {
                    let $crate::__private::Some($pattern) = $crate::__private::next::<$exact, _>(&mut items) else { break 'items };
                    $body
                })*
            }
        }
    }};
}

/// A short loop, where size matters more than speed.
#[cfg(not(unroll))]
#[doc(hidden)]
#[macro_export]
macro_rules! __short_loop {
    ($copies:tt, $turns:expr, $exact:literal, $pattern:pat, $items:expr, $body:block $(,)?) => {{
        let mut counter: $crate::__private::Counter = $crate::__private::Counter::new($turns);
        for $pattern in $items {
            counter.turn()?;
            $body
        }
    }};
}

/// `count` rounds, counted so that no upset makes them more than twice as many.
#[cfg(unroll)]
#[inline(always)]
pub fn rounds(count: usize) -> impl Iterator<Item = usize> {
    crate::words::turns(count)
}

/// The next item. `EXACT` only of a range that is known to have one.
#[cfg(unroll)]
#[inline(always)]
pub fn next<const EXACT: bool, I: Iterator>(items: &mut I) -> Option<I::Item> {
    // SAFETY: generated code takes no more items of a range than its `size_hint`.
    if EXACT { Some(unsafe { items.next().unwrap_unchecked() }) } else { items.next() }
}
