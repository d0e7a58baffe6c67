//! Has Storm solve one model, and chooses between doubles and fractions for that.

use std::path::Path;
use std::time::{Duration, Instant};

use exporters::Size;

use super::error::StormError;
use super::files::Files;
use super::find;
use super::function::FunctionQueries;
use super::queries::{Objective, Queries};
use super::reading::{Enclosures, Unfit};
use super::run::{Numbers, Run, Tool};
use crate::limits::Limits;
use crate::model::Model;
use crate::number::Rational;
use crate::solve::Arithmetic;

/// Below this, Storm's rounding is no longer small beside its precision.
const FINEST_PRECISION: f64 = 1e-12;

pub(crate) struct Storm {
    pub(super) tool: Tool,
    /// Whether exact arithmetic has overtaken doubles. It is likely to on the next model too.
    slow_in_doubles: bool,
}

impl Storm {
    /// Takes `storm`, else the `storm` on PATH, else `python` or a usual one if it has stormpy.
    pub fn find(
        storm: Option<&Path>,
        python: Option<&Path>,
        limits: &Limits,
    ) -> Result<Self, StormError> {
        Ok(Self { tool: find::find(storm, python, limits)?, slow_in_doubles: false })
    }

    /// Encloses the conditional value of each objective, in a model without parameters or rewards.
    /// An enclosure is a point, or narrower than the precision allows, unless the positive and
    /// the negative part nearly cancel.
    pub(super) fn enclose(
        &mut self,
        model: &Model,
        objectives: &[Objective],
        arithmetic: Arithmetic,
        limits: &Limits,
    ) -> Result<(Enclosures, Files), StormError> {
        // Each result is widened by twice this on both sides, and a value is a quotient of two.
        let precision = match arithmetic {
            Arithmetic::Rounded { precision } => Some(precision.min(1e-3) / 16.0),
            Arithmetic::Exact => None,
        };
        let precision = precision.filter(|&precision| precision >= FINEST_PRECISION);
        let queries = Queries::new(model, objectives, precision);
        let files = Files::write(&queries.view, limits)?;
        if queries.texts.is_empty() {
            let Ok(values) = queries.index.read(&[], None) else {
                unreachable!("no result is needed, so none can be unfit")
            };
            return Ok((values, files));
        }

        let (mut exact, mut next) = (None, queries.precision);
        while let Some(precision) = next.take() {
            let mut doubles = self.tool.start(
                files.path(),
                &queries.texts,
                Numbers::Doubles(precision),
                limits,
            )?;
            if !self.race(&mut doubles, &mut exact, &queries, &files, limits)? {
                break;
            }
            let printed = self.tool.collect(doubles)?;
            match queries.index.read(&printed.results, Some(precision)) {
                Ok(values) if printed.trusted => {
                    let finest = (2.0 * values.rounding).max(FINEST_PRECISION);
                    next = (values.cancels && finest < precision / 4.0).then_some(finest);
                    if next.is_none() {
                        return Ok((values, files));
                    }
                }
                Ok(_) | Err(Unfit::Untrusted) => {}
                Err(Unfit::Unreadable) => return Err(printed.unreadable()),
            }
        }
        let start = || self.tool.start(files.path(), queries.exact_texts(), Numbers::Exact, limits);
        let mut exact = exact.map_or_else(start, Ok)?;
        exact.wait(limits)?;
        let printed = self.tool.collect(exact)?;
        let values = queries.index.read(&printed.results, None).ok().filter(|_| printed.trusted);
        values.map(|values| (values, files)).ok_or_else(|| printed.unreadable())
    }

    /// Waits for `doubles`, and tells whether it finished first.
    ///
    /// The time that value iteration needs cannot be predicted. So once it has taken unusually
    /// long, `exact` starts beside it.
    fn race(
        &mut self,
        doubles: &mut Run,
        exact: &mut Option<Run>,
        queries: &Queries,
        files: &Files,
        limits: &Limits,
    ) -> Result<bool, StormError> {
        let usual = Duration::from_secs(1)
            + Duration::from_micros(10 * Size::of(&queries.view).transitions);
        let mut second_start =
            Some(Instant::now() + if self.slow_in_doubles { Duration::ZERO } else { usual });
        while !doubles.poll(limits)? {
            if exact.is_none() && second_start.take_if(|time| *time <= Instant::now()).is_some() {
                *exact = Some(self.tool.start(
                    files.path(),
                    queries.exact_texts(),
                    Numbers::Exact,
                    limits,
                )?);
            }
            match exact.as_mut().map_or(Ok(false), |exact| exact.poll(limits)) {
                Ok(true) => {
                    self.slow_in_doubles = true;
                    return Ok(false);
                }
                Ok(false) => {}
                // Fractions may use up the memory, and doubles still get there.
                Err(_) => *exact = None,
            }
        }
        Ok(true)
    }

    /// The conditional value of a chain with parameters, whose frontier has the value `frontier`,
    /// as Storm's text with `+ - * / ^` and brackets. It is `None` where every run is blocked. There
    /// are no files where the graph alone gives the answer.
    pub fn function(
        &mut self,
        model: &Model,
        frontier: &Rational,
        parameters: &[&str],
        limits: &Limits,
    ) -> Result<(Option<String>, Option<Files>), StormError> {
        // Storm cannot read every name, so it gets none of the user's.
        let neutral: Vec<_> = (0..parameters.len()).map(|index| format!("p{index}")).collect();
        let neutral: Vec<_> = neutral.iter().map(String::as_str).collect();
        let Some(queries) = FunctionQueries::new(model, frontier, &neutral) else {
            return Ok((None, None));
        };
        if queries.texts.is_empty() {
            return Ok((Some("0".into()), None));
        }
        let files = Files::write(&queries.view, limits)?;
        let mut run = self.tool.start(files.path(), &queries.texts, Numbers::Functions, limits)?;
        run.wait(limits)?;
        let printed = self.tool.collect(run)?;
        let function = queries.read(&printed.results, parameters);
        function.map(|text| (Some(text), Some(files))).ok_or_else(|| printed.unreadable())
    }
}
