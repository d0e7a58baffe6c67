//! Follows all paths from a random step to the next cut points.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use fixedbitset::FixedBitSet;

use super::draws::Draws;
use super::effects::Effects;
use super::halt::Halt;
use super::machine::Machine;
use super::outcomes::Outcomes;
use super::tails::Tails;
use super::tally::Tally;
use super::weights::{CERTAIN, WeightId};
use super::words::{self, copy};
use crate::limits::Meter;

/// Paths that meet so few random steps are quicker to follow one by one than to merge on the way.
const FEW_FORKS: usize = 8;

pub(super) struct Explorer {
    width: usize,
    pub draws: Draws,
    effects: Effects,
    /// The random nodes from which more than a few forks were seen.
    forks_often: FixedBitSet,
    /// The node and the weight of each fork of a walk, and their states end to end.
    forks: Vec<(usize, WeightId)>,
    fork_states: Vec<u64>,
    /// The configurations at which paths have paused: before a random step, or at a cut point.
    paused: Outcomes,
    /// Those before a random step, by node. Edges lead forward, so the first has all its mass.
    waiting: BinaryHeap<Reverse<(usize, u32)>>,
    finished: Vec<u32>,
    tails: Tails,
    tally: Tally,
    current: Vec<u64>,
}

impl Explorer {
    pub fn new(machine: &Machine) -> Self {
        let width = machine.encoding.layout.width;
        Self {
            width,
            draws: Draws::new(machine),
            effects: Effects::new(&machine.encoding),
            forks_often: FixedBitSet::with_capacity(machine.encoding.reduced.graph.nodes.len()),
            forks: Vec::new(),
            fork_states: Vec::new(),
            paused: Outcomes::new(2 * width),
            waiting: BinaryHeap::new(),
            finished: Vec::new(),
            tails: Tails::new(machine),
            tally: Tally::default(),
            current: vec![0; 2 * width],
        }
    }

    /// Fills `outcomes` with what the random step at `node` and the steps after it make of `state`.
    #[inline(always)]
    pub fn outcomes(
        &mut self,
        machine: &mut Machine,
        node: usize,
        state: &[u64],
        outcomes: &mut Outcomes,
        meter: &mut Meter,
    ) -> Result<(), Halt> {
        outcomes.clear();
        let list = match self.effects.find(node, state) {
            Some(list) => list,
            None if self.effects.are_worth_keeping(node) => {
                let before = meter.work_left();
                self.explore(machine, node, state, true, meter)?;
                let ends = self.finished.iter().map(|&index| self.paused.get(index));
                self.effects.insert(node, ends, before - meter.work_left())
            }
            None if !self.forks_often[node]
                && self.walk(machine, node, state, outcomes, meter)? =>
            {
                return Ok(());
            }
            None => {
                self.forks_often.insert(node);
                outcomes.clear();
                self.explore(machine, node, state, false, meter)?;
                for &index in &self.finished {
                    let (configuration, weight) = self.paused.get(index);
                    outcomes.add(&configuration[..self.width], weight, &mut machine.weights);
                    meter.spend(1 + machine.weights.take_work())?;
                }
                return Ok(());
            }
        };
        self.effects.apply(list, state, outcomes, &mut machine.weights, meter)
    }

    /// Follows each path to its end, or gives up and returns `false` if they fork too often.
    #[inline(always)]
    fn walk(
        &mut self,
        machine: &mut Machine,
        node: usize,
        state: &[u64],
        outcomes: &mut Outcomes,
        meter: &mut Meter,
    ) -> Result<bool, Halt> {
        let width = state.len();
        let current = &mut self.current[..2 * width];
        self.forks.clear();
        self.forks.push((node, CERTAIN));
        self.fork_states.clear();
        words::append(state, &mut self.fork_states);
        self.tally.start(&machine.weights);
        let mut fork = 0;
        while let Some(&(node, before)) = self.forks.get(fork) {
            let state = words::row(&self.fork_states, width, fork);
            let draw = self.draws.at(machine, node, state, false, meter)?;
            for way in 0..draw.len() {
                copy(words::row(&self.fork_states, width, fork), current);
                let (weight, next) = draw.take(way, machine, current)?;
                let mut weight = machine.weights.then(before, weight);
                let node = self.tails.run(machine, next, current, &mut weight, meter)?;
                if machine.is_cut_point(node) {
                    self.tally.add(outcomes, &current[..width], weight, &mut machine.weights);
                } else if self.forks.len() < FEW_FORKS {
                    self.forks.push((node, weight));
                    words::append(&current[..width], &mut self.fork_states);
                } else {
                    return Ok(false);
                }
            }
            fork += 1;
        }
        self.tally.settle(outcomes, &mut machine.weights, meter)?;
        Ok(true)
    }

    /// Fills `finished` with the ends of all paths from the random step at `node`. Unless they are
    /// to be `reusable`, paths merge whatever they have written.
    #[inline(never)]
    fn explore(
        &mut self,
        machine: &mut Machine,
        node: usize,
        state: &[u64],
        reusable: bool,
        meter: &mut Meter,
    ) -> Result<(), Halt> {
        let current = &mut self.current[..];
        self.paused.clear();
        self.waiting.clear();
        self.finished.clear();
        copy(state, current);
        current[self.width..].fill(if reusable { 0 } else { u64::MAX });
        machine.encoding.layout.node.write(current, node as i64);
        self.paused.add(current, CERTAIN, &mut machine.weights);
        self.waiting.push(Reverse((node, 0)));

        self.tally.start(&machine.weights);
        let mut settled = node;
        while let Some(Reverse((node, index))) = self.waiting.pop() {
            if std::mem::replace(&mut settled, node) != node {
                self.tally.settle(&mut self.paused, &mut machine.weights, meter)?;
            }
            let (configuration, before) = self.paused.get(index);
            let draw = self.draws.at(machine, node, configuration, reusable, meter)?;
            for way in 0..draw.len() {
                copy(self.paused.get(index).0, current);
                let (weight, next) = draw.take(way, machine, current)?;
                let mut weight = machine.weights.then(before, weight);
                let node = machine.run(next, current, &mut weight, meter)?;
                machine.pause(node, current);
                match self.tally.add(&mut self.paused, current, weight, &mut machine.weights) {
                    Some(index) if machine.is_cut_point(node) => self.finished.push(index),
                    Some(index) => self.waiting.push(Reverse((node, index))),
                    None => {}
                }
            }
        }
        Ok(self.tally.settle(&mut self.paused, &mut machine.weights, meter)?)
    }
}
