// SPDX-License-Identifier: MIT OR Apache-2.0

//! A queue between threads. `mpsc` will not do: its receiver spins until a sender that it has
//! preempted goes on, which on one CPU a real-time receiver never lets happen.

use std::collections::VecDeque;
use std::sync::{Condvar, Mutex};
use std::time::Duration;

pub struct Mailbox<T> {
    letters: Mutex<VecDeque<T>>,
    delivered: Condvar,
}

impl<T> Mailbox<T> {
    pub fn new() -> &'static Self {
        super::leak(Self {
            letters: Mutex::default(),
            delivered: Condvar::new(),
        })
    }

    pub fn post(&self, letter: T) {
        self.letters.lock().unwrap().push_back(letter);
        self.delivered.notify_one();
    }

    pub fn take(&self, timeout: Duration) -> Option<T> {
        let letters = self.letters.lock().unwrap();
        let waited = self
            .delivered
            .wait_timeout_while(letters, timeout, |letters| letters.is_empty());
        waited.unwrap().0.pop_front()
    }
}
