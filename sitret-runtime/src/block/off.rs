//! Blocks under `--cfg sitret_off`: the same three sections, run once each, in place.
//!
//! Everything here is inlined and folds away, which leaves the plain function.

#![allow(clippy::type_complexity)]

use core::marker::PhantomData;

use crate::critical::Critical;
use crate::flow::{Data, Failed, Flow, Stop};

/// A block's arguments, and its sections so far.
pub struct Block<const ID: u32, const ATTEMPTS: u32, S, V, D, Sections> {
    given: (S, V, D),
    sections: Sections,
}

/// Begins the description of a block.
#[inline(always)]
pub fn block<const ID: u32, const ATTEMPTS: u32>() -> Block<ID, ATTEMPTS, (), (), (), ()> {
    Block { given: ((), (), ()), sections: () }
}

impl<const ID: u32, const ATTEMPTS: u32> Block<ID, ATTEMPTS, (), (), (), ()> {
    /// Takes the arguments.
    #[inline(always)]
    pub fn given<S, V, D, J>(
        self,
        state: S,
        values: V,
        devices: D,
        _: J,
    ) -> Block<ID, ATTEMPTS, S, V, D, ()> {
        Block { given: (state, values, devices), sections: () }
    }
}

impl<const ID: u32, const ATTEMPTS: u32, S, V, D> Block<ID, ATTEMPTS, S, V, D, ()> {
    /// Names the section that reads the inputs.
    #[inline(always)]
    pub fn initialization<I: Sinks, R, F>(
        self,
        section: F,
    ) -> Block<ID, ATTEMPTS, S, V, D, (PhantomData<(I, R)>, F)>
    where
        F: FnOnce(D, V, I) -> Flow<(), R>,
    {
        Block { given: self.given, sections: (PhantomData, section) }
    }
}

impl<const ID: u32, const ATTEMPTS: u32, S, V, D, I: Sinks, R, Fi>
    Block<ID, ATTEMPTS, S, V, D, (PhantomData<(I, R)>, Fi)>
{
    /// Names the computation.
    #[inline(always)]
    pub fn computation<O: Outputs, F>(
        self,
        section: F,
    ) -> Block<ID, ATTEMPTS, S, V, D, (PhantomData<(I, R, O)>, Fi, F)>
    where
        F: FnOnce(&mut S, V, I::Values, &mut O) -> Flow<R, R>,
    {
        Block { given: self.given, sections: (PhantomData, self.sections.1, section) }
    }
}

impl<const ID: u32, const ATTEMPTS: u32, S, V, D, I, R, O, Fi, Fc>
    Block<ID, ATTEMPTS, S, V, D, (PhantomData<(I, R, O)>, Fi, Fc)>
{
    /// Names the section that makes the outputs.
    #[inline(always)]
    pub fn action<F>(self, section: F) -> Block<ID, ATTEMPTS, S, V, D, (PhantomData<(I, R, O)>, Fi, Fc, F)>
    where
        F: FnOnce(D, O) -> Flow<(), R>,
    {
        Block { given: self.given, sections: (PhantomData, self.sections.1, self.sections.2, section) }
    }
}

impl<const ID: u32, const ATTEMPTS: u32, S, V, D, I, R, O, Fi, Fc, Fa>
    Block<ID, ATTEMPTS, S, V, D, (PhantomData<(I, R, O)>, Fi, Fc, Fa)>
where
    I: Sinks,
    O: Outputs,
    Fi: FnOnce(D, V, I) -> Flow<(), R>,
    Fc: FnOnce(&mut S, V, I::Values, &mut O) -> Flow<R, R>,
    Fa: FnOnce(D, O) -> Flow<(), R>,
{
    /// Runs the block.
    #[inline(always)]
    pub fn run(self) -> R {
        let (mut state, values, devices): (S, V, D) = self.given;
        let (_, initialization, computation, action): (_, Fi, Fc, Fa) = self.sections;
        let returned = |stop: Stop<R>| -> R {
            match stop {
                Stop::Return(result) => result,
                Stop::Failed(_) => unreachable!("nothing is checked under sitret_off"),
            }
        };
        let mut inputs: I::Room = I::EMPTY;
        // SAFETY: the lists have no drop glue, and each copy is done with before the next is used.
        let (own_devices, own_values): (D, V) =
            unsafe { (core::ptr::read(&devices), core::ptr::read(&values)) };
        if let Err(stop) = initialization(own_devices, own_values, I::new(&mut inputs)) {
            return returned(stop);
        }
        let mut outputs: O = O::EMPTY;
        let result: R =
            computation(&mut state, values, I::values(inputs), &mut outputs).unwrap_or_else(returned);
        action(devices, outputs).map_or_else(returned, |()| result)
    }

    /// Runs the block, which never gives up.
    #[inline(always)]
    pub fn try_run(self) -> Option<R> {
        Some(self.run())
    }
}

/// State, in place.
pub struct Lane<R>(R);

impl<T> Lane<&mut T> {
    #[inline(always)]
    pub fn get(&mut self) -> &mut T {
        self.0
    }
}

impl<T> Lane<&T> {
    #[inline(always)]
    pub fn get(&mut self) -> &T {
        self.0
    }
}

/// A `&mut Critical<T>` parameter.
#[inline(always)]
pub fn critical<T, J>(state: &mut Critical<T>, _: J) -> Lane<&mut T> {
    Lane(&mut state.storage.0)
}

/// A `&Critical<T>` parameter.
#[inline(always)]
pub fn shared<T, J>(state: &Critical<T>, _: J) -> Lane<&T> {
    Lane(&state.storage.0)
}

/// A `&mut T` parameter that no marker uses.
#[inline(always)]
pub fn plain<T: Data, J>(state: &mut T, _: J) -> Lane<&mut T> {
    Lane(state)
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
    crate::flow::assert_no_drop!(T);
    // SAFETY: a sink lives no longer than its room. Of the two copies, one at a time is in use.
    unsafe { sink.0.write(Some(core::ptr::read(&input))) };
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
