//! Bounds, a verdict and a distribution for a program with infinitely many states.
//!
//!     cargo run --example bounds

use pgcl_export::{Checker, Diagnostic, Options, Program, Source};

fn main() -> Result<(), Diagnostic> {
    let program = Program::parse(Source::new("odd.pgcl", include_str!("odd.pgcl")), &[])?;
    let mut checker = Checker::new(&program, Options::default());

    // An outcome prints as the command's report.
    for outcome in checker.check(&program.property("P>=0.7 [heads = 1]")?)? {
        println!("{outcome}");
    }
    for outcome in checker.check(&program.distribution("heads")?)? {
        for mass in outcome.distribution().unwrap_or_default().iter().take(4) {
            println!("heads = {} has probability {:.6}", mass.value(), mass.lower().unwrap_or(0.0));
        }
    }
    Ok(())
}
