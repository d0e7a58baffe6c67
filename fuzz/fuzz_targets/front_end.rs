//! Decodes, parses and lowers any bytes, and prints every report. Nothing may panic or hang.
//! `docs/architecture.md` has the command.

#![no_main]

use std::fmt::Display;
use std::hint::black_box;

use pgcl_export::{Diagnostic, Program, Source};

fn show(outcome: Result<impl Display, Diagnostic>) {
    black_box(outcome.map_or_else(|error| error.to_string(), |value| value.to_string()));
}

// The input is a program, then `$` and a property, then `$` and constants, then `$` and data.
libfuzzer_sys::fuzz_target!(|input: &[u8]| {
    let mut pieces = input.splitn(4, |&byte| byte == b'$');
    let source = Source::decode("fuzz.pgcl", pieces.next().unwrap_or_default());
    let property = pieces.next().map(String::from_utf8_lossy);
    let constants = pieces.next().filter(|it| !it.is_empty()).map(String::from_utf8_lossy);
    let data = pieces.next().map(|bytes| Source::decode("fuzz.json", bytes)).transpose();
    let parse = |source| Program::parse_with_data(source, constants.as_deref().as_slice(), data?);
    match source.and_then(parse) {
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
