//! The intrinsics for ranges of memory, the stack and variadic arguments.

use mplc_ir::runtime::Intrinsic;
use mplc_ir::{Op, Type, Value};

use super::Call;
use crate::llvm::body::Body;
use crate::llvm::body::operand::{Class, Typed};
use crate::llvm::syntax::{Kind, Parsed, Ty};

/// The size of a System V `va_list`.
const VA_LIST_BYTES: u64 = 24;

fn as_pointer(operand: &Typed) -> Option<Value> {
    matches!(operand.ty, Ty::Ptr).then(|| operand.parts[0])
}

impl<'a> Body<'_, 'a> {
    pub(super) fn memory_intrinsic(&mut self, call: &Call<'_, 'a>) -> Option<Typed<'a>> {
        let pointer = |value| Some(Typed::scalar(Ty::Ptr, value));
        let (intrinsic, operand) = match (call.name, call.args) {
            ("memcpy" | "memcpy.inline" | "memmove", [to, from, size, is_volatile]) => {
                return self.write_range(
                    Op::Copy,
                    as_pointer(to)?,
                    as_pointer(from)?,
                    size,
                    is_volatile,
                );
            }
            ("memset" | "memset.inline", [to, byte, size, is_volatile])
                if matches!(byte.ty, Ty::Int(8)) =>
            {
                return self.write_range(
                    Op::Fill,
                    as_pointer(to)?,
                    byte.parts[0],
                    size,
                    is_volatile,
                );
            }
            ("lifetime.start" | "lifetime.end", [.., slot]) => {
                if !self.aggregate_slots.contains(&as_pointer(slot)?) {
                    return Some(Typed::VOID);
                }
                let is_start = call.name == "lifetime.start";
                (if is_start { Intrinsic::LifetimeStart } else { Intrinsic::LifetimeEnd }, slot)
            }
            ("va_start", [list]) => (Intrinsic::VaStart, list),
            ("stackrestore", [mark]) => (Intrinsic::StackRestore, mark),
            ("va_end", _) => return Some(Typed::VOID),
            ("va_copy", [to, from]) => {
                let size = self.code.constant(Type::I64, VA_LIST_BYTES);
                self.code.emit(Op::Copy, Type::Void, &[as_pointer(to)?, as_pointer(from)?, size]);
                return Some(Typed::VOID);
            }
            ("stacksave", []) => {
                return pointer(self.code.call_intrinsic(Intrinsic::StackSave, &[])[0]);
            }
            // Programs use it to see how deep the stack is, for which any address in the frame does.
            ("frameaddress", [level]) => {
                return match self.code.as_constant(*level.parts.first()?)? {
                    0 => pointer(self.code.slot(8, 16)),
                    _ => pointer(self.code.constant(Type::Ptr, 0)),
                };
            }
            ("ptrmask", [address, mask]) if matches!(mask.ty, Ty::Int(64)) => {
                let number = self.code.emit(Op::PtrToInt, Type::I64, &[as_pointer(address)?]);
                let masked = self.code.binary(Op::And, number, mask.parts[0]);
                let distance = self.code.binary(Op::Sub, masked, number);
                return pointer(self.code.binary(Op::PtrAdd, address.parts[0], distance));
            }
            _ => return None,
        };
        self.code.call_intrinsic(intrinsic, &[as_pointer(operand)?]);
        Some(Typed::VOID)
    }

    fn write_range(
        &mut self,
        op: Op,
        to: Value,
        source: Value,
        size: &Typed,
        is_volatile: &Typed,
    ) -> Option<Typed<'a>> {
        let size = Class::Int.holds(size.ty).then(|| self.word_of(Op::ZExt, &size.int(0)))?;
        let is_volatile = self.code.as_constant(*is_volatile.parts.first()?)? != 0;
        if is_volatile {
            self.code.compiler_barrier();
        }
        self.code.emit(op, Type::Void, &[to, source, size]);
        if is_volatile {
            self.code.compiler_barrier();
        }
        Some(Typed::VOID)
    }

    /// Reads from a table of distances, which has become a table of pointers of twice the size.
    pub(super) fn load_relative(&mut self) -> Parsed<Typed<'a>> {
        self.parser.expect("(")?;
        self.parser.argument()?;
        let name = self.parser.take(Kind::Global, "the name of a table")?;
        let table = self.code.symbols.resolve(self.parser, name)?.symbol;
        if !self.code.symbols.relative_tables.contains(&table) {
            return self.parser.fail(name, "this is no table of distances from its own start");
        }
        self.parser.expect(",")?;
        let offset = self.typed_in(Class::Int)?.int(0);
        self.parser.expect(")")?;
        let offset = self.word_of(Op::SExt, &offset);
        let offset = self.code.with_constant(Op::Shl, offset, 1);
        let table = self.function().symbol_address(table);
        let entry = self.code.binary(Op::PtrAdd, table, offset);
        Ok(Typed { ty: Ty::Ptr, parts: self.code.load(Op::Load, Ty::Ptr, entry) })
    }
}
