//! What a block leaves behind: a result if it stands alone, and an [`Exit`] if it is one of a series.

use core::marker::PhantomData;
use core::mem::MaybeUninit;

use super::padding::{Arguments, Evidence, differs};
use crate::flow::{Flow, Stop};
use crate::judge::Judge;
use crate::words::Aligned;

/// The place of a block whose computation ends in an `N`, in a function that returns an `R`.
pub trait Role<N, R> {
    /// Whether the function has done nothing before it.
    const FIRST: bool;
    type Return;
    type Judge: Judge<Self::Return>;

    fn section(flow: Flow<(), R>) -> Flow<(), Self::Return>;
    fn computation(flow: Flow<N, R>) -> Flow<Self::Return, Self::Return>;
}

/// The only block of a function whose result `J` judges.
pub struct Alone<J>(PhantomData<J>);
/// A block that another follows.
pub struct Leading<J, const FIRST: bool>(PhantomData<J>);
/// The last block of a series.
pub struct Last<J>(PhantomData<J>);

impl<R, J: Judge<R>> Role<R, R> for Alone<J> {
    const FIRST: bool = true;
    type Return = R;
    type Judge = J;

    #[inline(always)]
    fn section(flow: Flow<(), R>) -> Flow<(), R> {
        flow
    }

    #[inline(always)]
    fn computation(flow: Flow<R, R>) -> Flow<R, R> {
        flow
    }
}

impl<N: Arguments, R, J: Judge<R>, const FIRST: bool> Role<N, R> for Leading<J, FIRST> {
    const FIRST: bool = FIRST;
    type Return = Exit<N, R>;
    type Judge = Last<J>;

    #[inline(always)]
    fn section(flow: Flow<(), R>) -> Flow<(), Exit<N, R>> {
        flow.map_err(Exit::stop)
    }

    #[inline(always)]
    fn computation(flow: Flow<N, R>) -> Flow<Exit<N, R>, Exit<N, R>> {
        flow.map(Exit::passing).map_err(Exit::stop)
    }
}

impl<R, J: Judge<R>> Role<R, R> for Last<J> {
    const FIRST: bool = false;
    type Return = Exit<(), R>;
    type Judge = Self;

    #[inline(always)]
    fn section(flow: Flow<(), R>) -> Flow<(), Exit<(), R>> {
        flow.map_err(Exit::stop)
    }

    #[inline(always)]
    fn computation(flow: Flow<R, R>) -> Flow<Exit<(), R>, Exit<(), R>> {
        flow.map(Exit::returning).map_err(Exit::stop)
    }
}

/// The marks of an [`Exit`].
pub const GOES_ON: u32 = 0x4B4B_4B4B;
pub const RETURNS: u32 = 0xB4B4_B4B4;

/// How a block of a series has ended. It is no enum, so that the half that is not in use is zero, and
/// so that no single upset turns one mark into the other.
#[repr(C)]
pub struct Exit<N, R> {
    pub mark: Aligned<u32>,
    pub passed: MaybeUninit<Aligned<N>>,
    pub result: MaybeUninit<Aligned<R>>,
}

impl<N, R> Exit<N, R> {
    #[inline(always)]
    fn passing(passed: N) -> Self {
        Self { mark: Aligned(GOES_ON), passed: in_zeros(passed), result: MaybeUninit::zeroed() }
    }

    #[inline(always)]
    fn returning(result: R) -> Self {
        Self { mark: Aligned(RETURNS), passed: MaybeUninit::zeroed(), result: in_zeros(result) }
    }

    #[inline(always)]
    fn stop(stop: Stop<R>) -> Stop<Self> {
        match stop {
            Stop::Return(result) => Stop::Return(Self::returning(result)),
            Stop::Failed(failed) => Stop::Failed(failed),
        }
    }
}

#[inline(always)]
fn in_zeros<T>(value: T) -> MaybeUninit<Aligned<T>> {
    let mut room: MaybeUninit<Aligned<T>> = MaybeUninit::zeroed();
    // SAFETY: `T` lies at the start of `Aligned<T>`.
    unsafe { room.as_mut_ptr().cast::<T>().write(value) };
    room
}

impl<N: Arguments, R, J: Judge<R>> Judge<Exit<N, R>> for Last<J> {
    fn differ(first: &Exit<N, R>, second: &Exit<N, R>) -> bool {
        (first.mark.0, second.mark.0) == (RETURNS, RETURNS)
            // SAFETY: by their marks, both hold a result.
            && unsafe { differs::<R, J>(first.result.as_ptr().cast(), second.result.as_ptr().cast(), Evidence::Meaning) }
    }

    #[inline(always)]
    unsafe fn differ_in_number(first: *const Exit<N, R>, second: *const Exit<N, R>) -> bool {
        // SAFETY: parts of what the caller vouches for.
        unsafe {
            (*first).mark.0 != (*second).mark.0
                || N::differ((&raw const (*first).passed).cast(), (&raw const (*second).passed).cast())
                || differs::<R, J>(
                    (&raw const (*first).result).cast(),
                    (&raw const (*second).result).cast(),
                    Evidence::Bytes,
                )
        }
    }
}
