//! Runs the binary, and finds the programs and tools that tests need.

use std::path::{Path, PathBuf};
use std::process::{Command, Output};

pub struct Run {
    pub code: i32,
    pub stdout: String,
    pub stderr: String,
}

impl From<Output> for Run {
    fn from(output: Output) -> Self {
        Self {
            code: output.status.code().expect("the process was killed by a signal"),
            stdout: String::from_utf8_lossy(&output.stdout).into_owned(),
            stderr: String::from_utf8_lossy(&output.stderr).into_owned(),
        }
    }
}

impl Run {
    #[track_caller]
    pub fn success(self) -> Self {
        assert_eq!(self.code, 0, "{}{}", self.stdout, self.stderr);
        self
    }

    #[track_caller]
    pub fn json(&self) -> serde_json::Value {
        serde_json::from_str(&self.stdout)
            .unwrap_or_else(|error| panic!("{error}: {}{}", self.stdout, self.stderr))
    }
}

/// An empty folder to run the binary in.
pub struct Sandbox(tempfile::TempDir);

impl Sandbox {
    pub fn new() -> Self {
        Self(tempfile::tempdir().unwrap())
    }

    /// A folder that holds `text` as `prog.pgcl`.
    pub fn with_program(text: impl AsRef<[u8]>) -> Self {
        let sandbox = Self::new();
        std::fs::write(sandbox.path("prog.pgcl"), text).unwrap();
        sandbox
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    pub fn read(&self, name: &str) -> String {
        std::fs::read_to_string(self.path(name)).unwrap()
    }

    pub fn command(&self, args: &[&str]) -> Command {
        let mut command = Command::new(env!("CARGO_BIN_EXE_pgcl-export"));
        command.current_dir(self.0.path()).args(args);
        command
    }

    pub fn run(&self, args: &[&str]) -> Run {
        self.command(args).output().unwrap().into()
    }
}

pub fn repository() -> &'static Path {
    Path::new(env!("CARGO_MANIFEST_DIR"))
}

/// The text of `tests/cases/NAME.pgcl`.
pub fn case(name: &str) -> String {
    std::fs::read_to_string(repository().join(format!("tests/cases/{name}.pgcl"))).unwrap()
}

/// The folder of other people's programs, for tests under the feature `test-corpus`.
pub fn corpus() -> PathBuf {
    std::env::var_os("PGCL_CORPUS").expect("PGCL_CORPUS must name the corpus").into()
}

/// A Python with stormpy, for tests under the feature `test-storm`.
pub fn python() -> PathBuf {
    std::env::var_os("PGCL_PYTHON").expect("PGCL_PYTHON must name a Python with stormpy").into()
}

/// Ctrl-C, and the request to terminate.
#[cfg(unix)]
pub const INTERRUPTS: [nix::sys::signal::Signal; 2] =
    [nix::sys::signal::SIGINT, nix::sys::signal::SIGTERM];

/// Sends `signal` to a process that the test started.
#[cfg(unix)]
pub fn interrupt(child: &std::process::Child, signal: nix::sys::signal::Signal) {
    nix::sys::signal::kill(nix::unistd::Pid::from_raw(child.id().cast_signed()), signal).unwrap();
}
