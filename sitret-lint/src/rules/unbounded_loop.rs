//! The rule `unbounded_loop`.

use syn::{Attribute, BinOp, Block, Expr, ExprForLoop, Macro};

use super::{Level, Rule};
use crate::analysis::body::{Body, main_loop};
use crate::analysis::facts::{Condition, Context, Role};
use crate::analysis::syntax::{self, listed};
use crate::analysis::types::Ty;

pub(crate) static RULE: Rule = Rule {
    name: "unbounded_loop",
    level: Level::Deny,
    what: "A loop that nothing constant bounds: `for` over a run-time range, a slice or an open iterator; `while` and `loop` without a bound; an exit that tests a counter with `==` or `!=`; a busy-wait. Outside blocks, a counter that is compared with a constant by `<` or `>` is a bound.",
    why: "One flipped bit in a counter or a limit can make it run for hours, or step over its only exit.",
    example: "#[harden]\nfn law(gain: u32) -> u32 {\n    scale(gain)\n}\n\nfn scale(gain: u32) -> u32 {\n    let (mut step, mut sum): (u32, u32) = (0, 0);\n    while step != 8 {\n        sum += gain >> step;\n        step += 1;\n    }\n    sum\n}",
    instead: "#[harden]\nfn law(gain: u32) -> u32 {\n    scale(gain)\n}\n\nfn scale(gain: u32) -> u32 {\n    let (mut step, mut sum): (u32, u32) = (0, 0);\n    while step < 8 {\n        sum += gain >> step;\n        step += 1;\n    }\n    sum\n}",
    contexts: &Context::CHECKED,
    whole: None,
};

const IN_BLOCK: &str = "put `#[bound(N)]` on it, where the constant `N` is the most turns it may make";
const ELSEWHERE: &str = "count its turns against a constant, as with `for _ in 0..MOST` or `.take(MOST)`";

pub(super) fn on_loop(body: &mut Body<'_>, expr: &Expr) {
    let (attrs, keyword, turn): (&[Attribute], proc_macro2::Span, &Block) = match expr {
        Expr::ForLoop(repeat) => (&repeat.attrs, repeat.for_token.span, &repeat.body),
        Expr::While(repeat) => (&repeat.attrs, repeat.while_token.span, &repeat.body),
        Expr::Loop(repeat) => (&repeat.attrs, repeat.loop_token.span, &repeat.body),
        _ => return,
    };
    if attrs.iter().any(|attr: &Attribute| attr.path().is_ident("bound")) || is_control_loop(body, expr, turn)
    {
        return;
    }
    let in_block: bool = body.function.role == Role::Block;
    let found: Option<(&str, Condition)> = match expr {
        Expr::ForLoop(ExprForLoop { expr: items, .. }) => of_items(body, items),
        Expr::While(repeat) => of_exits(body, Some(&repeat.cond), turn),
        _ => of_exits(body, None, turn),
    };
    // A block's own `while` and `loop` need a bound whatever their exits are.
    let found: Option<(&str, Condition)> = found.or((in_block && !matches!(expr, Expr::ForLoop(_)))
        .then_some(("this loop has no bound", Condition::Always)));
    if let Some((message, condition)) = found {
        body.observe_if(
            condition,
            &RULE,
            keyword,
            message.to_owned(),
            if in_block { IN_BLOCK } else { ELSEWHERE },
        );
    }
}

/// `nb::block!` polls for ever.
pub(super) fn on_macro(body: &mut Body<'_>, call: &Macro, name: &str) {
    if name == "block" {
        body.observe(
            &RULE,
            syntax::span(&call.path),
            "`block!` is a busy-wait with no time-out".to_owned(),
            ELSEWHERE,
        );
    }
}

/// The loop of a cycle, a loop in one that waits, or one that a program is meant never to leave.
fn is_control_loop(body: &Body<'_>, expr: &Expr, turn: &Block) -> bool {
    let is_main: bool = matches!(expr, Expr::Loop(own) if main_loop(body.block).is_some_and(|(_, main): (usize, &syn::ExprLoop)| std::ptr::eq(own, main)));
    if body.function.role == Role::Cycle {
        return is_main || sitret_transform::__private::waits(turn);
    }
    let never_returns: bool = matches!(&body.signature.output, syn::ReturnType::Type(_, returned) if matches!(**returned, syn::Type::Never(_)));
    body.function.role == Role::Helper
        && matches!(expr, Expr::Loop(_))
        && (never_returns
            || (is_main
                && !syntax::any_in(turn, leaves)
                && (body.function.name == "main" || body.signature.asyncness.is_some())))
}

fn leaves(expr: &Expr) -> bool {
    matches!(expr, Expr::Break(_) | Expr::Return(_))
}

fn has_run_time_length(ty: &Ty) -> bool {
    matches!(ty, Ty::Slice(_))
        || ty.is_on_heap()
        || ty
            .names()
            .iter()
            .any(|name: &String| listed(name, "str Iterator IntoIterator Range RangeInclusive"))
}

/// Whether `limit` is at most some constant.
fn is_limited(body: &Body<'_>, limit: &Expr) -> bool {
    match syntax::bare(limit) {
        Expr::MethodCall(call) if call.method == "min" || call.method == "clamp" => {
            call.args.last().is_some_and(|most: &Expr| body.is_constant(most))
                || body.is_constant(&call.receiver)
        }
        Expr::Call(call) => {
            body.is_constant(limit)
                || (syntax::place(&call.func).as_deref() == Some("min")
                    && call.args.iter().any(|most: &Expr| body.is_constant(most)))
        }
        Expr::Binary(binary) if matches!(binary.op, BinOp::Rem(_) | BinOp::BitAnd(_)) => {
            body.is_constant(&binary.right)
        }
        Expr::Cast(cast) => is_limited(body, &cast.expr),
        other => body.is_constant(other),
    }
}

/// What `x` is in `x.len()` and `x.len() - 1`.
fn measured(limit: &Expr) -> Option<&Expr> {
    match syntax::bare(limit) {
        Expr::MethodCall(call) if call.method == "len" => Some(&call.receiver),
        Expr::Binary(binary) if matches!(binary.op, BinOp::Sub(_) | BinOp::Div(_)) => measured(&binary.left),
        _ => None,
    }
}

fn of_limit(body: &Body<'_>, limit: &Expr) -> Option<(&'static str, Condition)> {
    match measured(limit) {
        Some(items) => Some((
            "this loop runs over a length that is only known at run time",
            Condition::Type(body.type_of(items), has_run_time_length),
        )),
        None => (!is_limited(body, limit))
            .then_some(("this loop's limit is only known at run time", Condition::Always)),
    }
}

fn of_items(body: &Body<'_>, items: &Expr) -> Option<(&'static str, Condition)> {
    const OPEN: Option<(&str, Condition)> =
        Some(("this loop runs over an iterator that has no end", Condition::Always));
    match syntax::bare(items) {
        Expr::Range(range) => range.end.as_deref().map_or(OPEN, |end: &Expr| of_limit(body, end)),
        Expr::Reference(reference) => of_items(body, &reference.expr),
        Expr::Index(slice) if matches!(&*slice.index, Expr::Range(syn::ExprRange { end: Some(end), .. }) if is_limited(body, end)) => {
            None
        }
        Expr::MethodCall(call) => match (call.method.to_string().as_str(), call.args.first()) {
            ("take", Some(most)) if is_limited(body, most) => None,
            // The shorter of the two decides.
            ("zip", Some(other)) => match (of_items(body, &call.receiver)?, of_items(body, other)?) {
                ((_, Condition::Always), either) | (either, (_, Condition::Always)) => Some(either),
                ((message, Condition::Type(first, _)), (_, Condition::Type(second, _))) => {
                    Some((message, Condition::Both(first, second, has_run_time_length)))
                }
                _ => None,
            },
            ("cycle", None) => OPEN,
            (name, _)
                if listed(
                    name,
                    "iter iter_mut into_iter enumerate rev copied cloned map filter* skip* take* step_by windows chunks* bytes chars by_ref as_ref as_bytes drain",
                ) =>
            {
                of_items(body, &call.receiver)
            }
            _ => None,
        },
        Expr::Call(call)
            if syntax::place(&call.func)
                .is_some_and(|name: String| listed(&name, "repeat repeat_with from_fn successors")) =>
        {
            OPEN
        }
        other => Some((
            "this loop runs over a length that is only known at run time",
            Condition::Type(body.type_of(other), has_run_time_length),
        )),
    }
}

/// Whether each turn steps `place` on.
fn is_counter(place: &Expr, turn: &Block) -> bool {
    let Some(name) = syntax::place(place) else { return false };
    syntax::any_in(turn, |expr: &Expr| match expr {
        Expr::Binary(step) => {
            syntax::assigns(step.op)
                && !matches!(step.op, BinOp::BitOrAssign(_) | BinOp::BitAndAssign(_) | BinOp::BitXorAssign(_))
                && syntax::place(&step.left).as_ref() == Some(&name)
        }
        Expr::Assign(step) => {
            syntax::place(&step.left).as_ref() == Some(&name)
                && syntax::any(&step.right, |part: &Expr| syntax::place(part).as_ref() == Some(&name))
        }
        _ => false,
    })
}

fn of_exits(body: &Body<'_>, condition: Option<&Expr>, turn: &Block) -> Option<(&'static str, Condition)> {
    let (mut bounded, mut by_equality): (bool, bool) = (false, false);
    let mut by_limit: Option<(&'static str, Condition)> = None;
    let mut judge = |test: &Expr| {
        syntax::any(test, |part: &Expr| {
            let Expr::Binary(comparison) = part else { return false };
            for (counter, limit) in
                [(&comparison.left, &comparison.right), (&comparison.right, &comparison.left)]
            {
                match comparison.op {
                    BinOp::Eq(_) | BinOp::Ne(_) if is_counter(counter, turn) => by_equality = true,
                    BinOp::Lt(_) | BinOp::Le(_) | BinOp::Gt(_) | BinOp::Ge(_)
                        if is_counter(counter, turn) =>
                    {
                        // Counting down to zero starts from a value that the test does not limit.
                        let counts_down: bool = syntax::any_in(
                            turn,
                            |step: &Expr| matches!(step, Expr::Binary(step) if matches!(step.op, BinOp::SubAssign(_)) && syntax::place(&step.left) == syntax::place(counter)),
                        );
                        by_limit = if counts_down {
                            Some((
                                "this loop counts down from a value that nothing limits",
                                Condition::Always,
                            ))
                        } else {
                            of_limit(body, limit)
                        };
                        bounded |= by_limit.is_none()
                            || (counts_down
                                && syntax::variable(counter)
                                    .and_then(|name: &syn::Ident| body.local(name))
                                    .is_some_and(|local: &crate::analysis::body::Local| {
                                        local.began_constant
                                    }));
                    }
                    _ => {}
                }
            }
            false
        });
    };
    condition.into_iter().for_each(&mut judge);
    syntax::any_in(turn, |expr: &Expr| {
        if let Expr::If(exit) = expr
            && syntax::any_in(&exit.then_branch, leaves)
        {
            judge(&exit.cond);
        }
        false
    });
    let polls: bool =
        turn.stmts.len() <= 1 && !syntax::any_in(turn, |expr: &Expr| syntax::assigned(expr).is_some());
    match () {
        () if bounded => None,
        () if by_limit.is_some() => by_limit,
        () if by_equality => Some((
            "this loop's exit tests a counter for equality, which an upset can step over",
            Condition::Always,
        )),
        () if polls && !matches!(condition, Some(Expr::Let(_))) => {
            Some(("this is a busy-wait with no time-out", Condition::Always))
        }
        () => Some(("this loop has no bound", Condition::Always)),
    }
}
