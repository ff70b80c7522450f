// SPDX-License-Identifier: GPL-2.0

//! The rules of semaphores, mutexes and events, and their hints.

use crate::driver::{
    object::{
        hint::Hint,
        value::{Change, Value},
    },
    priority::Boost,
};
use kernel::prelude::*;

#[kunit_tests(ntsync_value)]
mod tests {
    use super::*;

    #[test]
    fn creation_rejects_impossible_states() {
        assert_eq!(Value::semaphore(2, 1), Err(EINVAL));
        assert_eq!(Value::mutex(1, 0), Err(EINVAL));
        assert_eq!(Value::mutex(0, 1), Err(EINVAL));
        assert_eq!(Value::channel(0), Err(EINVAL));
        assert_eq!(Value::channel(1025), Err(EINVAL));
        assert!(Value::channel(1024).is_ok());
    }

    #[test]
    fn a_semaphore_counts_up_to_its_maximum() -> Result {
        let mut value = Value::semaphore(1, 3)?;
        assert_eq!(value.apply(Change::Release(3)), Err(EOVERFLOW));
        assert_eq!(value.apply(Change::Release(u32::MAX)), Err(EOVERFLOW));
        assert_eq!(value.apply(Change::Release(2)), Ok(1));
        for _ in 0..3 {
            assert!(value.admits(1));
            value.take(1);
        }
        assert!(!value.admits(1));
        Ok(())
    }

    #[test]
    fn a_mutex_is_recursive_for_its_owner_alone() -> Result {
        let mut value = Value::mutex(7, 1)?;
        assert!(value.admits(7) && !value.admits(8));
        value.take(7);
        assert_eq!(value.apply(Change::Unlock(8)), Err(EPERM));
        assert_eq!(value.apply(Change::Unlock(0)), Err(EINVAL));
        assert_eq!(value.apply(Change::Unlock(7)), Ok(2));
        assert!(value.admits(7) && !value.admits_anybody());
        assert_eq!(value.apply(Change::Unlock(7)), Ok(1));
        assert!(value.admits_anybody());
        assert!(!Value::mutex(7, u32::MAX)?.admits(7));
        assert_eq!(Value::mutex(7, u32::MAX)?.visible_count(), u32::MAX);
        Ok(())
    }

    #[test]
    fn a_killed_mutex_is_abandoned_until_someone_is_told() -> Result {
        let mut value = Value::mutex(7, 3)?;
        value.apply(Change::Kill(7))?;
        assert!(value.take(8).abandoned);
        value.apply(Change::GiveBack(8, Boost::NONE))?;
        assert!(value.take(9).abandoned);
        value.apply(Change::Unlock(9))?;
        assert!(!value.take(9).abandoned);
        Ok(())
    }

    #[test]
    fn only_a_manual_event_stays_set() -> Result {
        for manual in [false, true] {
            let mut value = Value::event(manual, false);
            assert_eq!(value.apply(Change::Set), Ok(0));
            assert_eq!(value.apply(Change::Set), Ok(1));
            value.take(1);
            assert_eq!(value.admits(1), manual);
            value.apply(Change::Pulse)?;
            value.end_pulse();
            assert!(!value.admits(1));
        }
        Ok(())
    }

    #[test]
    fn the_last_staged_boost_goes_to_the_first_wait() -> Result {
        let mut value = Value::event(true, false);
        value.apply(Change::SetWithBoost(Boost::fifo(60)))?;
        value.apply(Change::SetWithBoost(Boost::fifo(45)))?;
        value.apply(Change::Set)?;
        assert_eq!(value.take(1).boost, Boost::fifo(45));
        value.apply(Change::GiveBack(1, Boost::fifo(45)))?;
        assert_eq!(value.take(1).boost, Boost::fifo(45));
        assert_eq!(value.take(1).boost, Boost::NONE);
        for clearing in [Change::Reset, Change::Pulse] {
            value.apply(Change::SetWithBoost(Boost::fifo(60)))?;
            value.apply(clearing)?;
            assert!(!value.gains.boost.is_some());
        }
        Ok(())
    }

    #[test]
    fn a_change_for_another_kind_changes_nothing() -> Result {
        let misfits = [
            (Value::semaphore(0, 1)?, Change::Set),
            (Value::mutex(1, 1)?, Change::Release(1)),
            (Value::event(false, false), Change::Kill(1)),
            (Value::channel(1)?, Change::Pulse),
        ];
        for (before, change) in misfits {
            let mut value = before;
            assert_eq!((value.apply(change), value), (Err(EINVAL), before));
        }
        Ok(())
    }

    #[test]
    fn a_hint_changes_its_version_even_if_it_admits_the_same() -> Result {
        let nobody = &Value::event(false, false);
        let free = Hint::new(&Value::mutex(0, 0)?);
        let owned = free.changed_to(&Value::mutex(7, 1)?);
        assert!(free.may_admit(0) && owned.may_admit(7) && !owned.may_admit(8));
        assert!(!Hint::new(&Value::mutex(7, u32::MAX)?).may_admit(7));
        let closed = owned.changed_to(nobody);
        assert!(!closed.may_admit(0) && !closed.may_admit(7));
        let closed_again = closed.changed_to(nobody);
        assert!(closed_again.add_version_to(0) > closed.add_version_to(0));
        Ok(())
    }
}
