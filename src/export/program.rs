//! From a whole program to a JANI file, or to the PRISM language and its `.props`.

use std::sync::Arc;

use exporters::symbolic::{self, Domain, Measure, Observable, Operator, Query, System, Term};
use num_traits::Signed;

use super::commands::Commands;
use super::doubles::{Trouble, trouble};
use super::explicit::ModelExport;
use super::reading::{NamedQuery, Reading, Subject, WHEN_REWARDS_ARE_PAID};
use super::report::{Extent, Report};
use super::signs::{Recipe, Structure};
use super::{Destination, ExportError, Format, Part, Watch};
use crate::cfg::{self, Instruction, Property};
use crate::compile::{CompileOptions, Language, compile};
use crate::diagnostic::Diagnostic;
use crate::driver::{Driver, Exhaustive};
use crate::limits::Limits;
use crate::model::Optimum;
use crate::number::integer;
use crate::reduce::Reduced;
use crate::unroll::Order;

/// How many states are searched for a run-time error, and for trouble with doubles.
const SEARCHED_STATES: usize = 10_000;
/// A larger shift would leave nothing of the value in doubles.
const LARGEST_SHIFT: i64 = 1_000_000_000_000_000;

/// A program, and how to write it.
pub(crate) struct ProgramExport<'a> {
    /// The program's name.
    pub name: &'a str,
    /// What the program was reduced for. `None` is the probability of terminating.
    pub property: Option<&'a Property>,
    /// No counter may have been turned into a reward.
    pub reduced: &'a Arc<Reduced>,
    pub depth: Option<u32>,
    pub restart: bool,
    /// Whether the command to check it asks for fractions.
    pub exact: bool,
}

/// A program as guarded commands, with its queries.
pub(crate) struct Compiled {
    system: System,
    language: Language,
    exact: bool,
    remarks: Vec<String>,
}

impl ProgramExport<'_> {
    /// `format` is JANI or the PRISM language.
    pub fn compile(&self, format: Format, limits: &Limits) -> Result<Compiled, Diagnostic> {
        let language = if format == Format::Jani { Language::Jani } else { Language::Prism };
        let mut reading = Reading::of(self.property, self.reduced, self.restart);
        let signed = reading.lower.as_ref().is_none_or(Signed::is_negative);
        let (depth, restart, is_probability) = (self.depth, self.restart, self.is_probability());
        let options = CompileOptions { language, depth, restart, is_probability, signed };
        let mut system = compile(self.name, self.reduced, &options, limits)?;
        let searches = !reading.parametric && (has(&system, "error") || !self.draws_widely());
        let trouble = if searches { self.search(limits)? } else { None };

        reading.has_undesired = has(&system, "undesired");
        reading.has_frontier = has(&system, "frontier");
        if signed {
            reading.recipe = recipe(&reading);
            let mut rewards =
                reading.recipe.structures().into_iter().map(|it| part(&system.reward, &it));
            let first = rewards.next().expect("there is always a positive part");
            (system.further_rewards, system.reward) = (rewards.collect(), first);
        }

        let heading = Reading::heading(self.property, self.name);
        let mut questions = reading.questions();
        system.advice = [vec![heading.clone()], reading.lines()].concat();
        let mut remarks = Vec::from_iter(self.unbounded(&system));
        if has(&system, "error") {
            let error = |&optimum| NamedQuery::new("p_error", optimum, Subject::Reach("error"));
            questions.extend(reading.directions().iter().map(error));
            let most = if reading.nondeterministic { "_max" } else { "" };
            system.advice.push(format!("All this holds only if p_error{most} is 0."));
            remarks.push("A run that fails at run time ends in the label `error`.".into());
        }
        if reading.parametric && reading.nondeterministic {
            remarks.push("Storm computes no function for an MDP, so give each parameter a value; those below are examples.".into());
        }
        remarks.extend(trouble.map(Trouble::advice));
        system.advice.extend(trouble.map(Trouble::advice));
        system.advice.extend(WHEN_REWARDS_ARE_PAID.map(String::from));
        system.queries = questions.into_iter().map(|it| self.query(it, &reading)).collect();
        if language == Language::Prism {
            system.description.push(heading);
            system.description.extend(WHEN_REWARDS_ARE_PAID.map(String::from));
        }
        Ok(Compiled { system, language, exact: self.exact || trouble.is_some(), remarks })
    }

    fn is_probability(&self) -> bool {
        self.property.is_none_or(|property| property.measure == cfg::Measure::Probability)
    }

    /// Whether a single `unif` may have more outcomes than the search has room for.
    fn draws_widely(&self) -> bool {
        self.reduced.graph.nodes.iter().any(|node| match &node.instruction {
            Instruction::Uniform { var, low, high, .. } => {
                match low.constant(|_| None).zip(high.constant(|_| None)) {
                    Some((low, high)) => high - low > integer(SEARCHED_STATES),
                    None => self.reduced.ranges[var.0].size() > SEARCHED_STATES as f64,
                }
            }
            _ => false,
        })
    }

    /// Unrolls the start. A run-time error there is better shown in the source than as a label.
    fn search(&self, limits: &Limits) -> Result<Option<Trouble>, Diagnostic> {
        let Self { name, property, reduced, restart, exact, depth } = *self;
        let mut driver = Driver::in_order(Arc::clone(reduced), Order::Breadth, depth)?;
        driver.run(&mut Exhaustive, SEARCHED_STATES, limits)?;
        let start =
            ModelExport { name, property, reduced, unroller: &driver.unroller, restart, exact };
        Ok(trouble(&start.view(), driver.model()))
    }

    fn query(&self, NamedQuery { name, optimum, subject }: NamedQuery, reading: &Reading) -> Query {
        // PRISM has no least total reward, and Storm's decision diagrams have no total reward at
        // all. Where `done` can be avoided, the least remaining reward is 0. But Storm takes no
        // nested query when it computes functions.
        let has_functions = reading.parametric && !reading.nondeterministic;
        let until = (optimum != Some(Optimum::Max) && !has_functions).then_some("done");
        let measure = match subject {
            // The same number as the total reward, and one that graph analysis may settle.
            Subject::Total(_) if self.is_probability() => Measure::Reach("goal"),
            Subject::Total(Structure::Positive) => {
                until.map_or(Measure::Total, Measure::UntilAvoidable)
            }
            Subject::Total(further) => Measure::Further(further.name(), until),
            Subject::Reach(label) => Measure::Reach(label),
            Subject::Kept => Measure::Avoid("undesired"),
            Subject::Ends => Measure::ReachEither("done", "undesired"),
        };
        let optimum = optimum.map(|optimum| match optimum {
            Optimum::Min => symbolic::Optimum::Min,
            Optimum::Max => symbolic::Optimum::Max,
        });
        Query { name, optimum, measure }
    }

    /// Names the first integer variable that lacks a bound.
    fn unbounded(&self, system: &System) -> Option<String> {
        let is_open = |domain| matches!(domain, Domain::Integer { low, high } if low.is_none() || high.is_none());
        let name = &system.variables.iter().find(|it| is_open(it.domain))?.name;
        let infinite = if self.depth.is_none() { ", and the model may be infinite" } else { "" };
        Some(format!("`{name}` has no known bound, so decision diagrams cannot be used{infinite}."))
    }
}

/// Whether some location carries `label`. No run need reach it.
fn has(system: &System, label: &str) -> bool {
    system.labels.iter().any(|it| it.name == label && it.value.is_some())
}

/// For a query that may be negative.
fn recipe(reading: &Reading) -> Recipe {
    let shift = reading.lower.as_ref().map(|floor| -floor.floor());
    match shift.filter(|shift| *shift <= integer(LARGEST_SHIFT)) {
        _ if !reading.nondeterministic => Recipe::Difference,
        _ if reading.is_a_loss() && !reading.has_frontier => Recipe::Negation,
        Some(shift) => Recipe::ShiftIfEnding(shift),
        None => reading.without_floor(),
    }
}

/// One structure of a reward of either sign. It is negative in no state, reachable or not.
fn part(signed: &Observable, structure: &Structure) -> Observable {
    let value = signed.value.clone().map(|(location, value)| {
        let zero = Term::integer(0);
        let value = match structure {
            Structure::Positive => value,
            Structure::Negative => Term::binary(Operator::Sub, zero.clone(), value),
            Structure::Shifted(shift) => {
                Term::binary(Operator::Add, value, Term::number(shift.clone()))
            }
        };
        let is_positive = Term::binary(Operator::Gt, value.clone(), zero.clone());
        (location, Term::If(is_positive.into(), value.into(), zero.into()))
    });
    Observable { name: structure.name(), value }
}

impl Compiled {
    pub fn write(self, destination: &Destination, watch: Watch) -> Result<Report, ExportError> {
        let Self { system, language, exact, remarks } = self;
        destination.write(watch, |part, out| {
            Ok(match (language, part) {
                (Language::Jani, _) => symbolic::write_jani(&system, out),
                (Language::Prism, Part::Main) => symbolic::write_prism(&system, out),
                (Language::Prism, _) => symbolic::write_prism_queries(&system, out),
            }?)
        })?;
        let commands = Commands {
            format: destination.format(),
            path: destination.path(),
            exact,
            nondeterministic: system.nondeterministic,
            parameters: &match language {
                Language::Jani => symbolic::jani_parameters(&system),
                Language::Prism => symbolic::prism_parameters(&system),
            },
            further_rewards: &[],
        };
        Ok(Report {
            size: Extent::Program {
                locations: system.locations.len(),
                variables: system.variables.len(),
            },
            remarks,
            warnings: Vec::new(),
            files: destination.paths().map(Into::into).collect(),
            commands: commands.lines(),
        })
    }
}
