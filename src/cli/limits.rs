//! The options that bound a compilation. Each has a ceiling, beyond which a 32-bit handle or offset
//! would overflow, or the host's stack would outgrow any memory.

use clap::builder::RangedU64ValueParser;
use clap::{Args, value_parser};
use mplc_frontend::{self as frontend, Options};

const HEADING: &str = "Limits";
const GIB: u64 = 1 << 30;

#[derive(Args, Clone)]
pub struct Limits {
    /// The most rounds that a loop may run at compile time
    #[arg(long, value_name = "N", help_heading = HEADING)]
    #[arg(default_value_t = Options::default().static_loop_limit)]
    static_loop_limit: u32,
    /// How deep calls and brackets may nest at compile time
    #[arg(long, value_name = "N", help_heading = HEADING, value_parser = up_to(100_000))]
    #[arg(default_value_t = frontend::Limits::default().depth)]
    depth_limit: u64,
    /// The most steps of compile-time evaluation
    #[arg(long, value_name = "N", help_heading = HEADING)]
    #[arg(default_value_t = frontend::Limits::default().steps)]
    step_limit: u64,
    /// The most locals and items that evaluation may create
    #[arg(long, value_name = "N", help_heading = HEADING, value_parser = up_to(1_000_000_000))]
    #[arg(default_value_t = frontend::Limits::default().objects)]
    object_limit: u64,
    /// The most IR instructions that evaluation may emit
    #[arg(long, value_name = "N", help_heading = HEADING, value_parser = up_to(1_000_000_000))]
    #[arg(default_value_t = frontend::Limits::default().instructions)]
    instruction_limit: u64,
    /// The longest Text that evaluation may build
    #[arg(long, value_name = "BYTES", help_heading = HEADING, value_parser = up_to(GIB))]
    #[arg(default_value_t = frontend::Limits::default().text_bytes)]
    text_limit: u64,
    /// The largest stack frame
    #[arg(long, value_name = "BYTES", help_heading = HEADING, value_parser = up_to(GIB))]
    #[arg(default_value_t = GIB)]
    pub frame_limit: u64,
}

fn up_to(ceiling: u64) -> RangedU64ValueParser {
    value_parser!(u64).range(1..=ceiling)
}

impl Limits {
    pub fn impose_on(&self, options: &mut Options) {
        options.static_loop_limit = self.static_loop_limit;
        options.limits.depth = self.depth_limit;
        options.limits.steps = self.step_limit;
        options.limits.objects = self.object_limit;
        options.limits.instructions = self.instruction_limit;
        options.limits.text_bytes = self.text_limit;
    }
}
