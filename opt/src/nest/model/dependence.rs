//! Affine dependence analysis: when trips of the root may be interleaved.
//!
//! Interleaving keeps the order within each trip, so it is right if no trip reaches bytes that a
//! nearby one writes. Each pair of references of which one writes is settled by one of these tests,
//! at compile time where the polynomials allow and on entry otherwise:
//!
//! | The two references                            | Test                                      |
//! |-----------------------------------------------|-------------------------------------------|
//! | reach different objects                       | none                                      |
//! | move down the same columns of a matrix        | the trips together span less than a row   |
//! | have the same stride in the root              | what one trip reaches misses the next few |
//! | start together, along a row and down a column | the row ends before the column's second   |
//! | are one address that the root does not move   | no two inner trips share it: it is a cell |
//! | are anything else that is affine              | all that they reach is apart              |
//!
//! A cell is the one dependence that is allowed. Its updates keep their order, and so every
//! floating-point sum keeps its own.

use mplc_ir::Value;

use crate::analysis::{Atom, Polynomial};
use crate::nest::model::runtime_checks::gcd;
use crate::nest::model::trip_count::FAR;
use crate::nest::{LoopWorklist, Nest, Outcome, ROOT, Reference, ensure};

/// More conditions would cost more than most loops gain.
const MOST_OVERLAP_CHECKS: usize = 64;

/// Bounds the time that one nest takes.
const MOST_PAIRS: usize = 600;
/// No pass gains on a loop with fewer trips.
const SHORT: i64 = 8;

const TOO_MANY: &str = "too many of its loads and stores may overlap";
const DEPENDENT: &str = "a trip depends on memory that another one reaches";

impl Nest {
    /// Requires that any `window` successive trips may be interleaved, as far as the pairs of
    /// references that are `wanted` go.
    pub fn require_independent(
        &mut self,
        worklist: &LoopWorklist,
        window: &Polynomial,
        wanted: impl Fn(&Reference, &Reference) -> bool,
    ) -> Outcome {
        self.for_each_pair(worklist, |nest, a, b| match wanted(a, b) {
            true => nest.separate(a, b, window).and_then(|()| nest.separate(b, a, window)),
            false => Ok(()),
        })
    }

    /// Requires that each instruction of a nest without inner loops may run for `lanes` trips before
    /// the next one does. Only a later trip of an earlier reference overtakes anything.
    pub fn require_in_lanes(&mut self, worklist: &LoopWorklist, lanes: &Polynomial) -> Outcome {
        self.for_each_pair(worklist, |nest, a, b| nest.separate(a, b, lanes))
    }

    /// Requires that no store of the nest reaches what the load reads.
    pub fn require_unwritten(&mut self, worklist: &LoopWorklist, load: Value) -> Outcome {
        let load = self.reference(load).expect("a load is a reference").clone();
        let is_near = |store: &&Reference| worklist.aliases.may_overlap(store.object, load.object);
        let stores: Vec<Reference> = self.stores().filter(is_near).cloned().collect();
        worklist.spend(stores.len())?;
        stores.iter().try_for_each(|store| self.require_apart(store, &load))
    }

    /// Requires that no store but `only` reaches an item of the load on its trip or the one before.
    pub fn require_only_writer(
        &mut self,
        worklist: &LoopWorklist,
        only: &Reference,
        load: &Reference,
    ) -> Outcome {
        let is_near = |store: &&Reference| {
            store.value != only.value && worklist.aliases.may_overlap(store.object, load.object)
        };
        for store in self.stores().filter(is_near).cloned().collect::<Vec<_>>() {
            let (written, read) = (address(&store)?, address(load)?);
            if written.stride(ROOT) != read.stride(ROOT) {
                self.require_apart(&store, load)?;
                continue;
            }
            let item = [read.first(), read.first() + load.size()];
            for trip in [0, -1] {
                let start = written.at(ROOT, &trip.into());
                self.conditions.apart(&[start.clone(), start + store.size()], &item)?;
            }
        }
        Ok(())
    }

    fn for_each_pair(
        &mut self,
        worklist: &LoopWorklist,
        mut test: impl FnMut(&mut Self, &Reference, &Reference) -> Outcome,
    ) -> Outcome {
        let references = self.references.clone();
        let later = |(index, a)| references[index..].iter().map(move |b| (a, b));
        let conflicts = |(a, b): &(&Reference, &Reference)| {
            (a.is_store || b.is_store) && worklist.aliases.may_overlap(a.object, b.object)
        };
        let pairs = references.iter().enumerate().flat_map(later).filter(conflicts);
        let pairs: Vec<_> = pairs.take(MOST_PAIRS + 1).collect();
        ensure(pairs.len() <= MOST_PAIRS, TOO_MANY)?;
        worklist.spend(pairs.len())?;
        for (a, b) in pairs {
            test(self, a, b)?;
            ensure(self.conditions.overlap_checks() <= MOST_OVERLAP_CHECKS, TOO_MANY)?;
        }
        // References that are apart only while some loop is very short do depend on each other.
        let mut lengths =
            self.levels.iter().map(|level| &level.last).filter(|last| last.as_constant().is_none());
        ensure(
            lengths.all(|last| self.conditions.clone().within(last, SHORT, FAR).is_ok()),
            DEPENDENT,
        )
    }

    /// Requires that `later` may overtake `other` of the up to `window - 1` trips before its own.
    fn separate(&mut self, later: &Reference, other: &Reference, window: &Polynomial) -> Outcome {
        let (a, b) = (address(later)?, address(other)?);
        let stride = a.stride(ROOT);
        if stride != b.stride(ROOT) {
            return match a.first() == b.first() && [a, b].iter().all(|x| moves_in_root_alone(x)) {
                true => self.require_corner(later, other),
                false => self.require_apart(later, other),
            };
        } else if stride.is_zero() && a == b && later.ty == other.ty {
            ensure(later.body == other.body, DEPENDENT)?;
            self.cells.extend([later.value, other.value]);
            return self.require_injective(later);
        } else if stride.is_zero() {
            // Sweeps over one array in different loops, as in each step of a simulation, all but
            // surely meet.
            let is_hopeless = later.body != other.body && shares_base(a, b);
            let before = self.conditions.overlap_checks();
            self.require_apart(later, other)?;
            let is_open = self.conditions.overlap_checks() > before;
            return ensure(!(is_hopeless && is_open), DEPENDENT);
        }
        let step = self.magnitude(&stride)?;
        if let Some((pitch, rows)) = self.columns(later, other, &step) {
            self.conditions.within(&rows, i32::MIN.into(), i32::MAX.into())?;
            return self.require_at_most(&(&step * window), &pitch);
        }
        let [start, end] = self.reach(&a.without(Atom::Iteration(ROOT)), later)?;
        let mut shifts = [stride.clone(), &stride * &(window.clone() + -1)];
        if step != stride {
            shifts.reverse();
        }
        let other = self.reach(&b.without(Atom::Iteration(ROOT)), other)?;
        self.conditions.apart(&[start + &shifts[0], end + &shifts[1]], &other).or(Err(DEPENDENT))
    }

    /// The length of a row, and by how many rows the references differ, if the root steps along a
    /// row and everything else moves by whole rows.
    fn columns(
        &mut self,
        a: &Reference,
        b: &Reference,
        step: &Polynomial,
    ) -> Option<(Polynomial, Polynomial)> {
        let step = step.as_constant().filter(|&step| step >= a.size().max(b.size()))?;
        let (a, b) = (a.address.as_ref()?, b.address.as_ref()?);
        let strides = (1..self.levels.len()).flat_map(|level| [a.stride(level), b.stride(level)]);
        let mut pitch: Option<Polynomial> = None;
        for stride in strides.filter(|stride| !stride.is_zero()) {
            let stride = self.magnitude(&stride).ok()?;
            pitch = Some(match (&pitch, stride.as_constant()) {
                (Some(pitch), Some(constant)) => gcd(pitch.as_constant()?, constant).into(),
                (Some(pitch), None) if *pitch != stride => return None,
                _ => stride,
            });
        }
        let pitch = pitch.filter(|pitch| pitch.as_constant().is_none_or(|pitch| pitch > step))?;
        let rows = (&a.first() - &b.first()).divided_by(&pitch)?;
        Some((pitch, rows))
    }

    /// Two references that start at one address meet there alone, on the first trip, if the slower
    /// ends before the faster's second item.
    fn require_corner(&mut self, a: &Reference, b: &Reference) -> Outcome {
        let mut steps = [address(a)?.stride(ROOT), address(b)?.stride(ROOT)];
        steps.sort_by_key(|step| step.as_constant().unwrap_or(i64::MAX));
        let ([slow, fast], size) = (steps, a.size().max(b.size()));
        self.conditions.within(&slow, size, i32::MAX.into()).or(Err(DEPENDENT))?;
        ensure(self.magnitude(&slow)? == slow && self.magnitude(&fast)? == fast, DEPENDENT)?;
        self.require_at_most(&(&slow * &self.levels[ROOT].last + size), &fast)
    }

    /// Requires that no two trips of the levels between the root and the reference reach the same
    /// byte: each stride must step over all that the shorter ones span.
    fn require_injective(&mut self, reference: &Reference) -> Outcome {
        let mut steps = Vec::new();
        for level in self.outward(reference.level).filter(|&l| l != ROOT).collect::<Vec<_>>() {
            steps.push((self.magnitude(&address(reference)?.stride(level))?, level));
        }
        steps.sort_by_key(|(step, _)| step.as_constant().unwrap_or(i64::MAX));
        let mut span = Polynomial::from(reference.size());
        for (step, level) in steps {
            self.require_at_most(&span, &step)?;
            span = &step * &self.levels[level].last + &span;
        }
        Ok(())
    }

    fn require_apart(&mut self, a: &Reference, b: &Reference) -> Outcome {
        let (a, b) = (self.reach(address(a)?, a)?, self.reach(address(b)?, b)?);
        self.conditions.apart(&a, &b).or(Err(DEPENDENT))
    }

    fn require_at_most(&mut self, span: &Polynomial, step: &Polynomial) -> Outcome {
        self.conditions.within(&(step - span), 0, FAR).or(Err(DEPENDENT))
    }

    /// The start and the end of what the reference reaches if its address is `address`.
    fn reach(&mut self, address: &Polynomial, reference: &Reference) -> Outcome<[Polynomial; 2]> {
        let [lowest, highest] = self.ends(address)?;
        Ok([lowest, highest + reference.size()])
    }
}

fn address(reference: &Reference) -> Outcome<&Polynomial> {
    reference.address.as_ref().ok_or("it writes an array that it also indexes irregularly")
}

/// Whether two addresses have a term in common, which is nearly always their pointer.
fn shares_base(a: &Polynomial, b: &Polynomial) -> bool {
    a.terms().iter().any(|term| term.1 == 1 && term.0.len() == 1 && b.terms().contains(term))
}

fn moves_in_root_alone(address: &Polynomial) -> bool {
    address.levels().all(|level| level == ROOT)
}
