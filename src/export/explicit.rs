//! From a partial model to files.

use exporters::symbolic::is_plain_name;
use exporters::{Model as _, Size, dot, drn, prism, storm, umb};
use itertools::Itertools;
use num_traits::Signed;

use super::columns::{Columns, Paid};
use super::commands::{Commands, quote};
use super::contents::{Contents, Quantity};
use super::doubles::{Trouble, trouble};
use super::props::Props;
use super::reading::{self, Reading, WHEN_REWARDS_ARE_PAID};
use super::report::{Extent, Report};
use super::signs::{Recipe, Structure};
use super::states::{self, StateTable};
use super::{Destination, ExportError, Format, Part, View, Watch, Wiring};
use crate::cfg::Arm;
use crate::compile::{action, namings};
use crate::diagnostic::Diagnostic;
use crate::model::{Kind, StateId};
use crate::number::compare;
use crate::reduce::Reduced;
use crate::unroll::Unroller;

/// A partial model, and how to write it.
pub(super) struct ModelExport<'a> {
    /// The program's name.
    pub name: &'a str,
    /// What the model was reduced for.
    pub contents: &'a Contents,
    /// No counter may have been turned into a reward.
    pub reduced: &'a Reduced,
    pub unroller: &'a Unroller,
    pub restart: bool,
    /// Whether UMB gets rationals.
    pub exact: bool,
}

impl ModelExport<'_> {
    pub fn write(&self, destination: &Destination, watch: Watch) -> Result<Report, ExportError> {
        let (format, model) = (destination.format(), self.unroller.model());
        let mut view = self.view();
        let mut trouble = if format == Format::Dot { None } else { trouble(&view, model) };
        let Contents { quantities, labels } = self.contents;
        let columns = Columns { unroller: self.unroller, watch };
        let paid: Vec<_> = quantities.iter().map(|it| columns.paid(it)).try_collect()?;
        self.require_termination(&view, &paid)?;
        let mut readings = Vec::new();
        for (quantity, paid) in quantities.iter().zip(&paid) {
            let mut reading = Reading::of(quantity, self.reduced, self.restart);
            reading.has_undesired = model.contains(Kind::Undesired);
            reading.has_frontier = !model.is_complete();
            reading.is_known_to_end = model.is_complete();
            reading.recipe = self.recipe(&reading, paid, &mut view);
            readings.push(reading);
            let mut values = paid.ends.values.iter().chain(&paid.steps.values);
            if format != Format::Dot && !values.all(exporters::fits_double) {
                trouble = Some(Trouble::Range);
            }
        }
        self.annotate(&mut view, &readings, &paid, format);
        for label in labels {
            view.add_label(&label.name, columns.at_ends(&label.condition)?.support());
        }

        view.name_choices(model.states().filter_map(|state| Some((state, self.actions(state)?))));

        let mut remarks = Vec::new();
        if format == Format::Drn && view.gather_labels() {
            remarks.push("So that Storm loads it quickly, the states of each label lead to one state that carries it.".to_owned());
        }
        let names = namings(self.reduced, format != Format::Dot);
        let table =
            StateTable::new(self.reduced, &names, self.unroller, format != Format::Dot, watch)?;
        if format != Format::Dot {
            view.add_comments(
                WHEN_REWARDS_ARE_PAID.map(String::from).into_iter().chain(remarks.clone()),
            );
        }
        view.add_comments(table.caveats.clone());

        let outline = view.outline();
        let props =
            Props { format, outline, quantities, questions: reading::questions(&readings, labels) };
        let mut advice = reading::advice(&readings, self.contents, self.name);
        advice.extend(trouble.map(Trouble::advice));
        advice.extend(WHEN_REWARDS_ARE_PAID.map(String::from));
        let structures = readings.iter().enumerate().flat_map(|(index, reading)| {
            let file =
                |it: &Structure| (it.ending(&reading.quantity.names), props.about(index, it));
            reading.recipe.structures().iter().map(file).collect_vec()
        });
        let further = structures.skip(1).collect_vec();
        let destination = destination.with_rewards(further.iter().map(|it| it.0.as_str()))?;
        let numbers = if self.exact { umb::Numbers::Rationals } else { umb::Numbers::Doubles };
        let describe = |state| states::describe(self.reduced, &names, self.unroller, state);
        destination.write(watch, |part, out| match (part, format) {
            (Part::Main, Format::Storm) => storm::transitions(&view, out),
            (Part::Main, Format::Prism) => prism::transitions(&view, out),
            (Part::Main, Format::Drn) => drn::write_with_valuations(&view, &table, out),
            (Part::Main, Format::Umb) => umb::write(&view, &table, numbers, out),
            (Part::Main, _) => dot::write(&view, &describe, out),
            (Part::Labels, Format::Storm) => storm::labels(&view, out),
            (Part::Labels, _) => prism::labels(&view, out),
            (Part::Rewards(index), Format::Storm) => storm::rewards(&outline.rewards[index], out),
            (Part::Rewards(index), _) => prism::rewards(&view, &outline.rewards[index], out),
            (Part::States, _) => prism::states(&view, &table, out),
            (Part::Properties, _) => Ok(out.write_all(props.text(&advice).as_bytes())?),
        })?;

        let in_fractions = format == Format::Drn || format == Format::Umb && self.exact;
        let commands = Commands {
            format,
            path: destination.path(),
            exact: self.exact || in_fractions && trouble.is_some(),
            nondeterministic: outline.nondeterministic,
            parameters: &outline.parameters,
            further_rewards: &further,
        };
        remarks.extend(trouble.filter(|_| in_fractions).map(Trouble::advice));
        if format == Format::Drn && readings[0].parametric && readings[0].nondeterministic {
            remarks.push("Storm computes no function for an MDP. To check it, fix the parameters with `--const`.".into());
        }
        Ok(Report {
            size: Extent::Model {
                states: outline.states as usize,
                transitions: Size::of(&view).transitions as usize,
                frontier: model.frontier_count(),
            },
            remarks,
            warnings: trouble
                .filter(|_| !in_fractions)
                .map(|it| warning(it, &commands))
                .into_iter()
                .collect(),
            files: destination.paths().map(Into::into).collect(),
            commands: commands.lines(),
        })
    }

    /// The model without labels and rewards.
    pub(super) fn view(&self) -> View<'_> {
        let parameters = self.reduced.graph.parameter_names();
        let wiring = Wiring { restart: self.restart, ..Wiring::default() };
        View::new(
            self.unroller.model(),
            self.name,
            self.reduced.nondeterministic,
            &parameters,
            wiring,
        )
    }

    /// The names of the two choices of a state inside a `choose`. One of them may lead on to other arms.
    fn actions(&self, state: StateId) -> Option<[String; 2]> {
        let chooses = self.unroller.model().choices(state).len() == 2;
        let node = chooses.then(|| self.unroller.node(state))??;
        let name = |arm: &Option<Arm>| match arm.as_ref().map(action) {
            None => "other".into(),
            Some(name) if is_plain_name(&name) => name,
            Some(name) => format!("arm_{}", name.replace(|c: char| !c.is_ascii(), "_")),
        };
        Some(self.reduced.graph[node].arms.as_ref()?.each_ref().map(name))
    }

    /// Fails if a run may diverge after it has paid a part of an expectation, to which it should add 0.
    pub(super) fn require_termination(&self, view: &View, paid: &[Paid]) -> Result<(), Diagnostic> {
        let mut partly_paid = self
            .contents
            .quantities
            .iter()
            .zip(paid)
            .filter(|it| it.0.needs_termination())
            .peekable();
        if partly_paid.peek().is_none() {
            return Ok(());
        }
        let ends =
            [Kind::Done, Kind::Undesired, Kind::Frontier].map(|it| view.states_of(it)).concat();
        let mut endless = view.avoiding(&ends);
        endless.retain(|&state| state < view.sink());
        let at_risk = view.reaching(&endless, |_, _| true);
        let is_lost = |paid: &Paid| paid.steps.support().iter().any(|&it| at_risk[it as usize]);
        match partly_paid.find(|it| is_lost(it.1)).and_then(|it| it.0.property.as_ref()) {
            None => Ok(()),
            Some(property) => Err(Diagnostic::error(
                "a run may diverge after a counted step, and should then add 0 to this",
            )
            .at(&property.post.span)
            .help("without `--count` the counter stays in the state")),
        }
    }

    /// Chooses how to write negative values. For a shift, it cuts off the runs that are sure to
    /// diverge, so that they can pay it.
    fn recipe(&self, reading: &Reading, paid: &Paid, view: &mut View) -> Recipe {
        let values = &paid.ends.values;
        let Some(least) = values.iter().min_by(|a, b| compare(a, b)).filter(|it| it.is_negative())
        else {
            return Recipe::Plain;
        };
        if !reading.nondeterministic {
            return Recipe::Difference;
        }
        let is_cost = reading.quantity.is_cost();
        if !reading.has_frontier
            && !is_cost
            && !reading.has_undesired
            && !values.iter().chain(&paid.steps.values).any(Signed::is_positive)
        {
            return Recipe::Negation;
        }
        // The frontier pays nothing, and so counts as minus the shift.
        let lower = if reading.has_frontier { reading.lower.as_ref() } else { Some(least) };
        let Some(shift) = lower.map(|lower| -lower.floor()) else { return reading.without_floor() };
        if is_cost {
            return Recipe::Shift(shift);
        }
        let mut ends =
            [Kind::Done, Kind::Undesired, Kind::Frontier].map(|it| view.states_of(it)).concat();
        let diverging =
            view.reaching(&ends, |_, _| true).zeroes().map(|it| it as StateId).collect_vec();
        ends.extend(&diverging);
        if !view.avoiding(&ends).is_empty() && !reading.has_frontier {
            return Recipe::None("a scheduler can choose to run for ever, and then pays no shift");
        }
        let has_counts = self.contents.quantities.iter().any(Quantity::needs_an_end);
        if has_counts && diverging.iter().any(|&state| state < view.sink()) {
            return Recipe::None(
                "a run may diverge, and cannot pay a shift without ending its count or its cost",
            );
        }
        view.cut_off(diverging);
        Recipe::Shift(shift)
    }

    fn annotate(&self, view: &mut View, readings: &[Reading], paid: &[Paid], format: Format) {
        let done = view.states_of(Kind::Done);
        view.add_label("done", done.clone());
        view.add_label("undesired", view.states_of(Kind::Undesired));
        view.add_label("sink", vec![view.sink()]);
        view.add_label("frontier", view.states_of(Kind::Frontier));
        for (reading, paid) in readings.iter().zip(paid).filter(|it| it.0.quantity.is_probability())
        {
            view.add_label(&reading.quantity.names.goal, paid.ends.support());
        }
        if self.reduced.nondeterministic && matches!(format, Format::Prism | Format::Umb) {
            let paying = done.into_iter().chain(view.cut_states()).collect_vec();
            view.add_label("settled", view.avoiding(&paying));
        }
        for (reading, paid) in readings.iter().zip(paid) {
            for structure in reading.recipe.structures() {
                view.add_structure(
                    paid.rewards(&structure, structure.name(&reading.quantity.names)),
                );
                if let Structure::Shifted(shift) = structure {
                    view.reward_cut_states(shift);
                }
            }
        }
    }
}

/// For a format that holds doubles, with the way to an exact answer.
fn warning(trouble: Trouble, commands: &Commands) -> Diagnostic {
    let path = &commands.path.with_extension("drn");
    let exact = Commands { format: Format::Drn, path, exact: true, ..*commands }.lines().concat();
    let warning = Diagnostic::warning(trouble.to_string()).note(match trouble {
        Trouble::Range => "it was written as the nearest end of that range",
        _ => "a tool may give a wrong number for these files, or none",
    });
    warning.help(format!(
        "export with `-o {}`, which holds every number exactly, and run `{exact}`",
        quote(path)
    ))
}
