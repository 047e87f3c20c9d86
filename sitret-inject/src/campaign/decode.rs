//! Which registers an instruction uses, read off its disassembly.
//!
//! Pruning stays exact as long as this errs one way: a register may be called `used` though it is
//! not, but `overwritten` only if all of it surely is. So every register that the text names is
//! used, unless a rule below knows it for a pure destination.

use std::collections::HashMap;
use std::sync::Arc;

use capstone::arch::{self, BuildsCapstone, BuildsCapstoneExtraMode};
use capstone::{Capstone, Insn, Instructions};

use crate::machine::board::Board;
use crate::machine::bus::it_block;
use crate::machine::registers::{RISCV_NAMES, arm};

#[derive(Clone)]
pub struct Instruction {
    pub text: String,
    /// Sets of registers, by index.
    pub used: u64,
    pub overwritten: u64,
    pub group: &'static str,
    pub addressing: &'static str,
}

pub struct Decoder {
    capstone: Capstone,
    board: Arc<Board>,
    known: HashMap<u32, Instruction>,
}

impl Decoder {
    pub fn new(board: &Arc<Board>) -> Self {
        let capstone: capstone::CsResult<Capstone> = if board.cpu.is_arm() {
            Capstone::new()
                .arm()
                .mode(arch::arm::ArchMode::Thumb)
                .extra_mode([arch::arm::ArchExtraMode::MClass].into_iter())
                .build()
        } else {
            Capstone::new()
                .riscv()
                .mode(arch::riscv::ArchMode::RiscV32)
                .extra_mode([arch::riscv::ArchExtraMode::RiscVC].into_iter())
                .build()
        };
        Self {
            capstone: capstone.expect("both architectures are compiled in"),
            board: Arc::clone(board),
            known: HashMap::new(),
        }
    }

    /// The step at `address`: an instruction, or a whole IT block.
    pub fn at(&mut self, address: u32) -> &Instruction {
        let (capstone, board): (&Capstone, &Board) = (&self.capstone, &self.board);
        self.known.entry(address).or_insert_with(|| {
            decode(capstone, board, address).unwrap_or_else(|| Instruction {
                text: "(unknown)".to_owned(),
                used: u64::MAX,
                overwritten: 0,
                group: "system",
                addressing: "implied",
            })
        })
    }
}

fn decode(capstone: &Capstone, board: &Board, address: u32) -> Option<Instruction> {
    // Code in RAM need not be what was there at power-on.
    let code: &[u8] = board.flash.from(address)?;
    let conditional: bool = board.cpu.is_arm() && matches!(code, [mask, 0xBF, ..] if mask & 0xF != 0);
    let found: Instructions<'_> = if conditional {
        capstone.disasm_all(code.get(..it_block(code) as usize)?, address.into()).ok()?
    } else {
        capstone.disasm_count(&code[..code.len().min(4)], address.into(), 1).ok()?
    };
    if conditional && found.iter().map(|part: &Insn<'_>| part.len()).sum::<usize>() != it_block(code) as usize
    {
        return None;
    }
    let mut parts = found.iter().map(|part: &Insn<'_>| {
        let (mnemonic, operands): (&str, &str) = (part.mnemonic().unwrap_or(""), part.op_str().unwrap_or(""));
        let name: &str = mnemonic.strip_prefix("c.").unwrap_or(mnemonic).split('.').next().unwrap_or("");
        let (used, overwritten): (u64, u64) =
            if board.cpu.is_arm() { thumb(name, operands) } else { riscv(name, operands) };
        let text: String = format!("{mnemonic} {operands}").trim_end().to_owned();
        Instruction { text, used, overwritten, group: group(name), addressing: addressing(name, operands) }
    });
    let first: Instruction = parts.next()?;
    Some(parts.fold(first, |block: Instruction, part: Instruction| Instruction {
        text: format!("{}; {}", block.text, part.text),
        used: block.used | part.used | part.overwritten | 1 << arm::LR,
        overwritten: 0,
        ..part
    }))
}

fn is_any(name: &str, names: &str) -> bool {
    names.split(' ').any(|known: &str| known == name)
}

fn starts_any(name: &str, stems: &str) -> bool {
    stems.split(' ').any(|stem: &str| name.starts_with(stem))
}

fn named(text: &str, register: fn(&str) -> u64) -> u64 {
    text.split(|letter: char| !letter.is_ascii_alphanumeric())
        .fold(0, |set: u64, word: &str| set | register(word))
}

fn arm_register(word: &str) -> u64 {
    let number = |limit: usize| -> Option<usize> {
        word.get(1..)?.parse().ok().filter(|number: &usize| *number < limit)
    };
    match (
        word.as_bytes().first(),
        ["sb", "sl", "fp", "ip", "sp", "lr", "pc"].iter().position(|alias: &&str| *alias == word),
    ) {
        (_, Some(alias)) => 1 << (9 + alias),
        (Some(b'r'), _) => number(16).map_or(0, |number: usize| 1 << number),
        (Some(b's'), _) => number(32).map_or(0, |number: usize| 1 << (arm::S0 + number)),
        (Some(b'd'), _) => number(16).map_or(0, |number: usize| 3 << (arm::S0 + 2 * number)),
        _ => 0,
    }
}

fn thumb(name: &str, operands: &str) -> (u64, u64) {
    const UNARY: &str = "mov movs movw mvn mvns adr uxtb uxth sxtb sxth clz rev rbit ldr ldrb ldrh ldrsb ldrsh vldr vmov vneg vabs vsqrt vcvt";
    const BINARY: &str = "add adds addw sub subs subw rsb rsbs and ands orr orrs orn eor eors bic bics lsl lsls lsr lsrs asr asrs ror \
                          mul muls mla mls udiv sdiv ubfx sbfx vadd vsub vmul vnmul vdiv";
    const FLAGS: u64 = 1 << arm::FLAGS;
    if starts_any(name, "msr mrs svc") {
        return (u64::MAX, 0);
    }
    let parts: Vec<&str> = operands.split(", ").collect();
    let destinations: usize =
        if is_any(name, UNARY) || (is_any(name, BINARY) && parts.len() >= 3 && !parts[2].contains(' ')) {
            1
        } else {
            2 * usize::from(name == "ldrd")
        };
    let (mut used, mut overwritten): (u64, u64) = match operands.split_once('{') {
        Some((base, list)) if is_any(name, "pop vpop ldm ldmdb vldmia") => {
            (named(base, arm_register), named(list, arm_register))
        }
        _ => parts.iter().enumerate().fold(
            (0, 0),
            |(used, overwritten): (u64, u64), (index, part): (usize, &&str)| {
                let whole: u64 = arm_register(part);
                if index < destinations && whole != 0 {
                    (used, overwritten | whole)
                } else {
                    (used | named(part, arm_register), overwritten)
                }
            },
        ),
    };
    if starts_any(name, "push pop vpush vpop") {
        used |= 1 << arm::SP;
    }
    if is_any(name, "bl blx") {
        overwritten |= 1 << arm::LR;
    }
    if name.starts_with('v') {
        // The first floating-point instruction of a handler sets all of FPSCR.
        used |= 1 << arm::FP_FLAGS | 1 << arm::FP_MODE;
    }
    let conditional_branch: bool =
        name.len() == 3 && name.starts_with('b') && !is_any(name, "blx bic bfi bfc");
    if operands.contains("rrx") || starts_any(name, "adc sbc rrx it tst teq") || conditional_branch {
        used |= FLAGS;
    } else if is_any(name, "cmp cmn adds subs rsbs")
        || (name == "vmrs" && operands.to_lowercase().starts_with("apsr"))
    {
        overwritten |= FLAGS;
    } else if name.ends_with('s') {
        // It sets only some of them.
        used |= FLAGS;
    }
    (used, overwritten)
}

fn riscv_register(word: &str) -> u64 {
    let word: &str = if word == "fp" { "s0" } else { word };
    RISCV_NAMES.iter().position(|name: &&str| *name == word).map_or(0, |index: usize| 1 << index)
}

fn riscv(name: &str, operands: &str) -> (u64, u64) {
    const RETURN_ADDRESS: u64 = 1 << 1;
    let (first, rest): (&str, &str) = operands.split_once(", ").unwrap_or((operands, ""));
    let has_destination: bool = is_any(name, "li lui auipc mv not neg seqz snez lw lwsp lh lhu lb lbu")
        || (rest.contains(", ") && !starts_any(name, "b j csr"));
    match name {
        "ecall" | "ebreak" => (u64::MAX, 0),
        "ret" => (RETURN_ADDRESS, 0),
        "jal" | "jalr" if rest.is_empty() => (named(operands, riscv_register), RETURN_ADDRESS),
        _ if has_destination => (named(rest, riscv_register), riscv_register(first)),
        _ => (named(operands, riscv_register), 0),
    }
}

fn group(name: &str) -> &'static str {
    const GROUPS: [(&str, &str); 9] = [
        ("stack", "push pop vpush vpop"),
        ("load", "ld vld lw lh lb lr"),
        ("store", "st vst sw sc amo"),
        ("compare", "cmp cmn tst teq vcmp slt seqz snez"),
        ("move", "mov mv vmov li lui auipc adr uxt sxt"),
        ("float", "v"),
        ("logic", "and or eor xor bic not lsl lsr asr ror sll srl sra bf ubfx sbfx clz rev rbit"),
        ("branch", "b j cb tb ret"),
        ("system", "msr mrs svc cps csr wf nop it dsb dmb isb ecall mret fence udf"),
    ];
    if is_any(name, "sb sh") {
        return "store";
    }
    GROUPS
        .iter()
        .find(|group: &&(&str, &str)| starts_any(name, group.1))
        .map_or("arithmetic", |group: &(&str, &str)| group.0)
}

fn addressing(name: &str, operands: &str) -> &'static str {
    let last: &str = operands.rsplit(' ').next().unwrap_or("");
    let immediate: bool =
        last.starts_with(|letter: char| letter == '#' || letter == '-' || letter.is_ascii_digit());
    match () {
        () if operands.is_empty() => "implied",
        () if operands.contains('{') => "multiple",
        () if operands.contains("[pc") || name == "auipc" || (immediate && group(name) == "branch") => {
            "relative"
        }
        () if operands.contains(['[', '(']) => "indexed",
        () if immediate => "immediate",
        () => "register",
    }
}
