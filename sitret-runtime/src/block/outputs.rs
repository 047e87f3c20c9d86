//! Outputs: the computation records their arguments, and the action section makes the calls.
//!
//! Each `output!` has a slot, and a loop that holds outputs has an array of slots, one for each turn.
//! Going through them in order makes the calls in program order.

use core::mem::MaybeUninit;

use super::padding::Arguments;
use crate::flow::{Failed, assert_no_drop};
use crate::words::{self, Aligned};

/// Marks a slot whose output is to be made. Any other slot is zero.
const ARMED: u32 = 0x5C5C_5C5C;

/// The room for one output's arguments.
#[repr(C)]
pub struct Slot<A> {
    armed: u32,
    arguments: MaybeUninit<Aligned<A>>,
}

/// `output!` in the computation.
#[inline(always)]
pub fn record<A: Arguments>(slot: &mut Slot<A>, arguments: A) {
    assert_no_drop!(A);
    slot.armed = ARMED;
    // SAFETY: `A` lies at the start of `Aligned<A>`. Writing only that leaves the tail zero.
    unsafe { slot.arguments.as_mut_ptr().cast::<A>().write(arguments) };
}

/// A slot or an array in one replica, and the distance in bytes to its twin in the next.
pub struct Pending<O> {
    first: *const O,
    stride: usize,
}

/// `output!` in the action section: its arguments, if the computation reached it.
///
/// They are compared with their twin at this last moment.
#[inline(always)]
pub fn pending<A>(slot: Pending<Slot<A>>) -> Result<Option<A>, Failed> {
    words::fence(slot.first);
    // SAFETY: both slots lie in a live frame, and two copies that agree and are armed hold an `A`.
    unsafe {
        let first: *const u32 = slot.first.cast();
        if words::difference(first, first.byte_add(slot.stride), words::count::<Slot<A>>()) != 0 {
            return Err(Failed::Arguments);
        }
        match (*slot.first).armed {
            ARMED => Ok(Some((*slot.first).arguments.as_ptr().cast::<A>().read())),
            0 => Ok(None),
            _ => Err(Failed::Arguments),
        }
    }
}

/// The outputs of each turn of a loop.
#[inline(always)]
pub fn each_turn<O: Outputs, const N: usize>(turns: Pending<[O; N]>) -> impl Iterator<Item = O::Pending> {
    let mut next: usize = 0;
    core::iter::from_fn(move || {
        // Opaque, so that the test stays `<` and an upset cannot make the loop run on.
        let turn: usize = words::opaque(next);
        next = turn.wrapping_add(1);
        // SAFETY: within the array.
        (turn < N).then(|| unsafe { O::pending(turns.first.cast::<O>().add(turn), turns.stride) })
    })
}

/// A slot, an array of them, or a list of both. All-zeros is a valid value with no output armed.
pub trait Outputs {
    type Pending;

    /// # Safety
    /// `first` and its twin lie in a frame that outlives the result.
    unsafe fn pending(first: *const Self, stride: usize) -> Self::Pending;

    /// Whether two runs surely recorded different outputs.
    ///
    /// # Safety
    /// Both point into fenced replicas.
    unsafe fn differ(first: *const Self, second: *const Self) -> bool;
}

impl Outputs for () {
    type Pending = ();

    #[inline(always)]
    unsafe fn pending(_: *const (), _: usize) {}

    #[inline(always)]
    unsafe fn differ(_: *const (), _: *const ()) -> bool {
        false
    }
}

impl<First: Outputs, Rest: Outputs> Outputs for (First, Rest) {
    type Pending = (First::Pending, Rest::Pending);

    #[inline(always)]
    unsafe fn pending(first: *const Self, stride: usize) -> Self::Pending {
        // SAFETY: parts of what the caller vouches for.
        unsafe {
            (First::pending(&raw const (*first).0, stride), Rest::pending(&raw const (*first).1, stride))
        }
    }

    #[inline(always)]
    unsafe fn differ(first: *const Self, second: *const Self) -> bool {
        // SAFETY: parts of what the caller vouches for.
        unsafe {
            First::differ(&raw const (*first).0, &raw const (*second).0)
                || Rest::differ(&raw const (*first).1, &raw const (*second).1)
        }
    }
}

impl<A: Arguments> Outputs for Slot<A> {
    type Pending = Pending<Self>;

    #[inline(always)]
    unsafe fn pending(first: *const Self, stride: usize) -> Pending<Self> {
        Pending { first, stride }
    }

    #[inline(always)]
    unsafe fn differ(first: *const Self, second: *const Self) -> bool {
        // SAFETY: parts of what the caller vouches for; the arguments of an idle slot are zero.
        unsafe {
            (*first).armed != (*second).armed
                || A::differ((&raw const (*first).arguments).cast(), (&raw const (*second).arguments).cast())
        }
    }
}

impl<O: Outputs, const N: usize> Outputs for [O; N] {
    type Pending = Pending<Self>;

    #[inline(always)]
    unsafe fn pending(first: *const Self, stride: usize) -> Pending<Self> {
        Pending { first, stride }
    }

    unsafe fn differ(first: *const Self, second: *const Self) -> bool {
        // SAFETY: within both arrays.
        (0..N).any(|turn: usize| unsafe {
            O::differ(first.cast::<O>().add(turn), second.cast::<O>().add(turn))
        })
    }
}
