//! Code that repeats itself, as macros and inlining leave it: equal tails, tests of one number in a
//! row, fields that are read again, and calls of the C library on known arguments.

use super::script::Scribe;
use super::{INTEGERS, Type, Writer};

/// `@typed` is two records. Each of its bytes is accessed with one class, or with one that contains
/// it, and `@alias` leads to it in a way that hides the object.
pub const DEFINITIONS: &str = "class 0 \"char\"\nclass 1 \"int\" in 0\nclass 2 \"long\" in 0
class 3 \"Record+0\" in 1\nclass 4 \"Record+4\" in 1
import function @strlen(ptr) -> i64\nimport function @strcpy(ptr, ptr) -> ptr
import function @memcmp(ptr, ptr, i64) -> i32
constant @words = \"some words\\0\"\nvariable @typed size 32 align 8\nvariable @alias size 8 align 8\n";

/// The offset and type of each field of a record, and the classes that it may be accessed with.
const FIELDS: [(u64, Type, [u32; 3]); 3] =
    [(0, "i32", [3, 1, 0]), (4, "i32", [4, 4, 1]), (8, "i64", [2, 2, 0])];

impl Writer {
    pub(super) fn redundant_statement(&mut self) {
        match self.below(8) {
            0 | 1 => self.equal_tails(),
            2..=4 => self.tests_of_ranges(),
            5 => self.library_call(),
            _ => self.typed_fields(),
        }
    }

    /// Arms that hold the same statements, but for the odd one out.
    fn equal_tails(&mut self) {
        let (join, seed) = (self.name(), self.script.random.u64(..));
        for _ in 0..2 + self.below(3) {
            self.values.clear();
            let (condition, [arm, next]) = (self.condition(0), [(); 2].map(|()| self.name()));
            self.line(format!("branch {condition}, {arm}, {next} !probability 50\n{arm}:"));
            self.values.clear();
            let own = fastrand::Rng::with_seed(seed ^ u64::from(self.below(6) == 0));
            let outer = std::mem::replace(&mut self.script.random, own);
            (0..1 + self.below(2)).for_each(|_| self.effect());
            self.script.random = outer;
            self.line(format!("jump {join}\n{next}:"));
        }
        self.values.clear();
        self.line(format!("jump {join}\n{join}:"));
    }

    fn tests_of_ranges(&mut self) {
        let (ty, [hit, join]) = (self.pick(&INTEGERS), [(); 2].map(|()| self.name()));
        let address = self.address();
        let number = self.value(format!("load {ty} {address}"));
        let subject = self.value(format!("srem {ty} {number}, 5"));
        for _ in 0..3 + self.below(3) {
            let (op, limit) = (
                self.pick(&["eq", "eq", "ne", "slt", "sle", "ult", "ule"]),
                self.below(7) as i64 - 3,
            );
            let operands = self
                .pick(&[[0, 1], [1, 0]])
                .map(|side| [subject.clone(), limit.to_string()][side].clone());
            let (test, next) =
                (self.value(format!("{op} {ty} {}", operands.join(", "))), self.name());
            let targets =
                self.pick(&[[0, 1], [0, 1], [1, 0]]).map(|side| [&hit, &next][side].as_str());
            self.line(format!("branch {test}, {}\n{next}:", targets.join(", ")));
        }
        let (old, step) = (self.value("load i64 @global".into()), 1 + self.below(9));
        let new = self.value(format!("add i64 {old}, {step}"));
        self.line(format!("store i64 @global, {new}\njump {join}\n{hit}:\njump {join}\n{join}:"));
    }

    fn library_call(&mut self) {
        let skipped = self.below(11);
        let text = self.value(format!("ptradd @words, {skipped}"));
        let (size, object) = (1 + self.below(18), self.pick(&["array", "heap", "given"]));
        self.line(format!("call ptr @strcpy(ptr {object}, ptr {text})"));
        let order = self.value(format!("call i32 @memcmp(ptr array, ptr heap, i64 {size})"));
        let is_equal = self.value(format!("eq i32 {order}, 0"));
        let length = self.value(format!("call i64 @strlen(ptr {text})"));
        self.line(format!(
            "r.{length} = select i64 {is_equal}, {length}, 77\nstore i64 s.v4, r.{length}"
        ));
    }

    /// Stores and loads of the fields, some on one way only, through pointers to either record.
    fn typed_fields(&mut self) {
        self.line("store ptr @alias, @typed".into());
        let start = self.value("volatile_load ptr @alias".into());
        let records = [(); 2].map(|()| {
            let number = self.expression("i64", 0);
            let offset = self.value(format!("and i64 {number}, 16"));
            self.value(format!("ptradd {start}, {offset}"))
        });
        for _ in 0..3 + self.below(5) {
            let ((offset, ty, classes), record) =
                (self.pick(&FIELDS), &records[self.below(2) as usize]);
            let (field, class) =
                (self.value(format!("ptradd {record}, {offset}")), self.pick(&classes));
            let (stored, condition, [then, join]) =
                (self.expression(ty, 0), self.condition(0), [(); 2].map(|()| self.name()));
            let store = format!("store {ty} {field}, {stored} !class {class}");
            match self.below(4) {
                0 => self.line(store),
                1 => self.line(format!("branch {condition}, {then}, {join} !probability 50\n{then}:\n{store}\njump {join}\n{join}:")),
                _ => {
                    let loaded = self.value(format!("load {ty} {field} !class {class}"));
                    let old = self.value("load i64 s.v0".into());
                    let mixed = self.hash(vec![(old, "i64"), (loaded, ty)]);
                    self.line(format!("store i64 s.v0, {mixed}"));
                }
            }
        }
    }
}
