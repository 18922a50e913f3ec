//! The pass manager: the table of passes, the pipelines, and the driver that runs them.

mod driver;
mod observe;
mod options;
mod pipeline;
mod registry;

pub use driver::{Watch, run};
pub use observe::PassRun;
pub use options::{Error, Options};
pub use pipeline::Level;
pub use registry::Pass;
