//! `// sitret: allow(rule) reason`.

use std::ops::{Range, RangeInclusive};

use proc_macro2::{TokenStream, TokenTree};
use sitret_transform::__private::Source;

use crate::analysis::Span;

const PREFIX: &str = "sitret:";

pub(crate) struct Allow {
    pub(crate) span: Span,
    /// Empty if the comment cannot be read.
    pub(crate) rules: Vec<String>,
    pub(crate) has_reason: bool,
    /// The lines that it silences.
    pub(crate) lines: RangeInclusive<usize>,
}

/// The bytes of every literal, doc comments included.
fn literals(tokens: TokenStream, found: &mut Vec<Range<usize>>) {
    for token in tokens {
        match token {
            TokenTree::Group(group) => literals(group.stream(), found),
            TokenTree::Literal(literal) => found.push(literal.span().byte_range()),
            _ => {}
        }
    }
}

pub(crate) fn find(source: &Source<'_>) -> Vec<Allow> {
    let (text, start): (&str, usize) = (source.text(), source.code_start());
    if !text.contains(PREFIX) {
        return Vec::new();
    }
    let mut quoted: Vec<Range<usize>> = Vec::new();
    literals(text[start..].parse().unwrap_or_default(), &mut quoted);
    let is_quoted = |at: usize| -> bool {
        quoted
            .get(quoted.partition_point(|literal: &Range<usize>| literal.end + start <= at))
            .is_some_and(|literal: &Range<usize>| literal.start + start <= at)
    };

    let lines: Vec<&str> = text.split_inclusive('\n').collect();
    let mut allows: Vec<Allow> = Vec::new();
    let mut offset: usize = 0;
    for (index, line) in lines.iter().enumerate() {
        let comment: Option<(usize, &str)> =
            line.match_indices("//").find(|(at, _): &(usize, &str)| !is_quoted(offset + at));
        offset += line.len();
        let Some((at, rest)) = comment
            .and_then(|(at, _): (usize, &str)| Some((at, line[at + 2..].trim().strip_prefix(PREFIX)?)))
        else {
            continue;
        };
        let Some(rest) = rest.trim_start().strip_prefix("allow") else { continue };
        let (names, reason): (&str, &str) = rest
            .trim_start()
            .strip_prefix('(')
            .and_then(|rest: &str| rest.split_once(')'))
            .unwrap_or(("", ""));
        let before: &str = line[..at].trim_start_matches('\u{feff}');
        let column: usize = before.chars().count() + 1;
        allows.push(Allow {
            span: Span {
                line: index + 1,
                column,
                end_line: index + 1,
                end_column: column + line[at..].trim_end().chars().count(),
            },
            rules: names
                .split(',')
                .map(|name: &str| name.trim().to_owned())
                .filter(|name: &String| !name.is_empty())
                .collect(),
            has_reason: reason.contains(char::is_alphanumeric),
            lines: if before.trim().is_empty() {
                next_statement(&lines, index + 1)
            } else {
                index + 1..=index + 1
            },
        });
    }
    allows
}

/// The lines of the code that starts after line `from`, up to the one that ends a statement or opens a block.
fn next_statement(lines: &[&str], from: usize) -> RangeInclusive<usize> {
    let ends =
        |line: &&str| -> bool { line.split("//").next().unwrap_or("").trim_end().ends_with([';', '{', '}']) };
    from + 1..=from + 1 + lines[from..].iter().take(32).position(ends).unwrap_or(0)
}
