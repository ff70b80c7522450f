// SPDX-License-Identifier: GPL-2.0

//! Values that a work item destroys.

use crate::driver::sys::{lock::NoPreemption, slab::Slab, task::current_identity, word::Word};
use kernel::{c_str, prelude::*, sync::Arc};

/// Counts the values that a task other than their maker has dropped.
struct Witness {
    maker: u64,
    dropped_elsewhere: Arc<Word<u32>>,
}

impl Drop for Witness {
    fn drop(&mut self) {
        let is_elsewhere = current_identity() != self.maker;
        self.dropped_elsewhere
            .update(|count| count + u32::from(is_elsewhere));
    }
}

#[kunit_tests(ntsync_reaper)]
mod tests {
    use super::*;

    #[test]
    fn another_task_destroys_each_value_before_the_slab_goes() -> Result {
        let dropped_elsewhere = Arc::new(Word::new(0), GFP_KERNEL)?;
        let slab = Slab::with_reaper(c_str!("ntsync_test_reaped"))?;
        drop(slab.reserve()?);
        for _ in 0..100 {
            let value = slab.reserve()?.fill(Witness {
                maker: current_identity(),
                dropped_elsewhere: dropped_elsewhere.clone(),
            });
            let _no_preemption = NoPreemption::begin();
            drop(value);
        }
        drop(slab);
        assert_eq!(dropped_elsewhere.get(), 100);
        Ok(())
    }
}
