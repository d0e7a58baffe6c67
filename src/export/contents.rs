//! What an export holds beside the model itself: its properties, labels and reward structures.

use itertools::Itertools;
use num_traits::Signed;

use super::Export;
use super::names::{Names, Taken};
use crate::cfg::{Expr, ExprKind, Graph, Measure, Property, VarId};
use crate::diagnostic::{Diagnostic, nearest};
use crate::job::Job;
use crate::number::Bounds;
use crate::reduce::{Counted, Keep, Payment, Reduced, Share, reduce_together};

/// What `--count` takes for the entries into loop bodies, unless a variable has this name.
const ITERATIONS: &str = "iterations";

pub(super) struct Contents {
    /// The first is the one whose values the model holds.
    pub quantities: Vec<Quantity>,
    pub labels: Vec<Label>,
}

/// Something that has a reward structure: a property, a named reward or a counter.
pub(super) struct Quantity {
    /// `None` for the probability of terminating.
    pub property: Option<Property>,
    pub names: Names,
    /// The name of the counter that this is. Its total is infinite if a run may diverge.
    pub counter: Option<String>,
    /// What a run pays at its end, if that is not in the model already.
    pub post: Option<Expr>,
    /// They hold that, and 0. With payments there is no upper one.
    pub bounds: Bounds,
    /// What it pays on the way.
    pub payments: Vec<Payment>,
}

/// The terminated states in which `condition` holds.
pub(super) struct Label {
    pub name: String,
    pub condition: Expr,
    /// The condition as the user wrote it.
    text: String,
}

impl Quantity {
    pub fn is_probability(&self) -> bool {
        self.property.as_ref().is_none_or(|it| it.measure == Measure::Probability)
    }

    pub fn is_cost(&self) -> bool {
        self.property.as_ref().is_some_and(|it| it.measure == Measure::Cost)
    }

    /// Whether it is infinite if a run may diverge, as the tools' reward until a target is.
    pub fn needs_an_end(&self) -> bool {
        self.counter.is_some() || self.is_cost()
    }

    /// Whether its payments add up to its value only on the runs that terminate.
    pub fn needs_termination(&self) -> bool {
        !self.needs_an_end() && !self.payments.is_empty()
    }

    pub fn heading(&self, program: &str) -> String {
        let Names { structure, query, .. } = &self.names;
        let property =
            self.property.as_ref().map_or_else(|| "P=? [true]".into(), Property::to_string);
        match &self.counter {
            Some(name) => format!(
                "The count of `{name}` is the structure {structure}, which {query} asks for."
            ),
            None if self.names == Names::first() => format!("{property} of {program}"),
            None => format!("{property} is the structure {structure}, which {query} asks for."),
        }
    }
}

impl Label {
    pub fn advice(&self) -> String {
        let Self { name, text, .. } = self;
        format!(
            "The label {name} is where the program has ended with {text}; p_{name} is the chance to get there."
        )
    }
}

impl Contents {
    /// For a model that was reduced for `property` alone.
    pub fn only(property: Option<&Property>, reduced: &Reduced) -> Self {
        let quantity = Quantity {
            property: property.cloned(),
            names: Names::first(),
            counter: None,
            post: None,
            bounds: reduced.post_bounds.clone(),
            payments: Vec::new(),
        };
        Self { quantities: vec![quantity], labels: Vec::new() }
    }

    /// All that `property` and `export` ask for, with the program made ready for it.
    pub fn of(
        job: Job,
        property: Option<&Property>,
        export: &Export,
        keep: Keep,
    ) -> Result<(Self, Reduced), Diagnostic> {
        let mut properties = property.into_iter().chain(&export.properties).map(Some).collect_vec();
        let Export { labels, rewards, counts, .. } = export;
        if properties.len() <= 1 && labels.is_empty() && rewards.is_empty() && counts.is_empty() {
            let property = properties.pop().flatten();
            let reduced = job.reduce(property.map(|it| &it.post), keep);
            return Ok((Self::only(property, &reduced), reduced));
        }
        properties.resize(properties.len().max(1), None);

        let (mut taken, mut graph) = (Taken::new(), job.program.graph().clone());
        let (mut wanted, mut posts, mut counters) = (Vec::new(), Vec::new(), Vec::new());
        let always = Expr { kind: ExprKind::Bool(true), span: graph[graph.done()].span.clone() };
        for (property, place) in properties.into_iter().zip(1..) {
            posts.push(property.map_or(&always, |it| &it.post).clone());
            wanted.push((property.cloned(), Names::of_property(place), None));
        }
        for (name, text) in rewards {
            let property = job.program.expectation("--reward", text)?;
            posts.push(property.post.clone());
            wanted.push((Some(property), Names::of_reward(name), None));
        }
        wanted.iter().try_for_each(|(_, names, _)| taken.claim(names))?;
        labels.iter().try_for_each(|(name, _)| taken.claim_label(name))?;
        for name in counts.iter().unique() {
            let (counted, names) = (counter(&mut graph, name)?, Names::of_counter(name, &taken));
            taken.claim(&names)?;
            let post = Expr::variable(counted.var, &graph[counted.var].span);
            posts.push(post.clone());
            wanted.push((Some(Property::expectation(post)), names, Some(name.clone())));
            counters.push(counted);
        }
        for (_, text) in labels {
            posts.push(job.program.condition("--label", text)?);
        }

        let (reduced, mut shares) =
            reduce_together(&graph, posts, &counters, job.options.reductions, keep)?;
        let label = |((name, text), share): (&(String, String), Share)| Label {
            name: name.clone(),
            condition: share.post,
            text: text.trim().into(),
        };
        let labels = labels.iter().zip(shares.split_off(wanted.len())).map(label).collect();
        let quantity = |((property, names, counter), Share { post, bounds, payments })| Quantity {
            property,
            names,
            counter,
            post: Some(post),
            bounds,
            payments,
        };
        let mut quantities = wanted.into_iter().zip(shares).map(quantity).collect_vec();
        quantities[0].post = None;
        for (quantity, counted) in
            quantities.iter().filter(|it| it.counter.is_some()).zip(&counters)
        {
            if quantity.bounds.lower.as_ref().is_none_or(Signed::is_negative) {
                let reason = "it may start below 0, and no tool takes a negative reward";
                return Err(counted.refusal(reason, &graph[counted.var].span));
            }
        }
        Ok((Self { quantities, labels }, reduced))
    }
}

fn counter(graph: &mut Graph, name: &str) -> Result<Counted, Diagnostic> {
    let is_it = |it: &crate::cfg::Variable| it.is_users() && it.name == name;
    if let Some(var) = graph.variables.iter().position(is_it) {
        return Ok(Counted { var: VarId(var), name: name.into() });
    }
    if name == ITERATIONS {
        return Counted::iterations(graph, name).ok_or_else(|| {
            Diagnostic::error("the program has no `while` loop, and so no iterations to count")
                .note("as for `--depth`, the rounds of `for` and `loop` do not count")
        });
    }
    let known = graph.variables.iter().filter(|it| it.is_users()).map(|it| it.name.as_str());
    let element =
        known.clone().find(|it| it.strip_prefix(name).is_some_and(|it| it.starts_with('[')));
    let near = element.or_else(|| nearest(name, known.chain([ITERATIONS])));
    Err(Diagnostic::error(format!("the program has no variable `{name}` to count"))
        .help_if(near.map(|it| format!("did you mean `{it}`?"))))
}
