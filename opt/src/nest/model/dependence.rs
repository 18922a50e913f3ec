//! Dependence analysis: whether iterations of the root may be interleaved.
//!
//! Interleaving keeps the order of the operations within each iteration. So it is legal if no
//! iteration touches bytes that another one of the same window writes. Each pair of references that
//! includes a store gets one of these tests, at compile time if the affine expressions decide it
//! and as a run-time check if not:
//!
//! | The two references                   | What is required                                    |
//! |--------------------------------------|-----------------------------------------------------|
//! | reach different objects              | nothing                                             |
//! | walk down the columns of one matrix  | the window's columns span at most a row             |
//! | have the same stride in the root     | the dependence distance lies outside the window     |
//! | start together, as a row and column  | the row ends before the column's second item        |
//! | have one address, fixed in the root  | no two inner iterations share it: memory reduction  |
//! | are affine in any other way          | their whole address ranges are disjoint             |
//!
//! A memory reduction, such as `y[j] += a[i][j]` with `i` as the root, is the only loop-carried
//! dependence allowed. Its updates stay in order, so floating-point sums do not change.

use mplc_ir::Value;

use crate::analysis::{Atom, Polynomial};
use crate::nest::model::runtime_checks::gcd;
use crate::nest::model::trip_count::FAR;
use crate::nest::{LoopWorklist, Nest, Outcome, ROOT, Reference, ensure};

/// More run-time checks would cost more than most loops gain.
const MOST_OVERLAP_CHECKS: usize = 64;

/// Bounds the time that one nest takes.
const MOST_PAIRS: usize = 600;
/// No pass gains on a loop with fewer iterations.
const SHORT: i64 = 8;

const TOO_MANY: &str = "too many of its loads and stores may overlap";
const DEPENDENT: &str = "an iteration depends on memory that another one reaches";

impl Nest {
    /// Requires that any `window` consecutive iterations may be interleaved. Only the pairs of
    /// references that `wanted` accepts are tested.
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

    /// Requires that an innermost loop may be vectorized by `lanes`. Each instruction then runs for
    /// all lanes before the next one starts, so only backward dependences matter: those from a
    /// later instruction to an earlier one of a later iteration.
    pub fn require_in_lanes(&mut self, worklist: &LoopWorklist, lanes: &Polynomial) -> Outcome {
        self.for_each_pair(worklist, |nest, a, b| nest.separate(a, b, lanes))
    }

    /// Requires that the first store of each interleave group may wait for the second.
    pub fn require_groups(&mut self, worklist: &LoopWorklist, lanes: &Polynomial) -> Outcome {
        let references = self.references.clone();
        for (index, store) in references.iter().enumerate().filter(|(_, it)| it.is_store) {
            let (partner, later) =
                (self.partner(store).map(|it| it.value), &references[index + 1..]);
            let passed =
                &later[..later.iter().position(|it| Some(it.value) == partner).unwrap_or(0)];
            for other in
                passed.iter().filter(|it| worklist.aliases().may_overlap(it.object, store.object))
            {
                let (written, reached) = (address(store)?, address(other)?);
                self.separate(other, store, lanes)?;
                // That leaves their own iteration, unless their whole ranges have been compared.
                if written.stride(ROOT) == reached.stride(ROOT) {
                    let items = [(written, store), (reached, other)];
                    let [a, b] = items.map(|(at, it)| [at.first(), at.first() + it.size()]);
                    self.checks.apart(&a, &b).or(Err(DEPENDENT))?;
                } else {
                    self.require_apart(store, other)?;
                }
            }
        }
        Ok(())
    }

    /// Requires that no store of the nest reaches what the load reads.
    pub fn require_unwritten(&mut self, worklist: &LoopWorklist, load: Value) -> Outcome {
        let load = self.reference(load).expect("a load is a reference").clone();
        let is_near =
            |store: &&Reference| worklist.aliases().may_overlap(store.object, load.object);
        let stores: Vec<Reference> = self.stores().filter(is_near).cloned().collect();
        worklist.spend(stores.len())?;
        stores.iter().try_for_each(|store| self.require_apart(store, &load))
    }

    /// Requires that no store except `only` writes the load's item, in the load's iteration or the
    /// previous one.
    pub fn require_only_writer(
        &mut self,
        worklist: &LoopWorklist,
        only: &Reference,
        load: &Reference,
    ) -> Outcome {
        let is_near = |store: &&Reference| {
            store.value != only.value && worklist.aliases().may_overlap(store.object, load.object)
        };
        for store in self.stores().filter(is_near).cloned().collect::<Vec<_>>() {
            let (written, read) = (address(&store)?, address(load)?);
            if written.stride(ROOT) != read.stride(ROOT) {
                self.require_apart(&store, load)?;
                continue;
            }
            let item = [read.first(), read.first() + load.size()];
            for iteration in [0, -1] {
                let start = written.at(ROOT, &iteration.into());
                self.checks.apart(&[start.clone(), start + store.size()], &item)?;
            }
        }
        Ok(())
    }

    /// Runs `test` on each pair that may overlap and includes a store, the earlier reference first.
    /// A store is also paired with itself.
    fn for_each_pair(
        &mut self,
        worklist: &LoopWorklist,
        mut test: impl FnMut(&mut Self, &Reference, &Reference) -> Outcome,
    ) -> Outcome {
        let references = self.references.clone();
        let later = |(index, a)| references[index..].iter().map(move |b| (a, b));
        let conflicts = |(a, b): &(&Reference, &Reference)| {
            (a.is_store || b.is_store) && worklist.aliases().may_overlap(a.object, b.object)
        };
        let pairs = references.iter().enumerate().flat_map(later).filter(conflicts);
        let pairs: Vec<_> = pairs.take(MOST_PAIRS + 1).collect();
        ensure(pairs.len() <= MOST_PAIRS, TOO_MANY)?;
        worklist.spend(pairs.len())?;
        for (a, b) in pairs {
            test(self, a, b)?;
            ensure(self.checks.overlap_checks() <= MOST_OVERLAP_CHECKS, TOO_MANY)?;
        }
        // If the checks can pass only when some loop is very short, the dependence is real.
        let counts = self.levels.iter().map(|level| &level.max_backedge_count);
        let mut unknown_counts = counts.filter(|count| count.as_constant().is_none());
        let may_be_long = |count| self.checks.clone().within(count, SHORT, FAR).is_ok();
        ensure(unknown_counts.all(may_be_long), DEPENDENT)
    }

    /// Requires that `later` may run before `other` of the previous `window - 1` iterations.
    fn separate(&mut self, later: &Reference, other: &Reference, window: &Polynomial) -> Outcome {
        let (a, b) = (address(later)?, address(other)?);
        let stride = a.stride(ROOT);
        if stride != b.stride(ROOT) {
            let is_corner = a.first() == b.first() && [a, b].iter().all(|x| moves_in_root_alone(x));
            return match is_corner {
                true => self.require_corner(later, other),
                false => self.require_apart(later, other),
            };
        } else if stride.is_zero() && a == b && later.ty == other.ty {
            ensure(later.body == other.body, DEPENDENT)?;
            self.memory_reductions.extend([later.value, other.value]);
            return self.require_injective(later);
        } else if stride.is_zero() {
            // Two inner loops that sweep one array, as in each step of a simulation, almost always
            // overlap. A run-time check for them would only fail.
            let is_hopeless = later.body != other.body && shares_base(a, b);
            let before = self.checks.overlap_checks();
            self.require_apart(later, other)?;
            let is_open = self.checks.overlap_checks() > before;
            return ensure(!(is_hopeless && is_open), DEPENDENT);
        }
        let step = self.magnitude(&stride)?;
        if let Some((pitch, rows)) = self.columns(later, other, &step) {
            self.checks.within(&rows, i32::MIN.into(), i32::MAX.into())?;
            return self.require_at_most(&(&step * window), &pitch);
        }
        // What `later` reaches in the next `window - 1` iterations must miss what `other` reaches
        // in this one.
        let [start, end] = self.reach(&a.without(Atom::Iteration(ROOT)), later)?;
        let mut shifts = [stride.clone(), &stride * &(window.clone() + -1)];
        if step != stride {
            shifts.reverse();
        }
        let other = self.reach(&b.without(Atom::Iteration(ROOT)), other)?;
        self.checks.apart(&[start + &shifts[0], end + &shifts[1]], &other).or(Err(DEPENDENT))
    }

    /// Recognizes two references to a matrix in which the root steps along a row and every inner
    /// level moves by whole rows. Returns the bytes in a row, and how many rows apart they start.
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

    /// For two references that start at the same address, such as a row and a column. They overlap
    /// only in the first iteration if the slower one ends before the second item of the faster one.
    fn require_corner(&mut self, a: &Reference, b: &Reference) -> Outcome {
        let mut steps = [address(a)?.stride(ROOT), address(b)?.stride(ROOT)];
        steps.sort_by_key(|step| step.as_constant().unwrap_or(i64::MAX));
        let ([slow, fast], size) = (steps, a.size().max(b.size()));
        self.checks.within(&slow, size, i32::MAX.into()).or(Err(DEPENDENT))?;
        ensure(self.magnitude(&slow)? == slow && self.magnitude(&fast)? == fast, DEPENDENT)?;
        self.require_at_most(&(&slow * &self.levels[ROOT].max_backedge_count + size), &fast)
    }

    /// Requires that the reference reaches different bytes in each iteration of the inner levels.
    /// In order of size, each stride must step over all that the smaller ones cover.
    fn require_injective(&mut self, reference: &Reference) -> Outcome {
        let mut steps = Vec::new();
        for level in self.outward(reference.level).filter(|&l| l != ROOT).collect::<Vec<_>>() {
            steps.push((self.magnitude(&address(reference)?.stride(level))?, level));
        }
        steps.sort_by_key(|(step, _)| step.as_constant().unwrap_or(i64::MAX));
        let mut span = Polynomial::from(reference.size());
        for (step, level) in steps {
            self.require_at_most(&span, &step)?;
            span = &step * &self.levels[level].max_backedge_count + &span;
        }
        Ok(())
    }

    /// Requires that the address ranges of two references, over the whole nest, are disjoint.
    fn require_apart(&mut self, a: &Reference, b: &Reference) -> Outcome {
        let (a, b) = (self.reach(address(a)?, a)?, self.reach(address(b)?, b)?);
        self.checks.apart(&a, &b).or(Err(DEPENDENT))
    }

    fn require_at_most(&mut self, span: &Polynomial, step: &Polynomial) -> Outcome {
        self.checks.within(&(step - span), 0, FAR).or(Err(DEPENDENT))
    }

    /// The half-open range of bytes that the reference covers if its address is `address`.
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
