//! Random statements. Every loop ends within its bound, and every check and assertion holds.

use crate::Generator;

/// What the plain twin must not have.
pub const BOUND: &str = "#[bound(4)]";

impl Generator {
    pub fn body(&mut self) -> String {
        let mut lines: Vec<String> = (0..self.random.u8(2..11)).map(|_: u8| self.own_statement()).collect();
        lines.push(format!("Ok({})", if self.random.u8(..8) == 0 { self.input() } else { self.number(2) }));
        lines.join("\n")
    }

    /// A statement of the body itself.
    fn own_statement(&mut self) -> String {
        match self.random.u8(..24) {
            0..3 => {
                let input: String = self.input();
                self.binding(&input)
            }
            3 => {
                let both: String = format!("{} ^ input!($rig.read())", self.input());
                self.binding(&both)
            }
            4 => format!("{} = {};", self.place(), self.input()),
            5 => format!("{};", self.input()),
            6 | 7 => {
                let start: String = if self.random.bool() { "3".to_owned() } else { self.number(0) };
                self.has_buffer = true;
                format!("let mut buffer: [i32; 2] = [{start}; 2];")
            }
            8 => {
                let constant: String = format!("{}_i32", self.random.u8(..));
                self.binding(&constant)
            }
            9 => {
                let (between, input): (String, String) = (self.statement(1), self.input());
                format!("let late: i32; {between} late = {input}; {}", self.binding("late"))
            }
            _ => self.statement(2),
        }
    }

    fn binding(&mut self, value: &str) -> String {
        let mutable: bool = self.random.bool();
        format!("let {}{} = {value};", if mutable { "mut " } else { "" }, self.declare(mutable))
    }

    fn block(&mut self, depth: u8) -> String {
        self.nested(|this: &mut Self| {
            let lines: Vec<String> = (0..this.random.u8(1..4)).map(|_: u8| this.statement(depth)).collect();
            format!("{{\n{}\n}}", lines.join("\n"))
        })
    }

    fn statement(&mut self, depth: u8) -> String {
        let number: String = self.number(2);
        match self.random.u8(..if depth == 0 { 14 } else { 21 }) {
            0 | 1 => self.binding(&number),
            2 | 3 => format!("{} = {number};", self.place()),
            4 => format!("{} ^= {number};", self.place()),
            5 => format!("({}, {}) = ({number}, {});", self.place(), self.place(), self.number(0)),
            6 => match self.random.u8(..3) {
                0 => format!("$state.pending = u8::try_from({number} & 511).ok();"),
                1 => format!("$state.level = f64::from({number}) / 7.0;"),
                _ => format!("let swapped: i32 = {number}; $plain.swap(0, (swapped & 1) as usize);"),
            },
            7 => format!("{}!({number} & 1 <= 1);", self.pick(&["check", "check", "assert"])),
            8 | 9 => self.exit(&number),
            10..14 => self.output(&number),
            14 => format!("if {} {}", self.condition(1), self.block(depth - 1)),
            15 => {
                format!("if {} {} else {}", self.condition(1), self.block(depth - 1), self.block(depth - 1))
            }
            16 => {
                let first: String = self.block(depth - 1);
                let guarded: String = self.nested(|this: &mut Self| {
                    format!("{} if {} => {}", this.declare(true), this.condition(0), this.block(depth - 1))
                });
                format!("match {number} & 3 {{ 0 => {first} mut {guarded} _ => {{}} }}")
            }
            17 => self.block(depth - 1),
            _ => self.repeat(depth - 1, &number),
        }
    }

    fn exit(&mut self, number: &str) -> String {
        let condition: String = self.condition(1);
        let label: Option<String> = self.random.choice(&self.loops).cloned();
        match (self.random.u8(..6), label) {
            (0..4, Some(label)) => {
                format!("if {condition} {{ {} {label}; }}", self.pick(&["break", "continue"]))
            }
            (0 | 4, _) => format!("let _ = u8::try_from({number} & 263).map_err(|_| Stop::Early)?;"),
            (1, _) => format!("let 0..7 = {number} & 7 else {{ return Err(Stop::Early) }};"),
            _ => format!("if {condition} && {} & 1 == 0 {{ return Ok({number}); }}", self.number(0)),
        }
    }

    fn output(&mut self, number: &str) -> String {
        let name: &str = self.variable().name;
        match self.random.u8(..10) {
            0 => format!("output!($rig.try_write({number})?);"),
            1 => format!("let _ = output!($rig.try_write({number}));"),
            2 => format!("output!($rig.register = {number});"),
            3 => format!(
                "output!($rig.write_all(&{}));",
                if self.has_buffer { "buffer" } else { "$state.history" }
            ),
            4 => format!("output_once!($rig.write({number}), if = {name} & 1 == 0);"),
            5 => format!("output!($rig.modify(|old: i32| old ^ {name}));"),
            _ => format!("output!($rig.write({number}));"),
        }
    }

    fn repeat(&mut self, depth: u8, number: &str) -> String {
        self.nested(|this: &mut Self| {
            let (kind, label): (u8, String) = (this.random.u8(..6), format!("'loop{}", this.loops.len()));
            let mut pattern = || -> String { format!("mut {}", this.declare(true)) };
            let (head, first): (String, &str) = match kind {
                0 => (format!("{label}: for {} in 0..3_i32", pattern()), ""),
                1 => (format!("{label}: for {} in $state.history", pattern()), ""),
                2 => (format!("{BOUND} {label}: for {} in 0..({number} & 3)", pattern()), ""),
                3 => (
                    format!("let mut left: i32 = {number} & 3; {BOUND} {label}: while left > 0"),
                    "left -= 1;",
                ),
                4 => (
                    format!("let mut left: i32 = {number} & 3; {BOUND} {label}: loop"),
                    "if left == 0 { break; } left -= 1;",
                ),
                // Without a label or a jump, it is written out.
                _ => {
                    let turn: String = format!("for {} in 0..{}_i32", pattern(), this.random.u8(..40));
                    return format!("{turn} {{ {} ^= {}; }}", this.place(), this.number(1));
                }
            };
            this.loops.push(label);
            let body: String = this.block(depth);
            this.loops.pop();
            format!("{{ {head} {{ {first} {body} }} }}")
        })
    }
}
