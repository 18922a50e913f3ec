//! Which functions call which, grouped into strongly connected components.
//!
//! Taking a function's address counts as an edge, since optimization may turn it into a call.

use mplc_ir::{Handle, Linkage, Module, Op, Symbol, SymbolKind, Table};
use petgraph::algo::kosaraju_scc;
use petgraph::graph::{DiGraph, NodeIndex};

#[derive(Clone, Copy, Default)]
struct Node {
    calls: u32,
    /// Whether something other than a direct call in this module can reach it.
    exposed: bool,
    recursive: bool,
    component: usize,
}

/// The call graph of a module.
pub struct CallGraph {
    nodes: Table<Symbol, Node>,
    components: Vec<Vec<Symbol>>,
    /// For each component, the length of the longest path of components below it.
    heights: Vec<usize>,
}

impl CallGraph {
    pub fn new(module: &Module) -> Self {
        let mut nodes = Table::filled(module.symbols.len(), Node::default());
        let mut graph = DiGraph::<(), ()>::new();
        for (symbol, declaration) in module.symbols.iter() {
            graph.add_node(());
            nodes[symbol].exposed |= declaration.linkage != Linkage::Local;
            if let SymbolKind::Data(data) = &declaration.kind {
                data.pointers.iter().for_each(|&(_, target)| nodes[target].exposed = true);
            }
        }
        for &symbol in module.initializer.iter().chain(&module.finalizer) {
            nodes[symbol].exposed = true;
        }
        let node = |symbol: Symbol| NodeIndex::new(symbol.index());
        for function in &module.functions {
            for inst in function.placed().map(|value| &function[value]) {
                for (index, &arg) in inst.args.iter().enumerate() {
                    let Some(target) = function.as_symbol(arg) else { continue };
                    let is_call = index == 0 && inst.op == Op::Call;
                    if is_call && inst.signature() == module.signature(target) {
                        nodes[target].calls += 1;
                    } else {
                        nodes[target].exposed = true;
                    }
                    nodes[target].recursive |= target == function.symbol;
                    graph.add_edge(node(function.symbol), node(target), ());
                }
            }
        }
        // Unlike petgraph's Tarjan, its Kosaraju does not recurse.
        let symbols =
            |members: Vec<NodeIndex>| members.iter().map(|n| Symbol::new(n.index())).collect();
        let components: Vec<Vec<Symbol>> = kosaraju_scc(&graph).into_iter().map(symbols).collect();
        for &symbol in components.iter().filter(|members| members.len() > 1).flatten() {
            nodes[symbol].recursive = true;
        }
        for (index, members) in components.iter().enumerate() {
            members.iter().for_each(|&symbol| nodes[symbol].component = index);
        }
        let mut above = vec![0; nodes.len()];
        let height = |members: &Vec<Symbol>| {
            let callees = members.iter().flat_map(|&symbol| graph.neighbors(node(symbol)));
            let height = callees.map(|callee| above[callee.index()]).max().unwrap_or(0);
            members.iter().for_each(|symbol| above[symbol.index()] = height + 1);
            height
        };
        let heights = components.iter().map(height).collect();
        Self { nodes, components, heights }
    }

    /// The components in layers, each of which calls only into earlier layers.
    pub fn layers(&self) -> Vec<Vec<&[Symbol]>> {
        let mut layers = vec![Vec::new(); self.heights.iter().max().map_or(0, |top| top + 1)];
        for (component, &height) in self.components.iter().zip(&self.heights) {
            layers[height].push(&component[..]);
        }
        layers
    }

    /// The components, each after those that it calls.
    pub fn components(&self) -> &[Vec<Symbol>] {
        &self.components
    }

    pub fn are_in_one_component(&self, a: Symbol, b: Symbol) -> bool {
        self.nodes[a].component == self.nodes[b].component
    }

    /// Whether the function lies on a cycle.
    pub fn is_recursive(&self, symbol: Symbol) -> bool {
        self.nodes[symbol].recursive
    }

    /// The number of calls, if direct calls in this module are the only way to the function.
    pub fn known_calls(&self, symbol: Symbol) -> Option<u32> {
        (!self.nodes[symbol].exposed).then_some(self.nodes[symbol].calls)
    }
}
