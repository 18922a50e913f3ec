//! What a program asks of the system: its own end, its environment, its limits and the time.

use std::ffi::OsStr;
use std::os::unix::ffi::{OsStrExt, OsStringExt};
use std::time::{Duration, SystemTime};

use libc::{EINVAL, EPERM};

use super::stdio::put_error;
use super::{Args, Served, fail, own_text};
use crate::Type;
use crate::interpret::machine::Machine;
use crate::interpret::{Fault, Flow, Stop};

/// How many resources Linux limits.
pub const RESOURCES: usize = 16;

pub const FUNCTIONS: Served = &[
    ("exit", |_, args| Err(Stop::Exit(args.int()? as u8))),
    ("_exit _Exit", |_, args| Err(Stop::Quit(args.int()? as u8))),
    ("abort", |_, _| Err(Fault::Abort.because("the program called `abort`"))),
    ("__assert_fail", assert_fail),
    ("atexit", |machine, args| {
        machine.libc.exit_handlers.push(args.int()?);
        Ok(0)
    }),
    ("__errno_location", |machine, _| Ok(machine.libc.errno)),
    ("getenv", |machine, args| {
        match std::env::var_os(OsStr::from_bytes(machine.memory.text(args.int()?)?)) {
            Some(value) => own_text(machine, value.into_vec()),
            None => Ok(0),
        }
    }),
    ("getrlimit", |machine, args| {
        let [resource, address] = args.ints()?;
        match machine.libc.limits.get(resource as u32 as usize) {
            Some(&limits) => store_pair(machine, address, limits),
            None => fail(machine, EINVAL),
        }
    }),
    ("setrlimit", setrlimit),
    ("clock", |machine, _| Ok(machine.libc.started.elapsed().as_micros() as u64)),
    ("clock_gettime", clock_gettime),
    ("gettimeofday", |machine, args| {
        let time = calendar_time();
        store_pair(machine, args.int()?, [time.as_secs(), time.subsec_micros().into()])
    }),
    ("time", |machine, args| {
        let (seconds, address) = (calendar_time().as_secs(), args.int()?);
        if address != 0 {
            machine.memory.store(address, Type::I64, seconds)?;
        }
        Ok(seconds)
    }),
];

/// What a failed `assert` calls.
fn assert_fail(machine: &mut Machine, args: &mut Args) -> Flow<u64> {
    let [condition, file, line, function] = args.ints()?;
    let memory = &machine.memory;
    let place = [memory.text(file)?, format!(":{}", line as u32).as_bytes()].concat();
    let function = if function == 0 { &[] } else { memory.text(function)? };
    let claim = [b"Assertion `", memory.text(condition)?, b"' failed.\n"].concat();
    let mut parts = vec![&machine.libc.program_name[..], &place, function, &claim];
    parts.retain(|part| !part.is_empty());
    let message = parts.join(&b": "[..]);
    put_error(machine, &message)?;
    Err(Fault::Abort.because("an assertion failed"))
}

/// Fills a struct of two 64-bit fields, unless `address` is null, and returns zero.
fn store_pair(machine: &mut Machine, address: u64, fields: [u64; 2]) -> Flow<u64> {
    if address != 0 {
        machine.memory.write(address, fields.map(u64::to_le_bytes).as_flattened())?;
    }
    Ok(0)
}

/// The limits start as unlimited and are only remembered: the interpreter's own stand in for them.
fn setrlimit(machine: &mut Machine, args: &mut Args) -> Flow<u64> {
    let [resource, address] = args.ints()?;
    let soft = machine.memory.load(address, Type::I64)?;
    let hard = machine.memory.load(address + 8, Type::I64)?;
    match machine.libc.limits.get_mut(resource as u32 as usize).filter(|_| soft <= hard) {
        None => fail(machine, EINVAL),
        Some([_, ceiling]) if hard > *ceiling => fail(machine, EPERM),
        Some(limits) => {
            *limits = [soft, hard];
            Ok(0)
        }
    }
}

fn calendar_time() -> Duration {
    SystemTime::UNIX_EPOCH.elapsed().unwrap_or_default()
}

/// Every clock that is not a calendar counts from the start of the program.
fn clock_gettime(machine: &mut Machine, args: &mut Args) -> Flow<u64> {
    let [clock, address] = args.ints()?;
    let time = match clock as i32 {
        libc::CLOCK_REALTIME
        | libc::CLOCK_REALTIME_COARSE
        | libc::CLOCK_REALTIME_ALARM
        | libc::CLOCK_TAI => calendar_time(),
        libc::CLOCK_MONOTONIC..=libc::CLOCK_BOOTTIME_ALARM => machine.libc.started.elapsed(),
        _ => return fail(machine, EINVAL),
    };
    let fields = [time.as_secs(), time.subsec_nanos().into()].map(u64::to_le_bytes);
    machine.memory.write(address, fields.as_flattened()).map(|()| 0)
}
