//! Exports a program for Storm, and shows where a faulty program is wrong.
//!
//!     cargo run --example export -- examples/odd.pgcl odd.drn

use std::process::ExitCode;

use pgcl_export::{Checker, Diagnostic, Export, Options, Program, Source};

fn export(from: &str, to: &str) -> Result<(), Diagnostic> {
    let program = Program::parse(Source::read(from)?, &[])?;
    let mut checker = Checker::new(&program, Options::default().with_max_states(1000));
    let exported = checker.export(program.queries().first(), &Export::to(to))?;
    exported.commands().iter().for_each(|command| println!("{command}"));
    Ok(())
}

fn main() -> ExitCode {
    let arguments: Vec<_> = std::env::args().skip(1).collect();
    let [from, to] = &arguments[..] else {
        eprintln!("usage: export PROGRAM OUTPUT");
        return ExitCode::FAILURE;
    };
    let Err(error) = export(from, to) else { return ExitCode::SUCCESS };
    // One line, as editors read it. `Display` gives the whole message with its excerpt.
    match error.location() {
        Some(at) => eprintln!("{from}:{}:{}: {}", at.line, at.column, error.message()),
        None => eprintln!("{}", error.message()),
    }
    ExitCode::FAILURE
}
