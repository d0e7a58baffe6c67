//! The rest of a path from where it meets others, kept for a short while.
//!
//! The choices of a state often draw the same moves with other probabilities, and then apply them in
//! common code. What that code does depends only on the variables that are live where it starts.

use super::halt::Halt;
use super::machine::{Configuration, Machine};
use super::weights::{CERTAIN, WeightId};
use super::words::{self, copy, hash, same};
use crate::limits::Meter;

const PLACES: usize = 1 << 8;
/// A node is given up once its misses outnumber its hits by so many.
const PATIENCE: u16 = 1 << 9;

pub(super) struct Tails {
    /// For each node. It is 0 unless paths meet there.
    credits: Vec<u16>,
    /// For each place, the state where a tail starts and the one where it ends.
    states: Vec<u64>,
    /// For each place that is filled, the tail's last node and its weight.
    ends: Box<[Option<(usize, WeightId)>; PLACES]>,
}

impl Tails {
    pub fn new(machine: &Machine) -> Self {
        let graph = &machine.encoding.reduced.graph;
        let (mut entered, mut credits) =
            (vec![false; graph.nodes.len()], vec![0; graph.nodes.len()]);
        for next in graph.instructions().flat_map(|it| it.successors()) {
            if std::mem::replace(&mut entered[next.0], true) && !machine.ends_run(next.0) {
                credits[next.0] = PATIENCE;
            }
        }
        Self {
            credits,
            states: vec![0; 2 * PLACES * machine.encoding.layout.width],
            ends: Box::new([None; _]),
        }
    }

    /// As [`Machine::run`] and then [`Machine::pause`], but it does not mark what is written.
    #[inline(always)]
    pub fn run(
        &mut self,
        machine: &mut Machine,
        node: usize,
        current: &mut Configuration,
        weight: &mut WeightId,
        meter: &mut Meter,
    ) -> Result<usize, Halt> {
        let node = machine.run_until(|it| self.credits[it] > 0, node, current, weight, meter)?;
        machine.pause(node, current);
        if machine.ends_run(node) {
            return Ok(node);
        }

        let width = current.len() / 2;
        let place = hash(&current[..width]) as usize % PLACES;
        let (start, end) = words::row(&self.states, 2 * width, place).split_at(width);
        let (last, own) = match self.ends[place] {
            Some(known) if same(start, &current[..width]) => {
                self.credits[node] = (self.credits[node] + 1).min(PATIENCE);
                copy(end, current);
                known
            }
            _ => self.follow(place, machine, node, current, meter)?,
        };
        *weight = machine.weights.then(*weight, own);
        Ok(last)
    }

    /// Runs a tail that is not known, and keeps it in `place`.
    #[inline(never)]
    fn follow(
        &mut self,
        place: usize,
        machine: &mut Machine,
        node: usize,
        current: &mut Configuration,
        meter: &mut Meter,
    ) -> Result<(usize, WeightId), Halt> {
        self.credits[node] -= 1;
        let (width, mut weight) = (current.len() / 2, CERTAIN);
        let (start, end) = self.states[2 * width * place..].split_at_mut(width);
        self.ends[place] = None;
        copy(&current[..width], start);
        let last = machine.run(node, current, &mut weight, meter)?;
        machine.pause(last, current);
        copy(&current[..width], end);
        Ok(*self.ends[place].insert((last, weight)))
    }
}
