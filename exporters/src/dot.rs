//! Graphviz's language, for looking at small models: `dot -Tsvg m.dot -o m.svg`.

use std::io::Write;

use itertools::Itertools;

use crate::output::{Output, one_line};
use crate::walk::{Labelling, Rows, reward_indices};
use crate::{Error, Model, Number};

/// Writes the graph. A state shows its number, its labels, the lines that `describe` gives for it,
/// and its rewards. Where there are several choices, each is a point between state and targets.
pub fn write(
    model: &dyn Model,
    describe: &dyn Fn(u32) -> Vec<String>,
    writer: &mut dyn Write,
) -> Result<(), Error> {
    let outline = model.outline();
    let probabilities = outline.probabilities.iter().map(|probability| match probability {
        Number::Rational(value) => value.to_string(),
        Number::Function(text) => escape(text),
    });
    let probabilities = probabilities.collect_vec();
    let (mut rows, mut labelling) = (Rows::new(model), Labelling::new(outline));
    let mut reward_indices = outline.rewards.iter().map(reward_indices).collect_vec();

    let mut out = Output::new(writer);
    out.comments("// ", &outline.comments)?;
    out.text("digraph \"").text(&escape(&outline.name)).text("\" {\n");
    out.text("  node [shape=box, style=rounded];").end_line()?;
    for state in 0..outline.states {
        let labels = labelling.next(state);
        out.text("  ").number(state).text(" [label=\"").number(state);
        out.text(if state == 0 { " init" } else { "" });
        for &label in labels {
            out.text(" ").text(&outline.labels[label].name);
        }
        for line in describe(state) {
            out.text("\\n").text(&escape(&line));
        }
        for (rewards, reward_indices) in outline.rewards.iter().zip(&mut reward_indices) {
            if let Some(value) = reward_indices.next().flatten() {
                out.text(&format!("\\n{}: {}", rewards.name, rewards.values[value]));
            }
        }
        let bold = state == 0 || !labels.is_empty();
        out.text(if bold { "\", penwidth=2];" } else { "\"];" }).end_line()?;

        let choices = model.choices(state);
        for choice in 0..choices {
            let mut from = state.to_string();
            if choices > 1 {
                from = format!("\"{state}.{choice}\"");
                let action = model.action(state, choice).map_or("", |name| &outline.actions[name]);
                out.text(&format!("  {from} [shape=point];\n"));
                out.text(&format!("  {state} -> {from} [label=\"{action}\", style=dashed];\n"));
            }
            let row = rows.get(state, choice);
            for transition in row {
                out.text("  ").text(&from).text(" -> ").number(transition.target);
                if row.len() > 1 {
                    let probability = &probabilities[transition.probability as usize];
                    out.text(" [label=\"").text(probability).text("\"]");
                }
                out.text(";").end_line()?;
            }
        }
    }
    out.text("}").end_line()?;
    out.finish()
}

/// Graphviz reads backslashes and HTML's entities inside quotes.
fn escape(text: &str) -> String {
    one_line(text).replace('\\', "\\\\").replace('"', "\\\"").replace('&', "&amp;")
}

#[cfg(test)]
mod tests {
    #[test]
    fn text_stays_text() {
        assert_eq!(super::escape("a\"];\n\\N &lt;"), r#"a\"]; \\N &amp;lt;"#);
    }
}
