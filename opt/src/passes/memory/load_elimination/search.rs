//! The walk up memory SSA that finds what a location holds.
//!
//! It steps over the writes that cannot touch the location. It ends at a write that covers it, or
//! at a state in which an earlier load has read it, and fails at any other write. At a memory phi it
//! goes on in each predecessor, after *phi translation*: a base pointer that is a phi of that block
//! becomes the phi's operand. A join that is met again, around a loop, adds nothing new.
//!
//! Each walk has a fixed budget, which keeps the pass linear.

use mplc_ir::{Block, Function, Handle, Op, Substitution, Table, Value};
use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use crate::analysis::{Access, Address, Aliases, FlowAnalyses, MemorySsa, MemoryState, def_blocks};

/// The most states that one walk visits.
const BUDGET: usize = 100;
/// The most loads of one address that are remembered.
const MOST_LOADS: usize = 8;

/// How far a walk goes.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Scope {
    /// Up to the nearest join, heeding only accesses of the same class. A store of another class
    /// gives the location a new type, even if it leaves the bytes as they are.
    SameClass,
    /// Along all paths, each of which must bring a value.
    FullRedundancy,
    /// The same, but one edge into the first join may bring none.
    PartialRedundancy,
}

/// What a location holds at some point.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Content {
    Value(Value),
    Constant(u64),
    /// Some bytes of a value of another type, from this offset on.
    Part(Value, u64),
    /// Whatever the join with this index holds.
    Join(usize),
    /// Nothing that is known. It would have to be loaded, from this address.
    Missing(Address),
}

/// A memory phi that the walk has passed. Only the first may have a missing operand, and only one.
pub struct Join {
    pub block: Block,
    address: Address,
    pub incoming: SmallVec<[(Block, Content); 2]>,
}

impl Join {
    /// The predecessor that brings no value, and the address there.
    pub fn missing(&self) -> Option<(Block, Address)> {
        self.incoming.iter().find_map(|&(from, content)| match content {
            Content::Missing(address) => Some((from, address)),
            _ => None,
        })
    }
}

/// What the walks of one function share.
pub struct Knowledge<'a> {
    pub aliases: Aliases<'a>,
    /// The loads and stores that have been found redundant.
    pub substitution: Substitution,
    flow: &'a FlowAnalyses,
    memory: MemorySsa,
    def_blocks: Table<Value, Option<Block>>,
    /// The latest loads of each address that have been visited.
    loads: FxHashMap<Address, SmallVec<[(Value, Block); 2]>>,
    /// Whether a pointer is the base of some store or fill.
    is_written: Table<Value, bool>,
}

impl<'a> Knowledge<'a> {
    pub fn new(function: &Function, flow: &'a FlowAnalyses, aliases: Aliases<'a>) -> Self {
        let mut is_written = Table::filled(function.value_count(), false);
        for value in function.placed().filter(|&it| matches!(function[it].op, Op::Store | Op::Fill))
        {
            is_written[aliases.address(function[value].args[0]).base] = true;
        }
        Self {
            memory: MemorySsa::new(function, flow, &aliases),
            def_blocks: def_blocks(function),
            substitution: Substitution::default(),
            loads: FxHashMap::default(),
            is_written,
            aliases,
            flow,
        }
    }

    /// The address of a pointer, whose base may be a load that has been eliminated.
    fn address(&mut self, pointer: Value) -> Address {
        let Address { base, offset } = self.aliases.address(pointer);
        let replacement = self.aliases.address(self.substitution.resolve(base));
        if self.is_written.get(base) == Some(&true) {
            self.is_written.grow(replacement.base.index() + 1, false);
            self.is_written[replacement.base] = true;
        }
        Address { offset: offset.wrapping_add(replacement.offset), ..replacement }
    }

    /// What a load or a store touches.
    pub fn access(&mut self, function: &Function, value: Value) -> Access {
        let access = self.aliases.access(function, value).expect("a load or a store");
        Access { address: self.address(function[value].args[0]), ..access }
    }

    pub fn note_load(&mut self, access: Access, load: Value, block: Block) {
        let loads = self.loads.entry(access.address).or_default();
        if loads.len() == MOST_LOADS {
            loads.remove(0);
        }
        loads.push((load, block));
    }

    /// Whether `store` writes what the same location, with the same class, is known to hold.
    pub fn holds_already(
        &mut self,
        function: &Function,
        store: Value,
        access: Access,
        stored: Value,
        block: Block,
    ) -> bool {
        if !matches!(function[stored].op, Op::Load | Op::Const) {
            return false;
        }
        let state = self.memory.before(store);
        match Search::new(function, self, access, Scope::SameClass).content(
            access.address,
            state,
            block,
        ) {
            Some(Content::Value(held)) => held == stored,
            Some(Content::Constant(bits)) => function.as_constant(stored) == Some(bits),
            _ => false,
        }
    }
}

/// One walk.
pub struct Search<'s, 'a> {
    function: &'s Function,
    knowledge: &'s mut Knowledge<'a>,
    access: Access,
    joins: Vec<Join>,
    budget: usize,
    scope: Scope,
}

impl<'s, 'a> Search<'s, 'a> {
    fn new(
        function: &'s Function,
        knowledge: &'s mut Knowledge<'a>,
        access: Access,
        scope: Scope,
    ) -> Self {
        Self { function, knowledge, access, joins: Vec::new(), budget: BUDGET, scope }
    }

    /// What `load`, which is in `block`, will find, and the joins that this refers to.
    pub fn from(
        function: &'s Function,
        knowledge: &'s mut Knowledge<'a>,
        scope: Scope,
        (load, block): (Value, Block),
    ) -> Option<(Content, Vec<Join>)> {
        let access = knowledge.access(function, load);
        let base = access.address.base;
        let has_source = knowledge.is_written.get(base) == Some(&true)
            || knowledge.loads.contains_key(&access.address)
            || function[base].op == Op::Phi;
        has_source.then_some(())?;
        let state = knowledge.memory.before(load);
        let mut search = Self::new(function, knowledge, access, scope);
        let content = search.content(access.address, state, block)?;
        Some((content, search.joins))
    }

    /// What `address` holds in `state`, for code in `block`.
    fn content(
        &mut self,
        address: Address,
        mut state: MemoryState,
        block: Block,
    ) -> Option<Content> {
        let access = Access { address, ..self.access };
        let loads = self.knowledge.loads.get(&address).cloned().unwrap_or_default();
        loop {
            self.budget = self.budget.checked_sub(1)?;
            let Knowledge { memory, flow, .. } = &*self.knowledge;
            let is_available = |&&(load, home): &&(Value, Block)| {
                memory.before(load) == state
                    && self.function[load].ty == access.ty
                    && flow.dominators().dominates(home, block)
                    && self.heeds(load)
            };
            if let Some(&(load, _)) = loads.iter().find(is_available) {
                return Some(Content::Value(self.knowledge.substitution.resolve(load)));
            }
            match state {
                MemoryState::Entry => return None,
                MemoryState::Phi(join) => return self.join(address, join),
                MemoryState::Def(write) => {
                    if let Some(content) = self.written(write, access) {
                        return Some(content);
                    }
                    if self.may_write(write, access) {
                        return None;
                    }
                    state = self.knowledge.memory.before(write);
                }
            }
        }
    }

    fn heeds(&self, other: Value) -> bool {
        let class = self.function.hints(other).alias_class;
        self.scope != Scope::SameClass || class == self.access.class
    }

    fn may_write(&mut self, write: Value, access: Access) -> bool {
        // Alias analysis does not know that the bases have become equal.
        if let Some((pointer, size)) = Aliases::footprint(self.function, write, true)
            && let start = self.knowledge.address(pointer)
            && start.base == access.address.base
        {
            let distance = i128::from(access.address.offset.wrapping_sub(start.offset));
            return -i128::from(access.ty.bytes()) < distance && distance < size.into();
        }
        self.knowledge.aliases.may_write(self.function, write, access)
    }

    /// What `write` leaves in the bytes of `access`, if it covers them all.
    fn written(&mut self, write: Value, access: Access) -> Option<Content> {
        let (pointer, size) = Aliases::footprint(self.function, write, true)?;
        let offset = access.offset_within(self.knowledge.address(pointer), size)?;
        let inst = &self.function[write];
        let source = self.knowledge.substitution.resolve(inst.args[1]);
        let (ty, constant) = (self.function[source].ty, self.function.as_constant(source));
        let bits = match inst.op {
            _ if !self.heeds(write) => return None,
            Op::Store if ty == access.ty => return Some(Content::Value(source)),
            _ if ty.is_vector() || access.ty.is_vector() => return None,
            Op::Store if constant.is_some() => constant? >> (8 * offset),
            Op::Store => return self.joins.is_empty().then_some(Content::Part(source, offset)),
            Op::Fill => constant? * 0x0101_0101_0101_0101,
            _ => return None,
        };
        Some(Content::Constant(bits & access.ty.mask()))
    }

    /// What `address` holds at the start of `block`.
    fn join(&mut self, address: Address, block: Block) -> Option<Content> {
        if let Some(index) = self.joins.iter().position(|join| join.block == block) {
            return (self.joins[index].address == address).then_some(Content::Join(index));
        }
        let (flow, base) = (self.knowledge.flow, &self.function[address.base]);
        let is_translated = match self.knowledge.def_blocks.get(address.base) {
            Some(None) => false,
            Some(&Some(home)) if home == block && base.op == Op::Phi => true,
            Some(&Some(home)) if home != block && flow.dominators().dominates(home, block) => false,
            // The base does not exist yet in the predecessors, or this pass has just made it.
            _ if base.is_placed() => return None,
            _ => false,
        };
        let predecessors = flow.cfg.predecessors(block);
        if self.scope == Scope::SameClass || predecessors.len() > self.budget {
            return None;
        }
        let index = self.joins.len();
        self.joins.push(Join { block, address, incoming: SmallVec::new() });
        let mut may_miss = index == 0 && self.scope == Scope::PartialRedundancy;
        for &from in predecessors {
            let mut translated = address;
            if is_translated {
                translated = self.knowledge.address(base.incoming_from(from)?);
                translated.offset = translated.offset.wrapping_add(address.offset);
            }
            let (known, state) = (self.joins.len(), self.knowledge.memory.at_end(from));
            let content = match self.content(translated, state, from) {
                Some(content) => content,
                None if std::mem::take(&mut may_miss) => {
                    self.joins.truncate(known);
                    Content::Missing(translated)
                }
                None => return None,
            };
            self.joins[index].incoming.push((from, content));
        }
        Some(Content::Join(index))
    }
}
