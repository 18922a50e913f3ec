//! `<stdlib.h>`: allocation, conversions, sorting and random numbers.

use std::collections::VecDeque;

use libc::{EINVAL, ENOMEM, ERANGE};

use super::numbers::{self, Format, Reading};
use super::{Args, Dialect, Served, set_errno};
use crate::Type;
use crate::interpret::argument::Argument;
use crate::interpret::machine::Machine;
use crate::interpret::memory::Kind;
use crate::interpret::{Fault, Flow};

pub const FUNCTIONS: Served = &[
    ("malloc", |machine, args| malloc(machine, args.int()?)),
    ("calloc", |machine, args| malloc(machine, args.int()?.saturating_mul(args.int()?))),
    // Every object starts at a multiple of 4 GiB.
    ("aligned_alloc", |machine, args| malloc(machine, args.ints::<2>()?[1])),
    ("posix_memalign", posix_memalign),
    ("realloc", |machine, args| realloc(machine, args.ints()?)),
    ("free", |machine, args| free(machine, args.int()?)),
    ("atoi atol atoll", |machine, args| strtol(machine, [args.int()?, 0, 10], true, Dialect::C99)),
    ("strtol strtoll strtoimax", |machine, args| strtol(machine, args.ints()?, true, Dialect::C99)),
    ("strtoul strtoull strtoumax", |machine, args| {
        strtol(machine, args.ints()?, false, Dialect::C99)
    }),
    ("__isoc23_strtol __isoc23_strtoll __isoc23_strtoimax", |machine, args| {
        strtol(machine, args.ints()?, true, Dialect::C23)
    }),
    ("__isoc23_strtoul __isoc23_strtoull __isoc23_strtoumax", |machine, args| {
        strtol(machine, args.ints()?, false, Dialect::C23)
    }),
    ("atof", |machine, args| strtod(machine, [args.int()?, 0], Format::DOUBLE)),
    ("strtod", |machine, args| strtod(machine, args.ints()?, Format::DOUBLE)),
    ("strtof", |machine, args| strtod(machine, args.ints()?, Format::SINGLE)),
    ("abs", |_, args| Ok((args.int()? as i32).unsigned_abs().into())),
    ("labs llabs", |_, args| Ok((args.int()? as i64).unsigned_abs())),
    ("qsort", qsort),
    ("bsearch", bsearch),
    ("rand random", |machine, _| Ok(machine.libc.random.draw().into())),
    ("srand srandom", |machine, args| {
        machine.libc.random = Random::new(args.int()? as u32);
        Ok(0)
    }),
];

pub fn malloc(machine: &mut Machine, size: u64) -> Flow<u64> {
    match machine.memory.allocate(Kind::Heap, size) {
        Some(address) => Ok(address),
        None => set_errno(machine, ENOMEM).map(|()| 0),
    }
}

fn posix_memalign(machine: &mut Machine, args: &mut Args) -> Flow<u64> {
    let [result, alignment, size] = args.ints()?;
    if !alignment.is_power_of_two() || alignment < 8 {
        return Ok(EINVAL as u64);
    }
    match malloc(machine, size)? {
        0 => Ok(ENOMEM as u64),
        address => machine.memory.store(result, Type::Ptr, address).map(|()| 0),
    }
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

pub fn realloc(machine: &mut Machine, [old, size]: [u64; 2]) -> Flow<u64> {
    if old == 0 {
        return malloc(machine, size);
    }
    if size == 0 {
        return free(machine, old);
    }
    check_allocated(machine, old)?;
    let new = malloc(machine, size)?;
    if new != 0 {
        let old_size = machine.memory.rest(old).map_or(0, <[u8]>::len) as u64;
        machine.memory.copy(new, old, size.min(old_size))?;
        machine.memory.release(old);
    }
    Ok(new)
}

fn strtol(
    machine: &mut Machine,
    [text, end, base]: [u64; 3],
    signed: bool,
    dialect: Dialect,
) -> Flow<u64> {
    match base as u32 {
        base @ (0 | 2..=36) => {
            read(machine, [text, end], |text| numbers::integer(text, base, signed, dialect))
        }
        _ => set_errno(machine, EINVAL).map(|()| 0),
    }
}

fn strtod(machine: &mut Machine, text_and_end: [u64; 2], format: Format) -> Flow<u64> {
    read(machine, text_and_end, |text| numbers::real(text, format))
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
    Ok(machine.invoke(comparator, &[a, b].map(|bits| Argument::scalar(Type::Ptr, bits)))? as i32)
}

/// Sorts the addresses of elements. It is stable, it ends whatever the comparator answers, and it
/// asks the same questions in the same order as glibc's.
fn merge_sort(machine: &mut Machine, comparator: u64, order: &mut [u64]) -> Flow<()> {
    if order.len() < 2 {
        return Ok(());
    }
    let (left, right) = order.split_at_mut(order.len() / 2);
    merge_sort(machine, comparator, left)?;
    merge_sort(machine, comparator, right)?;
    let (mut left, mut right) = (&*left, &*right);
    let mut merged = Vec::with_capacity(left.len() + right.len());
    while let ([a, ..], [b, ..]) = (left, right) {
        let side = if compare(machine, comparator, *a, *b)? <= 0 { &mut left } else { &mut right };
        merged.extend(side.split_off_first());
    }
    merged.extend(left.iter().chain(right));
    order.copy_from_slice(&merged);
    Ok(())
}

fn qsort(machine: &mut Machine, args: &mut Args) -> Flow<u64> {
    let [base, count, size, comparator] = args.ints()?;
    if machine.memory.bytes_mut(base, count.saturating_mul(size))?.is_empty() {
        return Ok(0);
    }
    let mut order: Vec<u64> = (0..count).map(|index| base + index * size).collect();
    merge_sort(machine, comparator, &mut order)?;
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
