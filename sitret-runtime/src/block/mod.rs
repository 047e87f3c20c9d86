//! Computation blocks.
//!
//! Generated code hands over its arguments and three closures that capture nothing, since a
//! captured value would exist only once. Lists are nested pairs: `(a, (b, ()))`.

#![allow(clippy::type_complexity)]

pub(crate) mod frame;
pub(crate) mod kept;
mod once;
mod outputs;
mod padding;
mod recover;
mod sections;
pub(crate) mod state;

use core::marker::PhantomData;
use core::mem::MaybeUninit;

use self::frame::{Frame, Program};
pub use self::kept::keep;
use self::kept::{Devices, Kept, Sinks};
pub use self::once::once;
use self::outputs::Outputs;
pub use self::outputs::{each_turn, pending, record};
use self::state::States;
pub use self::state::{critical, plain, shared};
use crate::flow::{Flow, Judge};

/// A block as generated code describes it: its number, its attempts, its state, values and devices,
/// and the sections that were named so far.
pub struct Block<const ID: u32, const ATTEMPTS: u32, S, V, D, Sections> {
    given: (S, V, D),
    sections: PhantomData<Sections>,
}

/// Begins the description of a block.
#[inline(always)]
pub fn block<const ID: u32, const ATTEMPTS: u32>() -> Block<ID, ATTEMPTS, (), (), (), ()> {
    Block { given: ((), (), ()), sections: PhantomData }
}

impl<const ID: u32, const ATTEMPTS: u32> Block<ID, ATTEMPTS, (), (), (), ()> {
    /// Takes the arguments, and the judge of the return type.
    #[inline(always)]
    pub fn given<S: States, V: Kept, D: Devices, J>(
        self,
        state: S,
        values: V,
        devices: D,
        _: J,
    ) -> Block<ID, ATTEMPTS, S, V, D, (J,)> {
        Block { given: (state, values, devices), sections: PhantomData }
    }
}

impl<const ID: u32, const ATTEMPTS: u32, S: States, V, D, J> Block<ID, ATTEMPTS, S, V, D, (J,)> {
    /// Names the section that reads the inputs.
    #[inline(always)]
    pub fn initialization<I: Sinks, R, F>(self, _: F) -> Block<ID, ATTEMPTS, S, V, D, (J, I, R, F)>
    where
        F: Fn(D, V, I) -> Flow<(), R>,
    {
        Block { given: self.given, sections: PhantomData }
    }
}

impl<const ID: u32, const ATTEMPTS: u32, S: States, V, D, J, I: Sinks, R, Fi>
    Block<ID, ATTEMPTS, S, V, D, (J, I, R, Fi)>
{
    /// Names the section that runs twice.
    #[inline(always)]
    pub fn computation<O: Outputs, F>(self, _: F) -> Block<ID, ATTEMPTS, S, V, D, (J, I, R, Fi, O, F)>
    where
        F: Fn(&mut S::Lanes, V, I::Values, &mut O) -> Flow<R, R>,
    {
        Block { given: self.given, sections: PhantomData }
    }
}

impl<const ID: u32, const ATTEMPTS: u32, S, V, D, J, I, R, Fi, O: Outputs, Fc>
    Block<ID, ATTEMPTS, S, V, D, (J, I, R, Fi, O, Fc)>
{
    /// Names the section that makes the outputs.
    #[inline(always)]
    pub fn action<F>(self, _: F) -> Block<ID, ATTEMPTS, S, V, D, (J, I, R, Fi, O, Fc, F)>
    where
        F: Fn(D, O::Pending) -> Flow<(), R>,
    {
        Block { given: self.given, sections: PhantomData }
    }
}

impl<const ID: u32, const ATTEMPTS: u32, S, V, D, J, I, R, Fi, O, Fc, Fa>
    Block<ID, ATTEMPTS, S, V, D, (J, I, R, Fi, O, Fc, Fa)>
where
    Run<Self, false>: Program<State = S, Values = V, Devices = D, Return = R>,
    Run<Self, true>: Program<State = S, Values = V, Devices = D, Return = R>,
{
    /// Runs the block. When the attempts are used up, that is a catastrophe.
    #[inline(always)]
    pub fn run(self) -> R {
        let mut frame: MaybeUninit<Frame<Run<Self, false>>> = MaybeUninit::uninit();
        // SAFETY: the frame is ours, and without a fallback a block that returns has a result.
        unsafe {
            sections::run(frame.as_mut_ptr(), self.given);
            Frame::result(frame.as_mut_ptr())
        }
    }

    /// Runs the block. When the attempts are used up, the state is as it was and this is `None`.
    #[inline(always)]
    pub fn try_run(self) -> Option<R> {
        let mut frame: MaybeUninit<Frame<Run<Self, true>>> = MaybeUninit::uninit();
        // SAFETY: the frame is ours, and a block that did not give up has a result.
        unsafe {
            sections::run(frame.as_mut_ptr(), self.given);
            if Frame::gave_up(frame.as_mut_ptr()) { None } else { Some(Frame::result(frame.as_mut_ptr())) }
        }
    }
}

/// A whole block `B`, with or without a fallback.
pub struct Run<B, const FALLBACK: bool>(PhantomData<B>);

impl<const ID: u32, const ATTEMPTS: u32, const FALLBACK: bool, S, V, D, J, I, R, Fi, O, Fc, Fa> Program
    for Run<Block<ID, ATTEMPTS, S, V, D, (J, I, R, Fi, O, Fc, Fa)>, FALLBACK>
where
    S: States,
    V: Kept,
    D: Devices,
    J: Judge<R>,
    I: Sinks,
    O: Outputs,
    Fi: Fn(D, V, I) -> Flow<(), R>,
    Fc: Fn(&mut S::Lanes, V, I::Values, &mut O) -> Flow<R, R>,
    Fa: Fn(D, O::Pending) -> Flow<(), R>,
{
    const ID: u32 = ID;
    const ATTEMPTS: u32 = ATTEMPTS;
    const FALLBACK: bool = FALLBACK;
    type State = S;
    type Values = V;
    type Devices = D;
    type Sinks = I;
    type Outputs = O;
    type Return = R;
    type Judge = J;

    #[inline(always)]
    fn initialization(devices: D, values: V, sinks: I) -> Flow<(), R> {
        conjure::<Fi>()(devices, values, sinks)
    }

    #[inline(always)]
    fn computation(state: &mut S::Lanes, values: V, inputs: I::Values, outputs: &mut O) -> Flow<R, R> {
        conjure::<Fc>()(state, values, inputs, outputs)
    }

    #[inline(always)]
    fn action(devices: D, outputs: O::Pending) -> Flow<(), R> {
        conjure::<Fa>()(devices, outputs)
    }
}

/// A closure that captures nothing, from its type alone.
#[inline(always)]
pub(crate) fn conjure<'a, F>() -> &'a F {
    const {
        assert!(
            size_of::<F>() == 0,
            "a macro in this hardened function uses a variable that sitret cannot see: pass it to the macro by name"
        );
    }
    // SAFETY: `F` has no bytes, and the caller was handed a value of it.
    unsafe { core::ptr::NonNull::dangling().as_ref() }
}
