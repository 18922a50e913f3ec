//! Splits the multiplication of an index into a `lea` and the scale of an address. That is as short
//! as `imul`, and two cycles faster.
//!
//! ```text
//! offset = mul i, 24;  p = ptradd a, offset    =>    lea t, [i + i*2];  [a + t*8]
//! ```

use mplc_ir::{Function, Inst, Op, Type, Value};
use rustc_hash::FxHashSet;

pub fn split(function: &mut Function) {
    let is_sum = |&value: &Value| function[value].op == Op::PtrAdd;
    let offsets = function.placed().filter(is_sum).map(|sum| function[sum].args[1]);
    let products: FxHashSet<Value> =
        offsets.filter(|&it| factors(function, it).is_some()).collect();
    if products.is_empty() {
        return;
    }
    for block in function.blocks.handles() {
        let insts = std::mem::take(&mut function.blocks[block]);
        function.blocks[block].reserve(insts.len());
        for value in insts {
            if let Some((odd, twos)) =
                factors(function, value).filter(|_| products.contains(&value))
            {
                let (index, pos) = (function[value].args[0], function[value].pos);
                let [odd, twos] = [odd, twos].map(|it| function.constant(Type::I64, it));
                let partial =
                    function.append(block, Inst::new(Op::Mul, Type::I64, &[index, odd], pos));
                function[value] = Inst::new(Op::Shl, Type::I64, &[partial, twos], pos);
            }
            function.blocks[block].push(value);
        }
    }
}

/// If `value` multiplies by 3, 5 or 9 and by 2, 4 or 8, the odd factor and the power of two.
fn factors(function: &Function, value: Value) -> Option<(u64, u64)> {
    let (Op::Mul, &[_, factor]) = (function[value].op, &function[value].args[..]) else {
        return None;
    };
    let factor = function.as_constant(factor)?;
    let twos = factor.trailing_zeros();
    ((1..=3).contains(&twos) && matches!(factor >> twos, 3 | 5 | 9))
        .then(|| (factor >> twos, twos.into()))
}
