//! The scores in a component with choices: the best scheduler's, and a ceiling on all others.

use itertools::izip;

use super::accuracy::{FLOOR, NOISE};
use super::matrix::Matrix;
use super::prover::{Bound, Prover};
use super::rewards::{Attained, Rewards};
use super::search::Search;
use super::start::{first_policy, first_values, sweep_order};
use super::tolerance::{Proved, Tolerance};
use crate::limits::{Meter, Stop};
use crate::number::Interval;
use crate::solve::linear::Cycle;
use crate::solve::score::Score;
use crate::solve::tally::tallied;

/// The first margin for each step, as a share of the tolerance: runs take fewer steps than this.
const STEPS: f64 = 4096.0;
/// Up to this many states the finest margin costs no more than any other.
const SMALL: usize = 64;

/// With the choice of each state that attains them. `None` if nothing could be proved.
pub(super) fn scores(
    cycle: &Cycle<Interval>,
    policy: &mut [u32],
    tolerance: Tolerance,
    meter: &mut Meter,
) -> Result<Option<Proved<Score<Interval>>>, Stop> {
    let Cycle { model, component, .. } = *cycle;
    meter.spend(8 * component.states.len())?;
    let order = sweep_order(cycle);
    let state = |index: u32| component.states[index as usize];
    let Some(matrix) = &Matrix::of(model, component, &order, cycle.probabilities) else {
        return Ok(None);
    };
    meter.spend(2 * matrix.size())?;
    let choices = order.iter().flat_map(|&index| model.choices(state(index)));
    let Some(rewards) = Rewards::of(cycle, matrix, choices) else { return Ok(None) };

    let net = &rewards.net;
    let known = |(rank, &index)| {
        matrix.rows_of(rank).start as u32
            + (policy[state(index) as usize] - model.choices(state(index)).start)
    };
    let first: Vec<u32> = if cycle.is_warm {
        order.iter().enumerate().map(known).collect()
    } else {
        first_policy(matrix, net)
    };
    let margin = if order.len() <= SMALL { NOISE } else { (tolerance.aim / STEPS).max(NOISE) };
    let mut attempt = |starts_closely: bool| {
        let search = Search::new(matrix, first.clone());
        let mut values = vec![0.0; order.len()];
        let mut prover = Prover { search, tolerance: tolerance.aim, margin };
        let mut solve = || {
            first_values(&mut prover.search, net, &mut values, starts_closely, meter)?;
            prover.search.maximise(net, &mut values, prover.accuracy(), &[], meter)?;
            prove(&mut prover, &rewards, values.clone(), tolerance, meter)
        };
        match solve() {
            Err(_) if meter.is_in_grace() => rewards.so_far(&prover.search, &values, meter),
            proved => proved,
        }
    };
    // Costs that are only roughly known can lead to a policy whose runs are too long for doubles.
    // From the first policy's own values, each next one is better.
    let proved = match attempt(cycle.is_warm)? {
        None if !cycle.is_warm && order.len() > SMALL => attempt(true)?,
        proved => proved,
    };
    let Some((attained, ceiling)) = proved else { return Ok(None) };
    let mut numbers = vec![Score::zero(); order.len()];
    for (rank, &index) in order.iter().enumerate() {
        numbers[index as usize] = rewards.score(&attained, rank, ceiling.values[rank]);
        let among_its_own = attained.policy[rank] - matrix.rows_of(rank).start as u32;
        policy[state(index) as usize] = model.choices(state(index)).start + among_its_own;
    }
    let is_tiny = attained.sizes.iter().any(|&size| 0.0 < size && size < 1e30 * FLOOR);
    let is_short = is_tiny || ceiling.looseness.max(attained.looseness) > tolerance.most;
    Ok(Some(Proved { numbers, is_short }))
}

/// Starting from the rough `values` of the policy, which are kept up to date with it.
fn prove(
    prover: &mut Prover,
    rewards: &Rewards,
    mut values: Vec<f64>,
    tolerance: Tolerance,
    meter: &mut Meter,
) -> Result<Option<(Attained, Bound)>, Stop> {
    let net = &rewards.net;
    let Some(mut attained) = rewards.attained(prover, &values, meter)? else { return Ok(None) };
    let rough = (&values[..], &attained.sizes[..]);
    prover.tolerance = tolerance.most;
    if let Some(ceiling) =
        tallied("margins", prover.bound_all(net, rough, Some(&attained.floors), meter)?)
    {
        return Ok(Some((attained, ceiling)));
    }
    if let Some(ceiling) =
        tallied("plateaus", prover.bound_plateaus(net, rough, &attained.floors, meter)?)
    {
        return Ok(Some((attained, ceiling)));
    }
    // Tiny leads add up over long runs, so finer margins may well turn up a better scheduler.
    let mut ceiling = None::<Bound>;
    while prover.refine(ceiling.as_ref().map_or(tolerance.most * 1e4, |it| it.looseness)) {
        let Some(bound) = prover.bound_all(net, (&values, &attained.sizes), None, meter)? else {
            break;
        };
        let (chosen, accuracy) = (prover.search.chosen(net), prover.accuracy());
        let mut new = values.clone();
        prover.search.equations.values(&chosen, &mut new, accuracy, usize::MAX, meter)?;
        let is_better =
            izip!(&new, &values, &attained.sizes).all(|it| *it.0 >= it.1 - tolerance.aim * it.2);
        if is_better && let Some(better) = rewards.attained(prover, &new, meter)? {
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
