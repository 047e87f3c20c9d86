//! The rule `stale_allow`.

use super::{Level, Rule};
use crate::allow::Allow;
use crate::analysis::Hit;

pub(crate) static RULE: Rule = Rule {
    name: "stale_allow",
    level: Level::Warn,
    what: "A `// sitret: allow(..)` comment that silences nothing, names no known rule or gives no reason.",
    why: "It would hide the next real finding in that place, and a reviewer cannot tell why it is there.",
    example: "#[harden]\nfn drive(led: &mut Led) {\n    // sitret: allow(non_idempotent_output) a lost blink does no harm\n    output!(led.set_high());\n}",
    instead: "#[harden]\nfn drive(led: &mut Led) {\n    output!(led.set_high());\n}",
    contexts: &[],
    whole: None,
};

/// What is wrong with a comment. `silences` tells whether it has any effect on a rule.
pub(crate) fn check(unit: usize, allow: &Allow, silences: impl Fn(&Rule) -> bool) -> Vec<Hit> {
    const FORM: &str = "write `// sitret: allow(rule) reason`";
    let of_name = |name: &String| -> Option<(String, String)> {
        match Rule::find(name) {
            Err(nearest) => {
                Some((format!("there is no rule `{name}`"), format!("did you mean `{}`?", nearest.name)))
            }
            Ok(rule) if !silences(rule) => Some((
                format!("there is no `{}` here to allow", rule.name),
                "remove it from the comment".to_owned(),
            )),
            Ok(_) => None,
        }
    };
    let mut faults: Vec<(String, String)> = allow.rules.iter().filter_map(of_name).collect();
    if allow.rules.is_empty() || !allow.has_reason {
        faults.push((
            format!("this comment gives no {}", if allow.rules.is_empty() { "rule" } else { "reason" }),
            FORM.to_owned(),
        ));
    }
    faults
        .into_iter()
        .map(|(message, help): (String, String)| Hit {
            rule: &RULE,
            unit,
            span: allow.span,
            message,
            help,
            item: String::new(),
            chain: Vec::new(),
        })
        .collect()
}
