//! Lends the expander to a second thread, so that it works on one batch while the model takes in the
//! one before.

use std::sync::mpsc::Sender;
use std::thread::{Builder, JoinHandle};

use super::batch::Batch;
use super::expander::Expander;
use super::inbox::{Inbox, channel};
use super::layout::Layout;
use crate::limits::{Limits, Meter};
use crate::stack::STACK_BYTES;

struct Task {
    expander: Box<Expander>,
    batch: Batch,
    limits: Limits,
    reserve: usize,
}

struct Thread {
    tasks: Sender<Task>,
    done: Inbox<Task>,
    handle: JoinHandle<()>,
}

impl Thread {
    /// It ends when this is dropped.
    fn spawn() -> Option<Self> {
        let ((tasks, mut inbox), (outbox, done)) = (channel::<Task>(), channel());
        let serve = move || {
            while let Some(mut task) = inbox.receive() {
                let mut meter = Meter::new(&task.limits);
                meter.reserve = task.reserve;
                task.expander.expand(&mut task.batch, &mut meter);
                // If nobody waits for it, the inbox is closed too.
                _ = outbox.send(task);
            }
        };
        let handle =
            Builder::new().name("expander".into()).stack_size(STACK_BYTES).spawn(serve).ok()?;
        Some(Self { tasks, done, handle })
    }
}

pub(super) struct Worker {
    /// `None` while the thread has it.
    expander: Option<Box<Expander>>,
    /// A batch that was started on this thread, and so is finished.
    finished: Option<Batch>,
    thread: Option<Thread>,
}

impl Worker {
    pub fn new(expander: Expander) -> Self {
        Self { expander: Some(expander.into()), finished: None, thread: None }
    }

    /// Whether a batch has been started and not collected. Only `collect` may be called then.
    #[inline]
    pub fn is_busy(&self) -> bool {
        self.expander.is_none() || self.finished.is_some()
    }

    pub fn adopt(&mut self, layout: Layout) {
        let expander = self.expander.take().expect("no batch is under way");
        self.expander = Some(expander.adopt(layout).into());
    }

    pub fn withdraw(&mut self, count: usize) {
        self.expander.as_mut().expect("no batch is under way").withdraw(count);
    }

    #[inline]
    pub fn expand_now(&mut self, batch: &mut Batch, meter: &mut Meter) {
        self.expander.as_mut().expect("no batch is under way").expand(batch, meter);
    }

    pub fn start(&mut self, mut batch: Batch, limits: &Limits, meter: &mut Meter) {
        let is_allowed = limits.threads().get() > 1;
        if is_allowed && self.thread.is_none() {
            self.thread = Thread::spawn();
        }
        if let Some(thread) = self.thread.as_ref().filter(|_| is_allowed) {
            let expander = self.expander.take().expect("no batch is under way");
            let task = Task { expander, batch, limits: limits.clone(), reserve: meter.reserve };
            thread.tasks.send(task).expect("the thread waits for tasks");
        } else {
            self.expand_now(&mut batch, meter);
            self.finished = Some(batch);
        }
    }

    /// Waits for the batch that was started.
    pub fn collect(&mut self) -> Batch {
        self.finished.take().unwrap_or_else(|| {
            let mut thread = self.thread.take().expect("a batch is under way");
            let Some(Task { expander, batch, .. }) = thread.done.receive() else {
                std::panic::resume_unwind(thread.handle.join().expect_err("it has panicked"));
            };
            (self.expander, self.thread) = (Some(expander), Some(thread));
            batch
        })
    }
}
