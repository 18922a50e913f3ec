//! Load combining and byte swaps: finds where each byte of a value comes from.
//!
//! Portable C puts words together from bytes with shifts and `or`. If all the bytes turn out to lie
//! side by side in memory, or in one register, a load or a `bswap` does the same:
//!
//! ```text
//! (p[0] << 24) | (p[1] << 16) | (p[2] << 8) | p[3]    =>    mov x, [p];  bswap x
//! ```

use mplc_ir::{Op, Type, Value};
use regalloc2::{RegClass, VReg};

use super::Selector;
use crate::encode::{Mnemonic, Size};
use crate::mir::Arg;

/// How many instructions are looked at for one value.
const BUDGET: u32 = 64;

#[derive(Clone, Copy, PartialEq)]
pub enum Byte {
    Constant(u8),
    /// The byte of a value with this index, counted from the lowest.
    Of(Value, u8),
}

const ZERO: Byte = Byte::Constant(0);

/// If `positions` count up or down by one, the least of them and whether they count down.
fn as_run(mut positions: impl ExactSizeIterator<Item = Option<i64>>) -> Option<(i64, bool)> {
    let count = positions.len() as i64;
    let first = positions.next()??;
    let second = positions.next().unwrap_or(Some(first + 1))?;
    let step = second - first;
    let continues =
        positions.zip(2..).all(|(position, index)| position == Some(first + index * step));
    (continues && step.abs() == 1).then(|| (first.min(first + (count - 1) * step), step < 0))
}

/// If `bytes` are the lowest bytes of one value, that value and whether they are reversed.
pub fn as_one_value(bytes: &[Byte]) -> Option<(Value, bool)> {
    let Byte::Of(value, _) = bytes[0] else { return None };
    let index = |byte: &Byte| match *byte {
        Byte::Of(other, index) if other == value => Some(index.into()),
        _ => None,
    };
    let (least, is_reversed) = as_run(bytes.iter().map(index))?;
    (least == 0).then_some((value, is_reversed))
}

impl Selector<'_> {
    /// The bytes of the scalar `value`, lowest first, with zeros beyond its type.
    pub(super) fn bytes_of(&self, value: Value) -> [Byte; 8] {
        self.trace_bytes(value, &mut { BUDGET })
    }

    fn trace_bytes(&self, value: Value, budget: &mut u32) -> [Byte; 8] {
        if let Some(bits) = self.function.as_constant(value) {
            return bits.to_le_bytes().map(Byte::Constant);
        }
        *budget = budget.saturating_sub(1);
        let is_open = *budget > 0 && self.ty(value) != Type::I1 && self.is_in_this_loop(value);
        let traced = is_open.then(|| self.moved_bytes(value, budget)).flatten();
        let mut bytes = traced.unwrap_or(std::array::from_fn(|index| Byte::Of(value, index as u8)));
        bytes[self.significant_bits(value).div_ceil(8) as usize..].fill(ZERO);
        bytes
    }

    /// The bytes of `value`, if its instruction only moves whole bytes of its operands.
    fn moved_bytes(&self, value: Value, budget: &mut u32) -> Option<[Byte; 8]> {
        let (inst, length) = (&self.function[value], self.ty(value).bytes() as usize);
        let constant = || self.function.as_constant(inst.args[1]);
        let mut of = |index: usize| self.trace_bytes(inst.args[index], budget);
        match inst.op {
            Op::ZExt | Op::Trunc if self.ty(inst.args[0]) != Type::I1 => Some(of(0)),
            Op::SExt if self.ty(inst.args[0]) != Type::I1 => {
                let (low, kept) = (of(0), self.ty(inst.args[0]).bytes() as usize);
                Some(std::array::from_fn(|at| {
                    if at < kept { low[at] } else { Byte::Of(value, at as u8) }
                }))
            }
            Op::Shl | Op::LShr | Op::Rotl => {
                let count = (constant().filter(|it| it % 8 == 0)? / 8) as usize % length;
                let bytes = of(0);
                let origin = |index: usize| match inst.op {
                    Op::Shl => index.checked_sub(count),
                    Op::LShr => Some(index + count),
                    _ => Some((index + length - count) % length),
                };
                Some(std::array::from_fn(|index| {
                    *origin(index).and_then(|it| bytes.get(it)).unwrap_or(&ZERO)
                }))
            }
            Op::And => {
                let mask = constant()?.to_le_bytes();
                let bytes = mask.iter().all(|it| matches!(it, 0 | 0xff)).then(|| of(0))?;
                Some(std::array::from_fn(
                    |index| if mask[index] == 0 { ZERO } else { bytes[index] },
                ))
            }
            Op::Or | Op::Add => {
                // A long chain of plain sums fails here, at its first link.
                let b = Some(of(1)).filter(|it| it[..length].contains(&ZERO))?;
                let a = of(0);
                let are_apart = a.iter().zip(&b).all(|(&a, &b)| a == ZERO || b == ZERO);
                are_apart.then(|| {
                    std::array::from_fn(|index| if a[index] == ZERO { b[index] } else { a[index] })
                })
            }
            _ => None,
        }
    }

    /// Selects `value` as a load, a byte swap or both, if it joins bytes or takes some from a load.
    pub(super) fn combine_bytes(&mut self, value: Value) -> bool {
        if !self.looks_like_bytes(value) {
            return false;
        }
        let bytes = self.bytes_of(value);
        let length = bytes.iter().rposition(|&byte| byte != ZERO).map_or(0, |last| last + 1);
        if !matches!(length, 1 | 2 | 4 | 8) {
            return false;
        }
        let (bytes, size) = (&bytes[..length], Size::from_bytes(length as u64));
        let to = self.result(value);
        let (from, is_reversed) = match (as_one_value(bytes), self.as_one_load(bytes)) {
            (Some((whole, true)), _) if size > Size::Word => {
                let from = self.reg(whole);
                self.swap_bytes(size, to, from);
                return true;
            }
            (_, Some((load, index, is_reversed))) => (
                Arg::Mem(self.address(self.function[load].args[0]).plus(index.into())),
                is_reversed,
            ),
            (Some((whole, true)), _) => (Arg::Any(self.reg(whole)), true),
            _ => return false,
        };
        let loaded = if is_reversed { self.temporary(RegClass::Int) } else { to };
        self.extend_from(size, false, loaded, from);
        if is_reversed {
            self.swap_bytes(size, to, loaded);
        }
        true
    }

    /// A quick test that spares most instructions the search.
    fn looks_like_bytes(&self, value: Value) -> bool {
        let args = self.operands::<2>(value);
        let shifts_load = |shift: Value| self.is_foldable_load(self.function[shift].args[0]);
        match self.function[value].op {
            _ if self.ty(value).bits() < 16 => false,
            Op::LShr => shifts_load(value),
            Op::And => self.is_absorbable(args[0], Op::LShr) && shifts_load(args[0]),
            _ => {
                args.iter().any(|&arg| matches!(self.function[arg].op, Op::Shl | Op::Or | Op::Add))
            }
        }
    }

    /// If `bytes` lie side by side in memory, the load and the index of the one at the lowest
    /// address, and whether they are reversed.
    fn as_one_load(&self, bytes: &[Byte]) -> Option<(Value, u8, bool)> {
        let mut terms = None;
        let offset = |byte: &Byte| {
            let Byte::Of(load, index) = *byte else { return None };
            let start = self.can_load_again(load).then(|| self.access(load).start)?;
            (*terms.get_or_insert(start.terms) == start.terms)
                .then(|| start.offset + i64::from(index))
        };
        let (_, is_reversed) = as_run(bytes.iter().map(offset))?;
        let Byte::Of(load, index) = bytes[if is_reversed { bytes.len() - 1 } else { 0 }] else {
            return None;
        };
        Some((load, index, is_reversed))
    }

    /// Reverses the low two, four or eight bytes of a register.
    pub(super) fn swap_bytes(&mut self, size: Size, to: VReg, from: VReg) {
        if size == Size::Word {
            self.update(Mnemonic::Rol, size, to, from, Arg::Imm(8));
        } else {
            self.emit(Mnemonic::Bswap, size, &[Arg::Update(from, to)]);
        }
    }
}
