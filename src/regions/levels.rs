//! Partial models of growing size, so that each box can use the smallest one that serves it.

use indexmap::IndexMap;
use itertools::Itertools;
use rustc_hash::FxBuildHasher;

use super::bernstein::TooDense;
use super::boxes::ParameterBox;
use super::lift::Liftable;
use super::unmet::Unmet;
use super::validity::{Probability, Validity};
use crate::diagnostic::Diagnostic;
use crate::limits::{Limits, Meter, Stop};
use crate::number::RationalFunction;
use crate::unroll::Unroller;

/// The expansions that make the first level. Each later one has four times as many.
const FIRST_LEVEL: usize = 64;

pub(super) struct Levels {
    pub unmet: Unmet,
    pub models: Vec<Liftable>,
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

impl Levels {
    pub fn new(unmet: Unmet) -> Self {
        let (models, probabilities) = (Vec::new(), IndexMap::default());
        Self { unmet, models, end: None, may_assume_nonnegative: false, probabilities }
    }

    /// The work to judge every probability that has been met, on one box.
    pub fn work(&self) -> usize {
        self.probabilities.values().map(|it| it.0.work()).sum()
    }

    fn explored(&self) -> Option<usize> {
        self.models.last().map(|level| level.model.explored_count())
    }

    pub fn expansions_to_next(&self) -> usize {
        FIRST_LEVEL.max(3 * self.explored().unwrap_or(0))
    }

    /// Takes the unroller's model as a further level, unless it is no larger or there is no time to use it.
    pub fn add(&mut self, unroller: &Unroller, end: Option<Stop>) -> Result<(), Diagnostic> {
        self.end = end;
        let (model, is_first) = (unroller.model(), self.models.is_empty());
        let cut_short = matches!(end, Some(Stop::Time | Stop::Memory | Stop::Interrupt));
        if is_first || (Some(model.explored_count()) > self.explored() && !cut_short) {
            self.may_assume_nonnegative =
                (is_first || self.may_assume_nonnegative) && unroller.may_assume_nonnegative();
            self.learn(&model.open_probabilities)?;
            self.models.push(Liftable::new(model.clone()).map_err(too_dense)?);
        }
        Ok(())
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
        let all = self.probabilities.values().chain(self.unmet.fixed());
        all.flat_map(|it| it.0.parameters()).unique().sorted().collect()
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
