//! Schedulers and runs, in words and as JSON.

use itertools::Itertools;
use num_traits::ToPrimitive;
use serde_json::{Map, Value, json};

use crate::cfg::Measure;
use crate::explanation::{Alternative, Decision, Run, Runs, Scheduler, Step};
use crate::model::Optimum;
use crate::number::{Bounds, Notation, Rational, Rounding, Scalar, counted};
use crate::outcome::{Outcome, Verdict};

/// What is longer is abridged; JSON has it all.
const SHOWN_RULES: usize = 48;
const SHOWN_STEPS: usize = 36;
const SHOWN_VARIABLES: usize = 24;
/// Lists are wrapped after about so many characters.
const WIDTH: usize = 100;

/// The explanations that were asked for, or else how to get one for a violated threshold.
pub(super) fn lines(outcome: &Outcome) -> Vec<String> {
    let mut lines = Vec::new();
    match &outcome.explanation.scheduler {
        Some(Ok(scheduler)) => lines.extend(rules(outcome, scheduler)),
        Some(Err(stop)) => lines.push(format!("No scheduler was found. {stop}.")),
        None => {}
    }
    match &outcome.explanation.runs {
        Some(Ok(found)) => lines.extend(runs(outcome, found)),
        Some(Err(stop)) => lines.push(format!("No run was found. {stop}.")),
        None => {}
    }
    if lines.is_empty() && outcome.verdict() == Some(Verdict::False) {
        lines.extend(hint(outcome));
    }
    lines
}

fn hint(outcome: &Outcome) -> Option<String> {
    let property = &outcome.property;
    let is_too_low = property.threshold.as_ref()?.worst_case() == Optimum::Min;
    Some(match property.measure {
        _ if outcome.nondeterministic => {
            "`--scheduler` shows the choices that lead to this.".into()
        }
        _ if outcome.bounds().is_none() => return None,
        Measure::Covariance => return None,
        Measure::Probability if is_too_low => format!(
            "`--runs 3` with `P=? [!({})]` shows the likeliest runs that end otherwise.",
            property.post.span.excerpt()
        ),
        Measure::Probability => "`--runs 3` shows the likeliest runs that end there.".into(),
        _ => "`--runs 3` shows the runs that add most.".into(),
    })
}

fn rules(outcome: &Outcome, scheduler: &Scheduler) -> Vec<String> {
    if !outcome.nondeterministic {
        return vec!["The program leaves no choice to a scheduler.".into()];
    }
    let attains = match &scheduler.attained {
        _ if scheduler.is_optimal && (scheduler.is_complete || outcome.bounds().is_none()) => {
            Some("it".into())
        }
        Bounds { lower: None, upper: None } => None,
        bounds => Some(outcome.notation.bounds(bounds)),
    };
    let headline = match (attains, scheduler.rules.is_empty()) {
        (Some(bound), true) => format!("Every scheduler attains {bound}."),
        (Some(bound), false) => format!("A scheduler that attains {bound}:"),
        (None, true) => "No choice matters in the explored states.".into(),
        (None, false) => "The best scheduler that was found for the explored states:".into(),
    };
    let more = scheduler.rules.len().checked_sub(SHOWN_RULES).filter(|&it| it > 0);
    let more = more.map(|it| format!("and {}; `--json` has all choices", counted(it, "more rule")));
    let shown = scheduler.rules.iter().take(SHOWN_RULES).cloned().chain(more);
    std::iter::once(headline).chain(shown.map(|it| format!("  {it}"))).collect()
}

fn runs(outcome: &Outcome, Runs { found, unsearched }: &Runs) -> Vec<String> {
    let is_event = outcome.property.measure == Measure::Probability;
    let post = outcome.property.post.span.excerpt();
    let scope = match outcome.property.deciding_optimum() {
        _ if !outcome.nondeterministic => "",
        Optimum::Min => ", under the minimising scheduler",
        Optimum::Max => ", under the maximising scheduler",
    };
    let mut lines = vec![match (found.len(), is_event) {
        (0, _) if unsearched.is_some() => format!("No run was found{scope}."),
        (0, true) => format!("No run ends in `{post}`{scope}."),
        (0, false) => format!("No run adds anything{scope}."),
        (1, true) => format!("The likeliest run that ends in `{post}`{scope}:"),
        (1, false) => format!("The run that adds most{scope}:"),
        (count, true) => format!("The {count} likeliest runs that end in `{post}`{scope}:"),
        (count, false) => format!("The {count} runs that add most{scope}:"),
    }];
    let notation = outcome.notation;
    for (run, number) in found.iter().zip(1..) {
        let share = run.probability.times(&run.value);
        let share = (!is_event).then(|| format!("adds {}", amount(&share, run.is_exact, notation)));
        let values = run.final_state.iter().map(|(name, value)| format!("{name} = {value}"));
        let mut values = abridged(values.collect(), SHOWN_VARIABLES, "variable");
        values.iter_mut().take(1).for_each(|it| it.insert_str(0, "ends with "));
        let probability =
            format!("probability {}", amount(&run.probability, run.is_exact, notation));
        let (first, indent) = (format!("  {number}. "), " ".repeat(number.to_string().len() + 4));
        let items = std::iter::once(probability).chain(share).chain(values);
        lines.extend(wrapped(items, ",", &first, &indent));
        lines.extend(wrapped(
            abridged(steps(run), SHOWN_STEPS, "step").into_iter(),
            ";",
            &indent,
            &indent,
        ));
    }
    let bound = unsearched.and_then(Rational::from_float);
    lines.extend(bound.map(|it| {
        let bound = Notation::new(1.0, false).decimal(&it, Rounding::Up);
        format!("The search left out runs with a probability of at most {bound} each.")
    }));
    lines
}

fn amount(value: &Rational, is_exact: bool, notation: Notation) -> String {
    let text = notation.bounds(&Bounds::exactly(value.clone()));
    match text.strip_prefix("exactly ") {
        Some(exactly) if is_exact => exactly.into(),
        _ => format!("about {}", notation.decimal(value, Rounding::Down)),
    }
}

fn steps(run: &Run) -> Vec<String> {
    let text = |Step { place, target, outcome }: &Step| match target {
        Some(target) => format!("{}: {target} = {outcome}", place.text),
        None => format!("{}: {outcome}", place.text),
    };
    let repeated = |(times, text): (usize, String)| match times {
        1 => text,
        _ => format!("{text} ({})", counted(times, "time")),
    };
    run.steps.iter().map(text).dedup_with_count().map(repeated).collect()
}

/// Keeps the first and the last `items`.
fn abridged(mut items: Vec<String>, most: usize, noun: &str) -> Vec<String> {
    if items.len() > most + 1 {
        let gap = format!("… {} …", counted(items.len() - most, &format!("more {noun}")));
        items.splice(most / 2..items.len() - most / 2, [gap]);
    }
    items
}

fn wrapped(
    items: impl Iterator<Item = String>,
    separator: &str,
    first: &str,
    indent: &str,
) -> Vec<String> {
    let mut lines = Vec::<String>::new();
    for item in items {
        match lines.last_mut() {
            None => lines.push(format!("{first}{item}")),
            Some(line) if line.len() + item.len() < WIDTH => {
                *line += &format!("{separator} {item}")
            }
            Some(line) => {
                *line += separator;
                lines.push(format!("{indent}{item}"));
            }
        }
    }
    lines
}

/// The keys for what was asked for. A search that a limit has stopped gives `null`.
pub(super) fn json(outcome: &Outcome) -> Map<String, Value> {
    let mut keys = Map::new();
    if outcome.explanation.scheduler.is_some() {
        let scheduler = outcome.scheduler();
        let decisions = scheduler.map(|it| it.decisions.iter().map(decision).collect());
        keys.insert("scheduler".into(), decisions.unwrap_or_default());
        keys.insert("scheduler_rules".into(), json!(scheduler.map(Scheduler::rules)));
        keys.insert("scheduler_attains".into(), json!(scheduler.and_then(Scheduler::attains)));
    }
    if outcome.explanation.runs.is_some() {
        let runs =
            outcome.runs().map(|all| all.iter().map(|it| run(it, outcome.notation)).collect());
        keys.insert("runs".into(), runs.unwrap_or_default());
        keys.insert("runs_unsearched".into(), json!(outcome.unsearched_runs()));
    }
    keys
}

fn decision(decision: &Decision) -> Value {
    let mut entry = json!({
        "line": decision.line(),
        "column": decision.column(),
        "state": state(decision.state()),
        "choice": alternative(decision.choice()),
    });
    if !decision.calls().is_empty() {
        let call = |(line, column): &(usize, usize)| json!({ "line": line, "column": column });
        entry["calls"] = decision.calls().iter().map(call).collect();
    }
    entry
}

fn run(run: &Run, notation: Notation) -> Value {
    let step = |it: &Step| json!({ "line": it.line(), "column": it.column(), "outcome": alternative(it.outcome()) });
    json!({
        "probability": run.probability(),
        "exact": run.exact().filter(|_| notation.fractions).map(ToString::to_string),
        "final": state(run.final_state()),
        "steps": run.steps().iter().map(step).collect_vec(),
    })
}

fn state<'a>(values: impl Iterator<Item = (&'a str, &'a Rational)>) -> Value {
    values.map(|(name, value)| (name, number(value))).collect()
}

fn alternative(alternative: &Alternative) -> Value {
    match alternative {
        Alternative::Number(value) => number(value),
        other => other.to_string().into(),
    }
}

/// What a reader of JSON would round is a string.
fn number(value: &Rational) -> Value {
    let short =
        value.numer().to_i64().filter(|it| value.is_integer() && it.unsigned_abs() <= 1 << 53);
    short.map_or_else(|| value.to_string().into(), Value::from)
}
