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
mod role;
mod sections;
mod series;
mod slice;
pub(crate) mod state;

use core::marker::PhantomData;
use core::mem::MaybeUninit;

use self::frame::{Frame, Program, Spent};
use self::kept::{Devices, Kept, Sinks};
pub use self::kept::{Sink, keep};
pub use self::once::once;
use self::outputs::Outputs;
pub use self::outputs::{Slot, each_turn, pending, record};
pub use self::padding::Arguments;
use self::role::{Alone, Last, Leading, Role};
use self::series::Series;
use self::state::States;
use crate::flow::Flow;

/// A block as generated code describes it: its number and attempts, the types of its state, values and
/// devices, the sections that were named so far, and what the function was given.
pub struct Block<const ID: u32, const ATTEMPTS: u32, S, V, D, Sections, G> {
    given: G,
    types: PhantomData<(S, V, D, Sections)>,
}

/// Begins the description of a block.
#[inline(always)]
pub fn block<const ID: u32, const ATTEMPTS: u32>() -> Block<ID, ATTEMPTS, (), (), (), (), ()> {
    Block::new(())
}

impl<const ID: u32, const ATTEMPTS: u32, S, V, D, Sections, G> Block<ID, ATTEMPTS, S, V, D, Sections, G> {
    #[inline(always)]
    fn new(given: G) -> Self {
        Self { given, types: PhantomData }
    }
}

impl<const ID: u32, const ATTEMPTS: u32> Block<ID, ATTEMPTS, (), (), (), (), ()> {
    /// Takes the arguments, and the judge of the return type.
    #[inline(always)]
    pub fn given<S: States, V: Kept, D: Devices, J>(
        self,
        state: S,
        values: V,
        devices: D,
        _: J,
    ) -> Block<ID, ATTEMPTS, S, V, D, (Alone<J>,), (S, V, D)> {
        Block::new((state, values, devices))
    }
}

impl<const ID: u32, const ATTEMPTS: u32, S, V, D, J, G> Block<ID, ATTEMPTS, S, V, D, (Alone<J>,), G> {
    /// Makes it the first of several. The first value of each is what the one before it passes on.
    #[inline(always)]
    pub fn series(self) -> Block<ID, ATTEMPTS, S, ((), V), D, (Leading<J, true>,), (G, PhantomData<()>)> {
        Block::new((self.given, PhantomData))
    }
}

impl<const ID: u32, const ATTEMPTS: u32, S: States, V, D, W, G> Block<ID, ATTEMPTS, S, V, D, (W,), G> {
    /// Names the section that reads the inputs.
    #[inline(always)]
    pub fn initialization<I: Sinks, R, F>(self, _: F) -> Block<ID, ATTEMPTS, S, V, D, (W, I, R, F), G>
    where
        F: Fn(D, V, I) -> Flow<(), R>,
    {
        Block::new(self.given)
    }
}

impl<const ID: u32, const ATTEMPTS: u32, S: States, V, D, W, I: Sinks, R, Fi, G>
    Block<ID, ATTEMPTS, S, V, D, (W, I, R, Fi), G>
{
    /// Names the section that runs twice. It ends in an `N`: the result, or what is passed on.
    #[inline(always)]
    pub fn computation<O: Outputs, N, F>(
        self,
        _: F,
    ) -> Block<ID, ATTEMPTS, S, V, D, (W, I, R, Fi, O, N, F), G>
    where
        F: Fn(&mut S::Lanes, V, I::Values, &mut O) -> Flow<N, R>,
    {
        Block::new(self.given)
    }
}

impl<const ID: u32, const ATTEMPTS: u32, S, V, D, W, I, R, Fi, O: Outputs, N, Fc, G>
    Block<ID, ATTEMPTS, S, V, D, (W, I, R, Fi, O, N, Fc), G>
{
    /// Names the section that makes the outputs.
    #[inline(always)]
    pub fn action<F>(self, _: F) -> Block<ID, ATTEMPTS, S, V, D, (W, Code<I, O, N, R, Fi, Fc, F>), G>
    where
        F: Fn(D, O::Pending) -> Flow<(), R>,
    {
        Block::new(self.given)
    }
}

/// The three sections of a block, and the types that pass between them.
pub struct Code<I, O, N, R, Fi, Fc, Fa>(PhantomData<(I, O, N, R, Fi, Fc, Fa)>);

impl<const ID: u32, const ATTEMPTS: u32, S, V, D, J, C, R>
    Block<ID, ATTEMPTS, S, V, D, (Alone<J>, C), (S, V, D)>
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
            let spent: Spent = Spent::of(frame.as_ptr().cast(), Frame::<Run<Self, true>>::STRIDE);
            (spent.gave_up == 0).then(|| Frame::result(frame.as_mut_ptr()))
        }
    }
}

impl<const ID: u32, const ATTEMPTS: u32, const FIRST: bool, S, L, V, D, J, I, O, N, R, Fi, Fc, Fa, G, Before>
    Block<
        ID,
        ATTEMPTS,
        S,
        (L, V),
        D,
        (Leading<J, FIRST>, Code<I, O, N, R, Fi, Fc, Fa>),
        (G, PhantomData<Before>),
    >
{
    /// Begins the next block of a series.
    #[inline(always)]
    pub fn then<const NEXT: u32>(
        self,
    ) -> Block<
        NEXT,
        ATTEMPTS,
        S,
        (N, V),
        D,
        (Leading<J, false>,),
        (
            G,
            PhantomData<(
                Before,
                Block<ID, ATTEMPTS, S, (L, V), D, (Leading<J, FIRST>, Code<I, O, N, R, Fi, Fc, Fa>), ()>,
            )>,
        ),
    > {
        Block::new((self.given.0, PhantomData))
    }
}

impl<const ID: u32, const ATTEMPTS: u32, S: Kept, L, V: Kept, D: Kept, J, C, Before>
    Block<ID, ATTEMPTS, S, (L, V), D, (Leading<J, false>, C), ((S, V, D), PhantomData<Before>)>
{
    /// Runs a series, of which this is the last block.
    #[inline(always)]
    pub fn run<R>(self) -> R
    where
        (Before, Block<ID, ATTEMPTS, S, (L, V), D, (Last<J>, C), ()>): Series<S, V, D, R, false>,
    {
        let result: Option<R> = series::run::<
            ID,
            (Before, Block<ID, ATTEMPTS, S, (L, V), D, (Last<J>, C), ()>),
            _,
            _,
            _,
            _,
            false,
        >(self.given.0);
        // SAFETY: without a fallback a series that returns has a result.
        unsafe { result.unwrap_unchecked() }
    }

    /// The same, but `None` when one of the blocks has used up its attempts.
    #[inline(always)]
    pub fn try_run<R>(self) -> Option<R>
    where
        (Before, Block<ID, ATTEMPTS, S, (L, V), D, (Last<J>, C), ()>): Series<S, V, D, R, true>,
    {
        series::run::<ID, (Before, Block<ID, ATTEMPTS, S, (L, V), D, (Last<J>, C), ()>), _, _, _, _, true>(
            self.given.0,
        )
    }
}

/// A whole block `B`, with or without a fallback.
pub struct Run<B, const FALLBACK: bool>(PhantomData<B>);

impl<const ID: u32, const ATTEMPTS: u32, const FALLBACK: bool, S, V, D, W, I, O, N, R, Fi, Fc, Fa, G> Program
    for Run<Block<ID, ATTEMPTS, S, V, D, (W, Code<I, O, N, R, Fi, Fc, Fa>), G>, FALLBACK>
where
    S: States,
    V: Kept,
    D: Devices,
    W: Role<N, R>,
    I: Sinks,
    O: Outputs,
    Fi: Fn(D, V, I) -> Flow<(), R>,
    Fc: Fn(&mut S::Lanes, V, I::Values, &mut O) -> Flow<N, R>,
    Fa: Fn(D, O::Pending) -> Flow<(), R>,
{
    const ID: u32 = ID;
    const ATTEMPTS: u32 = ATTEMPTS;
    const FALLBACK: bool = FALLBACK;
    const FIRST: bool = W::FIRST;
    type State = S;
    type Values = V;
    type Devices = D;
    type Sinks = I;
    type Outputs = O;
    type Return = W::Return;
    type Judge = W::Judge;

    #[inline(always)]
    fn initialization(devices: D, values: V, sinks: I) -> Flow<(), W::Return> {
        W::section(conjure::<Fi>()(devices, values, sinks))
    }

    #[inline(always)]
    fn computation(
        state: &mut S::Lanes,
        values: V,
        inputs: I::Values,
        outputs: &mut O,
    ) -> Flow<W::Return, W::Return> {
        W::computation(conjure::<Fc>()(state, values, inputs, outputs))
    }

    #[inline(always)]
    fn action(devices: D, outputs: O::Pending) -> Flow<(), W::Return> {
        W::section(conjure::<Fa>()(devices, outputs))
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
