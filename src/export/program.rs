//! From a whole program to a JANI file, or to the PRISM language and its `.props`.

use exporters::symbolic::{self, Domain, Measure, Optimum, Query, System};

use super::reading::Reading;
use super::{Destination, ExportError, Format, Part, Watch};
use crate::cfg::{self, Property};
use crate::compile::{Language, Options, compile};
use crate::diagnostic::Diagnostic;
use crate::limits::Limits;
use crate::number::integer;
use crate::reduce::Reduced;

/// A program, and how to write it.
pub(crate) struct ProgramExport<'a> {
    /// The program's name.
    pub name: &'a str,
    /// What the program was reduced for. `None` is the probability of terminating.
    pub property: Option<&'a Property>,
    /// No counter may have been turned into a reward.
    pub reduced: &'a Reduced,
    pub depth: Option<u32>,
    pub restart: bool,
}

/// A program as guarded commands, with its queries.
pub(crate) struct Compiled {
    pub system: System,
    language: Language,
}

impl ProgramExport<'_> {
    /// `format` is JANI or the PRISM language.
    pub fn compile(&self, format: Format, limits: &Limits) -> Result<Compiled, Diagnostic> {
        let language = if format == Format::Jani { Language::Jani } else { Language::Prism };
        let is_probability =
            self.property.is_none_or(|property| property.measure == cfg::Measure::Probability);
        let options =
            Options { language, depth: self.depth, restart: self.restart, is_probability };
        let mut compiled =
            Compiled { system: compile(self.name, self.reduced, &options, limits)?, language };

        let one = integer(1);
        let reading = Reading {
            nondeterministic: self.reduced.nondeterministic,
            has_undesired: compiled.has("undesired"),
            has_frontier: compiled.has("frontier"),
            restart: self.restart,
            post_bound: if is_probability {
                Some(&one)
            } else {
                self.reduced.post_bounds.upper.as_ref()
            },
        };
        let property = self.property.map_or_else(|| "P=? [true]".into(), Property::to_string);
        let heading = format!("{property} of {}", self.name);
        let mut advice = [vec![heading.clone()], reading.lines()].concat();
        if compiled.has("error") {
            let most = if self.reduced.nondeterministic { "_max" } else { "" };
            advice.push(format!("All this holds only if p_error{most} is 0."));
        }
        compiled.system.queries = self.queries(is_probability, compiled.has("error"));
        compiled.system.advice = advice;
        if language == Language::Prism {
            compiled.system.description.insert(0, heading);
        }
        Ok(compiled)
    }

    /// The same names as beside an explicit model.
    fn queries(&self, is_probability: bool, may_fail: bool) -> Vec<Query> {
        let directions: &[_] = match self.reduced.nondeterministic {
            true => &[("_min", Some(Optimum::Min)), ("_max", Some(Optimum::Max))],
            false => &[("", None)],
        };
        let asked = self.property.and_then(|property| property.optimum);
        let mut queries = Vec::new();
        for &(ending, optimum) in directions {
            let measure = match (optimum, asked) {
                (Some(Optimum::Min), Some(crate::model::Optimum::Max))
                | (Some(Optimum::Max), Some(crate::model::Optimum::Min)) => continue,
                // The same number as the total reward, and one that graph analysis may settle.
                _ if is_probability => Measure::Reach("goal"),
                (Some(Optimum::Max), _) => Measure::Total,
                // PRISM has no least total reward, and Storm's decision diagrams have no total
                // reward at all. Where `done` can be avoided, the least that is still earned is 0.
                _ => Measure::UntilAvoidable("done"),
            };
            queries.push(Query { name: format!("reward{ending}"), optimum, measure });
        }
        for label in
            ["done", "undesired", "frontier"].into_iter().chain(may_fail.then_some("error"))
        {
            queries.extend(directions.iter().map(|&(ending, optimum)| Query {
                name: format!("p_{label}{ending}"),
                optimum,
                measure: Measure::Reach(label),
            }));
        }
        queries
    }
}

impl Compiled {
    /// Whether some location carries `label`. No run need reach it.
    pub fn has(&self, label: &str) -> bool {
        self.system.labels.iter().any(|it| it.name == label && it.value.is_some())
    }

    /// The first integer variable that lacks a bound.
    pub fn unbounded_variable(&self) -> Option<&str> {
        let is_open = |domain| matches!(domain, Domain::Integer { low, high } if low.is_none() || high.is_none());
        self.system.variables.iter().find(|it| is_open(it.domain)).map(|it| it.name.as_str())
    }

    pub fn write(&self, destination: &Destination, watch: Watch) -> Result<(), ExportError> {
        destination.write(watch, |part, out| {
            Ok(match (self.language, part) {
                (Language::Jani, _) => symbolic::write_jani(&self.system, out),
                (Language::Prism, Part::Main) => symbolic::write_prism(&self.system, out),
                (Language::Prism, _) => symbolic::write_prism_queries(&self.system, out),
            }?)
        })
    }
}
