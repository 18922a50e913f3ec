//! Shrink-wrapping: moves the prologue off the paths that need no stack frame.
//!
//! A recursive function reaches its base case about as often as all its other paths together, and
//! that case seldom needs a frame. A block is *frameless* if it needs no frame, all its
//! predecessors are frameless, and it leads to a frameless return. The prologue goes at the start
//! of each other block that follows a frameless one:
//!
//! ```text
//!       cmp rdi, 2;  jge rest                          frameless
//!       mov rax, rdi;  ret                             frameless
//! rest: push rbx;  mov rbx, rdi;  ...;  pop rbx;  ret
//! ```
//!
//! Critical edges must be split, so that a block with a prologue has only one predecessor. A block
//! in a loop is never frameless, so no prologue runs twice.

use crate::mir::cfg::{MachineBlockId, MachineCfg};

/// The most copies of the prologue in one function.
const PROLOGUES: usize = 4;

/// Whether the frame exists while a block runs.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum FrameState {
    Frameless,
    /// The block starts with the prologue.
    Prologue,
    Framed,
}

/// The frame state of each block. `returns` tells which blocks leave the function.
pub fn shrink_wrap(
    cfg: &MachineCfg,
    needs_frame: impl Fn(MachineBlockId) -> bool,
    returns: impl Fn(MachineBlockId) -> bool,
) -> Vec<FrameState> {
    let mut frameless = vec![false; cfg.blocks.len()];
    for id in cfg.ids() {
        frameless[id.index()] =
            cfg[id].predecessors.iter().all(|from| frameless[from.index()]) && !needs_frame(id);
    }
    for id in cfg.ids().rev() {
        frameless[id.index()] &=
            returns(id) || cfg[id].successors.iter().any(|to| frameless[to.index()]);
    }
    let has_prologue = |frameless: &[bool], id: MachineBlockId| {
        !frameless[id.index()]
            && cfg[id].predecessors.first().is_none_or(|from| frameless[from.index()])
    };
    if cfg.ids().filter(|&id| has_prologue(&frameless, id)).count() > PROLOGUES {
        frameless.fill(false);
    }
    let frame_state =
        |id: MachineBlockId| match (frameless[id.index()], has_prologue(&frameless, id)) {
            (true, _) => FrameState::Frameless,
            (_, true) => FrameState::Prologue,
            _ => FrameState::Framed,
        };
    cfg.ids().map(frame_state).collect()
}
