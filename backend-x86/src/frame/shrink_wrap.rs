//! Shrink-wrapping: finds the nodes that can run before the stack frame is made.
//!
//! A recursive function reaches its base case about as often as all its other paths together, and
//! that case seldom needs a frame. A node is *bare* if it needs none, is reached only through bare
//! nodes, and leads to a bare return. The prologue moves to the first node after those:
//!
//! ```text
//!       cmp rdi, 2;  jge open                          bare
//!       mov rax, rdi;  ret                             bare
//! open: push rbx;  mov rbx, rdi;  ...;  pop rbx;  ret
//! ```
//!
//! Critical edges are split, so a node that follows a bare one and is not bare itself has no other
//! predecessor. A loop is never bare, so no prologue lies in one.

use crate::mir::cfg::{Layout, NodeId};

/// The most copies of the prologue in one function.
const PROLOGUES: usize = 4;

/// How a node stands to the frame.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Wrapping {
    Bare,
    /// It starts with the prologue.
    Opens,
    Framed,
}

/// The wrapping of each node.
pub fn shrink_wrap(
    layout: &Layout,
    needs_frame: impl Fn(NodeId) -> bool,
    returns: impl Fn(NodeId) -> bool,
) -> Vec<Wrapping> {
    let mut bare = vec![false; layout.nodes.len()];
    for id in layout.ids() {
        bare[id.index()] =
            layout[id].predecessors.iter().all(|from| bare[from.index()]) && !needs_frame(id);
    }
    for id in layout.ids().rev() {
        bare[id.index()] &= returns(id) || layout[id].successors.iter().any(|to| bare[to.index()]);
    }
    let opens = |bare: &[bool], id: NodeId| {
        !bare[id.index()] && layout[id].predecessors.first().is_none_or(|from| bare[from.index()])
    };
    if layout.ids().filter(|&id| opens(&bare, id)).count() > PROLOGUES {
        bare.fill(false);
    }
    let wrapping = |id: NodeId| match (bare[id.index()], opens(&bare, id)) {
        (true, _) => Wrapping::Bare,
        (_, true) => Wrapping::Opens,
        _ => Wrapping::Framed,
    };
    layout.ids().map(wrapping).collect()
}
