//! `Build`: where it writes, what it prepares for `include!`, and what it refuses.
#![cfg(feature = "source")]

use std::fs;
use std::path::{Path, PathBuf};
use std::process::{Command, Output};

use sitret_transform::{Build, harden_source};
use tempfile::TempDir;

const LAW: &str = "#[harden]\nfn law(x: u8) -> u8 {\n    x\n}\n";

fn project(files: &[(&str, &str)]) -> TempDir {
    let root: TempDir = TempDir::new().unwrap();
    for (name, text) in files {
        let path: PathBuf = root.path().join(name);
        fs::create_dir_all(path.parent().unwrap()).unwrap();
        fs::write(path, text).unwrap();
    }
    root
}

fn build(root: &TempDir, paths: &[&str]) -> Build {
    let mut build: Build = Build::new();
    build.out_dir(root.path().join("out"));
    for path in paths {
        build.file(root.path().join(path));
    }
    build
}

fn output(root: &TempDir, name: &str) -> String {
    fs::read_to_string(root.path().join("out").join(name)).unwrap()
}

#[test]
fn a_file_is_written_under_its_name() {
    let root: TempDir = project(&[("src/control.rs", LAW)]);
    let written: Vec<PathBuf> = build(&root, &["src/control.rs"]).try_run().unwrap();
    assert_eq!(written, [root.path().join("out/control.rs")]);
    assert_eq!(output(&root, "control.rs"), harden_source("", LAW).unwrap().text);
    assert_eq!(fs::read_dir(root.path().join("out")).unwrap().count(), 1);
}

#[test]
fn a_folder_keeps_its_layout() {
    let crate_root: &str = "//! Root.\n#![no_std]\n";
    let root: TempDir = project(&[("src/lib.rs", crate_root), ("src/a/b.rs", LAW), ("src/x.txt", "")]);
    let written: Vec<PathBuf> = build(&root, &[]).dir(root.path().join("src")).try_run().unwrap();
    assert_eq!(written.len(), 2);
    assert_eq!(output(&root, "lib.rs"), crate_root);
    assert!(!output(&root, "a/b.rs").contains("#[harden]"));
}

#[test]
fn the_head_of_a_file_is_made_fit_for_include() {
    let head: &str = "\u{feff}#!/bin/x\n//! Docs.\r\n/*!! More. */\n#![allow(dead_code)]\n#![cfg(all())]\n";
    let root: TempDir = project(&[("a.rs", &format!("{head}/// S.\nstruct S;\nm!();\n{LAW}"))]);
    build(&root, &["a.rs"]).run();
    let text: String = output(&root, "a.rs");
    let expected: &str = "\n// Docs.\r\n/* ! More. */\n\n\n\
        #[cfg(all())] #[allow(dead_code)] /// S.\nstruct S;\n\
        #[cfg(all())] m!();\n\
        #[cfg(all())] #[allow(dead_code)] ";
    assert!(text.starts_with(expected), "{text}");
    assert!(syn::parse_file(&text).unwrap().attrs.is_empty());
}

#[test]
fn faults_of_all_files_come_at_once_and_nothing_is_written() {
    let root: TempDir = project(&[("a.rs", LAW), ("b.rs", "\n#![no_std]\n"), ("c.rs", "\n\nfn")]);
    let paths: [&str; 4] = ["a.rs", "b.rs", "c.rs", "d.rs"];
    let error: String = build(&root, &paths).try_run().unwrap_err().to_string();
    for expected in ["b.rs:2:1", "inner attribute", "c.rs:3:1", "d.rs"] {
        assert!(error.contains(expected), "{expected} in {error}");
    }
    assert!(!root.path().join("out").exists());
}

#[test]
fn two_files_of_one_name_are_refused() {
    let root: TempDir = project(&[("a/law.rs", LAW), ("b/law.rs", LAW)]);
    let error: String = build(&root, &["a/law.rs", "b/law.rs"]).try_run().unwrap_err().to_string();
    assert!(error.contains("rename one of the two"), "{error}");
    assert!(!root.path().join("out").exists());
}

#[test]
fn a_build_of_nothing_is_refused() {
    assert!(Build::new().try_run().unwrap_err().to_string().contains("nothing to harden"));
}

/// Runs itself again as the build script, since `run` ends the process.
#[test]
fn run_talks_to_cargo_and_fails_the_build() {
    const SCRIPT: &str = "SITRET_TEST_AS_BUILD_SCRIPT";
    if std::env::var_os(SCRIPT).is_some() {
        Build::new().file("src/control.rs").run();
        return;
    }
    let run = |root: &Path| -> Output {
        Command::new(std::env::current_exe().unwrap())
            .args(["--exact", "run_talks_to_cargo_and_fails_the_build", "--nocapture"])
            .current_dir(root)
            .env(SCRIPT, "1")
            .env("OUT_DIR", root.join("out"))
            .output()
            .unwrap()
    };
    let good: TempDir = project(&[("src/control.rs", LAW)]);
    assert!(run(good.path()).status.success());
    assert!(output(&good, "control.rs").contains("fn law"));

    let bad: TempDir = project(&[("src/control.rs", "\n#[harden]\nstruct S;\n")]);
    let failed: Output = run(bad.path());
    let stdout: String = String::from_utf8(failed.stdout).unwrap();
    assert_eq!(failed.status.code(), Some(1));
    assert!(stdout.contains("cargo::rerun-if-changed=src/control.rs\n"));
    assert!(stdout.contains("\ncargo::error=src/control.rs:2:1: "), "{stdout}");
}
