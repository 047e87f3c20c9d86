/* Optional. Link with `-Tsitret.x` after `-Tlink.x`, for cortex-m-rt or riscv-rt with a region FLASH.

   It fills the rest of flash with an instruction that traps, so that a stray jump there is caught at
   once, whatever the part reads as when erased. Leave it out if flash also holds data or a second image:
   or set `_sitret_fill_end` in memory.x to where the filling is to stop. */

PROVIDE(_sitret_fill_end = ORIGIN(FLASH) + LENGTH(FLASH));

SECTIONS {
  .sitret_fill : ALIGN(4) {
    /* All ones is undefined in Thumb and illegal in RISC-V, from either halfword. */
    LONG(0xFFFFFFFF);
    . = ABSOLUTE(_sitret_fill_end);
  } > FLASH =0xFFFFFFFF
}
