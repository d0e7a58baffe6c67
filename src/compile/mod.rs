//! Compiles a whole program to guarded commands, for JANI and the PRISM language.
//!
//! `layout` declares the variables, `translate` turns expressions into integer terms, `rules` gives
//! the step at each place, and `merge` strings steps together into commands. A step that can fail
//! leads to a location labelled `error` where it does. What cannot be expressed is a `refusal`.

mod bounds;
mod excerpts;
mod fraction;
mod layout;
mod merge;
mod naming;
mod options;
mod parametric;
mod reachable;
mod refusal;
mod rules;
mod terms;
mod tracked;
mod translate;

use std::collections::{BTreeMap, BTreeSet};

use exporters::symbolic::{Command, Location, Observable, Outcome, System, Term};

use self::excerpts::excerpts;
use self::layout::Declarations;
use self::merge::{Block, Merger};
pub(crate) use self::naming::{Naming, action, namings};
pub(crate) use self::options::{CompileOptions, Language};
use self::rules::{ControlPoint, Rule, Rules};
pub(crate) use self::tracked::Tracked;
use crate::cfg::Graph;
use crate::diagnostic::Diagnostic;
use crate::limits::Limits;
use crate::reduce::Reduced;

/// The index of a location and a term there, unless no run comes to it.
pub(crate) type Located = Option<(usize, Term)>;

/// The program as a system without queries, and the term of each of `tracked`. `reduced` must not
/// have made a counter into a reward.
pub(crate) fn compile(
    name: &str,
    reduced: &Reduced,
    options: &CompileOptions,
    tracked: &[Tracked],
    limits: &Limits,
) -> Result<(System, Vec<Located>), Diagnostic> {
    let graph = &reduced.graph;
    let layout = Declarations::new(reduced, options)?;
    let rules = Rules::new(reduced, &layout, options, tracked)?;
    let mut blocks = blocks(&rules, options, limits)?;
    reachable::drop_dead_errors(&mut blocks, &layout.variables, limits)
        .map_err(refusal::stopped)?;

    // Edges lead forward or to a loop that was passed, so the entry is the first place.
    let places: Vec<ControlPoint> = blocks.keys().copied().collect();
    let index = |place: ControlPoint| places.binary_search(&place).ok();
    let at = |place: ControlPoint, value: &Term| index(place).map(|index| (index, value.clone()));
    let observable = |name: &str, place, value: &Term| Observable {
        name: name.into(),
        values: Vec::from_iter(at(place, value)),
    };
    let label = |name, place| observable(name, place, &Term::Bool(true));
    let place = |it: &Tracked| it.node().map_or(ControlPoint::Done, ControlPoint::At);
    let terms = tracked.iter().zip(&rules.terms).map(|(it, term)| at(place(it), term)).collect();
    let mut labels = vec![
        label("done", ControlPoint::Done),
        label("undesired", ControlPoint::Undesired),
        label("sink", ControlPoint::Sink),
        label("frontier", ControlPoint::Frontier),
    ];
    let goal = observable("goal", ControlPoint::Done, &rules.goal);
    labels.extend(options.is_probability.then_some(goal));
    labels.extend(index(ControlPoint::Error).map(|_| label("error", ControlPoint::Error)));

    let mut variables = layout.variables.clone();
    if places.iter().any(|place| matches!(place, ControlPoint::Drawing(_))) {
        let most = blocks.values().map(|block| block.most_remaining).fold(0.0, f64::max);
        variables[layout.remaining].domain = layout::integers(0.0, most, options.language);
    } else {
        variables.truncate(layout.remaining);
    }

    let command = |Rule { action, guard, moves }| {
        let outcomes = moves.into_iter().map(|step| Outcome {
            probability: step.probability,
            assignments: step.assignments,
            target: index(step.next).expect("every target has a block"),
        });
        Command { action, guard, outcomes: outcomes.collect() }
    };
    let locations = blocks.into_iter().enumerate().map(|(index, (place, block))| {
        let (name, remark) = describe(place, index);
        Location {
            name,
            comments: excerpts(graph, &block.nodes)
                .into_iter()
                .chain(remark.map(Into::into))
                .collect(),
            commands: block.commands.into_iter().map(command).collect(),
        }
    });

    let system = System {
        name: name.to_owned(),
        description: Vec::new(),
        nondeterministic: reduced.nondeterministic,
        parameters: graph.parameters.iter().map(|parameter| parameter.name.clone()).collect(),
        variables,
        locations: locations.collect(),
        labels,
        reward: observable("post", ControlPoint::Done, &rules.reward),
        further_rewards: Vec::new(),
        queries: Vec::new(),
        advice: Vec::new(),
    };
    Ok((system, terms))
}

/// The commands of every place that needs a location.
fn blocks(
    rules: &Rules,
    options: &CompileOptions,
    limits: &Limits,
) -> Result<BTreeMap<ControlPoint, Block>, Diagnostic> {
    let merger = Merger::new(rules, options);
    let mut pending = BTreeSet::from([rules.place(Graph::ENTRY), ControlPoint::Done]);
    if !rules.reduced.reductions.contains("straight") {
        pending.extend(rules.reduced.graph.ids().map(|node| rules.place(node)));
    }
    let mut blocks = BTreeMap::new();
    // In the program's order, so that the first statement to be refused is the one reported.
    while let Some(place) = pending.pop_first() {
        limits.poll(0).map_err(refusal::stopped)?;
        let block = merger.block(place)?;
        let targets = block.commands.iter().flat_map(|rule| &rule.moves).map(|step| step.next);
        pending.extend(targets.filter(|next| *next != place && !blocks.contains_key(next)));
        blocks.insert(place, block);
    }
    Ok(blocks)
}

/// The name of a location, and what its source lines do not tell.
fn describe(place: ControlPoint, index: usize) -> (String, Option<&'static str>) {
    let (name, remark) = match place {
        ControlPoint::At(_) => return (format!("l{index}"), None),
        ControlPoint::Drawing(_) => {
            return (format!("l{index}"), Some("The draw stays at this value or counts up."));
        }
        ControlPoint::Done => ("done", "The program has terminated."),
        ControlPoint::Undesired => ("undesired", "An observation has failed."),
        ControlPoint::Sink => ("sink", "The sink."),
        ControlPoint::Frontier => ("frontier", "The frontier: the iterations are used up."),
        ControlPoint::Error => ("error", "A run-time error, or a number too large to be exact."),
    };
    (format!("l_{name}"), Some(remark))
}
