//! The command line: arguments and printing. It uses the library's public items alone.

mod check;
mod console;
mod export;
mod machine;
mod options;
mod printer;
mod regions;
mod status;

use std::ffi::OsString;
use std::path::Path;
use std::process::ExitCode;

use clap::error::{ContextKind, ContextValue};
use clap::{CommandFactory, Parser, Subcommand};
use pgcl_export::Diagnostic;

use status::Status;

/// Bounded model checking of probabilistic programs, with exports for Storm and PRISM.
#[derive(Parser)]
#[command(
    name = "pgcl-export",
    version,
    propagate_version = true,
    arg_required_else_help = true,
    override_usage = "pgcl-export [export] <PROGRAM> [OPTIONS]\n       pgcl-export <COMMAND> <PROGRAM> [OPTIONS]",
    after_help = "\
Examples:
  pgcl-export prog.pgcl --depth 3 -o model.tra
  pgcl-export check prog.pgcl --prop 'P>=0.5 [x > 1]' --prop 'E=? [x]'
  pgcl-export regions prog.pgcl --prop 'P<=0.5 [seen > 1]' --plot unsafe.svg

Exit codes:
  0  answered; in check, thresholds hold    3  a threshold or the coverage is still open
  1  check found a threshold violated       4  Storm is missing, failed or disagrees
  2  bad input or usage

`pgcl-export help <COMMAND>` lists a command's options."
)]
struct Cli {
    #[command(subcommand)]
    command: Command,
}

#[derive(Subcommand)]
enum Command {
    /// Write the partial model or the whole program for Storm, PRISM or Graphviz (the default)
    Export(export::ExportArguments),
    /// Compute guaranteed bounds on a probability or expectation, or decide a threshold
    Check(check::CheckArguments),
    /// Find the values of the open parameters at which a threshold holds
    Regions(regions::RegionsArguments),
    /// Print a completion script for a shell
    #[command(after_help = "Example:\n  source <(pgcl-export completions bash)")]
    Completions {
        /// The shell that will read the script
        shell: clap_complete::Shell,
    },
}

pub(crate) fn main() -> ExitCode {
    run(std::env::args_os().collect()).unwrap_or_else(Status::report).into()
}

fn run(arguments: Vec<OsString>) -> Result<Status, Diagnostic> {
    let cli = match Cli::try_parse_from(with_command(arguments)?) {
        Ok(cli) => cli,
        Err(mut error) => {
            suggest_prop(&mut error);
            // There is nowhere left to report a failure to print.
            let _ = error.print();
            return Ok(if error.use_stderr() { Status::BadInput } else { Status::Answered });
        }
    };
    match cli.command {
        Command::Export(arguments) => export::run(&arguments),
        Command::Check(arguments) => check::run(&arguments),
        Command::Regions(arguments) => regions::run(&arguments),
        Command::Completions { shell } => {
            let mut script = Vec::new();
            clap_complete::generate(shell, &mut Cli::command(), "pgcl-export", &mut script);
            console::result(String::from_utf8_lossy(&script).trim_end())?;
            Ok(Status::Answered)
        }
    }
}

/// Where a property stands without its flag, says so.
fn suggest_prop(error: &mut clap::Error) {
    if let Some(ContextValue::String(word)) = error.get(ContextKind::InvalidArg)
        && word.starts_with(['P', 'E'])
        && word.ends_with(']')
    {
        let tip = format!("write `--prop '{word}'`");
        error.insert(ContextKind::Suggested, ContextValue::StyledStrs(vec![tip.into()]));
    }
}

/// Puts in `export` where no command is given, unless the first word looks like a misspelt one.
fn with_command(mut arguments: Vec<OsString>) -> Result<Vec<OsString>, Diagnostic> {
    let Some(first) = arguments.get(1).map(|word| word.to_string_lossy()) else {
        return Ok(arguments);
    };
    let cli = Cli::command();
    let commands = || cli.get_subcommands().map(clap::Command::get_name).chain(["help"]);
    if commands().chain(["-h", "--help", "-V", "--version"]).any(|known| known == first) {
        return Ok(arguments);
    }
    let is_near = |known: &&str| {
        strsim::osa_distance(&first.to_lowercase(), known) <= first.chars().count().div_ceil(3)
    };
    if !Path::new(&*first).is_file()
        && let Some(meant) = commands().find(is_near)
    {
        let error = Diagnostic::error(format!("`{first}` is neither a command nor a file"));
        return Err(error.help(format!("did you mean `pgcl-export {meant}`?")));
    }
    arguments.insert(1, "export".into());
    Ok(arguments)
}
