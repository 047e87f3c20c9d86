//! The path that a block takes when nothing goes wrong: McKay's figure 1.
//!
//! # Safety
//! Every function here takes a pointer to a live frame, or to one of its replicas, that holds the
//! block's arguments. No part of it is given a type before it was compared with another replica's.

use core::mem::offset_of;

use super::frame::{Frame, Inputs, Layout, Program, Replica, Work};
use super::kept::{Kept, Sinks};
use super::outputs::Outputs;
use super::recover::{Cause, Section, recover};
use super::state::States;
use crate::code::Stage;
use crate::flow::{Flow, Stop, assert_no_drop};
use crate::words::{self, Aligned};

/// A place where tests can strike, followed by the step that they can make the block skip.
macro_rules! step {
    ($point:ident, $frame:expr, $step:expr) => {{
        #[cfg(feature = "testing")]
        let skipped: bool = crate::testing::in_block::<P>(crate::testing::Point::$point, $frame);
        #[cfg(not(feature = "testing"))]
        let skipped: bool = false;
        if !skipped {
            $step;
        }
    }};
}

/// Runs a block to its end in `frame`, which may be uninitialised.
#[inline(always)]
pub unsafe fn run<P: Program>(
    frame: *mut Frame<P>,
    (state, values, devices): (P::State, P::Values, P::Devices),
) {
    assert_no_drop!(P::Return);
    let stride: usize = Frame::<P>::STRIDE;
    let first: *mut Replica<P> = Frame::replica(frame, 0);
    // SAFETY: only the frame is written, and it is filled before the sections run.
    unsafe {
        if align_of::<Replica<P>>() > 4 {
            // There may be gaps between the parts, which are compared with them.
            for index in 0..3 {
                words::clear(Frame::replica(frame, index).cast(), stride / 4);
            }
        }
        devices.spread(&raw mut (*first).devices, stride);
        values.spread(&raw mut (*first).values, stride);
        state.spread(&raw mut (*first).state, stride);
        words::spread(0, (&raw mut (*first).header.spent).cast::<Aligned<u32>>(), stride);
        words::spread(Frame::<P>::code(Stage::Given), first.cast::<Aligned<u32>>(), stride);

        let mut from: Section = Section::Initialization;
        while let Err(cause) = sections(frame, from) {
            match recover(frame.cast(), Frame::<P>::LAYOUT, cause) {
                Some(section) => from = section,
                None => break,
            }
        }
    }
    words::fence(frame);
}

/// Runs the sections from `from` on, until all are done or an error is detected.
#[inline(never)]
unsafe fn sections<P: Program>(frame: *mut Frame<P>, from: Section) -> Result<(), Cause> {
    let [first, second, third]: [*mut Replica<P>; 3] =
        [Frame::replica(frame, 0), Frame::replica(frame, 1), Frame::replica(frame, 2)];
    // SAFETY: see the module.
    unsafe {
        if from <= Section::Initialization {
            step!(
                Entry,
                frame,
                if !initialization(frame)? {
                    return Ok(());
                }
            );
        }
        if from <= Section::Computation {
            step!(BeforeFirstRun, frame, lane(frame, 0)?);
            step!(BeforeSecondRun, frame, lane(frame, 1)?);
        }
        if from <= Section::Comparison {
            step!(BeforeComparison, frame, compare(frame)?);
        }
        step!(BeforeFirstCopy, frame, commit(first, second, 0)?);
        step!(BeforeSecondCopy, frame, commit(second, third, 1)?);
        step!(BeforeThirdCopy, frame, commit(third, first, 2)?);
        step!(BeforeReadBack, frame, read_back(frame)?);
        step!(BeforeOutputs, frame, action(frame)?);
        step!(Exit, frame, words::fence(frame));
        expect(first, Stage::Done)
    }
}

/// Checks the sequence code.
#[inline(always)]
unsafe fn expect<P: Program>(replica: *mut Replica<P>, stage: Stage) -> Result<(), Cause> {
    words::fence(replica);
    // SAFETY: see the module.
    let code: u32 = unsafe { (&raw const (*replica).header.code).read_volatile() };
    if code == Frame::<P>::code(stage) { Ok(()) } else { Err(Cause::Sequence) }
}

/// Advances the sequence code from its old value and then checks it, so that a jump onto the
/// update leaves no valid code.
#[inline(always)]
unsafe fn advance<P: Program>(replica: *mut Replica<P>, from: Stage, to: Stage) -> Result<(), Cause> {
    let next: u32 = Frame::<P>::code(to);
    words::fence(replica);
    // SAFETY: see the module.
    unsafe {
        let place: *mut u32 = &raw mut (*replica).header.code;
        let code: u32 = place.read_volatile().wrapping_add(next.wrapping_sub(Frame::<P>::code(from)));
        place.write_volatile(code);
        if code == next { Ok(()) } else { Err(Cause::Sequence) }
    }
}

/// Checks that two replicas agree from byte `start` up to byte `end`.
#[inline(always)]
unsafe fn agree<P: Program>(
    own: *mut Replica<P>,
    other: *mut Replica<P>,
    start: usize,
    end: usize,
) -> Result<(), Cause> {
    // SAFETY: see the module.
    let bits: u32 = unsafe {
        words::difference(own.byte_add(start).cast(), other.byte_add(start).cast(), (end - start) / 4)
    };
    if bits == 0 { Ok(()) } else { Err(Cause::Replica) }
}

/// Checks that two replicas agree from one field up to another.
macro_rules! agree {
    ($own:expr, $other:expr, $start:ident..$end:ident) => {
        agree($own, $other, offset_of!(Replica<P>, $start), offset_of!(Replica<P>, $end))
    };
}

/// Reads the inputs. False if one of them returned from the function.
#[inline(always)]
unsafe fn initialization<P: Program>(frame: *mut Frame<P>) -> Result<bool, Cause> {
    let first: *mut Replica<P> = Frame::replica(frame, 0);
    let stride: usize = Frame::<P>::STRIDE;
    // SAFETY: see the module.
    unsafe {
        if size_of::<P::Sinks>() != 0 {
            expect(first, Stage::Given)?;
            agree!(first, Frame::replica(frame, 1), devices..inputs)?;
        }
        let sinks: P::Sinks = Sinks::new(&raw mut (*first).inputs, stride);
        if size_of::<P::Sinks>() != 0 {
            let devices: P::Devices = Kept::read(&raw const (*first).devices);
            match P::initialization(devices, Kept::read(&raw const (*first).values), sinks) {
                Ok(()) => {}
                Err(Stop::Failed(failed)) => return Err(failed.into()),
                Err(Stop::Return(result)) => {
                    words::spread(result, &raw mut (*first).work.result, stride);
                    for index in 0..3 {
                        advance(Frame::replica(frame, index), Stage::Given, Stage::Done)?;
                    }
                    return Ok(false);
                }
            }
        }
        step!(AfterInputs, frame, {
            advance(first, Stage::Given, Stage::Ready).or(Err(Cause::AfterInputs))?;
            advance(Frame::replica(frame, 1), Stage::Given, Stage::Ready).or(Err(Cause::AfterInputs))?;
            advance(Frame::replica(frame, 2), Stage::Given, Stage::Ready).or(Err(Cause::AfterInputs))?;
        });
    }
    Ok(true)
}

/// Loads one lane from its own copy of everything, with replica 2 as the witness, and runs it.
#[inline(always)]
unsafe fn lane<P: Program>(frame: *mut Frame<P>, index: usize) -> Result<(), Cause> {
    let (own, witness): (*mut Replica<P>, *mut Replica<P>) =
        (Frame::replica(frame, index), Frame::replica(frame, 2));
    // SAFETY: see the module.
    unsafe {
        expect(own, Stage::Ready)?;
        agree!(own, witness, state..devices)?;
        agree!(own, witness, values..work)?;
        if !P::State::load(&raw const (*own).state, index, &raw mut (*own).work.state) {
            return Err(Cause::StateLost);
        }
        words::fence(own);
        computation(own)
    }
}

/// One run. Never inlined, or both runs would share registers that hold its constants.
#[inline(never)]
unsafe fn computation<P: Program>(own: *mut Replica<P>) -> Result<(), Cause> {
    // SAFETY: see the module. All-zeros is a valid list of outputs.
    unsafe {
        let work: *mut Work<P> = &raw mut (*own).work;
        let start: usize = offset_of!(Work<P>, outputs);
        work.cast::<u8>().add(start).write_bytes(0, size_of::<Work<P>>() - start);
        let flow: Flow<P::Return, P::Return> = P::computation(
            &mut P::State::lanes(&raw mut (*work).state),
            Kept::read(&raw const (*own).values),
            Inputs::<P>::read(&raw const (*own).inputs),
            &mut (*work).outputs.0,
        );
        match flow {
            Ok(result) | Err(Stop::Return(result)) => (&raw mut (*work).result.0).write(result),
            Err(Stop::Failed(failed)) => return Err(failed.into()),
        }
        advance(own, Stage::Ready, Stage::Ran)
    }
}

/// Compares the two runs, and leaves a third copy of what they agree on.
#[inline(always)]
unsafe fn compare<P: Program>(frame: *mut Frame<P>) -> Result<(), Cause> {
    let layout: &Layout = Frame::<P>::LAYOUT;
    let work =
        |index: usize| -> *mut u32 { Frame::replica(frame, index).cast::<u32>().wrapping_add(layout.work) };
    // SAFETY: see the module.
    unsafe {
        expect(Frame::replica(frame, 0), Stage::Ran)?;
        expect(Frame::replica(frame, 1), Stage::Ran)?;
        if words::transfer_checked((work(0), 0), (work(1), 0), work(2), words::count::<Work<P>>()) != 0 {
            return Err(Cause::Disagreement);
        }
        advance(Frame::replica(frame, 0), Stage::Ran, Stage::Agreed)?;
        advance(Frame::replica(frame, 1), Stage::Ran, Stage::Agreed)?;
        advance(Frame::replica(frame, 2), Stage::Ready, Stage::Agreed)
    }
}

/// Writes one stored copy of the state from its own replica.
#[inline(always)]
unsafe fn commit<P: Program>(
    own: *mut Replica<P>,
    witness: *mut Replica<P>,
    copy: usize,
) -> Result<(), Cause> {
    // SAFETY: see the module.
    unsafe {
        expect(own, Stage::Agreed)?;
        agree!(own, witness, state..devices)?;
        P::State::store(&raw const (*own).state, copy, &raw const (*own).work.state);
    }
    Ok(())
}

#[inline(always)]
unsafe fn read_back<P: Program>(frame: *mut Frame<P>) -> Result<(), Cause> {
    let (first, second): (*mut Replica<P>, *mut Replica<P>) =
        (Frame::replica(frame, 0), Frame::replica(frame, 1));
    words::fence(frame);
    // SAFETY: see the module.
    unsafe {
        agree!(second, first, state..devices)?;
        if P::State::read_back(&raw const (*second).state, &raw const (*second).work.state) != 0 {
            return Err(Cause::ReadBack);
        }
        advance(first, Stage::Agreed, Stage::Committed)
    }
}

/// Makes the outputs. Never inlined, or a device's address could wait in a register all along.
#[inline(never)]
unsafe fn action<P: Program>(frame: *mut Frame<P>) -> Result<(), Cause> {
    let first: *mut Replica<P> = Frame::replica(frame, 0);
    let stride: usize = Frame::<P>::STRIDE;
    // SAFETY: see the module.
    unsafe {
        expect(first, Stage::Committed)?;
        agree!(first, Frame::replica(frame, 1), devices..values)?;
        let outputs: <P::Outputs as Outputs>::Pending =
            Outputs::pending(&raw const (*first).work.outputs.0, stride);
        match P::action(Kept::read(&raw const (*first).devices), outputs) {
            Ok(()) => {}
            Err(Stop::Failed(failed)) => return Err(failed.into()),
            Err(Stop::Return(result)) => {
                // The error replaces the result, so the outputs must not be tried again.
                words::spread(result, &raw mut (*first).work.result, stride);
                words::spread(Frame::<P>::code(Stage::Done), first.cast::<Aligned<u32>>(), stride);
                return Ok(());
            }
        }
        advance(first, Stage::Committed, Stage::Done)
    }
}
