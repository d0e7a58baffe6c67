//! Watches a check that would never end, cancels it, and keeps the bounds that it has reached.
//!
//!     cargo run --example cancel

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use pgcl_export::{Checker, Diagnostic, Event, Limits, Options, Program, Source};

/// A walk in the plane returns to the origin, but takes its time.
const WALK: &str = "
    int x; int y; int step
    x := 1
    while (x != 0 | y != 0) {
        { step := 1 } [1/2] { step := -1 }
        { x := x + step } [1/2] { y := y + step }
        n := n + 1
    }";

fn main() -> Result<(), Diagnostic> {
    let program = Program::parse(Source::new("walk", WALK), &[])?;
    let cancel = Arc::new(AtomicBool::new(false));
    let mut options = Options::default();
    options.limits = Limits::default().with_interrupt(Arc::clone(&cancel));

    let mut checker = Checker::new(&program, options).on_event(|event| {
        if let Event::Progress(progress) = event {
            println!("{progress}");
            cancel.store(progress.states() > 20_000, Ordering::Relaxed);
        }
    });
    for outcome in checker.check(&program.property("P=? [n % 4 = 1]")?)? {
        println!("{outcome}");
    }
    Ok(())
}
