//! Writes down what a run executes and which memory it touches.

use crate::debug::StackFrame;
use crate::image::{Image, Symbol};
use crate::settings::Region;

#[derive(Clone, Copy)]
pub struct Access {
    /// An index into [`Recording::steps`].
    pub step: u32,
    pub place: Region,
    pub is_read: bool,
    /// The function whose stack frame holds the place.
    pub owner: Option<StackFrame>,
}

#[derive(Default)]
pub struct Recording {
    /// The address of each step, and whether an exception was entered or left after it.
    pub steps: Vec<(u32, bool)>,
    pub accesses: Vec<Access>,
}

pub struct Recorder {
    /// `None` while only the stack is followed.
    pub recording: Option<Recording>,
    functions: Vec<Region>,
    /// The calls under way: each function's index, and where it stands.
    calls: Vec<(usize, StackFrame)>,
    /// The highest and the lowest stack pointer.
    pub stack: Option<(u32, u32)>,
}

impl Recorder {
    pub fn new(image: &Image) -> Self {
        let functions: Vec<Region> = image
            .symbols
            .iter()
            .filter(|symbol: &&Symbol| symbol.is_function)
            .map(|symbol: &Symbol| symbol.place)
            .collect();
        Self { recording: None, functions, calls: Vec::new(), stack: None }
    }

    pub fn step(&mut self, here: StackFrame, stack_in_ram: bool) {
        if let Some(recording) = &mut self.recording {
            recording.steps.push((here.pc, false));
        }
        if !stack_in_ram {
            return;
        }
        let (top, bottom): (u32, u32) = self.stack.unwrap_or((here.sp, here.sp));
        self.stack = Some((top.max(here.sp), bottom.min(here.sp)));
        // A frame has ended when the stack pointer is above it, or back at it in another function's code.
        let function: usize = self.functions.partition_point(|function: &Region| function.origin <= here.pc);
        while self.calls.last().is_some_and(|(_, frame): &(usize, StackFrame)| frame.sp < here.sp) {
            self.calls.pop();
        }
        if let Some(own) = self.calls.iter().rposition(|call: &(usize, StackFrame)| call.0 == function) {
            self.calls.truncate(own);
        }
        self.calls.push((function, here));
    }

    pub fn access(&mut self, place: Region, is_read: bool) {
        let Some(recording) =
            self.recording.as_mut().filter(|recording: &&mut Recording| !recording.steps.is_empty())
        else {
            return;
        };
        let mut frames = self.calls.iter().map(|call: &(usize, StackFrame)| call.1);
        let on_stack: bool = self.stack.is_some_and(|(top, _): (u32, u32)| place.origin < top);
        let owner: Option<StackFrame> =
            frames.find(|frame: &StackFrame| on_stack && frame.sp <= place.origin);
        recording.accesses.push(Access { step: recording.steps.len() as u32 - 1, place, is_read, owner });
    }

    /// An exception is entered or left, which may use any register.
    pub fn exception(&mut self) {
        if let Some(step) =
            self.recording.as_mut().and_then(|recording: &mut Recording| recording.steps.last_mut())
        {
            step.1 = true;
        }
    }
}
