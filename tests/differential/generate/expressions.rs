//! Random expressions. None can panic.

use crate::{Generator, NAMES, Variable};

impl Generator {
    pub fn pick<T: Copy>(&mut self, choices: &[T]) -> T {
        choices[self.random.usize(..choices.len())]
    }

    /// A variable that no later one shadows.
    pub fn variable(&mut self) -> Variable {
        let index: usize = self.random.usize(..self.variables.len());
        let name: &str = self.variables[index].name;
        *self.variables.iter().rfind(|variable: &&Variable| variable.name == name).expect("it is there")
    }

    pub fn declare(&mut self, mutable: bool) -> &'static str {
        let name: &str = self.pick(&NAMES);
        self.variables.push(Variable { name, mutable });
        name
    }

    /// Generates with `inside`, and forgets what that declares.
    pub fn nested(&mut self, inside: impl FnOnce(&mut Self) -> String) -> String {
        let before: usize = self.variables.len();
        let text: String = inside(self);
        self.variables.truncate(before);
        text
    }

    /// An `i32` that can be assigned to.
    pub fn place(&mut self) -> String {
        match (self.random.u8(..7), self.variable()) {
            (0, _) => "$state.sum".to_owned(),
            (1, Variable { name, .. }) => format!("$state.history[({name} & 3) as usize]"),
            (2, _) if self.has_buffer => format!("buffer[{}]", self.random.u8(..2)),
            (3.., Variable { name, mutable: true }) => name.to_owned(),
            _ => format!("$plain[{}]", self.random.u8(..2)),
        }
    }

    /// An `i32`.
    pub fn number(&mut self, depth: u8) -> String {
        if depth == 0 {
            return match self.random.u8(..8) {
                0 => format!("{}_i32", self.random.u8(..)),
                1 => "$gain[0]".to_owned(),
                2 | 3 => self.place(),
                _ => self.variable().name.to_owned(),
            };
        }
        let (left, right): (String, String) = (self.number(depth - 1), self.number(depth / 2));
        match self.random.u8(..14) {
            0..4 => format!(
                "{left}.{}({right})",
                self.pick(&["wrapping_add", "wrapping_sub", "wrapping_mul", "min"])
            ),
            4 | 5 => format!("({left} {} {right})", self.pick(&["^", "|", "&"])),
            6 => format!("(if {} {{ {left} }} else {{ {right} }})", self.condition(depth - 1)),
            7 => format!("((f64::from({left}) * 0.37 + $state.level) as i32)"),
            8 => format!("$state.pending.map_or({left}, i32::from)"),
            9 => format!("$state.history.iter().fold({left}, |a: i32, b: &i32| a.wrapping_add(*b))"),
            10 => self.nested(|this: &mut Self| {
                let name: &str = this.declare(false);
                format!("({{ let {name}: i32 = {left}; {} }})", this.number(depth - 1))
            }),
            11 => format!("twice({left})"),
            _ => left,
        }
    }

    /// A `bool`.
    pub fn condition(&mut self, depth: u8) -> String {
        let left: String = self.number(depth);
        match self.random.u8(..5) {
            0 => format!("{left} {} {}", self.pick(&["<=", ">", "!="]), self.number(0)),
            1 => format!("matches!({left} & 7, 1 | 4..=6)"),
            2 => format!("({left} & 1 == 0 {} {})", self.pick(&["&&", "||"]), self.condition(0)),
            _ => format!("{left} & {} == 0", self.pick(&[1, 2, 3])),
        }
    }

    /// An `i32` from the rig. Only the body's own statements may hold it.
    pub fn input(&mut self) -> String {
        let operand: &str = self.variable().name;
        match self.random.u8(..8) {
            0 => "input!($rig.try_read()?)".to_owned(),
            1 => "input!($rig.try_read())?".to_owned(),
            2 => format!("input!($rig.read().wrapping_add({operand}))"),
            3 => format!("input!(if {operand} & 1 == 0 {{ $rig.read() }} else {{ $gain[0] }})"),
            4 if self.has_buffer => "input!($rig.exchange(&mut buffer))".to_owned(),
            _ => "input!($rig.read())".to_owned(),
        }
    }
}
