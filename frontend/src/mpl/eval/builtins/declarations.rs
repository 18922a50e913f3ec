//! The builtins that define names: locals, imports of modules, and functions and variables that C
//! can see.

use mplc_ir::{self as ir, Linkage, Symbol, SymbolKind};

use crate::mpl::atom::Atom;
use crate::mpl::eval::Evaluator;
use crate::mpl::eval::interop::c_abi::raw_place;
use crate::mpl::eval::names::lookup::Slot;
use crate::mpl::eval::names::scope::Specifiers;
use crate::mpl::eval::state::frame::Event;
use crate::mpl::eval::state::stop::Eval;
use crate::mpl::schema::{Constant, Kind, Prototype, SchemaId};
use crate::mpl::value::{Data, Item};

/// The conventions that mean the System V one on x86-64.
const CONVENTIONS: [&str; 5] = ["", "ccc", "x86_64_sysvcc", "x86_stdcallcc", "fastcc"];

const MOST_INPUTS: usize = 1024;

impl Evaluator<'_> {
    pub(super) fn def(&mut self) -> Eval {
        let name = self.pop_known_text()?;
        let value = self.pop()?;
        self.define(name, value)
    }

    pub(super) fn specify(&mut self, word: &str, flag: fn(&mut Specifiers) -> &mut bool) -> Eval {
        let was_pending = std::mem::replace(flag(&mut self.scopes.current().specifiers), true);
        if was_pending && word != "virtual" {
            return self.error(format!("`{word}` is already waiting for a definition"));
        }
        Ok(())
    }

    pub(super) fn use_named_module(&mut self) -> Eval {
        let descriptor = self.pop_known_text()?;
        self.use_module(&self.atoms.show(descriptor))
    }

    pub(super) fn code_ref(&mut self) -> Eval {
        let prototype = self.pop_prototype()?;
        let schema = self.schemas.intern(Kind::Code(prototype));
        self.give(Item::new(self.checked(schema)?, Data::NIL))
    }

    pub(super) fn export_function(&mut self) -> Eval {
        let name = self.pop_external_name()?;
        let block = self.pop_block()?;
        let prototype = self.pop_prototype()?;
        let is_main = self.atoms.bytes(name) == b"main";
        if is_main && !matches!(prototype.output, SchemaId::INT32 | SchemaId::UNIT) {
            return self.error("the output of `main` must be an Int32, or `()` for none");
        }
        let symbol = self.output.declare("export");
        self.record(Event::Export { name, symbol, span: self.span })?;
        self.define_function(name, prototype, symbol);
        self.compile_code(symbol, prototype, block, is_main)
    }

    pub(super) fn import_function(&mut self) -> Eval {
        let name = self.pop_external_name()?;
        let prototype = self.pop_prototype()?;
        let symbol = self.import(name, SymbolKind::Function(self.convention(prototype).signature));
        self.define_function(name, prototype, symbol);
        Ok(())
    }

    /// The name is static, so that a call of it is direct even from inside another function.
    fn define_function(&mut self, name: Atom, prototype: Prototype, symbol: Symbol) {
        let code = Item::new(self.schemas.intern(Kind::Code(prototype)), Data::Function(symbol));
        let constant = self.schemas.constant(Constant::Leaf(code));
        self.define_slot(name, Slot::Static(constant));
    }

    pub(super) fn import_variable(&mut self) -> Eval {
        let name = self.pop_variable_name()?;
        let schema = self.pop_schema()?;
        self.require_storage(schema)?;
        let symbol = self.import(name, SymbolKind::Data(ir::Data::zeroed(0, 1)));
        self.define_slot(name, Slot::Variable(schema, symbol));
        Ok(())
    }

    pub(super) fn export_variable(&mut self) -> Eval {
        let name = self.pop_variable_name()?;
        let item = self.pop()?;
        let value = self.owned(item)?;
        let mut data = self.require_storage(value.schema)?;
        // C code may rely on this for an array of that size (System V psABI, 3.1.2).
        if data.size >= 16 {
            data.align = data.align.max(16);
        }
        let symbol = self.output.module.declare_data("export", Linkage::Local, data);
        self.record(Event::Export { name, symbol, span: self.span })?;
        self.define_slot(name, Slot::Variable(value.schema, symbol));
        let address = self.frame.builder.function.symbol_address(symbol);
        self.overwrite(raw_place(value.schema, address), value)
    }

    fn require_storage(&self, schema: SchemaId) -> Eval<ir::Data> {
        match self.schemas[schema] {
            info if info.size == 0 => self.error("an external variable must have storage"),
            info => Ok(ir::Data::zeroed(info.size, info.align)),
        }
    }

    fn pop_variable_name(&mut self) -> Eval<Atom> {
        if self.scopes.current().specifiers.overload {
            return self.error("`overload` does not apply to an external variable");
        }
        self.pop_external_name()
    }

    fn pop_external_name(&mut self) -> Eval<Atom> {
        if self.scopes.current().specifiers.is_virtual {
            return self.error("`virtual` does not apply to an import or an export");
        }
        let name = self.pop_known_text()?;
        match str::from_utf8(self.atoms.bytes(name)) {
            Ok(text) if !text.is_empty() && !text.contains('\0') => Ok(name),
            _ => self.error("an external name must be UTF-8, not empty, and free of zero bytes"),
        }
    }

    /// Takes `inputs output options`.
    fn pop_prototype(&mut self) -> Eval<Prototype> {
        let options = self.pop_view()?;
        let variadic = self.read_options(options)?;
        let output = self.pop()?;
        self.view(output);
        if output.data == Data::Meta && output.schema != SchemaId::UNIT {
            return self.expected("a sample of the output, or `()` for none", output);
        }
        let sample = self.pop_view()?;
        let inputs = self.schemas.target(sample.schema);
        let count = self.schemas.field_count(inputs).filter(|&count| count <= MOST_INPUTS);
        if count != Some(self.schemas.parts(inputs).take(MOST_INPUTS).count()) {
            let wanted = format!("a Dict of at most {MOST_INPUTS} inputs, none `virtual` or Meta");
            return self.expected(&wanted, sample);
        }
        Ok(Prototype { inputs, output: output.schema, variadic })
    }

    /// Checks the options of a signature, and tells whether it is variadic.
    fn read_options(&mut self, options: Item) -> Eval<bool> {
        let schema = self.schemas.target(options.schema);
        let Some(count) = self.schemas.field_count(schema) else {
            return self.expected("a Dict of options, such as `{}`", options);
        };
        let mut variadic = false;
        for ordinal in 0..count {
            let field = self.schemas.field(schema, ordinal);
            let name = self.atoms.show(field.name);
            let lvalue = self.item_of(options, ordinal)?;
            let value = self.read_lvalue(lvalue, false)?;
            let value = self.read_through(value)?;
            match (&*name, value.schema, value.data) {
                _ if field.constant.is_some() => {
                    return self.error(format!("the option `{name}` cannot be `virtual`"));
                }
                ("variadic", SchemaId::COND, Data::Bits(bits)) => variadic = bits != 0,
                ("variadic", ..) => return self.expected("a known Cond for `variadic`", value),
                ("convention", _, Data::Text(it))
                    if CONVENTIONS.contains(&&*self.atoms.show(it)) => {}
                ("convention", ..) => return self.expected(r#"the convention "ccc" or """#, value),
                _ => {
                    return self.error(format!(
                        "unknown option `{name}`; there are `convention` and `variadic`"
                    ));
                }
            }
        }
        Ok(variadic)
    }
}
