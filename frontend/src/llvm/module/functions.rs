//! The headers of functions.

use mplc_ir::{Attribute, Linkage, Symbol};

use super::ModuleReader;
use super::symbols::{Global, Symbols};
use crate::llvm::lower::{Argument, Convention};
use crate::llvm::syntax::{FunctionAttributes, Kind, Parsed, Parser, Token, Ty};

/// The back end aligns every function to this. A test of C programs checks that it does.
const FUNCTION_ALIGNMENT: u64 = 16;

const MEMORY_EFFECTS: [Attribute; 3] =
    [Attribute::ReadNone, Attribute::ReadOnly, Attribute::ArgMemOnly];

/// A function whose body is still to be read.
pub struct Definition<'a> {
    pub name: Token<'a>,
    pub symbol: Symbol,
    pub convention: Convention<'a>,
    pub param_names: Vec<Option<Token<'a>>>,
    /// The metadata node that describes it to a debugger.
    pub subprogram: Option<&'a str>,
    pub has_avx: bool,
    /// The offset of its `{`.
    pub body: usize,
}

impl<'a> ModuleReader<'a> {
    /// Reads a `declare`, or a `define` up to its body.
    pub(super) fn declare_function(&mut self) -> Parsed<Option<Definition<'a>>> {
        let parser = &mut self.parser;
        let is_definition = parser.advance().text == "define";
        parser.function_attachments()?;
        let mut binding = parser.binding()?;
        parser.calling_convention()?;
        let attributes = parser.param_attributes()?;
        let (first, ty) = (parser.next, parser.ty()?);
        let name = parser.take(Kind::Global, "the name of the function")?;
        if name.name().starts_with("llvm.") && !is_definition {
            // Each call of an intrinsic says all that there is to know.
            return Ok(None);
        }
        let result = Argument { ty: parser.check_value_type(first, ty)?, attributes };
        let (convention, param_names) = parser.parameters(result)?;
        if attributes.no_alias {
            binding.attributes.insert(Attribute::NoAlias);
        }
        let FunctionAttributes { kept, has_avx } = parser.function_trailer()?;
        for attribute in kept.iter() {
            if !(MEMORY_EFFECTS.contains(&attribute) && convention.changes_memory_effects()) {
                binding.attributes.insert(attribute);
            }
        }
        let (object_name, signature) = (Symbols::object_name(parser, name)?, &convention.signature);

        let linkage = match binding.linkage {
            _ if !is_definition || binding.is_copy => Linkage::Import,
            Linkage::Import => Linkage::Export,
            other => other,
        };
        let needs_avx = has_avx && convention.has_long_vector();
        if needs_avx && linkage == Linkage::Export {
            return parser.refuse_avx_call(name);
        }
        let mut declare = |name: String, linkage| {
            let symbol = self.symbols.declare_function(name, linkage, signature);
            self.symbols.add_attributes(symbol, binding.attributes);
            symbol
        };
        let symbol = declare(object_name.clone(), linkage);
        let inline_copy = (is_definition && binding.is_copy)
            .then(|| declare(object_name + ".inline", Linkage::Local));
        self.symbols.bind(parser, name, Global { inline_copy, needs_avx, ..symbol.into() })?;
        if !is_definition {
            return parser.end_line().map(|()| None);
        }
        let (symbol, subprogram) = (inline_copy.unwrap_or(symbol), parser.function_attachments()?);
        let body = parser.next.start;
        Ok(Some(Definition { name, symbol, convention, param_names, subprogram, has_avx, body }))
    }
}

impl<'a> Parser<'a> {
    fn parameters(
        &mut self,
        result: Argument<'a>,
    ) -> Parsed<(Convention<'a>, Vec<Option<Token<'a>>>)> {
        let (mut arguments, mut names, mut fixed) = (Vec::new(), Vec::new(), None);
        self.expect("(")?;
        while self.next_item(arguments.is_empty(), ")")? {
            if self.eat("...") {
                self.expect(")")?;
                fixed = Some(arguments.len());
                break;
            }
            arguments.push(self.argument()?);
            names.push((self.next.kind == Kind::Local).then(|| self.advance()));
        }
        Ok((Convention::new(result, arguments, fixed), names))
    }

    /// Reads the type and the attributes of a parameter or an argument.
    pub fn argument(&mut self) -> Parsed<Argument<'a>> {
        let (first, ty) = (self.next, self.value_type()?);
        let attributes = self.param_attributes()?;
        let needs_pointer = attributes.by_value.is_some() || attributes.is_result_address;
        if needs_pointer && !matches!(ty, Ty::Ptr) {
            return self.fail(first, "`byval` and `sret` are attributes of pointers");
        }
        if attributes.by_value.is_some_and(|copied| copied.size() > 1 << 30) {
            return self.fail(first, "an argument cannot be larger than 1 GiB");
        }
        Ok(Argument { ty, attributes })
    }

    /// Reads what follows the parameters.
    fn function_trailer(&mut self) -> Parsed<FunctionAttributes> {
        _ = self.eat("unnamed_addr") || self.eat("local_unnamed_addr");
        let attributes = self.function_attributes()?;
        while self.placement()? {}
        let token = self.next;
        if token.text == "align" && self.alignment()? > FUNCTION_ALIGNMENT {
            let what = format!("functions that are aligned to more than {FUNCTION_ALIGNMENT}");
            return self.refuse_rarity(token, &what);
        }
        match self.next.text {
            "gc" | "prefix" | "prologue" | "partition" => {
                return self.refuse_rarity(self.next, &format!("`{}`", self.next.text));
            }
            // It matters only to the instructions for exceptions, which are refused themselves.
            "personality" => {
                while !matches!(self.next.text, "{" | "") && self.next.kind != Kind::Metadata {
                    self.skip_group();
                }
            }
            _ => {}
        }
        Ok(attributes)
    }

    /// Reads pairs such as `!dbg !7`, and gives the node of that one.
    fn function_attachments(&mut self) -> Parsed<Option<&'a str>> {
        let mut subprogram = None;
        while self.next.kind == Kind::Metadata {
            let (kind, node) = (self.advance(), self.take(Kind::Metadata, "a metadata node")?);
            subprogram = subprogram.or((kind.text == "!dbg").then(|| node.name()));
        }
        Ok(subprogram)
    }
}
