//! From the scores of a component's exits to rewards in doubles, and from bounds on those back to scores.

use itertools::{Itertools, izip};

use super::accuracy::{FLOOR, NOISE};
use super::amounts::Amounts;
use super::check::Supersolution;
use super::matrix::Matrix;
use super::plateau::level;
use super::prover::{Bound, Prover};
use super::search::Search;
use super::start::exit_values;
use crate::limits::{Meter, Stop};
use crate::number::{Enclosure, Interval, Scalar};
use crate::solve::linear::Cycle;
use crate::solve::score::Score;
use crate::solve::tally::tallied;

/// The margin for each step, and the operations, with which a search that was stopped is wound up.
const HASTY_MARGIN: f64 = 1e-7;
const HASTY_WORK: usize = 1 << 24;

/// Bounds on the gain and on the loss of one scheduler. Those that the ceiling gives are empty.
pub(super) struct Attained {
    pub policy: Vec<u32>,
    gains: [Vec<f64>; 2],
    losses: [Vec<f64>; 2],
    /// About the gain plus the λ of the loss, in the unit of the net rewards.
    pub sizes: Vec<f64>,
    /// About the least that the bounds leave of the gain less the λ of the loss.
    pub floors: Vec<f64>,
    pub looseness: f64,
}

/// The reward of each row, the scores of its exits included. All is divided as the row is.
pub(super) struct Rewards {
    gains: Amounts,
    losses: Amounts,
    lambda: Interval,
    /// At least the gain less the λ of the loss, in `unit`.
    pub net: Vec<f64>,
    unit: Interval,
    has_gains: bool,
    /// Whether a loss counts for anything.
    has_costs: bool,
}

impl Rewards {
    /// For the rows of `matrix`, which are these `choices`. `None` if one is unbounded.
    pub fn of(
        cycle: &Cycle<Interval>,
        matrix: &Matrix,
        choices: impl Iterator<Item = u32>,
    ) -> Option<Self> {
        let [mut gains, mut losses] = [matrix.rows.len(); 2].map(Amounts::zeros);
        let may_score = |&(row, _): &(usize, u32)| cycle.has_rewards || matrix.rows[row].exit > 0.0;
        for (row, choice) in choices.enumerate().filter(may_score) {
            let Score { gain, loss } = (cycle.immediate)(choice);
            gains.set(row, &gain);
            losses.set(row, &loss);
        }
        if !(gains.is_bounded && losses.is_bounded) {
            return None;
        }
        for amounts in [&mut gains, &mut losses] {
            for (low, high, row) in izip!(&mut amounts.lows, &mut amounts.highs, &matrix.rows) {
                (*low, *high) = (*low / row.leaving, *high / row.leaving);
            }
        }
        let lambda = *cycle.lambda;
        let (has_gains, has_costs) = (!gains.is_zero(), !losses.is_zero() && !lambda.is_zero());
        let (unit, net) = match (has_gains, has_costs) {
            (false, false) => (gains.unit, vec![0.0; matrix.rows.len()]),
            (true, false) => (gains.unit, gains.highs.clone()),
            // The unit takes up λ.
            (false, true) => {
                (losses.unit.times(&lambda), losses.lows.iter().map(|it| -it).collect())
            }
            (true, true) => {
                let weighted = losses.unit.times(&lambda);
                let unit = Interval::unit_of([&gains.unit, &weighted].into_iter());
                let (up, down) =
                    (gains.unit.ends_in_units_of(&unit).1, weighted.ends_in_units_of(&unit).0);
                // Each factor covers the product, and the division above.
                let net = |(&gain, &loss): (&f64, &f64)| {
                    let cost = if loss * down > FLOOR { loss * down * (1.0 - NOISE) } else { 0.0 };
                    let gain = if gain > 0.0 { gain * up * (1.0 + NOISE) + 1e-300 } else { 0.0 };
                    gain - cost
                };
                (unit, izip!(&gains.highs, &losses.lows).map(net).collect())
            }
        };
        Some(Self { gains, losses, lambda, net, unit, has_gains, has_costs })
    }

    /// For the policy, whose net `values` are about known.
    pub fn attained(
        &self,
        prover: &mut Prover,
        values: &[f64],
        meter: &mut Meter,
    ) -> Result<Option<Attained>, Stop> {
        let mut looseness = 0.0_f64;
        let mut found = [[vec![], vec![]], [vec![], vec![]]];
        let sides =
            [(&self.gains, !self.has_costs), (&self.losses, self.has_costs && !self.has_gains)];
        for (side, (amounts, is_net)) in sides.into_iter().enumerate() {
            let mut guess =
                values.iter().map(|it| if is_net { it.abs() } else { 0.0 }).collect_vec();
            for (end, (rewards, sign)) in
                [(&amounts.lows, -1.0), (&amounts.highs, 1.0)].into_iter().enumerate()
            {
                if amounts.is_zero() || is_net && side != end {
                    continue;
                }
                // A lower bound is the negated upper bound for the negated rewards.
                let rewards =
                    prover.search.chosen(rewards).iter().map(|it| sign * it).collect_vec();
                guess.iter_mut().for_each(|it| *it = sign * it.abs());
                let Some(bound) = prover.bound_policy(&rewards, &mut guess, meter)? else {
                    return Ok(None);
                };
                looseness = looseness.max(bound.looseness);
                found[side][end] = bound.values.iter().map(|it| sign * it).collect();
            }
        }
        let [gains, losses] = found;
        let (sizes, floors) = match (self.has_gains, self.has_costs) {
            (false, false) => (vec![0.0; values.len()], vec![0.0; values.len()]),
            (true, false) => {
                (values.iter().map(|value| value.abs() + FLOOR).collect(), gains[0].clone())
            }
            (false, true) => (losses[1].clone(), losses[1].iter().map(|it| -it).collect()),
            (true, true) => {
                let weighted = self.losses.unit.times(&self.lambda);
                let [up, down] =
                    [self.gains.unit, weighted].map(|it| it.ends_in_units_of(&self.unit).1);
                let both = |(low, high, loss): (&f64, &f64, &f64)| {
                    (high * up + loss * down, low * up - loss * down)
                };
                izip!(&gains[0], &gains[1], &losses[1]).map(both).unzip()
            }
        };
        let policy = prover.search.policy().to_vec();
        Ok(Some(Attained { policy, gains, losses, sizes, floors, looseness }))
    }

    /// What follows at once from a search that was stopped at these `values`. They came from below, so
    /// they are close to a lower bound for its policy. No run scores more than the best exit.
    pub fn so_far(
        &self,
        search: &Search,
        values: &[f64],
        meter: &mut Meter,
    ) -> Result<Option<(Attained, Bound)>, Stop> {
        if self.has_gains == self.has_costs || self.has_gains && !self.losses.is_zero() {
            return Ok(None);
        }
        let (matrix, count) = (search.matrix, values.len());
        let best = exit_values(matrix, &self.net).fold(f64::NEG_INFINITY, f64::max);
        let constant =
            Supersolution::new(matrix, &self.net, &vec![best + 1e-9 * best.abs(); count]);
        let ceiling = constant.proved().map_or_else(|| vec![f64::INFINITY; count], <[f64]>::to_vec);

        let mut chain = Matrix::default();
        chain.select(matrix, search.policy());
        let negated = |numbers: &[f64]| numbers.iter().map(|it| -it).collect_vec();
        let rewards = match self.has_gains {
            true => negated(&search.chosen(&self.gains.lows)),
            false => search.chosen(&self.losses.highs),
        };
        let mut bound = negated(values);
        let margins = values.iter().map(|value| HASTY_MARGIN * value.abs() + FLOOR).collect_vec();
        let (limits, sweeps) =
            (vec![f64::INFINITY; count], (HASTY_WORK / chain.size()).clamp(2, 256));
        level(&chain, &rewards, &mut bound, (&margins, &limits), sweeps, meter)?;
        let proof = Supersolution::new(&chain, &rewards, &bound);
        let bound = tallied("stopped search", proof.proved()).unwrap_or(&limits);
        let (gains, losses) = match self.has_gains {
            true => ([negated(bound), vec![]], [vec![], vec![]]),
            false => ([vec![], vec![]], [vec![], bound.to_vec()]),
        };
        let policy = search.policy().to_vec();
        let attained =
            Attained { policy, gains, losses, sizes: vec![], floors: vec![], looseness: 0.0 };
        Ok(Some((attained, Bound { values: ceiling, looseness: 0.0 })))
    }

    /// The score of a state, widened so that no scheduler scores more than it does at its best.
    pub fn score(&self, attained: &Attained, state: usize, ceiling: f64) -> Score<Interval> {
        let ends =
            |ends: &[Vec<f64>; 2]| ends.each_ref().map(|it| it.get(state).copied().unwrap_or(0.0));
        let (gain, loss) = (ends(&attained.gains), ends(&attained.losses));
        let gain = self.gains.interval(gain[0], if self.has_costs { gain[1] } else { ceiling });
        let loss = self
            .losses
            .interval(if self.has_gains || !self.has_costs { loss[0] } else { -ceiling }, loss[1]);
        if !(self.has_gains && self.has_costs) {
            return Score { gain, loss };
        }
        let [above, below] = [ceiling, -ceiling]
            .map(|it| Interval::in_units_of(&self.unit, it.max(0.0), it.max(0.0)));
        let needed = loss.lowest().times(&self.lambda).plus(&above).excess(&below);
        Score { gain: Interval::between(&gain, &gain.max(&needed)), loss }
    }
}
