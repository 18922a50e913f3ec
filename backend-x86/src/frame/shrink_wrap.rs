//! Shrink-wrapping: finds the blocks that can run before the stack frame is made.
//!
//! A recursive function reaches its base case about as often as all its other paths together, and
//! that case seldom needs a frame. A block is *bare* if it needs none, is reached only through bare
//! blocks, and leads to a bare return. The prologue moves to the first block after those:
//!
//! ```text
//!       cmp rdi, 2;  jge open                          bare
//!       mov rax, rdi;  ret                             bare
//! open: push rbx;  mov rbx, rdi;  ...;  pop rbx;  ret
//! ```
//!
//! Critical edges are split, so a block that follows a bare one and is not bare itself has no other
//! predecessor. A loop is never bare, so no prologue lies in one.

use crate::mir::cfg::{MachineBlockId, MachineCfg};

/// The most copies of the prologue in one function.
const PROLOGUES: usize = 4;

/// How a block stands to the frame.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum FrameState {
    Frameless,
    /// It starts with the prologue.
    Prologue,
    Framed,
}

/// The wrapping of each block.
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
