//! Sequentializes a parallel move: orders moves so that none overwrites what another has yet to
//! read.
//!
//! A move is ready when nothing reads its destination any more. If none is ready, the rest are
//! cycles, and one value of a cycle waits in a spare place:
//!
//! ```text
//! a <- b,  b <- a,  c <- a    =>    c <- a;  spare <- a;  a <- b;  b <- spare
//! ```

use regalloc2::Allocation;
use smallvec::SmallVec;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Move {
    pub to: Allocation,
    pub from: Allocation,
}

/// `moves` must be sorted, with distinct destinations, and none may move a place to itself.
pub fn sequentialize(moves: &[Move], mut spare: impl FnMut() -> Allocation) -> SmallVec<[Move; 8]> {
    let writer_of = |place| moves.binary_search_by_key(&place, |it| it.to).ok();
    let mut readers: SmallVec<[u32; 8]> = SmallVec::from_elem(0, moves.len());
    for writer in moves.iter().filter_map(|it| writer_of(it.from)) {
        readers[writer] += 1;
    }
    let mut is_done: SmallVec<[bool; 8]> = SmallVec::from_elem(false, moves.len());
    let mut sequence = SmallVec::new();
    for first in 0..moves.len() {
        let mut next = Some(first);
        while let Some(ready) = next.filter(|&it| !is_done[it] && readers[it] == 0) {
            sequence.push(moves[ready]);
            is_done[ready] = true;
            next = writer_of(moves[ready].from).inspect(|&writer| readers[writer] -= 1);
        }
    }
    for first in 0..moves.len() {
        if is_done[first] {
            continue;
        }
        let (spare, mut current) = (spare(), first);
        sequence.push(Move { to: spare, from: moves[first].to });
        while let Some(next) = writer_of(moves[current].from).filter(|&next| next != first) {
            sequence.push(moves[current]);
            is_done[current] = true;
            current = next;
        }
        sequence.push(Move { to: moves[current].to, from: spare });
        is_done[current] = true;
    }
    sequence
}

#[cfg(test)]
mod tests {
    use regalloc2::SpillSlot;

    use super::*;

    #[test]
    fn every_parallel_move_of_five_places_is_kept() {
        const PLACES: usize = 5;
        let place = |index| Allocation::stack(SpillSlot::new(index));
        for number in 0..PLACES.pow(PLACES as u32) {
            let sources: Vec<_> =
                (0..PLACES).map(|at| number / PLACES.pow(at as u32) % PLACES).collect();
            let moves = sources.iter().enumerate().filter(|&(to, &from)| to != from);
            let moves: Vec<_> =
                moves.map(|(to, &from)| Move { to: place(to), from: place(from) }).collect();
            let mut contents: Vec<_> = (0..=PLACES).collect();
            for Move { to, from } in sequentialize(&moves, || place(PLACES)) {
                contents[to.index()] = contents[from.index()];
            }
            assert_eq!(contents[..PLACES], sources);
        }
    }
}
