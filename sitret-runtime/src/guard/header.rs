//! The two words that start every replica of a block's or a cycle's frame.

use super::Routine;
use crate::code;
use crate::words::turns;

#[derive(Clone, Copy)]
#[repr(C)]
pub struct Header {
    /// The sequence control code.
    pub code: u32,
    /// What recovery has spent.
    pub spent: u32,
}

/// How many codes after its routine's first a frame's is. More than `last` if none is valid.
///
/// The first replica is always the first to be advanced, so it knows best if its code is valid.
///
/// # Safety
/// `frame` is a live frame of `routine`.
#[inline(never)]
pub unsafe fn position(frame: *const u32, routine: &Routine, last: u32) -> u32 {
    let mut found: u32 = u32::MAX;
    for replica in turns(3) {
        // SAFETY: by the caller's word.
        found = found.min(code::decode(unsafe { *frame.add(replica * routine.stride) }, routine.first));
        if replica == 0 && found <= last {
            break;
        }
    }
    found
}

/// Writes all three headers.
///
/// # Safety
/// As for [`position`].
#[inline(never)]
pub unsafe fn rewind(frame: *mut u32, routine: &Routine, position: u32, spent: u32) {
    let header: Header = Header { code: code::encode(routine.first + position), spent };
    // SAFETY: by the caller's word.
    turns(3).for_each(|replica: usize| unsafe {
        frame.add(replica * routine.stride).cast::<Header>().write(header)
    });
}
