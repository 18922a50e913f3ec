//! What Pancode and SOF share: compiling a dynamically typed stack language.
//!
//! There are two tiers. The run-time library (`runtime/`, in MPL) has a real stack of tagged,
//! reference-counted values, and can do everything. The [`Machine`] runs the program abstractly,
//! keeping the top of that stack and the variables in SSA values along with the types that each may
//! have. Where depth and types are certain a command is a few plain instructions. Where they are
//! not, its operands go to the library, and so does everything when unknown code is called.
//!
//! | File | Job |
//! |---|---|
//! | `constant` | Tags, sets of them, and the values that appear in the source, code included |
//! | `operand` | A value at run time: testing its tag, unboxing it, counting references |
//! | `machine` | The abstract stack, and calls into the library |
//! | `variables` | Variables that are held in SSA values |
//! | `flow` | Branches, loops and the joins of their paths |
//! | `calls` | Running code in place or as a function of its own |
//! | `output` | Constants as data, and linking in the library |
//! | `inspect` | What the workbench shows of all this |
//! | `pancode/`, `sof/` | The parser, commands and run-time library of each language |

mod calls;
mod constant;
mod flow;
mod inspect;
mod machine;
mod operand;
mod output;
pub mod pancode;
pub mod sof;
mod variables;

pub use constant::{Constant, Constants, DEEPEST_NESTING, Tag, Types};
pub use flow::{Path, reached};
pub use inspect::Parsed;
pub use machine::{Flow, Halt, Machine};
pub use operand::Operand;
pub use output::Runtime;

/// What the machine needs to know of a language.
pub trait Language {
    /// Whether a call can open a scope, so that a definition need not be global.
    fn has_scopes(&self) -> bool;

    /// The types that a value of this program can have.
    fn any(&self) -> Types;

    /// What the language calls values with this tag.
    fn tag_name(&self, tag: Tag) -> &'static str;

    /// Does what one term of the source does.
    fn evaluate(&self, machine: &mut Machine, term: Constant) -> Flow;
}
