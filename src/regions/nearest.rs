//! The point nearest to a given one at which the threshold is proved.

use itertools::Itertools;
use num_traits::{Signed, ToPrimitive};

use super::boxes::{ParameterBox, Region, RegionVerdict};
use crate::number::{Rational, Scalar, compare, integer};

/// The most decimal places of a point that is rounded to be read.
const MAX_PLACES: i32 = 7;

/// The smallest change of the parameters that was found to make a threshold hold.
///
/// Distances are Euclidean, and only the points of the whole box count.
///
/// ```
/// use pgcl_export::{Checker, Options, Program, RegionOptions, Source};
///
/// let text = "rparam p; while (c = 0) { c := bernoulli(p); t := t + 1 }";
/// let program = Program::parse(Source::new("retry.pgcl", text), &[])?;
/// let goal = RegionOptions::default().with_nearest("p=0.1");
/// let partition =
///     Checker::new(&program, Options::default()).regions(&program.property("E<=4 [t]")?, &goal)?;
///
/// let nearest = partition.nearest().unwrap();
/// assert_eq!(nearest.point().unwrap()[0].to_string(), "1/4");
/// assert!(nearest.least_distance() > Some(0.1499));
/// # Ok::<(), pgcl_export::Diagnostic>(())
/// ```
#[derive(Clone, Debug)]
pub struct Nearest {
    pub(crate) target: Vec<Rational>,
    pub(crate) point: Option<Vec<Rational>>,
    /// The square of the distance to the nearest box that is true or open.
    least: Option<Rational>,
}

impl Nearest {
    /// `proved` is a point, with a proof, that may be no part of a box with one.
    pub(super) fn new(target: &Target, proved: Option<Vec<Rational>>, regions: &[Region]) -> Self {
        let is_possible =
            |it: &&Region| matches!(it.verdict, RegionVerdict::True | RegionVerdict::Unknown);
        let possible = regions.iter().filter(is_possible).map(|it| target.closest(&it.area));
        let least = possible.map(|it| square_distance(&target.point, &it)).min_by(compare);
        Self { target: target.point.clone(), point: proved, least }
    }

    /// A value for each [parameter](crate::Program::parameters), unless no point is proved.
    pub fn point(&self) -> Option<&[Rational]> {
        self.point.as_deref()
    }

    /// At least the distance of that point.
    pub fn distance(&self) -> Option<f64> {
        Some(root(&square_distance(&self.target, self.point.as_ref()?), f64::next_up))
    }

    /// The threshold holds at no point that is closer than this. `None` if it holds at none at all.
    pub fn least_distance(&self) -> Option<f64> {
        Some(root(self.least.as_ref()?, f64::next_down).max(0.0))
    }
}

/// The conversion and the root are each within a `step` of the true number.
fn root(square: &Rational, step: fn(f64) -> f64) -> f64 {
    match square.is_positive() {
        true => step(step(square.to_f64().unwrap_or(f64::MAX)).max(0.0).sqrt()),
        false => 0.0,
    }
}

fn square_distance(from: &[Rational], to: &[Rational]) -> Rational {
    from.iter().zip(to).map(|(from, to)| (from - to).pow(2)).sum()
}

/// The point to stay near to.
pub(super) struct Target {
    point: Vec<Rational>,
    whole: ParameterBox,
    /// The search ends once no open box can be closer by more than this.
    pub tolerance: f64,
}

impl Target {
    pub fn new(point: Vec<Rational>, whole: &ParameterBox) -> Self {
        // The open boxes near the best point grow in number as the tolerance to the power of half
        // the border's dimension.
        let share = [1e-6, 1e-4, 1e-3].get(point.len() - 1).copied().unwrap_or(1e-2);
        let longest = whole.0.iter().map(|it| it.width()).fold(0.0, f64::max);
        Self { point, whole: whole.clone(), tolerance: share * longest }
    }

    pub fn closest(&self, area: &ParameterBox) -> Vec<Rational> {
        let intervals = self.point.iter().zip(&area.0);
        intervals
            .map(|(value, interval)| value.clamp(&interval.low, &interval.high).clone())
            .collect()
    }

    /// About how far `point` is.
    pub fn distance(&self, point: &[Rational]) -> f64 {
        let gap = |(from, to): (&Rational, &Rational)| {
            from.to_f64().unwrap_or_default() - to.to_f64().unwrap_or_default()
        };
        self.point.iter().zip(point).map(|it| gap(it).powi(2)).sum::<f64>().sqrt()
    }

    /// The points that would be better than `best`, if they could be proved: the nearest of all,
    /// and then those with fewer digits that are about as near.
    pub fn alternatives(&self, best: Option<&[Rational]>) -> Vec<Vec<Rational>> {
        let mut points = vec![self.closest(&self.whole)];
        let Some(best) = best else { return points };
        for (places, is_away) in (0..=MAX_PLACES).cartesian_product([false, true]) {
            let scale = integer(10).pow(places);
            let round = |(own, target): (&Rational, &Rational)| {
                let scaled = own.times(&scale);
                match own.cmp(target) {
                    std::cmp::Ordering::Equal => own.clone(),
                    _ if !is_away => scaled.round().over(&scale),
                    std::cmp::Ordering::Less => scaled.floor().over(&scale),
                    std::cmp::Ordering::Greater => scaled.ceil().over(&scale),
                }
            };
            let point = best.iter().zip(&self.point).map(round).collect_vec();
            let is_inside = point.iter().zip(&self.whole.0).all(|(it, own)| own.contains(it));
            if is_inside && self.distance(&point) <= self.distance(best) + self.tolerance {
                points.push(point);
            }
        }
        points.dedup();
        points
    }
}
