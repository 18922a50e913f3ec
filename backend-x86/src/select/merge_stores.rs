//! Store merging: does neighbouring stores with one instruction, at the place of the last.
//!
//! That works for constants, and for the bytes of one value in either order:
//!
//! ```text
//! store i16 p, 1;  store i16 (p + 2), 2             =>    mov dword [p], 0x20001
//! store i8 p, trunc (x >> 8);  store i8 (p + 1), trunc x    =>    rol x, 8;  mov word [p], x
//! ```
//!
//! An earlier store moves only past accesses to other bytes from the same base.

use mplc_ir::{Effect, Op, Type, Value};
use regalloc2::RegClass;
use smallvec::SmallVec;

use super::Selector;
use super::bytes::{Byte, as_one_value};
use super::memory_order::Access;
use crate::encode::{Mnemonic, Size};
use crate::mir::{Address, Arg};

/// How many instructions, and how many accesses among them, a store may move past.
const WINDOW: usize = 64;
const ACCESSES: usize = 16;

type Stores = SmallVec<[(Value, Access); ACCESSES]>;

impl Selector<'_> {
    /// Selects `store` together with earlier ones, if there are any to merge.
    pub(super) fn merge_stores(&mut self, store: Value) -> bool {
        if !self.is_mergeable(store) {
            return false;
        }
        let stores = self.movable_stores(store);
        stores.len() > 1
            && (self.merge_zeros(&stores)
                || [8, 4, 2].into_iter().any(|it| self.merge_word(&stores, it)))
    }

    fn is_mergeable(&self, value: Value) -> bool {
        let inst = &self.function[value];
        inst.op == Op::Store
            && matches!(self.function[inst.args[1]].op, Op::Const | Op::Trunc)
            && !self.ty(inst.args[1]).is_vector()
    }

    /// The mergeable stores that can move down to the root `store`, in the order of their addresses.
    fn movable_stores(&self, store: Value) -> Stores {
        let last = self.access(store);
        let mut passed = SmallVec::<[Access; ACCESSES]>::from_slice(&[last]);
        let mut stores = Stores::from_slice(&[(store, last)]);
        for value in self.before_root().take(WINDOW) {
            let op = self.function[value].op;
            if op.effect() == Effect::Pure {
                continue;
            }
            let access = matches!(op, Op::Load | Op::Store).then(|| self.access(value));
            let Some(access) = access.filter(|it| it.start.terms == last.start.terms) else {
                break;
            };
            let can_move = passed.iter().all(|&later| access.is_beside(later));
            if can_move && self.is_mergeable(value) && !self.infos[value].is_covered {
                stores.push((value, access));
            }
            passed.push(access);
            if passed.len() == ACCESSES {
                break;
            }
        }
        stores.sort_unstable_by_key(|(_, access)| access.start.offset);
        stores
    }

    /// Takes over the work of `run`, which has no gaps, and gives the address where it starts.
    fn cover_stores(&mut self, run: &[(Value, Access)]) -> Address {
        run.iter().for_each(|&(store, _)| self.infos[store].is_covered = true);
        self.address(self.function[run[0].0].args[0])
    }

    fn has_root(&self, run: &[(Value, Access)]) -> bool {
        run.iter().any(|&(store, _)| store == self.root)
    }

    /// Clears 16 bytes or more as a `fill` does.
    fn merge_zeros(&mut self, stores: &Stores) -> bool {
        let is_zero =
            |store: Value| self.function.as_constant(self.function[store].args[1]) == Some(0);
        let mut runs =
            stores.chunk_by(|a, b| is_zero(a.0) && is_zero(b.0) && a.1.end() == b.1.start.offset);
        let run = runs.find(|run| self.has_root(run)).expect("the root is among the stores");
        let length: i64 = run.iter().map(|(_, access)| access.length).sum();
        if length >= 16 {
            let to = self.cover_stores(run);
            self.fill_with_constant(to, 0, length as u64);
        }
        length >= 16
    }

    /// Looks for stores that make up `length` bytes with the root, and that one store can replace.
    fn merge_word(&mut self, stores: &Stores, length: i64) -> bool {
        for (first, (_, start)) in stores.iter().enumerate() {
            let end = start.start.offset + length;
            let count = stores[first..].iter().take_while(|(_, it)| it.end() <= end).count();
            let run = &stores[first..][..count];
            let is_whole = run.iter().map(|(_, access)| access.length).sum::<i64>() == length;
            if count > 1 && is_whole && self.has_root(run) && self.store_as_one(run) {
                return true;
            }
        }
        false
    }

    fn store_as_one(&mut self, run: &[(Value, Access)]) -> bool {
        let stored = |&(store, access): &(Value, Access)| {
            self.bytes_of(self.function[store].args[1]).into_iter().take(access.length as usize)
        };
        let bytes: SmallVec<[Byte; 8]> = run.iter().flat_map(stored).collect();
        let size = Size::from_bytes(bytes.len() as u64);
        let constant = bytes.iter().rev().try_fold(0_u64, |high, &byte| match byte {
            Byte::Constant(low) => Some(high << 8 | u64::from(low)),
            Byte::Of(..) => None,
        });
        let unused = 64 - 8 * bytes.len();
        let constant = constant.map(|bits| (bits << unused) as i64 >> unused);
        let word = match (constant, as_one_value(&bytes)) {
            (Some(number), _) if i32::try_from(number).is_ok() => Arg::Imm(number),
            (Some(number), _) if run.len() > 2 => Arg::Use(self.constant(Type::I64, number as u64)),
            (_, Some((value, false))) => Arg::Use(self.reg(value)),
            (_, Some((value, true))) => {
                let (from, swapped) = (self.reg(value), self.temporary(RegClass::Int));
                self.swap_bytes(size, swapped, from);
                Arg::Use(swapped)
            }
            _ => return false,
        };
        let to = self.cover_stores(run);
        self.emit(Mnemonic::Mov, size, &[Arg::Mem(to), word]);
        true
    }
}
