//! Aggressive coalescing: joins virtual registers into webs, so that the moves between them vanish.
//!
//! A phi is joined with each of its arguments, and the result of a two-address instruction with the
//! operand that it overwrites, the most frequent first. Two webs can be joined if they are never
//! live at once. That may make a web too long for any register, which splitting mends later.
//!
//! ```text
//! i = phi 0, next;  ...;  next = add i, 1     =>     one web, and `add rcx, 1`
//! ```
//!
//! A pair that cannot be joined leaves each web a hint to try the other's register.

use std::collections::BTreeMap;

use regalloc2::{OperandConstraint, OperandKind, VReg};

use super::liveness::{Definition, Liveness, point_of, shared_with_result};
use super::piece::{Hint, Piece, Use, Web};
use super::points::{self, Numbering, Point, Segment, normalize};
use crate::encode::Mnemonic;
use crate::mir::Kind;

/// The cost of an operand in memory, as a share of that of a separate load.
const FOLDED_COST: f32 = 0.5;

pub struct Webs {
    /// By the number of the virtual register.
    webs: Vec<Web>,
    /// For each web, the cost of a store wherever it gets a new value.
    pub store_costs: Vec<f32>,
}

/// A move from one virtual register to another, before the instruction `inst`.
struct Link {
    from: VReg,
    to: VReg,
    inst: usize,
}

/// Disjoint segments, as a map from start to end.
#[derive(Default)]
pub struct SegmentSet(BTreeMap<Point, Point>);

impl SegmentSet {
    pub fn overlaps(&self, segment: Segment) -> bool {
        self.0.range(..segment.end).next_back().is_some_and(|(_, &end)| end > segment.start)
    }

    pub fn extend(&mut self, segments: impl IntoIterator<Item = Segment>) {
        self.0.extend(segments.into_iter().map(|segment| (segment.start, segment.end)));
    }

    fn iter(&self) -> impl Iterator<Item = Segment> {
        self.0.iter().map(|(&start, &end)| Segment::new(start, end))
    }
}

/// The moves that the jump at the end of each block makes for the phis of its target.
pub fn phi_moves<'a>(numbering: &'a Numbering) -> impl Iterator<Item = (VReg, VReg, usize)> + 'a {
    let bodies = &numbering.code.bodies;
    numbering.cfg.ids().filter(|block| !bodies[block.index()].jump_args.is_empty()).flat_map(
        move |block| {
            let phis = &bodies[numbering.cfg[block].successors[0].index()].params;
            let pairs = bodies[block.index()].jump_args.iter().zip(phis);
            pairs.map(move |(&from, &to)| (from, to, numbering.terminator(block)))
        },
    )
}

/// Where `register` needs a place. A phi gets its value at each jump that leads to it.
fn extent<'a>(
    numbering: &'a Numbering,
    liveness: &'a Liveness,
    register: usize,
) -> impl Iterator<Item = Segment> + 'a {
    let sources = match liveness.definitions[register] {
        Definition::Phi(_, block) => &numbering.cfg[block].predecessors[..],
        _ => &[],
    };
    let jumps = sources.iter().map(|&from| numbering.terminator(from));
    let tails = jumps.map(|jump| Segment::new(points::read(jump), points::entry(jump + 1)));
    liveness.segments(register).iter().copied().chain(tails)
}

/// The representative of `member` in a union-find forest.
pub fn find(parents: &mut [u32], mut member: usize) -> usize {
    while parents[member] as usize != member {
        parents[member] = parents[parents[member] as usize];
        member = parents[member] as usize;
    }
    member
}

/// Joins what can be joined, and returns the union-find forest.
fn join(numbering: &Numbering, liveness: &Liveness) -> Vec<u32> {
    let mut links: Vec<_> =
        phi_moves(numbering).map(|(from, to, inst)| Link { from, to, inst }).collect();
    for &definition in &liveness.definitions {
        if let Definition::Operand { operand, inst, .. } = definition
            && let OperandConstraint::Reuse(input) = operand.constraint()
        {
            links.push(Link {
                from: numbering.operands(inst)[input].vreg(),
                to: operand.vreg(),
                inst,
            });
        }
    }
    let cost = |link: &Link| numbering.cost_at(points::entry(link.inst));
    links.sort_by(|a, b| cost(b).total_cmp(&cost(a)));
    let mut parents: Vec<u32> = (0..liveness.definitions.len() as u32).collect();
    let mut sets: Vec<SegmentSet> = parents.iter().map(|_| SegmentSet::default()).collect();
    for link in links {
        let [mut small, mut large] = [link.from, link.to].map(|it| find(&mut parents, it.vreg()));
        if small == large {
            continue;
        }
        for root in [small, large] {
            if sets[root].0.is_empty() {
                sets[root].extend(extent(numbering, liveness, root));
            }
        }
        if sets[small].0.len() > sets[large].0.len() {
            (small, large) = (large, small);
        }
        if !sets[small].iter().any(|segment| sets[large].overlaps(segment)) {
            let moved = std::mem::take(&mut sets[small]);
            sets[large].extend(moved.iter());
            parents[small] = large as u32;
        }
    }
    parents
}

impl Webs {
    /// The webs, and for each one a piece that covers it.
    pub fn new(numbering: &Numbering, liveness: &Liveness) -> (Self, Vec<Piece>) {
        let mut parents = join(numbering, liveness);
        let mut this = Self { webs: vec![Web::MAX; parents.len()], store_costs: Vec::new() };
        let mut pieces: Vec<Piece> = Vec::new();
        for (register, &definition) in liveness.definitions.iter().enumerate() {
            let (class, cost) = match definition {
                Definition::None => continue,
                Definition::Phi(phi, _) => (phi.class(), 0.0),
                Definition::Operand { operand, inst, .. } => {
                    (operand.class(), numbering.cost_at(points::entry(inst)))
                }
            };
            let root = find(&mut parents, register);
            if this.webs[root] == Web::MAX {
                this.webs[root] = pieces.len() as Web;
                this.store_costs.push(0.0);
                pieces.push(Piece {
                    web: this.webs[root],
                    class,
                    segments: Vec::new(),
                    uses: Vec::new(),
                });
            }
            this.store_costs[this.webs[root] as usize] += cost;
            this.webs[register] = this.webs[root];
            pieces[this.webs[root] as usize].segments.extend(extent(numbering, liveness, register));
        }
        for (from, to, jump) in phi_moves(numbering) {
            let web = this.of(to);
            if this.of(from) != web {
                this.store_costs[web as usize] += numbering.cost_at(points::entry(jump));
            }
        }
        pieces.iter_mut().for_each(|piece| normalize(&mut piece.segments));
        this.add_uses(numbering, liveness, &mut pieces);
        (this, pieces)
    }

    pub fn of(&self, register: VReg) -> Web {
        self.webs[register.vreg()]
    }

    pub fn count(&self) -> usize {
        self.store_costs.len()
    }

    fn add_uses(&self, numbering: &Numbering, liveness: &Liveness, pieces: &mut [Piece]) {
        // The fixed register in which the instruction before `inst` has just left `register`.
        let just_left_in = |register: VReg, inst: usize| match liveness.definitions[register.vreg()]
        {
            Definition::Operand { operand, inst: at, .. } if at + 1 == inst => fixed_hint(operand),
            _ => None,
        };
        let source_hint = |register: VReg, inst: usize| {
            just_left_in(register, inst).unwrap_or(Hint::Partner(self.of(register)))
        };
        let mut add = |register: VReg, it: Use| {
            // A result that is copied out and straight in again is not live at either use.
            let own = liveness.segments(register.vreg());
            let is_phi = matches!(liveness.definitions[register.vreg()], Definition::Phi(..));
            if is_phi || own.first().is_some_and(|first| first.start <= it.point) {
                pieces[self.of(register) as usize].uses.push(it);
            }
        };
        for inst in 0..numbering.code.insts.len() {
            let (operands, cost) =
                (numbering.operands(inst), numbering.cost_at(points::entry(inst)));
            let is_copy = numbering.code.insts[inst].kind == Kind::Copy;
            let is_lea = matches!(numbering.code.insts[inst].kind, Kind::Plain(Mnemonic::Lea, _));
            for (position, &operand) in operands.iter().enumerate() {
                let is_write = operand.kind() == OperandKind::Def;
                let result = if is_write { None } else { shared_with_result(operands, position) };
                let is_copied = result.is_some() || fixed_hint(operand).is_some();
                let hint = match (operand.constraint(), result.or(is_copy.then_some(0))) {
                    (OperandConstraint::Reuse(input), _) => {
                        source_hint(operands[input].vreg(), inst)
                    }
                    _ if is_copy && is_write => source_hint(operands[1].vreg(), inst),
                    _ if is_lea && is_write && operands.len() > 1 => {
                        Hint::Addend(self.of(operands[1].vreg()))
                    }
                    (_, Some(result)) => Hint::Partner(self.of(operands[result].vreg())),
                    _ => fixed_hint(operand).unwrap_or(Hint::None),
                };
                let is_folded = operand.constraint() == OperandConstraint::Any;
                let it = Use {
                    point: point_of(operands, position, inst),
                    operand: (!is_copied).then(|| numbering.first_operands[inst] + position as u32),
                    needs_register: !is_copied && !is_folded,
                    is_write,
                    hint,
                    cost: if is_folded { cost * FOLDED_COST } else { cost },
                };
                add(operand.vreg(), it);
            }
        }
        for (from, to, jump) in phi_moves(numbering) {
            let (point, hint) = (points::entry(jump), Hint::Partner(self.of(to)));
            let cost = numbering.cost_at(point) * FOLDED_COST;
            let read =
                Use { point, operand: None, needs_register: false, is_write: false, hint, cost };
            let write = Use {
                point: points::read(jump),
                is_write: true,
                hint: source_hint(from, jump),
                ..read
            };
            if self.of(from) != self.of(to) {
                add(from, read);
            }
            if write.hint != read.hint {
                add(to, write);
            }
        }
        pieces.iter_mut().for_each(|piece| piece.uses.sort_by_key(|it| it.point));
    }
}

fn fixed_hint(operand: regalloc2::Operand) -> Option<Hint> {
    match operand.constraint() {
        OperandConstraint::FixedReg(register) => Some(Hint::Register(register.hw_enc() as u8)),
        _ => None,
    }
}
