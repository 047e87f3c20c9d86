//! The emitted code: what it looks like, and that every way in gives the same.

use std::fs;
use std::path::{Path, PathBuf};

use quote::ToTokens;
use sitret_transform::__private::attribute;
use sitret_transform::{Build, Kind};
use syn::{Attribute, File, Item, ItemFn, Meta, Stmt};

const SOURCES: [(&str, &str); 6] = [
    ("sequencer", "examples/sequencer/src/lib.rs"),
    ("strict", "tests/fixtures/strict.rs"),
    ("averaging", "examples/averaging/src/lib.rs"),
    ("despin", "examples/despin/src/lib.rs"),
    ("reference", "examples/reference/src/lib.rs"),
    ("thermal", "examples/thermal/src/control.rs"),
];

fn functions(text: &str) -> Vec<ItemFn> {
    let file: File = syn::parse_file(text).expect("it is Rust");
    file.items
        .into_iter()
        .filter_map(|item: Item| if let Item::Fn(function) = item { Some(function) } else { None })
        .collect()
}

/// With `short_loop!` as a call, so that its optional commas are evened out like all others.
fn print(function: ItemFn) -> String {
    let text: String = function.to_token_stream().to_string().replace("short_loop !", "short_loop");
    prettyplease::unparse(&syn::parse_file(&text).expect("it is Rust"))
}

/// What the compiler gets from the attribute.
fn by_attribute(mut function: ItemFn) -> ItemFn {
    for kind in [Kind::Harden, Kind::Cycle, Kind::OnCatastrophe] {
        if let Some(index) =
            function.attrs.iter().position(|attr: &Attribute| attr.path().is_ident(kind.name()))
        {
            let options: proc_macro2::TokenStream = match function.attrs.remove(index).meta {
                Meta::List(list) => list.tokens,
                _ => proc_macro2::TokenStream::new(),
            };
            return syn::parse2(attribute(kind, options, function.into_token_stream())).expect("it expands");
        }
    }
    function
}

#[test]
fn snapshots() {
    for (name, path) in SOURCES {
        let original: String = fs::read_to_string(path).expect("the source exists");
        let hardened: String = sitret_transform::harden_source(path, &original).expect("it hardens").text;
        insta::assert_snapshot!(name, hardened);
    }
}

#[test]
fn attribute_and_build_script_emit_the_same() {
    let out: tempfile::TempDir = tempfile::tempdir().expect("a scratch folder");
    for (_, path) in SOURCES {
        let original: String = fs::read_to_string(path).expect("the source exists");
        // An included file cannot have the attributes of a crate root.
        let module: String =
            original.lines().filter(|line: &&str| !line.starts_with("#![")).collect::<Vec<&str>>().join("\n");
        let source: PathBuf = out.path().join("control.rs");
        fs::write(&source, &module).expect("it is written");
        let written: Vec<PathBuf> =
            Build::new().file(&source).out_dir(out.path().join("out")).try_run().expect("it hardens");

        let mut built: Vec<ItemFn> =
            functions(&fs::read_to_string(Path::new(&written[0])).expect("it was written"));
        for function in &mut built {
            // The one addition, which keeps the import of the attribute in use.
            function.block.stmts.retain(|statement: &Stmt| !matches!(statement, Stmt::Item(Item::Use(import)) if !import.attrs.is_empty()));
        }
        let expanded: Vec<String> = functions(&module).into_iter().map(by_attribute).map(print).collect();
        assert!(expanded.concat().contains(".computation("), "{path}");
        assert_eq!(built.into_iter().map(print).collect::<Vec<String>>(), expanded, "{path}");
    }
}
