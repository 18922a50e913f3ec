//! Cuts global data into the members of a packed struct.

use crate::{Data, Symbol};

pub enum Piece<'a> {
    Bytes(&'a [u8]),
    Zeros(u64),
    /// The address of a symbol, plus a number of bytes.
    Pointer(Symbol, i64),
}

/// The contents of `data` from first to last; at least one piece.
pub fn pieces(data: &Data) -> Vec<Piece<'_>> {
    let mut pieces = Vec::new();
    let mut start = 0;
    let pointers = data.pointers.iter().map(|&(offset, target)| (offset, Some(target)));
    for (end, target) in pointers.chain([(data.size, None)]) {
        let written = (data.bytes.len() as u64).clamp(start, end);
        if start < written {
            pieces.push(Piece::Bytes(&data.bytes[start as usize..written as usize]));
        }
        if written < end || data.size == 0 {
            pieces.push(Piece::Zeros(end - written));
        }
        pieces.extend(target.map(|target| Piece::Pointer(target, data.addend(end))));
        start = end + 8;
    }
    pieces
}
