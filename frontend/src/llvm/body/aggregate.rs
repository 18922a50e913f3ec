//! Takes structs, arrays and vectors apart, and puts them together.
//!
//! Their members are separate IR values, so with a known index this emits nothing.

use mplc_ir::Op;

use super::Body;
use super::operand::{Class, Typed};
use crate::llvm::lower::Parts;
use crate::llvm::syntax::{Parsed, Token, Ty};

impl<'a> Body<'_, 'a> {
    /// `extractvalue` and `insertvalue`.
    pub(super) fn member_access(&mut self, name: Token) -> Parsed<Typed<'a>> {
        let mut whole = self.typed()?;
        let inserted = self.inserted(name)?;
        let (mut ty, mut start) = (whole.ty, 0);
        while self.parser.eat_operand_comma() {
            let (token, index) = (self.parser.next, self.parser.count()?);
            let Some((member, _)) = ty.member(index) else {
                return self.parser.fail(token, format!("`{ty}` has no member {index}"));
            };
            start += if ty.part_count() > 0 { ty.parts_before(index) } else { 0 };
            ty = member;
        }
        let parts = &mut whole.parts[start..start + ty.part_count()];
        let Some(inserted) = inserted else {
            return Ok(Typed { ty, parts: Parts::from_slice(parts) });
        };
        self.check_type(name, inserted.ty, ty)?;
        parts.copy_from_slice(&inserted.parts);
        Ok(whole)
    }

    fn inserted(&mut self, name: Token) -> Parsed<Option<Typed<'a>>> {
        if !name.text.starts_with("insert") {
            return Ok(None);
        }
        self.parser.expect(",")?;
        self.typed().map(Some)
    }

    fn vector(&mut self) -> Parsed<Typed<'a>> {
        match (self.parser.next, self.typed()?) {
            (_, vector @ Typed { ty: Ty::Vector(_), .. }) => Ok(vector),
            (first, _) => self.parser.unexpected(first, "a vector type"),
        }
    }

    /// `extractelement` and `insertelement`. An unknown index is compared with that of each lane.
    pub(super) fn lane_access(&mut self, name: Token) -> Parsed<Typed<'a>> {
        let vector = self.vector()?;
        let inserted = self.inserted(name)?;
        self.parser.expect(",")?;
        let index = self.typed_in(Class::Int)?.int(0);
        let index = self.word_of(Op::ZExt, &index);
        if let Some(inserted) = inserted {
            self.check_type(name, inserted.ty, vector.ty.lane())?;
            return Ok(self.by_lanes(vector.ty, |code, lane| {
                let is_chosen = code.with_constant(Op::Eq, index, lane as u64);
                code.select_parts(is_chosen, &inserted.parts, vector.lane(lane))
            }));
        }
        let mut parts = Parts::from_slice(vector.lane(0));
        for lane in 1..vector.ty.lanes() {
            let is_chosen = self.code.with_constant(Op::Eq, index, lane as u64);
            parts = self.code.select_parts(is_chosen, vector.lane(lane), &parts);
        }
        Ok(Typed { ty: vector.ty.lane(), parts })
    }

    pub(super) fn shuffle(&mut self) -> Parsed<Typed<'a>> {
        let a = self.vector()?;
        self.parser.expect(",")?;
        let b = Typed { ty: a.ty, parts: self.typed_as(a.ty)? };
        self.parser.expect(",")?;
        let (first, mask) = (self.parser.next, self.vector()?);
        let choices: Option<Vec<u64>> =
            mask.parts.iter().map(|&it| self.code.as_constant(it)).collect();
        let Some(choices) = choices else {
            return self.parser.fail(first, "the mask of a shuffle must be a constant");
        };
        let ty = self.parser.with_lane(first, mask.ty, a.ty.lane())?;
        Ok(self.by_lanes(ty, |_, lane| {
            let choice = choices[lane] as usize;
            Parts::from_slice(if choice < a.ty.lanes() { &a } else { &b }.lane(choice))
        }))
    }
}
