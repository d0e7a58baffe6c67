//! The `.props` file of a partial model: the queries that a tool can run, below advice on them.
//!
//! Storm and PRISM share this syntax. No query has a label's name, which PRISM refuses.

use exporters::Outline;
use itertools::Itertools;
use num_traits::Zero;

use super::Format;
use super::contents::Quantity;
use super::reading::{NamedQuery, Subject, word};
use super::signs::Structure;
use crate::model::Optimum;

pub(super) struct Props<'a> {
    pub format: Format,
    pub outline: &'a Outline,
    pub quantities: &'a [Quantity],
    pub questions: Vec<NamedQuery>,
}

impl Props<'_> {
    pub fn text(&self, advice: &[String]) -> String {
        let advice =
            advice.iter().map(|line| format!("// {}\n", line.replace(char::is_control, " ")));
        let line = |question: &NamedQuery| match &question.subject {
            // DRN cannot declare a label or a reward that no state has, and Storm fails on the query.
            subject if self.format == Format::Drn && self.is_empty(subject) => {
                let needs_an_end = matches!(subject, Subject::Total(index, _) if self.quantities[*index].needs_an_end());
                let unless = if needs_an_end { ", unless runs diverge" } else { "" };
                format!("// {} is 0{unless}.\n", question.name)
            }
            Subject::Total(index, it)
                if self.format == Format::Storm && (*index, it) != (0, &Structure::Positive) =>
            {
                format!(
                    "// With the .{} file in place of .srew: {}\n",
                    it.ending(&self.quantities[*index].names),
                    self.query(question)
                )
            }
            _ => format!("{};\n", self.query(question)),
        };
        advice.chain(self.questions.iter().map(line)).collect()
    }

    /// The queries about one structure of the quantity at `index`, as one property string.
    pub fn about(&self, index: usize, structure: &Structure) -> String {
        let concerns = |it: &&NamedQuery| matches!(&it.subject, Subject::Total(of, own) if (*of, own) == (index, structure));
        self.questions.iter().filter(concerns).map(|it| self.query(it)).join("; ")
    }

    fn query(&self, NamedQuery { name, optimum, subject }: &NamedQuery) -> String {
        let direction = optimum.map_or("", word);
        let formula = match subject {
            Subject::Total(index, structure) => {
                let quantity @ Quantity { names, .. } = &self.quantities[*index];
                // Storm's explicit files have one structure at a time, without a name.
                let which = match self.outline.rewards.len() > 1 && self.format != Format::Storm {
                    true => format!("{{\"{}\"}}", structure.name(names)),
                    false => String::new(),
                };
                // PRISM has no `Rmin=? [C]`. From a settled state the least total reward is 0.
                // `F "sink"` would be infinite once the frontier or a diverging run has any mass.
                let settles = *optimum == Some(Optimum::Min) && self.has("settled");
                let path = match quantity.needs_an_end() {
                    true if self.has("frontier") => r#"F ("sink" | "frontier")"#,
                    true => r#"F "sink""#,
                    false if settles => r#"F "settled""#,
                    false => "C",
                };
                format!("R{which}{direction}=? [{path}]")
            }
            Subject::Reach(label) => format!("P{direction}=? [F \"{label}\"]"),
            Subject::Kept => r#"P=? [!"undesired" U (P<=0 [F "undesired"])]"#.into(),
            Subject::Ends => format!(r#"P{direction}=? [F ("done" | "undesired")]"#),
        };
        format!("\"{name}\": {formula}")
    }

    fn has(&self, label: &str) -> bool {
        self.outline.labels.iter().any(|it| it.name == label && !it.states.is_empty())
    }

    fn is_empty(&self, subject: &Subject) -> bool {
        match subject {
            Subject::Total(index, structure) => {
                let name = structure.name(&self.quantities[*index].names);
                let mut rewards = self.outline.rewards.iter().filter(|it| it.name == name);
                rewards.all(|it| {
                    it.states.iter().all(|&(_, value)| it.values[value as usize].is_zero())
                })
            }
            Subject::Reach(label) => !self.has(label),
            Subject::Kept | Subject::Ends => false,
        }
    }
}
