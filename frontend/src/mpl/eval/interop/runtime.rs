//! The few routines that builtins need at run time. Each is emitted only if it is used.

use std::sync::Arc;

use mplc_ir::{Builder, Linkage, Op, Signature, Symbol, SymbolKind, Type, Value};

use crate::mpl::eval::Evaluator;
use crate::mpl::eval::state::frame::Role;
use crate::mpl::eval::state::stop::Eval;

#[derive(Default)]
pub struct Helpers {
    text_size: Option<Symbol>,
    fail: Option<Symbol>,
}

impl Evaluator<'_> {
    /// Emits the size of an unknown Text.
    pub(in crate::mpl::eval) fn text_size(&mut self, text: Value) -> Value {
        let signature = Arc::new(Signature::new([Type::Ptr], [Type::I64]));
        let output = &mut self.output;
        let helper = *output.helpers.text_size.get_or_insert_with(|| {
            output.module.declare_function("textSize", Linkage::Local, signature.clone())
        });
        self.call_symbol(helper, &signature, &[text])[0]
    }

    /// Emits the comparison of two unknown Texts.
    pub(in crate::mpl::eval) fn texts_equal(&mut self, a: Value, b: Value) -> Value {
        let (size, other_size) = (self.text_size(a), self.text_size(b));
        let (none, equal) = (self.constant(Type::I64, 0), self.constant(Type::I32, 0));
        let same_size = self.frame.builder.binary(Op::Eq, size, other_size);
        let compared = self.frame.builder.emit(Op::Select, Type::I64, &[same_size, size, none]);
        let order = self.call_c("memcmp", &[a, b, compared], Type::I32);
        let same_bytes = self.frame.builder.binary(Op::Eq, order, equal);
        self.frame.builder.binary(Op::And, same_size, same_bytes)
    }

    /// Emits the end of the program with status 1, after two Texts on standard error.
    pub(in crate::mpl::eval) fn fail_at_run_time(&mut self, prefix: Value, message: Value) {
        let signature = Arc::new(Signature::new([Type::Ptr; 2], []));
        let output = &mut self.output;
        let helper = *output.helpers.fail.get_or_insert_with(|| {
            output.module.declare_function("failProc", Linkage::Local, signature.clone())
        });
        self.call_symbol(helper, &signature, &[prefix, message]);
        self.frame.builder.trap();
        self.frame.builder.block = self.frame.builder.function.add_block();
    }

    pub(in crate::mpl::eval) fn define_helpers(&mut self) -> Eval {
        let Helpers { text_size, fail } = self.output.helpers;
        let bodies =
            [(fail, Self::define_fail as fn(&mut Self)), (text_size, Self::define_text_size)];
        for (helper, define) in bodies {
            let Some(helper) = helper else { continue };
            let (frame, outcome) = self.in_frame(helper, Role::Code, |this| {
                define(this);
                Ok(())
            });
            outcome?;
            self.output.add_function(frame);
        }
        Ok(())
    }

    /// A Text is a C string, so that it can come from C and go there. The only ones that `strlen`
    /// gets wrong are this program's literals with a zero byte inside, and those are all known.
    fn define_text_size(&mut self) {
        let text = self.frame.builder.function.params()[0];
        let mut size = self.call_c("strlen", &[text], Type::I64);
        let builder: &mut Builder = &mut self.frame.builder;
        for &(literal, symbol) in &self.output.texts {
            let bytes = self.atoms.bytes(literal);
            if bytes.contains(&0) {
                let address = builder.function.symbol_address(symbol);
                let length = builder.function.constant(Type::I64, bytes.len() as u64);
                let is_literal = builder.binary(Op::Eq, text, address);
                size = builder.emit(Op::Select, Type::I64, &[is_literal, length, size]);
            }
        }
        builder.ret(&[size]);
    }

    /// It leaves by `_exit`, since an object may be half changed and its `DIE` must not run.
    fn define_fail(&mut self) {
        let &[prefix, message] = self.frame.builder.function.params() else { return };
        let every_stream = self.constant(Type::Ptr, 0);
        self.call_c("fflush", &[every_stream], Type::I32);
        let format = self.atoms.intern("%s%s\n");
        let format = self.text_symbol(format);
        let format = self.frame.builder.function.symbol_address(format);
        let (standard_error, status) = (self.constant(Type::I32, 2), self.constant(Type::I32, 1));
        let dprintf =
            Signature { variadic: true, ..Signature::new([Type::I32, Type::Ptr], [Type::I32]) };
        for (name, signature, args) in [
            ("dprintf", dprintf, &[standard_error, format, prefix, message][..]),
            ("_exit", Signature::new([Type::I32], []), &[status]),
        ] {
            let (name, signature) = (self.atoms.intern(name), Arc::new(signature));
            let function = self.import(name, SymbolKind::Function(signature.clone()));
            self.call_symbol(function, &signature, args);
        }
        self.frame.builder.trap();
    }
}
