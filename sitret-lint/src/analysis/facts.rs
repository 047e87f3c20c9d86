//! All that is kept of a file once its syntax tree is dropped.

use super::types::Ty;
use crate::rules::Rule;

/// Lines and columns count from 1, columns in characters. The end is just past the last.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Span {
    pub(crate) line: usize,
    pub(crate) column: usize,
    pub(crate) end_line: usize,
    pub(crate) end_column: usize,
}

impl From<proc_macro2::Span> for Span {
    fn from(span: proc_macro2::Span) -> Self {
        let (start, end): (proc_macro2::LineColumn, proc_macro2::LineColumn) = (span.start(), span.end());
        Self { line: start.line, column: start.column + 1, end_line: end.line, end_column: end.column + 1 }
    }
}

#[derive(Default)]
pub(crate) struct Facts {
    /// The modules that are declared here and lie in other files.
    pub(crate) modules: Vec<Module>,
    /// The files of `include!("..")`.
    pub(crate) includes: Vec<String>,
    pub(crate) functions: Vec<Function>,
    pub(crate) statics: Vec<Static>,
    /// The type of each field, by struct and name.
    pub(crate) fields: Vec<(String, String, Ty)>,
    /// The types of constants, and what aliases stand for.
    pub(crate) named: Vec<(String, Ty)>,
    /// Each name that a `use` brings in, or `*`, and its path.
    pub(crate) imports: Vec<(String, Vec<String>)>,
    /// What the transformer refuses: the place, the problem and the mend.
    pub(crate) refusals: Vec<(Span, String, String)>,
}

/// `mod name;`
pub(crate) struct Module {
    /// The inline modules around it, each with its `#[path]`.
    pub(crate) within: Vec<(String, Option<String>)>,
    pub(crate) name: String,
    /// Its `#[path]`, and those under `cfg_attr`.
    pub(crate) paths: Vec<String>,
    /// Whether it has a `#[cfg]` or `#[cfg_attr]`, so that its file need not exist.
    pub(crate) conditional: bool,
    pub(crate) is_test: bool,
    pub(crate) span: Span,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Role {
    Block,
    Cycle,
    Helper,
}

pub(crate) struct Function {
    pub(crate) name: String,
    /// The inline modules around it.
    pub(crate) module: Vec<String>,
    /// The type that it is a method of, or the trait that gives it a default body.
    pub(crate) owner: Option<String>,
    /// The trait that it implements.
    pub(crate) of_trait: Option<String>,
    pub(crate) role: Role,
    pub(crate) returns: Ty,
    pub(crate) calls: Vec<Call>,
    pub(crate) observations: Vec<Observation>,
    /// The constants and statics that it names, and whether it may write each.
    pub(crate) globals: Vec<(String, bool, Span, Context)>,
}

impl Function {
    pub(crate) fn label(&self) -> String {
        self.owner
            .as_ref()
            .map_or_else(|| self.name.clone(), |owner: &String| format!("{owner}::{}", self.name))
    }
}

pub(crate) struct Static {
    pub(crate) name: String,
    pub(crate) span: Span,
    pub(crate) is_mut: bool,
    /// Whether code that is not seen here may use it.
    pub(crate) is_exported: bool,
    /// The names in its type.
    pub(crate) type_names: Vec<String>,
}

/// How code comes to be run.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Context {
    /// Twice, by a block.
    Computation,
    Input,
    /// Perhaps repeatedly, by `output!`.
    Output,
    Once,
    /// By a step of a cycle.
    Cycle,
    /// By `wait!`, or before a cycle's loop, where no rule holds.
    Free,
    /// However the enclosing function is run.
    Inherited,
}

impl Context {
    /// The graph relies on this order: `Computation` first, and `Cycle` last.
    pub(crate) const CHECKED: [Self; 5] =
        [Self::Computation, Self::Output, Self::Input, Self::Once, Self::Cycle];
}

pub(crate) enum Callee {
    Path(Vec<String>),
    Method(Ty, String),
    /// A closure or a function pointer that was handed in.
    Indirect(String),
}

pub(crate) struct Call {
    pub(crate) callee: Callee,
    pub(crate) span: Span,
    pub(crate) context: Context,
    /// Whether it stands under a branch or loop.
    pub(crate) conditional: bool,
}

/// What a rule has seen. It becomes a hit if the code runs in one of the rule's contexts.
pub(crate) struct Observation {
    pub(crate) rule: &'static Rule,
    pub(crate) span: Span,
    pub(crate) context: Context,
    pub(crate) message: String,
    pub(crate) help: &'static str,
    pub(crate) condition: Condition,
}

/// What must turn out so, once all files are known.
pub(crate) enum Condition {
    Always,
    Type(Ty, fn(&Ty) -> bool),
    /// Both types pass the test.
    Both(Ty, Ty, fn(&Ty) -> bool),
    /// The call of this index has no body that can be seen, and its receiver passes the test.
    Unseen(usize, fn(&Ty) -> bool),
}
