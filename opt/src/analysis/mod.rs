//! Facts that passes read. Those about control flow alone are in `mplc_ir::analysis`.

mod calls;
mod flow;
mod memory;
mod scev;
mod values;

pub use calls::call_graph::CallGraph;
pub use calls::recursion;
pub use flow::Flow;
pub use memory::alias::{Access, Address, Aliases, Object};
pub use memory::frame_size::frame_size;
pub use memory::libc;
pub use memory::loop_accesses::LoopBody;
pub use memory::mod_ref::{Effects, Reach};
pub use memory::noalias_params::find_lone_params;
pub use memory::program::{Bodies, Program, take_bodies};
pub use scev::degree::Polynomials;
pub use scev::exit_test::{Countdown, SoleExit, has_no_effect};
pub use scev::induction::{Comparison, Counter, entry_of};
pub use scev::polynomial::{Atom, Polynomial, Product};
pub use values::def_use::{Users, homes, use_counts};
pub use values::known_bits::Facts;
pub use values::ranges::value_facts;
