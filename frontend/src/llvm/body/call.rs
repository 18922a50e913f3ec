//! The `call` instruction.

use mplc_ir::{Linkage, Value};

use super::Body;
use super::operand::Typed;
use crate::llvm::lower::{Argument, Convention};
use crate::llvm::syntax::{Kind, Parsed, Token, Ty};

impl<'a> Body<'_, 'a> {
    pub(super) fn call(&mut self) -> Parsed<Typed<'a>> {
        self.parser.operation_flags();
        self.parser.calling_convention()?;
        let attributes = self.parser.param_attributes()?;
        let result = Argument { ty: self.parser.value_type()?, attributes };
        let fixed = self.fixed_parameters()?;
        let name = self.parser.next;
        if name.kind == Kind::Global && name.name().starts_with("llvm.") {
            return self.intrinsic(result.ty);
        }
        if name.text == "asm" {
            return self.inline_assembly(result.ty);
        }
        let callee = self.callee()?;
        let (mut arguments, mut values) = (Vec::new(), Vec::new());
        self.parser.expect("(")?;
        while self.parser.next_item(arguments.is_empty(), ")")? {
            let argument = self.parser.argument()?;
            values.push(self.value(argument.ty)?);
            arguments.push(argument);
        }
        self.call_attributes()?;
        if self.parser.next.text == "[" {
            return self.parser.refuse_rarity(self.parser.next, "operand bundles");
        }
        let mut convention = Convention::new(result, arguments, fixed);
        let module = &self.code.symbols.module;
        let symbol = self.code.builder.function.as_symbol(callee);
        if let Some(declared) = symbol.and_then(|it| module.signature(it))
            && *declared == convention.signature
        {
            convention.signature = declared.clone();
        }
        let is_ours = symbol.is_some_and(|it| module.symbols[it].linkage != Linkage::Import);
        self.check_passable(name, &convention, is_ours, fixed)?;
        Ok(Typed { ty: result.ty, parts: self.code.call(callee, &convention, &values) })
    }

    /// Reads the parameter list that a call may have before its callee. If that is variadic, gives
    /// the number of its fixed parameters.
    fn fixed_parameters(&mut self) -> Parsed<Option<usize>> {
        let mut count = 0;
        if self.parser.eat("(") {
            while self.parser.next_item(count == 0, ")")? {
                if self.parser.eat("...") {
                    return self.parser.expect(")").map(|()| Some(count));
                }
                self.parser.ty()?;
                count += 1;
            }
        }
        Ok(None)
    }

    fn callee(&mut self) -> Parsed<Value> {
        let name = self.parser.next;
        if name.kind == Kind::Global {
            let global = self.code.symbols.resolve(self.parser, name)?;
            if global.inline_copy.is_some() || global.needs_avx {
                self.parser.advance();
                let symbol = global.inline_copy.unwrap_or(global.symbol);
                return Ok(self.function().symbol_address(symbol));
            }
        }
        Ok(self.value(Ty::Ptr)?[0])
    }

    /// What a call says of its callee, the declaration says too.
    pub(super) fn call_attributes(&mut self) -> Parsed<()> {
        self.parser.function_attributes().map(drop)
    }

    /// We align the stack to 16 only, and pass long vectors in several `xmm` registers. Our own
    /// functions expect that, but others may not.
    fn check_passable(
        &self,
        callee: Token,
        convention: &Convention,
        is_ours: bool,
        fixed: Option<usize>,
    ) -> Parsed<()> {
        if self.has_avx && !is_ours && convention.has_long_vector() {
            return self.parser.refuse_avx_call(callee);
        }
        for (index, argument) in convention.arguments.iter().enumerate() {
            let is_further = fixed.is_some_and(|fixed| index >= fixed);
            let is_copied = argument.attributes.by_value.is_some();
            if is_copied && argument.stack_alignment() > 16 && (is_further || !is_ours) {
                let what =
                    "passing an object that is aligned to more than 16 to an unknown function";
                return self.parser.refuse(callee, what, "pass a pointer to it");
            }
        }
        Ok(())
    }
}
