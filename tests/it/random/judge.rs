//! Runs `check --json` on a random program, and holds its answers against the interpreter's.

use num_rational::BigRational;
use serde::Deserialize;

use super::ast::{Program, whole};
use super::meaning::{Query, Truth};
use crate::support::Sandbox;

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
    pub property: String,
    pub verdict: Option<String>,
    pub lower: Option<f64>,
    pub upper: Option<f64>,
    pub exact: Option<String>,
    pub undefined: Option<bool>,
    pub complete: bool,
    pub stopped: String,
    pub distribution: Option<Vec<Bar>>,
    pub rest: Option<f64>,
}

#[derive(Debug, Deserialize)]
pub struct Bar {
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

/// One answer for each of `properties`.
pub fn check(program: &Program, properties: &[String], options: &[&str]) -> Result<Report, String> {
    let mut args = vec!["check", "prog.pgcl", "--json", "--timeout", "60"];
    args.extend(options);
    args.extend(properties.iter().flat_map(|property| ["--prop", property]));
    let run = Sandbox::with_program(program.to_string()).run(&args);
    ensure!([0, 1, 3].contains(&run.code), "{args:?} ended with {}: {}", run.code, run.stderr);
    let report: Report = serde_json::from_value(run.json()).map_err(|error| error.to_string())?;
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
            Truth::Exactly(value) => (value, Some(value), true),
            Truth::Between { lower, upper, defined } => (lower, upper.as_ref(), *defined),
        };
        if self.undefined == Some(true) {
            ensure!(!defined, "{self:?}\nbut it is defined");
            return Ok(());
        }
        let Some(lower) = self.lower.map(rational) else {
            return Err(format!("{self:?}\nhas no lower bound"));
        };
        let mut claims = vec![(lower, self.upper.map(rational))];
        claims.extend(self.exact.iter().map(|text| (text.parse().unwrap(), text.parse().ok())));
        for (lower, upper) in claims {
            ensure!(
                most.is_none_or(|most| lower <= *most)
                    && upper.is_none_or(|upper| upper >= *least && upper >= lower),
                "{self:?}\nbut the value is {truth}"
            );
        }
        Ok(())
    }

    /// An answer that stopped because it was done is as precise as the default promises.
    pub fn is_tight(&self) -> Result<(), String> {
        if !["complete", "precision"].contains(&&*self.stopped) || self.undefined == Some(true) {
            return Ok(());
        }
        ensure!(!self.complete || self.undefined.is_some(), "{self:?}\nleaves 0/0 open");
        let lower = rational(self.lower.unwrap_or(0.0));
        // Doubles cannot be precise at the ends of their range.
        let tight = match self.upper {
            Some(upper) => upper < 1e-300 || rational(upper) <= lower * rational(1.000_001_1),
            None => lower > whole(10).pow(308),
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
