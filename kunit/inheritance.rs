// SPDX-License-Identifier: GPL-2.0

//! The arithmetic of priorities, boosts and scheduler settings.

use crate::driver::{
    inherit::{tally::Tally, Domain},
    priority::{Boost, Rank},
    sys::{
        fork_probe::SEES_FORKS,
        sched::{Settings, SCHED_DEADLINE, SCHED_FIFO, SCHED_RR},
        slab::Slab,
    },
    thread::settings::{boosted, of_child, own_after_change},
};
use kernel::{bindings::SCHED_NORMAL, c_str, prelude::*};

const NORMAL: Settings = Settings::new(SCHED_NORMAL, 0, false);

#[kunit_tests(ntsync_inheritance)]
mod tests {
    use super::*;

    #[test]
    fn ranks_map_to_the_boosts_that_they_give() {
        assert_eq!(
            [-1, 0, 49, 98, 100, 139].map(|prio| Rank::from_prio(prio).priority()),
            [99, 99, 50, 1, 0, 0]
        );
        assert!((1..=99).all(|priority| Rank::from_priority(priority).priority() == priority));
        assert!(Rank::from_prio(-1) < Rank::from_priority(99));
        assert_eq!([100, 139].map(Rank::from_prio), [Rank::ORDINARY; 2]);
    }

    #[test]
    fn a_boost_is_real_time_and_can_only_be_cut() -> Result {
        for (policy, priority) in [
            (SCHED_NORMAL, 5),
            (SCHED_FIFO, 0),
            (SCHED_RR, 100),
            (SCHED_FIFO, 257),
        ] {
            assert_eq!(Boost::parse(policy, priority), Err(EINVAL));
        }
        let boost = Boost::parse(SCHED_RR, 60)?;
        assert!(Boost::fifo(59) < boost && boost < Boost::fifo(60));
        assert_eq!(boost.cut_to(20), Boost::parse(SCHED_RR, 20)?);
        assert_eq!((boost.cut_to(99), boost.cut_to(0)), (boost, Boost::NONE));
        Ok(())
    }

    #[test]
    fn a_tally_steps_down_as_each_boost_ends() -> Result {
        let tally = KBox::init(Tally::new(), GFP_KERNEL)?;
        for priority in [31, 99, 32, 99, 1, 0] {
            tally.exchange(Boost::NONE, Boost::fifo(priority));
        }
        assert_eq!(tally.boost_count.get(), 5);
        for (ended, top) in [(99, 99), (0, 99), (99, 32), (31, 32), (32, 1), (1, 0)] {
            tally.exchange(Boost::fifo(ended), Boost::NONE);
            assert_eq!(tally.top(), Boost::fifo(top));
        }
        assert_eq!(tally.boost_count.get(), 0);
        Ok(())
    }

    #[test]
    fn a_boost_applies_only_above_the_tasks_own_priority() {
        let (own, deadline) = (
            Settings::new(SCHED_RR, 50, false),
            Settings::new(SCHED_DEADLINE, 0, false),
        );
        assert_eq!(boosted(NORMAL, Boost::NONE, || 0), NORMAL);
        assert_eq!(boosted(own, Boost::fifo(50), || 0), own);
        assert_eq!(
            boosted(own, Boost::fifo(51), || 0),
            Settings::new(SCHED_FIFO, 51, !SEES_FORKS)
        );
        assert_eq!(boosted(deadline, Boost::fifo(99), || 0), deadline);
    }

    #[test]
    fn a_boost_cannot_be_kept_by_lowering_it() {
        let applied = Settings::new(SCHED_FIFO, 70, true);
        let lowered = Settings::new(SCHED_FIFO, 40, true);
        assert_eq!(own_after_change(NORMAL, applied, applied, || 99), NORMAL);
        assert_eq!(own_after_change(NORMAL, applied, lowered, || 39), NORMAL);
        assert_eq!(own_after_change(NORMAL, applied, lowered, || 40), lowered);
    }

    #[test]
    fn any_other_change_becomes_the_tasks_own() {
        let (own, applied) = (
            Settings::new(SCHED_FIFO, 45, false),
            Settings::new(SCHED_FIFO, 70, true),
        );
        for seen in [
            NORMAL,
            Settings::new(SCHED_FIFO, 40, true),
            Settings::new(SCHED_RR, 71, false),
            Settings::new(SCHED_RR, 60, true),
        ] {
            assert_eq!(own_after_change(own, applied, seen, || 0), seen);
        }
    }

    #[test]
    fn a_child_is_reset_only_if_its_parent_has_asked() {
        let (fifo, batch) = (SCHED_FIFO, kernel::bindings::SCHED_BATCH);
        assert_eq!(
            of_child(Settings::new(fifo, 9, false)),
            Settings::new(fifo, 9, false)
        );
        assert_eq!(of_child(Settings::new(fifo, 9, true)), NORMAL);
        assert_eq!(
            of_child(Settings::new(batch, 0, true)),
            Settings::new(batch, 0, false)
        );
    }

    #[test]
    fn domains_stay_apart_until_something_links_them() -> Result {
        let slab = Slab::<Domain<()>>::new(c_str!("ntsync_test_domain"), 0)?;
        let new = || slab.reserve().map(|slot| slot.fill(Domain::new()));
        let (a, b, c, d) = (new()?, new()?, new()?, new()?);
        Domain::join(&a, &b);
        Domain::join(&d, &c);
        assert!(Domain::are_joined(&b, &a) && !Domain::are_joined(&b, &c));
        Domain::join(&b, &d);
        assert!(Domain::are_joined(&a, &c));
        Ok(())
    }
}
