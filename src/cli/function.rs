//! `check` on a program with open parameters, whose answers are rational functions.

use std::io::IsTerminal;

use itertools::Itertools;
use serde_json::{Value, json};

use super::numbers::counted;
use super::options::Common;
use super::progress::ProgressLine;
use super::report::{BOLD, FAINT, reason};
use super::status::{Failure, Status};
use super::{console, export};
use crate::cfg::{Measure, Property};
use crate::check::{Engine, Options};
use crate::diagnostic::Diagnostic;
use crate::export::{Destination, Export};
use crate::parametric::{Answer, Formula, Function, MAX_STATES, Query};
use crate::program::Program;

/// On a terminal, a longer function keeps about this many characters at each end.
const KEPT_CHARACTERS: usize = 160;
const SHOWN_VALUES: usize = 20;

pub(super) struct Request<'a> {
    pub common: &'a Common,
    pub json: bool,
    pub plot: bool,
    pub witness: Option<Destination>,
    pub engine: Engine,
}

impl Request<'_> {
    pub fn run(
        mut self,
        program: &Program,
        properties: &[Property],
        options: Options,
    ) -> Result<Status, Failure> {
        self.require_functions(program, properties)?;
        let Common { max_states, depth, .. } = *self.common;
        let options = Options { max_states: max_states.unwrap_or(MAX_STATES), ..options };
        let names = program.graph().parameter_names();
        let mut results = Vec::new();
        let mut last = None;
        for property in properties {
            drop(last.take());
            let mut query = Query::new(program, property, &options)?;
            self.common.explain(&query.reduced.findings);
            let mut line = ProgressLine::new(None);
            query.unroll(&mut |states| {
                line.update(states, || format!("{}  {property}", counted(states, "state")))
            })?;
            let answer = query.answer(&mut self.engine, max_states.is_some() || depth.is_some())?;
            drop(line);
            if self.json {
                results.push(to_json(&answer, &names));
            } else {
                console::result(report(&answer, &names, std::io::stdout().is_terminal()))?;
            }
            last = Some((property, query));
        }
        if self.json {
            console::result(format_args!("{:#}", json!({ "results": results })))?;
        }
        if let (Some(destination), Some((property, Query { reduced, unroller, .. }))) =
            (&self.witness, &last)
        {
            let (name, property) = (program.name(), Some(*property));
            let model = Export { name, property, reduced, unroller, restart: false, exact: true };
            export::write(&model, destination, &options.limits)?;
        }
        Ok(Status::Answered)
    }

    /// Fails where what was asked for needs the parameters fixed.
    fn require_functions(
        &self,
        program: &Program,
        properties: &[Property],
    ) -> Result<(), Diagnostic> {
        let any = |test: fn(&Property) -> bool| properties.iter().any(test);
        let note = if any(|property| property.threshold.is_some()) {
            "a threshold may hold for some values only: `pgcl-export regions` finds which"
        } else if program.graph().is_nondeterministic() {
            "with nondeterminism there is no one function: `pgcl-export regions` decides thresholds"
        } else if self.plot {
            "`check --plot` draws numbers; `pgcl-export regions --plot` draws over parameters, given a threshold"
        } else if self.witness.as_ref().is_some_and(|it| !it.format().takes_parameters()) {
            "a witness with open parameters is a `.drn` file"
        } else if !matches!(self.engine, Engine::Native)
            && any(|it| it.measure == Measure::Distribution)
        {
            "only the built-in solver gives a distribution as functions"
        } else {
            return Ok(());
        };
        program.require_closed().map_err(|open| open.note(note))
    }
}

/// The keys of any result of `check`, with the function in place of the numbers.
fn to_json(answer: &Answer, names: &[&str]) -> Value {
    let text = |function: &Function| match function {
        Function::Value(formula) => Some(formula.display(names)),
        Function::Undefined | Function::Unknown | Function::Distribution(_) => None,
    };
    let mut result = json!({
        "property": answer.property.to_string(),
        "verdict": null,
        "parameters": names,
        "function": text(&answer.function),
        "undefined": answer.defined.map(|defined| !defined),
        "complete": answer.size.complete,
        "stopped": answer.stopped,
        "engine": answer.engine,
        "states": answer.size.states,
        "transitions": answer.size.transitions,
        "seconds": answer.times.total.as_secs_f64(),
        "unroll_seconds": answer.times.unrolling.as_secs_f64(),
        "solve_seconds": answer.times.solving.as_secs_f64(),
        "model_bytes": answer.size.bytes,
    });
    super::json::add_assumptions(&mut result, answer.assumes_nonnegative);
    if let Some(storms) = &answer.storms {
        result["storm"] = json!({ "function": text(storms), "undefined": result["undefined"] });
    }
    if let Function::Distribution(masses) = &answer.function {
        let entries = masses.iter().map(
            |(value, mass)| json!({ "value": value.to_string(), "function": mass.display(names) }),
        );
        result["distribution"] = entries.collect();
        result["rest"] = json!(u8::from(!answer.size.complete));
    }
    result
}

fn report(answer: &Answer, names: &[&str], shorten: bool) -> String {
    let text = |formula: &Formula| match formula.display(names) {
        text if shorten => shortened(&text, formula.terms()),
        text => text,
    };
    let at_least = if answer.size.complete { "" } else { " at least" };
    let mut lines = vec![format!("{BOLD}{}{BOLD:#}", answer.property)];
    match &answer.function {
        Function::Undefined => {
            lines.push(
                "The value is undefined (0/0): almost every run fails an observation.".into(),
            );
        }
        Function::Unknown => lines.push(
            "No lower bound is known: the model is partial, and the query may be negative.".into(),
        ),
        Function::Value(formula) => lines.push(format!("The value is{at_least} {}", text(formula))),
        Function::Distribution(masses) => {
            let shown = masses.iter().take(if shorten { SHOWN_VALUES } else { usize::MAX });
            let rest = masses.len() - shown.len();
            lines.extend(shown.map(|(value, mass)| format!("{value}:{at_least} {}", text(mass))));
            lines.extend(
                (rest > 0)
                    .then(|| format!("`--json` lists {} too.", counted(rest, "greater value"))),
            );
            lines.extend(masses.is_empty().then(|| "No run that was explored terminates.".into()));
        }
    }
    match &answer.storms {
        Some(Function::Value(formula)) => lines.push(format!("Storm agrees: {}", text(formula))),
        Some(_) => lines.push("Storm agrees.".into()),
        None => {}
    }
    lines.push("That holds where every open probability lies strictly between 0 and 1.".into());
    lines.extend(answer.assumes_nonnegative.then(|| super::report::assumption(&answer.property)));
    if answer.defined.is_none() {
        lines.push("It may still be undefined: all runs may yet fail an observation.".into());
    }
    lines.push(format!(
        "{FAINT}{} ({}, {}, {:.3} s{}).{FAINT:#}",
        reason(answer.stopped),
        counted(answer.size.states, "state"),
        counted(answer.size.transitions, "transition"),
        answer.times.total.as_secs_f64(),
        if answer.engine == "storm" { ", by Storm" } else { "" },
    ));
    lines.join("\n  ")
}

/// The two ends of a long function.
fn shortened(text: &str, terms: usize) -> String {
    let characters = text.chars().collect_vec();
    if characters.len() <= 3 * KEPT_CHARACTERS {
        return text.to_owned();
    }
    let start = String::from_iter(&characters[..KEPT_CHARACTERS]);
    let end = String::from_iter(&characters[characters.len() - KEPT_CHARACTERS..]);
    let start = start.rsplit_once(' ').map_or(&*start, |(whole_terms, _)| whole_terms);
    let end = end.split_once(' ').map_or(&*end, |(_, whole_terms)| whole_terms);
    format!(
        "{start} … {end}\n  It has {}; `--json` or a pipe gets them all.",
        counted(terms, "term")
    )
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_long_function_keeps_its_ends() {
        let long = (0..500).map(|n| format!("{n}*π^{n}")).join(" + ");
        let short = shortened(&long, 500);
        assert!(
            short.starts_with("0*π^0 + 1*π^1") && short.contains("499*π^499\n  It has 500 terms")
        );
        assert!(short.chars().count() < 3 * KEPT_CHARACTERS);
        assert_eq!(shortened("1 - p", 2), "1 - p");
    }
}
