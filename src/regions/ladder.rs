//! Partial models of growing size, so that each box can use the smallest one that serves it.

use indexmap::IndexMap;
use itertools::Itertools;
use rustc_hash::FxBuildHasher;

use super::bernstein::TooDense;
use super::cell::Cell;
use super::lift::Liftable;
use super::validity::{Probability, Validity};
use crate::check::Options;
use crate::diagnostic::Diagnostic;
use crate::limits::{Limits, Meter, Stop};
use crate::number::{Rational, RationalFunction};
use crate::reduce::Reduced;
use crate::unroll::Unroller;

/// The expansions that make the first rung. Each later one has four times as many.
const FIRST_RUNG: usize = 64;

pub(super) struct Ladder<'a> {
    unroller: Unroller,
    options: &'a Options,
    pub rungs: Vec<Liftable>,
    /// Why there will be no further rung.
    pub end: Option<Stop>,
    /// Whether every rung so far allows the assumption that the post-expectation is never negative.
    pub may_assume_nonnegative: bool,
    /// The open probabilities of all rungs, in the order in which they were met.
    probabilities: IndexMap<RationalFunction, Probability, FxBuildHasher>,
}

fn too_dense(_: TooDense) -> Diagnostic {
    Diagnostic::error("one step has too many parameters, or too high powers of them, for a proof")
        .help("fix some with `--const`, or keep the steps apart with `--small-step`")
}

impl<'a> Ladder<'a> {
    pub fn new(
        reduced: &Reduced,
        middle: Vec<Rational>,
        options: &'a Options,
    ) -> Result<Self, Diagnostic> {
        let mut unroller = Unroller::new(reduced, options.effective_order(), options.depth)?;
        unroller.focus(middle);
        let mut ladder = Self {
            unroller,
            options,
            rungs: Vec::new(),
            end: None,
            may_assume_nonnegative: true,
            probabilities: IndexMap::default(),
        };
        ladder.reach(0)?;
        Ok(ladder)
    }

    /// Unrolls until there is a rung with this index, and returns whether there is.
    pub fn reach(&mut self, rung: usize) -> Result<bool, Diagnostic> {
        while self.rungs.len() <= rung && self.end.is_none() {
            let expanded = |ladder: &Self| {
                ladder.unroller.model().state_count() - ladder.unroller.model().frontier_count()
            };
            let before = expanded(self);
            let Options { max_states, limits, .. } = self.options;
            self.end = self.unroller.unroll(*max_states, FIRST_RUNG.max(3 * before), limits)?;
            let cut_short = matches!(self.end, Some(Stop::Time | Stop::Memory | Stop::Interrupt));
            if self.rungs.is_empty() || (expanded(self) > before && !cut_short) {
                self.may_assume_nonnegative &= self.unroller.may_assume_nonnegative();
                let model = self.unroller.model().clone();
                self.learn(&model.open_probabilities)?;
                self.rungs.push(Liftable::new(model).map_err(too_dense)?);
            }
        }
        Ok(rung < self.rungs.len())
    }

    pub fn learn(&mut self, probabilities: &[RationalFunction]) -> Result<(), Diagnostic> {
        for function in probabilities {
            if !self.probabilities.contains_key(function) {
                self.probabilities
                    .insert(function.clone(), Probability::new(function).map_err(too_dense)?);
            }
        }
        Ok(())
    }

    pub fn probability_count(&self) -> usize {
        self.probabilities.len()
    }

    /// The parameters that any probability reads.
    pub fn parameters(&self) -> Vec<usize> {
        self.probabilities.values().flat_map(|it| it.0.parameters()).unique().sorted().collect()
    }

    /// What holds on `cell` of all probabilities but the first `skipped`.
    pub fn validity(&self, cell: &Cell, skipped: usize, limits: &Limits) -> Result<Validity, Stop> {
        let mut meter = Meter::new(limits);
        let mut worst = Validity::Inner;
        for probability in self.probabilities.values().skip(skipped) {
            meter.spend(20 * probability.0.work())?;
            worst = worst.min(probability.on(cell));
            if worst == Validity::Nowhere {
                break;
            }
        }
        Ok(worst)
    }
}
