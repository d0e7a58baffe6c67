//! Runs single steps of the program on a packed state.

use rustc_hash::FxHashMap;

use super::code::Code;
use super::encoding::Encoding;
use super::halt::Halt;
use super::layout::{Field, Layout};
use super::ops::{self, Op, Place};
use super::weights::{WeightId, WeightTable};
use crate::cfg::{Expr, Instruction, VarId};
use crate::limits::Meter;
use crate::number::{Scalar, integer};

/// A configuration is a state's words, then as many again with the bits set that have been written.
pub(super) type Configuration = [u64];

pub(super) struct Machine {
    pub encoding: Encoding,
    pub weights: WeightTable,
    places: Vec<Place>,
    rewards: FxHashMap<i64, WeightId>,
}

impl Machine {
    pub fn new(encoding: Encoding) -> Self {
        Self {
            places: ops::compile(&encoding.reduced, &encoding.layout),
            encoding,
            weights: WeightTable::new(),
            rewards: FxHashMap::default(),
        }
    }

    /// Changes to a wider layout.
    pub fn adopt(&mut self, layout: Layout) {
        self.places = ops::compile(&self.encoding.reduced, &layout);
        self.encoding.layout = layout;
    }

    #[inline(always)]
    pub fn is_cut_point(&self, node: usize) -> bool {
        self.places[node].is_cut_point
    }

    /// Whether it is a cut point or a random step.
    #[inline(always)]
    pub fn ends_run(&self, node: usize) -> bool {
        self.places[node].ends_run
    }

    #[inline(always)]
    pub fn is_random(&self, node: usize) -> bool {
        matches!(self.places[node].op, Op::Random)
    }

    /// Whether a run goes no further.
    #[inline(always)]
    pub fn is_end(&self, node: usize) -> bool {
        matches!(self.places[node].op, Op::Rest)
    }

    /// Where a nondeterministic choice leads.
    #[inline(always)]
    pub fn sides(&self, node: usize) -> Option<[usize; 2]> {
        match self.places[node].op {
            Op::Choose(sides) => Some(sides),
            _ => None,
        }
    }

    /// Runs from `node` up to a cut point or a random step, and returns that. What it collects goes
    /// into `weight`.
    #[inline(always)]
    pub fn run(
        &mut self,
        node: usize,
        configuration: &mut Configuration,
        weight: &mut WeightId,
        meter: &mut Meter,
    ) -> Result<usize, Halt> {
        self.run_until(|_| false, node, configuration, weight, meter)
    }

    /// The same, but it also ends at a node that `is_wanted`.
    #[inline(always)]
    pub fn run_until(
        &mut self,
        is_wanted: impl Fn(usize) -> bool,
        mut node: usize,
        configuration: &mut Configuration,
        weight: &mut WeightId,
        meter: &mut Meter,
    ) -> Result<usize, Halt> {
        let mut steps = 1;
        while !self.ends_run(node) && !is_wanted(node) {
            node = self.execute(node, configuration, weight, meter)?;
            steps += 1;
        }
        meter.spend(steps + self.weights.take_work())?;
        Ok(node)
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
            &Op::TestBits { test, then, otherwise } => {
                if test.holds(configuration) {
                    then
                } else {
                    otherwise
                }
            }
            Op::Switch { window, targets } => targets[window.read(configuration)] as usize,
            Op::Test { guard, then, otherwise } => {
                if self.holds(node, guard, configuration, meter)? { *then } else { *otherwise }
            }
            &Op::Set { field, code, next } => {
                write(field, code, configuration);
                next
            }
            &Op::Assign { field, ref value, least, greatest, next } => {
                match value.run(configuration) {
                    Some(code) if least <= code && code <= greatest => {
                        write(field, code, configuration);
                    }
                    _ => self.assign_exactly(node, configuration, meter)?,
                }
                next
            }
            &Op::Reward { ref amount, next } => {
                let reward = self.reward(node, amount.run(configuration), configuration, meter)?;
                *weight = self.weights.then(*weight, reward);
                next
            }
            Op::Jump(next) => *next,
            Op::Random | Op::Choose(_) | Op::Rest => node,
        })
    }

    fn reward(
        &mut self,
        node: usize,
        small: Option<i64>,
        words: &[u64],
        meter: &mut Meter,
    ) -> Result<WeightId, Halt> {
        let Some(amount) = small else {
            let amount = self.encoding.values(words).number(self.expr(node), meter)?;
            return Ok(self.weights.reward(amount));
        };
        Ok(*self.rewards.entry(amount).or_insert_with(|| self.weights.reward(integer(amount))))
    }

    /// Whether machine integers show that the guard at `node` holds.
    #[inline(always)]
    pub fn surely_holds(&self, node: usize, words: &[u64]) -> bool {
        match &self.places[node].op {
            Op::TestBits { test, .. } => test.holds(words),
            Op::Test { guard, .. } => guard.run(words).is_some_and(|value| value != 0),
            _ => false,
        }
    }

    /// Whether the state is at the head of a counted loop whose guard holds.
    pub fn enters_loop(&self, words: &[u64], meter: &mut Meter) -> Result<bool, Halt> {
        let node = self.encoding.node(words);
        match (self.encoding.instruction(node), &self.places[node].op) {
            (Instruction::Loop { counted: true, .. }, Op::Test { guard, .. }) => {
                self.holds(node, guard, words, meter)
            }
            (Instruction::Loop { counted: true, .. }, _) => Ok(self.surely_holds(node, words)),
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
            None => self.holds_exactly(node, words, meter),
        }
    }

    #[cold]
    fn holds_exactly(&self, node: usize, words: &[u64], meter: &mut Meter) -> Result<bool, Halt> {
        Ok(!self.encoding.values(words).number(self.expr(node), meter)?.is_zero())
    }

    /// The one expression of a deterministic step.
    fn expr(&self, node: usize) -> &Expr {
        self.encoding.instruction(node).expressions()[0]
    }

    #[cold]
    fn assign_exactly(
        &self,
        node: usize,
        configuration: &mut Configuration,
        meter: &mut Meter,
    ) -> Result<(), Halt> {
        if let Instruction::Assign { var, value, .. } = self.encoding.instruction(node) {
            let value = self.encoding.values(configuration).assigned(*var, value, meter)?;
            self.store(*var, self.encoding.pool.encode(value), configuration)?;
        }
        Ok(())
    }

    #[inline(always)]
    pub fn store(
        &self,
        var: VarId,
        code: i64,
        configuration: &mut Configuration,
    ) -> Result<(), Halt> {
        let field = self.encoding.layout.variables[var.0];
        if !field.fits(code) {
            return Err(Halt::Overflow { var, code });
        }
        write(field, code, configuration);
        Ok(())
    }

    /// Records that the configuration is at `node`, and resets what is dead there.
    #[inline(always)]
    pub fn pause(&self, node: usize, configuration: &mut Configuration) {
        let Encoding { reduced, layout, .. } = &self.encoding;
        let dead = self.places[node].dead(node, reduced, layout);
        if let [word, written] = configuration {
            (*word, *written) = (*word & !dead[0], *written | dead[0]);
        } else {
            let (words, written) = configuration.split_at_mut(layout.width);
            for ((word, written), dead) in words.iter_mut().zip(written).zip(dead) {
                (*word, *written) = (*word & !dead, *written | dead);
            }
        }
        write(layout.node, node as i64, configuration);
    }
}

#[inline(always)]
fn write(field: Field, code: i64, configuration: &mut Configuration) {
    field.write(configuration, code);
    let width = configuration.len() / 2;
    field.mark(&mut configuration[width..]);
}
