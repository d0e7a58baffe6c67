//! Follows all paths from one cut point to the next ones.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use super::Halt;
use super::effects::Effects;
use super::machine::{Draw, Machine};
use super::outcomes::Outcomes;
use super::weights::{CERTAIN, WeightId};
use crate::limits::Meter;

pub(super) struct Explorer {
    width: usize,
    effects: Effects,
    /// The configurations at which paths have paused: before a random step, or at a cut point.
    paused: Outcomes,
    /// Those before a random step, by node. Edges lead forward, so the first has all its mass.
    waiting: BinaryHeap<Reverse<(usize, u32)>>,
    finished: Vec<u32>,
    draw: Draw,
    start: Vec<u64>,
    current: Vec<u64>,
}

impl Explorer {
    pub fn new(machine: &Machine) -> Self {
        let width = machine.layout.width;
        Self {
            width,
            effects: Effects::new(machine),
            paused: Outcomes::new(2 * width),
            waiting: BinaryHeap::new(),
            finished: Vec::new(),
            draw: Draw::Branches(Vec::new()),
            start: vec![0; 2 * width],
            current: vec![0; 2 * width],
        }
    }

    /// Fills `outcomes` with the states that follow `state`: by its own step, or from `branch` on.
    pub fn successors(
        &mut self,
        machine: &mut Machine,
        state: &[u64],
        branch: Option<usize>,
        outcomes: &mut Outcomes,
        meter: &mut Meter,
    ) -> Result<(), Halt> {
        outcomes.clear();
        self.start.iter_mut().zip(state).for_each(|(start, word)| *start = *word);
        let mut node = branch.unwrap_or_else(|| machine.node(state));
        let mut weight = CERTAIN;
        if branch.is_some() || !machine.is_random(node) {
            if branch.is_none() {
                node = machine.execute(node, &mut self.start, &mut weight, meter)?;
            }
            let (end, reward) = machine.run(node, &mut self.start, meter)?;
            (node, weight) = (end, machine.weights.then(weight, reward));
            if machine.is_cut_point(node) {
                machine.pause(node, &mut self.start);
                outcomes.add(&self.start[..self.width], weight, &mut machine.weights);
                return Ok(());
            }
        }
        self.random_fragment(machine, node, outcomes, meter)?;
        if weight != CERTAIN {
            outcomes.prepend(weight, &mut machine.weights);
        }
        Ok(())
    }

    fn random_fragment(
        &mut self,
        machine: &mut Machine,
        node: usize,
        outcomes: &mut Outcomes,
        meter: &mut Meter,
    ) -> Result<(), Halt> {
        let width = self.width;
        let list = match self.effects.find(node, &self.start[..width]) {
            Some(list) => list,
            None if self.effects.are_worth_keeping(node) => {
                self.explore(machine, node, true, meter)?;
                self.effects.insert(node, self.finished.iter().map(|&index| self.paused.get(index)))
            }
            None => {
                self.explore(machine, node, false, meter)?;
                for &index in &self.finished {
                    let (configuration, weight) = self.paused.get(index);
                    outcomes.add(&configuration[..width], weight, &mut machine.weights);
                    meter.spend(1 + machine.weights.take_work())?;
                }
                return Ok(());
            }
        };
        self.effects.apply(list, &self.start[..width], outcomes, &mut machine.weights, meter)
    }

    /// Fills `finished` with the ends of all paths from the random step at `node`. Unless they are
    /// to be `reusable`, paths merge whatever they have written.
    fn explore(
        &mut self,
        machine: &mut Machine,
        node: usize,
        reusable: bool,
        meter: &mut Meter,
    ) -> Result<(), Halt> {
        self.paused.clear();
        self.waiting.clear();
        self.finished.clear();
        self.start[self.width..].fill(if reusable { 0 } else { u64::MAX });
        machine.layout.node.write(&mut self.start, node as i64);
        self.paused.add(&self.start, CERTAIN, &mut machine.weights);
        self.waiting.push(Reverse((node, 0)));

        let mut draw = std::mem::replace(&mut self.draw, Draw::Branches(Vec::new()));
        while let Some(Reverse((node, index))) = self.waiting.pop() {
            let (configuration, before) = self.paused.get(index);
            machine.draw(node, configuration, &mut draw, meter)?;
            match draw {
                Draw::Branches(ref branches) => {
                    for &(weight, next) in branches {
                        self.current.copy_from_slice(self.paused.get(index).0);
                        let weight = machine.weights.then(before, weight);
                        self.follow(machine, next, weight, meter)?;
                    }
                }
                Draw::Uniform { var, low, width, weight, next } => {
                    let weight = machine.weights.then(before, weight);
                    for offset in 0..width {
                        self.current.copy_from_slice(self.paused.get(index).0);
                        let code = machine.offset(low, offset);
                        machine.store(var, code, &mut self.current)?;
                        self.follow(machine, next, weight, meter)?;
                    }
                }
            }
        }
        self.draw = draw;
        Ok(())
    }

    /// Takes the current configuration from `node` to where it pauses.
    #[inline]
    fn follow(
        &mut self,
        machine: &mut Machine,
        node: usize,
        weight: WeightId,
        meter: &mut Meter,
    ) -> Result<(), Halt> {
        let (node, reward) = machine.run(node, &mut self.current, meter)?;
        machine.pause(node, &mut self.current);
        let weight = machine.weights.then(weight, reward);
        match self.paused.add(&self.current, weight, &mut machine.weights) {
            Some(index) if machine.is_cut_point(node) => self.finished.push(index),
            Some(index) => self.waiting.push(Reverse((node, index))),
            None => {}
        }
        Ok(())
    }
}
