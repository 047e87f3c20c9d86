//! The guard on ARMv6-M, where only r0-r7 can be pushed, loaded and compared freely.
//!
//! A copy is [`super::chain::Guard`], the mark, r8-r11, r4-r7 and lr.

use core::arch::{asm, naked_asm};

use super::chain::{MARK, REPLAYING, ROOT, land};
pub use super::cortex_m::{in_context, reset, set_woken, stack_pointer};
use super::{CYCLE, Cause, Routine};

/// The words of one copy of each area.
pub const AREAS: [usize; 1] = [14];
pub const SAVED_MARK: usize = 4;

/// Sets the stack pointer to the innermost guard.
macro_rules! unwind {
    () => {
        ".set COPY, 56; ldr r0, ={root}; ldm r0!, {{r1, r2}}; cmp r1, r2; bne 9f; mov sp, r1"
    };
}

#[unsafe(naked)]
pub unsafe extern "C" fn enter(frame: *mut u32, routine: *const Routine, kind: u32) {
    naked_asm!(
        ".set COPY, 56",
        // The frame is on the stack. If it is not, the stack pointer is wrong.
        "cmp sp, r0; bhi 9f",
        ".rept 3; push {{r4-r7, lr}}; sub sp, #20; push {{r0-r3}}; .endr",
        "mrs r3, ipsr; orrs r3, r2; mrs r2, primask; lsls r2, #16; orrs r3, r2",
        // Each copy takes its own anchor, so this may preempt their update.
        "ldr r7, ={root}; ldr r4, [r7, #{mark}]",
        ".irp n, 0, 1, 2; ldr r2, [r7, #4 * \\n]; add r5, sp, #\\n * COPY + 8; stm r5!, {{r2-r4}}; .endr",
        "mov r2, r8; mov r3, r9; mov r4, r10; mov r6, r11",
        ".irp n, 0, 1, 2; add r5, sp, #\\n * COPY + 20; stm r5!, {{r2-r4, r6}}; .endr",
        // Each anchor has a pointer of its own. If the pushes were torn apart, it ends here.
        "mov r4, sp; mov r5, sp; mov r6, sp; ldr r2, [r6, #2 * COPY + 4]; cmp r2, r1; bne 9f",
        ".irp n, 4, 5, 6; ldr r7, ={root}; str r\\n, [r7, #4 * (\\n - 4)]; .endr",
        "ldr r2, [r7, #{mark} + 4]; cmp r2, #{replaying}; beq 4f",
        "ldr r2, [r1]; movs r1, #0; bx r2",
        "4: movs r0, #{cause}; bl {bail}",
        "9: movs r0, #0; bl {bail}",
        ".ltorg",
        root = sym ROOT, bail = sym bail, mark = const MARK, replaying = const REPLAYING,
        cause = const Cause::REPLAY.0,
    )
}

/// Returns from `enter`, with each register only once it is borne out by the second copy.
#[unsafe(naked)]
pub unsafe extern "C" fn leave() -> ! {
    naked_asm!(
        unwind!(),
        "ldm r1, {{r0-r4}}",
        // Only a frame that is done may be left.
        "ldr r0, [r0]; ldr r1, [r1, #4]; cmp r0, r1; bne 9f",
        "cmp r2, #0; beq 2f; ldr r0, [r2, #12]; eors r0, r3; uxth r0, r0; ldr r1, ={cycle}; cmp r0, r1; bne 2f",
        "adds r4, #1",
        "2: ldr r0, ={root}; str r4, [r0, #{mark}]",
        "add r0, sp, #20; ldm r0!, {{r4-r7}}; mov r8, r4; mov r9, r5; mov r10, r6; mov r11, r7",
        "ldm r0!, {{r4-r7}}; ldr r0, [r0]; mov lr, r0",
        ".set AT, COPY + 20",
        ".irp saved, r8, r9, r10, r11, r4, r5, r6, r7, lr",
        "ldr r0, [sp, #AT]; cmp r0, \\saved; bne 9f; .set AT, AT + 4",
        ".endr",
        "ldr r0, ={root}; ldr r1, [sp, #8]; ldr r2, [sp, #COPY + 8]; ldr r3, [sp, #2 * COPY + 8]; stm r0!, {{r1-r3}}",
        "add sp, #3 * COPY; bx lr",
        "9: movs r0, #{cause}; bl {bail}",
        ".ltorg",
        root = sym ROOT, bail = sym bail, mark = const MARK, cycle = const CYCLE, cause = const Cause::REPLICA.0,
    )
}

/// Runs a cycle's routine again, on a fresh stack and with the interrupt mask it was entered with.
#[unsafe(naked)]
pub unsafe extern "C" fn again() -> ! {
    naked_asm!(
        unwind!(),
        "str r2, [r0]",
        "ldm r1, {{r0-r3}}; add r4, sp, #COPY; ldm r4, {{r4-r7}}",
        "cmp r0, r4; bne 9f; cmp r1, r5; bne 9f; cmp r3, r7; bne 9f",
        // This scrubs the third copy.
        "add r2, sp, #2 * COPY; stm r2!, {{r4-r7}}",
        "lsrs r3, #16; msr primask, r3",
        "ldr r2, [r1]; bx r2",
        "9: movs r0, #{cause}; bl {bail}",
        ".ltorg",
        root = sym ROOT, bail = sym bail, cause = const Cause::REPLICA.0,
    )
}

/// Goes back to the innermost guard, from anywhere, and recovers.
#[unsafe(naked)]
pub unsafe extern "C" fn bail(cause: Cause) -> ! {
    naked_asm!(
        "mov r1, r0",
        super::cortex_m::innermost!(),
        "beq 2f; mov sp, r0",
        "2: bl {land}",
        "movs r1, r0; cmp r0, #{done}; bne 3f; bl {leave}",
        "3: ldr r0, [sp]; ldr r2, [sp, #4]; ldr r2, [r2]; bx r2",
        ".ltorg",
        root = sym ROOT, land = sym land, leave = sym leave, done = const crate::code::stage::DONE,
    )
}

pub fn set_masks(mode: u32) {
    // SAFETY: this is the mask that the guarded code began with.
    unsafe { asm!("msr primask, {}", in(reg) mode >> 16, options(nostack)) };
}

#[inline(always)]
pub fn reset_rounding() {}
