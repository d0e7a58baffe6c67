//! Decodes, parses and lowers any bytes, and prints every report. Nothing may panic or hang.
//! `docs/limits.md` has the command.

#![no_main]

use std::fmt::Display;
use std::hint::black_box;

use pgcl_export::{Diagnostic, Program, Source};

fn show(outcome: Result<impl Display, Diagnostic>) {
    black_box(outcome.map_or_else(|error| error.to_string(), |value| value.to_string()));
}

// The input is a program, then `$` and a property, then `$` and constants.
libfuzzer_sys::fuzz_target!(|input: &[u8]| {
    let mut pieces = input.splitn(3, |&byte| byte == b'$');
    let source = Source::decode("fuzz.pgcl", pieces.next().unwrap_or_default());
    let property = pieces.next().map(String::from_utf8_lossy);
    let constants = pieces.next().map(String::from_utf8_lossy);
    match source.and_then(|source| Program::parse(source, constants.as_deref().as_slice())) {
        Err(error) => show(Ok(error)),
        Ok(program) => {
            program.warnings().iter().for_each(|warning| show(Ok(warning)));
            program.queries().iter().for_each(|query| show(Ok(query)));
            if let Some(text) = property {
                show(program.property(&text));
                show(program.distribution(&text));
            }
        }
    }
});
