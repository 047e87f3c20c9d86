//! The rule `effect_in_compute`.

use std::collections::HashSet;

use syn::{Expr, ExprCall, ExprMethodCall, Macro};

use super::{Level, Rule};
use crate::analysis::body::Body;
use crate::analysis::facts::{Condition, Context, Static};
use crate::analysis::graph::{Graph, Id};
use crate::analysis::syntax::{self, listed};
use crate::analysis::types::Ty;
use crate::analysis::{Hit, Unit};

pub(crate) static RULE: Rule = Rule {
    name: "effect_in_compute",
    level: Level::Deny,
    what: "In a computation, what must not run twice or differs between runs: volatile and register access, mutable statics, atomics, cells, assembly, I/O, logging, clocks and random numbers. Add names with `effects` in `sitret.toml`.",
    why: "The computation runs at least twice and is thrown away when it fails. An effect happens each time, and a value that changes keeps the runs from agreeing.",
    example: "#[harden]\nfn law(level: &mut Critical<u32>) {\n    *level = TICKS.load(Ordering::Relaxed);\n}",
    instead: "#[harden]\nfn law(level: &mut Critical<u32>) {\n    *level = input!(TICKS.load(Ordering::Relaxed));\n}",
    contexts: &[Context::Computation],
    whole: Some(whole),
};

const HELP: &str = "read it with `input!(..)` or act with `output!(..)` in the block, and pass the value";

fn is_cell(ty: &Ty) -> bool {
    ty.names().iter().any(|name: &String| {
        listed(name, "Cell RefCell UnsafeCell OnceCell VolatileCell Mutex RwLock Atomic*")
    })
}

/// A trait of embedded-hal, embedded-io or rand, all of whose methods act.
pub(super) fn is_peripheral(ty: &Ty) -> bool {
    const TRAITS: &str = "OutputPin InputPin StatefulOutputPin ToggleableOutputPin SetDutyCycle PwmPin I2c SpiBus SpiDevice Delay* WriteRead Transfer Read Write Rng RngCore Clock";
    matches!(ty, Ty::Generic(bounds) if bounds.iter().any(|bound: &String| listed(bound, TRAITS)))
}

pub(super) fn on_method(body: &mut Body<'_>, call: &ExprMethodCall, name: &str) {
    let is_ordering = |argument: &Expr| -> bool {
        matches!(argument, Expr::Path(path) if listed(&syntax::last(&path.path), "Relaxed Acquire Release AcqRel SeqCst"))
    };
    let takes_closure: bool = matches!(call.args.first(), Some(Expr::Closure(_)));
    let anything: Condition = body.unseen(|_: &Ty| true);
    let (kind, condition): (&str, Condition) = match name {
        _ if body.is_named(&body.options.effects, || body.type_of(&call.receiver).names().to_vec(), name) => ("has an effect", Condition::Always),
        "read_volatile" | "write_volatile" => ("is a volatile access", Condition::Always),
        _ if call.args.last().is_some_and(is_ordering) => ("is an atomic access", Condition::Always),
        "write" | "modify" | "write_with_zero" if takes_closure => ("writes a register", anything),
        // svd2rust: `periph.register().read()`.
        "read" if call.args.is_empty() && matches!(&*call.receiver, Expr::Field(_) | Expr::MethodCall(_)) => ("reads a register or a device", body.unseen(|receiver: &Ty| !matches!(receiver, Ty::Named(name, ..) if name == "*"))),
        "set_high" | "set_low" | "toggle" | "set_duty_cycle" | "write_all" | "read_exact" | "write_read" | "delay_ms" | "delay_us" | "delay_ns" => ("acts on a device", anything),
        "elapsed" => ("reads a clock", anything),
        "gen_range" | "random" | "random_range" | "next_u32" | "next_u64" | "fill_bytes" => ("draws a random number", body.unseen(|receiver: &Ty| !matches!(receiver, Ty::Named(name, ..) if listed(name, "*Pcg* *Xoshiro* *XorShift* SmallRng ChaCha*")))),
        "get" | "set" | "replace" | "take" | "update" | "borrow_mut" | "lock" => {
            // A cell of the function's own is gone when the run ends.
            let is_own: bool = syntax::variable(&call.receiver).and_then(|name: &syn::Ident| body.local(name)).is_some_and(|local: &crate::analysis::body::Local| !local.is_parameter);
            ("goes through a shared cell", if is_own { return } else { Condition::Type(body.type_of(&call.receiver), is_cell) })
        }
        "read" | "write" | "flush" | "transfer" | "transfer_in_place" | "transaction" | "is_high" | "is_low" | "set_state" => ("acts on a device", body.unseen(is_peripheral)),
        _ => return,
    };
    body.observe_if(
        condition,
        &RULE,
        call.method.span(),
        format!("`{name}` {kind}, in code that runs twice"),
        HELP,
    );
}

pub(super) fn on_call(body: &mut Body<'_>, call: &ExprCall, path: &[String]) {
    let Some((name, before)) = path.split_last() else { return };
    let owner: &str = before.last().map_or("", String::as_str);
    let kind: &str = match (owner, name.as_str()) {
        _ if body.is_named(&body.options.effects, || vec![owner.to_owned()], name) => {
            return body.observe(
                &RULE,
                syntax::span(&call.func),
                format!("`{name}` has an effect, in code that runs twice"),
                HELP,
            );
        }
        (_, "read_volatile" | "write_volatile") => "is a volatile access",
        (_, "now")
        | ("DWT", "cycle_count" | "get_cycle_count")
        | ("SYST", "get_current")
        | ("mcycle" | "time", "read" | "read64")
        | ("", "millis" | "micros") => "reads a clock",
        (_, "thread_rng" | "getrandom") | ("rand", "random" | "rng" | "random_range") | ("fastrand", _) => {
            "draws a random number"
        }
        ("asm", "wfi" | "wfe" | "sev" | "bkpt" | "delay")
        | ("interrupt", "enable" | "disable")
        | ("NVIC" | "SCB", _)
        | ("thread", "sleep" | "spawn") => "acts on the processor",
        ("fs" | "File" | "env" | "process", _) | ("io", "stdin" | "stdout" | "stderr") => "does I/O",
        _ => return,
    };
    body.observe_if(
        body.unseen(|_: &Ty| true),
        &RULE,
        syntax::span(&call.func),
        format!("`{name}` {kind}, in code that runs twice"),
        HELP,
    );
}

pub(super) const PRINTS: &str =
    "print println eprint eprintln dbg hprint hprintln rprint rprintln iprint iprintln uwrite uwriteln";

pub(super) fn on_macro(body: &mut Body<'_>, call: &Macro, name: &str) {
    let kind: &str = match name {
        _ if body.is_named(&body.options.effects, Vec::new, name) => "has an effect",
        "asm" => "is assembly",
        "trace" | "debug" | "info" | "warn" | "error" | "log" => "logs",
        _ if listed(name, PRINTS) => "prints",
        _ => return,
    };
    body.observe(&RULE, syntax::span(&call.path), format!("`{name}!` {kind}, in code that runs twice"), HELP);
}

fn whole(graph: &Graph<'_>) -> Vec<Hit> {
    let mutable: HashSet<(&str, &str)> = graph
        .units
        .iter()
        .flat_map(|unit: &Unit| {
            unit.facts
                .statics
                .iter()
                .filter(|declared: &&Static| declared.is_mut)
                .map(|declared: &Static| (unit.krate.as_str(), declared.name.as_str()))
        })
        .collect();
    let mut hits: Vec<Hit> = Vec::new();
    for id in (0..graph.len()).filter(|id: &Id| graph.is_reached(*id)) {
        for (name, _, span, context) in &graph.function(id).globals {
            if mutable.contains(&(&graph.units[graph.unit(id)].krate, name)) {
                hits.extend(graph.hit(&RULE, id, (*span, *context), || {
                    (
                        format!("`{name}` is a mutable static, in code that runs twice"),
                        "keep it in a `Critical`, and pass that to the block",
                    )
                }));
            }
        }
    }
    hits
}
