//! Who solves the partial models: the built-in solver, Storm, or both.

mod both;
mod estimate;
mod interface;
mod native;
mod storm;

use crate::diagnostic::Diagnostic;
use crate::event::{Event, Observer};
use crate::options::{EngineChoice, Options};
use crate::storm::{Storm, StormError};
use both::Both;
pub(crate) use estimate::Estimate;
pub(crate) use interface::{Engine, MOMENT, Task, Unsolved};
pub(crate) use native::Native;

/// The engine that `options` ask for.
pub(crate) fn start(options: &Options, observer: Observer) -> Result<Box<dyn Engine>, Diagnostic> {
    if options.engine == EngineChoice::Native {
        return Ok(Box::new(Native));
    }
    let found = Storm::find(options.storm.as_deref(), options.python.as_deref(), &options.limits);
    match (found, options.engine) {
        (Ok(storm), EngineChoice::Both) => Ok(Box::new(Both(storm))),
        (Ok(storm), _) => Ok(Box::new(storm)),
        (Err(StormError::Missing { .. }), EngineChoice::Auto) => {
            let note = Diagnostic::remark("Storm was not found, so the built-in solver is used");
            observer.tell(Event::Diagnostic(&note));
            Ok(Box::new(Native))
        }
        (Err(error), _) => Err(error.diagnostic().of_engine()),
    }
}
