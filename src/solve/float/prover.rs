//! From rough values to proved bounds.
//!
//! What the values fall short by is itself an expected reward: that of each step's advantage over
//! them. It is solved for with a margin on each step, so that the errors of this solve cannot spoil
//! the check. Under nondeterminism that also settles ties, in favour of the longest way.

use itertools::{Itertools, izip};

use super::accuracy::{Accuracy, FLOOR, NOISE};
use super::check::Supersolution;
use super::plateau::level;
use super::search::Search;
use crate::limits::{Meter, Stop};

/// The corrections in one proof. Each adds the precision of one double.
const CORRECTIONS: usize = 4;
/// The least margin, as a share of the value.
const FINEST: f64 = 1e-45;
/// A bound's absolute error that only says that the value is out of range.
const OUT_OF_RANGE: f64 = 1e25 * FLOOR;
const LEVELLING_SWEEPS: usize = 400;

/// A proved upper bound for each state.
pub(super) struct Bound {
    pub values: Vec<f64>,
    /// How far it lies from the rough values, at most, as a share of their size.
    pub looseness: f64,
}

pub(super) struct Prover<'a> {
    pub search: Search<'a>,
    /// The looseness to aim at.
    pub tolerance: f64,
    /// What each step is granted, as a share of the size of its state's value.
    pub margin: f64,
}

fn looseness(bound: &[f64], rough: &[f64], sizes: &[f64]) -> f64 {
    let shares = izip!(bound, rough, sizes).map(|(bound, rough, size)| {
        ((bound - rough).abs() - OUT_OF_RANGE).max(0.0) / (size + FLOOR)
    });
    shares.fold(0.0, |most, share| if share <= most { most } else { share })
}

impl Bound {
    pub fn new(values: &[f64], rough: &[f64], sizes: &[f64]) -> Self {
        Self { looseness: looseness(values, rough, sizes), values: values.to_vec() }
    }
}

impl Prover<'_> {
    pub fn accuracy(&self) -> Accuracy<'static> {
        Accuracy::relative((self.margin / 4.0).max(NOISE))
    }

    /// Makes the margin so small that a bound of this looseness would have been tight, if it can.
    pub fn refine(&mut self, looseness: f64) -> bool {
        let factor = if looseness < 0.1 { self.tolerance / looseness / 8.0 } else { 1e-12 };
        let can = self.margin > FINEST;
        self.margin = (self.margin * factor).max(FINEST);
        can
    }

    /// A margin for each state. Those with a size of 0 have the value 0, and need none.
    fn margins(&self, share: f64, sizes: &[f64], found: &[f64]) -> Vec<f64> {
        let margin = |(size, found): (&f64, &f64)| match size.max(found.abs()) {
            0.0 => 0.0,
            size => share * size + FLOOR,
        };
        sizes.iter().zip(found).map(margin).collect()
    }

    /// About what the margins add up to under the policy. Where runs are long, sweeps are slow to find
    /// that, but the `floors` lie so far below the values.
    fn summed_margins(
        &self,
        (values, sizes): (&[f64], &[f64]),
        floors: &[f64],
    ) -> impl Iterator<Item = f64> {
        let gap = |(value, floor, size): (&f64, &f64, &f64)| {
            (value - floor).min(self.tolerance * size / 8.0).max(0.0)
        };
        izip!(values, floors, sizes).map(gap)
    }

    /// Bounds the expected total of `rewards` under the policy. They have one sign, and `values`
    /// are a first guess.
    pub fn bound_policy(
        &mut self,
        rewards: &[f64],
        values: &mut [f64],
        meter: &mut Meter,
    ) -> Result<Option<Bound>, Stop> {
        self.search.equations.is_changing = false;
        let unpaid = self.search.equations.unpaid(rewards);
        unpaid.iter().for_each(|&state| values[state] = 0.0);
        let (mut best, first_margin) = (None::<Bound>, self.margin);
        loop {
            let accuracy = self.accuracy();
            self.search.equations.values(rewards, values, accuracy, usize::MAX, meter)?;
            let mut sizes = values.iter().map(|value| value.abs() + FLOOR).collect_vec();
            unpaid.iter().for_each(|&state| sizes[state] = 0.0);
            let mut proof = Supersolution::new(self.search.equations.chain(), rewards, values);
            let margins = self.margins(self.margin, &sizes, values);
            let slack = margins.iter().map(|margin| margin / 4.0).collect_vec();
            for _ in 0..CORRECTIONS {
                if proof.proved().is_some() {
                    break;
                }
                let owed = izip!(proof.advantages(), &margins).map(|(own, more)| own + more);
                let (owed, mut term) = (owed.collect_vec(), vec![0.0; values.len()]);
                let accuracy = Accuracy { relative: NOISE, absolute: &slack };
                self.search.equations.values(&owed, &mut term, accuracy, usize::MAX, meter)?;
                meter.spend(self.search.equations.chain().size())?;
                proof.add(self.search.equations.chain(), &term);
            }
            let Some(bound) = proof.proved().map(|it| Bound::new(it, values, &sizes)) else {
                self.margin = first_margin;
                return Ok(best);
            };
            let looseness = best.insert(bound).looseness;
            if looseness <= self.tolerance || !self.refine(looseness) {
                return Ok(best);
            }
        }
    }

    /// Bounds the expected total of `rewards` under every scheduler. `values` are those of a policy
    /// that is close to the best, and `sizes` what their errors are measured against. The search
    /// for ties moves the policy on. A first try has the `floors` that were proved for `values`, and
    /// stops once the bound cannot be tight.
    pub fn bound_all(
        &mut self,
        rewards: &[f64],
        (values, sizes): (&[f64], &[f64]),
        floors: Option<&[f64]>,
        meter: &mut Meter,
    ) -> Result<Option<Bound>, Stop> {
        let matrix = self.search.matrix;
        let room = sizes.iter().map(|size| self.tolerance * size + OUT_OF_RANGE);
        let room = if floors.is_some() { room.collect_vec() } else { Vec::new() };
        let mut start = floors.map(|floors| self.summed_margins((values, sizes), floors).collect());
        let mut proof = Supersolution::new(matrix, rewards, values);
        for _ in 0..CORRECTIONS {
            if proof.proved().is_some() {
                break;
            }
            let margins = self.margins(self.margin, sizes, proof.sum());
            let mut owed = proof.advantages().to_vec();
            for (state, margin) in margins.iter().enumerate() {
                owed[matrix.rows_of(state)].iter_mut().for_each(|it| *it += margin);
            }
            let slack = margins.iter().map(|margin| margin / 3.0).collect_vec();
            let accuracy = Accuracy { relative: NOISE, absolute: &slack };
            let mut term = start.take().unwrap_or_else(|| vec![0.0; values.len()]);
            if !self.search.maximise(&owed, &mut term, accuracy, &room, meter)? {
                return Ok(None);
            }
            meter.spend(matrix.size())?;
            proof.add(matrix, &term);
        }
        Ok(proof.proved().map(|it| Bound::new(it, values, sizes)))
    }

    /// The same by levelling plateaus. It leaves the policy alone, and finds only tight bounds.
    /// `floors` are about the lower bounds that were proved for `values`.
    pub fn bound_plateaus(
        &self,
        rewards: &[f64],
        (values, sizes): (&[f64], &[f64]),
        floors: &[f64],
        meter: &mut Meter,
    ) -> Result<Option<Bound>, Stop> {
        let matrix = self.search.matrix;
        let margins = self.margins(self.margin.max(NOISE), sizes, values);
        let limit = |(value, size)| value + self.tolerance * size + OUT_OF_RANGE;
        let limits = values.iter().zip(sizes).map(limit).collect_vec();
        let mut raised = values.to_vec();
        let bars = (&margins[..], &limits[..]);
        if !level(matrix, rewards, &mut raised, bars, LEVELLING_SWEEPS / 16, meter)? {
            raised = izip!(values, self.summed_margins((values, sizes), floors))
                .map(|(value, more)| value + more)
                .collect();
            if !level(matrix, rewards, &mut raised, bars, LEVELLING_SWEEPS, meter)? {
                return Ok(None);
            }
        }
        let proof = Supersolution::new(matrix, rewards, &raised);
        Ok(proof.proved().map(|it| Bound::new(it, values, sizes)))
    }
}
