//! How a block is given its state: as a pointer, whose type says how the state is stored.

use core::marker::PhantomData;
use core::ptr;

use crate::critical::Critical;
use crate::data::{Copyable, assert_plain_state};
use crate::judge::{Judge, NoJudge, Probe};
use crate::lazy::LazyCritical;

/// A pointer to state of type `T`: to three `COPIES` or one, which the block `WRITES` or not.
#[repr(transparent)]
pub struct State<'a, T, J, const COPIES: usize, const WRITES: bool>(
    pub(crate) *mut u32,
    PhantomData<(&'a mut T, J)>,
);

/// A `&mut Critical<T>` parameter.
#[inline(always)]
pub fn critical<T, J: Judge<T>>(state: &mut Critical<T>, _: J) -> State<'_, T, J, 3, true> {
    State(ptr::from_mut(state).cast(), PhantomData)
}

/// A `&Critical<T>` parameter.
#[inline(always)]
pub fn shared<T, J: Judge<T>>(state: &Critical<T>, _: J) -> State<'_, T, J, 3, false> {
    State(ptr::from_ref(state).cast_mut().cast(), PhantomData)
}

/// A `&mut T` parameter that no marker uses: stored once, but computed on copies.
#[inline(always)]
pub fn plain<T, J: Judge<T>>(state: &mut T, _: J) -> State<'_, T, J, 1, true> {
    State(ptr::from_mut(state).cast(), PhantomData)
}

/// A slice that is plain state, of at most `CAPACITY` items.
pub struct Slice<'a, T, const CAPACITY: usize>(pub(crate) *mut [T], PhantomData<&'a mut [T]>);

/// A `&mut [T]` parameter that no marker uses.
#[inline(always)]
#[track_caller]
pub fn slice<const CAPACITY: usize, T>(state: &mut [T]) -> Slice<'_, T, CAPACITY> {
    assert!(cfg!(sitret_off) || state.len() <= CAPACITY, "sitret: a slice is longer than its `capacity`");
    Slice(ptr::from_mut(state), PhantomData)
}

impl<'a, T, const COPIES: usize, const WRITES: bool> State<'a, T, NoJudge, COPIES, WRITES> {
    /// The probe of a type that generated code cannot name.
    #[inline(always)]
    pub fn probe(&self) -> Probe<T> {
        Probe::NEW
    }

    /// The same state with the judge that the probe has found.
    #[inline(always)]
    pub fn judged<J: Judge<T>>(self, _: J) -> State<'a, T, J, COPIES, WRITES> {
        State(self.0, PhantomData)
    }
}

/// A reference to a field, whose type an attribute cannot see. `__sitret_state` is the method
/// below if it leads to a `Critical`, and that of [`PlainField`] if not.
pub struct Field<R, const VOUCHED: bool>(pub R);

impl<R: Holder, const VOUCHED: bool> Field<R, VOUCHED> {
    /// The field as state.
    #[inline(always)]
    pub fn __sitret_state(self) -> R::State {
        self.0.state()
    }
}

/// A reference that leads to a `Critical`.
pub trait Holder {
    type State;
    fn state(self) -> Self::State;
}

macro_rules! holders {
    ($make:ident, $writes:literal: $($holder:ty),*) => {$(
        impl<'a, T> Holder for $holder {
            type State = State<'a, T, NoJudge, 3, $writes>;

            #[inline(always)]
            fn state(self) -> Self::State {
                $make(self, NoJudge)
            }
        }
    )*};
}
holders!(critical, true: &'a mut Critical<T>, &'a mut &mut Critical<T>, &'a mut LazyCritical<T>);
holders!(shared, false: &'a Critical<T>, &'a &Critical<T>, &'a &mut Critical<T>, &'a LazyCritical<T>);

/// See `Field`.
pub trait PlainField<'a, T, const VOUCHED: bool, const WRITES: bool>: Sized {
    /// The address of the field.
    fn address(self) -> *mut T;

    /// The field as plain state.
    #[inline(always)]
    fn __sitret_state(self) -> State<'a, T, NoJudge, 1, WRITES>
    where
        T: Copyable<VOUCHED>,
    {
        assert_plain_state!(T, VOUCHED);
        State(self.address().cast(), PhantomData)
    }
}

impl<'a, T, const VOUCHED: bool> PlainField<'a, T, VOUCHED, true> for Field<&'a mut T, VOUCHED> {
    #[inline(always)]
    fn address(self) -> *mut T {
        self.0
    }
}

impl<'a, T, const VOUCHED: bool> PlainField<'a, T, VOUCHED, false> for Field<&'a T, VOUCHED> {
    #[inline(always)]
    fn address(self) -> *mut T {
        ptr::from_ref(self.0).cast_mut()
    }
}

/// State of a type that cannot be named, with its judge.
#[doc(hidden)]
#[macro_export]
macro_rules! __judged {
    ($state:expr) => {{
        #[allow(unused_imports)]
        use $crate::__private::{Comparable as _, Incomparable as _, PlainField as _};
        let state = $state;
        let judge = (&state.probe()).__sitret_judge();
        state.judged(judge)
    }};
}
