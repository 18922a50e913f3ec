//! The x86-64 back end of mplc: from verified IR to an ELF object or to assembly text.
//!
//! Each function goes through these stages on its own, knowing only the linkage of each symbol:
//!
//! | Module | Job |
//! |---|---|
//! | `prepare` | splits compound conditions, shared returns, and vectors that the machine lacks |
//! | `layout` | orders the blocks and splits edges |
//! | `select` | chooses instructions, over virtual registers (`mir`) |
//! | `allocate`, `tidy` | assign registers, with `regalloc2`, and drop its needless moves |
//! | `detour` | saves registers around the calls that a loop seldom makes |
//! | `frame`, `wrap` | lay out the stack frame, and find the paths that need none |
//! | `upper` | follows the upper halves of the `ymm` registers |
//! | `arrange`, `emit`, `peephole` | settle the jumps and hand the instructions to the assembler |
//! | `x86` | encodes them |
//!
//! `elf` then joins the functions and the data into an object, and `listing` into text. `dwarf`
//! makes the tables for unwinders and debuggers, and `trace` shows the work to `mplc explore`.
//!
//! ```
//! use mplc_backend_x86::{Options, compile};
//!
//! let mut sources = mplc_ir::Sources::default();
//! let text = "export function @triple(i64 x) -> i64 {\nb0:\n y = mul i64 x, 3\n return y\n}";
//! let file = sources.add("triple.ssa", text);
//! let module = mplc_ir::parse(&sources, file).unwrap();
//! let program = compile(&module, &sources, &Options::default()).unwrap();
//! assert!(program.assembly().contains("lea rax, [rdi+rdi*2]"));
//! assert!(program.object().starts_with(b"\x7fELF"));
//! ```

mod abi;
mod emit;
mod encode;
mod frame;
mod legalize;
mod listing;
mod mir;
mod object;
mod options;
mod pipeline;
mod program;
mod regalloc;
mod section;
mod select;
mod symbols;
mod trace;

pub use options::{Cpu, Options};
pub use pipeline::compile;
pub use program::Program;
pub use trace::{LiveRange, Trace, TraceLine};
