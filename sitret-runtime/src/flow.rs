//! What the markers, `return` and `?` turn into inside a section.

use core::convert::Infallible;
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

/// Gives a variable what an input has read into its twin in the initialization.
#[inline(always)]
pub fn fill<T>(variable: &mut T, read: T) {
    *variable = read;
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
