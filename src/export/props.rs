//! The `.props` file: the queries that a tool can run, and how they combine to the value.
//!
//! Storm and PRISM share this syntax. No query has a label's name, which PRISM refuses.

use std::fmt;

use exporters::Outline;
use num_traits::Zero;

use super::Format;
use super::reading::Reading;
use crate::model::Optimum;
use crate::number::Rational;

pub(super) struct Props<'a> {
    pub format: Format,
    pub outline: &'a Outline,
    /// The property as the user would write it.
    pub property: String,
    pub optimum: Option<Optimum>,
    pub restart: bool,
    /// A number that the post-expectation never exceeds.
    pub post_bound: Option<Rational>,
}

impl Props<'_> {
    fn has(&self, label: &str) -> bool {
        self.outline.labels.iter().any(|it| it.name == label && !it.states.is_empty())
    }

    fn has_rewards(&self) -> bool {
        let rewards = &self.outline.rewards[0];
        rewards.states.iter().any(|&(_, value)| !rewards.values[value as usize].is_zero())
    }

    fn query(
        &self,
        f: &mut fmt::Formatter<'_>,
        name: &str,
        text: &str,
        empty: bool,
    ) -> fmt::Result {
        // DRN cannot declare a label or a reward that no state has, and Storm fails on the query.
        match empty && self.format == Format::Drn {
            true => writeln!(f, "// {name} is 0."),
            false => writeln!(f, "\"{name}\": {text};"),
        }
    }
}

impl fmt::Display for Props<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let heading = format!("{} of {}", self.property, self.outline.name);
        writeln!(f, "// {}", heading.replace(char::is_control, " "))?;
        let reading = Reading {
            nondeterministic: self.outline.nondeterministic,
            has_undesired: self.has("undesired"),
            has_frontier: self.has("frontier"),
            restart: self.restart,
            post_bound: self.post_bound.as_ref(),
        };
        for line in reading.lines() {
            writeln!(f, "// {line}")?;
        }
        let directions: &[&str] =
            if self.outline.nondeterministic { &["min", "max"] } else { &[""] };
        let name = |stem: &str, direction: &str| match direction {
            "" => stem.to_owned(),
            _ => format!("{stem}_{direction}"),
        };
        for &direction in directions {
            let formula = match (direction, self.optimum) {
                ("min", Some(Optimum::Max)) | ("max", Some(Optimum::Min)) => continue,
                // PRISM has no `Rmin=? [C]`. Past a settled state the best scheduler earns nothing.
                ("min", _) if self.has("settled") => "F \"settled\"",
                // `F "sink"` would be infinite once the frontier or a diverging run has any mass.
                _ => "C",
            };
            let text = format!("R{direction}=? [{formula}]");
            self.query(f, &name("reward", direction), &text, !self.has_rewards())?;
        }
        for label in ["done", "undesired", "frontier"] {
            for direction in directions {
                let text = format!("P{direction}=? [F \"{label}\"]");
                self.query(f, &name(&format!("p_{label}"), direction), &text, !self.has(label))?;
            }
        }
        Ok(())
    }
}
