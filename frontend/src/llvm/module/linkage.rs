//! The words that say how the linker treats a function or a variable.

use mplc_ir::{Attribute, Attributes, Linkage};

use crate::llvm::syntax::{Kind, Parsed, Parser};

#[derive(Clone, Copy)]
pub struct Binding {
    pub linkage: Linkage,
    pub attributes: Attributes,
    /// The definition here is only a copy of one in another object.
    pub is_copy: bool,
}

impl Binding {
    pub fn is_weak(self) -> bool {
        self.attributes.has(Attribute::Weak)
    }
}

impl Parser<'_> {
    /// Reads the words before `global` or before a function's result. `external` gives an import.
    pub(super) fn binding(&mut self) -> Parsed<Binding> {
        let (linkage, attributes) = (Linkage::Export, Attributes::default());
        let mut binding = Binding { linkage, attributes, is_copy: false };
        loop {
            match self.next.text {
                "private" | "internal" => binding.linkage = Linkage::Local,
                "external" => binding.linkage = Linkage::Import,
                "available_externally" => binding.is_copy = true,
                "extern_weak" => {
                    binding.linkage = Linkage::Import;
                    binding.attributes.insert(Attribute::Weak);
                }
                "weak" | "weak_odr" | "linkonce" | "linkonce_odr" | "common" => {
                    binding.attributes.insert(Attribute::Weak);
                }
                "hidden" => binding.attributes.insert(Attribute::Hidden),
                "thread_local" => {
                    binding.attributes.insert(Attribute::ThreadLocal);
                    self.advance();
                    self.skip_arguments();
                    continue;
                }
                "externally_initialized" => binding.attributes.insert(Attribute::Used),
                // These allow shortcuts that are never needed.
                "dso_local" | "dso_preemptable" | "default" | "protected" | "unnamed_addr"
                | "local_unnamed_addr" => {}
                "appending" | "dllimport" | "dllexport" | "addrspace" | "ifunc" => {
                    return self.refuse_rarity(self.next, &format!("`{}`", self.next.text));
                }
                _ => return Ok(binding),
            }
            self.advance();
        }
    }

    /// Reads `section` or `comdat` with its argument, and tells whether one was next.
    pub(super) fn placement(&mut self) -> Parsed<bool> {
        const USUAL: [&str; 6] = [".text", ".rodata", ".data", ".bss", ".tdata", ".tbss"];
        if self.eat("comdat") {
            self.skip_arguments();
        } else if self.eat("section") {
            let name = self.take(Kind::String, "the name of a section")?;
            let rest = USUAL.iter().find_map(|usual| name.name().strip_prefix(usual));
            if !rest.is_some_and(|rest| rest.is_empty() || rest.starts_with('.')) {
                return self.refuse_rarity(name, &format!("the section {}", name.text));
            }
        } else {
            return Ok(false);
        }
        Ok(true)
    }
}
