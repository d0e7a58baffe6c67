//! The `pgcl-export` command.

fn main() -> std::process::ExitCode {
    pgcl_export::run_command_line()
}
