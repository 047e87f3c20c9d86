//! The rule `non_idempotent_output`.

use syn::{BinOp, Expr, ExprCall, ExprMethodCall, Ident, Macro, UnOp};

use super::{Level, Rule};
use crate::analysis::body::{Body, Local};
use crate::analysis::facts::{Condition, Context};
use crate::analysis::syntax::{self, listed};
use crate::analysis::types::Ty;

pub(crate) static RULE: Rule = Rule {
    name: "non_idempotent_output",
    level: Level::Deny,
    what: "An `output!` that is relative or accumulates, also inside a helper: a toggle, step, increment, send or push, a write to a serial port or a FIFO, `+=` or `^=` on a device, `fetch_add`, or a value worked out of a reading of the same device. Setting or clearing bits is fine. Add names with `non_idempotent` in `sitret.toml`, and clear them with `idempotent`.",
    why: "Recovery repeats an output when it cannot know that it was made. An absolute command does no harm twice, and a relative one does.",
    example: "#[harden]\nfn blink(led: &mut Led) {\n    output!(led.toggle());\n}",
    instead: "#[harden]\nfn blink(lit: &mut Critical<bool>, led: &mut Led) {\n    *lit = !*lit;\n    output!(led.set_state(*lit));\n}",
    contexts: &[Context::Output],
    whole: None,
};

const HELP: &str = "keep the value in a `Critical` and put it out whole, or use `output_once!`";

const RELATIVE: &str = "toggle* step step_* steps increment* decrement* inc dec advance* pulse* fire trigger send* try_send push* try_push enqueue* append \
    transmit* put putc write_all write_str write_char write_fmt write_byte write_bytes bwrite_all transfer transfer_in_place \
    move_by rotate_by *_relative fetch_add fetch_sub fetch_xor fetch_nand fetch_not";

/// What is named like that, and is not.
const ABSOLUTE: &str = "step_by step_size step_to";

/// Ports and registers to which each write is another item.
const STREAMS: &str =
    "*uart* *usart* *serial* *fifo* *spi* *stdout* tx *_tx tx_* dr tdr txdr txd thr txdata txbuf";

fn is_stream(ty: &Ty) -> bool {
    ty.names().iter().any(|name: &String| {
        listed(name, "Write SpiBus SpiDevice FullDuplex")
            || listed(&name.to_lowercase(), "*uart* *usart* *serial* *fifo* tx")
    })
}

/// Whether the visited code can be part of an output at all.
fn applies(body: &Body<'_>) -> bool {
    matches!(body.context, Context::Output | Context::Inherited)
}

/// Whether a place is a variable of the function's own, which is gone when it returns.
fn is_own(body: &Body<'_>, place: &Expr) -> bool {
    let through_pointer: bool = matches!(syntax::bare(place), Expr::Unary(_));
    syntax::root(place).and_then(|name: &Ident| body.local(name)).is_some_and(|local: &Local| {
        !through_pointer
            && (!local.is_parameter || (local.ty.is_number() && syntax::variable(place).is_some()))
    })
}

/// The device that the value of `expr` is read from.
pub(crate) fn source(body: &Body<'_>, expr: &Expr) -> Option<String> {
    match syntax::bare(expr) {
        Expr::Path(path) => body.local(path.path.get_ident()?)?.read_from.clone(),
        Expr::MethodCall(call) if call.args.len() <= 1 => source(body, &call.receiver).or_else(|| {
            let name: String = call.method.to_string();
            (call.args.is_empty() || listed(&name, "read* get* load"))
                .then(|| syntax::place(&call.receiver))?
        }),
        Expr::Call(call) if matches!(&*call.func, Expr::Path(path) if path.path.segments.last().is_some_and(|last: &syn::PathSegment| last.ident == "read_volatile")) => {
            syntax::place(call.args.first()?)
        }
        Expr::Try(syn::ExprTry { expr, .. }) | Expr::Cast(syn::ExprCast { expr, .. }) => source(body, expr),
        Expr::Unsafe(block) => source(body, syntax::value_of(&block.block)?),
        _ => None,
    }
}

/// Whether `value` steps on from what `is_old` holds of: by anything but setting and clearing bits.
fn steps_from(value: &Expr, is_old: &dyn Fn(&Expr) -> bool) -> bool {
    syntax::any(value, |part: &Expr| match part {
        Expr::Unary(unary) => !matches!(unary.op, UnOp::Deref(_)) && is_old(&unary.expr),
        Expr::Binary(binary) => {
            matches!(
                binary.op,
                BinOp::Add(_)
                    | BinOp::Sub(_)
                    | BinOp::BitXor(_)
                    | BinOp::Shl(_)
                    | BinOp::Shr(_)
                    | BinOp::Mul(_)
            ) && (is_old(&binary.left) || is_old(&binary.right))
        }
        Expr::MethodCall(call) => {
            listed(&call.method.to_string(), "wrapping_add wrapping_sub saturating_add saturating_sub not")
                && is_old(&call.receiver)
        }
        _ => false,
    })
}

/// Whether `value` steps on from a reading of `device`. A limit, such as `max_duty()`, is none.
fn steps_from_reading(body: &Body<'_>, value: &Expr, device: &Expr) -> bool {
    steps_from(value, &|part: &Expr| {
        let is_limit = || -> bool {
            syntax::place(part).is_some_and(|read: String| {
                listed(
                    read.rsplit('.').next().unwrap_or(""),
                    "*max* *min* *period* *freq* len *offset* index",
                )
            })
        };
        let same = |read: String| -> bool {
            syntax::place(device).is_some_and(|device: String| {
                read == device || read.strip_prefix(&device).is_some_and(|rest: &str| listed(rest, ".read*"))
            })
        };
        source(body, part).is_some_and(same) && !is_limit()
    })
}

pub(super) fn on_method(body: &mut Body<'_>, call: &ExprMethodCall, name: &str) {
    let owner = || -> Vec<String> { body.type_of(&call.receiver).names().to_vec() };
    if !applies(body) || body.is_named(&body.options.idempotent, owner, name) {
        return;
    }
    let last_name = || -> String {
        syntax::place(&call.receiver)
            .and_then(|place: String| Some(place.rsplit('.').next()?.to_lowercase()))
            .unwrap_or_default()
    };
    // In an output its name is believed. In a helper, the body is read if it can be.
    let by_name: Condition =
        if body.context == Context::Output { Condition::Always } else { body.unseen(|_: &Ty| true) };
    let (problem, condition): (&str, Condition) = if body.is_named(&body.options.non_idempotent, owner, name)
    {
        ("accumulates", Condition::Always)
    } else if listed(name, RELATIVE) && !listed(name, ABSOLUTE) {
        if is_own(body, &call.receiver)
            && matches!(name, "push" | "push_str" | "append" | "write_str" | "advance")
        {
            return;
        }
        ("is relative, or adds to a stream", by_name)
    } else if let ("modify", Some(Expr::Closure(change))) = (name, call.args.first()) {
        let Some(syn::Pat::Ident(old)) = change.inputs.first() else { return };
        if !steps_from(&change.body, &|part: &Expr| syntax::root(part) == Some(&old.ident)) {
            return;
        }
        ("changes the register by a step from its old value", Condition::Always)
    } else if listed(name, "set* write* store")
        && call.args.iter().any(|value: &Expr| steps_from_reading(body, value, &call.receiver))
    {
        ("is given a step from what the same device holds", Condition::Always)
    } else if matches!(name, "write" | "write_volatile") {
        (
            "adds to a stream",
            if listed(&last_name(), STREAMS) {
                Condition::Always
            } else {
                Condition::Type(body.type_of(&call.receiver), is_stream)
            },
        )
    } else {
        return;
    };
    body.observe_if(
        condition,
        &RULE,
        call.method.span(),
        format!("`{name}` {problem}, so it must not be repeated"),
        HELP,
    );
}

pub(super) fn on_call(body: &mut Body<'_>, call: &ExprCall, path: &[String]) {
    let Some((name, before)) = path.split_last().filter(|_: &(&String, &[String])| applies(body)) else {
        return;
    };
    let owner = || -> Vec<String> { before.last().cloned().into_iter().collect() };
    let condition: Condition = match (call.args.first(), call.args.get(1)) {
        _ if body.is_named(&body.options.idempotent, owner, name) => return,
        _ if body.is_named(&body.options.non_idempotent, owner, name) => Condition::Always,
        (Some(port), Some(value))
            if name == "write_volatile"
                && (steps_from_reading(body, value, port)
                    || syntax::place(port).is_some_and(|port: String| {
                        listed(&port.to_lowercase(), "*fifo* *_dr *_tdr *_tx *_txd")
                    })) =>
        {
            Condition::Always
        }
        _ if listed(name, RELATIVE) && !listed(name, ABSOLUTE) => body.unseen(|_: &Ty| true),
        _ => return,
    };
    body.observe_if(
        condition,
        &RULE,
        syntax::span(&call.func),
        format!("`{name}` is relative, or adds to a stream, so it must not be repeated"),
        HELP,
    );
}

pub(super) fn on_assignment(body: &mut Body<'_>, expr: &Expr) {
    let Some(place) = syntax::assigned(expr).filter(|place: &&Expr| applies(body) && !is_own(body, place))
    else {
        return;
    };
    let accumulates: bool = match expr {
        Expr::Binary(binary) => {
            !matches!(binary.op, BinOp::BitOrAssign(_) | BinOp::BitAndAssign(_) | BinOp::RemAssign(_))
        }
        Expr::Assign(assign) => steps_from(&assign.right, &|part: &Expr| {
            !matches!(syntax::bare(part), Expr::Index(_))
                && syntax::place(part).is_some_and(|old: String| Some(old) == syntax::place(place))
        }),
        _ => false,
    };
    if accumulates {
        body.observe(
            &RULE,
            syntax::span(place),
            "this changes a device by a step from its old value, so it must not be repeated".to_owned(),
            HELP,
        );
    }
}

pub(super) fn on_macro(body: &mut Body<'_>, call: &Macro, name: &str) {
    let writes = || -> bool {
        matches!(name, "write" | "writeln")
            && syntax::macro_arguments(call).is_some_and(
                |arguments: syn::punctuated::Punctuated<Expr, syn::Token![,]>| {
                    arguments.first().is_some_and(|to: &Expr| !is_own(body, to))
                },
            )
    };
    let is_listed: bool = listed(name, super::effect_in_compute::PRINTS)
        || body.is_named(&body.options.non_idempotent, Vec::new, name);
    if applies(body) && (is_listed || writes()) && !body.is_named(&body.options.idempotent, Vec::new, name) {
        body.observe(
            &RULE,
            syntax::span(&call.path),
            format!("`{name}!` adds to a stream, so it must not be repeated"),
            HELP,
        );
    }
}
