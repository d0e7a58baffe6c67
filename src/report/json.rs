//! Answers as JSON. Scripts rely on these keys: add to them, but change none.

use itertools::Itertools;
use serde::{Serialize, Serializer};
use serde_json::{Map, Value, json};

use super::explanation;
use crate::cfg::Measure;
use crate::number::Rational;
use crate::outcome::{Answer, Function, Outcome};
use crate::regions::{Partition, SearchEnd};

impl Serialize for Outcome {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let mut result =
            object(json!({ "property": self.property.to_string(), "verdict": self.verdict() }));
        if !self.parameters.is_empty() {
            result.insert("parameters".into(), json!(self.parameters));
        }
        result.extend(value(self));
        if self.property.measure == Measure::Cost {
            result.insert("infinite".into(), json!(self.is_infinite()));
        }
        result.extend(object(json!({
            "complete": self.size.complete,
            "stopped": self.stopped,
            "engine": self.engine,
            "states": self.size.states,
            "transitions": self.size.transitions,
            "seconds": self.times.total().as_secs_f64(),
            "unroll_seconds": self.times.unrolling.as_secs_f64(),
            "solve_seconds": self.times.solving.as_secs_f64(),
            "model_bytes": self.size.bytes,
        })));
        result.extend(assumes(&self.assumptions()));
        if !self.certificates.is_empty() {
            result.insert("certificates".into(), json!(self.certificates));
        }
        result.extend(distribution(self));
        result.extend(explanation::json(self));
        if let Some(storms) = self.by_storm() {
            result.insert(
                "storm".into(),
                value(&storms).into_iter().chain(distribution(&storms)).collect(),
            );
        }
        result.serialize(serializer)
    }
}

fn value(outcome: &Outcome) -> Map<String, Value> {
    object(match outcome.parameters.is_empty() {
        false => {
            json!({ "function": text(outcome.function()), "undefined": outcome.undefined() })
        }
        true => json!({
            "lower": outcome.lower(),
            "upper": outcome.upper(),
            "exact": fraction(outcome, outcome.exact()),
            "undefined": outcome.undefined(),
        }),
    })
}

fn distribution(outcome: &Outcome) -> Map<String, Value> {
    let Some(masses) = outcome.distribution() else { return Map::new() };
    let entries = masses.iter().map(|mass| match mass.function() {
        None => json!({
            "value": mass.value().to_string(),
            "lower": mass.lower(),
            "upper": mass.upper(),
            "exact": fraction(outcome, mass.exact()),
        }),
        function => json!({ "value": mass.value().to_string(), "function": text(function) }),
    });
    let rest = match outcome.answer {
        Answer::Function(_) => json!(u8::from(!outcome.is_complete())),
        _ => json!(outcome.rest()),
    };
    object(json!({ "distribution": entries.collect_vec(), "rest": rest }))
}

/// Fractions are only given where they were asked for, so that no script depends on when they come cheap.
fn fraction(outcome: &Outcome, value: Option<&Rational>) -> Option<String> {
    value.filter(|_| outcome.notation.fractions).map(ToString::to_string)
}

fn text(function: Option<Function>) -> Option<String> {
    function.as_ref().map(ToString::to_string)
}

impl Serialize for Partition {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let regions = self.regions.iter().map(|region| {
            let ends =
                region.area.0.iter().map(|it| json!([it.low.to_string(), it.high.to_string()]));
            let intervals: Map<_, _> = self.parameters.iter().cloned().zip(ends).collect();
            json!({ "box": intervals, "verdict": region.verdict.name() })
        });
        let stopped = match self.end {
            SearchEnd::Coverage => json!("coverage"),
            SearchEnd::Size => json!("size"),
            SearchEnd::Limit(stop) => json!(stop),
        };
        let mut result = object(json!({
            "property": self.property.to_string(),
            "parameters": self.parameters,
            "coverage": self.coverage(),
            "complete": self.complete,
            "stopped": stopped,
            "states": self.states,
            "seconds": self.took.as_secs_f64(),
            "regions": regions.collect_vec(),
        }));
        if let Some(nearest) = &self.nearest {
            let named = |point: &[Rational]| -> Map<_, _> {
                self.parameters
                    .iter()
                    .cloned()
                    .zip(point.iter().map(|it| json!(it.to_string())))
                    .collect()
            };
            result.extend(object(json!({
                "nearest": nearest.point().map(named),
                "distance": nearest.distance(),
                "least_distance": nearest.least_distance(),
            })));
        }
        result.extend(assumes(&self.assumptions()));
        result.serialize(serializer)
    }
}

fn assumes(assumptions: &[&str]) -> Option<(String, Value)> {
    (!assumptions.is_empty()).then(|| ("assumes".into(), json!(assumptions)))
}

fn object(value: Value) -> Map<String, Value> {
    if let Value::Object(entries) = value { entries } else { Map::new() }
}
