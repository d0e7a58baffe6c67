//! Splits a box of parameter values into boxes on which a threshold is proved, refuted or open.
//!
//! A verdict is a proof for every point of its box: by `lift`, which turns the box into choices
//! that the solver ranges over, or by the signs of a rational function in `closed`.

mod bernstein;
mod boxes;
mod closed;
mod judge;
mod lift;
mod policy;
mod search;
mod unrollings;
mod validity;

use crate::cfg::{Property, Threshold};
use crate::check::Options;
use crate::diagnostic::Diagnostic;
use crate::limits::{Limits, Meter, Stop};
use crate::number::{Bounds, Rational};
use crate::program::Program;
use crate::reduce::{Keep, Reduced, reduce};
use crate::solve::{Analysis, Question};
pub(crate) use boxes::{ParameterBox, ParameterInterval, Region, Verdict};
use closed::ClosedForm;
use judge::{Border, Judge, ROUNDED};
use search::Search;
use unrollings::Unrollings;
use validity::Validity;

/// So many models are searched for a negative value before it is assumed that there is none.
const ASSUMPTION_LEVELS: usize = 5;

/// Why the search ended.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum End {
    Coverage,
    /// The open boxes are as small, or as many, as they get.
    Size,
    Limit(Stop),
}

/// Boxes that make up the whole one, and overlap only at their borders.
pub(crate) struct Partition {
    pub whole: ParameterBox,
    pub regions: Vec<Region>,
    pub end: End,
    pub assumes_nonnegative: bool,
    /// Of the largest model.
    pub complete: bool,
    pub states: usize,
    /// The number of boxes that a proof was tried on.
    pub examined: usize,
}

impl Partition {
    pub fn areas(&self, verdict: Verdict) -> impl Iterator<Item = &ParameterBox> {
        self.regions.iter().filter(move |region| region.verdict == verdict).map(|it| &it.area)
    }

    pub fn share(&self, verdict: Verdict) -> f64 {
        let regions = self.regions.iter().filter(|region| region.verdict == verdict);
        regions.fold(0.0, |sum, region| sum + region.share)
    }

    pub fn coverage(&self) -> f64 {
        1.0 - self.share(Verdict::Unknown)
    }
}

/// How a search stands.
pub(crate) struct Progress {
    pub coverage: f64,
    pub boxes: usize,
    pub states: usize,
}

/// The models of one threshold on one box.
pub(crate) struct Prover<'a> {
    property: &'a Property,
    border: Border<'a>,
    whole: ParameterBox,
    options: &'a Options,
    pub reduced: Reduced,
    unrollings: Unrollings<'a>,
    closed: Option<ClosedForm>,
    /// What a frontier state is taken to be worth.
    post_bounds: Bounds,
}

impl<'a> Prover<'a> {
    pub fn new(
        program: &Program,
        property: &'a Property,
        threshold: &'a Threshold,
        whole: ParameterBox,
        options: &'a Options,
    ) -> Result<Self, Diagnostic> {
        let border = Border(threshold);
        // A lifted model has a scheduler, and so cannot take a counter as a reward.
        let reduced =
            reduce(program.graph(), Some(&property.post), options.reductions, Keep::all());
        let mut unrollings = Unrollings::new(&reduced, whole.middle(), options)?;
        let closed = ClosedForm::find(program, property, border, options)?;
        if let Some(closed) = &closed {
            unrollings.learn(&closed.probabilities)?;
        }
        let post_bounds = reduced.post_bounds.clone();
        Ok(Self { property, border, whole, options, reduced, unrollings, closed, post_bounds })
    }

    /// Searches until the share `coverage` of the box is decided, or nothing more can be.
    pub fn partition(
        &mut self,
        coverage: f64,
        watch: &mut dyn FnMut(Progress),
    ) -> Result<Partition, Diagnostic> {
        if self.post_bounds.lower.is_none() && self.closed.is_none() {
            // A negative value is best found before any verdict rests on there being none.
            self.unrollings.reach(ASSUMPTION_LEVELS)?;
            if self.unrollings.may_assume_nonnegative {
                self.post_bounds.lower = Some(Rational::default());
                let partition = self.search(coverage, watch)?;
                if self.unrollings.may_assume_nonnegative {
                    return Ok(Partition { assumes_nonnegative: true, ..partition });
                }
                self.post_bounds.lower = None;
            }
        }
        self.search(coverage, watch)
    }

    fn search(
        &mut self,
        coverage: f64,
        watch: &mut dyn FnMut(Progress),
    ) -> Result<Partition, Diagnostic> {
        let question = question(self.property, &self.reduced, &self.post_bounds);
        let judge = Judge { border: self.border, question, limits: &self.options.limits };
        Search::new(&judge, &mut self.unrollings, self.closed.as_ref()).run(
            &self.whole,
            coverage,
            watch,
        )
    }

    /// Bounds at one point, from the largest model so far that takes no more than about `work` to
    /// solve. `None` where the value is undefined, or a probability is none.
    pub fn bounds_at(&self, point: Vec<Rational>, work: usize, limits: &Limits) -> Option<Bounds> {
        let area = ParameterBox::point(point);
        limits.poll(0).ok()?;
        match (self.unrollings.validity(&area, 0, limits).ok()?, &self.closed) {
            (Validity::Nowhere | Validity::Unproved, _) => return None,
            (Validity::Inner, Some(closed)) => {
                return closed.value_at(&area.middle()).map(Bounds::exactly);
            }
            _ => {}
        }
        let meter = &mut Meter::with_budget(limits, work);
        let mut best = None;
        for level in &self.unrollings.levels {
            let Ok(Some(model)) = level.lift(&area, None, meter) else { break };
            let question = question(self.property, &self.reduced, &self.post_bounds);
            let solution =
                Analysis::of(&model, meter).and_then(|it| it.solve(question, ROUNDED, meter));
            let Ok(solution) = solution else { break };
            best = (solution.defined != Some(false)).then(|| solution.bounds());
            if best.as_ref().is_none_or(|bounds| bounds.is_within(1e-4)) {
                break;
            }
        }
        best
    }
}

fn question<'a>(property: &Property, reduced: &Reduced, post_bounds: &'a Bounds) -> Question<'a> {
    Question {
        optimum: property.deciding_optimum(),
        post_bounds,
        may_block: reduced.graph.observes(),
    }
}
