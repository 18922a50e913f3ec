//! Making Structs and copying them bit by bit. No `INIT`, `ASSIGN` or `DIE` runs here.

use mplc_ir::Value;

use super::memory::MOST_IN_REGISTERS;
use crate::mpl::eval::Evaluator;
use crate::mpl::eval::state::cells::Content;
use crate::mpl::eval::state::stop::Eval;
use crate::mpl::schema::{Constant, ConstantId, Field, Kind, Part, SchemaId};
use crate::mpl::value::{CellId, Data, Item, Place, Region, Site};

/// A Struct with more scalars than this starts out in memory, with unknown items.
pub const MOST_TRACKED: u64 = 1 << 14;

/// Offsets must fit an instruction's 32-bit displacement.
const LARGEST_OBJECT: u64 = i32::MAX as u64;
const DEEPEST_SCHEMA: u32 = 200;

impl Evaluator<'_> {
    /// Refuses a new schema that is beyond the limits.
    pub(in crate::mpl::eval) fn checked(&self, schema: SchemaId) -> Eval<SchemaId> {
        if self.schemas[schema].size > LARGEST_OBJECT {
            return self.limit(format!("an object cannot take more than {LARGEST_OBJECT} bytes"));
        }
        if self.schemas[schema].depth > DEEPEST_SCHEMA {
            return self.limit(format!("Structs cannot nest more than {DEEPEST_SCHEMA} deep"));
        }
        Ok(schema)
    }

    /// The List or Tuple of `items`.
    pub(in crate::mpl::eval) fn pack(&mut self, items: &[Item]) -> Eval<Item> {
        let fields: Vec<Field> = items.iter().map(|item| Field::unnamed(item.schema)).collect();
        let schema = self.schemas.structure(&fields);
        self.assemble(self.checked(schema)?, items)
    }

    /// The Struct of `schema` whose stored items are those of `items` that are not Meta.
    pub(in crate::mpl::eval) fn assemble(
        &mut self,
        schema: SchemaId,
        items: &[Item],
    ) -> Eval<Item> {
        if self.schemas[schema].meta {
            return Ok(Item::meta(schema));
        }
        let mut children = Vec::with_capacity(items.len());
        for &item in items.iter().filter(|item| item.data != Data::Meta) {
            let item = self.adoptable(item)?;
            children.push(self.cell_of(item));
        }
        Ok(Item::new(schema, Data::Object(self.new_struct(schema, &children))))
    }

    /// The same value, in cells that can become part of a new Struct. Joining a Struct cannot be
    /// undone, so an Object that a checkpoint or a caller may want back is copied first.
    pub(in crate::mpl::eval) fn adoptable(&mut self, item: Item) -> Eval<Item> {
        match item.data {
            Data::Object(cell) if self.frame.undo_log.protects(cell) || self.is_borrowed(cell) => {
                self.duplicate(self.place_of(item))
            }
            _ => Ok(item),
        }
    }

    /// A root cell that holds `item`, which must not be Meta.
    pub(in crate::mpl::eval) fn cell_of(&mut self, item: Item) -> CellId {
        match item.data {
            Data::Object(cell) => cell,
            data => self.new_cell(item.schema, Content::Scalar(data)),
        }
    }

    /// A new Struct in memory, whose contents the caller must write.
    pub(in crate::mpl::eval) fn new_in_memory(&mut self, schema: SchemaId) -> Eval<(Item, Value)> {
        let cell = self.new_cell(schema, Content::Unknown);
        let item = Item::new(schema, Data::Object(cell));
        Ok((item, self.address_of(self.place_of(item))?.0))
    }

    /// The value of `schema` in which every number is zero and every Ref is NIL.
    pub(in crate::mpl::eval) fn zeroed(&mut self, schema: SchemaId) -> Eval<Item> {
        let info = self.schemas[schema];
        if info.scalar.is_some() {
            return Ok(Item::new(schema, Data::Bits(0)));
        }
        if info.scalars > MOST_TRACKED {
            let (item, address) = self.new_in_memory(schema)?;
            self.fill_bytes(address, 0, info.size);
            return Ok(item);
        }
        self.build(schema, |this, part| this.zeroed(part.schema))
    }

    /// A new Struct that is about to be overwritten. Making it emits nothing.
    pub(in crate::mpl::eval) fn blank(&mut self, schema: SchemaId) -> Eval<Item> {
        match self.schemas[schema].scalars > MOST_TRACKED {
            true => Ok(self.new_in_memory(schema)?.0),
            false => self.zeroed(schema),
        }
    }

    /// A new Struct with `make` as the source of each stored item.
    pub(in crate::mpl::eval) fn build(
        &mut self,
        schema: SchemaId,
        mut make: impl FnMut(&mut Self, Part) -> Eval<Item>,
    ) -> Eval<Item> {
        if self.schemas[schema].meta {
            return Ok(Item::meta(schema));
        }
        let mut items = Vec::new();
        for part in self.schemas.parts(schema) {
            self.spend(1)?;
            items.push(make(self, part)?);
        }
        self.assemble(schema, &items)
    }

    /// A temporary with the same bits as the object at `place`.
    pub(in crate::mpl::eval) fn duplicate(&mut self, place: Place) -> Eval<Item> {
        let info = self.schemas[place.schema];
        if info.scalar.is_some() {
            return self.read(place);
        }
        if info.scalars > MOST_IN_REGISTERS && self.tracked(place)?.is_none() {
            let (from, _) = self.address_of(place)?;
            let (item, to) = self.new_in_memory(place.schema)?;
            self.copy_bytes(to, from, info.size);
            return Ok(item);
        }
        self.build(place.schema, |this, part| {
            let item = this.part_of(place, part)?;
            this.duplicate(item)
        })
    }

    /// Gives the object at `to` the bits of `value`, a scalar or a temporary.
    pub(in crate::mpl::eval) fn overwrite(&mut self, to: Place, value: Item) -> Eval {
        match value.data {
            Data::Object(_) => self.transfer(to, self.place_of(value)),
            data => self.write(to, data),
        }
    }

    /// Gives the object at `to` the bits of the one at `from`.
    pub(in crate::mpl::eval) fn transfer(&mut self, to: Place, from: Place) -> Eval {
        let info = self.schemas[to.schema];
        if info.scalar.is_some() {
            let value = self.read(from)?;
            return self.write(to, value.data);
        }
        if info.scalars > MOST_IN_REGISTERS {
            let source = self.tracked(from)?;
            if source.is_none() {
                let ((from, _), (to, _)) = (self.address_of(from)?, self.writable_address(to)?);
                self.copy_bytes(to, from, info.size);
                return Ok(());
            }
            if self.tracked(to)?.is_none()
                && let Some(bytes) = source.and_then(|cell| self.image(cell))
            {
                let (address, _) = self.address_of(to)?;
                self.store_image(address, bytes, to.schema);
                return Ok(());
            }
        }
        for part in self.schemas.parts(to.schema) {
            self.spend(1)?;
            let (to, from) = (self.part_of(to, part)?, self.part_of(from, part)?);
            self.transfer(to, from)?;
        }
        Ok(())
    }

    /// The bytes of a Struct that is too large to store item by item, if they are all known.
    pub(in crate::mpl::eval) fn image(&self, cell: CellId) -> Option<Vec<u8>> {
        let large = self.schemas[self.cells[cell].schema].scalars > MOST_IN_REGISTERS;
        large.then(|| self.known_bytes(cell))?
    }

    /// The bytes of `cell`, if it holds nothing but known numbers and NILs.
    pub(in crate::mpl::eval) fn known_bytes(&self, cell: CellId) -> Option<Vec<u8>> {
        let mut bytes = Vec::new();
        self.append_known_bytes(cell, &mut bytes).map(|()| bytes)
    }

    fn append_known_bytes(&self, cell: CellId, bytes: &mut Vec<u8>) -> Option<()> {
        let (schema, start) = (self.cells[cell].schema, bytes.len());
        match self.cells[cell].state.content {
            Content::Scalar(Data::Bits(bits)) => bytes.extend(bits.to_le_bytes()),
            Content::Items => {
                for part in self.schemas.parts(schema) {
                    bytes.resize(start + part.offset as usize, 0);
                    self.append_known_bytes(self.cells.child(cell, part.index), bytes)?;
                }
            }
            _ => return None,
        }
        bytes.resize(start + self.schemas[schema].size as usize, 0);
        Some(())
    }

    pub(in crate::mpl::eval) fn store_image(
        &mut self,
        address: Value,
        bytes: Vec<u8>,
        schema: SchemaId,
    ) {
        let size = bytes.len() as u64;
        if bytes.iter().all(|&byte| byte == bytes[0]) {
            return self.fill_bytes(address, bytes[0], size);
        }
        let table = self.read_only_copy(bytes, schema);
        self.copy_bytes(address, table, size);
    }

    pub(in crate::mpl::eval) fn read_only_copy(
        &mut self,
        bytes: Vec<u8>,
        schema: SchemaId,
    ) -> Value {
        let symbol = self.output.constant_data(bytes, self.schemas[schema].align);
        self.frame.builder.function.symbol_address(symbol)
    }

    /// Makes the contents of `place` unknown.
    pub(in crate::mpl::eval) fn make_unknown(&mut self, place: Place) -> Eval {
        let Some(cell) = self.tracked(place)? else { return Ok(()) };
        let info = self.schemas[place.schema];
        if info.scalar.is_some() {
            let value = self.read(place)?;
            let unknown = self.lower(value)?;
            if self.cells[cell].state.content != Content::Unknown {
                self.update(cell, |state| state.content = Content::Scalar(unknown.data));
            }
        } else if info.scalars > MOST_IN_REGISTERS && matches!(info.kind, Kind::List { .. }) {
            self.forget(cell)?;
        } else {
            for child in self.children(cell) {
                let place = self.cell_place(child);
                self.make_unknown(place)?;
            }
        }
        Ok(())
    }

    /// The value of `item` for a static local, if it is wholly known. A Ref gives its target's.
    pub(in crate::mpl::eval) fn freeze(&mut self, item: Item) -> Option<ConstantId> {
        match item.data {
            Data::Cell(cell) | Data::Object(cell) => self.freeze_cell(cell),
            data => data.is_constant().then(|| self.schemas.constant(Constant::Leaf(item))),
        }
    }

    fn freeze_cell(&mut self, cell: CellId) -> Option<ConstantId> {
        let schema = self.cells[cell].schema;
        let constant = match self.is_own(cell).then_some(self.cells[cell].state.content)? {
            Content::Scalar(data) if data.is_constant() => Constant::Leaf(Item::new(schema, data)),
            Content::Items => {
                let items = self.children(cell).into_iter().map(|child| self.freeze_cell(child));
                let items = items.collect::<Option<Vec<_>>>()?;
                Constant::Struct(schema, self.arena.alloc_slice_copy(&items))
            }
            _ => return None,
        };
        Some(self.schemas.constant(constant))
    }

    /// A temporary with the value of a static local.
    pub(in crate::mpl::eval) fn thaw(&mut self, constant: ConstantId) -> Eval<Item> {
        match self.schemas[constant] {
            Constant::Leaf(item) => Ok(item),
            Constant::Struct(schema, items) => {
                self.build(schema, |this, part| this.thaw(items[part.index]))
            }
        }
    }

    /// A Ref of schema `slot` to a new object that holds `value` and that no scope owns.
    pub(in crate::mpl::eval) fn boxed(&mut self, slot: SchemaId, value: Item) -> Item {
        let cell = self.cell_of(value);
        self.update(cell, |state| state.region = Region::BOX);
        Item::new(slot, Data::Cell(cell))
    }

    /// Whether `data` is a Ref to the result of [`Evaluator::boxed`].
    pub(in crate::mpl::eval) fn is_boxed(&self, data: Data) -> bool {
        matches!(data, Data::Cell(cell) if self.cells.region(cell) == Region::BOX)
    }

    /// The bits that a Ref leads to, or zeros if it is NIL.
    pub(in crate::mpl::eval) fn target_or_zeros(&mut self, reference: Item) -> Eval<Item> {
        match self.place_of(reference) {
            Place { schema, site: Site::Nil } => self.zeroed(schema),
            place => self.duplicate(place),
        }
    }
}
