//! The guard on ARMv7-M and v7E-M.
//!
//! A copy is r0-r12 and lr, where r0-r3 hold [`super::chain::Guard`] and r12 the mark. Three copies
//! of d8-d15 lie above the three of those.

use core::arch::{asm, naked_asm};

use super::chain::{MARK, REPLAYING, ROOT, land};
pub use super::cortex_m::{in_context, reset, set_woken, stack_pointer};
use super::{CYCLE, Cause, Routine};

const FPU: bool = cfg!(target_abi = "eabihf");

/// The words of one copy of each area.
pub const AREAS: [usize; 2] = [14, if FPU { 16 } else { 0 }];
pub const SAVED_MARK: usize = 12;

/// The start of each routine here.
macro_rules! prelude {
    () => {
        ".set COPY, 56; .set FLOATS, 3 * COPY; .if {fpu}; .fpu fpv4-sp-d16; .endif"
    };
}

/// Sets the stack pointer to the innermost guard.
macro_rules! unwind {
    () => {
        "ldr r0, ={root}; ldrd r1, r2, [r0]; cmp r1, r2; bne 9f; mov sp, r1"
    };
}

#[unsafe(naked)]
pub unsafe extern "C" fn enter(frame: *mut u32, routine: *const Routine, kind: u32) {
    naked_asm!(
        prelude!(),
        // The frame is on the stack. If it is not, the stack pointer is wrong.
        "cmp sp, r0; bhi 9f",
        ".if {fpu}; vpush {{d8-d15}}; vpush {{d8-d15}}; vpush {{d8-d15}}; .endif",
        "ldr r3, ={root}; ldr r12, [r3, #{mark}]",
        "push {{r0-r12, lr}}; push {{r0-r12, lr}}; push {{r0-r12, lr}}",
        // From here each copy has a pointer of its own. If the pushes were torn apart, it ends here.
        "mov r10, sp; mov r11, sp; ldr r4, [r11, #2 * COPY + 4]; cmp r4, r1; bne 9f",
        "mrs r7, ipsr; orrs r7, r2",
        "mrs r2, primask; orr r7, r7, r2, lsl #16",
        "mrs r2, basepri; orr r7, r7, r2, lsl #24",
        // Each copy takes its own anchor, so this may preempt their update.
        "ldr r3, ={root}; ldm r3, {{r4, r5, r6, r8, r9}}",
        "strd r4, r7, [r10, #8]; strd r5, r7, [r11, #COPY + 8]; strd r6, r7, [sp, #2 * COPY + 8]",
        "str r10, [r3]; ldr r3, ={root}; str r11, [r3, #4]; ldr r3, ={root}; str sp, [r3, #8]",
        "cmp r9, #{replaying}; beq 4f",
        "ldr r2, [r1]; movs r1, #0; bx r2",
        "4: movs r0, #{cause}; b {bail}",
        "9: movs r0, #0; b {bail}",
        ".ltorg",
        fpu = const FPU as u8, root = sym ROOT, bail = sym bail, mark = const MARK,
        replaying = const REPLAYING, cause = const Cause::REPLAY.0,
    )
}

/// Returns from `enter`.
#[unsafe(naked)]
pub unsafe extern "C" fn leave() -> ! {
    naked_asm!(
        prelude!(),
        unwind!(),
        "ldm sp, {{r0-r12, lr}}",
        // Only a frame that is done may be left.
        "ldr r0, [r0]; ldr r1, [r1, #4]; cmp r0, r1; bne 9f",
        "cbz r2, 3f; ldr r0, [r2, #12]; eors r0, r3; uxth r0, r0; cmp r0, #{cycle}; bne 3f",
        // A cycle keeps nothing in registers that it does not check itself.
        "add r12, r12, #1",
        ".if {fpu}; add r0, sp, #FLOATS; vldm r0, {{d8-d15}}; .endif",
        "2: ldr r0, ={root}; str r12, [r0, #{mark}]",
        "ldr r1, [sp, #COPY + 52]; cmp r1, lr; bne 9f",
        "ldr r3, [sp, #COPY + 8]; ldr r12, [sp, #2 * COPY + 8]; stm r0, {{r2, r3, r12}}",
        "add sp, #FLOATS + {fpu} * 3 * 64; bx lr",
        // Any other caller gets each register only once it is borne out by the second copy.
        "3: push {{r2, r12}}",
        ".if {fpu}; add r0, sp, #8 + FLOATS; vldm r0!, {{d8-d15}}; vpush {{d8-d15}}; movs r2, #64; bl 4f; .endif",
        "add r0, sp, #8 + COPY + 16; push {{r4-r11}}; movs r2, #32; bl 4f",
        "pop {{r2, r12}}; ldr lr, [sp, #52]; b 2b",
        // Pops r2 bytes, and compares them with those at r0.
        "4: pop {{r1}}; ldm r0!, {{r3}}; cmp r1, r3; bne 9f; subs r2, #4; bgt 4b; bx lr",
        "9: movs r0, #{cause}; b {bail}",
        ".ltorg",
        fpu = const FPU as u8, root = sym ROOT, bail = sym bail, mark = const MARK, cycle = const CYCLE,
        cause = const Cause::REPLICA.0,
    )
}

/// Runs a cycle's routine again, on a fresh stack and with the interrupt masks it was entered with.
#[unsafe(naked)]
pub unsafe extern "C" fn again() -> ! {
    naked_asm!(
        ".set COPY, 56",
        unwind!(),
        "str r2, [r0, #8]",
        "ldm sp, {{r0-r3}}; add r12, sp, #COPY; ldm r12, {{r4-r7}}",
        "cmp r0, r4; bne 9f; cmp r1, r5; bne 9f; cmp r3, r7; bne 9f",
        // This scrubs the third copy.
        "add r12, #COPY; stm r12, {{r4-r7}}",
        "lsrs r3, #16; msr primask, r3; lsrs r3, #8; msr basepri, r3",
        "ldr r2, [r1]; bx r2",
        "9: movs r0, #{cause}; b {bail}",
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
        "cbz r0, 2f; mov sp, r0",
        "2: bl {land}",
        "movs r1, r0; cmp r0, #{done}; beq {leave}",
        "ldrd r0, r2, [sp]; ldr r2, [r2]; bx r2",
        ".ltorg",
        root = sym ROOT, land = sym land, leave = sym leave, done = const crate::code::stage::DONE,
    )
}

pub fn set_masks(mode: u32) {
    // SAFETY: these are the masks that the guarded code began with.
    unsafe { asm!("msr primask, {}", "msr basepri, {}", in(reg) mode >> 16, in(reg) mode >> 24, options(nostack)) };
}

/// An upset of the rounding mode would mislead both runs alike.
#[inline(always)]
pub fn reset_rounding() {
    #[cfg(target_abi = "eabihf")]
    // SAFETY: Rust code assumes this mode throughout.
    unsafe {
        asm!("vmrs {0}, fpscr", "bic {0}, {0}, #0x03C00000", "vmsr fpscr, {0}", out(reg) _, options(nostack));
    }
}
