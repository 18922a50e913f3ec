//! Removes the markers that say when a slot is in use.
//!
//! To the other passes a marker is a call that may keep the address of its slot, which would hold
//! the slot in memory. So this runs first, and a pass that wants the markers has to run before it.
//!
//! ```text
//! call @mplc.lifetime.start(s0);  store s0, 1;  call @mplc.lifetime.end(s0)    =>    store s0, 1
//! ```

use mplc_ir::Module;
use mplc_ir::runtime::Intrinsic;

pub fn run(module: &mut Module) -> bool {
    let is_marker = |&symbol: &_| {
        let intrinsic = Intrinsic::of(&module.symbols[symbol]);
        matches!(intrinsic, Some(Intrinsic::LifetimeStart | Intrinsic::LifetimeEnd))
    };
    let markers: Vec<_> = module.symbols.handles().filter(is_marker).collect();
    let mut changed = false;
    for function in module.functions.iter_mut().filter(|_| !markers.is_empty()) {
        for block in function.blocks.handles() {
            let mut insts = std::mem::take(&mut function.blocks[block]);
            let before = insts.len();
            insts.retain(|&it| function.direct_callee(it).is_none_or(|to| !markers.contains(&to)));
            changed |= insts.len() != before;
            function.blocks[block] = insts;
        }
    }
    changed
}
