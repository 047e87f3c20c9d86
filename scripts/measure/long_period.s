@ A period of over 100,000 instructions for the bench board: it stirs the sensor into 16 KiB of state.
    .syntax unified
    .thumb
    .word 0x20010000, start + 1, spin + 1, spin + 1
    .org 0x400, 0xff
start:
    ldr r0, =0x40000000
    ldr r1, =0x20000000
period:
    ldr r2, [r0]
    ldr r2, [r0, #4]
    movw r3, #17000
stir:
    ubfx r4, r3, #0, #12
    ldr r5, [r1, r4, lsl #2]
    add r2, r5, r2, ror #5
    str r2, [r1, r4, lsl #2]
    subs r3, #1
    bne stir
    str r2, [r0, #8]
    b period
spin:
    b spin
