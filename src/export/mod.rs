//! From a partial model to files.

mod destination;
mod error;
mod format;
mod program;
mod props;
mod reading;
mod states;
mod view;

use exporters::{Model as _, Number, Size, dot, drn, fits_double, prism, storm, umb};
use num_traits::{Signed, Zero};

pub(crate) use destination::{Destination, Watch, survive_file_size_limit};
pub(crate) use error::ExportError;
pub(crate) use format::{Format, Part};
pub(crate) use program::ProgramExport;
pub(crate) use view::{View, Wiring};

use crate::cfg::{Measure, Property};
use crate::model::Kind;
use crate::number::integer;
use crate::reduce::Reduced;
use crate::unroll::Unroller;
use props::Props;
use states::StateTable;

/// A partial model, and how to write it.
pub(crate) struct Export<'a> {
    /// The program's name.
    pub name: &'a str,
    /// What the model was reduced for. `None` is the probability of terminating.
    pub property: Option<&'a Property>,
    /// No counter may have been turned into a reward.
    pub reduced: &'a Reduced,
    pub unroller: &'a Unroller,
    pub restart: bool,
    /// Whether UMB gets rationals.
    pub exact: bool,
}

/// What was written, sink included.
pub(crate) struct Written {
    pub states: usize,
    pub transitions: usize,
    /// Whether a probability or reward lay outside the range of the format's doubles.
    pub clamped: bool,
}

impl Export<'_> {
    pub fn write(&self, destination: &Destination, watch: Watch) -> Result<Written, ExportError> {
        let format = destination.format();
        destination.require_explicit()?;
        if self.unroller.model().values.iter().any(Signed::is_negative) {
            return Err(ExportError::NegativeReward);
        }
        let view = self.view(format);
        let outline = view.outline();
        let table = match format {
            Format::Dot | Format::Drn => None,
            _ => Some(StateTable::new(self.reduced, self.unroller, watch)?),
        };
        let table = || table.as_ref().expect("it is built for the formats that have valuations");
        let props = Props {
            format,
            outline,
            property: self.property.map_or_else(|| "P=? [true]".into(), Property::to_string),
            optimum: self.property.and_then(|property| property.optimum),
            restart: self.restart,
            post_bound: if self.is_probability() {
                Some(integer(1))
            } else {
                self.reduced.post_bounds.upper.clone()
            },
        };
        let numbers = if self.exact { umb::Numbers::Rationals } else { umb::Numbers::Doubles };
        let describe = |state| states::describe(self.reduced, self.unroller, state);
        destination.write(watch, |part, out| match (part, format) {
            (Part::Main, Format::Storm) => storm::transitions(&view, out),
            (Part::Main, Format::Prism) => prism::transitions(&view, out),
            (Part::Main, Format::Drn) => drn::write(&view, out),
            (Part::Main, Format::Umb) => umb::write(&view, table(), numbers, out),
            (Part::Main, _) => dot::write(&view, &describe, out),
            (Part::Labels, Format::Storm) => storm::labels(&view, out),
            (Part::Labels, _) => prism::labels(&view, out),
            (Part::Rewards, Format::Storm) => storm::rewards(&outline.rewards[0], out),
            (Part::Rewards, _) => prism::rewards(&view, &outline.rewards[0], out),
            (Part::States, _) => prism::states(&view, table(), out),
            (Part::Properties, _) => Ok(out.write_all(props.to_string().as_bytes())?),
        })?;

        let in_doubles = matches!(format, Format::Storm | Format::Prism)
            || (format == Format::Umb && !self.exact);
        let lost = |number: &Number| matches!(number, Number::Rational(it) if !fits_double(it));
        let fits = || {
            !outline.probabilities.iter().any(lost)
                && outline.rewards[0].values.iter().all(fits_double)
        };
        Ok(Written {
            states: outline.states as usize,
            transitions: Size::of(&view).transitions as usize,
            clamped: in_doubles && !fits(),
        })
    }

    fn is_probability(&self) -> bool {
        self.property.is_none_or(|property| property.measure == Measure::Probability)
    }

    fn view(&self, format: Format) -> View<'_> {
        let model = self.unroller.model();
        let parameters = &self.reduced.graph.parameters;
        let parameters: Vec<_> = parameters.iter().map(|it| it.name.as_str()).collect();
        let wiring = Wiring { restart: self.restart, ..Wiring::default() };
        let nondeterministic = self.reduced.nondeterministic;
        let mut view = View::new(model, self.name, nondeterministic, &parameters, wiring);

        let done = view.states_of(Kind::Done);
        view.add_label("done", done.clone());
        view.add_label("undesired", view.states_of(Kind::Undesired));
        view.add_label("sink", vec![view.sink()]);
        view.add_label("frontier", view.states_of(Kind::Frontier));
        if self.is_probability() {
            let holds = |state: &u32| !model.values[model.value_index(*state)].is_zero();
            view.add_label("goal", done.iter().copied().filter(holds).collect());
        }
        if nondeterministic && matches!(format, Format::Prism | Format::Umb) {
            view.add_label("settled", view.avoiding(&done));
        }
        view.add_rewards("post", &model.values, integer(0));
        view
    }
}
