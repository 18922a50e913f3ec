//! Gives source positions to a function that a command has changed, by matching its lines with
//! the old ones. An instruction takes the position of the first of these that it has:
//!
//! 1. the identical old line, if the same is true of the lines that define its operands;
//! 2. its partner in a diff of *shapes*, which are lines without the names of values and blocks;
//! 3. any other identical old line;
//! 4. the old line that it replaces in that diff, one with the same operation if possible;
//! 5. its neighbour in the block.
//!
//! Step 1 follows code that moves, and step 2 code that is renumbered. Renumbering can make two
//! unrelated lines identical, which is why step 1 asks about the operands.

use std::cell::OnceCell;
use std::collections::{HashMap, HashSet};

use mplc_ir::analysis::Cfg;
use mplc_ir::{Function, Module, Names, Op, Pos, SourceFile, Table, Value};
use similar::{Algorithm, DiffTag, capture_diff_slices};

/// The module that a command read, and the text that it wrote.
pub struct Origins<'a> {
    module: &'a Module,
    output: &'a SourceFile,
    /// The old functions by the shapes of their lines, to recognize one under a new name.
    by_shapes: OnceCell<HashMap<Vec<String>, &'a Function>>,
}

struct Line {
    value: Value,
    op: Op,
    text: String,
    shape: String,
}

/// For each new line, the index of the old line that it comes from.
type Matches = Vec<Option<usize>>;

/// What the diff compares.
#[derive(PartialEq, Eq, Hash)]
enum Key<'a> {
    /// A line that step 1 has matched, by its old index.
    Matched(usize),
    Shape(&'a str),
}

impl<'a> Origins<'a> {
    pub fn new(module: &'a Module, output: &'a SourceFile) -> Self {
        Self { module, output, by_shapes: OnceCell::new() }
    }

    /// Replaces the positions of `function`, which are places in the output. `old` is the function
    /// that had its name. A wholly new function gets no positions.
    pub fn restore(&self, written: &Module, function: &mut Function, old: Option<&'a Function>) {
        let new_lines = self.new_lines(written, function);
        let old = old.or_else(|| self.copied_function(&new_lines));
        let mut positions = Table::filled(function.value_count(), None);
        if let Some(old) = old {
            let old_lines = self.old_lines(old);
            for (line, found) in new_lines.iter().zip(matches(function, &new_lines, &old_lines)) {
                positions[line.value] = found.map(|index| old[old_lines[index].value].pos);
            }
        }
        function.pos = old.map_or(Pos::NONE, |old| old.pos);
        for block in function.blocks.handles() {
            // New code mostly prepares what follows it, so that is the neighbour where there is one.
            let insts = function.blocks[block].clone();
            let last_known = insts.iter().rev().find_map(|&value| positions[value]);
            let mut pos = last_known.unwrap_or(function.pos);
            for &value in insts.iter().rev() {
                pos = positions[value].unwrap_or(pos);
                function[value].pos = pos;
            }
        }
    }

    /// The instructions as the command read them.
    fn old_lines(&self, function: &Function) -> Vec<Line> {
        let (names, cfg) = (Names::new(self.module, function), Cfg::new(function));
        let line = |&value: &Value| Line {
            value,
            op: function[value].op,
            text: names.instruction(value),
            shape: shape(function, &names, value),
        };
        cfg.order().iter().flat_map(|&block| &function.blocks[block]).map(line).collect()
    }

    /// The instructions as the command wrote them.
    fn new_lines(&self, written: &Module, function: &Function) -> Vec<Line> {
        let names = Names::new(written, function);
        let line = |value: Value| {
            let rest = &self.output.text()[self.output.offset_of(function[value].pos)..];
            let text = rest.lines().next().unwrap_or_default().trim_end().to_owned();
            Line { value, op: function[value].op, text, shape: shape(function, &names, value) }
        };
        function.placed().map(line).collect()
    }

    fn copied_function(&self, lines: &[Line]) -> Option<&'a Function> {
        let shapes = |lines: &[Line]| Vec::from_iter(lines.iter().map(|line| line.shape.clone()));
        let by_shapes = self.by_shapes.get_or_init(|| {
            self.module.functions.iter().map(|it| (shapes(&self.old_lines(it)), it)).collect()
        });
        by_shapes.get(&shapes(lines)).copied()
    }
}

/// The operation, its type, and those of its operands that are constants or symbols.
fn shape(function: &Function, names: &Names, value: Value) -> String {
    let inst = &function[value];
    let mut shape = format!("{} {}", inst.op.name(), inst.ty);
    for &arg in &inst.args {
        let is_literal = matches!(function[arg].op, Op::Const | Op::Symbol);
        shape.push(' ');
        shape += &if is_literal { names.value(arg) } else { "_".into() };
    }
    shape
}

/// Steps 1 to 4.
fn matches(function: &Function, new: &[Line], old: &[Line]) -> Matches {
    let identical = identical_lines(new, old);
    let mut found = with_identical_operands(function, new, &identical);
    let taken: HashSet<usize> = found.iter().flatten().copied().collect();

    let old_keys = old.iter().enumerate().map(|(index, line)| {
        if taken.contains(&index) { Key::Matched(index) } else { Key::Shape(&line.shape) }
    });
    let new_keys =
        new.iter().zip(&found).map(|(line, it)| it.map_or(Key::Shape(&line.shape), Key::Matched));
    let (old_keys, new_keys) = (Vec::from_iter(old_keys), Vec::from_iter(new_keys));
    for hunk in capture_diff_slices(Algorithm::Myers, &old_keys, &new_keys) {
        let (tag, old_range, new_range) = hunk.as_tag_tuple();
        if tag == DiffTag::Equal {
            new_range.zip(old_range).for_each(|(index, partner)| found[index] = Some(partner));
            continue;
        }
        for index in new_range.clone() {
            found[index] = found[index].or(identical[index]);
        }
        let removed = Vec::from_iter(old_range.filter(|index| !taken.contains(index)));
        let added = Vec::from_iter(new_range.filter(|&index| found[index].is_none()));
        let ops =
            |lines: &[Line], all: &[usize]| Vec::from_iter(all.iter().map(|&it| lines[it].op));
        for part in capture_diff_slices(Algorithm::Myers, &ops(old, &removed), &ops(new, &added)) {
            // Where one line has become several, the last gives the result, so pair from the end.
            let pairs = part.new_range().rev().zip(part.old_range().rev());
            pairs.for_each(|(index, partner)| found[added[index]] = Some(removed[partner]));
        }
    }
    found
}

/// For each new line, the old line with the same text, if there is exactly one.
fn identical_lines(new: &[Line], old: &[Line]) -> Matches {
    let mut by_text: HashMap<&str, Option<usize>> = HashMap::new();
    for (index, line) in old.iter().enumerate() {
        by_text.entry(&line.text).and_modify(|it| *it = None).or_insert(Some(index));
    }
    new.iter().map(|line| *by_text.get(line.text.as_str())?).collect()
}

/// Step 1. A phi's operands may be defined below it, and are not asked. A jump has no operand that
/// could vouch for its label.
fn with_identical_operands(function: &Function, new: &[Line], identical: &Matches) -> Matches {
    let mut is_matched = Table::filled(function.value_count(), false);
    let confirm = |(line, identical): (&Line, &Option<usize>)| {
        let inst = &function[line.value];
        let is_confirmed = match inst.op {
            Op::Phi => true,
            Op::Jump => false,
            _ => inst.args.iter().all(|&arg| is_matched[arg] || !function[arg].is_placed()),
        };
        let found = identical.filter(|_| is_confirmed);
        is_matched[line.value] = found.is_some();
        found
    };
    new.iter().zip(identical).map(confirm).collect()
}
