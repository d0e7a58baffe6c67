//! Names the variables that make a model large, from a sample of its states.

use itertools::Itertools;
use rustc_hash::FxHashSet;

use crate::cfg::{NodeId, VarId};
use crate::diagnostic::Diagnostic;
use crate::driver::Driver;
use crate::event::{Event, Observer};
use crate::limits::Stop;
use crate::model::StateId;
use crate::number::counted;

/// The size of a smaller model needs no explanation.
pub(crate) const LARGE: usize = 50_000;
const SAMPLE: usize = 2048;
const NAMED: usize = 5;

/// Tells `observer` what a large model consists of: in a note if it ran into a limit on resources.
pub(crate) fn explain_size(observer: Observer, unrolled: &Driver, stop: Option<Stop>) {
    let Some(text) = census(unrolled) else { return };
    match stop.is_some_and(Stop::is_resource_limit) {
        true => observer.tell(Event::Diagnostic(&Diagnostic::remark(text))),
        false => observer.tell(Event::Growth(&text)),
    }
}

fn census(unrolled: &Driver) -> Option<String> {
    let (graph, states) = (&unrolled.reduced.graph, unrolled.model().state_count());
    if states < LARGE {
        return None;
    }
    // Multiples of the golden ratio spread evenly, and fall in with no period of the model.
    let golden = (5.0_f64.sqrt() - 1.0) / 2.0;
    let sample =
        (0..SAMPLE).map(|index| ((index as f64 * golden).fract() * states as f64) as StateId);
    let mut codes = Vec::new();
    let mut place = |state| {
        codes.clear();
        Some((unrolled.unroller.codes(state, &mut codes)?, state))
    };
    let by_node = sample.filter_map(&mut place).into_group_map();
    let (node, members): (NodeId, _) =
        by_node.into_iter().max_by_key(|(node, it)| (it.len(), *node))?;

    let mut values = vec![FxHashSet::default(); graph.variables.len()];
    for &state in &members {
        codes.clear();
        unrolled.unroller.codes(state, &mut codes);
        unrolled.reduced.live[node.0].ones().for_each(|var| _ = values[var].insert(codes[var]));
    }
    let varying = values.iter().map(FxHashSet::len).enumerate().filter(|&(_, values)| values > 1);
    let varying = varying.sorted_by_key(|&(_, values)| std::cmp::Reverse(values)).collect_vec();
    let describe = |&(var, values): &(usize, usize)| {
        let variable = &graph[VarId(var)];
        let origin = match variable.temporary {
            true => format!(" of line {}", variable.span.line()),
            false => String::new(),
        };
        // A sample has probably missed some values unless it has seen each many times.
        let more = if 8 * values > members.len() { " or more" } else { "" };
        format!("`{}`{origin} ({}{more})", variable.name, counted(values, "value"))
    };
    let mut named = varying.iter().take(NAMED).map(describe).collect_vec();
    named.extend((varying.len() > NAMED).then(|| counted(varying.len() - NAMED, "more variable")));
    let last = named.pop()?;
    let and = if named.is_empty() { "" } else { " and " };
    let place = match node == graph.done() {
        true => "at the end of the program".into(),
        false => format!("at line {}", graph[node].span.line()),
    };
    Some(format!(
        "about {}% of the {} stand {place}, and differ in {}{and}{last}",
        (100 * members.len()).div_ceil(SAMPLE),
        counted(states, "state"),
        named.join(", "),
    ))
}
