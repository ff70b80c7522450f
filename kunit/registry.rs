// SPDX-License-Identifier: GPL-2.0

//! A channel's thread tokens.

use crate::driver::object::registry::{Registry, Spare, MAX_THREADS};
use kernel::prelude::*;

fn register(registry: &mut Registry, tid: u32, token: u64) -> Result {
    registry.set(tid, token, &mut Some(Spare::new(GFP_KERNEL)?))
}

#[kunit_tests(ntsync_registry)]
mod tests {
    use super::*;

    #[test]
    fn inserts_replaces_and_removes() -> Result {
        let mut registry = Registry::default();
        register(&mut registry, 5, 50)?;
        register(&mut registry, 5, 51)?;
        assert_eq!(
            (registry.token(5), registry.token(6), registry.len),
            (51, 0, 1)
        );
        assert!(registry.remove(5).is_some() && registry.remove(5).is_none());
        assert_eq!((registry.token(5), registry.len), (0, 0));
        Ok(())
    }

    #[test]
    fn needs_memory_only_to_insert() -> Result {
        let mut registry = Registry::default();
        assert_eq!(registry.set(5, 50, &mut None), Err(ENOMEM));
        register(&mut registry, 5, 50)?;
        assert_eq!(registry.set(5, 51, &mut None), Ok(()));
        Ok(())
    }

    #[test]
    fn a_full_one_still_replaces() -> Result {
        let mut registry = Registry::default();
        for tid in 1..=MAX_THREADS as u32 {
            register(&mut registry, tid, 1)?;
        }
        assert_eq!(register(&mut registry, u32::MAX, 1), Err(ENOSPC));
        assert_eq!(register(&mut registry, 1, 2), Ok(()));
        assert!(registry.remove(1).is_some());
        assert_eq!(register(&mut registry, u32::MAX, 1), Ok(()));
        Ok(())
    }
}
