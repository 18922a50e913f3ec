//! Where values are defined and used. The IR keeps no such lists; each takes one sweep to make.

use mplc_ir::{Block, Function, Handle, Table, Value};

/// The block of each instruction. Constants, parameters and addresses have none.
pub fn def_blocks(function: &Function) -> Table<Value, Option<Block>> {
    let mut def_blocks = Table::filled(function.value_count(), None);
    for (block, insts) in function.blocks.iter() {
        for &value in insts {
            def_blocks[value] = Some(block);
        }
    }
    def_blocks
}

/// How many operands name each value.
pub fn use_counts(function: &Function) -> Table<Value, u32> {
    let mut counts = Table::filled(function.value_count(), 0);
    for value in function.placed() {
        for &arg in &function[value].args {
            counts[arg] += 1;
        }
    }
    counts
}

/// The instructions that use each value, in one array sorted by the value used.
pub struct Users {
    starts: Vec<u32>,
    users: Vec<Value>,
}

impl Users {
    pub fn new(function: &Function) -> Self {
        let mut total = 0;
        let mut starts = Vec::with_capacity(function.value_count() + 1);
        for (_, count) in use_counts(function).iter() {
            total += count;
            starts.push(total);
        }
        starts.push(total);
        let mut users = vec![Value::new(0); total as usize];
        for user in function.placed() {
            for arg in &function[user].args {
                starts[arg.index()] -= 1;
                users[starts[arg.index()] as usize] = user;
            }
        }
        Self { starts, users }
    }

    /// The users of `value`, each once for every operand that names it.
    pub fn of(&self, value: Value) -> &[Value] {
        &self.users[self.starts[value.index()] as usize..self.starts[value.index() + 1] as usize]
    }
}
