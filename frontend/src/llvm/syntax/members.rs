//! The members of aggregates: listed in a constant, or chosen by an index.

use super::{Parsed, Parser, Token, Ty};

/// A constant aggregate that is being read.
pub struct Members<'a> {
    ty: Ty<'a>,
    index: u64,
    closers: &'static [&'static str],
    /// In a `splat`, the offset of the one member, which is read again for each lane.
    repeated: Option<usize>,
}

/// Where one index of a `getelementptr` leads: `offset + stride * index` further, to a `ty`.
pub struct Step<'a> {
    pub ty: Ty<'a>,
    offset: u64,
    pub stride: u64,
}

impl Step<'_> {
    pub fn distance(&self, index: u64) -> u64 {
        self.offset.wrapping_add(self.stride.wrapping_mul(index))
    }
}

impl<'a> Parser<'a> {
    pub fn open_members(&mut self, ty: Ty<'a>) -> Parsed<Members<'a>> {
        let open = self.advance();
        let closers: &[&str] = match (open.text, ty) {
            ("[", Ty::Array(_)) => &["]"],
            ("{", Ty::Struct(_)) => &["}"],
            ("<", Ty::Struct(_)) if self.eat("{") => &["}", ">"],
            ("<", Ty::Vector(_)) => &[">"],
            ("splat", Ty::Vector(_)) if self.eat("(") => &[")"],
            _ => return self.unexpected(open, &format!("a value of type `{ty}`")),
        };
        let repeated = (open.text == "splat").then_some(self.next.start);
        Ok(Members { ty, index: 0, closers, repeated })
    }

    /// Reads up to the value of the next member, and gives its type and offset.
    pub fn next_member(&mut self, members: &mut Members<'a>) -> Parsed<Option<(Ty<'a>, u64)>> {
        let Some((member, offset)) = members.ty.member(members.index) else {
            return members.closers.iter().try_for_each(|it| self.expect(it)).map(|()| None);
        };
        match members.repeated {
            Some(start) => {
                self.spend(self.next, (self.next.start - start) / 8)?;
                self.seek(start);
            }
            None if members.index > 0 => self.expect(",")?,
            None => {}
        }
        members.index += 1;
        let (token, written) = (self.next, self.ty()?);
        if written.size() != member.size() || (member.bits() > 0 && written.bits() != member.bits())
        {
            return self.unexpected(token, &format!("the type `{member}`"));
        }
        Ok(Some((member, offset)))
    }

    /// The first index counts whole objects of type `ty`, and each later one goes into it.
    pub fn index_into(
        &self,
        at: Token,
        ty: Ty<'a>,
        is_first: bool,
        known: Option<u64>,
    ) -> Parsed<Step<'a>> {
        let elements = |ty: Ty<'a>| Ok(Step { ty, offset: 0, stride: self.stride(ty) });
        match ty {
            _ if is_first => elements(ty),
            Ty::Array(inner) | Ty::Vector(inner) => elements(inner.fields[0].0),
            _ => match known.and_then(|index| ty.member(index)) {
                Some((ty, offset)) => Ok(Step { ty, offset, stride: 0 }),
                None => self.fail(at, format!("this index is no field of `{ty}`")),
            },
        }
    }
}
