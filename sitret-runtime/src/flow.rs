//! What the markers, `return` and `?` turn into inside a section.

use core::convert::Infallible;
use core::marker::PhantomData;
use core::ops::{ControlFlow, Sub};

/// What a section returns: its own value `T`, or a reason to stop. `R` is the block's return type.
pub type Flow<T, R> = Result<T, Stop<R>>;

/// Why a section ends early.
pub enum Stop<R> {
    /// The user's `return` or `?`.
    Return(R),
    Failed(Failed),
}

/// An error that a section detected itself.
#[derive(Clone, Copy)]
pub enum Failed {
    Check,
    Overrun,
    /// Two copies of a value differ.
    Copies,
    Sequence,
    /// An irreversible output was begun and not seen to end.
    Unsure,
}

impl<R> From<Failed> for Stop<R> {
    #[inline(always)]
    fn from(failed: Failed) -> Self {
        Self::Failed(failed)
    }
}

/// `return value`.
#[inline(always)]
pub fn leave<T, R>(value: R) -> Flow<T, R> {
    Err(Stop::Return(value))
}

/// `check!(holds)`.
#[inline(always)]
pub fn check(holds: bool) -> Result<(), Failed> {
    if holds || cfg!(sitret_off) { Ok(()) } else { Err(Failed::Check) }
}

/// The most readings that one attempt of `input!(.., within = ..)` takes.
const READINGS: usize = 8;

/// `input!(read, within = margin)`: the later of two readings in a row that lie within `margin`.
#[inline(always)]
pub fn within<T, M, R>(margin: M, mut read: impl FnMut() -> Flow<T, R>) -> Flow<T, R>
where
    T: Copy + PartialOrd + Sub,
    T::Output: PartialOrd<M>,
{
    let mut last: T = read()?;
    if cfg!(sitret_off) {
        return Ok(last);
    }
    for _ in 1..READINGS {
        let next: T = read()?;
        let (low, high): (T, T) = if next < last { (next, last) } else { (last, next) };
        // Equal infinities have no distance.
        if next == last || high - low <= margin {
            return Ok(next);
        }
        last = next;
    }
    Err(Failed::Check.into())
}

/// The part of a value that `?` returns early with.
pub struct Residual<T>(T);

/// The types that `?` takes apart. The standard trait is unstable.
#[diagnostic::on_unimplemented(
    message = "`?` in a hardened function needs a `Result`, `Option` or `ControlFlow`"
)]
pub trait Branch {
    type Output;
    type Residual;
    fn branch(self) -> Result<Self::Output, Self::Residual>;
}

impl<T, E> Branch for Result<T, E> {
    type Output = T;
    type Residual = Result<Infallible, E>;
    #[inline(always)]
    fn branch(self) -> Result<T, Self::Residual> {
        self.map_err(Err)
    }
}

impl<T> Branch for Option<T> {
    type Output = T;
    type Residual = Option<Infallible>;
    #[inline(always)]
    fn branch(self) -> Result<T, Self::Residual> {
        self.ok_or(None)
    }
}

impl<B, C> Branch for ControlFlow<B, C> {
    type Output = C;
    type Residual = ControlFlow<B, Infallible>;
    #[inline(always)]
    fn branch(self) -> Result<C, Self::Residual> {
        match self {
            Self::Continue(value) => Ok(value),
            Self::Break(value) => Err(ControlFlow::Break(value)),
        }
    }
}

impl<T, E, F: From<E>> From<Residual<Result<Infallible, E>>> for Stop<Result<T, F>> {
    #[inline(always)]
    fn from(Residual(Err(error)): Residual<Result<Infallible, E>>) -> Self {
        Self::Return(Err(error.into()))
    }
}

impl<T> From<Residual<Option<Infallible>>> for Stop<Option<T>> {
    #[inline(always)]
    fn from(_: Residual<Option<Infallible>>) -> Self {
        Self::Return(None)
    }
}

impl<B, C> From<Residual<ControlFlow<B, Infallible>>> for Stop<ControlFlow<B, C>> {
    #[inline(always)]
    fn from(Residual(ControlFlow::Break(value)): Residual<ControlFlow<B, Infallible>>) -> Self {
        Self::Return(ControlFlow::Break(value))
    }
}

/// The user's `value?` is `attempt(value)?`.
#[inline(always)]
pub fn attempt<B: Branch>(value: B) -> Result<B::Output, Residual<B::Residual>> {
    value.branch().map_err(Residual)
}

/// Data that each run may have a copy of.
#[diagnostic::on_unimplemented(
    message = "each run needs its own copy of `{Self}`: if it is data, derive `Clone`; if it is a \
               device, touch it only inside `input!(..)` and `output!(..)`"
)]
pub trait Data: Clone {}

impl<T: Clone> Data for T {}

/// Refuses a type that must not be copied bit for bit. It is a macro so that the compiler's note
/// names the caller of the function that uses it, which is the user's line.
macro_rules! assert_no_drop {
    ($type:ty) => {
        const {
            assert!(
                !core::mem::needs_drop::<$type>(),
                "what a hardened function takes, reads, puts out and returns is copied bit for bit, so \
                 it must have no drop glue: use arrays and plain fields, or pass it by `&`"
            );
        }
    };
}
pub(crate) use assert_no_drop;

/// A parameter that is passed by value.
#[inline(always)]
pub fn value<T: Data>(parameter: &T) -> T {
    assert_no_drop!(T);
    // SAFETY: a type that is `Clone` and has no drop glue owns nothing that a copy could share.
    unsafe { core::ptr::read(parameter) }
}

/// A local that an output borrows.
#[inline(always)]
pub fn copy<T: Data>(local: &T) -> T {
    local.clone()
}

/// The value of an output's call, where the user's code would go on to use it.
#[diagnostic::on_unimplemented(
    message = "`output!` has no value, since its call is made after the computation",
    label = "this call returns `{Self}`",
    note = "write `output!(call?);` to pass an error on, or `let _ = output!(call);` to drop it"
)]
pub trait Unit {}

impl Unit for () {}

/// Holds an output in expression position to the type `()`.
#[inline(always)]
pub fn unit<T: Unit>(_: T) {}

/// Gives a type to the slot of an output that `#[cfg]` has removed.
#[inline(always)]
pub fn absent((): &mut ()) {}

/// Finds out whether `T` is `PartialEq`: `(&Probe::<T>::NEW).judge()` picks [`Comparable`] if it is,
/// and needs one more `&` to reach [`Incomparable`].
pub struct Probe<T: ?Sized>(PhantomData<T>);

impl<T: ?Sized> Probe<T> {
    /// The probe.
    pub const NEW: Self = Self(PhantomData);
}

/// Tells whether two values that differ as bytes surely differ in meaning.
#[cfg_attr(sitret_off, allow(dead_code))]
pub trait Judge<T> {
    fn differ(first: &T, second: &T) -> bool;
}

pub struct ByEquality;

impl<T: PartialEq> Judge<T> for ByEquality {
    /// A value that holds a NaN differs even from itself, which proves nothing.
    #[allow(clippy::eq_op)]
    fn differ(first: &T, second: &T) -> bool {
        first != second && (first == first || second == second)
    }
}

/// The judge that never knows.
pub struct NoJudge;

impl<T> Judge<T> for NoJudge {
    fn differ(_: &T, _: &T) -> bool {
        false
    }
}

/// See [`Probe`].
pub trait Comparable {
    /// The judge for a type with `PartialEq`.
    #[inline(always)]
    fn __sitret_judge(&self) -> ByEquality {
        ByEquality
    }
}

impl<T: PartialEq> Comparable for Probe<T> {}

/// See [`Probe`].
pub trait Incomparable {
    /// The judge for any other type.
    #[inline(always)]
    fn __sitret_judge(&self) -> NoJudge {
        NoJudge
    }
}

impl<T> Incomparable for &Probe<T> {}

/// Refuses a type with drop glue at the user's line, and is the type's judge.
#[doc(hidden)]
#[macro_export]
macro_rules! __data {
    ($type:ty) => {{
        const {
            ::core::assert!(
                !::core::mem::needs_drop::<$type>(),
                "the state and the result of a hardened function are copied bit for bit, so they must \
                 have no drop glue: use arrays and plain fields in place of `Vec`, `Box` and `String`"
            );
        }
        #[allow(unused_imports)]
        use $crate::__private::{Comparable as _, Incomparable as _};
        (&$crate::__private::Probe::<$type>::NEW).__sitret_judge()
    }};
}
