//! Boxes of parameter values, and what can be said of one.

use std::ops::RangeInclusive;

use itertools::Itertools;
use num_traits::ToPrimitive;

use crate::number::{Rational, Scalar, integer};

/// The values of one parameter, both ends included.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct ParameterInterval {
    pub low: Rational,
    pub high: Rational,
}

impl ParameterInterval {
    /// The value that lies `share` of the way up.
    pub fn at(&self, share: &Rational) -> Rational {
        self.low.plus(&(&self.high - &self.low).times(share))
    }

    pub fn contains(&self, value: &Rational) -> bool {
        (&self.low..=&self.high).contains(&value)
    }

    /// Approximately.
    pub fn width(&self) -> f64 {
        (&self.high - &self.low).to_f64().unwrap_or(f64::MAX)
    }

    pub fn middle(&self) -> Rational {
        self.low.plus(&self.high).over(&integer(2))
    }
}

/// An interval for each open parameter.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct ParameterBox(pub Vec<ParameterInterval>);

impl ParameterBox {
    pub fn point(values: Vec<Rational>) -> Self {
        Self(
            values
                .into_iter()
                .map(|value| ParameterInterval { low: value.clone(), high: value })
                .collect(),
        )
    }

    pub fn middle(&self) -> Vec<Rational> {
        self.0.iter().map(ParameterInterval::middle).collect()
    }

    pub fn halves(&self, parameter: usize) -> [Self; 2] {
        let middle = self.0[parameter].middle();
        let (mut first, mut second) = (self.clone(), self.clone());
        first.0[parameter].high = middle.clone();
        second.0[parameter].low = middle;
        [first, second]
    }

    /// All intervals but one.
    fn across(&self, parameter: usize) -> (&[ParameterInterval], &[ParameterInterval]) {
        (&self.0[..parameter], &self.0[parameter + 1..])
    }
}

/// What holds at every point of a box.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
#[non_exhaustive]
pub enum RegionVerdict {
    /// The threshold holds.
    True,
    /// The threshold is violated.
    False,
    /// Some probability lies outside [0, 1], or divides by zero.
    IllDefined,
    /// Nothing is proved.
    Unknown,
}

impl RegionVerdict {
    pub(crate) const ALL: [Self; 4] = [Self::True, Self::False, Self::IllDefined, Self::Unknown];

    pub(crate) fn of(holds: bool) -> Self {
        if holds { Self::True } else { Self::False }
    }

    pub(crate) fn name(self) -> &'static str {
        match self {
            Self::True => "true",
            Self::False => "false",
            Self::IllDefined => "ill-defined",
            Self::Unknown => "unknown",
        }
    }
}

/// A box of parameter values, and what is proved for all of its points.
#[derive(Clone, Debug, PartialEq)]
pub struct Region {
    pub(crate) area: ParameterBox,
    pub(crate) verdict: RegionVerdict,
    pub(crate) share: f64,
}

impl Region {
    /// The values of each [parameter](crate::Program::parameters).
    pub fn intervals(&self) -> Vec<RangeInclusive<&Rational>> {
        self.area.0.iter().map(|interval| &interval.low..=&interval.high).collect()
    }

    /// What is proved.
    pub fn verdict(&self) -> RegionVerdict {
        self.verdict
    }

    /// Its part of the whole box's volume.
    pub fn share(&self) -> f64 {
        self.share
    }
}

/// Joins neighbours that have the same verdict and together make a box, and sorts the result.
pub(super) fn merged(mut regions: Vec<Region>) -> Vec<Region> {
    let parameters = regions.first().map_or(0, |region| region.area.0.len());
    // A join along one parameter can make room for another along one that was tried before.
    for parameter in (0..parameters).cycle().take(3 * parameters) {
        regions.sort_by(|left, right| {
            let line = left.area.across(parameter).cmp(&right.area.across(parameter));
            line.then_with(|| left.area.0[parameter].cmp(&right.area.0[parameter]))
        });
        let mut joined: Vec<Region> = Vec::new();
        for next in regions {
            let fits = |last: &&mut Region| {
                last.verdict == next.verdict
                    && last.area.0[parameter].high == next.area.0[parameter].low
                    && last.area.across(parameter) == next.area.across(parameter)
            };
            match joined.last_mut().filter(fits) {
                Some(last) => {
                    last.area.0[parameter].high = next.area.0[parameter].high.clone();
                    last.share += next.share;
                }
                None => joined.push(next),
            }
        }
        regions = joined;
    }
    regions.into_iter().sorted_by(|left, right| left.area.cmp(&right.area)).collect()
}
