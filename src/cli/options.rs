//! The arguments that all commands share.

use std::num::NonZeroUsize;
use std::path::PathBuf;
use std::time::Duration;

use clap::builder::{PossibleValuesParser, TypedValueParser};
use itertools::Itertools;
use pgcl_export::{Diagnostic, Limits, Options, Order, Program, Reductions, Source};

use super::{console, machine};

#[derive(clap::Args)]
pub(super) struct Common {
    /// The cpGCL program, or - for standard input
    #[arg(value_hint = clap::ValueHint::FilePath)]
    pub program: PathBuf,

    /// Set constants, tables, parameters and initial values, as in a=1/2,t=[2,0,1]; may be repeated
    #[arg(long = "const", value_name = "NAME=VALUE,..")]
    constants: Vec<String>,

    /// Take such values from a JSON object, as in {"a": 0.5, "t": [2, 0, 1]}; may be repeated
    #[arg(long, value_name = "FILE.json", value_hint = clap::ValueHint::FilePath)]
    data: Vec<PathBuf>,

    /// Say which reductions fired, and what each removed
    #[arg(short, long)]
    pub verbose: bool,

    /// Unroll the runs that enter loop bodies up to N times
    #[arg(long, value_name = "N", value_parser = depth, help_heading = UNROLLING)]
    depth: Option<u32>,

    /// Stop unrolling at N states, such as 500000 or 1e7
    #[arg(long, value_name = "N", value_parser = positive_count, help_heading = UNROLLING)]
    max_states: Option<usize>,

    /// Which states to expand first [default: likeliest, but breadth under --depth]
    #[arg(long, value_parser = order(), help_heading = UNROLLING)]
    order: Option<Order>,

    /// Follow the operational semantics to the letter: a state for each step, and no reduction
    #[arg(long, help_heading = UNROLLING)]
    small_step: bool,

    /// Apply only these reductions [default: all]
    #[arg(
        long,
        value_name = "NAMES",
        value_delimiter = ',',
        value_parser = reduction(),
        conflicts_with = "small_step",
        help_heading = UNROLLING
    )]
    reductions: Option<Vec<String>>,

    /// Stop after this long, with what is known by then; so does Ctrl-C
    #[arg(long, value_name = "SECONDS", value_parser = seconds, help_heading = UNROLLING)]
    timeout: Option<Duration>,

    /// Stop before using this much memory, such as 500M or 8G [default: 3/4 of what is free]
    #[arg(long, value_name = "SIZE", value_parser = size, help_heading = UNROLLING)]
    max_memory: Option<u64>,

    /// Work on at most N threads; the result is the same [default: one for each core]
    #[arg(long, value_name = "N", help_heading = UNROLLING)]
    threads: Option<NonZeroUsize>,
}

const UNROLLING: &str = "Unrolling";

impl Common {
    /// Reads the program, and prints its warnings.
    pub fn load(&self) -> Result<Program, Diagnostic> {
        let constants = self.constants.iter().map(String::as_str).collect_vec();
        let source = Source::read(&self.program)?;
        let data: Vec<_> = self.data.iter().map(Source::read).try_collect()?;
        let program = Program::parse_with_data(source, &constants, data)?;
        program.warnings().iter().for_each(console::diagnostic);
        Ok(program)
    }

    /// Starts the clock and installs the handler for Ctrl-C, so call it once.
    pub fn options(&self) -> Options {
        let mut options = Options::default();
        (options.depth, options.order) = (self.depth, self.order);
        (options.limits, options.reductions) = (self.limits(), self.reductions());
        match self.max_states {
            Some(max_states) => options.with_max_states(max_states),
            None => options,
        }
    }

    fn limits(&self) -> Limits {
        let mut limits = Limits::default().with_interrupt(machine::interrupt_flag());
        if let Some(threads) = self.threads {
            limits = limits.with_threads(threads);
        }
        if let Some(timeout) = self.timeout {
            limits = limits.with_timeout(timeout);
        }
        match self.max_memory.or_else(machine::default_memory_limit) {
            Some(bytes) => limits.with_memory(bytes.try_into().unwrap_or(usize::MAX)),
            None => limits,
        }
    }

    fn reductions(&self) -> Reductions {
        match &self.reductions {
            Some(chosen) => {
                chosen.iter().fold(Reductions::none(), |set, it| set.with(it).unwrap_or(set))
            }
            None if self.small_step => Reductions::small_step(),
            None => Reductions::all(),
        }
    }
}

fn order() -> impl TypedValueParser<Value = Order> {
    PossibleValuesParser::new(["likeliest", "breadth"])
        .map(|name| if name == "breadth" { Order::Breadth } else { Order::Likeliest })
}

fn reduction() -> PossibleValuesParser {
    PossibleValuesParser::new(Reductions::names().chain(["none"]))
}

/// A finite number that is not negative, in any notation.
pub(super) fn amount(text: &str) -> Result<f64, &'static str> {
    let number = text.trim().replace('_', "").parse().ok();
    number
        .filter(|number: &f64| number.is_finite() && *number >= 0.0)
        .ok_or("expected a number that is not negative")
}

fn count(text: &str) -> Option<usize> {
    amount(text).ok().filter(|number| number.fract() == 0.0).map(|number| number as usize)
}

fn depth(text: &str) -> Result<u32, &'static str> {
    let depth = count(text).ok_or("expected a whole number that is not negative")?;
    Ok(depth.try_into().unwrap_or(u32::MAX))
}

pub(super) fn positive_count(text: &str) -> Result<usize, &'static str> {
    count(text)
        .filter(|&count| count > 0)
        .ok_or("expected a positive whole number, such as 500000 or 1e7")
}

fn seconds(text: &str) -> Result<Duration, &'static str> {
    let seconds = amount(text.strip_suffix('s').unwrap_or(text))?;
    Ok(Duration::try_from_secs_f64(seconds).unwrap_or(Duration::MAX))
}

/// Units are powers of 1024, however they are spelt.
fn size(text: &str) -> Result<u64, &'static str> {
    const EXPECTED: &str = "expected a size, such as 500M or 8G";
    let text = text.to_ascii_lowercase();
    let digits = text.trim_end_matches(char::is_alphabetic);
    let unit = text[digits.len()..].trim_end_matches('b').trim_end_matches('i');
    let power = ["", "k", "m", "g", "t"].iter().position(|&known| known == unit).ok_or(EXPECTED)?;
    Ok((amount(digits).or(Err(EXPECTED))? * 1024_f64.powi(power as i32)) as u64)
}
