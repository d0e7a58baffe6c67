//! Partial models of growing size, so that each box can use the smallest one that serves it.

use indexmap::IndexMap;
use itertools::Itertools;
use rustc_hash::FxBuildHasher;

use super::bernstein::TooDense;
use super::boxes::ParameterBox;
use super::lift::Liftable;
use super::validity::{Probability, Validity};
use crate::check::Options;
use crate::diagnostic::Diagnostic;
use crate::limits::{Limits, Meter, Stop};
use crate::number::{Rational, RationalFunction};
use crate::reduce::Reduced;
use crate::unroll::Unroller;

/// The expansions that make the first level. Each later one has four times as many.
const FIRST_LEVEL: usize = 64;

pub(super) struct Unrollings<'a> {
    unroller: Unroller,
    options: &'a Options,
    pub levels: Vec<Liftable>,
    /// Why there will be no further level.
    pub end: Option<Stop>,
    /// Whether every level so far allows the assumption that the post-expectation is never negative.
    pub may_assume_nonnegative: bool,
    /// The open probabilities of all levels, in the order in which they were met.
    probabilities: IndexMap<RationalFunction, Probability, FxBuildHasher>,
}

fn too_dense(_: TooDense) -> Diagnostic {
    Diagnostic::error("one step has too many parameters, or too high powers of them, for a proof")
        .help("fix some with `--const`, or keep the steps apart with `--small-step`")
}

impl<'a> Unrollings<'a> {
    pub fn new(
        reduced: &Reduced,
        middle: Vec<Rational>,
        options: &'a Options,
    ) -> Result<Self, Diagnostic> {
        let mut unroller = Unroller::new(reduced, options.effective_order(), options.depth)?;
        unroller.focus(middle);
        let mut unrollings = Self {
            unroller,
            options,
            levels: Vec::new(),
            end: None,
            may_assume_nonnegative: true,
            probabilities: IndexMap::default(),
        };
        unrollings.reach(0)?;
        Ok(unrollings)
    }

    /// Unrolls until there is a level with this index, and returns whether there is.
    pub fn reach(&mut self, level: usize) -> Result<bool, Diagnostic> {
        while self.levels.len() <= level && self.end.is_none() {
            let expanded = |unrollings: &Self| {
                unrollings.unroller.model().state_count()
                    - unrollings.unroller.model().frontier_count()
            };
            let before = expanded(self);
            let Options { max_states, limits, .. } = self.options;
            self.end = self.unroller.unroll(*max_states, FIRST_LEVEL.max(3 * before), limits)?;
            let cut_short = matches!(self.end, Some(Stop::Time | Stop::Memory | Stop::Interrupt));
            if self.levels.is_empty() || (expanded(self) > before && !cut_short) {
                self.may_assume_nonnegative &= self.unroller.may_assume_nonnegative();
                let model = self.unroller.model().clone();
                self.learn(&model.open_probabilities)?;
                self.levels.push(Liftable::new(model).map_err(too_dense)?);
            }
        }
        Ok(level < self.levels.len())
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

    /// What holds on `area` of all probabilities but the first `skipped`.
    pub fn validity(
        &self,
        area: &ParameterBox,
        skipped: usize,
        limits: &Limits,
    ) -> Result<Validity, Stop> {
        let mut meter = Meter::new(limits);
        let mut worst = Validity::Inner;
        for probability in self.probabilities.values().skip(skipped) {
            meter.spend(20 * probability.0.work())?;
            worst = worst.min(probability.on(area));
            if worst == Validity::Nowhere {
                break;
            }
        }
        Ok(worst)
    }
}
