//! An evaluator for the Bril that the generator writes, which shares no code with the compiler.
//!
//! It reads one instruction from each line, and panics on a program that is wrong.

use std::collections::HashMap;

#[derive(Clone, Copy)]
enum Value {
    Int(i64),
    Bool(bool),
    Float(f64),
    /// The number of an allocation, and an index in it.
    Pointer(usize, i64),
}

use Value::{Bool, Float, Int, Pointer};

/// The words of each line, without punctuation.
type Lines<'a> = Vec<Vec<&'a str>>;

struct Machine<'a> {
    lines: &'a Lines<'a>,
    /// The line of each function and label. Labels are unique in the whole program.
    places: HashMap<&'a str, usize>,
    heap: Vec<Vec<Option<Value>>>,
    output: String,
}

/// What the program prints when `@main` is given `argument`.
pub fn output(text: &str, argument: i64) -> String {
    let words = |line| str::split(line, [' ', ':', ';', ',', '(', ')']).filter(|w| !w.is_empty());
    let lines: Lines = text.lines().map(|line| words(line).collect()).collect();
    let places = lines.iter().enumerate().map(|(index, line)| (line[0], index)).collect();
    let mut machine = Machine { lines: &lines, places, heap: Vec::new(), output: String::new() };
    machine.call("@main", &[Int(argument)]);
    machine.output
}

impl Machine<'_> {
    fn call(&mut self, function: &str, arguments: &[Value]) -> Option<Value> {
        let (lines, mut at) = (self.lines, self.places[function]);
        let parameters = lines[at][1..].iter().copied().step_by(2);
        let mut variables: HashMap<&str, Value> = parameters.zip(arguments.to_vec()).collect();
        loop {
            at += 1;
            let (destination, words) = match &lines[at][..] {
                [name, ty, "=", words @ ..] => (Some((*name, *ty)), words),
                words => (None, words),
            };
            let operands = words[1..].iter().filter_map(|word| variables.get(word).copied());
            let operands: Vec<Value> = operands.collect();
            match (words[0], &operands[..], destination) {
                ("}", ..) => return None,
                ("ret", &[result], _) => return Some(result),
                ("jmp", ..) => at = self.places[words[1]],
                ("br", &[Bool(taken)], _) => at = self.places[words[if taken { 2 } else { 3 }]],
                (label, ..) if label.starts_with('.') => {}
                (op, _, None) => self.effect(op, &operands),
                (op, _, Some((name, ty))) => {
                    let value = match op {
                        "const" => constant(ty, words[1]),
                        "call" => self.call(words[1], &operands).unwrap(),
                        _ => self.value(op, &operands),
                    };
                    variables.insert(name, value);
                }
            }
        }
    }

    fn effect(&mut self, op: &str, operands: &[Value]) {
        match (op, operands) {
            ("store", &[Pointer(object, at), value]) => {
                self.heap[object][at as usize] = Some(value)
            }
            ("free", &[Pointer(object, 0)]) => self.heap[object].clear(),
            ("print", _) => {
                let words: Vec<String> = operands.iter().map(|&value| printed(value)).collect();
                self.output += &(words.join(" ") + "\n");
            }
            _ => panic!("`{op}` does not fit its operands"),
        }
    }

    fn value(&mut self, op: &str, operands: &[Value]) -> Value {
        match (op, operands) {
            ("id", &[value]) => value,
            ("add", &[Int(a), Int(b)]) => Int(a.wrapping_add(b)),
            ("sub", &[Int(a), Int(b)]) => Int(a.wrapping_sub(b)),
            ("mul", &[Int(a), Int(b)]) => Int(a.wrapping_mul(b)),
            ("div", &[Int(a), Int(b)]) => Int(a.wrapping_div(b)),
            ("fadd", &[Float(a), Float(b)]) => Float(a + b),
            ("fsub", &[Float(a), Float(b)]) => Float(a - b),
            ("fmul", &[Float(a), Float(b)]) => Float(a * b),
            ("fdiv", &[Float(a), Float(b)]) => Float(a / b),
            ("not", &[Bool(a)]) => Bool(!a),
            ("and", &[Bool(a), Bool(b)]) => Bool(a && b),
            ("or", &[Bool(a), Bool(b)]) => Bool(a || b),
            ("ptradd", &[Pointer(object, at), Int(offset)]) => Pointer(object, at + offset),
            ("load", &[Pointer(object, at)]) => self.heap[object][at as usize].unwrap(),
            ("alloc", &[Int(count)]) => {
                self.heap.push(vec![None; count as usize]);
                Pointer(self.heap.len() - 1, 0)
            }
            (_, &[Int(a), Int(b)]) => compare(op, a, b),
            (_, &[Float(a), Float(b)]) => compare(&op[1..], a, b),
            _ => panic!("`{op}` does not fit its operands"),
        }
    }
}

fn compare<T: PartialOrd>(op: &str, a: T, b: T) -> Value {
    Bool(match op {
        "eq" => a == b,
        "lt" => a < b,
        "gt" => a > b,
        "le" => a <= b,
        "ge" => a >= b,
        _ => panic!("`{op}` is no comparison"),
    })
}

fn constant(ty: &str, literal: &str) -> Value {
    match ty {
        "int" => Int(literal.parse().unwrap()),
        "bool" => Bool(literal.parse().unwrap()),
        _ => Float(literal.parse().unwrap()),
    }
}

fn printed(value: Value) -> String {
    match value {
        Int(number) => number.to_string(),
        Bool(truth) => truth.to_string(),
        Float(x) if x.is_nan() => "NaN".into(),
        Float(x) if x.is_infinite() => format!("{}Infinity", if x < 0.0 { "-" } else { "" }),
        Float(x) if x.abs() >= 1e10 => format!("{x:.17e}").replace('e', "e+"),
        Float(x) if x != 0.0 && x.abs() <= 1e-10 => format!("{x:.17e}"),
        Float(x) => format!("{x:.17}"),
        Pointer(..) => panic!("the text of a pointer is unspecified"),
    }
}
