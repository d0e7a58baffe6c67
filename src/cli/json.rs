//! The outcome of a check as JSON. Scripts rely on these keys: add to them, but change none.

use serde_json::{Value, json};

use crate::check::Outcome;
use crate::number::Bounds;

/// Fractions are only given `with_fractions`, so that no script depends on when they come cheap.
pub(super) fn result(outcome: &Outcome, with_fractions: bool) -> Value {
    let mut result = json!({
        "property": outcome.property.to_string(),
        "verdict": outcome.verdict(),
        "lower": outcome.lower(),
        "upper": outcome.upper(),
        "exact": outcome.exact().filter(|_| with_fractions).map(ToString::to_string),
        "undefined": outcome.undefined(),
        "complete": outcome.size.complete,
        "stopped": outcome.stopped,
        "engine": outcome.engine,
        "states": outcome.size.states,
        "transitions": outcome.size.transitions,
        "seconds": outcome.times.total.as_secs_f64(),
        "unroll_seconds": outcome.times.unrolling.as_secs_f64(),
        "solve_seconds": outcome.times.solving.as_secs_f64(),
        "model_bytes": outcome.size.bytes,
    });
    add_assumptions(&mut result, outcome.assumes_nonnegative);
    if let Some(distribution) = &outcome.distribution {
        let entries = distribution.masses.iter().map(|(value, mass)| {
            json!({
                "value": value.to_string(),
                "lower": mass.lower_f64(),
                "upper": mass.upper_f64(),
                "exact": mass.exact().filter(|_| with_fractions && outcome.defined.is_some()).map(ToString::to_string),
            })
        });
        result["distribution"] = entries.collect();
        result["rest"] = json!(Bounds::exactly(distribution.rest.clone()).upper_f64());
    }
    if let Some(storms) = &outcome.storms {
        const FINDINGS: [&str; 6] =
            ["lower", "upper", "exact", "undefined", "distribution", "rest"];
        let all = self::result(storms, with_fractions);
        result["storm"] =
            FINDINGS.into_iter().filter_map(|key| Some((key, all.get(key)?.clone()))).collect();
    }
    result
}

pub(super) fn add_assumptions(result: &mut Value, assumes_nonnegative: bool) {
    if assumes_nonnegative {
        result["assumes"] = json!(["f >= 0"]);
    }
}
