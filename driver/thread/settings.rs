// SPDX-License-Identifier: GPL-2.0

//! The rules that relate a thread's own scheduler settings to those that it runs with.

use crate::driver::{
    priority::{Boost, MAX_PRIORITY},
    sys::{
        fork_probe::SEES_FORKS,
        sched::{Settings, SCHED_DEADLINE, SCHED_FIFO, SCHED_NORMAL, SCHED_RR},
    },
};

/// The real-time priority that `settings` amount to.
pub(crate) fn priority(settings: Settings) -> u8 {
    match settings.policy() {
        SCHED_DEADLINE => MAX_PRIORITY,
        _ => settings.priority(),
    }
}

/// What a thread with these settings of its own runs with under `boost`.
///
/// `ceiling` gives the highest real-time priority that the thread has a right to.
pub(crate) fn boosted(own: Settings, boost: Boost, ceiling: impl FnOnce() -> u8) -> Settings {
    if boost.priority() <= priority(own) {
        return own;
    }
    // rtkit grants `SCHED_RR` to threads without rights, which must not look like the boost.
    let policy = match boost.policy() {
        SCHED_RR if ceiling() != 0 => SCHED_RR,
        _ => SCHED_FIFO,
    };
    let resets_on_fork = own.resets_on_fork() || !SEES_FORKS;
    Settings::new(policy, boost.priority(), resets_on_fork)
}

/// A thread's own settings, given that it was set to `applied` and is now found at `seen`.
///
/// The scheduler lets any thread lower its priority, so a boost could be kept by stepping down
/// from it. It does not let a thread without rights change its real-time policy.
#[inline(always)]
pub(crate) fn own_after_change(
    own: Settings,
    applied: Settings,
    seen: Settings,
    ceiling: impl FnOnce() -> u8,
) -> Settings {
    if seen == applied {
        return own;
    }
    let ceiling = ceiling();
    let has_stepped_down = seen.priority() > own.priority().max(ceiling)
        && seen.priority() <= applied.priority()
        && (seen.policy() == applied.policy() || ceiling != 0);
    if has_stepped_down {
        return own;
    }
    // `sched_setparam` takes the policy that it finds, which was the boost's.
    let has_only_set_priority =
        ceiling == 0 && seen.policy() == applied.policy() && seen.priority() <= own.priority();
    match has_only_set_priority {
        true => seen.with_policy(own.policy()),
        false => seen,
    }
}

/// What the scheduler starts a child with, if its parent has these settings.
pub(crate) fn of_child(parent: Settings) -> Settings {
    match (parent.resets_on_fork(), priority(parent)) {
        (false, _) => parent,
        (true, 0) => Settings::new(parent.policy(), 0, false),
        (true, _) => Settings::new(SCHED_NORMAL, 0, false),
    }
}
