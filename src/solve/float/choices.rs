//! The scores in a component with choices: the best scheduler's, and a ceiling on all others.

use itertools::{Itertools, izip};

use super::amounts::Amounts;
use super::equations::{Accuracy, FLOOR, NOISE};
use super::graph::Predecessors;
use super::matrix::Matrix;
use super::prover::{Bound, Prover};
use super::search::{Search, heading_out};
use super::tolerance::{Proved, Tolerance};
use crate::limits::{Meter, Stop};
use crate::number::{Enclosure, Interval, Scalar};
use crate::solve::linear::Cycle;
use crate::solve::score::Score;
use crate::solve::tally::tallied;

/// The first margin for each step, as a share of the tolerance: runs take fewer steps than this.
const STEPS: f64 = 4096.0;
/// Up to this many states the finest margin costs no more than any other.
const SMALL: usize = 64;

/// What each row earns, by its rewards and its exits. All is divided as the row is.
struct Earnings {
    gains: Amounts,
    losses: Amounts,
    lambda: Interval,
    /// At least the gain less the λ of the loss, in `unit`.
    net: Vec<f64>,
    unit: Interval,
    has_gains: bool,
    /// Whether a loss counts for anything.
    has_costs: bool,
}

impl Earnings {
    fn of(cycle: &Cycle<Interval>, matrix: &Matrix, choices: &[u32]) -> Option<Self> {
        let earned = choices.iter().map(|&choice| (cycle.earned)(choice));
        let (gains, losses): (Vec<_>, Vec<_>) = earned.map(|it| (it.gain, it.loss)).unzip();
        let (mut gains, mut losses) = (Amounts::of(&gains)?, Amounts::of(&losses)?);
        for amounts in [&mut gains, &mut losses] {
            for (low, high, row) in izip!(&mut amounts.lows, &mut amounts.highs, &matrix.rows) {
                (*low, *high) = (*low / row.leaving, *high / row.leaving);
            }
        }
        let lambda = *cycle.lambda;
        let (has_gains, has_costs) = (!gains.is_zero(), !losses.is_zero() && !lambda.is_zero());
        let (unit, net) = match (has_gains, has_costs) {
            (_, false) => (gains.unit, gains.highs.clone()),
            // The unit takes up λ.
            (false, true) => {
                (losses.unit.times(&lambda), losses.lows.iter().map(|it| -it).collect())
            }
            (true, true) => {
                let price = losses.unit.times(&lambda);
                let unit = Interval::unit_of([&gains.unit, &price].into_iter());
                let (up, down) =
                    (gains.unit.ends_in_units_of(&unit).1, price.ends_in_units_of(&unit).0);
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
}

/// With the choice of each state that attains them. `None` if nothing could be proved.
pub(super) fn scores(
    cycle: &Cycle<Interval>,
    policy: &mut [u32],
    tolerance: Tolerance,
    meter: &mut Meter,
) -> Result<Option<Proved<Score<Interval>>>, Stop> {
    let Cycle { model, component, .. } = *cycle;
    let Some(local) = Matrix::of(model, component, cycle.probabilities) else { return Ok(None) };
    meter.spend(4 * local.size())?;
    let choices = component.states.iter().flat_map(|&state| model.choices(state)).collect_vec();
    let Some(mut earnings) = Earnings::of(cycle, &local, &choices) else { return Ok(None) };

    // Sweeps start at the better exits, and move away from them.
    let exits = izip!(&local.rows, &earnings.net).filter(|(row, _)| row.exit > 0.0);
    let range = exits.map(|(row, net)| net / row.exit).minmax().into_option();
    let (worst, best) = range.unwrap_or_default();
    let is_good = |matrix: &Matrix, net: &[f64], row: usize| {
        matrix.rows[row].exit > 0.0 && net[row] / matrix.rows[row].exit >= worst.midpoint(best)
    };
    let has_good =
        |&state: &usize| local.rows_of(state).any(|it| is_good(&local, &earnings.net, it));
    let goals = (0..local.states()).filter(has_good).map(|state| state as u32).collect();
    let successors = |state| local.successors(state).iter().map(|&it| it as usize);
    let order = Predecessors::of(local.states(), successors).search(goals);
    if order.len() < local.states() {
        return Ok(None);
    }
    let rows = order.iter().flat_map(|&state| local.rows_of(state as usize)).collect_vec();
    let matrix = &local.permuted(&order);
    drop(local);
    let Earnings { gains, losses, net, .. } = &mut earnings;
    for numbers in [&mut gains.lows, &mut gains.highs, &mut losses.lows, &mut losses.highs, net] {
        *numbers = rows.iter().map(|&row| numbers[row]).collect();
    }

    let net = &earnings.net;
    let search = Search::new(matrix, heading_out(matrix, |row| is_good(matrix, net, row)));
    let margin = if order.len() <= SMALL { NOISE } else { (tolerance.aim / STEPS).max(NOISE) };
    let mut prover = Prover { search, tolerance: tolerance.aim, margin };
    // From below, since too high a value would last for as long as a scheduler can stay.
    let pays = izip!(&matrix.rows, net).any(|(row, net)| row.exit == 0.0 && *net != 0.0);
    let mut values = vec![if pays { 0.0 } else { worst }; order.len()];
    let chosen = prover.search.chosen(net);
    let sweeps = if pays { 24 } else { 1 };
    prover.search.equations.values(
        &chosen,
        &mut values,
        Accuracy::relative(0.01),
        sweeps,
        meter,
    )?;
    prover.search.maximise(net, &mut values, prover.accuracy(), &[], meter)?;

    let Some((attained, ceiling)) = prove(&mut prover, &earnings, values, tolerance, meter)? else {
        return Ok(None);
    };
    let mut numbers = vec![Score::zero(); order.len()];
    for (rank, &index) in order.iter().enumerate() {
        numbers[index as usize] = earnings.score(&attained, rank, ceiling.values[rank]);
        policy[component.states[index as usize] as usize] =
            choices[rows[attained.policy[rank] as usize]];
    }
    let is_tiny = attained.sizes.iter().any(|&size| 0.0 < size && size < 1e30 * FLOOR);
    let is_short = is_tiny || ceiling.looseness.max(attained.looseness) > tolerance.most;
    Ok(Some(Proved { numbers, is_short }))
}

/// Bounds on the gain and on the loss of one scheduler. Those that the ceiling gives are empty.
struct Attained {
    policy: Vec<u32>,
    gains: [Vec<f64>; 2],
    losses: [Vec<f64>; 2],
    /// About the gain plus the λ of the loss, in the unit of the net earnings.
    sizes: Vec<f64>,
    looseness: f64,
}

/// Starting from the rough `values` of the policy, which are kept up to date with it.
fn prove(
    prover: &mut Prover,
    earnings: &Earnings,
    mut values: Vec<f64>,
    tolerance: Tolerance,
    meter: &mut Meter,
) -> Result<Option<(Attained, Bound)>, Stop> {
    let net = &earnings.net;
    let Some(mut attained) = earnings.attained(prover, &values, meter)? else { return Ok(None) };
    let rough = (&values[..], &attained.sizes[..]);
    prover.tolerance = tolerance.most;
    if let Some(ceiling) = tallied("margins", prover.bound_all(net, rough, true, meter)?) {
        return Ok(Some((attained, ceiling)));
    }
    if let Some(ceiling) = tallied("plateaus", prover.bound_plateaus(net, rough, meter)?) {
        return Ok(Some((attained, ceiling)));
    }
    // Tiny leads add up over long runs, so finer margins may well turn up a better scheduler.
    let mut ceiling = None::<Bound>;
    while prover.refine(ceiling.as_ref().map_or(tolerance.most * 1e4, |it| it.looseness)) {
        let Some(bound) = prover.bound_all(net, (&values, &attained.sizes), false, meter)? else {
            break;
        };
        let (chosen, accuracy) = (prover.search.chosen(net), prover.accuracy());
        let mut new = values.clone();
        prover.search.equations.values(&chosen, &mut new, accuracy, usize::MAX, meter)?;
        let is_better =
            izip!(&new, &values, &attained.sizes).all(|it| *it.0 >= it.1 - tolerance.aim * it.2);
        if is_better && let Some(better) = earnings.attained(prover, &new, meter)? {
            (attained, values) = (better, new);
        }
        let bound = match ceiling.take() {
            Some(old) => izip!(old.values, bound.values).map(|(old, new)| old.min(new)).collect(),
            None => bound.values,
        };
        if ceiling.insert(Bound::new(&bound, &values, &attained.sizes)).looseness <= tolerance.most
        {
            break;
        }
    }
    Ok(tallied("finer margins", ceiling).map(|ceiling| (attained, ceiling)))
}

impl Earnings {
    /// For the policy, whose net `values` are about known.
    fn attained(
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
        let sizes = match (self.has_gains, self.has_costs) {
            (_, false) => values.iter().map(|value| value.abs() + FLOOR).collect(),
            (false, true) => losses[1].clone(),
            (true, true) => {
                let price = self.losses.unit.times(&self.lambda);
                let [up, down] =
                    [self.gains.unit, price].map(|it| it.ends_in_units_of(&self.unit).1);
                izip!(&gains[1], &losses[1]).map(|(gain, loss)| gain * up + loss * down).collect()
            }
        };
        let policy = prover.search.policy().to_vec();
        Ok(Some(Attained { policy, gains, losses, sizes, looseness }))
    }

    /// The score of a state, widened so that no scheduler scores more than it does at its best.
    fn score(&self, attained: &Attained, state: usize, ceiling: f64) -> Score<Interval> {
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
