//! Turns one instruction into bytes, by the first row of the table that fits it.
//!
//! The parts come in a fixed order: prefixes, REX or VEX, opcode, ModRM, SIB, displacement,
//! immediate. `add r9, [rax + 8]` is `4c 03 48 08`: REX with W for 64 bits and R for the top bit
//! of `r9`, the opcode, ModRM `01 001 000`, and one byte of displacement.

use super::forms::{Class, Field, Form};
use super::{Address, Base, Mnemonic, Operand, Reference, Reg, Size, Target};

/// Appends an instruction, and returns the reference that it makes, if any.
///
/// # Panics
///
/// If the mnemonic has no form for these operands, which is a fault in instruction selection.
pub fn encode(
    bytes: &mut Vec<u8>,
    mnemonic: Mnemonic,
    size: Size,
    operands: &[Operand],
) -> Option<Reference> {
    let (forms, condition) = mnemonic.forms();
    let Some(form) = forms.iter().find(|form| fits(form, size, operands)) else {
        panic!("no form of {mnemonic:?} takes {size:?} {operands:?}");
    };
    let parts = Parts::new(form, size, operands);
    let opcode = (form.opcode + condition) & !u32::from(size == Size::Byte);
    if form.vex || matches!(size, Size::Xmm | Size::Ymm) {
        parts.write_vex(bytes, form, size);
    } else {
        parts.write_prefixes(bytes, form, size);
    }
    bytes.push(opcode as u8 + parts.in_opcode % 8);
    let relative = match parts.rm {
        Some(Operand::Reg(rm)) => {
            bytes.push(pack(0b11, parts.reg, rm.number()));
            None
        }
        Some(Operand::Mem(address)) => write_address(bytes, parts.reg, address),
        Some(Operand::Callee(callee)) => Some((Target::Symbol(callee), 0)),
        Some(Operand::Imm(_)) | None => None,
    };
    let offset = bytes.len();
    if relative.is_some() {
        bytes.extend([0; 4]);
    }
    bytes.extend(&parts.immediate.to_le_bytes()[..parts.immediate_bytes]);
    let to_end = (bytes.len() - offset) as i32;
    relative.map(|(target, displacement)| Reference {
        offset,
        target,
        addend: displacement - to_end,
    })
}

fn fits(form: &Form, size: Size, operands: &[Operand]) -> bool {
    let fits_field = |(field, &operand): (Field, &Operand)| match (field, operand) {
        (Field::Cl, Operand::Reg(Reg::RCX)) | (Field::Rel32, Operand::Callee(_)) => true,
        (Field::Accumulator, Operand::Reg(Reg::RAX)) | (Field::One, Operand::Imm(1)) => true,
        (Field::Rm(_) | Field::Mem, Operand::Mem(_)) => true,
        (Field::Imm8 | Field::Imm | Field::Imm64, Operand::Imm(value)) => {
            matches!(value >> (8 * immediate_bytes(field, size) - 1), 0 | -1)
        }
        (_, Operand::Reg(reg)) => field.class().is_some_and(|it| it.is_vector() == reg.is_xmm()),
        _ => false,
    };
    form.sizes.contains(&size)
        && form.fields_at(size).count() == operands.len()
        && form.fields_at(size).zip(operands).all(fits_field)
}

pub(super) fn immediate_bytes(field: Field, size: Size) -> usize {
    match (field, size) {
        (Field::Imm64, _) => 8,
        (Field::Imm8, _) | (_, Size::Byte) => 1,
        (_, Size::Word) => 2,
        _ => 4,
    }
}

/// The operands, sorted by where they are encoded.
#[derive(Default)]
struct Parts {
    reg: u8,
    rm: Option<Operand>,
    in_opcode: u8,
    in_vex: u8,
    immediate: i64,
    immediate_bytes: usize,
    /// Without a REX prefix, the numbers of `spl`, `bpl`, `sil` and `dil` mean `ah` to `bh`.
    names_new_byte_register: bool,
}

impl Parts {
    fn new(form: &Form, size: Size, operands: &[Operand]) -> Self {
        let mut parts = Parts { reg: form.digit, ..Parts::default() };
        for (field, &operand) in form.fields_at(size).zip(operands) {
            if let (Field::Reg(class) | Field::Rm(class), Operand::Reg(reg)) = (field, operand) {
                let is_byte = class == Class::Fixed(Size::Byte)
                    || (class == Class::Sized && size == Size::Byte);
                parts.names_new_byte_register |= is_byte && reg.number() >= 4;
            }
            match (field, operand) {
                (Field::Reg(_), Operand::Reg(reg)) => parts.reg = reg.number(),
                (Field::InOpcode(_), Operand::Reg(reg)) => parts.in_opcode = reg.number(),
                (Field::InVex(_), Operand::Reg(reg)) => parts.in_vex = reg.number(),
                (Field::InImmediate(_), Operand::Reg(reg)) => {
                    (parts.immediate, parts.immediate_bytes) = (i64::from(reg.number()) << 4, 1);
                }
                (Field::Cl | Field::Accumulator | Field::One, _) => {}
                (_, Operand::Imm(value)) => {
                    (parts.immediate, parts.immediate_bytes) =
                        (value, immediate_bytes(field, size));
                }
                _ => parts.rm = Some(operand),
            }
        }
        parts
    }

    /// The top bits of the three register numbers, as the bits R, X and B.
    fn extensions(&self) -> u8 {
        let (index, base) = match self.rm {
            Some(Operand::Reg(reg)) => (0, reg.number()),
            Some(Operand::Mem(Address { base, index, .. })) => (
                index.map_or(0, |(index, _)| index.number()),
                if let Base::Reg(base) = base { base.number() } else { 0 },
            ),
            _ => (0, self.in_opcode),
        };
        (self.reg / 8) << 2 | (index / 8) << 1 | (base / 8)
    }

    fn write_prefixes(&self, bytes: &mut Vec<u8>, form: &Form, size: Size) {
        if size == Size::Word {
            bytes.push(0x66);
        }
        bytes.extend(form.prefix);
        let rex = u8::from(form.wide || size == Size::Qword) << 3 | self.extensions();
        if rex != 0 || self.names_new_byte_register {
            bytes.push(0x40 | rex);
        }
        bytes.extend(form.opcode.to_be_bytes()[..3].iter().filter(|&&escape| escape != 0));
    }

    fn write_vex(&self, bytes: &mut Vec<u8>, form: &Form, size: Size) {
        let map = match form.opcode >> 8 {
            0x0f => 1,
            0x0f38 => 2,
            _ => 3,
        };
        let prefix = match form.prefix {
            None => 0,
            Some(0x66) => 1,
            Some(0xf3) => 2,
            Some(_) => 3,
        };
        let (wide, extensions) = (form.wide || size == Size::Qword, self.extensions());
        let last = (!self.in_vex & 15) << 3 | u8::from(size == Size::Ymm) << 2 | prefix;
        // The short prefix has room for R alone.
        if map == 1 && !wide && extensions & 0b011 == 0 {
            bytes.extend([0xc5, (!extensions >> 2) << 7 | last]);
        } else {
            bytes.extend([0xc4, !extensions << 5 | map, u8::from(wide) << 7 | last]);
        }
    }
}

/// Both ModRM and SIB are fields of two, three and three bits.
fn pack(high: u8, middle: u8, low: u8) -> u8 {
    high << 6 | (middle % 8) << 3 | (low % 8)
}

/// Writes ModRM, SIB and the displacement. That of a `rip`-relative address is returned instead.
fn write_address(bytes: &mut Vec<u8>, reg: u8, address: Address) -> Option<(Target, i32)> {
    // Two register numbers are special. That of `rsp` means "a SIB byte follows" as a base, and "no
    // index" as an index. That of `rbp` without a displacement means "no base". As bases, `r12` and
    // `r13` have the same low three bits and so the same problem.
    const SIB: u8 = Reg::RSP.number();
    const NO_BASE: u8 = Reg::RBP.number();
    let Address { base, index, displacement } = address;
    let (mode, base, displacement_bytes) = match base {
        Base::Rip(target) => {
            bytes.push(pack(0b00, reg, NO_BASE));
            return Some((target, displacement));
        }
        Base::None => (0b00, None, 4),
        Base::Reg(base) if displacement == 0 && base.number() % 8 != NO_BASE => {
            (0b00, Some(base), 0)
        }
        Base::Reg(base) if i8::try_from(displacement).is_ok() => (0b01, Some(base), 1),
        Base::Reg(base) => (0b10, Some(base), 4),
    };
    match base.map(Reg::number) {
        Some(base) if index.is_none() && base % 8 != SIB => bytes.push(pack(mode, reg, base)),
        base => {
            let (index, scale) = index.unwrap_or((Reg::RSP, 1));
            let sib = pack(scale.ilog2() as u8, index.number(), base.unwrap_or(NO_BASE));
            bytes.extend([pack(mode, reg, SIB), sib]);
        }
    }
    bytes.extend(&displacement.to_le_bytes()[..displacement_bytes]);
    None
}

/// Appends `length` bytes that do nothing, in as few instructions as decode quickly.
pub fn pad(bytes: &mut Vec<u8>, mut length: usize) {
    const NOPS: [&[u8]; 10] = [
        &[0x90],
        &[0x66, 0x90],
        &[0x0f, 0x1f, 0x00],
        &[0x0f, 0x1f, 0x40, 0],
        &[0x0f, 0x1f, 0x44, 0, 0],
        &[0x66, 0x0f, 0x1f, 0x44, 0, 0],
        &[0x0f, 0x1f, 0x80, 0, 0, 0, 0],
        &[0x0f, 0x1f, 0x84, 0, 0, 0, 0, 0],
        &[0x66, 0x0f, 0x1f, 0x84, 0, 0, 0, 0, 0],
        &[0x66, 0x2e, 0x0f, 0x1f, 0x84, 0, 0, 0, 0, 0],
    ];
    while length > 0 {
        let nop = NOPS[length.min(NOPS.len()) - 1];
        bytes.extend(nop);
        length -= nop.len();
    }
}
