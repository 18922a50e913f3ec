//! The part of the C library that the interpreter serves, with glibc's behaviour in the C locale.
//!
//! Each file matches names to functions of the type [`Native`]. They reach the program's memory
//! only through its checks, so a wrong argument is a run-time error like any other.

mod files;
mod format;
mod math;
mod numbers;
mod scan;
mod stdio;
mod stdlib;
mod string;

use super::machine::Machine;
use super::memory::{Kind, Memory};
use super::{Fault, Flow, Host};
use crate::Type;

/// A served function. It returns the bits of its result, or anything if it has none.
pub type Native = fn(&mut Machine, &mut Args) -> Flow<u64>;

/// C's `-1`, at any width.
const FAILURE: u64 = u64::MAX;

/// The function that C calls `name`, if it is served.
pub fn function(name: &str) -> Option<Native> {
    let headers = [stdio::function, stdlib::function, string::function, math::function];
    headers.iter().find_map(|header| header(name))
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
}

impl<'h> State<'h> {
    pub fn new(host: Host<'h>) -> Self {
        Self {
            files: files::Files::new(host),
            exit_handlers: Vec::new(),
            errno: 0,
            random: stdlib::Random::new(1),
            started: std::time::Instant::now(),
        }
    }

    /// Creates the library's own objects.
    pub fn set_up(&mut self, memory: &mut Memory) -> Flow<()> {
        self.errno = memory.reserve(Kind::Variable, 4)?;
        for descriptor in 0..3 {
            self.files.standard[descriptor] = self.files.open_stream(descriptor, memory)?;
        }
        Ok(())
    }

    /// The address of the imported variable `name`.
    pub fn variable(&self, name: &str, memory: &mut Memory) -> Flow<u64> {
        let Some(index) = ["stdin", "stdout", "stderr"].iter().position(|&own| own == name) else {
            return memory.reserve(Kind::Unserved, 0);
        };
        let address = memory.reserve(Kind::Variable, 8)?;
        memory.store(address, Type::Ptr, self.files.standard[index])?;
        Ok(address)
    }
}

fn set_errno(machine: &mut Machine, code: i32) -> Flow<()> {
    machine.memory.store(machine.libc.errno, Type::I32, code as u64)
}

/// The arguments of a call. As in the calling convention, floats and the rest are separate queues.
pub struct Args<'a> {
    integers: std::slice::Iter<'a, (Type, u64)>,
    floats: std::slice::Iter<'a, (Type, u64)>,
}

impl<'a> Args<'a> {
    pub fn new(args: &'a [(Type, u64)]) -> Self {
        Self { integers: args.iter(), floats: args.iter() }
    }

    /// The next integer or pointer.
    fn int(&mut self) -> Flow<u64> {
        let found = self.integers.find(|(ty, _)| !ty.is_float()).map(|&(_, bits)| bits);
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
    fn float(&mut self, wanted: Type) -> Flow<u64> {
        match self.floats.find(|(ty, _)| ty.is_float()) {
            Some(&(ty, bits)) if ty == wanted => Ok(bits),
            _ => Err(Fault::Unsupported.because(format!("this call lacks an {wanted} argument"))),
        }
    }

    fn double(&mut self) -> Flow<f64> {
        self.float(Type::F64).map(f64::from_bits)
    }

    fn single(&mut self) -> Flow<f32> {
        self.float(Type::F32).map(|bits| f32::from_bits(bits as u32))
    }
}

/// C's `isspace`, which unlike Rust's counts the vertical tab.
fn is_space(byte: u8) -> bool {
    matches!(byte, b' ' | b'\t'..=b'\r')
}
