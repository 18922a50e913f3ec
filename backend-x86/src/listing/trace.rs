//! Pairs each line of a function's listing with its bytes and its origin.

use iced_x86::{Decoder, DecoderOptions, Mnemonic};

use super::Listing;
use crate::program::Routine;
use crate::{Program, Trace, TraceLine};

pub fn traces(program: &Program) -> Vec<Trace> {
    let mut listing = Listing::new(program);
    let complete = |routine: &Routine| {
        Some(Trace { assembly: listing.lines(routine), ..*routine.trace.clone()? })
    };
    program.routines.iter().filter_map(complete).collect()
}

impl Listing<'_> {
    fn lines(&mut self, routine: &Routine) -> Vec<TraceLine> {
        self.instructions(routine).expect("writing to a string cannot fail");
        let (text, code) = (std::mem::take(&mut self.text), &routine.code);
        let decoded = Decoder::new(64, &code.bytes, DecoderOptions::NONE).into_iter();
        let mut decoded = decoded.filter(|it| it.mnemonic() != Mnemonic::Nop).peekable();
        let mut lines = Vec::new();
        for line in text.lines().filter(|line| !line.starts_with("    .")) {
            let Some(next) = decoded.peek() else { break };
            let (offset, end) = (next.ip() as usize, next.next_ip() as usize);
            let mut traced = TraceLine { text: line.trim().into(), offset, ..TraceLine::default() };
            if line.starts_with(' ') {
                decoded.next();
                let earlier = code.origins.partition_point(|&(start, _)| start <= offset);
                traced.origin = code.origins[..earlier].last().map(|(_, it)| (it.value, it.pos));
                traced.bytes = code.bytes[offset..end].into();
            }
            lines.push(traced);
        }
        lines
    }
}
