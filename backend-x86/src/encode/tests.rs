//! Checks the encoder against `iced-x86`'s decoder, and the assembler's jumps by decoding them.

use std::sync::LazyLock;

use iced_x86::{Decoder, DecoderOptions, Instruction, MemorySize, OpKind, Register};
use mplc_ir::{Handle, Symbol};

use super::Cond::*;
use super::forms::{Class, Field};
use super::instruction::{encode, immediate_bytes, pad};
use super::*;

const CONDITIONS: [(Cond, &str); 16] = [
    (Overflow, "o"),
    (NoOverflow, "no"),
    (Below, "b"),
    (AboveOrEqual, "ae"),
    (Equal, "e"),
    (NotEqual, "ne"),
    (BelowOrEqual, "be"),
    (Above, "a"),
    (Sign, "s"),
    (NoSign, "ns"),
    (Parity, "p"),
    (NoParity, "np"),
    (Less, "l"),
    (GreaterOrEqual, "ge"),
    (LessOrEqual, "le"),
    (Greater, "g"),
];

fn suffix(cond: Cond) -> &'static str {
    CONDITIONS.iter().find(|&&(other, _)| other == cond).unwrap().1
}

/// The name in the processor's manual.
fn manual_name(mnemonic: Mnemonic, size: Size) -> String {
    let name = format!("{mnemonic:?}");
    match (mnemonic, size) {
        (Mnemonic::Cmov(cond), _) => format!("Cmov{}", suffix(cond)),
        (Mnemonic::Set(cond), _) => format!("Set{}", suffix(cond)),
        (Mnemonic::MovFs, _) => "Mov".into(),
        (Mnemonic::FstpTop, _) => "Fstp".into(),
        (Mnemonic::LockXadd | Mnemonic::LockCmpxchg, _) => name.replace("Lock", ""),
        (Mnemonic::Cdq, Size::Word) => "Cwd".into(),
        (Mnemonic::Cdq, Size::Qword) => "Cqo".into(),
        (Mnemonic::Ud2 | Mnemonic::Vinsertf128 | Mnemonic::Vextractf128, _) => name,
        (_, Size::Xmm | Size::Ymm) if !name.starts_with('V') => {
            format!("V{}", manual_name(mnemonic, Size::Sse).to_lowercase())
        }
        _ => name.trim_end_matches(|c: char| c.is_ascii_digit()).into(),
    }
}

fn decoded_register(reg: Reg, size: Size) -> Register {
    let number = u32::from(reg.number());
    match size {
        Size::Ymm => Register::YMM0 + number,
        _ if reg.is_xmm() => Register::XMM0 + number,
        Size::Byte if number < 4 => Register::AL + number,
        Size::Byte => Register::SPL + (number - 4),
        Size::Word => Register::AX + number,
        Size::Dword => Register::EAX + number,
        _ => Register::RAX + number,
    }
}

static ADDRESSES: LazyLock<Vec<Operand>> = LazyLock::new(addresses);

/// Every base with every index and scale, and every base with displacements at each limit.
fn addresses() -> Vec<Operand> {
    let general = || (0..16).map(Reg::general);
    let indexes = general()
        .filter(|&reg| reg != Reg::RSP)
        .flat_map(|reg| [1, 2, 4, 8].map(|scale| (reg, scale)));
    let indexes: Vec<_> = indexes.map(Some).collect();
    let mut found = Vec::new();
    for base in general().map(Base::Reg).chain([Base::None, Base::Rip(Target::Table(0))]) {
        let indexes = if let Base::Rip(_) = base { &[][..] } else { &indexes };
        found.extend(indexes.iter().map(|&index| Address { base, index, displacement: 0 }));
        for displacement in [0, 1, 127, 128, -128, -129, i32::MAX, i32::MIN + 8] {
            let some_indexes = [None].into_iter().chain(indexes.last().copied());
            found.extend(some_indexes.map(|index| Address { base, index, displacement }));
        }
    }
    found.into_iter().map(Operand::Mem).collect()
}

fn candidates(field: Field, size: Size) -> Vec<Operand> {
    let registers = |class: Class| {
        (0..16).map(if class.is_vector() { Reg::xmm } else { Reg::general }).map(Operand::Reg)
    };
    match field {
        Field::Reg(class)
        | Field::Direct(class)
        | Field::InOpcode(class)
        | Field::InVex(class)
        | Field::InImmediate(class) => registers(class).collect(),
        Field::Rm(class) => registers(class).chain(ADDRESSES.iter().copied()).collect(),
        Field::Mem => ADDRESSES.clone(),
        Field::Cl => vec![Operand::Reg(Reg::RCX)],
        Field::Accumulator => vec![Operand::Reg(Reg::RAX)],
        Field::One => vec![Operand::Imm(1)],
        Field::Rel32 => vec![Operand::Callee(Symbol::new(0))],
        Field::Imm8 | Field::Imm | Field::Imm64 => {
            let limits = [7, 15, 31, 63].map(|bits| i64::MAX >> (63 - bits));
            let near = limits
                .into_iter()
                .flat_map(|most| [most, most.wrapping_add(1), !most, (!most).wrapping_sub(1)]);
            let fits =
                |value: &i64| matches!(value >> (8 * immediate_bytes(field, size) - 1), 0 | -1);
            near.filter(fits).map(Operand::Imm).collect()
        }
    }
}

fn size_of_field(field: Field, size: Size) -> Size {
    match field.class() {
        Some(Class::Fixed(size)) => size,
        Some(Class::Xmm) => Size::Xmm,
        _ if field == Field::Cl => Size::Byte,
        _ => size,
    }
}

fn address_agrees(decoded: &Instruction, address: Address, reference: Option<Reference>) -> bool {
    let (base, displacement) = match (address.base, reference) {
        (Base::Rip(_), Some(Reference { offset, addend, .. })) => {
            assert_eq!(decoded.ip_rel_memory_address(), decoded.next_ip());
            (Register::RIP, addend + (decoded.len() - offset) as i32)
        }
        (Base::Reg(base), None) => {
            (decoded_register(base, Size::Qword), decoded.memory_displacement32() as i32)
        }
        _ => (Register::None, decoded.memory_displacement32() as i32),
    };
    let index =
        address.index.map(|(index, scale)| (decoded_register(index, Size::Qword), scale.into()));
    (decoded.memory_base(), displacement) == (base, address.displacement)
        && (decoded.memory_index(), decoded.memory_index_scale())
            == index.unwrap_or((Register::None, 1))
}

/// The operands that an x87 instruction always has.
fn x87_registers(mnemonic: Mnemonic) -> &'static [Register] {
    use Mnemonic::*;
    match mnemonic {
        Faddp | Fsubp | Fmulp | Fdivp => &[Register::ST1, Register::ST0],
        Fucomip => &[Register::ST0, Register::ST1],
        FstpTop => &[Register::ST0],
        _ => &[],
    }
}

/// The format of the number that an x87 instruction loads or stores.
fn x87_format(mnemonic: Mnemonic) -> Option<MemorySize> {
    use Mnemonic::*;
    match mnemonic {
        Fstp32 => Some(MemorySize::Float32),
        Fld64 | Fstp64 => Some(MemorySize::Float64),
        Fild64 | Fistp64 => Some(MemorySize::Int64),
        Fld80 | Fstp80 => Some(MemorySize::Float80),
        _ => None,
    }
}

fn check(
    mnemonic: Mnemonic,
    size: Size,
    fields: &[Field],
    operands: &[Operand],
) -> iced_x86::Mnemonic {
    let mut bytes = Vec::with_capacity(15);
    let reference = encode(&mut bytes, mnemonic, size, operands);
    let mut decoder = Decoder::new(64, &bytes, DecoderOptions::NONE);
    let decoded = decoder.decode();
    let operand_agrees = |(position, (&field, &operand)): (u32, (&Field, &Operand))| {
        let own_size = size_of_field(field, size);
        match (operand, decoded.op_kind(position)) {
            (Operand::Reg(reg), OpKind::Register) => {
                decoded.op_register(position) == decoded_register(reg, own_size)
            }
            (Operand::Mem(address), OpKind::Memory) => {
                let read = match decoded.memory_size() {
                    MemorySize::UInt8 | MemorySize::Int8 => Size::Byte,
                    MemorySize::UInt16 | MemorySize::Int16 => Size::Word,
                    MemorySize::UInt32 | MemorySize::Int32 => Size::Dword,
                    MemorySize::UInt64 | MemorySize::Int64 | MemorySize::QwordOffset => Size::Qword,
                    _ => Size::Implied,
                };
                // These two take a 32-bit register, but read only their lane from memory.
                let has_own_size = field.class().is_some_and(|class| !class.is_vector())
                    && !matches!(mnemonic, Mnemonic::Pinsrb | Mnemonic::Pinsrw);
                address_agrees(&decoded, address, reference) && (!has_own_size || own_size == read)
            }
            (Operand::Imm(value), OpKind::Immediate8) => {
                i64::from(decoded.immediate8() as i8) == value
            }
            (Operand::Imm(value), OpKind::Immediate16) => {
                i64::from(decoded.immediate16() as i16) == value
            }
            (Operand::Imm(value), OpKind::Immediate32) => {
                i64::from(decoded.immediate32() as i32) == value
            }
            (Operand::Imm(value), _) => decoded.try_immediate(position).ok() == Some(value as u64),
            (Operand::Callee(_), OpKind::NearBranch64) => {
                reference.is_some_and(|r| (r.offset, r.addend) == (1, -4))
            }
            _ => false,
        }
    };
    let offsets = decoder.get_constant_offsets(&decoded);
    let agrees = decoded.len() == bytes.len()
        && decoded.op_count() as usize == operands.len() + x87_registers(mnemonic).len()
        && (0..).zip(x87_registers(mnemonic)).all(|(at, &it)| decoded.op_register(at) == it)
        && decoded.has_lock_prefix()
            == matches!(mnemonic, Mnemonic::LockXadd | Mnemonic::LockCmpxchg)
        && (decoded.segment_prefix() == Register::FS) == (mnemonic == Mnemonic::MovFs)
        && x87_format(mnemonic).is_none_or(|format| decoded.memory_size() == format)
        && (0..).zip(fields.iter().zip(operands)).all(operand_agrees)
        && reference.is_none_or(|r| {
            !offsets.has_displacement() || offsets.displacement_offset() == r.offset
        });
    assert!(agrees, "{mnemonic:?} {size:?} {operands:?} became {bytes:02x?}: {decoded}");
    decoded.mnemonic()
}

/// Numbers for ways to choose the operands. Vector instructions are many and share the code for
/// addresses with the others, so they get a sample: the first few, which have registers only, and
/// then some from all over.
fn combinations(choices: &[Vec<Operand>], size: Size) -> Vec<usize> {
    const PRIME: usize = 1_000_003;
    let count: usize = choices.iter().map(Vec::len).product();
    let limit = if size >= Size::Sse { 600 } else { 25_000 };
    let scattered = (0..count.min(limit)).map(|index| index * PRIME % count);
    (0..count.min(256)).chain(scattered).collect()
}

#[test]
fn every_form_decodes_to_what_was_encoded() {
    let conditional =
        CONDITIONS.iter().flat_map(|&(cond, _)| [Mnemonic::Cmov(cond), Mnemonic::Set(cond)]);
    for mnemonic in Mnemonic::PLAIN.iter().copied().chain(conditional) {
        for (form, &size) in mnemonic
            .forms()
            .0
            .iter()
            .flat_map(|form| form.sizes.iter().map(move |size| (form, size)))
        {
            let fields: Vec<_> = form.fields_at(size).collect();
            let choices: Vec<_> = fields.iter().map(|&field| candidates(field, size)).collect();
            let mut seen = Vec::new();
            for mut combination in combinations(&choices, size) {
                let pick = |choice: &Vec<Operand>| {
                    let operand = choice[combination % choice.len()];
                    combination /= choice.len();
                    operand
                };
                let operands: Vec<_> = choices.iter().map(pick).collect();
                seen.push(check(mnemonic, size, &fields, &operands));
            }
            seen.dedup();
            assert_eq!(format!("{seen:?}"), format!("[{}]", manual_name(mnemonic, size)));
        }
    }
}

fn decode_all(bytes: &[u8]) -> Vec<Instruction> {
    Decoder::new(64, bytes, DecoderOptions::NONE).into_iter().collect()
}

#[test]
fn padding_does_nothing() {
    for length in 0..40 {
        let mut bytes = Vec::new();
        pad(&mut bytes, length);
        assert_eq!(bytes.len(), length);
        assert!(decode_all(&bytes).iter().all(|nop| nop.mnemonic() == iced_x86::Mnemonic::Nop));
    }
}

fn fill(assembler: &mut Assembler, bytes: usize) {
    (0..bytes).for_each(|_| assembler.emit(Mnemonic::Ret, Size::Implied, &[]));
}

#[test]
fn a_jump_is_short_exactly_when_that_reaches() {
    let jumps = CONDITIONS.map(|(cond, suffix)| (Some(cond), suffix, 6));
    for (cond, suffix, long) in jumps.into_iter().chain([(None, "mp", 5)]) {
        for (distance, length) in [(127, 2), (128, long)] {
            let mut assembler = Assembler::default();
            let (start, end) = (assembler.new_label(), assembler.new_label());
            assembler.bind(start);
            fill(&mut assembler, distance - 1);
            assembler.jump(cond, start);
            assembler.jump(cond, end);
            fill(&mut assembler, distance);
            assembler.bind(end);
            let bytes = assembler.finish().bytes;
            let jumps = &decode_all(&bytes)[distance - 1..][..2];
            for (jump, target) in jumps.iter().zip([0, bytes.len() as u64]) {
                assert_eq!(format!("{:?}", jump.mnemonic()), format!("J{suffix}"));
                assert_eq!((jump.len(), jump.near_branch64()), (length, target));
            }
        }
    }
}

/// Each jump spans the next and only just reaches, so the last one's growth spreads to them all.
#[test]
fn a_long_chain_of_growing_jumps_settles() {
    const JUMPS: usize = 1000;
    let mut assembler = Assembler::with_labels(JUMPS);
    for index in 0..JUMPS {
        assembler.jump(None, index.into());
        fill(&mut assembler, 25);
        if index > 0 {
            assembler.bind((index - 1).into());
        }
        fill(&mut assembler, 75);
    }
    fill(&mut assembler, 200);
    assembler.bind((JUMPS - 1).into());
    let decoded = decode_all(&assembler.finish().bytes);
    let jumps: Vec<_> = decoded.iter().filter(|i| i.op_count() == 1).collect();
    assert_eq!(jumps.len(), JUMPS);
    for pair in jumps.windows(2) {
        assert_eq!(pair[0].near_branch64(), pair[1].next_ip() + 25);
    }
}
