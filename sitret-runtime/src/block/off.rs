//! Blocks under `--cfg sitret_off`: the same three sections, run once each, in place.
//!
//! Everything here is inlined and folds away, which leaves the plain function.

#![allow(clippy::type_complexity)]

use core::marker::PhantomData;
use core::ptr::read;

use crate::flow::{Failed, Flow, Stop};
use crate::given::{Slice, State};

/// A block's arguments, or the result if an earlier block has returned, and its sections so far.
pub struct Block<S, V, D, R, Sections> {
    given: Result<(S, V, D), R>,
    sections: Sections,
}

/// A block that has no arguments yet.
pub struct Begun;

/// Begins the description of a block.
#[inline(always)]
pub fn block<const ID: u32, const ATTEMPTS: u32>() -> Begun {
    Begun
}

impl Begun {
    /// Takes the arguments.
    #[inline(always)]
    pub fn given<S, V, D, R, J>(self, state: S, values: V, devices: D, _: J) -> Block<S, V, D, R, ()> {
        Block { given: Ok((state, values, devices)), sections: () }
    }
}

impl<S, V, D, R> Block<S, V, D, R, ()> {
    /// Makes it the first of several.
    #[inline(always)]
    pub fn series(self) -> Block<S, ((), V), D, R, ()> {
        let given: Result<(S, ((), V), D), R> =
            self.given.map(|(state, values, devices): (S, V, D)| (state, ((), values), devices));
        Block { given, sections: () }
    }

    /// Names the section that reads the inputs.
    #[inline(always)]
    pub fn initialization<I: Sinks, F>(self, section: F) -> Block<S, V, D, R, (PhantomData<I>, F)>
    where
        F: FnOnce(D, V, I) -> Flow<(), R>,
    {
        Block { given: self.given, sections: (PhantomData, section) }
    }
}

impl<S, V, D, R, I: Sinks, Fi> Block<S, V, D, R, (PhantomData<I>, Fi)> {
    /// Names the computation.
    #[inline(always)]
    pub fn computation<O: Outputs, N, F>(
        self,
        section: F,
    ) -> Block<S, V, D, R, (PhantomData<(I, O, N)>, Fi, F)>
    where
        F: FnOnce(&mut S, V, I::Values, &mut O) -> Flow<N, R>,
    {
        Block { given: self.given, sections: (PhantomData, self.sections.1, section) }
    }
}

impl<S, V, D, R, I, O, N, Fi, Fc> Block<S, V, D, R, (PhantomData<(I, O, N)>, Fi, Fc)> {
    /// Names the section that makes the outputs.
    #[inline(always)]
    pub fn action<F>(self, section: F) -> Block<S, V, D, R, (PhantomData<(I, O, N)>, Fi, Fc, F)>
    where
        F: FnOnce(D, O) -> Flow<(), R>,
    {
        Block { given: self.given, sections: (PhantomData, self.sections.1, self.sections.2, section) }
    }
}

impl<S, V, D, R, I: Sinks, O: Outputs, N, Fi, Fc, Fa> Block<S, V, D, R, (PhantomData<(I, O, N)>, Fi, Fc, Fa)>
where
    Fi: FnOnce(D, V, I) -> Flow<(), R>,
    Fc: FnOnce(&mut S, V, I::Values, &mut O) -> Flow<N, R>,
    Fa: FnOnce(D, O) -> Flow<(), R>,
{
    /// Runs the sections. The error is what the function returns.
    #[inline(always)]
    fn sections(self) -> Result<(N, (S, V, D)), R> {
        let (mut state, values, devices): (S, V, D) = self.given?;
        let (_, initialization, computation, action): (_, Fi, Fc, Fa) = self.sections;
        let returned = |stop: Stop<R>| -> R {
            match stop {
                Stop::Return(result) => result,
                Stop::Failed(_) => unreachable!("nothing is checked under sitret_off"),
            }
        };
        let (mut inputs, mut outputs): (I::Room, O) = (I::EMPTY, O::EMPTY);
        // SAFETY: the lists hold references and plain data, and each copy is done with before the next is used.
        unsafe {
            initialization(read(&devices), read(&values), I::new(&mut inputs)).map_err(returned)?;
            let computed: Flow<N, R> =
                computation(&mut state, read(&values), I::values(inputs), &mut outputs);
            action(read(&devices), outputs).map_err(returned)?;
            Ok((computed.map_err(returned)?, (state, values, devices)))
        }
    }

    /// Runs the block, and begins the next of a series.
    #[inline(always)]
    pub fn then<const NEXT: u32>(self) -> Block<S, (N, V::Rest), D, R, ()>
    where
        V: Pair,
    {
        let given: Result<(S, (N, V::Rest), D), R> =
            self.sections().map(|(passed, (state, values, devices)): (N, (S, V, D))| {
                (state, (passed, values.rest()), devices)
            });
        Block { given, sections: () }
    }
}

impl<S, V, D, R, I: Sinks, O: Outputs, Fi, Fc, Fa> Block<S, V, D, R, (PhantomData<(I, O, R)>, Fi, Fc, Fa)>
where
    Fi: FnOnce(D, V, I) -> Flow<(), R>,
    Fc: FnOnce(&mut S, V, I::Values, &mut O) -> Flow<R, R>,
    Fa: FnOnce(D, O) -> Flow<(), R>,
{
    /// Runs the block.
    #[inline(always)]
    pub fn run(self) -> R {
        let (Ok((result, _)) | Err(result)) = self.sections();
        result
    }

    /// Runs the block, which never gives up.
    #[inline(always)]
    pub fn try_run(self) -> Option<R> {
        Some(self.run())
    }
}

/// The values of a block of a series: what was passed on to it, and the function's own.
pub trait Pair {
    type Rest;
    fn rest(self) -> Self::Rest;
}

impl<First, Rest> Pair for (First, Rest) {
    type Rest = Rest;

    #[inline(always)]
    fn rest(self) -> Rest {
        self.1
    }
}

impl<T, J, const COPIES: usize> State<'_, T, J, COPIES, true> {
    /// The state, in place.
    #[inline(always)]
    pub fn get(&mut self) -> &mut T {
        // SAFETY: it was made of a `&mut`, and here a `Critical<T>` is a bare `T`.
        unsafe { &mut *self.0.cast() }
    }
}

impl<T, J, const COPIES: usize> State<'_, T, J, COPIES, false> {
    /// The state, in place.
    #[inline(always)]
    pub fn get(&mut self) -> &T {
        // SAFETY: as above, of a `&`.
        unsafe { &*self.0.cast() }
    }
}

impl<T, const CAPACITY: usize> Slice<'_, T, CAPACITY> {
    /// The slice, in place.
    #[inline(always)]
    pub fn get(&mut self) -> &mut [T] {
        // SAFETY: it was made of a `&mut`.
        unsafe { &mut *self.0 }
    }
}

/// Where one input goes.
pub struct Sink<T>(*mut Option<T>);

impl<T> Clone for Sink<T> {
    fn clone(&self) -> Self {
        *self
    }
}

impl<T> Copy for Sink<T> {}

/// Stores an input.
#[inline(always)]
pub fn keep<T>(sink: Sink<T>, input: T) -> T {
    // SAFETY: a sink lives no longer than its room. Of the two copies, one at a time is in use.
    unsafe { sink.0.write(Some(read(&input))) };
    input
}

pub trait Sinks {
    type Values;
    type Room;
    const EMPTY: Self::Room;
    fn new(room: &mut Self::Room) -> Self;
    fn values(room: Self::Room) -> Self::Values;
}

impl Sinks for () {
    type Values = ();
    type Room = ();
    const EMPTY: () = ();
    #[inline(always)]
    fn new((): &mut ()) {}
    #[inline(always)]
    fn values((): ()) {}
}

impl<T, Rest: Sinks> Sinks for (Sink<T>, Rest) {
    type Values = (T, Rest::Values);
    type Room = (Option<T>, Rest::Room);
    const EMPTY: Self::Room = (None, Rest::EMPTY);

    #[inline(always)]
    fn new(room: &mut Self::Room) -> Self {
        (Sink(&raw mut room.0), Rest::new(&mut room.1))
    }

    #[inline(always)]
    fn values(room: Self::Room) -> Self::Values {
        (room.0.expect("every input is read before the computation"), Rest::values(room.1))
    }
}

/// The list of an output's arguments.
pub trait Arguments {}

impl<A> Arguments for A {}

/// The room for one output's arguments.
pub struct Slot<A>(Option<A>);

/// `output!` in the computation.
#[inline(always)]
pub fn record<A>(slot: &mut Slot<A>, arguments: A) {
    slot.0 = Some(arguments);
}

/// `output!` in the action section.
#[inline(always)]
pub fn pending<A>(slot: Slot<A>) -> Result<Option<A>, Failed> {
    Ok(slot.0)
}

/// `output_once!` in the action section.
#[inline(always)]
pub fn once<A, R>(slot: Slot<A>, call: impl FnOnce(A) -> Flow<(), R>) -> Flow<(), R> {
    slot.0.map_or(Ok(()), call)
}

/// The outputs of each turn of a loop.
#[inline(always)]
pub fn each_turn<O, const N: usize>(turns: [O; N]) -> [O; N] {
    turns
}

pub trait Outputs {
    const EMPTY: Self;
}

impl Outputs for () {
    const EMPTY: () = ();
}

impl<First: Outputs, Rest: Outputs> Outputs for (First, Rest) {
    const EMPTY: Self = (First::EMPTY, Rest::EMPTY);
}

impl<A> Outputs for Slot<A> {
    const EMPTY: Self = Self(None);
}

impl<O: Outputs, const N: usize> Outputs for [O; N] {
    const EMPTY: Self = [O::EMPTY; N];
}
