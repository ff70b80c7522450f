/* SPDX-License-Identifier: GPL-2.0 WITH Linux-syscall-note */
/*
 * The ABI of /dev/ntsync: NT semaphores, mutexes and events, and request
 * channels, with real-time priority inheritance. docs/abi.md is the reference.
 *
 * With -Iuapi this file stands in for the system's <linux/ntsync.h>. Every
 * struct has the same layout for 32-bit and 64-bit callers.
 */

#ifndef __LINUX_NTSYNC_H
#define __LINUX_NTSYNC_H

#include <linux/ioctl.h>
#include <linux/types.h>

/* Objects */

struct ntsync_sem_args {
	__u32 count;
	__u32 max;
};

struct ntsync_mutex_args {
	__u32 owner;		/* an id of the caller's choosing; 0 is nobody */
	__u32 count;		/* recursion depth */
};

struct ntsync_event_args {
	__u32 manual;		/* nonzero: a wait leaves the event set */
	__u32 signaled;
};

struct ntsync_event_set_pi_args {
	__u32 flags;		/* must be 0 */
	__u32 policy;		/* SCHED_FIFO or SCHED_RR */
	__u32 prio;		/* 1 to 99: the boost of whoever consumes the signal */
	__u32 __pad;
};

/* Waits */

#define NTSYNC_MAX_WAIT_COUNT		64
#define NTSYNC_WAIT_REALTIME		0x1		/* the deadline is on CLOCK_REALTIME */
#define NTSYNC_INDEX_URING_READY	0xFFFFFFFEu	/* uring_fd ended the wait */

struct ntsync_wait_args {
	__u64 timeout;		/* absolute, in nanoseconds; all ones is forever */
	__u64 objs;		/* address of `count` 32-bit object fds */
	__u32 count;
	__u32 index;		/* out: what ended the wait; `count` for the alert */
	__u32 flags;
	__u32 owner;		/* who acquires mutexes; never 0 */
	__u32 alert;		/* an event that ends the wait, or 0 */
	__extension__ union {
		__u32 pad;
		__u32 uring_fd;	/* an eventfd that ends the wait, or 0 */
	};
};

#define NTSYNC_AGG_OBJECT		1		/* the source is an ntsync object */
#define NTSYNC_AGG_FD			2		/* the source is any pollable fd */
#define NTSYNC_AGG_MAX			64
#define NTSYNC_AGG_FLAG_REALTIME	0x1		/* the deadline is on CLOCK_REALTIME */
#define NTSYNC_AGG_TIMEOUT		0xFFFFFFFFu	/* fired_index after a timeout */

struct ntsync_aggregate_source {
	__u32 type;		/* NTSYNC_AGG_OBJECT or NTSYNC_AGG_FD */
	__u32 events;		/* poll events for an fd; 0 for an object */
	__u32 fd;
	__u32 __pad;		/* must be 0 */
};

struct ntsync_aggregate_wait_args {
	__u64 timeout;		/* as in ntsync_wait_args */
	__u64 sources;		/* address of `nb_sources` ntsync_aggregate_source */
	__u32 nb_sources;
	__u32 fired_index;	/* out */
	__u32 flags;
	__u32 owner;		/* may be 0 if no source is a mutex */
	__u32 fired_events;	/* out: the poll mask of an fd; 0 for an object */
	__u32 __pad;		/* must be 0 */
};

#define NTSYNC_WAIT_FOR_ANY		0		/* `wait` is as for NTSYNC_IOC_WAIT_ANY */
#define NTSYNC_WAIT_FOR_ALL		1		/* as for NTSYNC_IOC_WAIT_ALL */
#define NTSYNC_WAIT_FOR_AGGREGATE	2		/* as for NTSYNC_IOC_AGGREGATE_WAIT */
#define NTSYNC_WAIT_FOR_MAX		64
#define NTSYNC_WAIT_FOR_BELOW		0x1		/* boost to one level below the caller */

/* A wait that boosts the threads that it names, for as long as it blocks. */
struct ntsync_wait_for_args {
	__u64 wait;		/* address of the wait's own argument */
	__u64 threads;		/* address of `count` 32-bit Linux thread ids */
	__u32 kind;		/* NTSYNC_WAIT_FOR_ANY, _ALL or _AGGREGATE */
	__u32 count;
	__u32 flags;
	__u32 __pad;		/* must be 0 */
};

/* What the calling thread would run at without its boosts. */
struct ntsync_own_scheduling_args {
	__u32 policy;		/* out: as from sched_getscheduler(), without flags */
	__u32 prio;		/* out: its own real-time priority, or 0 */
	__u32 boost;		/* out: its highest boost, or 0 */
	__u32 __pad;
};

/* Channels */

#define NTSYNC_CHANNEL_MAX_DEPTH	1024

struct ntsync_channel_create_args {
	__u32 max_depth;	/* how many requests may be pending */
	__u32 __pad;
};

struct ntsync_channel_send_args {
	__u32 policy;		/* SCHED_FIFO or SCHED_RR; ignored if prio is 0 */
	__u32 prio;		/* 0, or 1 to 99: the boost of the receiver */
	__u64 payload_off;	/* opaque to the driver */
	__u64 reply_off;	/* opaque to the driver */
};

struct ntsync_channel_recv_args {
	__u64 entry_id;		/* names the request in NTSYNC_IOC_CHANNEL_REPLY */
	__u64 payload_off;
	__u64 reply_off;
	__u32 sender_tid;	/* the sender's own gettid() */
	__u32 prio;
};

struct ntsync_channel_recv2_args {
	__u64 entry_id;
	__u64 payload_off;
	__u64 reply_off;
	__u32 sender_tid;
	__u32 prio;
	__u64 thread_token;	/* as registered for sender_tid, or 0 */
};

struct ntsync_channel_register_thread_args {
	__u32 tid;
	__u32 __pad;
	__u64 token;
};

/* On the device. The CREATE calls return the new object's fd. */
#define NTSYNC_IOC_CREATE_SEM		_IOW('N', 0x80, struct ntsync_sem_args)
#define NTSYNC_IOC_CREATE_MUTEX		_IOW('N', 0x84, struct ntsync_mutex_args)
#define NTSYNC_IOC_CREATE_EVENT		_IOW('N', 0x87, struct ntsync_event_args)
#define NTSYNC_IOC_CREATE_CHANNEL	_IOWR('N', 0x90, struct ntsync_channel_create_args)
#define NTSYNC_IOC_WAIT_ANY		_IOWR('N', 0x82, struct ntsync_wait_args)
#define NTSYNC_IOC_WAIT_ALL		_IOWR('N', 0x83, struct ntsync_wait_args)
#define NTSYNC_IOC_AGGREGATE_WAIT	_IOWR('N', 0x97, struct ntsync_aggregate_wait_args)
#define NTSYNC_IOC_WAIT_FOR		_IOW('N', 0xc0, struct ntsync_wait_for_args)
#define NTSYNC_IOC_OWN_SCHEDULING	_IOR('N', 0xc1, struct ntsync_own_scheduling_args)

/* On a semaphore. */
#define NTSYNC_IOC_SEM_RELEASE		_IOWR('N', 0x81, __u32)
#define NTSYNC_IOC_SEM_READ		_IOR('N', 0x8b, struct ntsync_sem_args)

/* On a mutex. */
#define NTSYNC_IOC_MUTEX_UNLOCK		_IOWR('N', 0x85, struct ntsync_mutex_args)
#define NTSYNC_IOC_MUTEX_KILL		_IOW('N', 0x86, __u32)
#define NTSYNC_IOC_MUTEX_READ		_IOR('N', 0x8c, struct ntsync_mutex_args)

/* On an event. */
#define NTSYNC_IOC_EVENT_SET		_IOR('N', 0x88, __u32)
#define NTSYNC_IOC_EVENT_RESET		_IOR('N', 0x89, __u32)
#define NTSYNC_IOC_EVENT_PULSE		_IOR('N', 0x8a, __u32)
#define NTSYNC_IOC_EVENT_READ		_IOR('N', 0x8d, struct ntsync_event_args)
#define NTSYNC_IOC_EVENT_SET_PI		_IOW('N', 0x8e, struct ntsync_event_set_pi_args)

/* On a channel. */
#define NTSYNC_IOC_CHANNEL_SEND_PI	_IOWR('N', 0x91, struct ntsync_channel_send_args)
#define NTSYNC_IOC_CHANNEL_RECV		_IOWR('N', 0x92, struct ntsync_channel_recv_args)
#define NTSYNC_IOC_CHANNEL_RECV2	_IOWR('N', 0x96, struct ntsync_channel_recv2_args)
#define NTSYNC_IOC_CHANNEL_TRY_RECV2	_IOWR('N', 0x98, struct ntsync_channel_recv2_args)
#define NTSYNC_IOC_CHANNEL_REPLY	_IOW('N', 0x93, __u64)
#define NTSYNC_IOC_CHANNEL_REGISTER_THREAD \
	_IOW('N', 0x94, struct ntsync_channel_register_thread_args)
#define NTSYNC_IOC_CHANNEL_DEREGISTER_THREAD \
	_IOW('N', 0x95, __u32)

#endif /* __LINUX_NTSYNC_H */
