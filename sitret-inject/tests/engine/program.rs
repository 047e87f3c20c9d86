//! Assembles programs, and runs campaigns on them.

use std::path::Path;
use std::process::{Command, Output};

use sitret_inject::campaign::{self, Control};
use sitret_inject::image::Image;
pub use sitret_inject::results::failures;
use sitret_inject::results::{Campaign, Method, Model, Outcome};
use sitret_inject::settings::Settings;

pub const EXHAUSTIVE: Method = Method { model: Model::Single, samples: None, seed: 0, pruned: true };

pub const TWO_THREADS: Control<'static> =
    Control { threads: 2, shard: None, journal: None, progress: &|_: u64, _: u64| {} };

fn assemble(tools: &str, flags: &[&str], source: &str) -> Image {
    let folder: tempfile::TempDir = tempfile::tempdir().expect("a scratch folder");
    std::fs::write(folder.path().join("p.s"), format!("{source}\n")).expect("it is written");
    let emulation: &[&str] = if tools.starts_with("riscv") { &["-melf32lriscv"] } else { &[] };
    let link: [&str; 7] = ["-Ttext=0", "-Tbss=0x20000000", "-e0", "-N", "p.o", "-o", "p.elf"];
    for (tool, arguments) in
        [("as", [flags, &["p.s", "-o", "p.o"]].concat()), ("ld", [emulation, &link].concat())]
    {
        let output: Output = Command::new(format!("{tools}-{tool}"))
            .args(arguments)
            .current_dir(folder.path())
            .output()
            .expect("scripts/setup installs binutils");
        assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
    }
    Image::load(&folder.path().join("p.elf")).expect("it is firmware")
}

/// A Cortex-M program that begins at `start`. Where it defines no `nmi`, `fault` or `tick`, they spin.
pub fn thumb(cpu: &str, body: &str) -> Image {
    let missing =
        ["nmi", "fault", "tick"].into_iter().filter(|handler: &&str| !body.contains(&format!("{handler}:")));
    let spinning: String = missing.map(|handler: &str| format!("{handler}: b {handler}\n")).collect();
    let source: String = format!(
        ".syntax unified; .thumb; .word 0x20001000, start + 1, nmi + 1, fault + 1; .org 60, 0xff; .word tick + 1
         .org 0x400, 0xff; start: {body}; .ltorg; .org 0x800, 0xff; {spinning}"
    );
    let fpu: &str = if cpu == "cortex-m4" { "-mfpu=fpv4-sp-d16" } else { "-mfpu=softvfp" };
    assemble("arm-none-eabi", &[&format!("-mcpu={cpu}"), fpu], &source)
}

pub fn riscv(body: &str) -> Image {
    assemble("riscv64-unknown-elf", &["-march=rv32imac_zicsr", "-mabi=ilp32", "-mno-relax"], body)
}

pub fn settings(text: &str) -> Settings {
    Settings::parse(Path::new("sitret.toml"), text).expect("the settings are valid")
}

pub fn run(image: &Image, settings: &Settings, method: Method) -> Campaign {
    campaign::run(image, settings, method, &TWO_THREADS).expect("the campaign runs")
}

pub fn outcome(image: &Image, settings: &Settings, upset: &str) -> Outcome {
    campaign::replay(image, settings, upset).expect("it replays").outcome
}
