//! LLVM's types, with their layout on x86-64 Linux.
//!
//! The IR has only machine scalars, so a value of an LLVM type is a list of *parts*: one for each
//! field or lane, and for a wide integer one for each 64 bits. Sizes, nesting and the number of
//! parts are bounded here, so that nothing else has to worry about them.

use std::fmt;

use mplc_ir::Type;

use super::parser::MAX_DEPTH;
use super::{Kind, Parsed, Parser, Token};

const MAX_INTEGER_BITS: u32 = 1024;
const MAX_PARTS: usize = 1024;
const MAX_SIZE: u64 = 1 << 40;

#[derive(Clone, Copy)]
pub enum Ty<'a> {
    Void,
    Int(u32),
    /// `F32`, `F64` or `F80`.
    Float(Type),
    Ptr,
    Vector(&'a Aggregate<'a>),
    Array(&'a Aggregate<'a>),
    Struct(&'a Aggregate<'a>),
    /// A type that may lie in memory, with this size, but that no value can have.
    Foreign(&'a str, u8),
}

pub struct Aggregate<'a> {
    /// Each field of a struct with its offset, or the element of an array or a vector with its stride.
    pub fields: &'a [(Ty<'a>, u64)],
    /// The number of fields or elements.
    pub length: u64,
    size: u64,
    align: u64,
    parts: usize,
    /// The number of members at all depths, which is the work of visiting a value of the type.
    members: usize,
    depth: u32,
}

impl<'a> Ty<'a> {
    pub const BOOL: Self = Ty::Int(1);

    pub fn aggregate(self) -> Option<&'a Aggregate<'a>> {
        match self {
            Ty::Vector(inner) | Ty::Array(inner) | Ty::Struct(inner) => Some(inner),
            _ => None,
        }
    }

    /// The size with padding, which is enough under the layout of any version of LLVM.
    pub fn size(self) -> u64 {
        match self {
            Ty::Void => 0,
            Ty::Int(bits) => u64::from(bits.div_ceil(8)).next_multiple_of(self.align()),
            Ty::Float(ty) => ty.bytes(),
            Ty::Ptr => 8,
            Ty::Vector(inner) | Ty::Array(inner) | Ty::Struct(inner) => inner.size,
            Ty::Foreign(_, size) => size.into(),
        }
    }

    pub fn align(self) -> u64 {
        match self {
            Ty::Int(bits) => u64::from(bits.div_ceil(8)).next_power_of_two().min(16),
            Ty::Vector(inner) | Ty::Array(inner) | Ty::Struct(inner) => inner.align,
            _ => self.size().max(1),
        }
    }

    /// The width of a scalar or a vector, without padding. Other types have none.
    pub fn bits(self) -> u32 {
        match self {
            Ty::Int(bits) => bits,
            Ty::Float(Type::F80) => 80,
            Ty::Float(_) | Ty::Ptr | Ty::Foreign(..) => 8 * self.size() as u32,
            Ty::Vector(_) => self.lanes() as u32 * self.lane().bits(),
            _ => 0,
        }
    }

    /// The element of a vector. Any other type is its own lane.
    pub fn lane(self) -> Ty<'a> {
        if let Ty::Vector(inner) = self { inner.fields[0].0 } else { self }
    }

    pub fn lanes(self) -> usize {
        if let Ty::Vector(inner) = self { inner.length as usize } else { 1 }
    }

    /// The field or element at `index`, with its offset.
    pub fn member(self, index: u64) -> Option<(Ty<'a>, u64)> {
        let inner = self.aggregate().filter(|inner| index < inner.length)?;
        Some(match self {
            Ty::Struct(_) => inner.fields[index as usize],
            _ => (inner.fields[0].0, index * inner.fields[0].1),
        })
    }

    /// How many parts come before those of the member at `index`.
    pub fn parts_before(self, index: u64) -> usize {
        (0..index).filter_map(|index| self.member(index)).map(|(ty, _)| ty.part_count()).sum()
    }

    pub fn part_count(self) -> usize {
        match self {
            Ty::Void => 0,
            Ty::Int(bits) => bits.div_ceil(64) as usize,
            Ty::Float(_) | Ty::Ptr => 1,
            Ty::Vector(inner) | Ty::Array(inner) | Ty::Struct(inner) => inner.parts,
            Ty::Foreign(..) => usize::MAX,
        }
    }

    pub fn member_count(self) -> usize {
        self.aggregate().map_or(0, |inner| inner.members)
    }

    /// Visits each scalar or vector in this type, with its offset from `start`.
    pub fn for_each_leaf(self, start: u64, visit: &mut impl FnMut(Ty<'a>, u64)) {
        match self {
            _ if self.part_count() == 0 => {}
            Ty::Array(inner) | Ty::Struct(inner) => {
                for (member, offset) in (0..inner.length).filter_map(|index| self.member(index)) {
                    member.for_each_leaf(start + offset, visit);
                }
            }
            _ => visit(self, start),
        }
    }

    /// Visits the IR type of each part.
    pub fn for_each_part(self, mut visit: impl FnMut(Type)) {
        self.for_each_leaf(0, &mut |leaf, _| {
            let ty = leaf.lane().part_type();
            (0..leaf.part_count()).for_each(|_| visit(ty));
        });
    }

    /// The IR type of the parts of a scalar. An integer takes the smallest that holds it.
    pub fn part_type(self) -> Type {
        match self {
            Ty::Int(1) => Type::I1,
            Ty::Int(..=8) => Type::I8,
            Ty::Int(..=16) => Type::I16,
            Ty::Int(..=32) => Type::I32,
            Ty::Float(ty) => ty,
            Ty::Ptr => Type::Ptr,
            _ => Type::I64,
        }
    }

    /// Whether two types that values can have are the same, as far as their parts go.
    pub fn matches(self, other: Ty<'a>) -> bool {
        match (self, other) {
            (Ty::Int(a), Ty::Int(b)) => a == b,
            (Ty::Float(a), Ty::Float(b)) => a == b,
            (Ty::Ptr, Ty::Ptr) | (Ty::Void, Ty::Void) => true,
            (Ty::Vector(a), Ty::Vector(b))
            | (Ty::Array(a), Ty::Array(b))
            | (Ty::Struct(a), Ty::Struct(b)) => {
                let mut pairs = a.fields.iter().zip(b.fields);
                (a.length, a.parts) == (b.length, b.parts)
                    && (a.parts == 0 || pairs.all(|(a, b)| a.0.matches(b.0)))
            }
            _ => false,
        }
    }
}

impl fmt::Display for Ty<'_> {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        match *self {
            Ty::Void => f.write_str("void"),
            Ty::Int(bits) => write!(f, "i{bits}"),
            Ty::Float(Type::F32) => f.write_str("float"),
            Ty::Float(Type::F64) => f.write_str("double"),
            Ty::Float(_) => f.write_str("x86_fp80"),
            Ty::Ptr => f.write_str("ptr"),
            Ty::Vector(inner) => write!(f, "<{} x {}>", inner.length, self.lane()),
            Ty::Array(inner) => write!(f, "[{} x {}]", inner.length, inner.fields[0].0),
            Ty::Struct(_) => f.write_str("{ ... }"),
            Ty::Foreign(name, _) => f.write_str(name),
        }
    }
}

impl<'a> Parser<'a> {
    /// Reads any type. A parameter list after it is left alone, unless a `*` follows that.
    pub fn ty(&mut self) -> Parsed<Ty<'a>> {
        let token = self.advance();
        let mut ty = match token.text {
            "ptr" => Ty::Ptr,
            "void" => Ty::Void,
            "float" => Ty::Float(Type::F32),
            "double" => Ty::Float(Type::F64),
            "x86_fp80" => Ty::Float(Type::F80),
            "half" | "bfloat" => Ty::Foreign(token.text, 2),
            "fp128" | "ppc_fp128" => Ty::Foreign(token.text, 16),
            "x86_mmx" => Ty::Foreign(token.text, 8),
            "opaque" | "metadata" | "label" | "token" | "x86_amx" => Ty::Foreign(token.text, 0),
            _ => match token.text.strip_prefix('i').and_then(|digits| digits.parse().ok()) {
                Some(bits @ 1..=MAX_INTEGER_BITS) => Ty::Int(bits),
                Some(1..) => {
                    let what = format!("integers of more than {MAX_INTEGER_BITS} bits");
                    return self.refuse_rarity(token, &what);
                }
                _ => self.compound_type(token)?,
            },
        };
        loop {
            let next = self.next.text;
            match next {
                "*" => (ty, _) = (Ty::Ptr, self.advance()),
                "(" if self.is_function_pointer() => self.skip_group(),
                "addrspace" => return self.refuse_rarity(self.next, "address spaces"),
                _ => return Ok(ty),
            }
        }
    }

    fn is_function_pointer(&mut self) -> bool {
        self.at(self.next.start, |parser| {
            parser.skip_group();
            parser.next.text == "*"
        })
    }

    /// Reads a type that a value can have.
    pub fn value_type(&mut self) -> Parsed<Ty<'a>> {
        let token = self.next;
        let ty = self.ty()?;
        self.check_value_type(token, ty)
    }

    pub fn check_value_type(&mut self, token: Token, ty: Ty<'a>) -> Parsed<Ty<'a>> {
        if ty.part_count() <= MAX_PARTS {
            return self.spend(token, ty.member_count()).map(|()| ty);
        }
        let largest = |ty: &Ty<'a>| {
            ty.aggregate()?.fields.iter().map(|field| field.0).max_by_key(|ty| ty.part_count())
        };
        match std::iter::successors(Some(ty), largest).last() {
            Some(Ty::Foreign(name, _)) => self.refuse_rarity(token, &format!("the type `{name}`")),
            _ => {
                let what = format!("values of more than {MAX_PARTS} scalars");
                self.refuse(token, &what, "keep it in memory, and copy it with `llvm.memcpy`")
            }
        }
    }

    fn compound_type(&mut self, first: Token<'a>) -> Parsed<Ty<'a>> {
        self.enter()?;
        let ty = match first.text {
            "{" => self.struct_type(first, false)?,
            "<" if self.eat("{") => self.struct_type(first, true)?,
            "<" | "[" => self.sequence_type(first)?,
            _ if first.kind == Kind::Local => self.named_type(first)?,
            _ => return self.unexpected(first, "a type"),
        };
        self.leave();
        Ok(ty)
    }

    fn named_type(&mut self, name: Token<'a>) -> Parsed<Ty<'a>> {
        if self.next.text == "*" {
            return Ok(Ty::Ptr);
        }
        if let Some(&ty) = self.named_types.get(name.name()) {
            return Ok(ty);
        }
        let Some(&offset) = self.outline.types.get(name.name()) else {
            return self.fail(name, format!("the type `{}` is not defined", name.text));
        };
        let ty = self.at(offset, |parser| parser.expect("type").and_then(|()| parser.ty()))?;
        self.named_types.insert(name.name(), ty);
        Ok(ty)
    }

    fn struct_type(&mut self, first: Token, is_packed: bool) -> Parsed<Ty<'a>> {
        let mut members = Vec::new();
        while self.next_item(members.is_empty(), "}")? {
            members.push(self.ty()?);
        }
        if is_packed {
            self.expect(">")?;
        }
        self.struct_of(first, &members, is_packed)
    }

    fn struct_of(&self, at: Token, members: &[Ty<'a>], is_packed: bool) -> Parsed<Ty<'a>> {
        let (mut end, mut align, mut parts) = (0_u64, 1, 0_usize);
        let fields = self.arena.alloc_slice_fill_iter(members.iter().map(|&member| {
            let wanted = if is_packed { 1 } else { self.alignment_within(member) };
            let offset = end.next_multiple_of(wanted);
            end = (offset + self.stride(member)).min(2 * MAX_SIZE);
            (align, parts) = (align.max(wanted), parts.saturating_add(member.part_count()));
            (member, offset)
        }));
        let (length, size) = (members.len() as u64, end.next_multiple_of(align));
        let members =
            members.iter().fold(members.len(), |sum, it| sum.saturating_add(it.member_count()));
        let aggregate = Aggregate { fields, length, size, align, parts, members, depth: 0 };
        self.bounded(at, aggregate).map(Ty::Struct)
    }

    /// The room that a `ty` takes in a struct or an array, under the layout of this file.
    pub(super) fn stride(&self, ty: Ty) -> u64 {
        match ty {
            Ty::Int(bits) => {
                u64::from(bits.div_ceil(8)).next_multiple_of(self.alignment_within(ty))
            }
            _ => ty.size(),
        }
    }

    fn alignment_within(&self, member: Ty) -> u64 {
        if let Ty::Int(_) = member {
            member.align().min(self.wide_alignment)
        } else {
            member.align()
        }
    }

    fn sequence_type(&mut self, first: Token) -> Parsed<Ty<'a>> {
        if self.next.text == "vscale" {
            return self.refuse_rarity(self.next, "scalable vectors");
        }
        let length = self.count()?;
        self.expect("x")?;
        let element = self.ty()?;
        if first.text == "<" {
            self.expect(">")?;
            return self.vector_of(first, element, length);
        }
        self.expect("]")?;
        self.array_of(first, element, length)
    }

    pub fn array_of(&self, at: Token, element: Ty<'a>, length: u64) -> Parsed<Ty<'a>> {
        let array = self.sequence(element, length, self.stride(element).saturating_mul(length));
        self.bounded(at, Aggregate { align: self.alignment_within(element), ..array })
            .map(Ty::Array)
    }

    pub fn vector_of(&self, at: Token, lane: Ty<'a>, length: u64) -> Parsed<Ty<'a>> {
        if lane.aggregate().is_some() || lane.bits() == 0 || length == 0 {
            return self.fail(at, "a vector has one or more lanes, which are numbers or pointers");
        }
        if length > MAX_PARTS as u64 {
            return self.refuse_rarity(at, &format!("vectors of more than {MAX_PARTS} lanes"));
        }
        let size = (length * u64::from(lane.bits())).div_ceil(8).next_power_of_two();
        self.bounded(at, self.sequence(lane, length, size)).map(Ty::Vector)
    }

    /// `shape` with lanes of another type.
    pub fn with_lane(&self, at: Token, shape: Ty<'a>, lane: Ty<'a>) -> Parsed<Ty<'a>> {
        match shape {
            Ty::Vector(inner) => self.vector_of(at, lane, inner.length),
            _ => Ok(lane),
        }
    }

    /// The type `{ first, second }`.
    pub fn pair_of(&self, at: Token, first: Ty<'a>, second: Ty<'a>) -> Parsed<Ty<'a>> {
        self.struct_of(at, &[first, second], false)
    }

    fn sequence(&self, element: Ty<'a>, length: u64, size: u64) -> Aggregate<'a> {
        let parts = element.part_count().saturating_mul(length as usize);
        let members = element.member_count().saturating_add(1).saturating_mul(length as usize);
        let fields = self.arena.alloc_slice_copy(&[(element, self.stride(element))]);
        Aggregate { fields, length, size, align: size, parts, members, depth: 0 }
    }

    fn bounded(&self, at: Token, mut aggregate: Aggregate<'a>) -> Parsed<&'a Aggregate<'a>> {
        let inner = aggregate.fields.iter().filter_map(|(field, _)| field.aggregate());
        aggregate.depth = 1 + inner.map(|it| it.depth).max().unwrap_or(0);
        if aggregate.depth > MAX_DEPTH {
            return self.too_deep();
        }
        if aggregate.size > MAX_SIZE {
            return self
                .fail(at, format!("this type is larger than the limit of {MAX_SIZE} bytes"));
        }
        Ok(self.arena.alloc(aggregate))
    }
}
