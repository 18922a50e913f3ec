//! Facts that passes read. Those about control flow alone are in `mplc_ir::analysis`.

mod alias;
mod call_graph;
mod countdown;
mod effects;
mod facts;
mod induction;
pub mod libc;
mod lone_params;
mod loop_body;
mod polynomials;
mod ranges;
pub mod recursion;
mod uses;

pub use alias::{Access, Address, Aliases, Object};
pub use call_graph::CallGraph;
pub use countdown::{Countdown, SoleExit, has_no_effect};
pub use effects::{Effects, Reach};
pub use facts::Facts;
pub use induction::{Comparison, Counter, entry_of};
pub use lone_params::find_lone_params;
pub use loop_body::LoopBody;
pub use polynomials::Polynomials;
pub use ranges::value_facts;
pub use uses::{Users, homes, use_counts};
