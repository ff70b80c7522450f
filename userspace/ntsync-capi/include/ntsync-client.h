/* SPDX-License-Identifier: MIT OR Apache-2.0 */

#ifndef NTSYNC_CLIENT_H
#define NTSYNC_CLIENT_H

/* Made by cbindgen from the ntsync-capi crate: run `scripts/bindings update`. */

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>
#include <sys/types.h>
#include <time.h>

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
