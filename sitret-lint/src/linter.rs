//! The whole check: gather, analyse, silence, report.

use std::collections::{HashMap, HashSet};
use std::path::{Path, PathBuf};

use crate::allow::Allow;
use crate::analysis::{self, Hit, Link, Options};
use crate::rules::stale_allow;
use crate::settings::Settings;
use crate::sources::{self, File, Sources};
use crate::{Call, Error, Finding, Level, Report, Rule, baseline};

/// A check of some files, folders or Cargo workspaces.
#[derive(Clone, Debug, Default)]
pub struct Linter {
    paths: Vec<PathBuf>,
    settings: Option<PathBuf>,
    all: bool,
    levels: Vec<(&'static Rule, Level)>,
    deny_warnings: bool,
    /// `Some(None)` overrides the settings with none.
    baseline: Option<Option<PathBuf>>,
}

impl Linter {
    /// A check of nothing yet.
    #[must_use]
    pub fn new() -> Self {
        Self::default()
    }

    /// Adds a file, a folder or a workspace.
    pub fn path(&mut self, path: impl AsRef<Path>) -> &mut Self {
        self.paths.push(path.as_ref().to_owned());
        self
    }

    /// Reads this file, and not the `sitret.toml` at or above the first path.
    pub fn settings(&mut self, path: impl AsRef<Path>) -> &mut Self {
        self.settings = Some(path.as_ref().to_owned());
        self
    }

    /// Treats every function that is no test as control code.
    pub fn all(&mut self) -> &mut Self {
        self.all = true;
        self
    }

    /// Sets a rule's level, over the settings and earlier calls.
    pub fn level(&mut self, rule: &'static Rule, level: Level) -> &mut Self {
        self.levels.push((rule, level));
        self
    }

    /// Denies whatever would be a warning.
    pub fn deny_warnings(&mut self) -> &mut Self {
        self.deny_warnings = true;
        self
    }

    /// Leaves out the findings that this file lists, or none, whatever the settings say.
    pub fn baseline(&mut self, path: Option<&Path>) -> &mut Self {
        self.baseline = Some(path.map(Path::to_owned));
        self
    }

    /// Runs the check. A source file that cannot be used is among the report's errors.
    ///
    /// # Errors
    ///
    /// If the settings or the baseline cannot be used.
    pub fn run(&self) -> Result<Report, Error> {
        let file: Option<PathBuf> = self.settings.clone().or_else(|| Settings::find(self.paths.first()?));
        let mut settings: Settings = file.as_deref().map(Settings::read).transpose()?.unwrap_or_default();
        settings.options.all |= self.all;
        let level = |rule: &Rule| -> Level {
            let set: Option<&(&Rule, Level)> = settings
                .levels
                .iter()
                .chain(&self.levels)
                .rfind(|set: &&(&Rule, Level)| set.0.name == rule.name);
            match set.map_or(rule.level, |set: &(&Rule, Level)| set.1) {
                Level::Warn if self.deny_warnings => Level::Deny,
                level => level,
            }
        };

        let sources: Sources = sources::gather(&self.paths, &settings.options);
        let mut hits: Vec<Hit> =
            analysis::check(&sources.units, &settings.options, &|rule: &Rule| level(rule) != Level::Allow);
        silence(&mut hits, &sources, &settings.options);
        hits.retain(|hit: &Hit| level(hit.rule) != Level::Allow);
        let mut lines: HashMap<usize, Vec<&str>> = HashMap::new();
        let mut findings: Vec<Finding> = hits
            .into_iter()
            .map(|hit: Hit| finding(level(hit.rule), hit, &sources.files, &mut lines))
            .collect();
        findings.sort_by(|first: &Finding, second: &Finding| {
            (&first.file, first.line, first.column).cmp(&(&second.file, second.line, second.column))
        });

        let baseline: Option<PathBuf> = self.baseline.clone().unwrap_or_else(|| settings.baseline.clone());
        let in_baseline: usize =
            baseline.as_ref().map_or(Ok(0), |path: &PathBuf| baseline::subtract(path, &mut findings))?;
        let files: Vec<PathBuf> = sources.files.into_iter().map(|file: File| file.path).collect();
        Ok(Report {
            findings,
            errors: sources.errors,
            files,
            in_baseline,
            other_inputs: file.into_iter().chain(baseline).collect(),
        })
    }
}

/// Takes out what comments allow, and reports the comments that allow nothing.
fn silence(hits: &mut Vec<Hit>, sources: &Sources, options: &Options) {
    let mut used: HashSet<(usize, usize, &str)> = HashSet::new();
    let is_silenced = |hit: &Hit, used: &mut HashSet<(usize, usize, &'static str)>| -> bool {
        let allows: &[Allow] = &sources.files[hit.unit].allows;
        let near = allows[..allows.partition_point(|allow: &Allow| allow.span.line <= hit.span.line)]
            .iter()
            .rev()
            .take(32);
        let mut covering = near.filter(|allow: &&Allow| {
            allow.lines.contains(&hit.span.line)
                && allow
                    .rules
                    .iter()
                    .any(|name: &String| Rule::find(name).is_ok_and(|rule: &Rule| rule.name == hit.rule.name))
        });
        covering.next().map(|allow: &Allow| used.insert((hit.unit, allow.span.line, hit.rule.name))).is_some()
    };
    hits.retain(|hit: &Hit| !is_silenced(hit, &mut used));
    let stale = |used: &HashSet<(usize, usize, &str)>| -> Vec<Hit> {
        let own = sources
            .files
            .iter()
            .enumerate()
            .filter(|(unit, _): &(usize, &File)| !sources.units[*unit].is_dependency);
        let allows = own.flat_map(|(unit, file): (usize, &File)| {
            file.allows.iter().map(move |allow: &Allow| (unit, allow))
        });
        allows
            .flat_map(|(unit, allow): (usize, &Allow)| {
                stale_allow::check(unit, allow, |rule: &Rule| {
                    used.contains(&(unit, allow.span.line, rule.name))
                })
            })
            .collect()
    };
    if !stale(&used).is_empty() {
        // A comment may be there for `--all`, or for a rule that is off in this run.
        for hit in
            analysis::check(&sources.units, &Options { all: true, ..options.clone() }, &|_: &Rule| true)
        {
            is_silenced(&hit, &mut used);
        }
        hits.extend(stale(&used));
    }
}

fn finding<'a>(
    level: Level,
    hit: Hit,
    files: &'a [File],
    lines: &mut HashMap<usize, Vec<&'a str>>,
) -> Finding {
    let Hit { rule, unit, span, message, help, item, chain }: Hit = hit;
    let own: &Vec<&str> = lines
        .entry(unit)
        .or_insert_with(|| files[unit].text.trim_start_matches('\u{feff}').lines().collect());
    let call = |Link { unit, span, caller, callee }: Link| -> Call {
        Call { file: files[unit].path.clone(), line: span.line, column: span.column, caller, callee }
    };
    Finding {
        rule,
        level,
        file: files[unit].path.clone(),
        line: span.line,
        column: span.column,
        end_line: span.end_line,
        end_column: span.end_column,
        message,
        help,
        item,
        chain: chain.into_iter().map(call).collect(),
        code: own
            .get(span.line.wrapping_sub(1))
            .map_or(String::new(), |line: &&str| line.chars().take(crate::report::MOST_CODE).collect()),
    }
}
