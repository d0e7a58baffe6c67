//! A channel whose receiver waits awake, for a while.
//!
//! Waking a thread can take as long as a batch does, and a virtual machine often wakes it on the core
//! that is busy. The second thread then gains nothing.

use std::sync::mpsc::{self, Receiver, Sender, TryRecvError};
use std::thread;
use std::time::{Duration, Instant};

/// About what a few batches take.
const WAKEFUL: Duration = Duration::from_millis(3);
/// A thread that gets its core back only after so long has lost it to another program. It is better off
/// asleep then, for so many waits, as the system favours a thread that wakes.
const CROWDED: (Duration, u32) = (Duration::from_millis(2), 32);

pub(super) struct Inbox<T> {
    receiver: Receiver<T>,
    waits_asleep: u32,
}

pub(super) fn channel<T>() -> (Sender<T>, Inbox<T>) {
    let (sender, receiver) = mpsc::channel();
    (sender, Inbox { receiver, waits_asleep: 0 })
}

impl<T> Inbox<T> {
    /// `None` once the sender has gone.
    pub fn receive(&mut self) -> Option<T> {
        self.waits_asleep = self.waits_asleep.saturating_sub(1);
        let start = Instant::now();
        while self.waits_asleep == 0 && start.elapsed() < WAKEFUL {
            match self.receiver.try_recv() {
                Err(TryRecvError::Empty) => self.give_way(),
                received => return received.ok(),
            }
        }
        self.receiver.recv().ok()
    }

    fn give_way(&mut self) {
        let start = Instant::now();
        thread::yield_now();
        if start.elapsed() > CROWDED.0 {
            self.waits_asleep = CROWDED.1;
        }
    }
}
