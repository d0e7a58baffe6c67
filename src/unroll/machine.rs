//! Runs single steps of the program on a packed state.

use indexmap::IndexSet;
use rustc_hash::{FxBuildHasher, FxHashMap};

use super::Halt;
use super::code::Code;
use super::layout::{Layout, Pool};
use super::memo::Memo;
use super::ops::{self, Op, Place};
use super::values::Values;
use super::weights::{CERTAIN, WeightId, WeightTable};
use crate::cfg::{Expr, Instruction, NodeId, VarId};
use crate::limits::Meter;
use crate::number::{Quantity, Rational, RationalFunction, Scalar, integer};
use crate::reduce::Reduced;

/// A configuration is a state's words, then as many again with the bits set that have been written.
pub(super) type Configuration = [u64];

/// The ways in which a random step can go on.
#[derive(Clone)]
pub(super) enum Draw {
    Branches(Vec<(WeightId, usize)>),
    Uniform { var: VarId, low: i64, width: i64, weight: WeightId, next: usize },
}

pub(super) struct Machine {
    pub reduced: Reduced,
    pub layout: Layout,
    pub pool: Pool,
    pub weights: WeightTable,
    pub open_probabilities: IndexSet<RationalFunction, FxBuildHasher>,
    places: Vec<Place>,
    /// The draws of each random step, by the variables that it reads.
    draws: Vec<Option<Box<Memo<Draw>>>>,
    rewards: FxHashMap<i64, WeightId>,
    key: Vec<u64>,
}

impl Machine {
    pub fn new(reduced: Reduced) -> Self {
        let layout = Layout::new(reduced.graph.nodes.len(), &reduced.ranges);
        Self {
            places: ops::compile(&reduced, &layout),
            draws: reduced.graph.ids().map(|_| None).collect(),
            reduced,
            layout,
            pool: Pool::default(),
            weights: WeightTable::new(),
            open_probabilities: IndexSet::default(),
            rewards: FxHashMap::default(),
            key: Vec::new(),
        }
    }

    /// Changes to a wider layout, and returns the old one.
    pub fn adopt(&mut self, layout: Layout) -> Layout {
        self.places = ops::compile(&self.reduced, &layout);
        self.draws.fill_with(|| None);
        std::mem::replace(&mut self.layout, layout)
    }

    pub fn values<'a>(&'a self, words: &'a [u64]) -> Values<'a> {
        Values { graph: &self.reduced.graph, layout: &self.layout, pool: &self.pool, words }
    }

    #[inline]
    pub fn node(&self, words: &[u64]) -> usize {
        self.layout.node.read(words) as usize
    }

    /// The step at a state's node, or `None` after a failed observation.
    #[inline]
    pub fn instruction(&self, words: &[u64]) -> Option<&Instruction> {
        self.reduced.graph.nodes.get(self.node(words)).map(|node| &node.instruction)
    }

    #[inline]
    pub fn is_cut_point(&self, node: usize) -> bool {
        self.places[node].is_cut_point
    }

    /// Whether a state that has just been reached is certainly new.
    #[inline]
    pub fn is_fresh(&self, words: &[u64]) -> bool {
        self.places[self.node(words)].is_fresh
    }

    #[inline]
    pub fn is_random(&self, node: usize) -> bool {
        matches!(self.places[node].op, Op::Random)
    }

    /// Runs from `node` up to a cut point or a random step, and returns that with what was collected.
    #[inline]
    pub fn run(
        &mut self,
        mut node: usize,
        configuration: &mut Configuration,
        meter: &mut Meter,
    ) -> Result<(usize, WeightId), Halt> {
        let mut weight = CERTAIN;
        let mut steps = 1;
        while !self.is_cut_point(node) && !self.is_random(node) {
            node = self.execute(node, configuration, &mut weight, meter)?;
            steps += 1;
        }
        meter.spend(steps + self.weights.take_work())?;
        Ok((node, weight))
    }

    /// Takes the deterministic step at `node`, and returns the next node.
    #[inline(always)]
    pub fn execute(
        &mut self,
        node: usize,
        configuration: &mut Configuration,
        weight: &mut WeightId,
        meter: &mut Meter,
    ) -> Result<usize, Halt> {
        Ok(match &self.places[node].op {
            Op::Test { guard, then, otherwise } => {
                if self.holds(node, guard, configuration, meter)? { *then } else { *otherwise }
            }
            &Op::Assign { field, ref value, least, greatest, next } => {
                match value.run(configuration) {
                    Some(code) if least <= code && code <= greatest && field.fits(code) => {
                        field.write(configuration, code);
                        field.mark(&mut configuration[self.layout.width..]);
                    }
                    _ => self.assign_exactly(node, configuration, meter)?,
                }
                next
            }
            &Op::Reward { ref amount, next } => {
                let reward = match amount.run(configuration) {
                    Some(amount) => *self
                        .rewards
                        .entry(amount)
                        .or_insert_with(|| self.weights.reward(integer(amount))),
                    None => {
                        let amount = self.values(configuration).number(self.expr(node), meter)?;
                        self.weights.reward(amount)
                    }
                };
                *weight = self.weights.then(*weight, reward);
                next
            }
            Op::Jump(next) => *next,
            Op::Random | Op::Rest => node,
        })
    }

    /// Whether the state is at the head of a counted loop whose guard holds.
    pub fn enters_loop(&self, words: &[u64], meter: &mut Meter) -> Result<bool, Halt> {
        let node = self.node(words);
        match (self.instruction(words), &self.places[node].op) {
            (Some(Instruction::Loop { counted: true, .. }), Op::Test { guard, .. }) => {
                self.holds(node, guard, words, meter)
            }
            _ => Ok(false),
        }
    }

    #[inline(always)]
    fn holds(
        &self,
        node: usize,
        guard: &Code,
        words: &[u64],
        meter: &mut Meter,
    ) -> Result<bool, Halt> {
        match guard.run(words) {
            Some(value) => Ok(value != 0),
            None => Ok(!self.values(words).number(self.expr(node), meter)?.is_zero()),
        }
    }

    /// The one expression of a deterministic step.
    fn expr(&self, node: usize) -> &Expr {
        self.reduced.graph[NodeId(node)].instruction.expressions()[0]
    }

    #[cold]
    fn assign_exactly(
        &mut self,
        node: usize,
        configuration: &mut Configuration,
        meter: &mut Meter,
    ) -> Result<(), Halt> {
        if let Instruction::Assign { var, value, .. } =
            &self.reduced.graph[NodeId(node)].instruction
        {
            let value = self.values(configuration).assigned(*var, value, meter)?;
            let code = self.pool.encode(value);
            self.store(*var, code, configuration)?;
        }
        Ok(())
    }

    #[inline]
    pub fn store(
        &self,
        var: VarId,
        code: i64,
        configuration: &mut Configuration,
    ) -> Result<(), Halt> {
        let field = self.layout.variables[var.0];
        if !field.fits(code) {
            return Err(Halt::Overflow { var, code });
        }
        field.write(configuration, code);
        field.mark(&mut configuration[self.layout.width..]);
        Ok(())
    }

    /// Records that the configuration is at `node`, and resets what is dead there.
    #[inline]
    pub fn pause(&self, node: usize, configuration: &mut Configuration) {
        let (words, written) = configuration.split_at_mut(self.layout.width);
        let dead = self.places[node].dead(node, &self.reduced, &self.layout);
        for ((word, written), dead) in words.iter_mut().zip(&mut *written).zip(dead) {
            *word &= !dead;
            *written |= dead;
        }
        self.layout.node.write(words, node as i64);
        self.layout.node.mark(written);
    }

    /// Copies into `draw` how the random step at `node` goes on.
    pub fn draw(
        &mut self,
        node: usize,
        words: &[u64],
        draw: &mut Draw,
        meter: &mut Meter,
    ) -> Result<(), Halt> {
        let mut known = self.draws[node].take().unwrap_or_else(|| {
            let mut read = Vec::new();
            for expr in self.reduced.graph[NodeId(node)].instruction.expressions() {
                expr.for_each_var(|var| read.push(var.0));
            }
            Memo::new(self.layout.mask(read.into_iter())).into()
        });
        let index = match known.find(words, &mut self.key) {
            Some(index) => index,
            None => {
                let draw = self.evaluate_draw(node, words, meter)?;
                known.insert(&self.key, draw)
            }
        };
        match (draw, &known[index]) {
            (Draw::Branches(buffer), Draw::Branches(branches)) => buffer.clone_from(branches),
            (draw, found) => *draw = found.clone(),
        }
        self.draws[node] = Some(known);
        Ok(())
    }

    fn evaluate_draw(
        &mut self,
        node: usize,
        words: &[u64],
        meter: &mut Meter,
    ) -> Result<Draw, Halt> {
        let node = &self.reduced.graph[NodeId(node)];
        let values = self.values(words);
        if let Instruction::Uniform { var, low, high, next } = &node.instruction {
            let (low, width) = values.uniform(*var, [low, high], &node.span, meter)?;
            let weight = self.weights.probability(Quantity::Number(integer(width).recip()));
            return Ok(Draw::Uniform {
                var: *var,
                low: self.pool.encode(low),
                width,
                weight,
                next: next.0,
            });
        }
        let probabilities =
            values.distribution(&node.instruction.expressions(), &node.span, meter)?;
        let mut branches = Vec::new();
        for (probability, next) in probabilities.into_iter().zip(node.instruction.successors()) {
            if let Quantity::Function(function) = &probability {
                self.open_probabilities.insert((**function).clone());
            }
            if !probability.is_zero() {
                branches.push((self.weights.probability(probability), next.0));
            }
        }
        Ok(Draw::Branches(branches))
    }

    /// The code of the value that is `offset` above the one with the code `low`.
    #[inline]
    pub fn offset(&mut self, low: i64, offset: i64) -> i64 {
        match low.checked_add(offset) {
            Some(code) if code < super::layout::POOLED => code,
            _ => {
                let value: Rational = self.pool.decode(low) + integer(offset);
                self.pool.encode(value)
            }
        }
    }
}
