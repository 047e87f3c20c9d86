//! The findings that an old code base is let off. They are known by their text, not their line.

use std::collections::BTreeMap;
use std::io::Write;
use std::path::{Component, Path, PathBuf};

use serde::{Deserialize, Serialize};
use sitret_transform::__private::read;

use crate::{Diagnostic, Error, Finding};

const FORMAT: &str = "sitret-baseline";
const VERSION: u32 = 1;

#[derive(Serialize, Deserialize)]
struct Baseline<T> {
    format: String,
    version: u32,
    findings: T,
}

#[derive(PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
struct Entry {
    /// From the baseline's folder.
    file: String,
    item: String,
    rule: String,
    /// The line, without white space.
    code: String,
}

fn folder_of(path: &Path) -> PathBuf {
    path.parent().filter(|folder: &&Path| !folder.as_os_str().is_empty()).unwrap_or(Path::new(".")).to_owned()
}

fn entry(folder: &Path, finding: &Finding) -> Entry {
    let [from, to]: [PathBuf; 2] = [folder, &finding.file]
        .map(|path: &Path| path.canonicalize().unwrap_or_else(|_: std::io::Error| path.to_owned()));
    let shared: usize = from
        .components()
        .zip(to.components())
        .take_while(|(first, second): &(Component<'_>, Component<'_>)| first == second)
        .count();
    let parts = from
        .components()
        .skip(shared)
        .map(|_: Component<'_>| "..".into())
        .chain(to.iter().skip(shared).map(std::ffi::OsStr::to_string_lossy));
    Entry {
        file: parts.collect::<Vec<std::borrow::Cow<'_, str>>>().join("/"),
        item: finding.item.clone(),
        rule: finding.rule.name.to_owned(),
        code: finding.code.split_whitespace().collect(),
    }
}

/// Takes the findings of the baseline out, each as often as it is listed, and returns their number.
pub(crate) fn subtract(path: &Path, findings: &mut Vec<Finding>) -> Result<usize, Error> {
    let text: String = read(path)?;
    let text: &str = text.trim_start_matches('\u{feff}');
    let damaged = |cause: serde_json::Error| -> Diagnostic {
        Diagnostic::new(path, format!("this is no baseline, or a damaged one: {cause}"))
            .at(cause.line().max(1), cause.column().max(1))
            .help("write it anew with `--write-baseline`")
    };
    let outline: Baseline<serde::de::IgnoredAny> = serde_json::from_str(text).map_err(damaged)?;
    if (outline.format.as_str(), outline.version) != (FORMAT, VERSION) {
        return Err(Diagnostic::new(
            path,
            format!(
                "this is `{}` version {}, and this sitret reads `{FORMAT}` version {VERSION}",
                outline.format, outline.version
            ),
        )
        .help("check the file, or use a newer sitret")
        .into());
    }
    let mut left: BTreeMap<Entry, usize> = BTreeMap::new();
    for entry in serde_json::from_str::<Baseline<Vec<Entry>>>(text).map_err(damaged)?.findings {
        *left.entry(entry).or_default() += 1;
    }
    let (before, folder): (usize, PathBuf) = (findings.len(), folder_of(path));
    findings.retain(|finding: &Finding| {
        left.get_mut(&entry(&folder, finding))
            .filter(|count: &&mut usize| **count > 0)
            .map(|count: &mut usize| *count -= 1)
            .is_none()
    });
    Ok(before - findings.len())
}

pub(crate) fn write(path: &Path, findings: &[Finding]) -> Result<(), Error> {
    if path.metadata().is_ok_and(|found: std::fs::Metadata| found.len() > 0 || !found.is_file())
        && !read(path).is_ok_and(|old: String| old.contains(FORMAT))
    {
        return Err(Diagnostic::new(path, "this exists, and is no baseline")
            .help("name another file")
            .into());
    }
    let folder: PathBuf = folder_of(path);
    let mut entries: Vec<Entry> = findings.iter().map(|finding: &Finding| entry(&folder, finding)).collect();
    entries.sort();
    let text: String = format!(
        "{:#}\n",
        serde_json::json!(Baseline { format: FORMAT.to_owned(), version: VERSION, findings: entries })
    );
    let write = || -> std::io::Result<()> {
        // Opened as any file is, so that it gets the usual permissions.
        let mut file: tempfile::NamedTempFile =
            tempfile::Builder::new().make_in(&folder, |name: &Path| std::fs::File::create_new(name))?;
        file.write_all(text.as_bytes())?;
        Ok(file.persist(path).map(drop)?)
    };
    write().map_err(|cause: std::io::Error| {
        Diagnostic::new(path, format!("cannot write it: {cause}")).help("check the folder").into()
    })
}
