//! Carries out calls and returns.
//!
//! Frames and registers live in vectors, so the program's recursion does not use the host's stack.
//! Only a callback from the C library, as in `qsort`, enters the machine again.

use std::sync::Arc;

use super::argument::{Argument, VaList, write_lanes};
use super::decode::{Code, Register, Step};
use super::frame::{Frame, Transfer};
use super::libc::{self, Args, Helper, Native};
use super::memory::{Kind, Memory};
use super::{Fault, Flow, Stop, intrinsics};
use crate::runtime::Intrinsic;
use crate::{Declaration, Module, Pos, Signature, Symbol, Table, Type};

const MAX_DEPTH: usize = 1_000_000;
/// The most that registers and slots of all frames may take.
const MAX_STACK_BYTES: u64 = 512 << 20;
/// What each allocation on the stack takes beyond its size, so that empty ones fill it too.
const ALLOCATION_OVERHEAD: u64 = 16;
const MAX_NESTED_CALLBACKS: usize = 64;

/// What calling a symbol does.
pub enum Callee<'m> {
    Defined(Box<Code<'m>>),
    Served(Native),
    Helper(Helper),
    Intrinsic(Intrinsic),
    SetJump,
    LongJump,
    Missing,
}

impl Callee<'_> {
    /// What the interpreter has for an imported function.
    pub fn of_import(declaration: &Declaration) -> Self {
        let name = &*declaration.name;
        let helper = || libc::HELPERS.iter().find(|&&(own, _)| own == name);
        match name.trim_start_matches('_') {
            "setjmp" | "sigsetjmp" => Self::SetJump,
            "longjmp" | "siglongjmp" | "longjmp_chk" => Self::LongJump,
            _ => (Intrinsic::of(declaration).map(Self::Intrinsic))
                .or_else(|| libc::function(name).map(Self::Served))
                .or_else(|| helper().map(|&(_, helper)| Self::Helper(helper)))
                .unwrap_or(Self::Missing),
        }
    }
}

pub struct Machine<'m, 'h> {
    pub memory: Memory,
    pub libc: libc::State<'h>,
    pub executed: u64,
    module: &'m Module,
    callees: &'m Table<Symbol, Callee<'m>>,
    frames: Vec<Frame<'m>>,
    registers: Vec<u64>,
    stack_objects: Vec<u64>,
    nesting: usize,
    /// How many frames belong to the callers of the innermost callback.
    floor: usize,
    /// Those of older frames come first.
    resume_points: Vec<ResumePoint>,
}

/// What `setjmp` keeps of its caller. The `jmp_buf` holds only a token that names it.
struct ResumePoint {
    token: u64,
    buffer: u64,
    /// How many frames there were.
    depth: usize,
    next: usize,
    stack_objects: usize,
    registers: Vec<u64>,
}

impl<'m, 'h> Machine<'m, 'h> {
    pub fn new(
        module: &'m Module,
        callees: &'m Table<Symbol, Callee<'m>>,
        memory: Memory,
        libc: libc::State<'h>,
    ) -> Self {
        Self {
            memory,
            libc,
            executed: 0,
            module,
            callees,
            frames: Vec::new(),
            registers: Vec::new(),
            stack_objects: Vec::new(),
            nesting: 0,
            floor: 0,
            resume_points: Vec::new(),
        }
    }

    /// The position that each frame has reached, innermost first.
    pub fn backtrace(&self) -> impl Iterator<Item = Pos> {
        self.frames.iter().rev().map(|frame| frame.code.positions[frame.next.saturating_sub(1)])
    }

    /// Calls the function at `address` as C would, and returns its first result or else zero.
    pub fn invoke(&mut self, address: u64, args: &[Argument]) -> Flow<u64> {
        if self.nesting == MAX_NESTED_CALLBACKS {
            let message = format!("callbacks are nested more than {MAX_NESTED_CALLBACKS} deep");
            return Err(Fault::Unsupported.because(message));
        }
        self.nesting += 1;
        let floor = self.frames.len();
        let outer_floor = std::mem::replace(&mut self.floor, floor);
        let result = match self.start_call(address, args, None) {
            Ok(None) => self.run_down_to(floor),
            other => other.map(|results| results.unwrap_or_default()[0] as u64),
        };
        (self.nesting, self.floor) = (self.nesting - 1, outer_floor);
        result
    }

    /// Runs until only `floor` frames are left, and returns the last function's first result.
    fn run_down_to(&mut self, floor: usize) -> Flow<u64> {
        let mut args = Vec::new();
        loop {
            let top = self.frames.len() - 1;
            let base = self.frames[top].base;
            let registers = &mut self.registers[base..];
            match self.frames[top].run(registers, &mut self.memory, &mut self.executed)? {
                Transfer::Call(call) => {
                    args.clear();
                    args.extend(call.args.iter().map(|&(param, first)| {
                        Argument::read(param, &registers[first as usize..])
                    }));
                    let address = registers[call.callee as usize];
                    let Some(results) = self.start_call(address, &args, Some(call.signature))?
                    else {
                        continue;
                    };
                    let mut next = base + call.results.start;
                    for (&ty, bits) in call.signature.results.iter().zip(results) {
                        next += write_lanes(ty, bits, &mut self.registers[next..]);
                    }
                }
                Transfer::Return(results) => {
                    self.pop_frame();
                    if top == floor {
                        return Ok(results
                            .first()
                            .map_or(0, |&r| self.registers[base + r as usize]));
                    }
                    self.deliver(base, results);
                }
            }
        }
    }

    /// Copies the `results` of the frame that was at `base` to the call that waits for them.
    fn deliver(&mut self, base: usize, results: &[Register]) {
        if let Some(caller) = self.frames.last()
            && let Step::Call(call) = &caller.code.steps[caller.next - 1]
        {
            for (register, &result) in call.results.clone().zip(results) {
                self.registers[caller.base + register] = self.registers[base + result as usize];
            }
        }
    }

    /// Pushes a frame for a defined function, or runs a served one and returns its results.
    fn start_call(
        &mut self,
        address: u64,
        args: &[Argument],
        signature: Option<&Arc<Signature>>,
    ) -> Flow<Option<[u128; 2]>> {
        let Some(Kind::Function(symbol)) = self.memory.kind_at(address) else {
            return Err(
                Fault::Memory.because(format!("a call to {address:#x}, which is no function"))
            );
        };
        let name = || &self.module.symbols[symbol].name;
        let single = |bits: u128| Some([bits, 0]);
        match (&self.callees[symbol], args) {
            (Callee::Defined(code), _) => {
                let own = &code.function.signature;
                let results = signature.map_or(&[][..], |signature| &signature.results);
                if !signature.is_some_and(|used| Arc::ptr_eq(used, own))
                    && !fits(own, args, results)
                {
                    let message = format!("this call does not fit the signature of `{}`", name());
                    return Err(Fault::Unsupported.because(message));
                }
                self.push_frame(code, args).map(|()| None)
            }
            (Callee::Served(native), _) => {
                native(self, &mut Args::new(args)).map(u128::from).map(single)
            }
            (Callee::Helper(helper), _) => helper(&mut Args::new(args)).map(Some),
            (&Callee::Intrinsic(intrinsic), _) => self.intrinsic(intrinsic, args).map(single),
            (Callee::SetJump, [buffer, ..]) => {
                self.set_jump(buffer.bits as u64).map(|()| single(0))
            }
            (Callee::LongJump, [buffer, value]) => {
                self.long_jump(buffer.bits as u64, value.bits as u64).map(|()| None)
            }
            _ => Err(Fault::Unsupported
                .because(format!("the interpreter does not have the C function `{}`", name()))),
        }
    }

    fn intrinsic(&mut self, intrinsic: Intrinsic, args: &[Argument]) -> Flow<u128> {
        let operand = args.first().map_or(0, |arg| arg.bits as u64);
        let frame = self.frames.last_mut().expect("only an instruction can call an intrinsic");
        match intrinsic {
            Intrinsic::VaStart => {
                let words = &self.registers[frame.base..][frame.code.va_list.clone()];
                let bytes: Vec<u8> = words.iter().flat_map(|word| word.to_le_bytes()).collect();
                self.memory.write(operand, &bytes).map(|()| 0)
            }
            Intrinsic::StackAllocate => {
                frame.stack_bytes = operand.saturating_add(frame.stack_bytes + ALLOCATION_OVERHEAD);
                if frame.stack_bytes > MAX_STACK_BYTES {
                    return Err(stack_overflow());
                }
                let address = self.memory.reserve(Kind::Stack, operand)?;
                self.stack_objects.push(address);
                Ok(address.into())
            }
            Intrinsic::StackSave => Ok(self.stack_objects.len() as u128),
            Intrinsic::StackRestore => {
                if !(frame.fixed_objects..=self.stack_objects.len()).contains(&(operand as usize)) {
                    return Err(
                        Fault::Memory.because("this is no live mark of the function's stack")
                    );
                }
                self.restore_stack(operand as usize);
                Ok(0)
            }
            _ => intrinsics::run(intrinsic, args, &mut self.memory),
        }
    }

    /// Frees what the innermost frame has allocated since there were `count` stack objects.
    fn restore_stack(&mut self, count: usize) {
        let Some(frame) = self.frames.last_mut() else { return };
        for address in self.stack_objects.drain(count.min(self.stack_objects.len())..) {
            frame.stack_bytes -= self.memory.size_of(address) + ALLOCATION_OVERHEAD;
            self.memory.release(address);
        }
    }

    fn set_jump(&mut self, buffer: u64) -> Flow<()> {
        let (depth, token) = (self.frames.len(), self.executed);
        let Some(frame) = self.frames.last() else { return Ok(()) };
        let registers = self.registers[frame.base..][..frame.code.register_count].to_vec();
        self.memory.store(buffer, Type::I64, token)?;
        self.resume_points.retain(|point| (point.depth, point.buffer) != (depth, buffer));
        let (next, stack_objects) = (frame.next, self.stack_objects.len());
        self.resume_points.push(ResumePoint {
            token,
            buffer,
            depth,
            next,
            stack_objects,
            registers,
        });
        Ok(())
    }

    /// Makes the call of `setjmp` that filled `buffer` return again.
    fn long_jump(&mut self, buffer: u64, value: u64) -> Flow<()> {
        let token = self.memory.load(buffer, Type::I64)?;
        let Some(index) = self.resume_points.iter().rposition(|point| point.token == token) else {
            return Err(Fault::Memory.because("a `longjmp` to a function that is not running"));
        };
        if self.resume_points[index].depth <= self.floor {
            return Err(Fault::Unsupported.because("a `longjmp` out of a callback is not served"));
        }
        while self.frames.len() > self.resume_points[index].depth {
            self.pop_frame();
        }
        self.restore_stack(self.resume_points[index].stack_objects);
        let point = &self.resume_points[index];
        let frame = &mut self.frames[point.depth - 1];
        frame.next = point.next;
        self.registers[frame.base..][..point.registers.len()].copy_from_slice(&point.registers);
        if let Step::Call(call) = &frame.code.steps[frame.next - 1]
            && let Some(ty) = call.signature.results.first()
        {
            self.registers[frame.base + call.results.start] = (value & ty.mask()).max(1);
        }
        Ok(())
    }

    fn push_frame(&mut self, code: &'m Code<'m>, args: &[Argument]) -> Flow<()> {
        let below = self.frames.last();
        let base = below.map_or(0, |frame| frame.base + frame.code.register_count);
        let objects = code.slots.iter().chain(&code.copied_params);
        let stack_bytes = below.map_or(0, |frame| frame.stack_bytes)
            + 8 * code.register_count as u64
            + objects.fold(0, |sum, &(_, size)| (sum + size).min(MAX_STACK_BYTES + 1));
        if self.frames.len() == MAX_DEPTH || stack_bytes > MAX_STACK_BYTES {
            return Err(stack_overflow());
        }
        if self.registers.len() < base + code.register_count {
            self.registers.resize(base + code.register_count, 0);
        }
        let registers = &mut self.registers[base..];
        let (signature, mut next) = (&code.function.signature, 0);
        for (param, arg) in signature.params.iter().zip(args) {
            next += write_lanes(param.ty(), arg.bits, &mut registers[next..]);
        }
        for &(register, bits) in &code.constants {
            registers[register as usize] = bits;
        }
        let objects_below = self.stack_objects.len();
        for (index, &(register, size)) in code.copied_params.iter().chain(&code.slots).enumerate() {
            let address = self.memory.reserve(Kind::Stack, size)?;
            self.stack_objects.push(address);
            let original = std::mem::replace(&mut registers[register as usize], address);
            if index < code.copied_params.len() {
                self.memory.copy(address, original, size)?;
            }
        }
        if signature.variadic {
            let (object, list) = VaList::lay_out(&mut self.memory, args, signature.params.len())?;
            self.stack_objects.push(object);
            registers[code.va_list.clone()].copy_from_slice(&list.words());
        }
        let fixed_objects = self.stack_objects.len();
        self.frames.push(Frame { code, next: 0, base, objects_below, fixed_objects, stack_bytes });
        Ok(())
    }

    fn pop_frame(&mut self) {
        let Some(frame) = self.frames.pop() else { return };
        while self.resume_points.pop_if(|point| point.depth > self.frames.len()).is_some() {}
        for address in self.stack_objects.drain(frame.objects_below..) {
            self.memory.release(address);
        }
    }
}

fn stack_overflow() -> Stop {
    Fault::Memory.because(format!(
        "stack overflow: the interpreter's limits are {MAX_DEPTH} nested calls and {} MiB",
        MAX_STACK_BYTES >> 20
    ))
}

/// Whether native code would get the same values from a call that passes `args` and expects
/// `results`: it may pass more than `callee` takes, and expect less than it gives.
fn fits(callee: &Signature, args: &[Argument], results: &[Type]) -> bool {
    let shape = |ty: Type| (ty.bits(), ty.lanes(), ty.is_float(), ty == Type::F80);
    let alike = |a: Type, b: Type| shape(a) == shape(b);
    args.len() >= callee.params.len()
        && results.len() <= callee.results.len()
        && callee.params.iter().zip(args).all(|(param, arg)| alike(param.ty(), arg.param.ty()))
        && callee.results.iter().zip(results).all(|(&a, &b)| alike(a, b))
}
