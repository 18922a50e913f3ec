//! Machine IR: x86 instructions over virtual registers, which selection makes and register
//! allocation reads.
//!
//! The code is still in SSA form, with block parameters in place of phis. Each [`Arg`] says how the
//! instruction treats a register. That one description gives both the allocator's constraints and,
//! after allocation, the operands to encode.
//!
//! The flags register is not modelled. That is safe because selection puts nothing between a
//! comparison and its consumer, and the allocator inserts only moves, which leave the flags alone.

pub mod cfg;
mod frequency;
pub mod hinted_cold;

use std::ops::Range;

use mplc_ir::{Slot, Symbol, Value};
use regalloc2::{Operand, PReg, RegClass, VReg};

use crate::encode::{Cond, Mnemonic, Reg, Size, Target};

/// A part of the stack frame, whose offset is known only after allocation.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Area {
    Slot(Slot),
    /// The stack arguments of this function.
    Incoming,
    /// The stack arguments of the calls that it makes.
    Outgoing,
}

/// What an address starts from.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Base {
    None,
    Reg(VReg),
    Frame(Area),
    /// Allows no index.
    Rip(Target),
}

/// `base + index * scale + displacement`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Address {
    pub base: Base,
    pub index: Option<(VReg, u8)>,
    pub displacement: i32,
}

impl Address {
    pub fn at(base: Base) -> Self {
        Self { base, index: None, displacement: 0 }
    }

    /// The address `bytes` further on. Selection leaves room for a small offset in every
    /// displacement.
    pub fn plus(self, bytes: i32) -> Self {
        Self { displacement: self.displacement + bytes, ..self }
    }
}

/// One operand, or one register that the instruction uses without naming it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Arg {
    /// Read from a register.
    Use(VReg),
    /// Read from a register or from its spill slot.
    Any(VReg),
    /// Written to a register.
    Def(VReg),
    /// One register, which holds the first value before and the second after.
    Update(VReg, VReg),
    /// A register that is written while the other operands are still needed.
    Scratch(VReg),
    /// The same register as the first operand.
    Again,
    /// Read from this register, and named as an operand.
    Pinned(VReg, Reg),
    /// Read from this register, implicitly.
    In(VReg, Reg),
    /// Written to this register, implicitly.
    Out(VReg, Reg),
    Mem(Address),
    Imm(i64),
    Callee(Symbol),
}

/// The condition that a branch, `setcc` or `cmov` tests. Float equality needs two flags, because
/// comparing with a NaN also sets the zero flag.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Test {
    Is(Cond),
    FloatEqual,
    FloatNotEqual,
}

impl Test {
    pub fn negated(self) -> Test {
        match self {
            Test::Is(cond) => Test::Is(cond.negated()),
            Test::FloatEqual => Test::FloatNotEqual,
            Test::FloatNotEqual => Test::FloatEqual,
        }
    }
}

/// What an instruction does. Terminators go to the successors of their block.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Kind {
    Plain(Mnemonic, Size),
    /// Copies a whole register, from wherever the allocator keeps it.
    Copy,
    /// Defines the parameters that arrive in registers, and emits nothing.
    Params,
    /// Lowers `rsp` by its operand, a multiple of 16, and gives the new memory's address.
    StackAllocate,
    /// Sets `rsp` to its operand.
    StackRestore,
    Jump,
    /// Goes to the first successor if the test holds, else to the second.
    Branch(Test),
    /// Does what the `switch` that it came from says, given the index, a scratch register,
    /// and how many bits of the index can be other than zero.
    Switch,
    Return,
    /// Undoes the frame and jumps to its callee.
    TailCall,
    Trap,
}

impl Kind {
    pub const CALL: Kind = Kind::Plain(Mnemonic::Call, Size::Implied);
}

#[derive(Clone, Debug)]
pub struct Inst {
    pub kind: Kind,
    /// The IR instruction that it was selected for.
    pub origin: Value,
    args: Range<u32>,
    operands: Range<u32>,
}

/// The instructions and parameters of one machine block.
#[derive(Clone, Default)]
pub struct Body {
    pub insts: Range<usize>,
    /// The registers of its phis.
    pub params: Vec<VReg>,
    /// What its jump passes to the phis of its successor.
    pub jump_args: Vec<VReg>,
}

/// Read-only bytes for code to refer to, aligned to their size.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Constant {
    bytes: [u8; 32],
    size: usize,
}

impl Constant {
    /// The `size` bytes that start with `lanes` of `lane_bytes` each, and go on with zeros.
    pub fn new(size: u64, lane_bytes: u64, lanes: impl IntoIterator<Item = u64>) -> Self {
        let (mut bytes, size) = ([0; 32], size as usize);
        for (place, lane) in bytes[..size].chunks_mut(lane_bytes as usize).zip(lanes) {
            place.copy_from_slice(&lane.to_le_bytes()[..place.len()]);
        }
        Self { bytes, size }
    }

    pub fn bytes(&self) -> &[u8] {
        &self.bytes[..self.size]
    }
}

/// A function after instruction selection.
#[derive(Default)]
pub struct Function {
    pub insts: Vec<Inst>,
    /// One for each machine block.
    pub bodies: Vec<Body>,
    pub register_count: usize,
    pub constants: Vec<Constant>,
    /// The slots that its instructions mention, perhaps more than once.
    pub slots: Vec<Slot>,
    /// The most stack that the arguments of one call take, if it makes any call.
    pub outgoing_bytes: Option<u64>,
    /// Whether `rsp` moves in the body, so that `rbp` must point to the frame.
    pub has_frame_pointer: bool,
    /// Whether some `xmm` register holds 16 bytes, and not just a float.
    pub has_vectors: bool,
    /// Whether some instruction works on 32 bytes. Any such value is written by one that does.
    pub has_ymm: bool,
    args: Vec<Arg>,
    operands: Vec<Operand>,
}

impl Function {
    pub fn push(&mut self, kind: Kind, args: &[Arg], origin: Value) {
        let (first_arg, first_operand) = (self.args.len() as u32, self.operands.len());
        self.has_vectors |= matches!(kind, Kind::Plain(Mnemonic::Movups, _));
        self.has_ymm |= matches!(kind, Kind::Plain(_, Size::Ymm));
        self.args.extend(args);
        for &arg in args {
            self.push_operands(arg, self.operands.len() - first_operand);
        }
        let args = first_arg..self.args.len() as u32;
        let operands = first_operand as u32..self.operands.len() as u32;
        self.insts.push(Inst { kind, origin, args, operands });
    }

    /// If the newest instruction writes `old`, makes it write `new` instead and returns true.
    pub fn redirect(&mut self, old: VReg, new: VReg) -> bool {
        let Some(last) = self.insts.last() else { return false };
        let result = match self.args.get_mut(last.args.start as usize) {
            Some(Arg::Def(result) | Arg::Update(_, result)) if *result == old => result,
            _ => return false,
        };
        *result = new;
        for operand in &mut self.operands[last.operands.start as usize..] {
            if operand.vreg() == old {
                *operand = Operand::new(new, operand.constraint(), operand.kind(), operand.pos());
            }
        }
        true
    }

    /// Adds the allocator's operands for `arg`. Emission reads the allocations back in this order.
    fn push_operands(&mut self, arg: Arg, position: usize) {
        let operands = &mut self.operands;
        match arg {
            Arg::Use(reg) => operands.push(Operand::reg_use(reg)),
            Arg::Any(reg) => operands.push(Operand::any_use(reg)),
            Arg::Def(reg) => operands.push(Operand::reg_def(reg)),
            Arg::Update(before, after) => {
                operands
                    .extend([Operand::reg_use(before), Operand::reg_reuse_def(after, position)]);
            }
            Arg::Scratch(reg) => operands.push(Operand::reg_temp(reg)),
            Arg::Pinned(reg, fixed) | Arg::In(reg, fixed) => {
                operands.push(Operand::reg_fixed_use(reg, to_allocator(fixed)));
            }
            Arg::Out(reg, fixed) => operands.push(Operand::reg_fixed_def(reg, to_allocator(fixed))),
            Arg::Mem(Address { base, index, .. }) => {
                match base {
                    Base::Reg(base) => operands.push(Operand::reg_use(base)),
                    Base::Frame(Area::Slot(slot)) => self.slots.push(slot),
                    _ => {}
                }
                operands.extend(index.map(|(index, _)| Operand::reg_use(index)));
            }
            Arg::Again | Arg::Imm(_) | Arg::Callee(_) => {}
        }
    }

    pub fn args(&self, inst: &Inst) -> &[Arg] {
        &self.args[inst.args.start as usize..inst.args.end as usize]
    }

    pub fn operands(&self, inst: &Inst) -> &[Operand] {
        &self.operands[inst.operands.start as usize..inst.operands.end as usize]
    }
}

pub const fn to_allocator(reg: Reg) -> PReg {
    PReg::new(reg.number() as usize, if reg.is_xmm() { RegClass::Float } else { RegClass::Int })
}

pub fn from_allocator(reg: PReg) -> Reg {
    let number = reg.hw_enc() as u8;
    if reg.class() == RegClass::Int { Reg::general(number) } else { Reg::xmm(number) }
}
