//! What may be copied bit for bit.
//!
//! A type that is `Clone` and has no drop glue owns nothing that a copy could share. Generated code
//! hands each value over through a function of [`checked`], which refuses any other type, or, where
//! the user has written `unsafe(plain_data)`, through its twin in [`vouched`].

/// Data that each run may have a copy of.
#[diagnostic::on_unimplemented(
    message = "each run needs its own copy of `{Self}`: if it is data, derive `Clone`; if it is a \
               device, touch it only inside `input!(..)` and `output!(..)`",
    note = "for a struct that holds state and devices, write `#[harden(critical(self.state))]`",
    note = "for a device that may be absent, take `&mut Option<Device>`",
    note = "for plain data that cannot be made `Clone`, write `#[harden(unsafe(plain_data))]`"
)]
pub trait Copyable<const VOUCHED: bool> {}

#[diagnostic::do_not_recommend]
impl<T: Clone> Copyable<false> for T {}
#[diagnostic::do_not_recommend]
impl<T> Copyable<true> for T {}

/// Refuses a type with drop glue. It is a macro so that the compiler's note names the caller of the
/// function that uses it, which is the user's line.
#[doc(hidden)]
#[macro_export]
macro_rules! __assert_no_drop {
    ($type:ty $(, $vouched:expr)?) => {
        const {
            ::core::assert!(
                $($vouched ||)? !::core::mem::needs_drop::<$type>(),
                "what a hardened function takes, reads, puts out and returns is copied bit for bit, so \
                 it must have no drop glue: use arrays in place of `Vec`, `Box` and `String`, or pass it \
                 by `&`; for `heapless` collections, write `#[harden(unsafe(plain_data))]`"
            );
        }
    };
}
pub(crate) use __assert_no_drop as assert_no_drop;

macro_rules! assert_plain_state {
    ($type:ty, $vouched:expr) => {
        $crate::data::assert_no_drop!($type, $vouched);
        const {
            assert!(
                $vouched || size_of::<$type>() != 0,
                "a `&mut` of no size is a device: touch it only inside `input!(..)` and `output!(..)`"
            );
        }
    };
}
pub(crate) use assert_plain_state;

/// The judge of a type, which is refused at the user's line if it has drop glue.
#[doc(hidden)]
#[macro_export]
macro_rules! __data {
    ($type:ty) => {{
        $crate::__assert_no_drop!($type);
        $crate::__judge!($type)
    }};
}

macro_rules! gates {
    ($vouched:literal) => {
        use super::{Copyable, assert_no_drop};
        use crate::block::{self, Arguments, Sink, Slot};
        use crate::given::{self, Field, Slice, State};
        use crate::judge::Judge;

        /// A `&mut T` parameter that no marker uses.
        #[inline(always)]
        pub fn plain<T: Copyable<$vouched>, J: Judge<T>>(
            state: &mut T,
            judge: J,
        ) -> State<'_, T, J, 1, true> {
            assert_plain_state!(T, $vouched);
            given::plain(state, judge)
        }

        /// A `&mut [T]` parameter that no marker uses.
        #[inline(always)]
        #[track_caller]
        pub fn slice<const CAPACITY: usize, T: Copyable<$vouched>>(
            state: &mut [T],
        ) -> Slice<'_, T, CAPACITY> {
            assert_no_drop!(T, $vouched);
            given::slice(state)
        }

        /// A reference to a field that `critical(..)` names.
        #[inline(always)]
        pub fn field<R>(reference: R) -> Field<R, $vouched> {
            Field(reference)
        }

        /// A parameter that is passed by value, or a variable that an output borrows.
        #[inline(always)]
        pub fn copy<T: Copyable<$vouched>>(original: &T) -> T {
            assert_no_drop!(T, $vouched);
            // SAFETY: see the module.
            unsafe { core::ptr::read(original) }
        }

        /// What a block passes on to the next, or returns under a type that cannot be named.
        #[inline(always)]
        pub fn pass<T>(value: T) -> T {
            assert_no_drop!(T, $vouched);
            value
        }

        /// Stores an input, or a variable of a cycle, three times.
        #[inline(always)]
        pub fn keep<T>(sink: Sink<T>, input: T) -> T {
            assert_no_drop!(T, $vouched);
            block::keep(sink, input)
        }

        /// `output!` in the computation.
        #[inline(always)]
        pub fn record<A: Arguments>(slot: &mut Slot<A>, arguments: A) {
            assert_no_drop!(A, $vouched);
            block::record(slot, arguments);
        }
    };
}

pub mod checked {
    gates!(false);
    pub use crate::__data as data;
}

pub mod vouched {
    gates!(true);
    pub use crate::__judge as data;

    /// Stands for the user's `unsafe(plain_data)`, so that `#![forbid(unsafe_code)]` sees it.
    ///
    /// # Safety
    /// All that the function copies is plain data, as `Critical::new_unchecked` demands.
    #[inline(always)]
    pub const unsafe fn plain_data() {}
}
