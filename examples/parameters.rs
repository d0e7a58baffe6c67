//! The value as a function of an open parameter, and where a threshold holds.
//!
//!     cargo run --example parameters

use pgcl_export::{Checker, Diagnostic, Options, Program, RegionOptions, RegionVerdict, Source};

const RETRY: &str = "
    rparam loss
    while (sent = 0 & tries < 3) {
        tries := tries + 1
        { skip } [loss] { sent := 1 }
    }";

fn main() -> Result<(), Diagnostic> {
    let program = Program::parse(Source::new("retry", RETRY), &[])?;
    let mut checker = Checker::new(&program, Options::default());

    for outcome in checker.check(&program.property("P=? [sent = 1]")?)? {
        if let Some(function) = outcome.function() {
            println!("The message gets through with probability {function}.");
        }
    }

    let reliable = program.property("P>=0.99 [sent = 1]")?;
    let partition =
        checker.regions(&reliable, &RegionOptions::default().with_ranges("loss=0..1"))?;
    for region in partition.regions().iter().filter(|it| it.verdict() == RegionVerdict::True) {
        let loss = &region.intervals()[0];
        println!("That is at least 0.99 for a loss from {} to {}.", loss.start(), loss.end());
    }
    Ok(())
}
