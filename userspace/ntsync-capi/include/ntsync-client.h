/* SPDX-License-Identifier: MIT OR Apache-2.0 */

#ifndef NTSYNC_CLIENT_H
#define NTSYNC_CLIENT_H

/* Made by cbindgen from the ntsync-capi crate: run `scripts/bindings update`. */

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>
#include <sys/types.h>
#include <time.h>

struct timespec;

#define NTSYNC_PI_MUTEX_INITIALIZER(flags) { { 0, (flags) } }
#define NTSYNC_CS_INITIALIZER { NULL, -1, 0, NULL, NULL, 0 }

/**
 * Read the object's state.
 */
#define NTSYNC_ACCESS_QUERY_STATE 1

/**
 * Set, reset or pulse an event, or release a semaphore.
 */
#define NTSYNC_ACCESS_MODIFY_STATE 2

/**
 * Wait for the object.
 */
#define NTSYNC_ACCESS_SYNCHRONIZE 1048576

/**
 * Every right.
 */
#define NTSYNC_ACCESS_MAXIMUM_ALLOWED 33554432

/**
 * Every right.
 */
#define NTSYNC_ACCESS_GENERIC_ALL 268435456

/**
 * Stands for `NTSYNC_ACCESS_SYNCHRONIZE`.
 */
#define NTSYNC_ACCESS_GENERIC_EXECUTE 536870912

/**
 * Stands for `NTSYNC_ACCESS_MODIFY_STATE`.
 */
#define NTSYNC_ACCESS_GENERIC_WRITE 1073741824

/**
 * Stands for `NTSYNC_ACCESS_QUERY_STATE`.
 */
#define NTSYNC_ACCESS_GENERIC_READ 2147483648

/**
 * `ntsync_duplicate` closes the source, even if it fails.
 */
#define NTSYNC_DUPLICATE_CLOSE_SOURCE 1

/**
 * `ntsync_duplicate` ignores its access mask, and copies the source's.
 */
#define NTSYNC_DUPLICATE_SAME_ACCESS 2

/**
 * A wait can end when an io_uring's eventfd is readable.
 */
#define NTSYNC_FEATURE_URING_FD (1 << 0)

/**
 * Setting an event can lend a priority.
 */
#define NTSYNC_FEATURE_EVENT_SET_PI (1 << 1)

/**
 * Channels can be created, and requests sent, received and answered.
 */
#define NTSYNC_FEATURE_CHANNELS (1 << 2)

/**
 * A channel has a registry of threads, and a receive returns the sender's token.
 */
#define NTSYNC_FEATURE_THREAD_TOKENS (1 << 3)

/**
 * A channel can be read without blocking.
 */
#define NTSYNC_FEATURE_TRY_RECEIVE (1 << 4)

/**
 * One wait can cover objects, channels and other fds.
 */
#define NTSYNC_FEATURE_AGGREGATE_WAIT (1 << 5)

/**
 * The mutex works between processes that map it, if they are in one PID namespace.
 */
#define NTSYNC_PI_MUTEX_SHARED 1

/**
 * The mutex's owner may lock it again, and must unlock it as often.
 */
#define NTSYNC_PI_MUTEX_RECURSIVE 16

/**
 * An NTSTATUS. Values from 0xC0000000 up are failures.
 */
typedef uint32_t ntsync_status;

/**
 * An NT handle. 0 is never one.
 */
typedef uint32_t ntsync_handle;

/**
 * The state of an event.
 */
typedef struct ntsync_event_info {
  /**
   * Whether a wait leaves it set.
   */
  bool manual_reset;
  /**
   * Whether it is set.
   */
  bool signaled;
} ntsync_event_info;

/**
 * The state of a semaphore.
 */
typedef struct ntsync_semaphore_info {
  /**
   * How many waits it can satisfy.
   */
  int32_t count;
  /**
   * The highest count it may reach.
   */
  int32_t max;
} ntsync_semaphore_info;

/**
 * The state of a mutex.
 */
typedef struct ntsync_mutex_info {
  /**
   * As NT counts: 1 if it is free, 0 if it is held once, -1 if twice, and so on.
   */
  int32_t count;
  /**
   * Whether the calling thread holds it.
   */
  bool owned_by_caller;
  /**
   * Whether its holder died, and nobody has acquired it since.
   */
  bool abandoned;
} ntsync_mutex_info;

/**
 * A condition variable with the size of `RTL_CONDITION_VARIABLE`, valid when zero. The most urgent
 * sleeper is woken first, and does not touch the variable afterwards.
 */
typedef struct ntsync_cv {
  void *opaque;
} ntsync_cv;

/**
 * `RTL_CRITICAL_SECTION`, field for field; `NTSYNC_CS_INITIALIZER` is a free one. The fields are
 * for reading, but for `DebugInfo`.
 */
typedef struct ntsync_cs {
  /**
   * The caller's: it is set to null at the start, and never read.
   */
  void *DebugInfo;
  /**
   * -1, plus one for each entry not yet left and each thread asleep at the door.
   */
  int32_t LockCount;
  /**
   * How often the owner has entered.
   */
  int32_t RecursionCount;
  /**
   * The owner's id, as given to `ntsync_cs_set_thread_id`, or 0.
   */
  void *OwningThread;
  /**
   * The futex word, in the low 32 bits.
   */
  void *LockSemaphore;
  /**
   * How often a waiter tries before it sleeps.
   */
  size_t SpinCount;
} ntsync_cs;

/**
 * A reader/writer lock with the size of `RTL_SRWLOCK`, free when zero. Waiting writers go before new
 * readers. It is not recursive, and lends no priority.
 */
typedef struct ntsync_srw {
  void *opaque;
} ntsync_srw;

/**
 * A condition variable whose waiters the kernel moves straight into their mutex's queue. All zero
 * is a valid one. It works between processes if its mutex does.
 */
typedef struct ntsync_pi_cond {
  uint32_t opaque[32];
} ntsync_pi_cond;

/**
 * A mutex whose holder runs at the priority of its most urgent waiter. All zero is a private,
 * non-recursive one; `NTSYNC_PI_MUTEX_INITIALIZER(flags)` makes the others statically.
 *
 * The functions of this and the other locks return 0 or an errno, `EINVAL` for a null or
 * misaligned lock. A lock must not be moved or initialised while it is in use.
 */
typedef struct ntsync_pi_mutex {
  uint32_t opaque[16];
} ntsync_pi_mutex;

/**
 * An asynchronous procedure call. It must return: no `longjmp`, exception or `pthread_exit`.
 */
typedef void (*ntsync_apc)(void *context);

/**
 * Reads the ring's eventfd, which should not block, and then handles its completions. Returns
 * whether any operation is still in flight. It must return, like an `ntsync_apc`.
 */
typedef bool (*ntsync_drain)(void *context);

/**
 * It worked. For a wait, add the index of the object.
 */
#define NTSYNC_STATUS_SUCCESS 0

/**
 * The wait acquired an abandoned mutex. Add its index.
 */
#define NTSYNC_STATUS_ABANDONED_WAIT_0 128

/**
 * The wait ran the thread's APCs, and acquired nothing.
 */
#define NTSYNC_STATUS_USER_APC 192

/**
 * The wait timed out.
 */
#define NTSYNC_STATUS_TIMEOUT 258

/**
 * A failure that has no better code.
 */
#define NTSYNC_STATUS_UNSUCCESSFUL 3221225473

/**
 * The server does not know the request.
 */
#define NTSYNC_STATUS_NOT_IMPLEMENTED 3221225474

/**
 * A pointer that is needed is null.
 */
#define NTSYNC_STATUS_ACCESS_VIOLATION 3221225477

/**
 * The handle is not open.
 */
#define NTSYNC_STATUS_INVALID_HANDLE 3221225480

/**
 * No attached thread has that id, or another has it already.
 */
#define NTSYNC_STATUS_INVALID_CID 3221225483

/**
 * An argument is out of range, or a wait for all names an object twice.
 */
#define NTSYNC_STATUS_INVALID_PARAMETER 3221225485

/**
 * No driver is loaded, or a sandbox hides it.
 */
#define NTSYNC_STATUS_NO_SUCH_DEVICE 3221225486

/**
 * The kernel is out of memory.
 */
#define NTSYNC_STATUS_NO_MEMORY 3221225495

/**
 * The handle lacks the right, or the user may not open the device.
 */
#define NTSYNC_STATUS_ACCESS_DENIED 3221225506

/**
 * The handle is for another kind of object.
 */
#define NTSYNC_STATUS_OBJECT_TYPE_MISMATCH 3221225508

/**
 * The connection to the server is lost.
 */
#define NTSYNC_STATUS_PORT_DISCONNECTED 3221225527

/**
 * The thread does not hold the mutex.
 */
#define NTSYNC_STATUS_MUTANT_NOT_OWNED 3221225542

/**
 * The release would take the semaphore past its maximum.
 */
#define NTSYNC_STATUS_SEMAPHORE_LIMIT_EXCEEDED 3221225543

/**
 * The server speaks another version of the protocol.
 */
#define NTSYNC_STATUS_REVISION_MISMATCH 3221225561

/**
 * Every handle is in use.
 */
#define NTSYNC_STATUS_INSUFFICIENT_RESOURCES 3221225626

/**
 * The loaded driver cannot do that.
 */
#define NTSYNC_STATUS_NOT_SUPPORTED 3221225659

/**
 * The server's answer makes no sense.
 */
#define NTSYNC_STATUS_INVALID_NETWORK_RESPONSE 3221225667

/**
 * A wait has no handles, or more than 64.
 */
#define NTSYNC_STATUS_INVALID_PARAMETER_1 3221225711

/**
 * The process is at its limit of fds.
 */
#define NTSYNC_STATUS_TOO_MANY_OPENED_FILES 3221225759

/**
 * The C library is not set up yet, or is already.
 */
#define NTSYNC_STATUS_INVALID_DEVICE_STATE 3221225860

#ifdef __cplusplus
extern "C" {
#endif // __cplusplus

/**
 * NtCreateEvent, without a name.
 */
ntsync_status ntsync_create_event(ntsync_handle *handle,
                                  uint32_t access,
                                  bool manual_reset,
                                  bool signaled);

/**
 * NtCreateSemaphore, without a name.
 */
ntsync_status ntsync_create_semaphore(ntsync_handle *handle,
                                      uint32_t access,
                                      int32_t count,
                                      int32_t max);

/**
 * NtCreateMutant, without a name. If `owned`, the calling thread holds it once.
 */
ntsync_status ntsync_create_mutex(ntsync_handle *handle, uint32_t access, bool owned);

/**
 * NtDuplicateObject within this process. `options` are `NTSYNC_DUPLICATE_` bits.
 */
ntsync_status ntsync_duplicate(ntsync_handle source,
                               ntsync_handle *duplicate,
                               uint32_t access,
                               uint32_t options);

/**
 * Opens a new fd, which the caller must close, for the driver's object behind `handle`.
 */
ntsync_status ntsync_export(ntsync_handle handle, int *fd);

/**
 * NtClose. Threads that are waiting for the handle go on waiting for its object.
 */
ntsync_status ntsync_close(ntsync_handle handle);

/**
 * NtSetEvent. If `previous` is null, a real-time caller lends its priority to the thread that it
 * wakes. The driver cannot do that and report the previous state in one step.
 */
ntsync_status ntsync_set_event(ntsync_handle event, int32_t *previous);

/**
 * NtResetEvent. `previous` may be null.
 */
ntsync_status ntsync_reset_event(ntsync_handle event, int32_t *previous);

/**
 * NtPulseEvent. `previous` may be null.
 */
ntsync_status ntsync_pulse_event(ntsync_handle event, int32_t *previous);

/**
 * NtReleaseSemaphore. `previous` may be null.
 */
ntsync_status ntsync_release_semaphore(ntsync_handle semaphore, int32_t count, int32_t *previous);

/**
 * NtReleaseMutant. `previous` may be null; it counts as `ntsync_mutex_info` does.
 */
ntsync_status ntsync_release_mutex(ntsync_handle mutex, int32_t *previous);

/**
 * NtQueryEvent.
 */
ntsync_status ntsync_query_event(ntsync_handle event, struct ntsync_event_info *info);

/**
 * NtQuerySemaphore.
 */
ntsync_status ntsync_query_semaphore(ntsync_handle semaphore, struct ntsync_semaphore_info *info);

/**
 * NtQueryMutant.
 */
ntsync_status ntsync_query_mutex(ntsync_handle mutex, struct ntsync_mutex_info *info);

/**
 * Opens /dev/ntsync, for a process that has anonymous objects only.
 *
 * One of the three `ntsync_init` calls must succeed, once, before handles are used. Until then the
 * other calls return `NTSYNC_STATUS_INVALID_DEVICE_STATE`, and afterwards these three do.
 */
ntsync_status ntsync_init(void);

/**
 * As `ntsync_init`, with a device that is already open. The fd stays the caller's.
 */
ntsync_status ntsync_init_with_device(int device);

/**
 * As `ntsync_init`, with a Unix socket to a server, which supplies the device and objects of its
 * own. The caller may close the fd, and must not use it otherwise.
 */
ntsync_status ntsync_init_with_server(int socket);

/**
 * Why this thread's last `ntsync_init` call failed, and what to do about it; empty if it did not.
 * The text lasts until the thread's next such call.
 */
const char *ntsync_init_error(void);

/**
 * The `NTSYNC_FEATURE_` bits of the loaded driver. None are set on mainline's, or before set-up.
 */
uint32_t ntsync_features(void);

/**
 * Leaves the section wholly, sleeps, and enters it as often again, after `ETIMEDOUT` too. It may
 * return without a wake. `timeout` is an NT timeout: null for none, else in 100 ns, relative if
 * negative. `EPERM` unless the caller is inside; and the errors of `ntsync_cs_enter`.
 */
int ntsync_cv_sleep_cs(struct ntsync_cv *variable,
                       struct ntsync_cs *section,
                       const int64_t *timeout);

/**
 * As `ntsync_cv_sleep_cs`, with an SRW lock that the caller holds as a reader if `shared`, else as
 * a writer.
 */
int ntsync_cv_sleep_srw(struct ntsync_cv *variable,
                        struct ntsync_srw *lock,
                        const int64_t *timeout,
                        bool shared);

/**
 * Wakes one sleeper. It fails only if that thread could never get its section back: `EDEADLK` if
 * the holder is waiting for it, `ESRCH` if the holder has exited.
 */
int ntsync_cv_wake(struct ntsync_cv *variable);

/**
 * As `ntsync_cv_wake`, for all sleepers.
 */
int ntsync_cv_wake_all(struct ntsync_cv *variable);

/**
 * Makes a free section. Real-time threads and machines with one CPU do not spin.
 */
int ntsync_cs_init(struct ntsync_cs *section, uint32_t spin_count);

/**
 * `EBUSY` if a thread is inside. A section owns no resources.
 */
int ntsync_cs_destroy(struct ntsync_cs *section);

/**
 * Enters the section. With inheritance it reports what would hang on Windows: `EDEADLK`, and
 * `EOWNERDEAD`, after which the caller is inside.
 */
int ntsync_cs_enter(struct ntsync_cs *section);

/**
 * Enters the section, or gives `EBUSY`.
 */
int ntsync_cs_try_enter(struct ntsync_cs *section);

/**
 * `EPERM` unless the caller is inside.
 */
int ntsync_cs_leave(struct ntsync_cs *section);

/**
 * Whether the calling thread is inside.
 */
bool ntsync_cs_is_held(struct ntsync_cs *section);

/**
 * Sets the spin count, and returns the one before.
 */
uint32_t ntsync_cs_set_spin_count(struct ntsync_cs *section, uint32_t spin_count);

/**
 * Sets the id that `OwningThread` shows for the calling thread. 0, as at the start, means its
 * Linux id.
 */
void ntsync_cs_set_thread_id(uint32_t id);

/**
 * Whether sections lend priority: `NSPA_RT_PRIO` is set and the kernel has PI futexes. This call or
 * the first contention settles it for the process.
 */
bool ntsync_cs_inherits_priority(void);

/**
 * Makes a condition variable with no waiters.
 */
int ntsync_pi_cond_init(struct ntsync_pi_cond *cond);

/**
 * `EBUSY` while a thread, signalled or not, is inside a wait: the memory is in use until then.
 */
int ntsync_pi_cond_destroy(struct ntsync_pi_cond *cond);

/**
 * Unlocks the mutex, a recursive one wholly, sleeps, and locks it again. It may return without a
 * signal. `EPERM` unless the caller holds the mutex; and the errors of `ntsync_pi_mutex_lock`.
 */
int ntsync_pi_cond_wait(struct ntsync_pi_cond *cond, struct ntsync_pi_mutex *mutex);

/**
 * As `ntsync_pi_cond_wait`, until the absolute time `until`, or for ever if that is null. `clock`
 * is `CLOCK_MONOTONIC` or `CLOCK_REALTIME`. After `ETIMEDOUT` the mutex is held again too.
 */
int ntsync_pi_cond_timedwait(struct ntsync_pi_cond *cond,
                             struct ntsync_pi_mutex *mutex,
                             clockid_t clock,
                             const struct timespec *until);

/**
 * Wakes the most urgent waiter. `mutex`, held or not, is the one that the waiters named: `EINVAL`
 * if it is another. `ESRCH` if its holder has exited: lock it, and signal again.
 */
int ntsync_pi_cond_signal(struct ntsync_pi_cond *cond, struct ntsync_pi_mutex *mutex);

/**
 * As `ntsync_pi_cond_signal`, for all waiters. They get the mutex in order of priority.
 */
int ntsync_pi_cond_broadcast(struct ntsync_pi_cond *cond, struct ntsync_pi_mutex *mutex);

/**
 * Makes an unlocked mutex. `EINVAL` for an unknown flag.
 */
int ntsync_pi_mutex_init(struct ntsync_pi_mutex *mutex, uint32_t flags);

/**
 * `EBUSY` if the mutex is locked. It owns no resources.
 */
int ntsync_pi_mutex_destroy(struct ntsync_pi_mutex *mutex);

/**
 * Waits for the mutex. `EDEADLK` if that would never end; `ENOTSUP` without PI futexes;
 * `EOWNERDEAD`, with the mutex now held, if its owner exited without unlocking.
 */
int ntsync_pi_mutex_lock(struct ntsync_pi_mutex *mutex);

/**
 * Takes the mutex, or gives `EBUSY`.
 */
int ntsync_pi_mutex_trylock(struct ntsync_pi_mutex *mutex);

/**
 * `EPERM` unless the caller holds the mutex.
 */
int ntsync_pi_mutex_unlock(struct ntsync_pi_mutex *mutex);

/**
 * Whether `NSPA_RT_PRIO` has turned real-time mode on. The `NSPA_*` variables are read once, when
 * first needed; a bad value is reported on standard error and counts as unset.
 */
bool ntsync_rt_is_active(void);

/**
 * Checks the `NSPA_*` variables without printing. For a bad one it gives `EINVAL`, and puts as much
 * of a message as fits, with a final NUL, in the `size` bytes at `message`, unless that is null.
 */
int ntsync_rt_check_environment(char *message, size_t size);

/**
 * The NT priority, 1 to 31, that `SetThreadPriority(relative)` gives in a process of this
 * `PROCESS_PRIOCLASS_*`; 0 if either is invalid. `THREAD_PRIORITY_TIME_CRITICAL` is always 31.
 */
uint32_t ntsync_rt_nt_priority(uint32_t priority_class, int32_t relative);

/**
 * Schedules the Linux thread `tid`, 0 for the caller, by an NT priority. Does nothing unless
 * real-time mode is on. `EINVAL` unless `nt_priority` is from 1 to 31; `ESRCH`; `EPERM`, most often
 * because `ulimit -r` is too low.
 */
int ntsync_rt_set_priority(pid_t tid, uint32_t nt_priority);

/**
 * As `ntsync_rt_set_priority`, with the server's priority.
 */
int ntsync_rt_set_server_priority(pid_t tid);

/**
 * `NtSetTimerResolution`: sets the calling thread's timer slack to `ticks` of 100 ns, or back to its
 * default if `set` is false.
 */
int ntsync_rt_set_timer_resolution(uint32_t ticks,
                                   bool set);

/**
 * Waits for the lock as a writer.
 */
int ntsync_srw_acquire_exclusive(struct ntsync_srw *lock);

/**
 * Takes the lock as a writer, or gives `EBUSY`.
 */
int ntsync_srw_try_acquire_exclusive(struct ntsync_srw *lock);

/**
 * `EPERM` unless a writer holds the lock.
 */
int ntsync_srw_release_exclusive(struct ntsync_srw *lock);

/**
 * Waits for the lock as a reader.
 */
int ntsync_srw_acquire_shared(struct ntsync_srw *lock);

/**
 * Takes the lock as a reader, or gives `EBUSY`.
 */
int ntsync_srw_try_acquire_shared(struct ntsync_srw *lock);

/**
 * `EPERM` unless a reader holds the lock.
 */
int ntsync_srw_release_shared(struct ntsync_srw *lock);

/**
 * Attaches the calling thread under `id`, or under its Linux thread id if that is 0.
 *
 * This is optional: a thread is attached under its Linux id by the first call that needs one, and
 * after that this fails. When an attached thread exits, the mutexes that it holds are abandoned.
 */
ntsync_status ntsync_thread_attach(uint32_t id);

/**
 * The id under which the calling thread owns mutexes and is sent APCs.
 */
ntsync_status ntsync_thread_id(uint32_t *id);

/**
 * Reads the calling thread's scheduling again, and returns the real-time priority that it will
 * lend when it sets an event, or 0. Call it after `pthread_setschedparam` and the like, at a point
 * where the thread is not boosted. The `ntsync_rt_` calls need no such help.
 */
int ntsync_thread_refresh_priority(void);

/**
 * NtQueueApcThread: has the attached thread `id` call `apc(context)` in an alertable wait.
 *
 * # Safety
 *
 * That call must be safe on that thread at any later time.
 */
ntsync_status ntsync_queue_apc(uint32_t id, ntsync_apc apc, void *context);

/**
 * Has this thread's waits call `drain(context)` when `eventfd`, which is registered with its
 * io_uring, is readable, and then go on waiting. A null `drain` ends that. The fd stays the
 * caller's. On mainline's driver, waits call `drain` every millisecond while it returns true.
 *
 * # Safety
 *
 * That call must be safe in each later wait of this thread.
 */
ntsync_status ntsync_thread_set_ring(int eventfd, ntsync_drain drain, void *context);

/**
 * NtWaitForSingleObject.
 *
 * In every wait, `timeout` is null for ever, 0 to poll, negative for a delay and positive for a
 * date since 1601, in units of 100 ns. An alertable wait runs the thread's APCs if no object is
 * ready, and then returns `NTSYNC_STATUS_USER_APC`.
 */
ntsync_status ntsync_wait(ntsync_handle handle, bool alertable, const int64_t *timeout);

/**
 * NtWaitForMultipleObjects, for any or all of 1 to 64 handles.
 *
 * # Safety
 *
 * `handles` is null, or points to `count` handles.
 */
ntsync_status ntsync_wait_multiple(uint32_t count,
                                   const ntsync_handle *handles,
                                   bool wait_all,
                                   bool alertable,
                                   const int64_t *timeout);

/**
 * NtSignalAndWaitForSingleObject: sets an event, or releases a semaphore or a mutex once, and then
 * waits. If either handle is unfit, nothing is signalled.
 */
ntsync_status ntsync_signal_and_wait(ntsync_handle to_signal,
                                     ntsync_handle to_wait,
                                     bool alertable,
                                     const int64_t *timeout);

/**
 * NtDelayExecution. It returns `NTSYNC_STATUS_SUCCESS` when the time is up.
 */
ntsync_status ntsync_sleep(bool alertable, const int64_t *timeout);

#ifdef __cplusplus
}  // extern "C"
#endif  // __cplusplus

#endif  /* NTSYNC_CLIENT_H */
