//! Pushes the mass of a chain through its rounds.
//!
//! A state with next to no mass is dropped, which keeps the work to where the mass is, and rules out
//! underflow. What was dropped counts as a frontier does: it may end in any way. Under heavy
//! evidence that may outweigh all other runs. Then a second pass raises such states to the least mass
//! instead, and the two passes enclose every end.

use fixedbitset::FixedBitSet;
use itertools::Itertools;
use num_traits::Signed;

use super::matrix::{BLOCK, Ending, Matrix};
use crate::limits::{Meter, Stop};
use crate::number::{Bounds, Enclosure, Interval, Rational, Scalar, compare, integer};
use crate::solve::solution::Distribution;

/// Once the mass that is left has fallen by this factor, it is measured in a smaller unit.
const RESCALE: f64 = (1_u64 << 62) as f64;

/// The first cutoff keeps few states active. The second leaves just enough room that no product underflows.
const QUICK_CUTOFF: f64 = 1e-28;
const LEAST_CUTOFF: f64 = 1e-240;

/// Where the runs of a chain end.
pub(super) struct Ends {
    /// For each of the model's values.
    done: Vec<Interval>,
    diverges: Interval,
    /// The expected gain and loss of the runs that terminate.
    rewards: [Interval; 2],
    /// From 0 to at least the mass that was dropped, and likewise for its gain and its loss.
    dropped: [Interval; 3],
}

/// What becomes of a state with less than this share of the mass.
#[derive(Clone, Copy)]
enum Thin {
    Dropped(f64),
    Raised(f64),
}

/// Ends that are `good` enough, or else the best that doubles give. `None` unless some run is found
/// that is not blocked.
pub(super) fn flow(
    matrix: &Matrix,
    values: usize,
    rounds: u32,
    good: impl Fn(&Ends) -> bool,
    meter: &mut Meter,
) -> Result<Option<Ends>, Stop> {
    let mut pass = |thin| match matrix.rewards.is_empty() {
        true => Flow::<1>::new(matrix, values, thin).run(rounds, meter),
        false => Flow::<3>::new(matrix, values, thin).run(rounds, meter),
    };
    let is_final = |ends: &Ends| !ends.has_dropped() || ends.is_defined() && good(ends);
    let mut ends = pass(Thin::Dropped(QUICK_CUTOFF))?;
    if !is_final(&ends) {
        ends = pass(Thin::Dropped(LEAST_CUTOFF))?;
    }
    if !is_final(&ends) && matrix.blocks {
        ends = ends.up_to(&pass(Thin::Raised(LEAST_CUTOFF))?);
    }
    Ok(Some(ends).filter(Ends::is_defined))
}

fn exactly(value: f64) -> Interval {
    Interval::in_units_of(&Interval::zero(), value, value)
}

/// Each row holds its mass, and with three `LANES` also the gain and the loss of those runs so far.
struct Flow<'a, const LANES: usize> {
    matrix: &'a Matrix,
    thin: Thin,
    rows: Vec<[f64; LANES]>,
    /// What 1 stands for in the rows.
    unit: Interval,
    /// The blocks that may hold mass.
    active: FixedBitSet,
    /// For each block, those that its edges lead to.
    onward: Vec<Vec<u32>>,
    ends: Ends,
    /// Roughly the mass that has ended unblocked, in the unit.
    ended: f64,
}

impl<'a, const LANES: usize> Flow<'a, LANES> {
    fn new(matrix: &'a Matrix, values: usize, thin: Thin) -> Self {
        let blocks = matrix.rows() / BLOCK;
        let onward = |block| {
            let targets = &matrix.targets[matrix.edges(block * BLOCK..(block + 1) * BLOCK)];
            targets.iter().map(|row| row / BLOCK as u32).dedup().sorted_unstable().dedup().collect()
        };
        let zero = Interval::zero();
        Self {
            matrix,
            thin,
            rows: vec![[0.0; LANES]; matrix.rows()],
            unit: exactly(1.0),
            active: FixedBitSet::with_capacity(blocks),
            onward: (0..blocks).map(onward).collect(),
            ends: Ends {
                done: vec![zero; values],
                diverges: zero,
                rewards: [zero; 2],
                dropped: [zero; 3],
            },
            ended: 0.0,
        }
    }

    fn run(mut self, rounds: u32, meter: &mut Meter) -> Result<Ends, Stop> {
        let (Thin::Dropped(cutoff) | Thin::Raised(cutoff)) = self.thin;
        if let Some(initial) = self.matrix.initial {
            self.rows[initial][0] = 1.0;
            self.active.insert(initial / BLOCK);
        }
        self.sweep(cutoff, meter)?;
        let mut sweeps = 1.0;
        for round in 0..=rounds {
            let mass = self.start(if round < rounds { 0 } else { self.matrix.ticks });
            if mass == 0.0 {
                break;
            }
            self.sweep(cutoff * (mass + self.ended), meter)?;
            sweeps += 1.0;
        }

        let (of_round, of_end) = self.errors();
        let widened = |it: Interval| it.widened(sweeps * of_round + of_end);
        let Ends { done, diverges, rewards, dropped } = self.ends;
        let still_to_come = dropped[0].times(&exactly(self.matrix.reward_bound(rounds)));
        let dropped =
            [dropped[0], dropped[1].plus(&still_to_come), dropped[2].plus(&still_to_come)];
        Ok(Ends {
            done: done.into_iter().map(widened).collect(),
            diverges: widened(diverges),
            rewards: rewards.map(widened),
            dropped: dropped.map(|it| Interval::between(&Interval::zero(), &widened(it))),
        })
    }

    /// The relative error that one sweep adds to what comes to a tick, and to any row.
    fn errors(&self) -> (f64, f64) {
        let matrix = self.matrix;
        let (mut inherited, mut terms) = (vec![0.0_f64; matrix.rows()], vec![0_u32; matrix.rows()]);
        for row in 0..matrix.rows() {
            // Two products and their sum for a term, and a sum to add it.
            inherited[row] += f64::from(terms[row] + 3) * f64::EPSILON;
            for edge in matrix.edges(row..row + 1) {
                let target = matrix.targets[edge] as usize;
                inherited[target] =
                    inherited[target].max(inherited[row] + f64::from(matrix.errors[edge]));
                terms[target] += 1;
            }
        }
        let greatest = |errors: &[f64]| errors.iter().copied().fold(0.0, f64::max);
        (greatest(&inherited[matrix.arrivals()..]), greatest(&inherited))
    }

    /// Moves what has come to the ticks into the rows from `first` on, and returns its mass.
    fn start(&mut self, first: usize) -> f64 {
        let arrivals = self.matrix.arrivals();
        let (earlier, arrived) = self.rows.split_at_mut(arrivals);
        let (mut from, mut mass) = (arrivals / BLOCK, 0.0);
        while let Some(block) = take_next(&mut self.active, from) {
            let at = block * BLOCK - arrivals;
            let rows = &mut arrived[at..at + BLOCK];
            mass +=
                rows.chunks(4).map(|it| (it[0][0] + it[1][0]) + (it[2][0] + it[3][0])).sum::<f64>();
            earlier[first + at..first + at + BLOCK].swap_with_slice(rows);
            self.active.insert((first + at) / BLOCK);
            from = block;
        }
        while mass > 0.0 && mass + self.ended < 1.0 / RESCALE {
            for block in self.active.ones() {
                self.rows[block * BLOCK..][..BLOCK]
                    .iter_mut()
                    .flatten()
                    .for_each(|it| *it *= RESCALE);
            }
            (mass, self.ended) = (mass * RESCALE, self.ended * RESCALE);
            self.unit = self.unit.over(&exactly(RESCALE));
        }
        mass
    }

    /// Takes all mass to the next tick or to its end, but for what is below `floor`.
    fn sweep(&mut self, floor: f64, meter: &mut Meter) -> Result<(), Stop> {
        let (matrix, mut dropped, mut from) = (self.matrix, [0.0; LANES], 0);
        let last = matrix.arrivals() / BLOCK;
        while let Some(block) = take_next(&mut self.active, from) {
            if block >= last {
                self.active.insert(block);
                break;
            }
            let mut has_sent = false;
            for row in block * BLOCK..(block + 1) * BLOCK {
                if self.rows[row][0] == 0.0 {
                    continue;
                }
                let mut held = std::mem::replace(&mut self.rows[row], [0.0; LANES]);
                if held.iter().any(|&it| it < floor && it > 0.0) {
                    self.settle(&mut held, floor, &mut dropped);
                }
                if held[0] > 0.0 {
                    has_sent = true;
                    self.send(row, held);
                }
            }
            if has_sent {
                let later = self.onward[block].iter().filter(|&&it| it as usize != block);
                later.for_each(|&it| self.active.insert(it as usize));
            }
            meter.spend(BLOCK / 4 + matrix.edges(block * BLOCK..(block + 1) * BLOCK).len() / 4)?;
            from = block;
        }
        for (total, dropped) in self.ends.dropped.iter_mut().zip(dropped) {
            // Twice, for the rounding in that sum.
            *total = total.plus(&exactly(2.0 * dropped).times(&self.unit));
        }
        meter.spend(8 + self.active.len() / 256)
    }

    /// Leaves nothing in `held` that is below `floor`, but 0.
    #[cold]
    fn settle(&self, held: &mut [f64; LANES], floor: f64, dropped: &mut [f64; LANES]) {
        let has_no_mass = held[0] < floor;
        for (held, dropped) in held.iter_mut().zip(dropped).filter(|(it, _)| **it > 0.0) {
            match self.thin {
                Thin::Dropped(_) if has_no_mass || *held < floor => {
                    *dropped += std::mem::take(held)
                }
                Thin::Dropped(_) => {}
                Thin::Raised(_) => *held = held.max(floor),
            }
        }
    }

    #[inline(always)]
    fn send(&mut self, row: usize, held: [f64; LANES]) {
        let matrix = self.matrix;
        let edges = matrix.edges(row..row + 1);
        if edges.is_empty() {
            return self.end(matrix.endings[row], held);
        }
        let (targets, probabilities) =
            (&matrix.targets[edges.clone()], &matrix.probabilities[edges.clone()]);
        for ((&target, probability), edge) in targets.iter().zip(probabilities).zip(edges) {
            let target = &mut self.rows[target as usize];
            target[0] += held[0] * probability;
            for lane in 1..LANES {
                target[lane] += held[lane] * probability + held[0] * matrix.rewards[edge][lane - 1];
            }
        }
    }

    fn end(&mut self, ending: Ending, held: [f64; LANES]) {
        let add =
            |total: &mut Interval, amount| *total = total.plus(&exactly(amount).times(&self.unit));
        match ending {
            Ending::Done(value) => {
                add(&mut self.ends.done[value as usize], held[0]);
                self.ends
                    .rewards
                    .iter_mut()
                    .zip(&held[1..])
                    .for_each(|(total, &it)| add(total, it));
            }
            Ending::Diverges => add(&mut self.ends.diverges, held[0]),
            // All its runs are blocked. No run gets as far as the frontier.
            Ending::None | Ending::Frontier => return,
        }
        self.ended += held[0];
    }
}

/// Removes the least member of `set`, none of which is below `from`.
#[inline]
fn take_next(set: &mut FixedBitSet, from: usize) -> Option<usize> {
    const BITS: usize = usize::BITS as usize;
    let words = set.as_mut_slice();
    let skipped = usize::MAX << (from % BITS);
    let mut found = (from / BITS..words.len())
        .map(|at| (at, words[at] & if at == from / BITS { skipped } else { usize::MAX }));
    let (at, word) = found.find(|&(_, word)| word != 0)?;
    words[at] &= !(1 << word.trailing_zeros());
    Some(at * BITS + word.trailing_zeros() as usize)
}

impl Ends {
    /// From these ends, without what was dropped, to the `greater` ones.
    fn up_to(&self, greater: &Self) -> Self {
        Self {
            done: self
                .done
                .iter()
                .zip(&greater.done)
                .map(|(low, high)| Interval::between(low, high))
                .collect(),
            diverges: Interval::between(&self.diverges, &greater.diverges),
            rewards: [0, 1]
                .map(|side| Interval::between(&self.rewards[side], &greater.rewards[side])),
            dropped: [Interval::zero(); 3],
        }
    }

    fn is_defined(&self) -> bool {
        self.unblocked().is_positive() && self.unblocked().is_bounded()
    }

    fn has_dropped(&self) -> bool {
        self.dropped.iter().any(|it| !it.is_zero())
    }

    fn unblocked(&self) -> Interval {
        self.done.iter().fold(self.diverges.plus(&self.dropped[0]), |sum, mass| sum.plus(mass))
    }

    /// The conditional value. Every run ends with one of the `values`, or with 0.
    pub fn value(&self, values: &[Rational]) -> Bounds {
        let mut sums = [0, 1].map(|side| self.rewards[side].plus(&self.dropped[side + 1]));
        let mut largest = [Interval::zero(); 2];
        for (mass, value) in self.done.iter().zip(values) {
            let (side, size) =
                (usize::from(value.is_negative()), Interval::from_rational(&value.abs()));
            sums[side] = sums[side].plus(&mass.times(&size));
            largest[side] = largest[side].max(&size);
        }
        let unblocked = self.unblocked();
        let [gain, loss] = [0, 1].map(|side| {
            sums[side].plus(&self.dropped[0].times(&largest[side])).over(&unblocked).bounds()
        });
        gain.minus(&loss)
    }

    pub fn distribution(&self, values: &[Rational]) -> Distribution {
        let unblocked = self.unblocked();
        let share = |mass: &Interval| {
            mass.plus(&self.dropped[0]).over(&unblocked).bounds().meet(Bounds::probability())
        };
        let reached = values.iter().zip(&self.done).filter(|(_, mass)| !mass.is_zero());
        let masses = reached
            .map(|(value, mass)| (value.clone(), share(mass)))
            .sorted_by(|a, b| compare(&a.0, &b.0));
        let rest = share(&Interval::zero()).upper.unwrap_or_else(|| integer(1));
        Distribution { defined: Some(true), masses: masses.collect(), rest }
    }
}
