//! PRISM's explicit syntax: `prism -importmodel m.tra,sta,lab,srew`.

use std::io::Write;

use itertools::Itertools;

use crate::double::{decimal, fractions};
use crate::output::Output;
use crate::walk::{Labelling, Rows, rewarded_states};
use crate::{Error, Model, Rewards, Size, Valuations, Variable};

/// Writes the `.tra` file.
pub fn transitions(model: &dyn Model, writer: &mut dyn Write) -> Result<(), Error> {
    let outline = model.outline();
    let probabilities = fractions(outline)?.into_iter().map(decimal).collect_vec();
    let size = Size::of(model);
    let mut out = Output::new(writer);
    out.number(outline.states).text(" ");
    if outline.nondeterministic {
        out.number(size.choices).text(" ");
    }
    out.number(size.transitions).end_line()?;
    Rows::new(model).for_each(|state, choice, row| {
        let action = model.action(state, choice);
        for transition in row {
            out.number(state).text(" ");
            if outline.nondeterministic {
                out.number(choice).text(" ");
            }
            out.number(transition.target).text(" ");
            out.text(&probabilities[transition.probability as usize]);
            if let Some(action) = action {
                out.text(" ").text(&outline.actions[action]);
            }
            out.end_line()?;
        }
        Ok(())
    })?;
    out.finish()
}

/// Writes the `.lab` file.
pub fn labels(model: &dyn Model, writer: &mut dyn Write) -> Result<(), Error> {
    /// PRISM's own two labels come first.
    const BUILT_IN: usize = 2;

    let outline = model.outline();
    let mut out = Output::new(writer);
    out.text(r#"0="init" 1="deadlock""#);
    for (index, label) in outline.labels.iter().enumerate() {
        out.text(" ").number(BUILT_IN + index).text("=\"").text(&label.name).text("\"");
    }
    out.end_line()?;
    let mut labelling = Labelling::new(outline);
    for state in 0..outline.states {
        let labels = labelling.next(state);
        if state == 0 || !labels.is_empty() {
            out.number(state).text(if state == 0 { ": 0" } else { ":" });
            for &label in labels {
                out.text(" ").number(BUILT_IN + label);
            }
            out.end_line()?;
        }
    }
    out.finish()
}

/// Writes the `.srew` file of one of the model's reward structures.
pub fn rewards(model: &dyn Model, rewards: &Rewards, writer: &mut dyn Write) -> Result<(), Error> {
    let values = rewards.values.iter().map(decimal).collect_vec();
    let mut out = Output::new(writer);
    out.text("# Reward structure \"").text(&rewards.name).text("\"\n# State rewards\n");
    out.number(model.outline().states)
        .text(" ")
        .number(rewarded_states(rewards).count())
        .end_line()?;
    for (state, value) in rewarded_states(rewards) {
        out.number(state).text(" ").text(&values[value]).end_line()?;
    }
    out.finish()
}

/// Writes the `.sta` file. The model's comments and the variables' legends follow the rows.
pub fn states(
    model: &dyn Model,
    valuations: &dyn Valuations,
    writer: &mut dyn Write,
) -> Result<(), Error> {
    let variables = valuations.variables();
    let mut out = Output::new(writer);
    let names = variables.iter().map(|variable| &variable.name).join(",");
    out.text("(").text(&names).text(")").end_line()?;
    let mut values = Vec::new();
    for state in 0..model.outline().states {
        values.clear();
        valuations.values(state, &mut values);
        out.number(state);
        for (column, (variable, &value)) in variables.iter().zip(&values).enumerate() {
            out.text(if column == 0 { ":(" } else { "," });
            match (variable.boolean, value) {
                (true, 0) => out.text("false"),
                (true, _) => out.text("true"),
                (false, _) => out.number(value),
            };
        }
        out.text(")").end_line()?;
    }
    out.comments("# ", &model.outline().comments)?;
    out.comments("# ", variables.iter().flat_map(Variable::explanations))?;
    out.finish()
}
