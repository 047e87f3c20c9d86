//! Diagnostics as rustc shows them.

use annotate_snippets::{AnnotationKind, Group, Level as Style, Renderer, Snippet};

use super::{Call, Finding, Report, slashed};
use crate::{Error, Level};

impl Report {
    /// The findings and errors as rustc would show them, and a line that sums them up.
    pub fn to_human(&self, color: bool) -> String {
        let renderer: Renderer = if color { Renderer::styled() } else { Renderer::plain() };
        let errors: Option<String> =
            Error::check(self.errors.clone()).err().map(|error: Error| error.render(color));
        let mut parts: Vec<String> =
            self.findings.iter().map(|finding: &Finding| render(finding, &renderer)).chain(errors).collect();

        let count = |number: usize, noun: &str| -> String {
            format!("{number} {noun}{}", if number == 1 { "" } else { "s" })
        };
        let denied: usize =
            self.findings.iter().filter(|finding: &&Finding| finding.level == Level::Deny).count();
        let mut summary: String = format!(
            "Checked {}: {}, {}",
            count(self.files.len(), "file"),
            count(denied, "error"),
            count(self.findings.len() - denied, "warning")
        );
        if self.in_baseline > 0 {
            summary += &format!(", {} in the baseline", self.in_baseline);
        }
        if !self.errors.is_empty() {
            summary += &format!(", {} that could not be checked", self.errors.len());
        }
        if let Some(first) = self.findings.first() {
            summary += &format!(". For more, try `sitret explain {}`", first.rule.name);
        }
        parts.push(summary + ".\n");
        parts.join("\n\n")
    }
}

fn render(finding: &Finding, renderer: &Renderer) -> String {
    let Finding { rule, level, line, code, .. }: &Finding = finding;
    let byte = |column: usize| -> usize {
        code.char_indices().nth(column - 1).map_or(code.len(), |(at, _): (usize, char)| at)
    };
    let end: usize = if finding.end_line == *line { byte(finding.end_column) } else { code.len() };
    let (path, style): (String, Style<'_>) =
        (slashed(&finding.file), if *level == Level::Deny { Style::ERROR } else { Style::WARNING });
    let snippet: Snippet<'_, annotate_snippets::Annotation<'_>> = Snippet::source(code)
        .path(&path)
        .line_start(*line)
        .annotation(AnnotationKind::Primary.span(byte(finding.column)..end));
    let chain = finding.chain.iter().map(|Call { file, line, column, caller, callee }: &Call| {
        let place: String = slashed(file).replace(char::is_control, "\u{fffd}");
        Style::NOTE.message(format!("`{caller}` calls `{callee}` at {place}:{line}:{column}"))
    });
    let group: Group<'_> = Group::with_title(style.primary_title(&finding.message).id(rule.name))
        .element(snippet)
        .elements(chain);
    renderer.render(&[group
        .element(Style::NOTE.with_name("why").message(rule.why))
        .element(Style::HELP.message(&finding.help))])
}
