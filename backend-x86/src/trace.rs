//! What the back end shows of its work: where each value lives, and the bytes of each instruction.
//!
//! Live ranges are read back from the finished allocation, by backward liveness over registers and
//! spill slots. A use makes its place live, a definition ends that, and a move passes it on to its
//! source. So the ranges are those of the code that runs, whatever the allocator had in mind.

use std::collections::BTreeMap;
use std::ops::Range;

use mplc_ir::{Function, Handle, Pos, Value};
use regalloc2::{Allocation, Edit, OperandKind, Output, ProgPoint, VReg};
use rustc_hash::FxHashMap;

use crate::mir::cfg::{MachineBlockId, MachineCfg};
use crate::mir::{self, Address, Arg, Base, Kind, from_allocator};
use crate::regalloc::moves_in;
use crate::select::values_in_registers;
use crate::symbols::Symbols;

/// How one function became machine code.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Trace {
    /// The function's name in the module.
    pub name: String,
    /// The selected instructions over virtual registers, with the allocator's moves among them.
    pub selected: Vec<TraceLine>,
    /// Where the values are, ordered by place.
    pub ranges: Vec<LiveRange>,
    /// The final instructions, without padding.
    pub assembly: Vec<TraceLine>,
}

/// An instruction or a label.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct TraceLine {
    /// A label ends in a colon.
    pub text: String,
    /// The IR instruction that it was made for, and that one's place in the source.
    pub origin: Option<(Value, Pos)>,
    /// In the assembly, where it starts within its function.
    pub offset: usize,
    /// In the assembly, its encoding before relocation.
    pub bytes: Vec<u8>,
}

/// A stretch of code over which one place holds one virtual register.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct LiveRange {
    /// A register or a spill slot.
    pub place: String,
    /// `v7` if it is that IR value, or `t7` for a temporary.
    pub name: String,
    /// The IR value, or the instruction that needed the temporary.
    pub origin: Option<(Value, Pos)>,
    /// The lines of [`Trace::selected`] after which it is still needed.
    pub lines: Range<usize>,
}

/// The virtual register that each live place holds.
type Live = BTreeMap<Allocation, VReg>;

#[derive(Clone, Copy)]
enum Row {
    Label(MachineBlockId),
    Move { from: Allocation, to: Allocation },
    Inst(usize),
}

struct Tracer<'a> {
    function: &'a Function,
    cfg: &'a MachineCfg,
    code: &'a mir::Function,
    allocation: &'a Output,
    values: FxHashMap<VReg, Value>,
    /// The rows of each block.
    rows: Vec<Vec<Row>>,
}

/// The selected code and the live ranges of a function.
pub(crate) fn allocation(
    function: &Function,
    cfg: &MachineCfg,
    symbols: &Symbols,
    code: &mir::Function,
    allocation: &Output,
) -> Trace {
    let values = values_in_registers(function, cfg, symbols).into_iter().collect();
    let rows = cfg.ids().map(|block| rows_of(block, code, allocation)).collect();
    let tracer = Tracer { function, cfg, code, allocation, values, rows };
    let selected = tracer.rows.iter().flatten().map(|&row| tracer.line(row)).collect();
    Trace { selected, ranges: tracer.ranges(), ..Trace::default() }
}

fn rows_of(block: MachineBlockId, code: &mir::Function, allocation: &Output) -> Vec<Row> {
    let body = &code.bodies[block.index()];
    let mut moves = allocation.edits[moves_in(body, allocation)].iter().peekable();
    let mut rows = vec![Row::Label(block)];
    for index in body.insts.clone() {
        let before = ProgPoint::before(regalloc2::Inst::new(index));
        while let Some(&(_, Edit::Move { from, to })) = moves.next_if(|(at, _)| *at <= before) {
            rows.push(Row::Move { from, to });
        }
        rows.push(Row::Inst(index));
    }
    rows
}

impl Tracer<'_> {
    /// Turns what is live after `row` into what is live before it.
    fn step_back(&self, row: Row, live: &mut Live) {
        match row {
            Row::Label(_) => {}
            Row::Move { from, to } => {
                if let Some(register) = live.remove(&to) {
                    live.entry(from).or_insert(register);
                }
            }
            Row::Inst(index) => {
                let places = self.allocation.inst_allocs(regalloc2::Inst::new(index));
                let operands = self.code.operands(&self.code.insts[index]).iter().zip(places);
                let (defs, uses): (Vec<_>, _) =
                    operands.partition(|(operand, _)| operand.kind() == OperandKind::Def);
                for (_, place) in defs {
                    live.remove(place);
                }
                live.extend(uses.into_iter().map(|(operand, &place)| (place, operand.vreg())));
            }
        }
    }

    fn live_out(&self, block: MachineBlockId, live_in: &[Live]) -> Live {
        let passed = &self.code.bodies[block.index()].jump_args;
        let mut live = Live::new();
        for successor in &self.cfg[block].successors {
            let phis = self.code.bodies[successor.index()].params.iter();
            let inputs: FxHashMap<_, _> = phis.zip(passed).collect();
            for (&place, register) in &live_in[successor.index()] {
                live.insert(place, **inputs.get(register).unwrap_or(&register));
            }
        }
        live
    }

    fn live_in(&self) -> Vec<Live> {
        let mut live_in = vec![Live::new(); self.rows.len()];
        let mut grew = true;
        while std::mem::take(&mut grew) {
            for block in self.cfg.ids().rev() {
                let mut live = self.live_out(block, &live_in);
                self.rows[block.index()].iter().rev().for_each(|&it| self.step_back(it, &mut live));
                grew |= live.len() > live_in[block.index()].len();
                live_in[block.index()] = live;
            }
        }
        live_in
    }

    fn ranges(&self) -> Vec<LiveRange> {
        let live_in = self.live_in();
        let mut by_place: BTreeMap<Allocation, Vec<(VReg, Range<usize>)>> = BTreeMap::new();
        let mut line: usize = self.rows.iter().map(Vec::len).sum();
        for block in self.cfg.ids().rev() {
            let mut live = self.live_out(block, &live_in);
            for &row in self.rows[block.index()].iter().rev() {
                line -= 1;
                for (&place, &register) in &live {
                    let ranges = by_place.entry(place).or_default();
                    match ranges.last_mut() {
                        Some((held, lines)) if *held == register && lines.start == line + 1 => {
                            lines.start = line;
                        }
                        _ => ranges.push((register, line..line + 1)),
                    }
                }
                self.step_back(row, &mut live);
            }
        }
        let mut owners = self.values.clone();
        for inst in &self.code.insts {
            for operand in self.code.operands(inst) {
                owners.entry(operand.vreg()).or_insert(inst.origin);
            }
        }
        let range = |place, (register, lines)| LiveRange {
            place: place_name(place),
            name: self.name(register),
            origin: owners.get(&register).map(|&value| (value, self.function[value].pos)),
            lines,
        };
        let of_place =
            |(place, ranges): (_, Vec<_>)| ranges.into_iter().rev().map(move |it| range(place, it));
        by_place.into_iter().flat_map(of_place).collect()
    }

    fn line(&self, row: Row) -> TraceLine {
        let (text, origin) = match row {
            Row::Label(block) => {
                match (self.cfg[block].ir_block.index(), self.cfg[block].edge_to) {
                    (ir_block, None) => (format!("b{ir_block}:"), None),
                    (ir_block, Some(to)) => (format!("b{ir_block} to b{}:", to.index()), None),
                }
            }
            Row::Move { from, to } => (format!("{} ← {}", place_name(to), place_name(from)), None),
            Row::Inst(index) => {
                let inst = &self.code.insts[index];
                (self.instruction(inst), Some((inst.origin, self.function[inst.origin].pos)))
            }
        };
        TraceLine { text, origin, ..TraceLine::default() }
    }

    /// An instruction in SSA form, as in `v3 = add v1, 5`.
    fn instruction(&self, inst: &mir::Inst) -> String {
        let (mut results, mut inputs) = (Vec::new(), Vec::new());
        for &arg in self.code.args(inst) {
            match arg {
                Arg::Def(it) | Arg::Out(it, _) => results.push(self.name(it)),
                Arg::Use(it) | Arg::Any(it) | Arg::Pinned(it, _) | Arg::In(it, _) => {
                    inputs.push(self.name(it));
                }
                Arg::Update(before, after) => {
                    inputs.push(self.name(before));
                    results.push(self.name(after));
                }
                Arg::Again => inputs.extend(inputs.first().cloned()),
                Arg::Mem(address) => inputs.push(self.address(address)),
                Arg::Imm(value) => inputs.push(value.to_string()),
                Arg::Scratch(_) | Arg::Callee(_) => {}
            }
        }
        let debug = match inst.kind {
            Kind::Plain(mnemonic, _) => format!("{mnemonic:?}"),
            other => format!("{other:?}"),
        };
        let verb = debug.split('(').next().unwrap_or_default().to_lowercase();
        let equals = if results.is_empty() { "" } else { " = " };
        format!("{}{equals}{verb} {}", results.join(", "), inputs.join(", ")).trim_end().into()
    }

    fn address(&self, Address { base, index, displacement }: Address) -> String {
        let base = match base {
            Base::None => None,
            Base::Reg(register) => Some(self.name(register)),
            Base::Frame(_) => Some("frame".into()),
            Base::Rip(_) => Some("rip".into()),
        };
        let index = index.map(|(register, scale)| format!("{}*{scale}", self.name(register)));
        let terms: Vec<String> = base.into_iter().chain(index).collect();
        match displacement {
            _ if terms.is_empty() => format!("[{displacement}]"),
            0 => format!("[{}]", terms.join("+")),
            _ => format!("[{}{displacement:+}]", terms.join("+")),
        }
    }

    fn name(&self, register: VReg) -> String {
        match self.values.get(&register) {
            Some(value) => format!("v{}", value.index()),
            None => format!("t{}", register.vreg()),
        }
    }
}

fn place_name(place: Allocation) -> String {
    const FIRST_EIGHT: [&str; 8] = ["rax", "rcx", "rdx", "rbx", "rsp", "rbp", "rsi", "rdi"];
    match place.as_reg().map(from_allocator) {
        None => format!("spill{}", place.index()),
        Some(register) if register.is_xmm() => format!("xmm{}", register.number()),
        Some(register) => match FIRST_EIGHT.get(usize::from(register.number())) {
            Some(&name) => name.into(),
            None => format!("r{}", register.number()),
        },
    }
}
