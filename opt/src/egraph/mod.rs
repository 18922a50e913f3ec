//! Algebraic simplification in e-graphs.
//!
//! An e-graph keeps many equal forms of each value side by side, as the e-nodes of one e-class.
//! Rules add forms, and the cheapest is chosen at the end, so one rewrite does not block another.
//!
//! ```text
//! y = mul x, 8    =>    the e-class {mul x, 8;  shl x, 3}    =>    y = shl x, 3
//! ```
//!
//! Two passes share the [`language`], the rules and their proofs. The [`sweep`] visits each
//! instruction once, and is fast. [`saturate`] applies the rules again and again, and finds more.

mod costs;
mod environment;
pub mod language;
mod parse;
pub mod prove;
mod record;
mod rewrites;
pub mod rule;
mod rule_set;
mod saturate;
pub mod sweep;
#[cfg(test)]
mod tests;

pub use self::costs::Costs;
pub use self::environment::{Environment, Settings};
pub use self::prove::Verdict;
pub use self::rule_set::{RuleText, Rules};
pub use self::saturate::{Extractor, SaturationLimits, saturate};
pub use self::sweep::simplify;
