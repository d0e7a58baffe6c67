//! A child process whose output is read line by line, and which never outlives its owner.

use std::collections::VecDeque;
use std::io::{self, BufRead, BufReader, Write};
use std::process::{Child, Command, ExitStatus, Stdio};
use std::sync::mpsc::{self, Receiver, RecvTimeoutError};
use std::thread;
use std::time::Duration;

use itertools::Itertools;

/// How long one look at a process waits, and so how soon a limit is noticed.
const TICK: Duration = Duration::from_millis(10);

pub(super) enum Event {
    /// From standard output or standard error.
    Line(String),
    Quiet,
    /// The process has ended, and all its lines were delivered.
    Exit(ExitStatus),
}

pub(super) struct Process {
    child: Child,
    lines: Receiver<String>,
    status: Option<ExitStatus>,
}

impl Process {
    pub fn start(mut command: Command) -> io::Result<Self> {
        let (reader, writer) = io::pipe()?;
        command.stdin(Stdio::piped()).stdout(writer.try_clone()?).stderr(writer);
        tie_to_us(&mut command);
        let child = command.spawn()?;
        let (sender, lines) = mpsc::sync_channel(256);
        let process = Self { child, lines, status: None };
        thread::Builder::new().spawn(move || {
            let lines = BufReader::new(reader).split(b'\n').map_while(Result::ok);
            let mut lines = lines.map(|line| String::from_utf8_lossy(&line).trim_end().to_owned());
            lines.try_for_each(|line| sender.send(line))
        })?;
        Ok(process)
    }

    pub fn send(&mut self, line: &str) {
        if let Some(input) = &mut self.child.stdin {
            // If the process is gone, `next` will tell how it ended, which says more.
            let _ = writeln!(input, "{line}");
        }
    }

    pub fn close_input(&mut self) {
        self.child.stdin = None;
    }

    /// Waits a moment at the most.
    pub fn next(&mut self) -> io::Result<Event> {
        let closed = match self.lines.recv_timeout(TICK) {
            Ok(line) => return Ok(Event::Line(line)),
            Err(error) => error == RecvTimeoutError::Disconnected,
        };
        if self.status.is_none() {
            self.status = self.child.try_wait()?;
            match self.status {
                // Whatever it started would keep the pipe open.
                Some(_) => self.kill(),
                None if closed => thread::sleep(TICK),
                None => {}
            }
        }
        Ok(self.status.filter(|_| closed).map_or(Event::Quiet, Event::Exit))
    }

    fn kill(&mut self) {
        // These fail only where there is nothing left to kill.
        #[cfg(unix)]
        let _ = nix::sys::signal::killpg(
            nix::unistd::Pid::from_raw(self.child.id().cast_signed()),
            nix::sys::signal::SIGKILL,
        );
        let _ = self.child.kill();
    }
}

impl Drop for Process {
    fn drop(&mut self) {
        if self.status.is_none() {
            self.kill();
            let _ = self.child.wait();
        }
    }
}

/// `storm` is often a script around the real one, so the child leads a group that is killed as a
/// whole. Linux also kills the child if we die with no chance to.
#[cfg(unix)]
fn tie_to_us(command: &mut Command) {
    use std::os::unix::process::CommandExt;

    command.process_group(0);
    #[cfg(target_os = "linux")]
    // SAFETY: the closure makes one system call, and neither allocates nor takes a lock.
    unsafe {
        command.pre_exec(|| Ok(nix::sys::prctl::set_pdeathsig(nix::sys::signal::SIGKILL)?));
    }
}

#[cfg(not(unix))]
fn tie_to_us(_: &mut Command) {}

/// The last lines of a process's output, for an error message.
#[derive(Default)]
pub(super) struct Tail(VecDeque<String>);

impl Tail {
    const LINES: usize = 12;
    const WIDTH: usize = 400;

    pub fn push(&mut self, line: &str) {
        if line.is_empty() {
            return;
        }
        if self.0.len() == Self::LINES {
            self.0.pop_front();
        }
        let printable = |c: char| if c.is_control() { ' ' } else { c };
        self.0.push_back(line.chars().take(Self::WIDTH).map(printable).collect());
    }

    pub fn text(&self) -> String {
        self.0.iter().join("\n")
    }
}
