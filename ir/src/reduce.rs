//! The ways in which `mplc reduce` makes a module smaller. None keeps its meaning, and one may even
//! break a rule of the IR: the verifier and the user's test judge the result.

use std::collections::HashMap;

use crate::{
    Attribute, Block, Function, Inst, Linkage, Module, Op, Pos, Substitution, Symbol, Table, Type,
    Value,
};

#[derive(Clone, Copy)]
pub enum Edit {
    /// Removes a function or data that nothing else refers to.
    RemoveSymbol,
    /// Makes a function return at once.
    EmptyFunction,
    /// Makes a branch or a switch a jump to one of its targets.
    KeepEdge,
    /// Ends a block with a return.
    Return,
    /// Removes an instruction. Its users get this constant.
    RemoveInstruction(u64),
    /// Removes an instruction. Its users get one of its operands.
    Bypass,
    /// Joins a block to its only predecessor.
    Merge,
    /// Makes an operand this constant.
    SetOperand(u64),
}

/// Where an edit applies.
#[derive(Clone, Copy)]
pub enum Site {
    Symbol(Symbol),
    /// A function by its index, and a place in it.
    Code(usize, Place),
}

#[derive(Clone, Copy)]
pub struct Place {
    block: Block,
    value: Value,
    /// Which operand or target, if the edit needs one.
    choice: usize,
}

impl Edit {
    /// The boldest come first.
    pub const ALL: [Self; 10] = [
        Self::RemoveSymbol,
        Self::EmptyFunction,
        Self::KeepEdge,
        Self::Return,
        Self::RemoveInstruction(0),
        Self::Bypass,
        Self::RemoveInstruction(1),
        Self::Merge,
        Self::SetOperand(0),
        Self::SetOperand(1),
    ];

    pub fn sites(self, module: &Module) -> Vec<Site> {
        if let Self::RemoveSymbol = self {
            return module.symbols.handles().map(Site::Symbol).collect();
        }
        let mut sites = Vec::new();
        for (index, function) in module.functions.iter().enumerate() {
            for (block, values) in function.blocks.iter() {
                for &value in values {
                    let places =
                        (0..function[value].args.len() + function[value].blocks().len() + 1)
                            .map(|choice| Place { block, value, choice });
                    let fitting = places.filter(|&place| self.fits(function, place));
                    sites.extend(fitting.map(|place| Site::Code(index, place)));
                }
            }
        }
        sites
    }

    fn fits(self, function: &Function, Place { block, value, choice }: Place) -> bool {
        let (inst, is_last) = (&function[value], value == function.terminator(block));
        let operand = inst.args.get(choice).copied();
        match self {
            Self::RemoveSymbol => false,
            Self::EmptyFunction => choice == 0 && is_last && block == function.entry(),
            Self::KeepEdge => is_last && inst.op != Op::Jump && choice < inst.blocks().len(),
            Self::Return => choice == 0 && is_last && !inst.blocks().is_empty(),
            Self::RemoveInstruction(_) => choice == 0 && !is_last,
            Self::Bypass => operand.is_some_and(|operand| function[operand].ty == inst.ty),
            Self::Merge => choice == 0 && inst.op == Op::Jump,
            Self::SetOperand(bits) => operand.is_some_and(|operand| {
                let is_callee = inst.op == Op::Call && choice == 0;
                let is_simpler = function.as_constant(operand).is_none_or(|old| old > bits);
                !is_callee && is_simpler && has_constants(function[operand].ty)
            }),
        }
    }

    pub fn apply(self, module: &mut Module, sites: &[Site]) {
        let mut symbols = Vec::new();
        let mut places = vec![Vec::new(); module.functions.len()];
        for &site in sites {
            match site {
                Site::Symbol(symbol) => symbols.push(symbol),
                Site::Code(index, place) => places[index].push(place),
            }
        }
        for (function, places) in module.functions.iter_mut().zip(places) {
            if !places.is_empty() {
                self.apply_in(function, &places);
            }
        }
        if !symbols.is_empty() {
            remove_symbols(module, &symbols);
        }
    }

    fn apply_in(self, function: &mut Function, places: &[Place]) {
        let mut substitution = Substitution::default();
        if let Self::Merge = self {
            merge(function, places, &mut substitution);
        }
        for &Place { block, value, choice } in places {
            let ty = function[value].ty;
            match self {
                Self::RemoveSymbol | Self::Merge => {}
                Self::EmptyFunction => {
                    end_with_return(function, block);
                    function.blocks[block] = vec![value];
                }
                // Of several choices for one terminator, the first has already made it a jump.
                Self::KeepEdge if function[value].op == Op::Jump => {}
                Self::KeepEdge => function.keep_only_edge(block, function[value].blocks()[choice]),
                Self::Return => end_with_return(function, block),
                Self::RemoveInstruction(bits) => {
                    let ty = if has_constants(ty) { ty } else { Type::I1 };
                    substitution.replace(value, function.constant(ty, bits));
                }
                Self::Bypass => substitution.replace(value, function[value].args[choice]),
                Self::SetOperand(bits) => {
                    let ty = function[function[value].args[choice]].ty;
                    function[value].args[choice] = function.constant(ty, bits);
                }
            }
        }
        substitution.apply(function);
        if let Self::EmptyFunction | Self::KeepEdge | Self::Return = self {
            function.remove_unreachable_blocks();
        }
    }
}

fn has_constants(ty: Type) -> bool {
    Type::SCALARS.contains(&ty.lane())
}

fn end_with_return(function: &mut Function, block: Block) {
    for target in function.distinct_successors(block) {
        function.edit_phis(target, |phi| _ = phi.remove_incoming(block));
    }
    let signature = function.signature.clone();
    let zeros: Vec<Value> = signature.results.iter().map(|&ty| function.constant(ty, 0)).collect();
    let terminator = function.terminator(block);
    function[terminator] = Inst::new(Op::Return, Type::Void, &zeros, Pos::NONE);
}

fn merge(function: &mut Function, jumps: &[Place], substitution: &mut Substitution) {
    let mut entries = Table::filled(function.blocks.len(), 0);
    for target in function.live_blocks().flat_map(|block| function.successors(block)) {
        entries[*target] += 1;
    }
    for &Place { block, value, .. } in jumps {
        // A jump that has moved to another block waits for the next round.
        if function.blocks[block].last() != Some(&value) {
            continue;
        }
        let target = function[value].blocks()[0];
        if target == block || entries[target] != 1 {
            continue;
        }
        for &phi in function.phis(target) {
            substitution.replace(phi, function[phi].args[0]);
        }
        for next in function.distinct_successors(target) {
            function.rename_predecessor(next, target, block);
        }
        let phis = function.phis(target).len();
        let moved = std::mem::take(&mut function.blocks[target]);
        function.blocks[block].pop();
        function.blocks[block].extend(&moved[phis..]);
    }
}

/// Removes those of `symbols` that no other symbol leads to, by exporting the others for a while.
fn remove_symbols(module: &mut Module, symbols: &[Symbol]) {
    let mut linkages = HashMap::new();
    for declaration in module.symbols.entries_mut() {
        let linkage = std::mem::replace(&mut declaration.linkage, Linkage::Export);
        linkages.insert(declaration.name.clone(), linkage);
    }
    for &symbol in symbols {
        module.symbols[symbol].linkage = Linkage::Local;
        let attributes = std::mem::take(module.attributes_mut(symbol));
        for attribute in attributes.iter().filter(|&attribute| attribute != Attribute::Used) {
            module.attributes_mut(symbol).insert(attribute);
        }
    }
    module.initializer.take_if(|symbol| symbols.contains(symbol));
    module.finalizer.take_if(|symbol| symbols.contains(symbol));
    module.remove_unused_symbols();
    for declaration in module.symbols.entries_mut() {
        declaration.linkage = linkages[&declaration.name];
    }
}
