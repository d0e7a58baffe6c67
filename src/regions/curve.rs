//! The bounds at points along one parameter, for a plot.

use std::time::Duration;

use super::boxes::{ParameterBox, ParameterInterval};
use super::search::Evidence;
use super::validity::Validity;
use crate::limits::{Limits, Meter};
use crate::number::{Bounds, Rational, integer};
use crate::solve::Analysis;

/// A curve has so many segments, and each of its points gets so much work.
const SEGMENTS: u32 = 200;
const POINT_WORK: usize = 1 << 20;
/// Past a limit the whole curve still gets this long.
const LATE_TIME: Duration = Duration::from_millis(300);

pub(super) fn along(
    interval: &ParameterInterval,
    evidence: Evidence,
) -> Vec<(Rational, Option<Bounds>)> {
    let limits = evidence.judge.limits;
    let left = if limits.poll(0).is_err() { Some(Duration::ZERO) } else { limits.time_left() };
    let each = left.map(|left| left.max(LATE_TIME) / SEGMENTS);
    let sample = |step| {
        let limits = match each.or(limits.is_interrupted().then_some(LATE_TIME / SEGMENTS)) {
            Some(each) => Limits::default().with_timeout(each),
            None => limits.clone(),
        };
        let at = interval.at(&(integer(step) / integer(SEGMENTS)));
        (at.clone(), bounds_at(ParameterBox::point(vec![at]), evidence, &limits))
    };
    (0..=SEGMENTS).map(sample).collect()
}

/// From the largest model that is quick to solve. `None` where the value is undefined or infinite, or a
/// probability lies outside [0, 1].
fn bounds_at(point: ParameterBox, evidence: Evidence, limits: &Limits) -> Option<Bounds> {
    limits.poll(0).ok()?;
    match (evidence.levels.validity(&point, 0, limits).ok()?, evidence.closed) {
        (Validity::Nowhere | Validity::Unproved, _) => return None,
        (Validity::Inner, Some(closed)) => {
            return closed.value_at(&point.middle()).map(Bounds::exactly);
        }
        _ if !evidence.can_lift => return None,
        _ => {}
    }
    let meter = &mut Meter::with_budget(limits, POINT_WORK);
    let mut best = None;
    for level in evidence.rewarded.into_iter().chain(&evidence.levels.models) {
        let Ok(Some(model)) = level.lift(&point, None, meter) else { break };
        let judge = evidence.judge;
        let solution = Analysis::of(&model, meter)
            .and_then(|it| judge.solve((&model, &it), judge.question.optimum, meter));
        let Ok(solution) = solution else { break };
        let Some(solution) = solution else { continue };
        let is_infinite = judge.is_cost && solution.bounds() == judge.border.0.beyond();
        best = (solution.defined != Some(false) && !is_infinite).then(|| solution.bounds());
        if best.as_ref().is_none_or(|bounds| bounds.is_within(1e-4)) {
            break;
        }
    }
    best
}
