//! Irreversible outputs, after Kourie.
//!
//! The call is made only if a key fits, which is built from the sequence code as it is in the action
//! section and from the slot that both runs armed. The slot is marked in all three replicas before
//! and after the call, so that recovery never repeats it, and knows when it cannot know.

use super::outputs::{ARMED, Pending, Slot};
use crate::code::advance;
use crate::flow::{Failed, Flow};
use crate::words;

const FIRING: u32 = 0x3636_3636;
const FIRED: u32 = 0x6363_6363;

/// `output_once!` in the action section.
#[inline(always)]
pub fn once<A, R>(slot: Pending<Slot<A>>, call: impl FnOnce(A) -> Flow<(), R>) -> Flow<(), R> {
    words::fence(slot.first);
    // SAFETY: the slot and its twins lie in a live frame.
    unsafe {
        let first: *const u32 = slot.first.cast();
        match (first.read_volatile(), first.byte_add(slot.stride).read_volatile()) {
            (0, 0) | (FIRED, FIRED) => Ok(()),
            (FIRING, FIRING) => Err(Failed::Unsure.into()),
            _ => fire(slot.first.cast_mut(), slot.stride, slot.key.turn(), call),
        }
    }
}

/// It has a section of its own, which `sitret.x` puts where no flip of the program counter leads.
///
/// # Safety
/// The slot and its two twins lie in a live frame.
#[inline(never)]
#[cfg_attr(target_os = "none", unsafe(link_section = ".text.sitret_once"))]
unsafe fn fire<A, R>(
    slot: *mut Slot<A>,
    stride: usize,
    key: u32,
    call: impl FnOnce(A) -> Flow<(), R>,
) -> Flow<(), R> {
    let first: *mut u32 = slot.cast();
    // SAFETY: by the caller's word; two copies that agree and are armed hold an `A`.
    unsafe {
        let copies: [*mut u32; 3] = [first, first.byte_add(stride), first.byte_add(2 * stride)];
        if *first != key
            || key != ARMED
            || words::difference(first, copies[1], words::count::<Slot<A>>()) != 0
        {
            return Err(Failed::Copies.into());
        }
        // Two marks are advanced from their old values, which shows their address right, and the
        // third is tested after them. A jump past the test above ends here.
        if !(advance(copies[0], ARMED, FIRING)
            && advance(copies[1], ARMED, FIRING)
            && copies[2].read_volatile() == ARMED)
        {
            core::hint::cold_path();
            return Err(take_back(copies).into());
        }
        copies[2].write_volatile(FIRING);
        let flow: Flow<(), R> = call((*slot).arguments());
        copies.into_iter().for_each(|copy: *mut u32| copy.write_volatile(FIRED));
        flow
    }
}

/// Takes back the marks of a call that was not made.
///
/// # Safety
/// The three marks lie in a live frame.
#[inline(always)]
unsafe fn take_back(copies: [*mut u32; 3]) -> Failed {
    for copy in &copies[..2] {
        // SAFETY: by the caller's word.
        unsafe { advance(*copy, FIRING, ARMED) };
    }
    Failed::Copies
}

/// Where the sequence code is, and what it is in the action section.
#[derive(Clone, Copy)]
pub struct Key {
    pub code: *const u32,
    pub committed: u32,
}

impl Key {
    /// [`ARMED`] in the action section, and at no other time.
    ///
    /// # Safety
    /// The frame is live.
    #[inline(always)]
    unsafe fn turn(self) -> u32 {
        // SAFETY: by the caller's word.
        unsafe { self.code.read_volatile() ^ self.committed ^ ARMED }
    }
}
