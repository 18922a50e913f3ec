//! Inline assembly without instructions, which C uses to hide something from the optimizer.
//!
//! `asm("" : "+r"(x))` gives back its operand, and `asm volatile("" ::: "memory")` is a barrier.

use mplc_ir::Op;

use super::Body;
use super::operand::Typed;
use crate::llvm::lower::Parts;
use crate::llvm::syntax::{Kind, Parsed, Ty};

impl<'a> Body<'_, 'a> {
    /// Reads `asm "template", "constraints"(arguments)`.
    pub(super) fn inline_assembly(&mut self, result: Ty<'a>) -> Parsed<Typed<'a>> {
        let keyword = self.parser.advance();
        let has_side_effect = self.parser.eat("sideeffect");
        _ = (self.parser.eat("alignstack"), self.parser.eat("inteldialect"));
        if !self.parser.eat("\"\"") {
            return self.parser.refuse_assembly(keyword);
        }
        self.parser.expect(",")?;
        let constraints = self.parser.take(Kind::String, "the constraints")?.name();
        let args = self.plain_arguments(keyword)?;
        self.call_attributes()?;

        // An output in a register has no argument. An input that shares it has its number.
        let is_result = |it: &&str| it.starts_with('=') && !it.contains('*');
        let operands = constraints.split(',').filter(|it| !it.starts_with('~'));
        let inputs = operands.clone().filter(|it| !is_result(it)).zip(&args);
        let mut tied: Vec<(usize, &Typed)> =
            inputs.filter_map(|(it, arg)| Some((it.parse().ok()?, arg))).collect();
        tied.sort_by_key(|&(output, _)| output);
        let results = operands.enumerate().filter(|(_, it)| is_result(it)).map(|(index, _)| index);
        let parts: Parts = tied.iter().flat_map(|(_, arg)| arg.parts.clone()).collect();
        let mut types = Vec::new();
        result.for_each_part(|ty| types.push(ty));
        if !results.eq(tied.iter().map(|&(output, _)| output))
            || !parts.iter().map(|&part| self.code.ty(part)).eq(types)
        {
            return self.parser.refuse_assembly(keyword);
        }

        if has_side_effect || constraints.contains("~{memory}") {
            // Storing each input keeps it alive, and lets what it points to escape.
            for Typed { ty, parts } in &args {
                let address = self.code.slot(ty.size(), 8);
                self.code.store(Op::VolatileStore, *ty, parts, address);
            }
            self.code.compiler_barrier();
        }
        Ok(Typed { ty: result, parts })
    }
}
