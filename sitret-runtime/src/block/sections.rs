//! The path that a block takes when nothing goes wrong: McKay's figure 1.
//!
//! # Safety
//! Every function here takes a pointer to a live frame, or to one of its replicas, that holds the
//! block's arguments. No part of it is given a type before it was compared with another replica's.

use core::mem::offset_of;

use super::frame::{Frame, Inputs, Layout, Program, Replica, Work};
use super::kept::{Devices, Kept, Sinks};
use super::once::Key;
use super::outputs::Outputs;
use super::state::States;
use crate::code::stage;
use crate::flow::{Flow, Stop};
use crate::guard::{self, Cause, Ending};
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
    let stride: usize = Frame::<P>::STRIDE;
    // One register leads to all of the frame, so that an upset moves all of it or none.
    let first: *mut Replica<P> = words::opaque_pointer(frame).cast();
    // SAFETY: only the frame is written, and it is filled before the sections run.
    unsafe {
        clear_gaps(frame.cast::<Replica<P>>());
        devices.spread(&raw mut (*first).devices, stride);
        values.spread(&raw mut (*first).values, stride);
        state.spread(&raw mut (*first).state, stride);
        words::spread(0, (&raw mut (*first).header.spent).cast::<Aligned<u32>>(), stride);
        words::spread(Frame::<P>::code(stage::GIVEN), first.cast::<Aligned<u32>>(), stride);
        guard::enter(first.cast(), core::ptr::from_ref(Frame::<P>::LAYOUT).cast(), 0);
    }
    words::fence(frame);
}

/// Zeroes three replicas if there may be gaps between their parts, which are compared with them.
#[inline(always)]
pub unsafe fn clear_gaps<R>(first: *mut R) {
    if align_of::<R>() > 4 {
        // SAFETY: see the module.
        unsafe { words::clear(first.cast(), 3 * words::count::<R>()) };
    }
}

/// The routine of a block.
#[inline(never)]
pub unsafe extern "C-unwind" fn entry<P: Program>(frame: *mut u32, from: u32) -> Ending {
    let layout: &Layout = Frame::<P>::LAYOUT;
    // SAFETY: see the module.
    unsafe {
        match sections::<P>(frame.cast(), from) {
            Ok(()) => {
                guard::remember(layout.routine.done, frame.add(layout.result), layout.result_words);
                guard::end(Ending::DONE)
            }
            Err(cause) => guard::end(cause.into()),
        }
    }
}

/// Runs the sections from `from` on, until all are done or an error is detected.
#[inline(always)]
pub unsafe fn sections<P: Program>(frame: *mut Frame<P>, from: u32) -> Result<(), Cause> {
    let [first, second, third]: [*mut Replica<P>; 3] =
        [Frame::replica(frame, 0), Frame::replica(frame, 1), Frame::replica(frame, 2)];
    // SAFETY: see the module.
    unsafe {
        guard::reset_rounding();
        if from == stage::GIVEN {
            step!(
                Entry,
                frame,
                if !initialization(frame)? {
                    return Ok(());
                }
            );
        }
        if from <= stage::READY {
            step!(BeforeFirstRun, frame, lane(frame, 0)?);
            guard::reset_rounding();
            step!(BeforeSecondRun, frame, lane(frame, 1)?);
        }
        if from <= stage::RAN {
            step!(BeforeComparison, frame, compare(frame)?);
        }
        step!(BeforeFirstCopy, frame, commit(first, second, 0)?);
        step!(BeforeSecondCopy, frame, commit(second, third, 1)?);
        step!(BeforeThirdCopy, frame, commit(third, first, 2)?);
        step!(BeforeReadBack, frame, read_back(frame)?);
        step!(BeforeOutputs, frame, action(frame)?);
        step!(Exit, frame, words::fence(frame));
        // The guard of a microcontroller tests this itself, later.
        if cfg!(guard) { Ok(()) } else { expect(first, stage::DONE) }
    }
}

/// Checks the sequence code.
#[inline(always)]
pub unsafe fn expect<P: Program>(replica: *mut Replica<P>, stage: u32) -> Result<(), Cause> {
    words::fence(replica);
    // SAFETY: see the module.
    let code: u32 = unsafe { (&raw const (*replica).header.code).read_volatile() };
    if code == Frame::<P>::code(stage) { Ok(()) } else { Err(Cause::SEQUENCE) }
}

/// Advances the sequence code from its old value, so that a jump onto the update is seen.
#[inline(always)]
unsafe fn advance<P: Program>(replica: *mut Replica<P>, from: u32, to: u32) -> Result<(), Cause> {
    // SAFETY: see the module; the code is the first word.
    unsafe { crate::code::advance(replica.cast(), Frame::<P>::code(from), Frame::<P>::code(to)) }
        .then_some(())
        .ok_or(Cause::SEQUENCE)
}

/// Advances the first replica, and gives the others its new code.
#[inline(always)]
unsafe fn advance_all<P: Program>(frame: *mut Frame<P>, from: u32, to: u32) -> Result<(), Cause> {
    // SAFETY: see the module.
    unsafe {
        advance(Frame::replica(frame, 0), from, to)?;
        let code: u32 = Frame::<P>::code(to);
        (&raw mut (*Frame::replica(frame, 1)).header.code).write_volatile(code);
        (&raw mut (*Frame::replica(frame, 2)).header.code).write_volatile(code);
    }
    Ok(())
}

/// Checks the first replica's devices, and returns them.
#[inline(always)]
unsafe fn devices<P: Program>(frame: *mut Frame<P>) -> Result<P::Devices, Cause> {
    // SAFETY: see the module.
    unsafe {
        let own: *const <P::Devices as Kept>::Stored = &raw const (*Frame::replica(frame, 0)).devices;
        if P::Devices::difference(own, own.byte_add(Frame::<P>::STRIDE)) == 0 {
            Ok(Kept::read(own))
        } else {
            Err(Cause::REPLICA)
        }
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
    if bits == 0 { Ok(()) } else { Err(Cause::REPLICA) }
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
        expect(first, stage::GIVEN).or(Err(Cause::ENTRY))?;
        if size_of::<P::Sinks>() != 0 {
            if size_of::<<Inputs<P> as Kept>::Stored>() != 0 {
                // Three different words: if a jump skips the reading, the last call's inputs are not believed.
                let input: *mut u32 = (&raw mut (*first).inputs).cast();
                input.write_volatile(frame.addr() as u32);
                input.byte_add(stride).write_volatile(Frame::<P>::code(stage::GIVEN));
                input.byte_add(2 * stride).write_volatile(0);
            }
            agree!(first, Frame::replica(frame, 1), values..inputs)?;
            let sinks: P::Sinks = Sinks::new(&raw mut (*first).inputs, stride);
            match P::initialization(devices(frame)?, Kept::read(&raw const (*first).values), sinks) {
                Ok(()) => {}
                Err(Stop::Failed(failed)) => return Err(failed.into()),
                Err(Stop::Return(result)) => {
                    words::spread(result, &raw mut (*first).work.result, stride);
                    advance_all(frame, stage::GIVEN, stage::DONE)?;
                    return Ok(false);
                }
            }
        }
        step!(
            AfterInputs,
            frame,
            advance_all(frame, stage::GIVEN, stage::READY).or(Err(Cause::AFTER_INPUTS))?
        );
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
        expect(own, stage::READY)?;
        agree!(own, witness, state..devices)?;
        agree!(own, witness, values..work)?;
        if !P::State::load(&raw const (*own).state, index, &raw mut (*own).work.state) {
            return Err(Cause::STATE_LOST);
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
        // A return address that is popped from the wrong place is often zero, where a RISC-V may
        // have its reset code. Arm traps on it.
        let stack = || -> usize { if cfg!(guard = "riscv") { guard::stack_pointer() } else { 0 } };
        let (before, work): (usize, *mut Work<P>) = (stack(), &raw mut (*own).work);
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
            Err(Stop::Failed(failed)) => return Err(guard::fail(failed.into())),
        }
        if stack() != before {
            return Err(guard::fail(Cause::REPLICA));
        }
        advance(own, stage::READY, stage::RAN).map_err(guard::fail)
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
        words::fence(frame);
        let bits: u32 =
            words::transfer_checked((work(0), 0), (work(1), 0), work(2), words::count::<Work<P>>());
        expect(Frame::replica(frame, 1), stage::RAN)?;
        if bits != 0 {
            return Err(expect(Frame::replica(frame, 0), stage::RAN).err().unwrap_or(Cause::DISAGREEMENT));
        }
        advance_all(frame, stage::RAN, stage::AGREED)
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
        expect(own, stage::AGREED)?;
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
            return Err(Cause::READ_BACK);
        }
        advance(first, stage::AGREED, stage::COMMITTED)
    }
}

/// Makes the outputs. Never inlined, or a device's address could wait in a register all along.
#[inline(never)]
unsafe fn action<P: Program>(frame: *mut Frame<P>) -> Result<(), Cause> {
    // SAFETY: see the module.
    unsafe { outputs(frame) }.map_err(guard::fail)
}

#[inline(always)]
unsafe fn outputs<P: Program>(frame: *mut Frame<P>) -> Result<(), Cause> {
    let first: *mut Replica<P> = Frame::replica(frame, 0);
    let stride: usize = Frame::<P>::STRIDE;
    // SAFETY: see the module.
    unsafe {
        expect(first, stage::COMMITTED)?;
        let key: Key = Key { code: frame.cast(), committed: Frame::<P>::code(stage::COMMITTED) };
        match P::action(devices(frame)?, Outputs::pending(&raw const (*first).work.outputs.0, stride, key)) {
            Ok(()) => {}
            Err(Stop::Failed(failed)) => return Err(failed.into()),
            Err(Stop::Return(result)) => {
                // The error replaces the result, so the outputs must not be tried again.
                words::spread(result, &raw mut (*first).work.result, stride);
                words::spread(Frame::<P>::code(stage::DONE), first.cast::<Aligned<u32>>(), stride);
                return Ok(());
            }
        }
        advance(first, stage::COMMITTED, stage::DONE)
    }
}
