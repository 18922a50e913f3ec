//! The arrays with reserved names: constructors, destructors, and the symbols to keep.

use mplc_ir::{Attribute, Builder, Linkage, Signature, Symbol};

use super::ModuleReader;
use crate::llvm::syntax::{Parsed, Token, Ty};

impl<'a> ModuleReader<'a> {
    pub(super) fn special_list(&mut self, name: Token<'a>) -> Parsed<()> {
        self.parser.seek(name.start + name.text.len());
        ["=", "appending", "global"].into_iter().try_for_each(|word| self.parser.expect(word))?;
        let ty = self.parser.ty()?;
        if self.parser.eat("zeroinitializer") {
            return Ok(());
        }
        let (mut members, mut hooks) = (self.parser.open_members(ty)?, Vec::new());
        while let Some((entry, _)) = self.parser.next_member(&mut members)? {
            match name.name() {
                "llvm.global_ctors" | "llvm.global_dtors" => hooks.push(self.hook(entry)?),
                "llvm.used" | "llvm.compiler.used" => {
                    let symbol = self.address_constant()?.symbol;
                    self.symbols.module.attributes_mut(symbol).insert(Attribute::Used);
                }
                // Annotations are for tools that read the IR.
                "llvm.global.annotations" => self.parser.skip_item(),
                _ => return self.parser.refuse_rarity(name, &format!("`{}`", name.text)),
            }
        }
        hooks.sort_by_key(|&(priority, _)| priority);
        match name.name() {
            "llvm.global_ctors" => self.symbols.module.initializer = self.calling(name, &hooks),
            "llvm.global_dtors" => {
                hooks.reverse();
                self.symbols.module.finalizer = self.calling(name, &hooks);
            }
            _ => {}
        }
        Ok(())
    }

    /// Reads `{ i32 priority, ptr function, ptr data }`.
    fn hook(&mut self, entry: Ty<'a>) -> Parsed<(u64, Symbol)> {
        let mut fields = self.parser.open_members(entry)?;
        self.parser.next_member(&mut fields)?;
        let priority = self.parser.count()?;
        self.parser.next_member(&mut fields)?;
        let (token, function) = (self.parser.next, self.address_constant()?.symbol);
        if self.symbols.module.signature(function).is_none_or(|it| !it.params.is_empty()) {
            return self.parser.refuse_rarity(token, "constructors or destructors with parameters");
        }
        while self.parser.next_member(&mut fields)?.is_some() {
            self.parser.skip_item();
        }
        Ok((priority, function))
    }

    /// A function that calls `hooks` in order, if there are any.
    fn calling(&mut self, list: Token, hooks: &[(u64, Symbol)]) -> Option<Symbol> {
        hooks.first()?;
        let (name, signature) = (list.name().replace("llvm.", "run_"), Signature::default().into());
        let symbol = self.symbols.declare_function(name, Linkage::Local, &signature);
        let module = &mut self.symbols.module;
        let mut function = module.new_function(symbol);
        function.pos = self.parser.pos(list);
        let mut builder = Builder::new(function);
        for &(_, hook) in hooks {
            let callee = builder.function.symbol_address(hook);
            builder.call(callee, module.signature(hook)?, &[]);
        }
        builder.ret(&[]);
        module.functions.push(builder.function);
        Some(symbol)
    }
}
