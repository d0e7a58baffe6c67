//! Follows all paths from one station to the next ones, and remembers where they led.

use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::ops::Range;

use super::Halt;
use super::labels::{CERTAIN, LabelId};
use super::machine::{Draw, Machine};
use super::outcomes::Outcomes;
use super::rows::Rows;
use crate::limits::Meter;

/// The most words that all caches hold together.
const CACHE_WORDS: usize = 1 << 25;
/// A cache is given up once its misses outnumber its hits by this many.
const PATIENCE: isize = 1 << 14;

/// The outcomes of the stretch after one random node, by the variables that it reads.
struct Cache {
    read: Box<[u64]>,
    keys: Rows,
    /// Into `Explorer::effects`.
    entries: Vec<Range<usize>>,
    hits_less_misses: isize,
}

pub(super) struct Explorer {
    width: usize,
    caches: Vec<Option<Box<Cache>>>,
    /// Cached outcomes end to end: a configuration with only its written bits, then its label.
    effects: Vec<u64>,
    /// The configurations at which paths have paused: before a random step, or at a station.
    paused: Outcomes,
    /// Those before a random step, by node. Edges lead forward, so the first has all its mass.
    waiting: BinaryHeap<Reverse<(usize, u32)>>,
    finished: Vec<u32>,
    draw: Draw,
    start: Vec<u64>,
    current: Vec<u64>,
    key: Vec<u64>,
}

impl Explorer {
    pub fn new(machine: &Machine) -> Self {
        let width = machine.layout.width;
        let caches = machine.reduced.cache_keys.iter().map(|key| {
            let read = machine.layout.mask(key.as_ref()?.ones());
            Some(
                Cache { read, keys: Rows::new(width), entries: vec![], hits_less_misses: 0 }.into(),
            )
        });
        Self {
            width,
            caches: caches.collect(),
            effects: Vec::new(),
            paused: Outcomes::new(2 * width),
            waiting: BinaryHeap::new(),
            finished: Vec::new(),
            draw: Draw::Branches(Vec::new()),
            start: vec![0; 2 * width],
            current: vec![0; 2 * width],
            key: vec![0; width],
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
        let mut label = CERTAIN;
        if branch.is_some() || !machine.is_random(node) {
            if branch.is_none() {
                node = machine.execute(node, &mut self.start, &mut label, meter)?;
            }
            let (end, earned) = machine.run(node, &mut self.start, meter)?;
            (node, label) = (end, machine.labels.then(label, earned));
            if machine.is_station(node) {
                machine.pause(node, &mut self.start);
                outcomes.add(&self.start[..self.width], label, &mut machine.labels);
                return Ok(());
            }
        }
        self.random_stretch(machine, node, outcomes, meter)?;
        if label != CERTAIN {
            outcomes.prepend(label, &mut machine.labels);
        }
        Ok(())
    }

    fn random_stretch(
        &mut self,
        machine: &mut Machine,
        node: usize,
        outcomes: &mut Outcomes,
        meter: &mut Meter,
    ) -> Result<(), Halt> {
        let width = self.width;
        let Some(entry) = self.cached(machine, node, meter)? else {
            self.explore(machine, node, false, meter)?;
            for &index in &self.finished {
                let (configuration, label) = self.paused.get(index);
                outcomes.add(&configuration[..width], label, &mut machine.labels);
                meter.spend(1 + machine.labels.take_work())?;
            }
            return Ok(());
        };
        let (start, target) = (&self.start[..width], &mut self.current[..width]);
        for effect in self.effects[entry].chunks_exact(2 * width + 1) {
            for index in 0..width {
                target[index] = start[index] & !effect[width + index] | effect[index];
            }
            outcomes.add(target, effect[2 * width] as LabelId, &mut machine.labels);
            meter.spend(1 + machine.labels.take_work())?;
        }
        Ok(())
    }

    /// Where the effects of the stretch from `node` are, unless they are not worth keeping.
    fn cached(
        &mut self,
        machine: &mut Machine,
        node: usize,
        meter: &mut Meter,
    ) -> Result<Option<Range<usize>>, Halt> {
        let Some(cache) = &mut self.caches[node] else {
            return Ok(None);
        };
        for ((key, word), read) in self.key.iter_mut().zip(&self.start).zip(&cache.read) {
            *key = word & read;
        }
        if let Some(index) = cache.keys.find(&self.key) {
            cache.hits_less_misses += 1;
            return Ok(Some(cache.entries[index as usize].clone()));
        }
        cache.hits_less_misses -= 1;
        if cache.hits_less_misses < -PATIENCE {
            self.caches[node] = None;
        }
        if self.caches[node].is_none() || self.effects.len() > CACHE_WORDS {
            return Ok(None);
        }

        self.explore(machine, node, true, meter)?;
        let first = self.effects.len();
        for &index in &self.finished {
            let (configuration, label) = self.paused.get(index);
            let (words, written) = configuration.split_at(self.width);
            self.effects.extend(words.iter().zip(written).map(|(word, written)| word & written));
            self.effects.extend(written.iter().copied().chain([u64::from(label)]));
        }
        let entry = first..self.effects.len();
        if let Some(cache) = &mut self.caches[node] {
            cache.keys.push(&self.key);
            cache.entries.push(entry.clone());
        }
        Ok(Some(entry))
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
        self.paused.add(&self.start, CERTAIN, &mut machine.labels);
        self.waiting.push(Reverse((node, 0)));

        let mut draw = std::mem::replace(&mut self.draw, Draw::Branches(Vec::new()));
        while let Some(Reverse((node, index))) = self.waiting.pop() {
            let (configuration, before) = self.paused.get(index);
            machine.draw(node, configuration, &mut draw, meter)?;
            match draw {
                Draw::Branches(ref branches) => {
                    for &(label, next) in branches {
                        self.current.copy_from_slice(self.paused.get(index).0);
                        let label = machine.labels.then(before, label);
                        self.follow(machine, next, label, meter)?;
                    }
                }
                Draw::Uniform { var, low, width, label, next } => {
                    let label = machine.labels.then(before, label);
                    for offset in 0..width {
                        self.current.copy_from_slice(self.paused.get(index).0);
                        let code = machine.offset(low, offset);
                        machine.store(var, code, &mut self.current)?;
                        self.follow(machine, next, label, meter)?;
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
        label: LabelId,
        meter: &mut Meter,
    ) -> Result<(), Halt> {
        let (node, earned) = machine.run(node, &mut self.current, meter)?;
        machine.pause(node, &mut self.current);
        let label = machine.labels.then(label, earned);
        match self.paused.add(&self.current, label, &mut machine.labels) {
            Some(index) if machine.is_station(node) => self.finished.push(index),
            Some(index) => self.waiting.push(Reverse((node, index))),
            None => {}
        }
        Ok(())
    }
}
