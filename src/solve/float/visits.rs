//! The expected visits to the states of a chain, with a proof.

use itertools::{Itertools, izip};

use super::accuracy::{Accuracy, FLOOR, NOISE};
use super::amounts::Amounts;
use super::check::{distance, is_covered};
use super::equations::Equations;
use super::matrix::{Matrix, Row};
use super::tolerance::{Proved, Tolerance};
use crate::limits::{Meter, Stop};
use crate::number::Interval;
use crate::solve::tally::tallied;

/// The expected departures from each state lie within its radius of its guess.
struct Departures {
    guess: Vec<f64>,
    radii: Vec<f64>,
}

/// From the mass that `arrives` at each state. `None` if doubles cannot give them closely.
pub(super) fn visits(
    equations: &mut Equations,
    arrives: &[Interval],
    tolerance: Tolerance,
    meter: &mut Meter,
) -> Result<Option<Proved<Interval>>, Stop> {
    let arrives = Amounts::of(arrives);
    if !arrives.is_bounded {
        return Ok(None);
    }
    let mut guess = vec![0.0; arrives.highs.len()];
    let upper = match departures(equations, &arrives.highs, &mut guess, tolerance, meter) {
        Err(_) if meter.is_in_grace() => {
            return Ok(Some(so_far(equations.chain(), &arrives, guess)));
        }
        Ok(None) => return Ok(None),
        Ok(Some(radii)) => Departures { guess, radii },
        Err(stop) => return Err(stop),
    };
    // The solution grows with the mass. Where all of that is known closely, one solve is enough.
    let shares = izip!(&arrives.lows, &arrives.highs).filter(|(_, high)| **high > 0.0);
    let share = shares.fold(1.0_f64, |least, (low, high)| least.min(low / high));
    let lower = match share >= 1.0 - tolerance.most {
        true => None,
        false => {
            let mut guess = vec![0.0; arrives.lows.len()];
            let radii = departures(equations, &arrives.lows, &mut guess, tolerance, meter);
            let radii =
                radii.or_else(|stop| if meter.is_in_grace() { Ok(None) } else { Err(stop) })?;
            radii.map(|radii| Departures { guess, radii })
        }
    };
    let (lower, share) = lower.as_ref().map_or((&upper, share), |lower| (lower, 1.0));
    let enclose = |(state, row): (usize, &Row)| {
        let low = (lower.guess[state] - lower.radii[state]) * share / row.leaving;
        let high = (upper.guess[state] + upper.radii[state]) / row.leaving;
        // A row's error covers these few roundings too.
        arrives.interval(low * (1.0 - row.error), high * (1.0 + row.error))
    };
    Ok(Some(Proved {
        numbers: equations.chain().rows.iter().enumerate().map(enclose).collect(),
        is_short: upper.guess.iter().any(|&it| it < 1e30 * FLOOR),
    }))
}

/// Lower bounds from sweeps that were stopped.
fn so_far(chain: &Matrix, arrives: &Amounts, mut guess: Vec<f64>) -> Proved<Interval> {
    // Each state has sent on all that the states before it in the sweep gave it. So it has to shrink
    // a little more than those do, to leave room for the rounding.
    let step = chain.rows.iter().fold(0.0_f64, |most, row| most.max(row.error)) * 8.0 + 8.0 * NOISE;
    for (turn, sent) in (1..).zip(guess.iter_mut().rev()) {
        *sent = if *sent > FLOOR { *sent * (1.0 - step * f64::from(turn)).max(0.0) } else { 0.0 };
    }
    let is_covered =
        tallied("stopped visits", is_covered(chain, &arrives.lows, &guess).then_some(())).is_some();
    let least = if is_covered { &guess } else { &arrives.lows };
    let enclose = |(least, row): (&f64, &Row)| {
        arrives.interval(least / row.leaving * (1.0 - row.error), f64::INFINITY)
    };
    Proved { numbers: izip!(least, &chain.rows).map(enclose).collect(), is_short: false }
}

/// Brings `guess` close to the expected departures, and returns by how much it may be off.
fn departures(
    equations: &mut Equations,
    arrives: &[f64],
    guess: &mut [f64],
    tolerance: Tolerance,
    meter: &mut Meter,
) -> Result<Option<Vec<f64>>, Stop> {
    let mut witness = vec![0.0; arrives.len()];
    let mut goal = (tolerance.aim / 64.0).max(NOISE);
    loop {
        equations.departures(arrives, guess, Accuracy::relative(goal), meter)?;
        // The errors are in proportion to the guess, and they flow just as the mass does.
        let errors = guess.iter().map(|it| it + FLOOR / goal).collect_vec();
        let slack = errors.iter().map(|error| error / 4.0).collect_vec();
        let accuracy = Accuracy { relative: NOISE, absolute: &slack };
        equations.departures(&errors, &mut witness, accuracy, meter)?;
        meter.spend(equations.chain().size())?;
        let Some(factor) = distance(equations.chain(), arrives, guess, &witness) else {
            return Ok(None);
        };
        let radii = witness.iter().map(|it| factor * it).collect_vec();
        let shares = izip!(&radii, &*guess).map(|(radius, guess)| radius / (guess + 1e25 * FLOOR));
        let looseness = shares.fold(0.0, f64::max);
        if looseness <= tolerance.aim || goal <= NOISE || equations.factoring_cost().is_some() {
            return Ok((looseness <= tolerance.most).then_some(radii));
        }
        goal = (goal * tolerance.aim / looseness / 4.0).max(NOISE);
    }
}
