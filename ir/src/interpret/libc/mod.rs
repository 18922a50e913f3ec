//! The part of the C library that the interpreter serves, with glibc's behaviour in the C locale.
//!
//! Each header has a table from names to functions of the type [`Native`]. They reach the program's
//! memory only through its checks, so a wrong argument is a run-time error like any other.
//! `tests/libc/` compares every one of them with the system's.

mod ctype;
mod digits;
mod files;
mod format;
mod libgcc;
mod math;
mod numbers;
mod scan;
mod stdio;
mod stdlib;
mod string;
mod system;

use std::collections::BTreeMap;

pub use libgcc::{FUNCTIONS as HELPERS, Helper};

use super::argument::{Argument, VaList};
use super::machine::Machine;
use super::memory::{Kind, Memory};
use super::{Fault, Flow, Host};
use crate::Type;

/// A served function. It returns the bits of its result, or anything if it has none.
pub type Native = fn(&mut Machine, &mut Args) -> Flow<u64>;

/// C's `-1`, at any width.
const FAILURE: u64 = u64::MAX;

/// The functions of a header, each after its names, which spaces separate.
type Served = &'static [(&'static str, Native)];

const HEADERS: [Served; 8] = [
    stdio::OUTPUT,
    stdio::INPUT,
    stdio::FILES,
    stdlib::FUNCTIONS,
    system::FUNCTIONS,
    string::FUNCTIONS,
    ctype::FUNCTIONS,
    math::FUNCTIONS,
];

/// Every served function, once for each of its names.
pub fn functions() -> impl Iterator<Item = (&'static str, Native)> {
    let rows = HEADERS.into_iter().flatten();
    rows.flat_map(|&(names, native)| names.split(' ').map(move |name| (name, native)))
}

/// The function that C calls `name`, if it is served.
pub fn function(name: &str) -> Option<Native> {
    functions().find(|&(own, _)| own == name).map(|(_, native)| native)
}

/// Which standard a function follows. glibc's headers choose it by a prefix such as `__isoc99_`.
#[derive(Clone, Copy, PartialEq)]
enum Dialect {
    Gnu,
    C99,
    /// Integers may start with `0b`.
    C23,
}

/// What the library remembers between calls.
pub struct State<'h> {
    pub files: files::Files<'h>,
    /// The addresses of the functions to run at exit, last first.
    pub exit_handlers: Vec<u64>,
    /// The address of `errno`.
    errno: u64,
    random: stdlib::Random,
    started: std::time::Instant,
    program_name: Vec<u8>,
    /// The soft and the hard limit of each resource.
    limits: [[u64; 2]; system::RESOURCES],
    /// Where `strtok` goes on.
    next_token: u64,
    character_tables: [Option<u64>; 3],
    /// The texts that the library has handed out and still owns, with their addresses.
    texts: BTreeMap<Vec<u8>, u64>,
}

impl<'h> State<'h> {
    pub fn new(host: Host<'h>) -> Self {
        let path = host.args.first().map_or(&[][..], Vec::as_slice);
        Self {
            program_name: path.rsplit(|&byte| byte == b'/').next().unwrap_or(path).to_vec(),
            files: files::Files::new(host),
            exit_handlers: Vec::new(),
            errno: 0,
            random: stdlib::Random::new(1),
            started: std::time::Instant::now(),
            limits: [[u64::MAX; 2]; system::RESOURCES],
            next_token: 0,
            character_tables: [None; 3],
            texts: BTreeMap::new(),
        }
    }

    /// Creates the library's own objects.
    pub fn set_up(&mut self, memory: &mut Memory) -> Flow<()> {
        self.errno = memory.reserve(Kind::Variable, 4)?;
        self.files.open_standard_streams(memory)
    }

    /// The address of the imported variable `name`, if it is served.
    pub fn variable(&self, name: &str, memory: &mut Memory) -> Flow<Option<u64>> {
        let Some(index) = ["stdin", "stdout", "stderr"].iter().position(|&own| own == name) else {
            return Ok(None);
        };
        let address = memory.reserve(Kind::Variable, 8)?;
        memory.store(address, Type::Ptr, self.files.standard[index])?;
        Ok(Some(address))
    }
}

fn set_errno(machine: &mut Machine, code: i32) -> Flow<()> {
    machine.memory.store(machine.libc.errno, Type::I32, code as u64)
}

fn errno(machine: &Machine) -> Flow<i32> {
    Ok(machine.memory.load(machine.libc.errno, Type::I32)? as i32)
}

/// Sets `errno`, and returns C's `-1`.
fn fail(machine: &mut Machine, code: i32) -> Flow<u64> {
    set_errno(machine, code).map(|()| FAILURE)
}

/// What `strerror` says.
fn error_message(code: i32) -> Vec<u8> {
    let message = std::io::Error::from_raw_os_error(code).to_string();
    message.strip_suffix(&format!(" (os error {code})")).unwrap_or(&message).into()
}

/// The address of `text` in the library's own memory, the same each time.
fn own_text(machine: &mut Machine, text: Vec<u8>) -> Flow<u64> {
    if let Some(&address) = machine.libc.texts.get(&text) {
        return Ok(address);
    }
    let address = machine.memory.add_text(Kind::Variable, &text)?;
    machine.libc.texts.insert(text, address);
    Ok(address)
}

/// The arguments of a call. As in the calling convention, each class has a queue of its own.
pub struct Args<'a> {
    integers: std::slice::Iter<'a, Argument>,
    floats: std::slice::Iter<'a, Argument>,
    long_doubles: std::slice::Iter<'a, Argument>,
    /// Whether a `va_list` stands in for the further arguments.
    ends_in_list: bool,
    list: Option<VaList>,
}

impl<'a> Args<'a> {
    pub fn new(args: &'a [Argument]) -> Self {
        let (integers, floats, long_doubles) = (args.iter(), args.iter(), args.iter());
        Self { integers, floats, long_doubles, ends_in_list: false, list: None }
    }

    /// The same arguments, as a function such as `vprintf` takes them.
    fn with_list(&mut self) -> &mut Self {
        self.ends_in_list = true;
        self
    }

    /// The next of the arguments that `...` stands for: an `i64`, an `f64` or an `f80`.
    fn further(&mut self, memory: &Memory, ty: Type) -> Flow<u128> {
        if self.ends_in_list && self.list.is_none() {
            self.list = Some(VaList::load(memory, self.int()?)?);
        }
        match &mut self.list {
            Some(list) => list.next(memory, ty),
            None if ty.is_int() => self.int().map(u128::from),
            None => self.float(ty),
        }
    }

    /// The next integer or pointer.
    fn int(&mut self) -> Flow<u64> {
        let is_integer = |ty: Type| !ty.is_float() && !ty.is_vector();
        let found = self.integers.find(|arg| is_integer(arg.param.ty())).map(|arg| arg.bits as u64);
        found.ok_or_else(|| {
            Fault::Unsupported.because("this call lacks an integer or pointer argument")
        })
    }

    fn ints<const N: usize>(&mut self) -> Flow<[u64; N]> {
        let mut ints = [0; N];
        for int in &mut ints {
            *int = self.int()?;
        }
        Ok(ints)
    }

    /// The bits of the next float, which must have the type `wanted`.
    fn float(&mut self, wanted: Type) -> Flow<u128> {
        let found = match wanted {
            Type::F80 => self.long_doubles.find(|arg| arg.param.ty() == wanted),
            _ => self.floats.find(|arg| arg.param.ty().is_float()),
        };
        match found {
            Some(arg) if arg.param.ty() == wanted => Ok(arg.bits),
            _ => Err(Fault::Unsupported.because(format!("this call lacks an {wanted} argument"))),
        }
    }

    fn double(&mut self) -> Flow<f64> {
        self.float(Type::F64).map(|bits| f64::from_bits(bits as u64))
    }

    fn single(&mut self) -> Flow<f32> {
        self.float(Type::F32).map(|bits| f32::from_bits(bits as u32))
    }
}

/// C's `isspace`, which unlike Rust's counts the vertical tab.
fn is_space(byte: u8) -> bool {
    matches!(byte, b' ' | b'\t'..=b'\r')
}
