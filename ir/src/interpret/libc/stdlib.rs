//! `<stdlib.h>` and `<time.h>`: allocation, conversions, sorting, exiting and clocks.

use std::collections::VecDeque;
use std::time::{Duration, SystemTime};

use super::numbers::{self, Reading};
use super::{Args, Native, set_errno};
use crate::Type;
use crate::interpret::machine::Machine;
use crate::interpret::memory::Kind;
use crate::interpret::{Fault, Flow, Stop};

const ERANGE: i32 = 34;
const CLOCK_REALTIME: u32 = 0;

pub fn function(name: &str) -> Option<Native> {
    Some(match name {
        "malloc" => |machine, args| Ok(malloc(machine, args.int()?)),
        "calloc" => |machine, args| Ok(malloc(machine, args.int()?.saturating_mul(args.int()?))),
        "aligned_alloc" => |machine, args| Ok(malloc(machine, args.ints::<2>()?[1])),
        "realloc" => realloc,
        "free" => |machine, args| free(machine, args.int()?),

        "atoi" | "atol" | "atoll" => {
            |machine, args| Ok(numbers::integer(machine.memory.text(args.int()?)?, 10, true).bits)
        }
        "atof" => |machine, args| Ok(numbers::real(machine.memory.text(args.int()?)?, false).bits),
        "strtol" | "strtoll" => |machine, args| read_integer(machine, args, true),
        "strtoul" | "strtoull" => |machine, args| read_integer(machine, args, false),
        "strtod" => |machine, args| read(machine, args.ints()?, |text| numbers::real(text, false)),
        "strtof" => |machine, args| read(machine, args.ints()?, |text| numbers::real(text, true)),
        "abs" => |_, args| Ok((args.int()? as i32).unsigned_abs().into()),
        "labs" | "llabs" => |_, args| Ok((args.int()? as i64).unsigned_abs()),

        "qsort" => qsort,
        "bsearch" => bsearch,
        "rand" | "random" => |machine, _| Ok(machine.libc.random.draw().into()),
        "srand" | "srandom" => |machine, args| {
            machine.libc.random = Random::new(args.int()? as u32);
            Ok(0)
        },
        _ => return process_function(name),
    })
}

fn process_function(name: &str) -> Option<Native> {
    Some(match name {
        "exit" => |_, args| Err(Stop::Exit(args.int()? as u8)),
        "_exit" | "_Exit" => |_, args| Err(Stop::Quit(args.int()? as u8)),
        "abort" => |_, _| Err(Fault::Abort.because("the program called `abort`")),
        "atexit" => |machine, args| {
            machine.libc.exit_handlers.push(args.int()?);
            Ok(0)
        },
        "__errno_location" => |machine, _| Ok(machine.libc.errno),
        "getenv" => getenv,
        // The interpreter's own limits stand in for the system's, which read as unlimited.
        "getrlimit" => |machine, args| {
            let (_resource, address) = (args.int()?, args.int()?);
            machine.memory.write(address, &[u8::MAX; 16]).map(|()| 0)
        },
        "setrlimit" => |_, _| Ok(0),
        "clock" => |machine, _| Ok(machine.libc.started.elapsed().as_micros() as u64),
        "clock_gettime" => clock_gettime,
        "time" => |machine, args| {
            let (seconds, address) = (calendar_time().as_secs(), args.int()?);
            if address != 0 {
                machine.memory.store(address, Type::I64, seconds)?;
            }
            Ok(seconds)
        },
        _ => return None,
    })
}

fn malloc(machine: &mut Machine, size: u64) -> u64 {
    machine.memory.allocate(Kind::Heap, size).unwrap_or(0)
}

fn check_allocated(machine: &Machine, address: u64) -> Flow<()> {
    match machine.memory.kind_at(address) {
        Some(Kind::Heap) => Ok(()),
        Some(Kind::Freed) => Err(Fault::Memory.because("this memory has already been freed")),
        _ => Err(Fault::Memory.because("this address is not one that `malloc` returned")),
    }
}

fn free(machine: &mut Machine, address: u64) -> Flow<u64> {
    if address != 0 {
        check_allocated(machine, address)?;
        machine.memory.release(address);
    }
    Ok(0)
}

fn realloc(machine: &mut Machine, args: &mut Args) -> Flow<u64> {
    let (old, size) = match args.ints()? {
        [0, size] => return Ok(malloc(machine, size)),
        [old, 0] => return free(machine, old),
        [old, size] => (old, size),
    };
    check_allocated(machine, old)?;
    let new = malloc(machine, size);
    if new != 0 {
        let old_size = machine.memory.rest(old).map_or(0, <[u8]>::len) as u64;
        machine.memory.copy(new, old, size.min(old_size))?;
        machine.memory.release(old);
    }
    Ok(new)
}

fn read_integer(machine: &mut Machine, args: &mut Args, signed: bool) -> Flow<u64> {
    let [text, end, base] = args.ints()?;
    read(machine, [text, end], |text| numbers::integer(text, base as u32, signed))
}

/// Reads a number as the `strto` functions do, and stores where it ended unless `end` is null.
fn read(
    machine: &mut Machine,
    [text, end]: [u64; 2],
    reader: impl Fn(&[u8]) -> Reading,
) -> Flow<u64> {
    // A number stops at the zero byte, and not looking for it keeps a long run of calls linear.
    let reading = reader(machine.memory.rest(text)?);
    if end != 0 {
        machine.memory.store(end, Type::Ptr, text + reading.length as u64)?;
    }
    if reading.out_of_range {
        set_errno(machine, ERANGE)?;
    }
    Ok(reading.bits)
}

fn compare(machine: &mut Machine, comparator: u64, a: u64, b: u64) -> Flow<i32> {
    Ok(machine.invoke(comparator, &[(Type::Ptr, a), (Type::Ptr, b)])? as i32)
}

/// A merge sort of the elements' addresses, which ends whatever the comparator answers.
fn qsort(machine: &mut Machine, args: &mut Args) -> Flow<u64> {
    let [base, count, size, comparator] = args.ints()?;
    if machine.memory.bytes_mut(base, count.saturating_mul(size))?.is_empty() {
        return Ok(0);
    }
    let mut order: Vec<u64> = (0..count).map(|index| base + index * size).collect();
    let mut width = 1;
    while width < order.len() {
        let mut merged = Vec::with_capacity(order.len());
        for pair in order.chunks(2 * width) {
            let (mut left, mut right) = pair.split_at(width.min(pair.len()));
            while let ([a, ..], [b, ..]) = (left, right) {
                let side =
                    if compare(machine, comparator, *a, *b)? <= 0 { &mut left } else { &mut right };
                merged.extend(side.split_off_first());
            }
            merged.extend(left.iter().chain(right));
        }
        (order, width) = (merged, 2 * width);
    }
    let mut sorted = Vec::new();
    for address in order {
        sorted.extend_from_slice(machine.memory.bytes(address, size)?);
    }
    machine.memory.write(base, &sorted).map(|()| 0)
}

fn bsearch(machine: &mut Machine, args: &mut Args) -> Flow<u64> {
    let [key, base, count, size, comparator] = args.ints()?;
    let (mut low, mut high) = (0, count);
    while low < high {
        let middle = low.midpoint(high);
        let element = base.wrapping_add(middle.wrapping_mul(size));
        match compare(machine, comparator, key, element)? {
            ..0 => high = middle,
            0 => return Ok(element),
            1.. => low = middle + 1,
        }
    }
    Ok(0)
}

fn getenv(machine: &mut Machine, args: &mut Args) -> Flow<u64> {
    let name = machine.memory.text(args.int()?)?;
    match std::str::from_utf8(name).ok().and_then(std::env::var_os) {
        Some(value) => machine.memory.add_text(Kind::Variable, value.as_encoded_bytes()),
        None => Ok(0),
    }
}

fn calendar_time() -> Duration {
    SystemTime::UNIX_EPOCH.elapsed().unwrap_or_default()
}

/// Every clock but the calendar's counts from the start of the program.
fn clock_gettime(machine: &mut Machine, args: &mut Args) -> Flow<u64> {
    let [clock, address] = args.ints()?;
    let time = if clock as u32 == CLOCK_REALTIME {
        calendar_time()
    } else {
        machine.libc.started.elapsed()
    };
    let fields = [time.as_secs(), time.subsec_nanos().into()].map(u64::to_le_bytes);
    machine.memory.write(address, fields.as_flattened()).map(|()| 0)
}

/// The sequence of glibc's `rand`: each word is the sum of the words 3 and 31 places back.
pub struct Random {
    words: VecDeque<u32>,
}

impl Random {
    pub fn new(seed: u32) -> Self {
        let step =
            |&word: &u32| Some((i64::from(word as i32) * 16807).rem_euclid(0x7fff_ffff) as u32);
        let mut random =
            Self { words: std::iter::successors(Some(seed.max(1)), step).take(31).collect() };
        random.words.rotate_left(3);
        for _ in 0..310 {
            random.draw();
        }
        random
    }

    fn draw(&mut self) -> u32 {
        self.words[0] = self.words[0].wrapping_add(self.words[28]);
        self.words.rotate_left(1);
        self.words[30] >> 1
    }
}
