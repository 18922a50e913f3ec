//! Test vectors: values for the inputs of a shape, drawn with a fixed seed.
//!
//! Uniform values would almost never pass a test such as `x + 3 == 10`. So most are drawn from the
//! edges of the type and from around the constants that the shape can compute.

use fastrand::Rng;
use mplc_ir::Type;

use super::expr::{Expr, Head, Inputs};
use crate::analysis::KnownBits;

pub type Sample = Vec<KnownBits>;

pub struct Sampler<'a> {
    random: Rng,
    /// For each input, whether it is a constant.
    is_constant: Vec<bool>,
    templates: &'a [Expr],
}

impl<'a> Sampler<'a> {
    pub fn new(shape: &Expr, inputs: &Inputs, templates: &'a [Expr]) -> Self {
        let terms = shape.subterms();
        let is_constant = |index| terms.iter().any(|term| term.head == Head::Constant(index));
        let is_constant = (0..inputs.len()).map(is_constant).collect();
        Self { random: Rng::with_seed(1), is_constant, templates }
    }

    /// Values that the program could have at a site with these inputs.
    pub fn within(&mut self, inputs: &Inputs) -> Sample {
        let mut sample = inputs.to_vec();
        for (index, &facts) in inputs.iter().enumerate() {
            let bits = self.value(facts.ty, &sample) & !facts.zeros | facts.ones;
            let in_range = self.random.i64(facts.min..=facts.max.max(facts.min)) as u64;
            let edge = if self.random.bool() { facts.min } else { facts.max } as u64;
            let choices = [bits, in_range, edge].map(|bits| bits & facts.ty.mask());
            let admitted = choices.into_iter().find(|&bits| facts.admits(bits));
            sample[index] = KnownBits::exactly(facts.ty, admitted.unwrap_or(bits));
        }
        sample
    }

    /// Values with some other constants than the site has, and no regard for its facts. The
    /// constants that `is_fixed` names stay.
    pub fn around(&mut self, inputs: &Inputs, is_fixed: impl Fn(usize) -> bool) -> Sample {
        let mut sample = self.within(inputs);
        // Constants come first, so that the variables are drawn from around the new ones.
        for wants_constant in [true, false] {
            for index in (0..inputs.len()).filter(|&index| !is_fixed(index)) {
                if self.is_constant[index] == wants_constant && self.random.u8(..3) > 0 {
                    let ty = inputs[index].ty;
                    sample[index] = KnownBits::exactly(ty, self.value(ty, &sample));
                }
            }
        }
        sample
    }

    fn value(&mut self, ty: Type, others: &Inputs) -> u64 {
        let random = &mut self.random;
        let nudge = [0, 0, 1, u64::MAX][random.usize(..4)];
        let near = match random.u8(..10) {
            0..3 => self.templates[random.usize(..self.templates.len())].evaluate(others),
            3 => others[random.usize(..others.len())].ones,
            4 => random.u64(..4),
            5 => 1 << random.u32(..ty.bits()),
            6 => [ty.sign_bit(), 0, 1 << 7, 1 << 8, 1 << 16, 1 << 31, 1 << 32][random.usize(..7)],
            7 => (random.i64(..) >> random.u32(..64)) as u64,
            8 => random.u64(..70),
            _ => random.u64(..),
        };
        near.wrapping_add(nudge) & ty.mask()
    }
}
