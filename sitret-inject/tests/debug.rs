//! Names from the DWARF of `fixtures/names.elf`.

use std::collections::BTreeSet;

use object::{File, Object, ObjectSymbol, Symbol};
use sitret_inject::debug::{DebugInfo, StackFrame};

const ELF: &[u8] = include_bytes!("fixtures/names.elf");

const SP: u32 = 0x2000_0f00;

/// The bytes of the stack frame of `_start`, below its frame pointer.
const FRAME: u32 = 28;

/// Every other address of a symbol.
fn addresses(name: &str) -> Vec<u32> {
    let file: File<'_> = File::parse(ELF).unwrap();
    let symbol: Symbol<'_, '_> =
        file.symbols().find(|symbol: &Symbol<'_, '_>| symbol.name().unwrap().contains(name)).unwrap();
    let start: u32 = symbol.address() as u32 & !1;
    (start..start + symbol.size() as u32).step_by(2).collect()
}

/// All that is said of the code of `_start`, of its stack and of `TABLE`.
fn names(elf: &[u8]) -> BTreeSet<String> {
    let debug: DebugInfo = DebugInfo::new(elf);
    let mut names: BTreeSet<String> =
        addresses("TABLE").into_iter().map(|address: u32| debug.variable(address, None)).collect();
    for pc in addresses("_start") {
        let frame: StackFrame = StackFrame { pc, sp: SP, fp: SP + FRAME };
        names.insert(debug.line(pc));
        names.extend((SP..SP + FRAME).step_by(4).map(|address: u32| debug.variable(address, Some(frame))));
    }
    names
}

#[test]
fn lines_and_variables_are_named_through_inlining() {
    let names: BTreeSet<String> = names(ELF);
    for name in [
        "src/names.rs:22 (names::step)",
        "names::TABLE[2].1",
        "_start::state.gains[1]",
        "_start::state.turns",
        "step::scratch[0]",
        "stack of _start+20",
    ] {
        assert!(names.contains(name), "{name}: {names:#?}");
    }
    assert!(!names.iter().any(|name: &String| name.contains("core::")), "{names:#?}");
}

#[test]
fn without_dwarf_symbols_are_used() {
    let mut elf: Vec<u8> = ELF.to_vec();
    let at: usize = elf.windows(11).position(|name: &[u8]| name == b".debug_info").unwrap();
    elf[at] = b'_';
    let names: BTreeSet<String> = names(&elf);
    assert!(names.contains("_start+0x2") && names.contains("names::TABLE+8"), "{names:#?}");
}

#[test]
fn a_damaged_image_still_gives_names() {
    let mut random: fastrand::Rng = fastrand::Rng::with_seed(1);
    for _ in 0..500 {
        let mut elf: Vec<u8> = ELF.to_vec();
        (0..4).for_each(|_: u8| elf[random.usize(..ELF.len())] = random.u8(..));
        assert!(names(&elf).len() > 1);
    }
}
