//! `vzeroupper` insertion, and the width of each move between vector registers.
//!
//! SSE code in other functions runs slowly while the upper half of a `ymm` register is *dirty*,
//! that is, written since the last `vzeroupper`. A forward data-flow analysis finds each call and
//! return that some path reaches in that state, and `vzeroupper` goes before it. This assumes that
//! no vector is in a register there.
//!
//! ```text
//! vaddpd ymm0, ymm0, ymm1;  ...;  ret    =>    vaddpd ymm0, ymm0, ymm1;  ...;  vzeroupper;  ret
//! ```
//!
//! The allocator's moves do not say how wide their values are, so the same pass tracks which places
//! hold 32 bytes. Only moves from those use `ymm` registers, and scalar code beside a vector loop
//! dirties nothing.

use regalloc2::{Allocation, Edit, OperandKind, Output, ProgPoint, RegClass};

use crate::encode::Size;
use crate::mir::cfg::{MachineBlockId, MachineCfg};
use crate::mir::{self, Kind};
use crate::regalloc::moves_in;

/// The result of the analysis. Its lists are empty if the function uses no `ymm` register.
#[derive(Default)]
pub struct YmmState {
    wide_moves: Vec<bool>,
    wide_copies: Vec<bool>,
    cleared: Vec<bool>,
}

/// The set of registers and spill slots that hold 32 bytes. A slot beyond the range of the set is
/// assumed to hold 32 bytes.
#[derive(Clone, Copy, Default)]
struct Wide(u128);

impl Wide {
    fn bit(place: Allocation) -> Option<u128> {
        let number = place.as_reg().map_or(16 + place.index() / 4, |reg| reg.hw_enc());
        1_u128.checked_shl(number as u32)
    }

    fn has(self, place: Allocation) -> bool {
        Self::bit(place).is_none_or(|bit| self.0 & bit != 0)
    }

    fn set(&mut self, place: Allocation, is_wide: bool) {
        let bit = Self::bit(place).unwrap_or(0);
        self.0 = if is_wide { self.0 | bit } else { self.0 & !bit };
    }

    /// Notes a move, and tells whether it carries 32 bytes.
    fn carry(&mut self, from: Allocation, to: Allocation) -> bool {
        let is_general = |it: Allocation| it.as_reg().is_some_and(|it| it.class() == RegClass::Int);
        if is_general(from) || is_general(to) {
            return false;
        }
        self.set(to, self.has(from));
        self.has(from)
    }
}

/// What a block does to the state of the upper halves.
#[derive(Clone, Default)]
struct Effect {
    /// Its first call or return, if no instruction before it in the block dirties the upper halves.
    /// It needs `vzeroupper` only if the block is entered dirty.
    exposed: Option<usize>,
    /// Whether the upper halves are dirty at its end, or `None` if it leaves them as they were.
    leaves_dirty: Option<bool>,
}

impl YmmState {
    pub fn new(code: &mir::Function, cfg: &MachineCfg, allocation: &Output) -> Self {
        if !code.has_ymm {
            return Self::default();
        }
        let mut this = Self {
            wide_moves: vec![false; allocation.edits.len()],
            wide_copies: vec![false; code.insts.len()],
            cleared: vec![false; code.insts.len()],
        };
        let (mut at_end, mut effects) = (Vec::<Wide>::new(), Vec::new());
        for block in cfg.ids() {
            // A live value has the same width on every path, so one predecessor is enough.
            let earlier = cfg[block].predecessors.iter().find(|&&from| from < block);
            let mut wide = earlier.map_or(Wide::default(), |from| at_end[from.index()]);
            effects.push(this.follow(code, block, allocation, &mut wide));
            at_end.push(wide);
        }
        this.propagate_dirty_state(cfg, &effects);
        this
    }

    fn follow(
        &mut self,
        code: &mir::Function,
        block: MachineBlockId,
        allocation: &Output,
        wide: &mut Wide,
    ) -> Effect {
        let (body, mut effect) = (&code.bodies[block.index()], Effect::default());
        let mut moves = moves_in(body, allocation).peekable();
        for index in body.insts.clone() {
            let (inst, handle) = (&code.insts[index], regalloc2::Inst::new(index));
            let mut dirties = matches!(inst.kind, Kind::Plain(_, Size::Ymm));
            while let Some(at) =
                moves.next_if(|&at| allocation.edits[at].0 <= ProgPoint::before(handle))
            {
                let Edit::Move { from, to } = allocation.edits[at].1;
                self.wide_moves[at] = wide.carry(from, to);
                dirties |= self.wide_moves[at];
            }
            let places = allocation.inst_allocs(handle);
            if inst.kind == Kind::Copy {
                self.wide_copies[index] = wide.carry(places[1], places[0]);
            } else {
                let is_wide =
                    matches!(inst.kind, Kind::Plain(it, size) if it.starts_with_ymm(size));
                for (operand, &place) in code.operands(inst).iter().zip(places) {
                    if (operand.kind(), operand.class()) == (OperandKind::Def, RegClass::Float) {
                        wide.set(place, is_wide);
                    }
                }
            }
            if dirties || self.wide_copies[index] {
                effect.leaves_dirty = Some(true);
            }
            if matches!(inst.kind, Kind::CALL | Kind::TailCall | Kind::Return) {
                match effect.leaves_dirty.replace(false) {
                    Some(is_dirty) => self.cleared[index] = is_dirty,
                    None => effect.exposed = Some(index),
                }
            }
        }
        effect
    }

    fn propagate_dirty_state(&mut self, cfg: &MachineCfg, effects: &[Effect]) {
        let mut starts_dirty = vec![false; effects.len()];
        let mut pending: Vec<MachineBlockId> =
            cfg.ids().filter(|block| effects[block.index()].leaves_dirty == Some(true)).collect();
        while let Some(block) = pending.pop() {
            for &next in &cfg[block].successors {
                if std::mem::replace(&mut starts_dirty[next.index()], true) {
                    continue;
                }
                match effects[next.index()] {
                    Effect { exposed: Some(index), .. } => self.cleared[index] = true,
                    Effect { leaves_dirty: None, .. } => pending.push(next),
                    _ => {}
                }
            }
        }
    }

    /// Whether the allocator's edit at this position moves 32 bytes.
    pub fn is_wide_move(&self, position: usize) -> bool {
        self.wide_moves.get(position) == Some(&true)
    }

    /// Whether this instruction is a copy of 32 bytes.
    pub fn is_wide_copy(&self, inst: usize) -> bool {
        self.wide_copies.get(inst) == Some(&true)
    }

    /// Whether `vzeroupper` goes right before this instruction.
    pub fn is_cleared_before(&self, inst: usize) -> bool {
        self.cleared.get(inst) == Some(&true)
    }
}
