//! Runs `check --json` on a random program, and holds its answers against the interpreter's.

use num_rational::BigRational;
use serde::Deserialize;

use super::ast::Program;
use super::meaning::{Query, Truth};
use crate::support::{Run, Sandbox};

/// The first failed `ensure!` ends a check with its message, so that the program can be shrunk.
macro_rules! ensure {
    ($condition:expr, $($message:tt)+) => {
        let holds: bool = $condition;
        if !holds {
            return Err(format!($($message)+));
        }
    };
}
pub(crate) use ensure;

#[derive(Debug, Deserialize)]
pub struct Answer {
    pub states: usize,
    pub property: String,
    pub verdict: Option<String>,
    pub lower: Option<f64>,
    pub upper: Option<f64>,
    pub exact: Option<String>,
    pub undefined: Option<bool>,
    pub infinite: Option<bool>,
    pub complete: bool,
    pub stopped: String,
    pub distribution: Option<Vec<Mass>>,
    pub rest: Option<f64>,
    pub assumes: Option<Vec<String>>,
}

#[derive(Debug, Deserialize)]
pub struct Mass {
    pub value: String,
    pub lower: f64,
    pub upper: f64,
}

#[derive(Deserialize)]
pub struct Report {
    pub results: Vec<Answer>,
    #[serde(skip)]
    pub stderr: String,
}

pub fn run_check(program: &Program, properties: &[String], options: &[&str]) -> Run {
    let mut args = vec!["check", "prog.pgcl", "--json", "--timeout", "60"];
    args.extend(options);
    args.extend(properties.iter().flat_map(|property| ["--prop", property]));
    Sandbox::with_program(program.to_string()).run(&args)
}

/// One answer for each of `properties`.
pub fn check(program: &Program, properties: &[String], options: &[&str]) -> Result<Report, String> {
    let run = run_check(program, properties, options);
    let args = (properties, options);
    ensure!([0, 1, 3].contains(&run.code), "{args:?} ended with {}: {}", run.code, run.stderr);
    let mut report: Report =
        serde_json::from_value(run.json()).map_err(|error| error.to_string())?;

    for answer in &mut report.results {
        // What rests on a false assumption is no claim. Without a negative value, a bound is owed.
        if program.signed && answer.assumes.is_some() {
            (answer.lower, answer.exact, answer.stopped) = (None, None, "assumed".into());
        }
        let is_number = ![answer.undefined, answer.infinite].contains(&Some(true))
            && answer.distribution.is_none();
        ensure!(
            program.signed || !is_number || answer.lower.is_some(),
            "{answer:?}\nhas no lower bound"
        );
    }
    ensure!(report.results.len() == properties.len().max(1), "{args:?} gave {}", run.stdout);
    Ok(Report { stderr: run.stderr, ..report })
}

pub fn texts(queries: &[Query]) -> Vec<String> {
    queries.iter().map(Query::text).collect()
}

pub fn rational(double: f64) -> BigRational {
    BigRational::from_float(double).unwrap()
}

impl Answer {
    /// Nothing that the answer claims contradicts `truth`.
    pub fn is_sound(&self, truth: &Truth) -> Result<(), String> {
        let (least, most, defined) = match truth {
            Truth::Undefined => {
                let open = self.undefined.is_none() && !self.complete;
                ensure!(self.undefined == Some(true) || open, "{self:?}\nbut it is undefined");
                return Ok(());
            }
            Truth::Exactly(value) => (Some(value), Some(value), true),
            Truth::Between { lower, upper, defined } => (lower.as_ref(), upper.as_ref(), *defined),
        };
        if self.undefined == Some(true) {
            ensure!(!defined, "{self:?}\nbut it is defined");
            return Ok(());
        }
        let mut claims = vec![(self.lower.map(rational), self.upper.map(rational))];
        claims.extend(self.exact.iter().map(|text| (text.parse().ok(), text.parse().ok())));
        let in_order = |low: Option<&BigRational>, high: Option<&BigRational>| {
            low.zip(high).is_none_or(|(low, high)| low <= high)
        };
        for (lower, upper) in &claims {
            let (lower, upper) = (lower.as_ref(), upper.as_ref());
            ensure!(
                in_order(lower, most) && in_order(least, upper) && in_order(lower, upper),
                "{self:?}\nbut the value is {truth}"
            );
        }
        Ok(())
    }

    /// Whether the two answers have a value in common, if both are numbers.
    pub fn overlaps(&self, other: &Self) -> bool {
        let in_order =
            |low: &Self, high: &Self| low.lower.zip(high.upper).is_none_or(|(a, b)| a <= b);
        in_order(self, other) && in_order(other, self)
    }

    /// An answer that stopped because it was done is as precise as the default promises.
    pub fn is_tight(&self) -> Result<(), String> {
        if !["complete", "precision"].contains(&&*self.stopped) || self.undefined == Some(true) {
            return Ok(());
        }
        ensure!(!self.complete || self.undefined.is_some(), "{self:?}\nleaves 0/0 open");
        // Doubles cannot be precise at the ends of their range.
        let tight = match (self.lower, self.upper) {
            (Some(lower), Some(upper)) => {
                upper - lower <= 1.1e-6 * lower.abs().min(upper.abs()) + 1e-300
            }
            (Some(end), None) | (None, Some(end)) => end.abs() > 1e308,
            (None, None) => false,
        };
        ensure!(tight, "{self:?}\nis not within the precision");
        Ok(())
    }

    /// The answer is the value itself.
    pub fn is_exactly(&self, truth: &Truth) -> Result<(), String> {
        let known = self.exact.is_some() || self.undefined == Some(true);
        ensure!(known, "{self:?}\nhas no exact value; it is {truth}");
        self.is_sound(truth)
    }
}
