//! What the evaluator computes with.
//!
//! An [`Item`] is a schema, which is always known, and [`Data`], which may be. Items are small and
//! immutable; whatever can change is in a cell.

use mplc_ir::{Symbol, Value, handle};

use super::atom::Atom;
use super::schema::SchemaId;

handle!(
    /// A local, or an item of a Struct.
    pub CellId, "cell"
);

/// The scope that owns an object. A scope opened later has a greater region.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Region(u32);

impl Region {
    /// Of a cell: a temporary. Of a pointer: it leads to nothing that the evaluator keeps track of.
    pub const NONE: Region = Region(0);
    /// Of a cell: it holds a value that was written to a Ref slot.
    pub const BOX: Region = Region(1);
    /// Of a pointer: it may lead to a cell, but not to one of a scope that is about to end.
    pub const OUTER: Region = Region(2);
    const FIRST_PARAMETER: u32 = 3;
    const FIRST_SCOPE: u32 = 1 << 24;

    /// Of a pointer in an outlined call: it leads where the parameter at `index` does.
    pub fn of_parameter(index: usize) -> Self {
        Self(Self::FIRST_PARAMETER + index as u32)
    }

    /// The inverse of [`Region::of_parameter`].
    pub fn parameter(self) -> Option<usize> {
        let index = self.0.checked_sub(Self::FIRST_PARAMETER)?;
        (self.0 < Self::FIRST_SCOPE).then_some(index as usize)
    }

    /// That of the scope which had `earlier` scopes opened before it.
    pub fn of_scope(earlier: u32) -> Self {
        Self(Self::FIRST_SCOPE + earlier)
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Data {
    /// The schema says everything.
    Meta,
    /// A known number or Cond. Zero is also a known NIL Ref, Text or Code.
    Bits(u64),
    Text(Atom),
    /// Code that is known to be this function.
    Function(Symbol),
    /// A Ref that is known to lead to this cell.
    Cell(CellId),
    /// A Struct on the stack, which owns the cell.
    Object(CellId),
    /// An unknown scalar. For a Ref, the region is the newest that it may point into.
    Runtime(Value, Region),
}

impl Data {
    pub const NIL: Data = Data::Bits(0);

    pub fn runtime(value: Value) -> Self {
        Data::Runtime(value, Region::NONE)
    }

    /// Whether it means the same in every function and at every point of the program.
    pub fn is_constant(self) -> bool {
        matches!(self, Data::Meta | Data::Bits(_) | Data::Text(_) | Data::Function(_))
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Item {
    pub schema: SchemaId,
    pub data: Data,
}

impl Item {
    pub fn new(schema: SchemaId, data: Data) -> Self {
        Self { schema, data }
    }

    pub fn meta(schema: SchemaId) -> Self {
        Self::new(schema, Data::Meta)
    }

    pub fn cond(value: bool) -> Self {
        Self::new(SchemaId::COND, Data::Bits(value.into()))
    }

    pub fn int32(value: usize) -> Self {
        Self::new(SchemaId::INT32, Data::Bits(value as u64))
    }

    pub fn natx(value: u64) -> Self {
        Self::new(SchemaId::NATX, Data::Bits(value))
    }

    pub fn text(text: Atom) -> Self {
        Self::new(SchemaId::TEXT, Data::Text(text))
    }
}

/// Where an object is.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Site {
    Cell(CellId),
    Address(Value, Region),
    Nil,
}

/// An object that can be read or written.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Place {
    pub schema: SchemaId,
    pub site: Site,
}
