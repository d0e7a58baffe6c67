//! Storm's explicit syntax: `storm --explicit m.tra m.lab --staterew m.srew`.

use std::io::Write;

use itertools::Itertools;

use crate::double::{decimal, fractions};
use crate::output::Output;
use crate::walk::{Labelling, Rows, rewarded_states};
use crate::{Error, Model, Rewards};

/// Writes the `.tra` file.
pub fn transitions(model: &dyn Model, writer: &mut dyn Write) -> Result<(), Error> {
    let outline = model.outline();
    let probabilities = fractions(outline)?.into_iter().map(decimal).collect_vec();
    let mut out = Output::new(writer);
    out.text(if outline.nondeterministic { "mdp" } else { "dtmc" }).end_line()?;
    Rows::new(model).for_each(|state, choice, row| {
        for transition in row {
            out.number(state).text(" ");
            if outline.nondeterministic {
                out.number(choice).text(" ");
            }
            out.number(transition.target).text(" ");
            out.text(&probabilities[transition.probability as usize]).end_line()?;
        }
        Ok(())
    })?;
    out.finish()
}

/// Writes the `.lab` file.
pub fn labels(model: &dyn Model, writer: &mut dyn Write) -> Result<(), Error> {
    let outline = model.outline();
    let mut out = Output::new(writer);
    out.text("#DECLARATION\ninit");
    for label in &outline.labels {
        out.text(" ").text(&label.name);
    }
    out.text("\n#END").end_line()?;
    let mut labelling = Labelling::new(outline);
    for state in 0..outline.states {
        let labels = labelling.next(state);
        if state == 0 || !labels.is_empty() {
            out.number(state).text(if state == 0 { " init" } else { "" });
            for &label in labels {
                out.text(" ").text(&outline.labels[label].name);
            }
            out.end_line()?;
        }
    }
    out.finish()
}

/// Writes the `.srew` file, which has no place for the structure's name.
pub fn rewards(rewards: &Rewards, writer: &mut dyn Write) -> Result<(), Error> {
    let values = rewards.values.iter().map(decimal).collect_vec();
    let mut out = Output::new(writer);
    for (state, value) in rewarded_states(rewards) {
        out.number(state).text(" ").text(&values[value]).end_line()?;
    }
    if rewarded_states(rewards).next().is_none() {
        // Storm fails on an empty file.
        out.text("0 0").end_line()?;
    }
    out.finish()
}
