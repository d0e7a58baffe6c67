//! The best conditional value under one scheduler, by Dinkelbach's method.
//!
//! `gain / loss` is at most `price` for all schedulers exactly if none has a positive
//! `gain - price · loss`. The least of numerator over denominator is the greatest of its inverse.

use super::analysis::End;
use super::linear::Linear;
use super::scheduler::{Search, Worth};
use crate::flow::Optimum;
use crate::limits::{Meter, Stop};
use crate::number::{Bounds, Enclosure, Rational, integer};

/// So many passes that find no better scheduler and prove nothing mean that rounding is too coarse.
const IDLE_PASSES: usize = 12;

/// The optimum of the expected `payoff`, where no run is ever blocked. If there are `gains` for the
/// labels they are added, so then every run has to terminate.
pub(super) fn unconditional<W: Enclosure>(
    search: &mut Search<W, impl Linear<W>>,
    payoff: impl Fn(End) -> Worth<W>,
    gains: &[W],
    optimum: Optimum,
    meter: &mut Meter,
) -> Result<Bounds, Stop> {
    // The minimum is the negated maximum of the negated payoff.
    let directed = |Worth { gain, loss }| match optimum {
        Optimum::Max => Worth { gain, loss },
        Optimum::Min => Worth { gain: loss, loss: gain },
    };
    let rewards = gains.iter().map(|gain| Worth { gain: gain.clone(), loss: W::zero() });
    search.set_rewards(rewards.map(directed).collect());
    let price = W::from_rational(&integer(1));
    let Worth { gain, loss } = search.maximise(|end| directed(payoff(end)), &price, meter)?;

    let best = gain.bounds().minus(&loss.bounds());
    Ok(match optimum {
        Optimum::Max => best,
        Optimum::Min => best.negated(),
    })
}

/// The optimum of the expected `payoff`, given that no run is blocked. Some scheduler must have a positive value, and for the
/// minimum all must. One that is always blocked scores 0 at every price, and so does no harm.
pub(super) fn conditional<W: Enclosure>(
    search: &mut Search<W, impl Linear<W>>,
    payoff: impl Fn(End) -> W,
    optimum: Optimum,
    meter: &mut Meter,
) -> Result<Bounds, Stop> {
    let one = W::from_rational(&integer(1));
    let worth = |end| match (end, optimum) {
        (End::Undesired, _) => Worth { gain: W::zero(), loss: W::zero() },
        (_, Optimum::Max) => Worth { gain: payoff(end), loss: one.clone() },
        (_, Optimum::Min) => Worth { gain: one.clone(), loss: payoff(end) },
    };
    let (mut best, mut price) = (W::zero(), W::zero());
    let mut idle_passes = 0;
    let proved = loop {
        let Worth { gain, loss } = search.maximise(worth, &price, meter)?;
        let ratio = if loss.is_zero() { W::zero() } else { gain.over(&loss) };
        idle_passes += usize::from(!ratio.excess(&price).is_positive());
        if ratio.lowest().excess(&best.lowest()).is_positive() {
            best = ratio;
        }
        if gain.excess(&loss.times(&price)).is_zero() {
            break true;
        }
        if idle_passes > IDLE_PASSES || !best.is_bounded() {
            break false;
        }
        // The proof has to clear the rounding error, which the last enclosure gives a measure of.
        let margin = W::from_rational(&integer(2_u64 << (3 * idle_passes)));
        price = best.plus(&best.highest().excess(&best.lowest()).times(&margin)).highest();
    };

    let found =
        Bounds { lower: best.bounds().lower, upper: price.bounds().upper.filter(|_| proved) };
    let inverse = |value: Rational| (value != integer(0)).then(|| value.recip());
    Ok(match optimum {
        Optimum::Max => found,
        Optimum::Min => Bounds {
            lower: Some(found.upper.and_then(inverse).unwrap_or_default()),
            upper: found.lower.and_then(inverse),
        },
    })
}
