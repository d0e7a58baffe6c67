//! The expected visits to the states of a chain, with a proof.

use itertools::{Itertools, izip};

use super::amounts::Amounts;
use super::check::distance;
use super::equations::{Accuracy, Equations, FLOOR, NOISE};
use super::matrix::Row;
use super::tolerance::{Proved, Tolerance};
use crate::limits::{Meter, Stop};
use crate::number::Interval;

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
    let Some(upper) = departures(equations, &arrives.highs, tolerance, meter)? else {
        return Ok(None);
    };
    // The solution grows with the mass. Where all of that is known closely, one solve is enough.
    let shares = izip!(&arrives.lows, &arrives.highs).filter(|(_, high)| **high > 0.0);
    let share = shares.fold(1.0_f64, |least, (low, high)| least.min(low / high));
    let lower = match share >= 1.0 - tolerance.most {
        true => None,
        false => departures(equations, &arrives.lows, tolerance, meter)?,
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

fn departures(
    equations: &mut Equations,
    arrives: &[f64],
    tolerance: Tolerance,
    meter: &mut Meter,
) -> Result<Option<Departures>, Stop> {
    let (mut guess, mut witness) = (vec![0.0; arrives.len()], vec![0.0; arrives.len()]);
    let mut goal = (tolerance.aim / 64.0).max(NOISE);
    loop {
        equations.departures(arrives, &mut guess, Accuracy::relative(goal), meter)?;
        // The errors are in proportion to the guess, and they flow just as the mass does.
        let errors = guess.iter().map(|it| it + FLOOR / goal).collect_vec();
        let slack = errors.iter().map(|error| error / 4.0).collect_vec();
        let accuracy = Accuracy { relative: NOISE, absolute: &slack };
        equations.departures(&errors, &mut witness, accuracy, meter)?;
        meter.spend(equations.chain().size())?;
        let Some(factor) = distance(equations.chain(), arrives, &guess, &witness) else {
            return Ok(None);
        };
        let radii = witness.iter().map(|it| factor * it).collect_vec();
        let shares = izip!(&radii, &guess).map(|(radius, guess)| radius / (guess + 1e25 * FLOOR));
        let looseness = shares.fold(0.0, f64::max);
        if looseness <= tolerance.aim || goal <= NOISE || equations.factoring_cost().is_some() {
            return Ok((looseness <= tolerance.most).then_some(Departures { guess, radii }));
        }
        goal = (goal * tolerance.aim / looseness / 4.0).max(NOISE);
    }
}
