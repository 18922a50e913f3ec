//! Bril's `print`: values with spaces between them, and a line feed.
//!
//! A run of ints, bools and pointers shares one `printf`. The format of a float or a char depends on its
//! value, so each goes to a helper, which also prints the separator after it.

use mplc_ir::Type::{F64, I32, I64, Ptr};
use mplc_ir::{Builder, Op, Signature, Value};

use super::runtime::{Import, Runtime, leave_if, with_constant};
use super::syntax::{Scalar, Type};

/// For each length of a UTF-8 sequence from one to four: the marker bits of its first byte, and
/// the first code point that needs a longer one.
pub const UTF8_FORMS: [(u64, u64); 4] =
    [(0, 0x80), (0xc0, 0x800), (0xe0, 0x1_0000), (0xf0, 0x11_0000)];

pub fn line(runtime: &mut Runtime, builder: &mut Builder, items: &[(Value, Type)]) {
    let mut format = String::from(if items.is_empty() { "\n" } else { "" });
    let mut args = Vec::new();
    for (index, &(value, Type { scalar, depth })) in items.iter().enumerate() {
        let separator = if index + 1 == items.len() { '\n' } else { ' ' };
        let signature = |ty| Signature::new([ty, I32], []);
        let helper = match scalar {
            _ if depth > 0 => {
                format.extend("0x%lx".chars().chain([separator]));
                args.push(builder.emit(Op::PtrToInt, I64, &[value]));
                continue;
            }
            Scalar::Int => {
                format.extend(['%', 'l', 'd', separator]);
                args.push(value);
                continue;
            }
            Scalar::Bool => {
                format.extend(['%', 's', separator]);
                args.push(runtime.choose_text(builder, value, ["true", "false"]));
                continue;
            }
            Scalar::Float => runtime.helper("print.float", signature(F64), define_print_float),
            Scalar::Char => runtime.helper("print.char", signature(I32), define_print_char),
        };
        printf(runtime, builder, &std::mem::take(&mut format), &std::mem::take(&mut args));
        let separator = builder.function.constant(I32, separator.into());
        runtime.call(builder, helper, &[value, separator]);
    }
    printf(runtime, builder, &format, &args);
}

fn printf(runtime: &mut Runtime, builder: &mut Builder, format: &str, args: &[Value]) {
    if !format.is_empty() {
        let format = runtime.text(builder, format);
        runtime.call_c(builder, Import::Printf, &[&[format], args].concat());
    }
}

/// Seventeen decimals, with an exponent if the number is very large or very small.
fn define_print_float(runtime: &mut Runtime, builder: &mut Builder) {
    let [value, separator] = [0, 1].map(|index| builder.function.params()[index]);
    let compare = |builder: &mut Builder, op, a, b: f64| with_constant(builder, op, a, b.to_bits());
    let size = builder.emit(Op::FAbs, F64, &[value]);
    let finite = compare(builder, Op::FLe, size, f64::MAX);
    leave_if(builder, finite, |builder| {
        let tiny = compare(builder, Op::FLe, size, 1e-10);
        let nonzero = compare(builder, Op::FNe, size, 0.0);
        let tiny = builder.binary(Op::And, tiny, nonzero);
        let limit = builder.function.constant(F64, 1e10f64.to_bits());
        let huge = builder.binary(Op::FLe, limit, size);
        let extreme = builder.binary(Op::Or, tiny, huge);
        let format = runtime.choose_text(builder, extreme, ["%.17e%c", "%.17f%c"]);
        runtime.call_c(builder, Import::Printf, &[format, value, separator]);
        builder.ret(&[]);
    });
    let negative = compare(builder, Op::FLt, value, 0.0);
    let infinity = runtime.choose_text(builder, negative, ["-Infinity%c", "Infinity%c"]);
    let (is_nan, nan) = (builder.binary(Op::FNe, value, value), runtime.text(builder, "NaN%c"));
    let format = builder.emit(Op::Select, Ptr, &[is_nan, nan, infinity]);
    runtime.call_c(builder, Import::Printf, &[format, separator]);
    builder.ret(&[]);
}

/// The character in UTF-8.
fn define_print_char(runtime: &mut Runtime, builder: &mut Builder) {
    let [code, separator] = [0, 1].map(|index| builder.function.params()[index]);
    for (extra, (marker, limit)) in UTF8_FORMS.into_iter().enumerate() {
        let mut print_form = |builder: &mut Builder| {
            let mut bytes = Vec::new();
            for index in 0..=extra {
                let bits = with_constant(builder, Op::LShr, code, 6 * (extra - index) as u64);
                let (mask, marker) = if index == 0 { (0xff, marker) } else { (0x3f, 0x80) };
                let bits = with_constant(builder, Op::And, bits, mask);
                bytes.push(with_constant(builder, Op::Or, bits, marker));
            }
            bytes.push(separator);
            printf(runtime, builder, &"%c".repeat(bytes.len()), &bytes);
            builder.ret(&[]);
        };
        if extra + 1 == UTF8_FORMS.len() {
            print_form(builder);
        } else {
            let fits = with_constant(builder, Op::ULt, code, limit);
            leave_if(builder, fits, print_form);
        }
    }
}
