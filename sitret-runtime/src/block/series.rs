//! A function that reads, acts and reads again: several blocks in a row, under one guard.
//!
//! The head holds the function's arguments and result three times, and a sequence code that says which
//! block is running: 0 before the first, `k` in the `k`th, and one more at the end. Each replica of a
//! block is filled from the same replica of the head and of the block before it, so no value that is
//! passed on ever exists only once. The code moves on only when that is done, and until then recovery
//! does it again.
//!
//! # Safety
//! Every function here takes pointers into a live [`Whole`] whose head is filled in.

use core::marker::PhantomData;
use core::mem::{MaybeUninit, offset_of};

use super::Run;
use super::frame::{self, Frame, Program, Replica, Spent};
use super::kept::Kept;
use super::role::{Exit, GOES_ON, RETURNS};
use super::sections::{clear_gaps, expect, sections};
use crate::code::{self, stage};
use crate::fault::Fault;
use crate::guard::header::{self, Header};
use crate::guard::{self, Cause, Ending, RECOVERIES, Routine, give_up};
use crate::profile::count;
use crate::words::{self, Aligned};

/// What recovery says of a block that is done, since [`stage::DONE`] would end the whole series.
const FINISHED: u32 = stage::DONE + 1;

/// One replica of the head.
#[repr(C)]
pub struct Head<S: Kept, V: Kept, D: Kept, R> {
    header: Header,
    state: S::Stored,
    devices: D::Stored,
    values: V::Stored,
    result: Aligned<R>,
}

/// The three replicas of the head, and the frames of all blocks.
#[repr(C)]
struct Whole<H, F> {
    heads: [H; 3],
    frames: F,
}

/// The frames of the blocks before one, and its own.
#[repr(C)]
pub struct Frames<Before, P: Program>(Before, Frame<P>);

/// The sequence code of a series.
pub struct Position<H> {
    head: *mut H,
    /// The number of the code before the first block, and that of the end after it.
    first: u32,
    end: u32,
}

impl<H> Position<H> {
    #[inline(always)]
    unsafe fn is(&self, position: u32) -> bool {
        words::fence(self.head);
        // SAFETY: see the module; the code is the first word.
        unsafe { self.head.cast::<u32>().read_volatile() == code::word(self.first + position) }
    }

    #[inline(always)]
    unsafe fn advance(&self, from: u32, to: u32) -> Result<(), Cause> {
        let (from, to): (u32, u32) = (code::word(self.first + from), code::word(self.first + to));
        // SAFETY: as above.
        unsafe {
            #[cfg(feature = "testing")]
            crate::testing::in_cycle(
                crate::testing::Point::AfterStep,
                self.head.cast(),
                words::count::<H>(),
                words::count::<H>(),
            );
            if !code::advance(self.head.cast(), from, to) {
                return Err(Cause::SEQUENCE);
            }
            self.head.add(1).cast::<u32>().write_volatile(to);
            self.head.add(2).cast::<u32>().write_volatile(to);
        }
        Ok(())
    }
}

/// The blocks of a function up to one of them, as the list `(((), first), second)`.
#[allow(clippy::missing_safety_doc)]
pub trait Series<S: Kept, V: Kept, D: Kept, R, const FALLBACK: bool> {
    const BLOCKS: u32;
    type Frames;

    /// Goes on from the block that the code names, at the stage `from`, to the end of the last of these.
    /// False if the function has returned.
    unsafe fn run(
        at: &Position<Head<S, V, D, R>>,
        frames: *mut Self::Frames,
        from: u32,
    ) -> Result<bool, Cause>;
    /// Checks that the last of these is done, and has ended with this mark.
    unsafe fn expect(frames: *mut Self::Frames, mark: u32) -> Result<(), Cause>;
    /// One copy of what the last of these passes on.
    unsafe fn passed(frames: *mut Self::Frames, replica: usize) -> *const u32;
    /// The frame of the block at a position.
    unsafe fn find(frames: *mut Self::Frames, position: u32) -> Option<(*mut u32, &'static frame::Layout)>;
}

impl<S: Kept, V: Kept, D: Kept, R, const FALLBACK: bool> Series<S, V, D, R, FALLBACK> for () {
    const BLOCKS: u32 = 0;
    type Frames = ();

    #[inline(always)]
    unsafe fn run(at: &Position<Head<S, V, D, R>>, _: *mut (), _: u32) -> Result<bool, Cause> {
        // SAFETY: see the module.
        if unsafe { at.is(0) } { Ok(true) } else { Err(Cause::ENTRY) }
    }

    #[inline(always)]
    unsafe fn expect(_: *mut (), _: u32) -> Result<(), Cause> {
        Ok(())
    }

    #[inline(always)]
    unsafe fn passed(frames: *mut (), _: usize) -> *const u32 {
        frames.cast()
    }

    unsafe fn find(_: *mut (), _: u32) -> Option<(*mut u32, &'static frame::Layout)> {
        None
    }
}

impl<S: Kept, V: Kept, D: Kept, R, const FALLBACK: bool, Before, B, L, N> Series<S, V, D, R, FALLBACK>
    for (Before, B)
where
    Before: Series<S, V, D, R, FALLBACK>,
    Run<B, FALLBACK>: Program<State = S, Values = (L, V), Devices = D, Return = Exit<N, R>>,
{
    const BLOCKS: u32 = Before::BLOCKS + 1;
    type Frames = Frames<Before::Frames, Run<B, FALLBACK>>;

    #[inline(always)]
    unsafe fn run(
        at: &Position<Head<S, V, D, R>>,
        frames: *mut Self::Frames,
        mut from: u32,
    ) -> Result<bool, Cause> {
        // SAFETY: see the module.
        unsafe {
            let (before, frame): (*mut Before::Frames, *mut Frame<Run<B, FALLBACK>>) =
                (&raw mut (*frames).0, &raw mut (*frames).1);
            if !at.is(Self::BLOCKS) {
                if !Before::run(at, before, from)? {
                    return Ok(false);
                }
                // A stray jump to here must not fill a block that is running.
                if !at.is(Before::BLOCKS) {
                    return Err(Cause::SEQUENCE);
                }
                clear_gaps(Frame::replica(frame, 0));
                words::each!(index < 3, {
                    fill(Frame::replica(frame, index), at.head.add(index), Before::passed(before, index));
                });
                // A stray jump may have left some unfilled.
                words::each!(index < 3, {
                    expect(Frame::replica(frame, index), stage::GIVEN)?;
                });
                Before::expect(before, GOES_ON)?;
                at.advance(Before::BLOCKS, Self::BLOCKS)?;
                from = stage::GIVEN;
            }
            if from != FINISHED {
                block(frame, from)?;
            }
            if mark(frame) == GOES_ON {
                return Ok(true);
            }
            words::each!(index < 3, {
                let exit: *const Exit<N, R> = &raw const (*Frame::replica(frame, index)).work.result.0;
                copy((&raw const (*exit).result).cast(), &raw mut (*at.head.add(index)).result);
            });
            Self::expect(frames, RETURNS)?;
            at.advance(Self::BLOCKS, at.end).map(|()| false)
        }
    }

    #[inline(always)]
    unsafe fn expect(frames: *mut Self::Frames, expected: u32) -> Result<(), Cause> {
        // SAFETY: see the module.
        unsafe {
            let frame: *mut Frame<Run<B, FALLBACK>> = &raw mut (*frames).1;
            expect(Frame::replica(frame, 0), stage::DONE)?;
            if mark(frame) == expected { Ok(()) } else { Err(Cause::SEQUENCE) }
        }
    }

    #[inline(always)]
    unsafe fn passed(frames: *mut Self::Frames, replica: usize) -> *const u32 {
        // SAFETY: see the module.
        unsafe { (&raw const (*Frame::replica(&raw mut (*frames).1, replica)).work.result.0.passed).cast() }
    }

    #[inline(always)]
    unsafe fn find(frames: *mut Self::Frames, position: u32) -> Option<(*mut u32, &'static frame::Layout)> {
        // SAFETY: see the module.
        unsafe {
            if position == Self::BLOCKS {
                Some(((&raw mut (*frames).1).cast(), Frame::<Run<B, FALLBACK>>::LAYOUT))
            } else {
                Before::find(&raw mut (*frames).0, position)
            }
        }
    }
}

/// Never inlined, or a device's address could wait in a register from one block to the next.
#[inline(never)]
unsafe fn block<P: Program>(frame: *mut Frame<P>, from: u32) -> Result<(), Cause> {
    // SAFETY: see the module.
    unsafe { sections(frame, from) }.map_err(guard::fail)
}

/// The mark of a block's exit, by majority.
#[inline(always)]
unsafe fn mark<P: Program<Return = Exit<N, R>>, N, R>(frame: *mut Frame<P>) -> u32 {
    words::fence(frame);
    // SAFETY: see the module.
    unsafe { words::gather(&raw const (*Frame::replica(frame, 0)).work.result.0.mark, Frame::<P>::STRIDE) }
}

#[inline(always)]
unsafe fn copy<T>(from: *const T, to: *mut T) {
    // SAFETY: see the module; each part of a replica fills whole words.
    unsafe { words::transfer(from.cast(), to.cast(), 0, words::count::<T>()) }
}

/// Gives one replica of a block its arguments.
#[inline(always)]
unsafe fn fill<P, S: Kept, L, V: Kept, D: Kept, R>(
    own: *mut Replica<P>,
    head: *const Head<S, V, D, R>,
    passed: *const u32,
) where
    P: Program<State = S, Values = (L, V), Devices = D>,
{
    // SAFETY: see the module.
    unsafe {
        copy(&raw const (*head).state, &raw mut (*own).state);
        copy(&raw const (*head).devices, &raw mut (*own).devices);
        copy(&raw const (*head).values, &raw mut (*own).values.1);
        copy(passed.cast(), &raw mut (*own).values.0);
        (&raw mut (*own).header).write_volatile(Header { code: Frame::<P>::code(stage::GIVEN), spent: 0 });
    }
}

/// Runs the blocks `B`. `None` if one of them has used up its attempts.
#[inline(always)]
pub fn run<const ID: u32, B, S: Kept, V: Kept, D: Kept, R, const FALLBACK: bool>(
    (state, values, devices): (S, V, D),
) -> Option<R>
where
    B: Series<S, V, D, R, FALLBACK>,
{
    let layout: &'static Layout = Function::<ID, B, S, V, D, R, FALLBACK>::LAYOUT;
    let mut whole: MaybeUninit<Whole<Head<S, V, D, R>, B::Frames>> = MaybeUninit::uninit();
    let (head, stride): (*mut Head<S, V, D, R>, usize) =
        (words::opaque_pointer(whole.as_mut_ptr()).cast(), size_of::<Head<S, V, D, R>>());
    // SAFETY: the memory is ours and is filled in, and a series that did not give up has a result.
    unsafe {
        clear_gaps(head);
        devices.spread(&raw mut (*head).devices, stride);
        values.spread(&raw mut (*head).values, stride);
        state.spread(&raw mut (*head).state, stride);
        words::spread(0, (&raw mut (*head).header.spent).cast::<Aligned<u32>>(), stride);
        words::spread(code::word(layout.routine.first), head.cast::<Aligned<u32>>(), stride);
        guard::enter(head.cast(), core::ptr::from_ref(layout).cast(), 0);
        let head: *const Head<S, V, D, R> = whole.as_ptr().cast();
        words::fence(head);
        (!FALLBACK || Spent::of(head.cast(), stride).gave_up == 0)
            .then(|| words::gather(&raw const (*head).result, stride))
    }
}

/// A series as recovery sees it. Offsets are in words.
#[repr(C)]
struct Layout {
    routine: Routine,
    end: u32,
    result: usize,
    result_words: usize,
    find: unsafe fn(*mut u32, u32) -> Option<(*mut u32, &'static frame::Layout)>,
}

struct Function<const ID: u32, B, S, V, D, R, const FALLBACK: bool>(PhantomData<(B, S, V, D, R)>);

impl<const ID: u32, B, S: Kept, V: Kept, D: Kept, R, const FALLBACK: bool>
    Function<ID, B, S, V, D, R, FALLBACK>
where
    B: Series<S, V, D, R, FALLBACK>,
{
    const END: u32 = B::BLOCKS + 1;
    const FIRST: u32 = code::first(ID, Self::END + 1);

    const LAYOUT: &'static Layout = &Layout {
        routine: Routine {
            run: Self::run,
            done: code::word(Self::FIRST + Self::END),
            recover,
            first: Self::FIRST,
            stride: words::count::<Head<S, V, D, R>>(),
        },
        end: Self::END,
        result: offset_of!(Head<S, V, D, R>, result) / 4,
        result_words: words::count::<Aligned<R>>(),
        find: Self::find,
    };

    #[inline(always)]
    unsafe fn frames(head: *mut u32) -> *mut B::Frames {
        // SAFETY: see the module.
        unsafe { &raw mut (*head.cast::<Whole<Head<S, V, D, R>, B::Frames>>()).frames }
    }

    unsafe fn find(head: *mut u32, position: u32) -> Option<(*mut u32, &'static frame::Layout)> {
        // SAFETY: see the module.
        unsafe { B::find(Self::frames(head), position) }
    }

    #[inline(never)]
    unsafe extern "C-unwind" fn run(head: *mut u32, from: u32) -> Ending {
        let at: Position<Head<S, V, D, R>> =
            Position { head: head.cast(), first: Self::FIRST, end: Self::END };
        // SAFETY: see the module.
        unsafe {
            match B::run(&at, Self::frames(head), from) {
                Ok(false) if at.is(Self::END) => {
                    guard::remember(
                        Self::LAYOUT.routine.done,
                        head.add(Self::LAYOUT.result),
                        Self::LAYOUT.result_words,
                    );
                    guard::end(Ending::DONE)
                }
                Ok(_) => guard::end(Cause::SEQUENCE.into()),
                Err(cause) => guard::end(cause.into()),
            }
        }
    }
}

/// Mends the head, and leaves the rest to the block that is running.
#[cold]
unsafe fn recover(head: *mut u32, routine: *const Routine, cause: Cause) -> u32 {
    // SAFETY: see the module; a layout starts with its routine.
    unsafe {
        let Layout { ref routine, end, result, result_words, find } = *routine.cast::<Layout>();
        words::fence(head);
        let mut spent: Spent = Spent::of(head, 4 * routine.stride);
        let (mut position, mut from): (u32, u32) = (header::position(head, routine, end), stage::GIVEN);
        // At its very start, the head's address may be what is wrong, or the head be the last call's.
        if position > end || (position == end && cause == Cause::ENTRY) {
            if cause == Cause::ENTRY {
                guard::leave_to_cycle(false);
            }
            give_up(Fault::SequenceLost);
        }
        if let Some((frame, block)) = find(head, position) {
            from = (block.routine.recover)(frame, &block.routine, cause);
            spent.gave_up = Spent::of(frame, 4 * block.routine.stride).gave_up;
            if spent.gave_up != 0 {
                position = end;
            }
        } else if cause == Cause::REPLAY {
            if position == 0 && guard::replayed(head.add(result), result_words, routine) {
                position = end;
            }
        } else {
            count(cause.meaning().0);
            spent.recoveries = spent.recoveries.wrapping_add(1);
            if spent.recoveries > RECOVERIES {
                give_up(cause.meaning().1);
            }
        }
        header::rewind(head, routine, position, spent.packed());
        match (position == end, from) {
            (true, _) => stage::DONE,
            (false, stage::DONE) => FINISHED,
            (false, _) => from,
        }
    }
}
