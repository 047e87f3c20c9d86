//! The rule `unchecked_output`.

use std::collections::{HashMap, HashSet};

use sitret_transform::__private::Marker;
use syn::visit::{self, Visit};
use syn::{BinOp, Expr, Macro, Pat};

use super::{IN_BLOCKS, Level, Rule};
use crate::analysis::Span;
use crate::analysis::body::Body;
use crate::analysis::facts::Role;
use crate::analysis::syntax::{self, listed};
use crate::analysis::types::{Environment, Ty};

pub(crate) static RULE: Rule = Rule {
    name: "unchecked_output",
    level: Level::Warn,
    what: "A computed number that reaches an output with no `check!` on it and no clamp.",
    why: "An input exists once when it is read, and both runs believe it. A range is the only thing that catches what comes of that, and it limits the harm.",
    example: "#[harden]\nfn drive(gyro: &mut Gyro, motor: &mut Motor) {\n    let torque: f32 = -2.0 * input!(gyro.rate());\n    output!(motor.set_torque(torque));\n}",
    instead: "#[harden]\nfn drive(gyro: &mut Gyro, motor: &mut Motor) {\n    let torque: f32 = -2.0 * input!(gyro.rate());\n    check!(torque.abs() <= MAX_TORQUE);\n    output!(motor.set_torque(torque));\n}",
    contexts: IN_BLOCKS,
    whole: None,
};

/// Follows numbers through a block, in the order of its text.
#[derive(Default)]
struct Flow {
    /// The places that hold a computed number, each with the places that it is a plain copy of.
    computed: HashMap<String, Vec<String>>,
    /// A check counts wherever it stands, since outputs are made after all of them.
    checked: HashSet<String>,
    outputs: Vec<(Span, Vec<String>)>,
}

pub(super) fn on_function(body: &mut Body<'_>) {
    if body.function.role != Role::Block {
        return;
    }
    let mut flow: Flow = Flow::default();
    flow.visit_block(body.block);
    for (span, _) in flow.outputs.iter().filter(|(_, places): &&(Span, Vec<String>)| {
        !places.iter().any(|place: &String| flow.checked.contains(place))
    }) {
        body.observe(
            &RULE,
            *span,
            "this computed number is put out unchecked".to_owned(),
            "add `check!(..)` with its range, or `.clamp(low, high)`",
        );
    }
}

impl Flow {
    /// If `value` is a computed number without limits: the places where a check would cover it.
    fn unlimited(&self, value: &Expr) -> Option<Vec<String>> {
        let of_block =
            |block: &syn::Block| -> Option<Vec<String>> { self.unlimited(syntax::value_of(block)?) };
        match syntax::bare(value) {
            Expr::Binary(binary)
                if matches!(
                    binary.op,
                    BinOp::Add(_) | BinOp::Sub(_) | BinOp::Mul(_) | BinOp::Div(_) | BinOp::Shl(_)
                ) =>
            {
                let mut places: Vec<String> = Vec::new();
                let mut varies: bool = false;
                syntax::any(value, |part: &Expr| {
                    varies |= matches!(part, Expr::Macro(_))
                        || matches!(part, Expr::Path(path) if !syntax::is_upper(&syntax::last(&path.path)));
                    places.extend(
                        syntax::place(part).filter(|place: &String| self.computed.contains_key(place)),
                    );
                    false
                });
                // Scaling one checked number keeps it in a range.
                let is_scaled: bool = [&*binary.left, &*binary.right].into_iter().any(|side: &Expr| {
                    matches!(syntax::bare(side), Expr::Lit(_))
                        || syntax::place(side).is_some_and(|name: String| syntax::is_upper(&name))
                });
                varies.then(|| if is_scaled { places } else { Vec::new() })
            }
            Expr::MethodCall(call) => match call.method.to_string().as_str() {
                name if listed(
                    name,
                    "clamp* min max *limit* saturate* is_* has_* contains signum then* get iter len",
                ) =>
                {
                    None
                }
                name if call.args.is_empty()
                    && listed(name, "abs into round floor ceil clone to_* sqrt unwrap") =>
                {
                    self.unlimited(&call.receiver)
                }
                _ => (!call.args.is_empty()).then(Vec::new),
            },
            Expr::Call(call) => {
                let name: String = syntax::place(&call.func)?;
                if name == "from" || name.starts_with(char::is_uppercase) {
                    return call.args.iter().find_map(|part: &Expr| self.unlimited(part));
                }
                (!call.args.is_empty() && !listed(&name, "*clamp* min max *limit* saturate* is_* has_* new"))
                    .then(Vec::new)
            }
            Expr::Unary(syn::ExprUnary { expr, .. })
            | Expr::Cast(syn::ExprCast { expr, .. })
            | Expr::Reference(syn::ExprReference { expr, .. })
            | Expr::Try(syn::ExprTry { expr, .. })
            | Expr::Index(syn::ExprIndex { expr, .. }) => self.unlimited(expr),
            Expr::If(branch) => {
                of_block(&branch.then_branch).or_else(|| self.unlimited(&branch.else_branch.as_ref()?.1))
            }
            Expr::Match(choice) => choice.arms.iter().find_map(|arm: &syn::Arm| self.unlimited(&arm.body)),
            Expr::Block(block) => of_block(&block.block),
            other @ (Expr::Path(_) | Expr::Field(_)) => {
                let place: Option<String> = syntax::place(other);
                let own: Option<Vec<String>> =
                    place.as_ref().and_then(|place: &String| self.computed.get(place).cloned());
                let mut places: Vec<String> = own.or_else(|| {
                    if let Expr::Field(field) = other { self.unlimited(&field.base) } else { None }
                })?;
                places.extend(place);
                Some(places)
            }
            _ => None,
        }
    }

    fn set(&mut self, place: String, value: Option<Vec<String>>) {
        match value {
            Some(copies) => self.computed.insert(place, copies),
            None => self.computed.remove(&place),
        };
    }

    /// Notes the values that an output's call is given.
    fn put_out(&mut self, call: &Expr) {
        let values: Vec<&Expr> = match syntax::bare(call) {
            Expr::MethodCall(syn::ExprMethodCall { args, .. }) | Expr::Call(syn::ExprCall { args, .. }) => {
                args.iter().collect()
            }
            Expr::Assign(assign) => vec![&assign.right],
            Expr::Try(attempt) => return self.put_out(&attempt.expr),
            Expr::Unsafe(block) => {
                return syntax::value_of(&block.block)
                    .into_iter()
                    .for_each(|inner: &Expr| self.put_out(inner));
            }
            _ => Vec::new(),
        };
        for value in values {
            match (value, self.unlimited(value)) {
                (Expr::Closure(closure), _) => self.put_out(&closure.body),
                (_, Some(places)) => self.outputs.push((syntax::span(value), places)),
                (_, None) => {}
            }
        }
    }
}

impl Visit<'_> for Flow {
    fn visit_item(&mut self, _: &syn::Item) {}

    fn visit_local(&mut self, local: &syn::Local) {
        visit::visit_local(self, local);
        let (pattern, declared): (&Pat, Ty) = match &local.pat {
            Pat::Type(typed) => (&typed.pat, Environment::default().read(&typed.ty)),
            other => (other, Ty::Unknown),
        };
        if let (Pat::Ident(bound), Some(init)) = (pattern, &local.init) {
            let is_numeric: bool = declared.is_number() || matches!(declared, Ty::Unknown | Ty::Array(_));
            self.set(
                bound.ident.to_string(),
                self.unlimited(&init.expr).filter(|_: &Vec<String>| is_numeric),
            );
        }
    }

    fn visit_expr(&mut self, expr: &Expr) {
        visit::visit_expr(self, expr);
        match (expr, syntax::assigned(expr).and_then(syntax::place)) {
            (Expr::Assign(assign), Some(place)) => self.set(place, self.unlimited(&assign.right)),
            (Expr::Binary(binary), Some(place))
                if matches!(binary.op, BinOp::RemAssign(_) | BinOp::BitAndAssign(_)) =>
            {
                self.set(place, None)
            }
            (Expr::Binary(binary), Some(place))
                if !matches!(binary.op, BinOp::BitOrAssign(_) | BinOp::BitXorAssign(_)) =>
            {
                self.set(place, Some(Vec::new()))
            }
            _ => {}
        }
    }

    fn visit_macro(&mut self, call: &Macro) {
        match Marker::parse(call) {
            Some(Ok(Marker::Check(condition))) => {
                syntax::any(&condition, |part: &Expr| {
                    self.checked.extend(syntax::place(part));
                    false
                });
            }
            Some(Ok(Marker::Output { call, .. })) => self.put_out(&call),
            _ => {}
        }
    }
}
