//! `sitret lint` and `sitret explain`.

#[allow(dead_code)]
mod common;

use common::{Project, Run};
use serde_json::Value;

const BLINK: &str = "#[harden]\nfn blink(led: &mut Led) {\n    output!(led.toggle());\n}\n";
const SPIN: &str = "pub fn spin() {\n    while busy() {}\n}\n";

/// The exit status, and each finding as `file:line rule level`.
fn found(project: &Project, args: &[&str]) -> (Option<i32>, Vec<String>) {
    let run: Run = project.run(&[&["lint", "--format", "json"], args].concat());
    let report: Value = serde_json::from_str(&run.stdout).expect(&run.stderr);
    let line = |finding: &Value| -> String {
        format!("{}:{} {} {}", finding["file"], finding["line"], finding["rule"], finding["level"])
            .replace('"', "")
    };
    (run.status, report["findings"].as_array().expect("an array").iter().map(line).collect())
}

fn workspace() -> Project {
    Project::new(&[
        (
            "Cargo.toml",
            "[workspace]\nmembers = ['app', 'maths']\n[workspace.dependencies]\nmy-maths.path = 'maths'",
        ),
        (".gitignore", "generated.rs"),
        ("app/Cargo.toml", "[package]\nname = 'app'\n[dependencies]\nmy-maths.workspace = true"),
        (
            "app/src/main.rs",
            "#[path = \"../outside/one.rs\"]\nmod law;\nmod generated;\n#[cfg(test)]\nmod tests;",
        ),
        ("app/outside/one.rs", "use my_maths::settle;\n#[harden]\nfn law() {\n    settle();\n}"),
        ("app/src/generated.rs", BLINK),
        ("app/src/tests.rs", BLINK),
        ("app/tests/host.rs", BLINK),
        ("app/target/debug/out.rs", BLINK),
        ("maths/Cargo.toml", "[package]\nname = 'my-maths'"),
        ("maths/src/lib.rs", "mod inner;\npub use inner::*;"),
        (
            "maths/src/inner/mod.rs",
            "mod deep;\npub fn settle() {\n    deep::spin();\n}\nfn unused() {\n    loop { break }\n}",
        ),
        ("maths/src/inner/deep.rs", SPIN),
    ])
}

#[test]
fn calls_are_followed_across_modules_and_packages() {
    let project: Project = workspace();
    let spin: &str = "maths/src/inner/deep.rs:2 unbounded_loop deny";
    for path in [".", "Cargo.toml", "app", "app/outside/one.rs"] {
        assert_eq!(found(&project, &[path]), (Some(1), vec![spin.to_owned()]), "{path}");
    }
    assert_eq!(found(&project, &["maths"]), (Some(0), vec![]));
    assert_eq!(found(&project, &["--all"]).1, [spin, "maths/src/inner/mod.rs:6 unbounded_loop deny"]);
    let text: String = project.run(&["lint", "--format", "human"]).stdout;
    assert!(
        text.contains("`law` calls `settle` at app/outside/one.rs:4:5")
            && text.contains("`settle` calls `spin`"),
        "{text}"
    );
}

#[test]
fn levels_come_from_settings_and_then_from_flags_in_order() {
    let project: Project = Project::new(&[
        ("src/law.rs", BLINK),
        ("sitret.toml", "\u{feff}version = 1\r\n[inject]\r\n[lint.levels]\r\nnon-idempotent-output = 'Warn'"),
    ]);
    let level = |args: &[&str]| -> (Option<i32>, String) {
        let (status, findings): (Option<i32>, Vec<String>) = found(&project, &[&["src"], args].concat());
        (status, findings.concat().rsplit(' ').next().unwrap_or_default().to_owned())
    };
    assert_eq!(level(&[]), (Some(0), "warn".to_owned()));
    assert_eq!(level(&["-D", "warnings"]), (Some(1), "deny".to_owned()));
    assert_eq!(
        level(&["-D", "non_idempotent_output", "-A", "non_idempotent_output"]),
        (Some(0), String::new())
    );
    assert_eq!(
        level(&["-A", "non_idempotent_output", "-D", "non_idempotent_output"]),
        (Some(1), "deny".to_owned())
    );
}

#[test]
fn users_name_their_own_outputs_and_effects() {
    let law: &str = "#[harden]\nfn law(led: &mut Led, valve: &mut Valve) {\n    output!(led.toggle());\n    output!(valve.dose(1));\n    output!(led.dose(1));\n    tick();\n}";
    let settings: &str =
        "[lint]\nnon_idempotent = ['Valve::dose']\nidempotent = ['toggle']\neffects = ['tic*']";
    let expected: [&str; 2] = ["law.rs:4 non_idempotent_output deny", "law.rs:6 effect_in_compute deny"];
    assert_eq!(found(&Project::new(&[("law.rs", law), ("sitret.toml", settings)]), &[]).1, expected);
}

#[test]
fn a_baseline_lets_old_findings_off_wherever_they_move() {
    let project: Project = Project::new(&[("src/law.rs", BLINK)]);
    assert_eq!(found(&project, &["--write-baseline", "old.json"]), (Some(0), vec![]));
    assert_eq!(
        std::fs::read_to_string(project.path("old.json")).expect("it was written"),
        include_str!("fixtures/baseline-v1.json")
    );
    std::fs::write(
        project.path("src/law.rs"),
        format!("\n\n{}", BLINK.replace("    output", "output!(led.toggle());\n  output")),
    )
    .expect("it is written");
    std::fs::write(project.path("sitret.toml"), "[lint]\nbaseline = 'old.json'").expect("it is written");
    assert_eq!(
        found(&project, &["src"]),
        (Some(1), vec!["src/law.rs:6 non_idempotent_output deny".to_owned()])
    );

    assert_eq!(project.run(&["lint", "--write-baseline", "src/law.rs"]).status, Some(2));
    std::fs::write(project.path("old.json"), "{\"format\": \"sitret-baseline\",").expect("it is written");
    assert!(project.run(&["lint"]).stderr.contains("old.json:1:"));
}

#[test]
fn a_file_that_does_not_parse_is_reported_and_the_rest_is_checked() {
    let project: Project =
        Project::new(&[("bad.rs", "fn broken( {"), ("law.rs", BLINK), ("lost.rs", "mod absent;")]);
    assert_eq!(found(&project, &[]), (Some(2), vec!["law.rs:3 non_idempotent_output deny".to_owned()]));
    let text: String = project.run(&["lint"]).stdout;
    assert!(text.contains("bad.rs:1:") && text.contains("module `absent` is missing"), "{text}");
}

#[test]
fn an_unknown_name_is_answered_with_the_nearest() {
    for (settings, args, nearest) in [
        ("", &["lint", "-D", "recursoin"][..], "`recursion`"),
        ("", &["explain", "unbound_loop"], "`unbounded_loop`"),
        ("[lint]\nbasline = 'x'", &["lint"], "`baseline`"),
        ("[lints]", &["lint"], "`lint`"),
        ("[lint.levels]\nheap = 'deny'", &["lint"], "`heap_in_block`"),
        ("[lint.levels]\nrecursion = 'warning'", &["lint"], "`warn`"),
    ] {
        let run: Run = Project::new(&[("law.rs", BLINK), ("sitret.toml", settings)]).run(args);
        assert!(
            run.status == Some(2) && run.stderr.contains(&format!("did you mean {nearest}")),
            "{}",
            run.stderr
        );
    }
}

#[test]
#[cfg(unix)]
fn a_file_name_stays_text_in_sarif_and_in_annotations() {
    let project: Project = Project::new(&[("a, b%\n::error::c.rs", BLINK)]);
    let annotations: String = project.run(&["lint", "--format", "github"]).stdout;
    assert!(
        annotations.starts_with("::error file=a%2C b%25%0A%3A%3Aerror%3A%3Ac.rs,line=3,")
            && annotations.lines().count() == 1,
        "{annotations}"
    );

    let log: Value =
        serde_json::from_str(&project.run(&["lint", "--format", "sarif"]).stdout).expect("it is JSON");
    let (run, result): (&Value, &Value) = (&log["runs"][0], &log["runs"][0]["results"][0]);
    assert_eq!(
        result["locations"][0]["physicalLocation"]["artifactLocation"]["uri"],
        "a%2C%20b%25%0A%3A%3Aerror%3A%3Ac.rs"
    );
    assert_eq!(
        run["tool"]["driver"]["rules"][result["ruleIndex"].as_u64().expect("an index") as usize]["id"],
        result["ruleId"]
    );
}

#[test]
fn the_rules_page_is_what_explain_prints() {
    assert_eq!(
        Project::new(&[]).stdout(&["explain"]),
        include_str!("../../docs/rules.md"),
        "run `cargo run -- explain > docs/rules.md`"
    );
}

#[test]
fn the_examples_are_clean() {
    let root: String = format!("{}/..", env!("CARGO_MANIFEST_DIR"));
    let text: String = Project::new(&[]).stdout(&[
        "lint",
        "-D",
        "warnings",
        &format!("{root}/examples"),
        &format!("{root}/firmware"),
    ]);
    assert!(text.contains("0 errors, 0 warnings"), "{text}");
}

#[test]
fn a_folder_without_source_is_an_error_wherever_it_is_named() {
    let project: Project = Project::new(&[("src/law.rs", "fn law() {}"), ("notes/law.txt", "")]);
    for paths in [["src", "notes"], ["notes", "src"]] {
        assert_eq!(project.run(&["lint", paths[0], paths[1]]).status, Some(2), "{paths:?}");
    }
}
