//! Final code: basic blocks of instructions on physical registers, whose order is still open.
//!
//! A block ends in an [`Exit`], which names its targets but is not yet a jump. The passes that work
//! here can therefore compare code, share it and move it about.

use smallvec::SmallVec;

use crate::encode::{Base, Mnemonic, Operand, Origin, Reg, Size};
use crate::frame::Frame;
use crate::mir::Test;
use crate::mir::cfg::MachineBlockId;

/// A position in the list of blocks. The entry is the first.
pub type BlockId = usize;

/// About what a jump takes. It is 2 or 5, by its distance.
pub const JUMP_BYTES: usize = 3;
/// How many bytes it is worth to save one instruction in each call of the function.
const BYTES_PER_RUN: f32 = 30.0;

#[derive(Clone, PartialEq, Eq, Hash)]
pub enum Action {
    Plain(Mnemonic, Size, SmallVec<[Operand; 3]>),
    /// Allocates as much dynamic memory as the register says.
    Allocate(Operand),
}

#[derive(Clone)]
pub struct Step {
    pub action: Action,
    pub origin: Origin,
}

#[derive(Clone, PartialEq, Eq, Hash)]
pub enum Exit {
    Jump(BlockId),
    /// Goes to the first block if the test holds.
    Branch(Test, [BlockId; 2]),
    /// Goes to the last target if the index, of `width` bits, is not that of an earlier one.
    Switch {
        index: Reg,
        scratch: Reg,
        width: i64,
        targets: Vec<BlockId>,
    },
    /// Undoes the frame, and then returns or jumps to a callee.
    Leave(Mnemonic, SmallVec<[Operand; 1]>),
    Trap,
}

#[derive(Clone)]
pub struct Block {
    /// Whether it starts with the prologue.
    pub makes_frame: bool,
    /// Whether its steps run with a frame.
    pub is_framed: bool,
    pub steps: Vec<Step>,
    pub exit: Exit,
    pub exit_origin: Origin,
    pub frequency: f32,
    /// If it ends in a branch, the chance of the first target.
    pub probability: f32,
    /// The machine block that it came from, which tells its loop and its place in a forward order.
    pub home: MachineBlockId,
}

impl Exit {
    pub fn targets(&self) -> &[BlockId] {
        match self {
            Exit::Jump(to) => std::slice::from_ref(to),
            Exit::Branch(_, targets) => targets,
            Exit::Switch { targets, .. } => targets,
            Exit::Leave(..) | Exit::Trap => &[],
        }
    }

    fn targets_mut(&mut self) -> &mut [BlockId] {
        match self {
            Exit::Jump(to) => std::slice::from_mut(to),
            Exit::Branch(_, targets) => targets,
            Exit::Switch { targets, .. } => targets,
            Exit::Leave(..) | Exit::Trap => &mut [],
        }
    }
}

impl Action {
    /// An estimate of its encoded length.
    pub fn bytes(&self) -> usize {
        let Action::Plain(_, size, operands) = self else { return 40 };
        let number = |it: i64| if i8::try_from(it).is_ok() { 1 } else { 4 };
        let extra = |operand: &Operand| match *operand {
            Operand::Reg(_) => 0,
            Operand::Mem(address) if matches!(address.base, Base::Rip(_)) => 4,
            Operand::Mem(address) => 1 + number(address.displacement.into()),
            Operand::Imm(value) => number(value),
            Operand::Callee(_) => 3,
        };
        2 + usize::from(*size == Size::Qword) + operands.iter().map(extra).sum::<usize>()
    }
}

impl Block {
    /// An estimate of the encoded length of its exit.
    pub fn exit_bytes(&self, frame: &Frame) -> usize {
        match &self.exit {
            Exit::Jump(_) => JUMP_BYTES,
            Exit::Branch(..) => JUMP_BYTES + 2,
            Exit::Switch { .. } => 16,
            Exit::Leave(_, callee) => {
                1 + 4 * callee.len() + if self.is_framed { frame.epilogue_bytes() } else { 0 }
            }
            Exit::Trap => 2,
        }
    }

    /// Whether this block should rather jump to shared code of this length than have its own copy.
    pub fn had_better_share(&self, bytes: usize) -> bool {
        bytes as f32 > JUMP_BYTES as f32 + BYTES_PER_RUN * self.frequency
    }
}

/// Jump threading: makes each edge to a block that only jumps go to that block's target.
pub fn skip_empty_blocks(blocks: &mut [Block]) {
    let mut destinations: Vec<Option<BlockId>> = vec![None; blocks.len()];
    let mut path = Vec::new();
    for first in 0..blocks.len() {
        let mut current = first;
        // A block is its own destination while it is on the path, so an empty loop ends the walk.
        while destinations[current].is_none() {
            destinations[current] = Some(current);
            path.push(current);
            let block = &blocks[current];
            match block.exit {
                Exit::Jump(to) if block.steps.is_empty() && !block.makes_frame => current = to,
                _ => break,
            }
        }
        let destination = destinations[current];
        path.drain(..).for_each(|passed| destinations[passed] = destination);
    }
    for block in blocks {
        block.exit.targets_mut().iter_mut().for_each(|to| *to = destinations[*to].unwrap_or(*to));
        if let Exit::Branch(_, [first, second]) = block.exit
            && first == second
        {
            block.exit = Exit::Jump(first);
        }
    }
}

/// The blocks that control can reach.
pub fn reachable(blocks: &[Block]) -> Vec<BlockId> {
    let (mut is_reached, mut pending) = (vec![false; blocks.len()], vec![0]);
    while let Some(block) = pending.pop() {
        if !std::mem::replace(&mut is_reached[block], true) {
            pending.extend(blocks[block].exit.targets());
        }
    }
    (0..blocks.len()).filter(|&block| is_reached[block]).collect()
}
