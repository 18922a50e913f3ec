//! The abstract machine: its stack, and its calls into the run-time library.
//!
//! The program's stack is the library's real stack with the abstract stack on top of it. Items move
//! down when they are *flushed*, and up, with their types unknown, when a command digs for them.

use std::collections::BTreeMap;

use mplc_ir::{Builder, Diagnostic, Op, Sources, Span, Type, Value};
use rustc_hash::{FxHashMap, FxHashSet};
use smallvec::SmallVec;

use super::flow::Path;
use super::operand::{BITS, representation};
use super::output::Output;
use super::variables::{Key, Variable};
use super::{Constant, Constants, Language, Operand, Tag, Types};

pub type Flow<T = ()> = Result<T, Halt>;

/// Why the code after some point is not lowered.
#[derive(Debug)]
pub enum Halt {
    /// Control does not get there: this path has failed or returned.
    Ended,
    /// A function that is being run in place needs the library's stack or scopes after all.
    NeedsFrame,
    Error(Diagnostic),
}

/// What is in SSA values at one point of the program. With `T` other than [`Operand`], its shape.
#[derive(Clone, Debug, PartialEq)]
pub struct State<T = Operand> {
    pub stack: Vec<T>,
    /// What commands that are under way have set aside, such as a loop's counter.
    pub held: Vec<T>,
    pub variables: BTreeMap<Key, Variable<T>>,
    /// Whether no unknown code has run yet, so that a variable that is not listed is unset.
    pub pristine: bool,
}

pub struct Machine<'l> {
    pub language: &'l dyn Language,
    pub constants: Constants,
    pub builder: Builder,
    pub state: State,
    /// The term being lowered.
    pub span: Span,
    /// Whether this is the program's own function, and not that of a piece of code.
    pub in_main: bool,
    pub(super) sources: &'l Sources,
    pub(super) output: Output,
    /// How many functions are being run in place, and where the newest one's items start.
    pub(super) frame: u32,
    pub(super) floor: usize,
    pub(super) held_floor: usize,
    /// The paths that have returned from those functions.
    pub(super) returns: Vec<Path>,
    /// The code that is being run in place, outermost first.
    pub(super) running: Vec<Constant>,
    pub(super) needs_frame: FxHashSet<Constant>,
    /// Variables that hold the same code for the rest of the program.
    pub(super) settled: FxHashMap<Constant, Constant>,
    /// How many more terms may be lowered before code is no longer run in place.
    pub(super) budget: usize,
}

impl Machine<'_> {
    pub fn push(&mut self, operand: Operand) {
        self.state.stack.push(operand);
    }

    pub fn push_constant(&mut self, constant: Constant) {
        self.push(Operand::Known(constant));
    }

    pub fn push_typed(&mut self, tag: Tag, bits: Value) {
        let operand = self.typed(tag, bits);
        self.push(operand);
    }

    /// The part of the abstract stack that the running code may use.
    pub fn visible(&self) -> &[Operand] {
        &self.state.stack[self.floor..]
    }

    /// The top `count` items, deepest first, fetched from the real stack as needed.
    pub fn top(&mut self, count: usize) -> Flow<&[Operand]> {
        while self.visible().len() < count {
            self.require_no_frame()?;
            let operand = self.pop_real(self.language.any());
            self.state.stack.insert(0, operand);
        }
        Ok(&self.state.stack[self.state.stack.len() - count..])
    }

    pub fn pop_many(&mut self, count: usize) -> Flow<Vec<Operand>> {
        self.top(count)?;
        Ok(self.state.stack.split_off(self.state.stack.len() - count))
    }

    pub fn pop<const N: usize>(&mut self) -> Flow<[Operand; N]> {
        let operands = self.pop_many(N)?;
        Ok(std::array::from_fn(|index| operands[index]))
    }

    pub fn drop_top(&mut self, count: usize) -> Flow {
        self.pop_many(count)?.into_iter().for_each(|operand| self.release(operand));
        Ok(())
    }

    /// Moves the item under the top `count` to the top.
    pub fn roll(&mut self, count: usize) -> Flow {
        let mut operands = self.pop_many(count + 1)?;
        operands.rotate_left(1);
        self.state.stack.append(&mut operands);
        Ok(())
    }

    /// Copies the item under the top `count` to the top.
    pub fn pick(&mut self, count: usize) -> Flow {
        let operand = self.top(count + 1)?[0];
        let copy = self.share(operand);
        self.push(copy);
        Ok(())
    }

    /// Runs `work` with `operands` set aside, and gives back what has become of them.
    pub fn holding(
        &mut self,
        operands: &[Operand],
        work: impl FnOnce(&mut Self, usize) -> Flow,
    ) -> Flow<Vec<Operand>> {
        let first = self.state.held.len();
        self.state.held.extend(operands);
        work(self, first)?;
        Ok(self.state.held.split_off(first))
    }

    /// The same for operands that are not needed afterwards.
    pub fn using(
        &mut self,
        operands: &[Operand],
        work: impl FnOnce(&mut Self, usize) -> Flow,
    ) -> Flow {
        self.holding(operands, work)?.into_iter().for_each(|operand| self.release(operand));
        Ok(())
    }

    /// Moves the deepest `count` abstract items to the real stack.
    pub fn flush(&mut self, count: usize) -> Flow {
        if count > 0 {
            self.require_no_frame()?;
        }
        let operands: Vec<Operand> = self.state.stack.drain(..count).collect();
        operands.into_iter().for_each(|operand| self.push_real(operand));
        Ok(())
    }

    pub fn flush_all(&mut self) -> Flow {
        self.require_no_frame()?;
        self.flush(self.state.stack.len())
    }

    pub(super) fn require_no_frame(&self) -> Flow {
        if self.frame == 0 { Ok(()) } else { Err(Halt::NeedsFrame) }
    }

    fn push_real(&mut self, operand: Operand) {
        let boxed = self.boxed(operand);
        self.call_library("pushBits", &boxed, &[]);
    }

    fn pop_real(&mut self, types: Types) -> Operand {
        let results = self.call_here("popBits", &[], &BITS);
        self.received(types, &results)
    }

    /// Has the library do a command that takes `inputs` items, leaves items of the types `outputs`,
    /// and runs none of the program's code. An output with no type means that it is sure to fail.
    pub fn run(&mut self, words: &str, inputs: usize, outputs: &[Types]) -> Flow {
        self.pop_many(inputs)?.into_iter().for_each(|operand| self.push_real(operand));
        self.call_here(words, &[], &[]);
        if outputs.contains(&Types::NONE) {
            self.builder.trap();
            return Err(Halt::Ended);
        }
        let results: Vec<_> = outputs.iter().rev().map(|&types| self.pop_real(types)).collect();
        self.state.stack.extend(results.into_iter().rev());
        Ok(())
    }

    /// Has the library do a command that may do anything, and gives its `results`.
    pub fn run_anything(&mut self, words: &str, results: &[Type]) -> Flow<SmallVec<[Value; 4]>> {
        self.synchronize()?;
        Ok(self.call_here(words, &[], results))
    }

    /// Leaves the library with the whole state, except what is held.
    pub(super) fn synchronize(&mut self) -> Flow {
        self.flush_all()?;
        for key in self.state.variables.keys().copied().collect::<Vec<_>>() {
            self.forget(key);
        }
        self.state.pristine = false;
        Ok(())
    }

    /// Emits a call of the MPL code `words`, with `args` on its stack.
    pub fn call_library(
        &mut self,
        words: &str,
        args: &[Value],
        results: &[Type],
    ) -> SmallVec<[Value; 4]> {
        // The first parameter of an MPL function is the top of its stack.
        let args: Vec<Value> = args.iter().rev().copied().collect();
        let types = args.iter().map(|&arg| self.builder.function[arg].ty).collect();
        let (symbol, signature) = self.output.entry_point(words, types, results);
        let callee = self.builder.function.symbol_address(symbol);
        self.builder.call(callee, &signature, &args)
    }

    /// The same for code that may fail, and must then know the position in the source.
    pub fn call_here(
        &mut self,
        words: &str,
        args: &[Value],
        results: &[Type],
    ) -> SmallVec<[Value; 4]> {
        let Some(location) = self.sources.locate(self.span.start) else {
            return self.call_library(words, args, results);
        };
        let position = self.c_string(&location.to_string());
        self.call_library(&format!("!position {words}"), &[args, &[position]].concat(), results)
    }

    fn c_string(&mut self, text: &str) -> Value {
        let symbol = self.output.c_string(text);
        self.builder.function.symbol_address(symbol)
    }

    /// Ends this path with a run-time error.
    pub fn fail<T>(&mut self, message: &str) -> Flow<T> {
        let message = self.c_string(message);
        self.call_here("fail", &[message], &[]);
        self.builder.trap();
        Err(Halt::Ended)
    }

    /// Goes on only if `condition` holds, and otherwise fails at run time.
    pub fn require(&mut self, condition: Value, message: &str) -> Flow {
        self.fork(condition, |_| Ok(()), |this| this.fail(message))
    }

    /// `operand`, after a run-time check that it has `tag`.
    pub fn require_tag(&mut self, operand: Operand, tag: Tag, message: &str) -> Flow<Operand> {
        let has_tag = self.has_tag(operand, tag);
        self.require(has_tag, message)?;
        Ok(self.narrowed(operand, tag.into()))
    }

    /// Refuses a command that the compiler does not support. In a piece of code that may be no more
    /// than data, that waits until it runs.
    pub fn refuse<T>(&mut self, what: &str) -> Flow<T> {
        let message = format!("{what} is outside the supported subset");
        if self.in_main {
            Err(Halt::Error(Diagnostic::new(self.span, message)))
        } else {
            self.fail(&message)
        }
    }

    /// If the top items have `tags`, takes them and gives their unboxed values to `fast`; if not,
    /// leaves them for `slow`. Tests are emitted only for what their types leave open.
    pub fn when_tagged<const N: usize>(
        &mut self,
        tags: [Tag; N],
        fast: impl FnOnce(&mut Self, [Value; N]) -> Flow,
        slow: impl FnOnce(&mut Self) -> Flow,
    ) -> Flow {
        let mut matches = self.constant(Type::I1, 1);
        for (operand, tag) in self.top(N)?.to_vec().into_iter().zip(tags) {
            let has_tag = self.has_tag(operand, tag);
            matches = self.both(matches, has_tag);
        }
        let unbox = |this: &mut Self| {
            let operands: [Operand; N] = this.pop()?;
            let values = std::array::from_fn(|index| {
                this.bits_of(operands[index], representation(tags[index].into()))
            });
            fast(this, values)
        };
        self.fork(matches, unbox, slow)
    }

    /// Replaces the nearest list start and the items above it by a list of those items.
    pub fn collect_list(&mut self) -> Flow {
        let start = self.visible().iter().rev().position(|it| it.types().has(Tag::LIST_START));
        let count = match start {
            Some(depth) if self.top(depth + 1)?[0].types().only().is_some() => depth + 1,
            _ => {
                self.flush_all()?;
                0
            }
        };
        self.run("collectList", count, &[Tag::LIST.into()])
    }

    pub fn select(&mut self, condition: Value, if_true: Value, if_false: Value) -> Value {
        let ty = self.builder.function[if_true].ty;
        self.builder.emit(Op::Select, ty, &[condition, if_true, if_false])
    }
}
