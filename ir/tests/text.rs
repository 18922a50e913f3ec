//! IR text reads back as written, and text that breaks a rule is refused with the reason.

use mplc_ir::{Diagnostic, Module, Sources, parse, print, verify};

fn read(text: &str) -> Result<Module, Diagnostic> {
    let mut sources = Sources::default();
    let file = sources.add("test.ssa", text);
    parse(&sources, file)
}

const EVERY_FORM: &str = r#"version 1

class 0 "char"
class 1 "int" in 0

import function @printf(ptr, ...) -> i32
import function @mplc.va_start(ptr)
import weak hidden returns_twice cold noreturn function @rare()
import willreturn readnone readonly argmemonly noalias function @fresh() -> ptr
thread_local used variable @own size 8 align 8 = "\x02" pointers [0: @stdout]
import variable @stdout size 8 align 8
constant @text.1 = "%d \"\\\xff\n\0"
export variable @"odd name\n" size 24 align 8 = "\x01" pointers [8: @text.1], [16: @pair]
initializer @start
finalizer @start

function @start() {
b0:
  return
}

function @vectors(ptr v0, f64 v1) {
b0:
  v2 = load f64x2 v0
  v3 = splat f64x2 v1
  v4 = flt f64x2 v2, 1.5
  v5 = blend f64x2 v4, v2, v3
  v6 = extract f64x2 v5, 1
  v7 = pack f64x2 v6, -0.0
  v8 = ftoi f64x2 v7 to i32x2
  store i32x2 v0, v8
  return
}

alwaysinline inlinehint noinline function @hinted(ptr v0 !noalias, f80 v1, i32x4 v2, ...) -> (f80, i32x4) {
b0:
  call @mplc.va_start(ptr v0)
  v3 = load i64 v0 !class 1
  v4 = add i64 v3, 1 !nsw !nuw
  v5 = extract f80 v1, 1
  v6 = pack f80 v4, v5
  v7 = call (f80, i32x4) @hinted(ptr v0, f80 v6, i32x4 1, f80 v1, i32x4 v2)
  v8 = result f80 v7, 0
  branch true, b1, b1 !probability 999
b1:
  return v8, v2
}

function @pair(bytes 24 v0, f32 v1) -> (i8, f32) {
b0:
  v2 = fadd f32 v1, 0x7fc00001
  v3 = fmul f32 v2, -0.0
  v4 = select f32 true, v3, 1e-10
  return -1, v4
}

export function @main(i32 v0, ptr v1) -> i32 {
  s0 = slot size 24 align 8
b0:
  fill s0, 0, 24
  copy s0, @"odd name\n", 8
  v2 = call (i8, f32) @pair(bytes 24 s0, f32 -inf)
  v3 = result i8 v2, 0
  v4 = sext i8 v3 to i32
  jump b1
b1:
  v5 = phi i32 [b0: 0], [b2: v7], [b5: 1]
  v6 = slt i32 v5, v4
  branch v6, b2, b4
b2:
  v7 = add i32 v5, 5
  v8 = call i32 @printf(ptr @text.1, i32 v7)
  call @printf(ptr null, i32 v8) as (ptr, i32)
  v9 = ptradd v1, 8
  v10 = load ptr v9
  store f64 v9, nan
  call v10(i64 1)
  v11 = call i32 v10(i64 1, f64 2.5) as (i64, ...)
  switch i32 v11, b1, b4, b3
b3:
  trap
b4:
  return v5
b5:
  jump b1
}
"#;

#[test]
fn every_form_reads_back_to_the_same_text() {
    let module = read(EVERY_FORM).unwrap();
    verify(&module).unwrap();
    assert_eq!(print(&module), EVERY_FORM);
}

#[test]
fn names_are_free_and_may_be_used_above_their_definition() {
    let text = "function @f(i8 x) -> i8 { # note\nentry:\n jump first\nlast:\n return y\n\
                first:\n y = neg i8 x\n jump last\n}";
    let printed = "version 1\n\nfunction @f(i8 v0) -> i8 {\nb0:\n  jump b1\n\
                   b1:\n  v1 = neg i8 v0\n  jump b2\nb2:\n  return v1\n}\n";
    assert_eq!(print(&read(text).unwrap()), printed);
}

#[test]
fn each_broken_rule_of_a_body_is_named() {
    for (body, reason) in [
        ("", "no entry block"),
        ("a:", "is empty"),
        ("a:; y = neg i32 x", "without a terminator"),
        ("a:; trap; trap", "must be the last"),
        ("a:; jump a", "branch to the entry"),
        ("a:; jump b", "no block `b`"),
        ("a:; branch c, b; b:; trap", "wrong targets"),
        ("a:; y = add i64 x, 1; trap", "has type i32"),
        ("a:; y = add i1 c, c; trap", "cannot take (i1, i1)"),
        ("a:; y = add i32 y, 1; trap", "not defined on every path"),
        ("a:; y = zext i32 x to i8; trap", "cannot take (i32) and give i8"),
        ("a:; y = load i1 null; trap", "cannot take (ptr)"),
        ("a:; y = sdiv i32x4 1, 1; trap", "cannot take (i32x4, i32x4)"),
        ("a:; y = select i32x4 c, 1, 2; trap", "cannot take (i1, i32x4, i32x4)"),
        ("a:; y = zext i8x4 1 to i32x8; trap", "cannot take (i8x4) and give i32x8"),
        ("a:; y = extract i32x4 1, 4; trap", "cannot take (i32x4)"),
        ("a:; y = splat i32 x; trap", "cannot take (i32)"),
        ("a:; x = neg i32 1; trap", "defined twice"),
        ("a:; y = store i8 null, 1; trap", "no value to name"),
        ("a:; y = phi i32; trap", "entry block cannot have a phi"),
        ("a:; call @f(i32 1); trap", "does not fit"),
        ("a:; call @f(i32 1, i1 c, i1 c); trap", "cannot take"),
        ("a:; branch c, b, d; b:; y = neg i32 x; jump d; d:; z = neg i32 y; trap", "every path"),
        ("a:; jump b; b:; y = phi i32 [a: 0]; jump b", "no operand for a predecessor"),
        ("a:; jump b; b:; y = phi i32 [a: 0], [b: 1]; trap", "not a predecessor"),
        ("a:; branch c, b, b; b:; y = phi i32 [a: 0], [a: 0]; trap", "twice"),
        ("a:; jump b; b:; y = phi i32 [a: y], [b: y]; jump b", "every path"),
        ("a:; jump b; b:; neg i32 x; phi i32 [a: 0]; trap", "must come before"),
        ("a:; t = call (i8, i8) null(); y = result i8 t, 2; trap", "cannot take (tuple)"),
        ("a:; t = call (i8, i8) null(); jump b; b:; result i8 t, 0; trap", "block of its call"),
        ("a:; y = add f80 0, 0; trap", "cannot take (f80, f80)"),
        ("a:; y = bitcast f80 0 to i64x2; trap", "cannot take (f80)"),
        ("a:; call null(i8x2 0) as (...); trap", "cannot take"),
        ("a:; y = load i8 null !class 0; trap", "no such class"),
        ("a:; y = neg i32 x !exact; trap", "`nsw`"),
        ("a:; branch c, b, b !probability 1001; b:; trap", "at most 1000"),
        ("a:; call @mplc.va_start(ptr null); trap", "only a variadic function"),
        ("a:; call @mplc.va_start(i8 0) as (i8); trap", "its own signature"),
        ("a:; store ptr null, @mplc.va_start; trap", "can only be called"),
        ("s = slot size 1 align 32; a:; trap", "alignment"),
    ] {
        let text = format!("function @f(i32 x, i1 c) {{\n{}\n}}", body.replace(';', "\n"));
        let text = text + "\nimport function @mplc.va_start(ptr)";
        let message = read(&text).expect_err(body).message;
        assert!(message.contains(reason), "{body}: {message}");
    }
}

#[test]
fn each_broken_rule_of_a_declaration_is_named() {
    for (text, reason) in [
        ("version 2", "version 1"),
        ("constant @a\nconstant @a", "twice"),
        ("constant @\"\\0\"", "zero byte"),
        ("constant @a align 3", "power of two"),
        ("constant @a size 1 = \"ab\"", "longer"),
        ("constant @a size 8 pointers [1: @a]", "past the end"),
        ("constant @a size 16 pointers [0: @a], [4: @a]", "overlap"),
        ("constant @a size 8 = \"abcde\" pointers [0: @a]", "must fit an i32"),
        ("thread_local variable @a\nconstant @b size 8 pointers [0: @a]", "thread-local data"),
        (
            "import function @mplc.fence()\nconstant @a size 8 pointers [0: @mplc.fence]",
            "intrinsic",
        ),
        ("import function @mplc.fence(i8)", "another signature"),
        ("import variable @mplc.fence", "is a function"),
        ("weak constant @a", "weak or hidden"),
        ("hidden constant @a", "weak or hidden"),
        ("import thread_local function @f()", "only data"),
        ("import function @f(i32x2)", "16 bytes"),
        ("import function @f() -> f64x4", "16 bytes"),
        ("import function @f() -> (f80, f80, f80)", "at most two"),
        ("class 1 \"int\"", "the number 0"),
        ("class 0 \"int\" in 0", "must come after"),
        ("import constant @a = \"x\"", "contents"),
        ("import function @f() -> (i8, i8, i8, i8, i8, i8, i8)", "at most 6"),
        ("import function @f(i8)\ninitializer @f", "without parameters"),
    ] {
        let message = read(text).expect_err(text).message;
        assert!(message.contains(reason), "{text}: {message}");
    }
}

#[test]
fn text_with_any_one_byte_missing_is_refused_or_reads_back() {
    for at in 0..EVERY_FORM.len() {
        let Ok(module) = read(&[&EVERY_FORM[..at], &EVERY_FORM[at + 1..]].concat()) else {
            continue;
        };
        let printed = print(&module);
        assert_eq!(print(&read(&printed).unwrap()), printed);
    }
}
