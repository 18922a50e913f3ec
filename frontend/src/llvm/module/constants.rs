//! The initializers of global variables: constants, as bytes and pointers.
//!
//! A constant expression here must come to what a linker can compute: a number, or a symbol's
//! address plus a number.

use mplc_ir::{Data, Op, Symbol, Type, arithmetic};

use super::symbols::Global;
use super::{MAX_INITIALIZED_BYTES, ModuleReader};
use crate::llvm::syntax::{Kind, Parsed, Token, Ty, unescape};

/// `plus - minus + number`.
#[derive(Clone, Copy, Default)]
struct Sum {
    plus: Option<Symbol>,
    minus: Option<Symbol>,
    number: u64,
}

/// The contents of one variable so far.
struct Image {
    symbol: Symbol,
    data: Data,
    /// Each `i32` that holds the distance from the variable to a symbol, with its offset. LLVM makes
    /// such tables for a `switch`, and reads them only by `llvm.load.relative`.
    distances: Vec<(u64, Sum)>,
}

fn is_number(token: Token) -> bool {
    token.kind == Kind::Number || matches!(token.text, "true" | "false")
}

impl<'a> ModuleReader<'a> {
    /// Reads the initializer of `symbol`. A table of distances becomes one of pointers.
    pub(super) fn contents(&mut self, symbol: Symbol, ty: Ty<'a>) -> Parsed<Data> {
        let mut image = Image { symbol, data: Data::zeroed(ty.size(), 1), distances: Vec::new() };
        let first = self.parser.next;
        self.constant(ty, 0, &mut image)?;
        let distances = std::mem::take(&mut image.distances);
        if !distances.is_empty() {
            if 4 * distances.len() as u64 != ty.size() {
                return self.parser.refuse_rarity(first, "differences of addresses in data");
            }
            image.data = Data::zeroed(2 * ty.size(), 8);
            for (offset, sum) in distances {
                self.write_sum(first, &mut image, 2 * offset, 8, Sum { minus: None, ..sum })?;
            }
            self.symbols.relative_tables.insert(symbol);
        }
        Ok(image.data)
    }

    fn constant(&mut self, ty: Ty<'a>, offset: u64, image: &mut Image) -> Parsed<()> {
        let (token, size) = (self.parser.next, ty.bits().div_ceil(8) as usize);
        match (token.text, ty) {
            ("zeroinitializer" | "undef" | "poison", _) => {
                self.parser.advance();
                Ok(())
            }
            ("c", Ty::Array(array)) if matches!(array.fields[0].0, Ty::Int(8)) => {
                self.parser.advance();
                let bytes = unescape(self.parser.take(Kind::String, "a string")?.name());
                if bytes.len() as u64 != ty.size() {
                    return self.parser.fail(token, format!("this string is no `{ty}`"));
                }
                self.write(token, image, offset, &bytes)
            }
            (_, Ty::Vector(_)) if u64::from(ty.lane().bits()) != 8 * ty.lane().size() => {
                self.parser.refuse_rarity(token, &format!("data of the type `{ty}`"))
            }
            (_, Ty::Vector(_) | Ty::Array(_) | Ty::Struct(_)) => {
                let mut members = self.parser.open_members(ty)?;
                while let Some((member, start)) = self.parser.next_member(&mut members)? {
                    self.constant(member, offset + start, image)?;
                }
                Ok(())
            }
            _ if is_number(token) => {
                let words = self.parser.number(ty)?;
                let bytes: Vec<u8> = words.iter().flat_map(|word| word.to_le_bytes()).collect();
                self.write(token, image, offset, &bytes[..size])
            }
            _ => {
                let sum = self.sum(ty)?;
                self.write_sum(token, image, offset, size, sum)
            }
        }
    }

    fn write_sum(
        &mut self,
        at: Token,
        image: &mut Image,
        offset: u64,
        size: usize,
        sum: Sum,
    ) -> Parsed<()> {
        match (sum.plus, sum.minus, size) {
            (None, None, _) => {}
            (Some(target), None, 8) => image.data.pointers.push((offset, target)),
            (Some(_), Some(base), 4) if base == image.symbol => {
                image.distances.push((offset, sum));
                return Ok(());
            }
            _ => return self.parser.refuse_rarity(at, "this arithmetic on addresses in data"),
        }
        self.write(at, image, offset, &sum.number.to_le_bytes()[..size])
    }

    /// Zeros at the end of the data take no room.
    fn write(&mut self, at: Token, image: &mut Image, offset: u64, bytes: &[u8]) -> Parsed<()> {
        if bytes.iter().all(|&byte| byte == 0) {
            return Ok(());
        }
        let growth = offset + bytes.len() as u64 - image.data.bytes.len() as u64;
        let Some(left) = self.bytes_left.checked_sub(growth) else {
            let limit = MAX_INITIALIZED_BYTES >> 20;
            return self
                .parser
                .fail(at, format!("initialized data is above the limit of {limit} MiB"));
        };
        self.bytes_left = left;
        image.data.bytes.resize(offset as usize, 0);
        image.data.bytes.extend(bytes);
        Ok(())
    }

    /// Reads a constant that points into a symbol.
    pub(super) fn address_constant(&mut self) -> Parsed<Global> {
        let first = self.parser.next;
        match self.sum(Ty::Ptr)? {
            Sum { plus: Some(symbol), minus: None, number } => {
                Ok(Global { offset: number, ..symbol.into() })
            }
            _ => self.parser.unexpected(first, "the address of a function or a variable"),
        }
    }

    fn typed_sum(&mut self) -> Parsed<(Ty<'a>, Sum)> {
        let ty = self.parser.ty()?;
        Ok((ty, self.sum(ty)?))
    }

    /// Reads a constant or a constant expression of a type that fits 64 bits.
    fn sum(&mut self, ty: Ty<'a>) -> Parsed<Sum> {
        let token = self.parser.next;
        if !matches!(ty, Ty::Ptr | Ty::Int(..=64)) {
            return self.parser.unexpected(token, &format!("a plain constant of type `{ty}`"));
        }
        let plain = |number| Sum { number, ..Sum::default() };
        if is_number(token) {
            return Ok(plain(self.parser.number(ty)?[0]));
        }
        self.parser.advance();
        self.parser.enter()?;
        let sum = match token.text {
            "null" | "zeroinitializer" | "undef" | "poison" => plain(0),
            "blockaddress" => plain(self.symbols.block_address(&mut self.parser)?),
            "dso_local_equivalent" | "no_cfi" => self.sum(ty)?,
            _ if token.kind == Kind::Global => {
                let Global { symbol, offset, .. } = self.symbols.address_of(&self.parser, token)?;
                Sum { plus: Some(symbol), minus: None, number: offset }
            }
            _ if token.kind == Kind::Word => self.expression(token)?,
            _ => return self.parser.unexpected(token, "a constant"),
        };
        self.parser.leave();
        if sum.plus == sum.minus {
            return Ok(plain(sum.number & u64::MAX >> (64 - ty.bits())));
        }
        Ok(sum)
    }

    fn expression(&mut self, operation: Token) -> Parsed<Sum> {
        self.parser.operation_flags();
        self.parser.expect("(")?;
        let sum = match operation.text {
            "getelementptr" => self.element_address()?,
            "ptrtoint" | "inttoptr" | "bitcast" | "trunc" | "zext" | "sext" => {
                let (from, mut sum) = self.typed_sum()?;
                self.parser.expect("to")?;
                if self.parser.ty()?.bits() > from.bits() && sum.plus != sum.minus {
                    return self.parser.refuse_rarity(operation, "parts of addresses in data");
                }
                if operation.text == "sext" {
                    sum.number = signed(from, sum.number);
                }
                sum
            }
            _ => {
                let (_, a) = self.typed_sum()?;
                self.parser.expect(",")?;
                let (_, b) = self.typed_sum()?;
                let what = format!("this `{}` in the initializer of a variable", operation.text);
                let sum = Op::from_name(operation.text).and_then(|op| combine(op, a, b));
                sum.map_or_else(|| self.parser.refuse_rarity(operation, &what), Ok)?
            }
        };
        self.parser.expect(")")?;
        Ok(sum)
    }

    fn element_address(&mut self) -> Parsed<Sum> {
        let mut ty = self.parser.ty()?;
        self.parser.expect(",")?;
        let (_, mut sum) = self.typed_sum()?;
        let mut is_first = true;
        while self.parser.eat(",") {
            self.parser.eat("inrange");
            let (token, (index_type, index)) = (self.parser.next, self.typed_sum()?);
            if index.plus != index.minus {
                return self.parser.refuse_rarity(token, "an address as an index in data");
            }
            let index = signed(index_type, index.number);
            let step = self.parser.index_into(token, ty, is_first, Some(index))?;
            (ty, is_first) = (step.ty, false);
            sum.number = sum.number.wrapping_add(step.distance(index));
        }
        Ok(sum)
    }
}

fn signed(ty: Ty, number: u64) -> u64 {
    let unused = 64 - ty.bits();
    ((number << unused) as i64 >> unused) as u64
}

fn combine(op: Op, a: Sum, b: Sum) -> Option<Sum> {
    let at_most_one = |x: Option<Symbol>, y: Option<Symbol>| x.and(y).is_none().then_some(x.or(y));
    let (plus, minus) = match op {
        Op::Add => (at_most_one(a.plus, b.plus)?, at_most_one(a.minus, b.minus)?),
        Op::Sub => (at_most_one(a.plus, b.minus)?, at_most_one(a.minus, b.plus)?),
        Op::Mul | Op::And | Op::Or | Op::Xor | Op::Shl | Op::LShr
            if a.plus == a.minus && b.plus == b.minus =>
        {
            (None, None)
        }
        _ => return None,
    };
    let number = arithmetic::evaluate(op, Type::I64, Type::I64, &[a.number, b.number])?;
    Some(Sum { plus, minus, number })
}
