// SPDX-License-Identifier: GPL-2.0

/* Macros and inline functions of the kernel, as functions that Rust can call. See helpers.rs. */

#include <linux/cred.h>
#include <linux/hrtimer.h>
#include <linux/kthread.h>
#include <linux/module.h>
#include <linux/poll.h>
#include <linux/ptrace.h>
#include <linux/rtmutex.h>
#include <linux/sched/signal.h>
#include <linux/sched/task_stack.h>
#include <linux/slab.h>
#include <linux/spinlock.h>
#include <linux/sysfs.h>
#include <linux/time_namespace.h>
#include <linux/tracepoint.h>
#include <linux/uaccess.h>
#include <linux/user_namespace.h>

#include <asm/syscall.h>

void ntsync_warn(void)
{
	WARN_ON(1);
}

void ntsync_raw_spin_lock_init(raw_spinlock_t *lock, const char *name, struct lock_class_key *key)
{
	raw_spin_lock_init(lock);
	lockdep_set_class_and_name(lock, key, name);
}

void ntsync_raw_spin_lock(raw_spinlock_t *lock)
{
	raw_spin_lock(lock);
}

bool ntsync_raw_spin_trylock(raw_spinlock_t *lock)
{
	return raw_spin_trylock(lock);
}

void ntsync_raw_spin_unlock(raw_spinlock_t *lock)
{
	raw_spin_unlock(lock);
}

unsigned long ntsync_raw_spin_lock_irqsave(raw_spinlock_t *lock)
{
	unsigned long flags;

	raw_spin_lock_irqsave(lock, flags);
	return flags;
}

void ntsync_raw_spin_unlock_irqrestore(raw_spinlock_t *lock, unsigned long flags)
{
	raw_spin_unlock_irqrestore(lock, flags);
}

void ntsync_rt_mutex_lock(struct rt_mutex *lock)
{
	rt_mutex_lock(lock);
}

void ntsync_rt_mutex_lock_nested(struct rt_mutex *lock)
{
	rt_mutex_lock_nested(lock, SINGLE_DEPTH_NESTING);
}

void ntsync_preempt_disable(void)
{
	preempt_disable();
}

void ntsync_preempt_enable(void)
{
	preempt_enable();
}

/* The kernel crate's names for these differ between series. */
void ntsync_smp_mb(void)
{
	smp_mb();
}

void ntsync_smp_rmb(void)
{
	smp_rmb();
}

struct kmem_cache *ntsync_kmem_cache_create(const char *name, unsigned int size, unsigned int align,
					    unsigned int sheaf_capacity)
{
	struct kmem_cache_args args = { .align = align, .sheaf_capacity = sheaf_capacity };

	return kmem_cache_create(name, size, &args, SLAB_HWCACHE_ALIGN | SLAB_ACCOUNT);
}

void *ntsync_kmem_cache_alloc(struct kmem_cache *cache)
{
	return kmem_cache_alloc(cache, GFP_KERNEL);
}

struct kthread_worker *ntsync_kthread_run_worker(const char *name)
{
	return kthread_run_worker(0, "%s", name);
}

void ntsync_kthread_init_work(struct kthread_work *work, kthread_work_func_t function)
{
	kthread_init_work(work, function);
}

/*
 * A timer's own callback returns an enum. The bindings of 6.18 and 6.19 make that a plain
 * number, so control-flow integrity would refuse a callback that is written in Rust.
 */
struct ntsync_timer {
	struct hrtimer hrtimer;
	void (*ring)(struct ntsync_timer *timer);
};

static enum hrtimer_restart ring_once(struct hrtimer *hrtimer)
{
	struct ntsync_timer *timer = container_of(hrtimer, struct ntsync_timer, hrtimer);

	timer->ring(timer);
	return HRTIMER_NORESTART;
}

void ntsync_timer_setup(struct ntsync_timer *timer, void (*ring)(struct ntsync_timer *timer),
			enum hrtimer_mode mode)
{
	timer->ring = ring;
	hrtimer_setup(&timer->hrtimer, ring_once, CLOCK_MONOTONIC, mode);
}

void ntsync_timer_start(struct ntsync_timer *timer, ktime_t time, enum hrtimer_mode mode)
{
	hrtimer_start(&timer->hrtimer, time, mode);
}

void ntsync_tracepoint_synchronize_unregister(void)
{
	tracepoint_synchronize_unregister();
}

bool ntsync_prepare_to_sleep(void)
{
	set_current_state(TASK_INTERRUPTIBLE);
	return signal_pending(current);
}

void ntsync_set_current_running(void)
{
	__set_current_state(TASK_RUNNING);
}

void ntsync_cond_resched(void)
{
	cond_resched();
}

bool ntsync_fatal_signal_pending(struct task_struct *task)
{
	return fatal_signal_pending(task);
}

unsigned long ntsync_current_user_stack_pointer(void)
{
	return current_user_stack_pointer();
}

void ntsync_syscall_get_arguments(unsigned long args[6])
{
	syscall_get_arguments(current, current_pt_regs(), args);
}

void ntsync_syscall_set_arguments(const unsigned long args[6])
{
	syscall_set_arguments(current, current_pt_regs(), args);
}

unsigned long ntsync_task_rlimit(const struct task_struct *task, unsigned int limit)
{
	return task_rlimit(task, limit);
}

bool ntsync_task_cap_raised(struct task_struct *task, int cap)
{
	guard(rcu)();
	const struct cred *cred = __task_cred(task);

	return cred->user_ns == &init_user_ns && cap_raised(cred->cap_effective, cap);
}

bool ntsync_task_euid_matches(struct task_struct *task)
{
	guard(rcu)();
	const struct cred *cred = __task_cred(task);

	return uid_eq(current_euid(), cred->euid) || uid_eq(current_euid(), cred->uid);
}

bool ntsync_task_caps_are_subset(struct task_struct *task)
{
	guard(rcu)();
	return cap_issubset(__task_cred(task)->cap_permitted, current_cred()->cap_permitted);
}

/* Bit fields: bindgen's accessors need a reference to the whole task. */
bool ntsync_task_resets_on_fork(const struct task_struct *task)
{
	return task->sched_reset_on_fork;
}

#ifdef CONFIG_UCLAMP_TASK
bool ntsync_task_has_chosen_util_min(const struct task_struct *task)
{
	return task->uclamp_req[UCLAMP_MIN].user_defined;
}

void ntsync_task_clear_util_min(struct task_struct *task)
{
	task->uclamp_req[UCLAMP_MIN] = (struct uclamp_se){};
}
#endif

s64 ntsync_timens_monotonic_offset(void)
{
#ifdef CONFIG_TIME_NS
	/* A task that is exiting has left its namespaces. */
	if (current->nsproxy) {
		const struct timespec64 *offset = &current->nsproxy->time_ns->offsets.monotonic;

		return offset->tv_sec * NSEC_PER_SEC + offset->tv_nsec;
	}
#endif
	return 0;
}

int ntsync_link_module(const char *name)
{
	struct kobject *module = &THIS_MODULE->mkobj.kobj;

	return sysfs_create_link_nowarn(module->parent, module, name);
}

void ntsync_unlink_module(const char *name)
{
	sysfs_remove_link(THIS_MODULE->mkobj.kobj.parent, name);
}

__poll_t ntsync_vfs_poll(struct file *file, poll_table *table)
{
	return vfs_poll(file, table);
}

__poll_t ntsync_demangle_poll(u16 events)
{
	return demangle_poll(events);
}

u16 ntsync_mangle_poll(__poll_t mask)
{
	return mangle_poll(mask);
}

/*
 * With a constant count these leave no loop behind, and unlike get_user() they make no call.
 * Masking needs no speculation barrier. It is safe because the words are touched in rising order.
 */
#define COPY_USER_WORDS(access, user, count, copy_word)				\
	if (can_do_masked_user_access())					\
		user = masked_user_access_begin(user);				\
	else if (!user_##access##_access_begin(user, (count) * sizeof(*(user)))) \
		return -EFAULT;							\
	_Pragma("GCC unroll 8")							\
	for (size_t i = 0; i < (count); i++)					\
		copy_word;							\
	user_##access##_access_end();						\
	return 0;								\
fault:										\
	user_##access##_access_end();						\
	return -EFAULT

#define GET_USER_WORDS(to, from, count) \
	COPY_USER_WORDS(read, from, count, unsafe_get_user((to)[i], &(from)[i], fault))

#define PUT_USER_WORDS(from, to, count) \
	COPY_USER_WORDS(write, to, count, unsafe_put_user((from)[i], &(to)[i], fault))

int ntsync_get_user_u32(u32 *to, const u32 __user *from)
{
	GET_USER_WORDS(to, from, 1);
}

int ntsync_get_user_u32s(u32 *to, const u32 __user *from, size_t count)
{
	GET_USER_WORDS(to, from, count);
}

int ntsync_get_user_u64(u64 *to, const u64 __user *from)
{
	GET_USER_WORDS(to, from, 1);
}

int ntsync_get_user_5_u64s(u64 *to, const u64 __user *from)
{
	GET_USER_WORDS(to, from, 5);
}

int ntsync_get_user_u64s(u64 *to, const u64 __user *from, size_t count)
{
	GET_USER_WORDS(to, from, count);
}

int ntsync_put_user_u32(u32 value, u32 __user *to)
{
	PUT_USER_WORDS(&value, to, 1);
}

int ntsync_put_user_u64s(const u64 *from, u64 __user *to, size_t count)
{
	PUT_USER_WORDS(from, to, count);
}
