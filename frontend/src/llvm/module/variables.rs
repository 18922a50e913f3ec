//! Global variables and aliases.

use mplc_ir::{Attribute, Builder, Data, Linkage, Module, Symbol, SymbolKind};

use super::ModuleReader;
use super::linkage::Binding;
use super::symbols::{Global, Symbols};
use crate::llvm::syntax::{Kind, Parsed, Token, Ty};

/// A variable whose initializer and alignment are still to be read.
pub struct Variable<'a> {
    symbol: Symbol,
    ty: Ty<'a>,
    has_initializer: bool,
    /// The offset of what follows its type.
    rest: usize,
}

/// An alias whose target is still to be read.
pub struct Alias<'a> {
    name: Token<'a>,
    binding: Binding,
    rest: usize,
}

impl<'a> ModuleReader<'a> {
    pub(super) fn declare_variable(
        &mut self,
        variables: &mut Vec<Variable<'a>>,
        aliases: &mut Vec<Alias<'a>>,
    ) -> Parsed<()> {
        let parser = &mut self.parser;
        let name = parser.advance();
        parser.expect("=")?;
        let (binding, keyword) = (parser.binding()?, parser.advance());
        match keyword.text {
            "global" | "constant" => {}
            "alias" => {
                aliases.push(Alias { name, binding, rest: parser.next.start });
                return Ok(());
            }
            _ => return parser.unexpected(keyword, "`global` or `constant`"),
        }
        let ty = parser.ty()?;
        let linkage = if binding.is_copy { Linkage::Import } else { binding.linkage };
        // Nothing is known of what the linker may put in the place of a weak symbol.
        let size = if binding.is_weak() && linkage == Linkage::Import { 0 } else { ty.size() };
        let writable = keyword.text == "global" || binding.is_weak();
        let data = Data { writable, ..Data::zeroed(size, ty.align() as u32) };
        let declare = |module: &mut Module, name: &str| module.declare_data(name, linkage, data);
        let symbol = self.symbols.declare(Symbols::object_name(parser, name)?, linkage, declare);
        self.symbols.add_attributes(symbol, binding.attributes);
        let has_initializer = linkage != Linkage::Import;
        if has_initializer || !(binding.is_copy || parser.is_at_line_end()) {
            variables.push(Variable { symbol, ty, has_initializer, rest: parser.next.start });
        }
        self.symbols.bind(parser, name, symbol.into())
    }

    pub(super) fn initialize(&mut self, variable: Variable<'a>) -> Parsed<()> {
        let Variable { symbol, ty, has_initializer, rest } = variable;
        self.parser.seek(rest);
        let contents = has_initializer.then(|| self.contents(symbol, ty)).transpose()?;
        let mut align = None;
        while self.parser.eat(",") {
            let next = self.parser.next;
            match next.text {
                "align" => align = Some(self.parser.alignment()? as u32),
                _ if next.kind == Kind::Metadata => _ = self.parser.attachment()?,
                _ if self.parser.placement()? => {}
                _ if next.kind != Kind::Word => return self.parser.unexpected(next, "`align`"),
                other => return self.parser.refuse_rarity(next, &format!("`{other}`")),
            }
        }
        if let SymbolKind::Data(data) = &mut self.symbols.module.symbols[symbol].kind {
            data.align = align.unwrap_or(data.align);
            if let Some(Data { size, align, bytes, pointers, .. }) = contents {
                *data = Data { size, bytes, pointers, align: data.align.max(align), ..*data };
            }
        }
        self.parser.end_line()
    }

    /// A local alias is just another name in the text. An exported one is a function of its own,
    /// which hands its arguments on.
    pub(super) fn define_alias(&mut self, Alias { name, binding, rest }: Alias<'a>) -> Parsed<()> {
        self.parser.seek(rest);
        self.parser.skip_item();
        self.parser.expect(",")?;
        if !matches!(self.parser.next.text, "getelementptr" | "bitcast") {
            self.parser.ty()?;
        }
        let mut global = self.address_constant()?;
        // An alias keeps to this definition even if the linker takes another for its target.
        if self.symbols.module.attributes(global.symbol).has(Attribute::Weak) {
            return self.parser.refuse_rarity(name, "aliases of weak symbols");
        }
        if binding.linkage != Linkage::Local {
            let forwarder = self.forwarder(name, global)?;
            self.symbols.add_attributes(forwarder, binding.attributes);
            if binding.is_weak() {
                global = forwarder.into();
            }
        }
        self.symbols.bind(&self.parser, name, global)
    }

    fn forwarder(&mut self, name: Token, target: Global) -> Parsed<Symbol> {
        let signature = self.symbols.module.signature(target.symbol);
        let Some(signature) = signature.filter(|it| !it.variadic && target.offset == 0).cloned()
        else {
            let what = "exported aliases of data or of variadic functions";
            return self.parser.refuse_rarity(name, what);
        };
        let object_name = Symbols::object_name(&self.parser, name)?;
        let symbol = self.symbols.declare_function(object_name, Linkage::Export, &signature);
        let mut function = self.symbols.module.new_function(symbol);
        function.pos = self.parser.pos(name);
        let (callee, args) = (function.symbol_address(target.symbol), function.params().to_vec());
        let mut builder = Builder::new(function);
        let results = builder.call(callee, &signature, &args);
        builder.ret(&results);
        self.symbols.module.functions.push(builder.function);
        Ok(symbol)
    }
}
