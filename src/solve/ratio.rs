//! The best conditional value under one scheduler, by Dinkelbach's method.
//!
//! `gain / loss` is at most `λ` for all schedulers exactly if none has a positive
//! `gain - λ · loss`. The least of numerator over denominator is the greatest of its inverse.

use super::analysis::End;
use super::linear::LinearSolver;
use super::scheduler::PolicyIteration;
use super::score::Score;
use crate::limits::{Meter, Stop};
use crate::model::Optimum;
use crate::number::{Bounds, Enclosure, Rational, integer};

/// So many passes that find no better scheduler and prove nothing mean that rounding is too coarse.
const IDLE_PASSES: usize = 12;

/// The optimum of the expected `payoff`, where no run is ever blocked. If there are `rewards` for the
/// weights they are added, so then every run has to terminate.
pub(super) fn unconditional<W: Enclosure>(
    search: &mut PolicyIteration<W, impl LinearSolver<W>>,
    payoff: impl Fn(End) -> Score<W>,
    rewards: Vec<Score<W>>,
    optimum: Optimum,
    meter: &mut Meter,
) -> Result<Bounds, Stop> {
    // The minimum is the negated maximum of the negated payoff.
    let directed = |Score { gain, loss }| match optimum {
        Optimum::Max => Score { gain, loss },
        Optimum::Min => Score { gain: loss, loss: gain },
    };
    search.set_rewards(rewards.into_iter().map(directed).collect::<Vec<_>>());
    let lambda = W::from_rational(&integer(1));
    let Score { gain, loss } = search.maximise(|end| directed(payoff(end)), &lambda, meter)?;

    let best = gain.bounds().minus(&loss.bounds());
    Ok(match optimum {
        Optimum::Max => best,
        Optimum::Min => best.negated(),
    })
}

/// The optimum of the expected `payoff`, given that no run is blocked. Some scheduler must have a positive value, and for the
/// minimum all must. One that is always blocked scores 0 at every λ, and so does no harm.
pub(super) fn conditional<W: Enclosure>(
    search: &mut PolicyIteration<W, impl LinearSolver<W>>,
    payoff: impl Fn(End) -> W,
    optimum: Optimum,
    meter: &mut Meter,
) -> Result<Bounds, Stop> {
    let one = W::from_rational(&integer(1));
    let score = |end| match (end, optimum) {
        (End::Undesired, _) => Score { gain: W::zero(), loss: W::zero() },
        (_, Optimum::Max) => Score { gain: payoff(end), loss: one.clone() },
        (_, Optimum::Min) => Score { gain: one.clone(), loss: payoff(end) },
    };
    let (best, proved) = greatest_ratio(search, score, meter)?;
    let found =
        Bounds { lower: best.bounds().lower, upper: proved.and_then(|it| it.bounds().upper) };
    let inverse = |value: Rational| (value != integer(0)).then(|| value.recip());
    Ok(match optimum {
        Optimum::Max => found,
        Optimum::Min => Bounds {
            lower: Some(found.upper.and_then(inverse).unwrap_or_default()),
            upper: found.lower.and_then(inverse),
        },
    })
}

/// The greatest ratio of gain to loss that was found, and a bound on all of them if one was proved.
pub(super) fn greatest_ratio<W: Enclosure>(
    search: &mut PolicyIteration<W, impl LinearSolver<W>>,
    score: impl Fn(End) -> Score<W>,
    meter: &mut Meter,
) -> Result<(W, Option<W>), Stop> {
    let (mut best, mut lambda) = (W::zero(), W::zero());
    let mut idle_passes = 0;
    search.is_warm = false;
    let proved = loop {
        let Score { gain, loss } = search.maximise(&score, &lambda, meter)?;
        search.is_warm = true;
        if loss.is_zero() && gain.is_positive() {
            break false;
        }
        let ratio = if loss.is_zero() { W::zero() } else { gain.over(&loss) };
        idle_passes += usize::from(!ratio.excess(&lambda).is_positive());
        if ratio.lowest().excess(&best.lowest()).is_positive() {
            best = ratio;
        }
        if gain.excess(&loss.times(&lambda)).is_zero() {
            break true;
        }
        if idle_passes > IDLE_PASSES || meter.on_time().is_err() || !best.is_bounded() {
            break false;
        }
        // The proof has to clear the rounding error, which the last enclosure gives a measure of.
        let margin = W::from_rational(&integer(2_u64 << (3 * idle_passes)));
        lambda = best.plus(&best.highest().excess(&best.lowest()).times(&margin)).highest();
    };

    search.is_warm = false;
    Ok((best, proved.then_some(lambda)))
}
