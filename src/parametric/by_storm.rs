//! A query's function from Storm, in place of ours or beside it.

use super::{Formula, Function, Query};
use crate::check::CheckError;
use crate::limits::{Meter, Stop};
use crate::model::Model;
use crate::model::Optimum;
use crate::solve::Analysis;
use crate::storm::{Files, Storm, StormError};

/// A report shows so many characters of a function or of Storm's output.
const SHOWN: usize = 400;

fn stopped(stop: Stop) -> CheckError {
    CheckError::Storm(StormError::Stopped { stop, output: String::new() })
}

fn start_of(text: &str) -> String {
    text.chars().take(SHOWN).collect()
}

impl Query<'_> {
    /// The function, and whether it is defined if that is settled.
    pub(super) fn by_storm(
        &self,
        storm: &mut Storm,
        model: &Model,
    ) -> Result<(Function, Option<bool>), CheckError> {
        let analysis =
            Analysis::of(model, &mut Meter::new(&self.options.limits)).map_err(stopped)?;
        let defined = analysis.defined(Optimum::Min, self.reduced.graph.observes());
        Ok((self.ask(storm, model)?.0, defined))
    }

    /// Storm's function, if it is the same as ours.
    pub(super) fn confirm(
        &self,
        storm: &mut Storm,
        model: &Model,
        ours: &Function,
    ) -> Result<Function, CheckError> {
        let names = self.reduced.graph.parameter_names();
        let (storms, files) = self.ask(storm, model)?;
        let agree = match (ours, &storms) {
            (Function::Value(ours), Function::Value(storms)) => {
                ours.equals(storms, &names, &self.options.limits).map_err(stopped)?
            }
            pair => matches!(
                pair,
                (Function::Undefined, Function::Undefined) | (Function::Unknown, Function::Unknown)
            ),
        };
        if agree {
            return Ok(storms);
        }
        let text = |function: &Function| match function {
            Function::Value(formula) => start_of(&formula.display(&names)),
            _ => "undefined".to_owned(),
        };
        Err(CheckError::Disagreement {
            property: self.property.to_string(),
            native: text(ours),
            storm: text(&storms),
            folder: files.map(Files::keep).unwrap_or_default(),
        })
    }

    fn ask(
        &self,
        storm: &mut Storm,
        model: &Model,
    ) -> Result<(Function, Option<Files>), CheckError> {
        let (names, limits) = (self.reduced.graph.parameter_names(), &self.options.limits);
        let Some(frontier) = self.frontier_value(model) else {
            return Ok((Function::Unknown, None));
        };
        let (text, files) =
            storm.function(model, &frontier, &names, limits).map_err(CheckError::Storm)?;
        let Some(text) = text else { return Ok((Function::Undefined, files)) };
        match Formula::read(&text, &names, limits).map_err(stopped)? {
            Some(formula) => Ok((Function::Value(formula), files)),
            None => Err(CheckError::Storm(StormError::Unreadable { output: start_of(&text) })),
        }
    }
}
