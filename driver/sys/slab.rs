// SPDX-License-Identifier: GPL-2.0

//! Reference-counted values in slab caches of their own.
//!
//! [`kernel::sync::Arc`] always uses `kmalloc`. A dedicated cache has the exact size, starts each
//! value on a cache line, and has per-CPU sheaves, which halve its cost on `PREEMPT_RT`.

use super::{
    atomic::{InlineAtomic, InlineRefcount},
    helpers::*,
    reaper::{Grave, Reaper},
};
use core::{
    marker::PhantomData,
    mem::{offset_of, ManuallyDrop},
    ops::Deref,
    ptr::{self, NonNull},
};
use kernel::{
    bindings,
    prelude::*,
    sync::{
        aref::{ARef, AlwaysRefCounted},
        atomic::{Acquire, Atomic, Release},
        Arc, Refcount,
    },
};

/// How many objects of all caches are in use, if the kernel does not know.
///
/// Without `SLUB_DEBUG` it loses sight of full slabs, and would destroy a cache under its objects.
static UNTRACKED_OBJECTS: Atomic<isize> = Atomic::new(0);

#[inline(always)]
fn count_untracked(change: isize) {
    if !cfg!(CONFIG_SLUB_DEBUG) {
        UNTRACKED_OBJECTS.fetch_add(change, Release);
    }
}

/// # Safety
///
/// `object` must come from [`Slab::reserve`], must hold no value, and must not be used again.
#[inline(always)]
unsafe fn free<T>(object: NonNull<Counted<T>>) {
    // SAFETY: `reserve` has written the flag, and the grave that it stands for. `kfree` takes
    // objects of any cache, and a cache is kept for as long as it has any.
    unsafe {
        if (*object.as_ptr()).is_reaped {
            Reaped::grave_of(object).drop_in_place();
        }
        bindings::kfree(object.as_ptr().cast());
    }
    count_untracked(-1);
}

/// An owned reference to a value in a [`Slab`].
pub(crate) type Shared<T> = ARef<Counted<T>>;

/// A pinned value in a [`Slab`]. A borrow of it can be made into a [`Shared`].
///
/// # Invariants
///
/// It is a slab allocation, which lives until `references` reaches zero. If `is_reaped`, it is the
/// start of a [`Reaped`], and `T` is `Send` and `'static`.
#[repr(C)]
pub(crate) struct Counted<T> {
    references: Refcount,
    is_reaped: bool,
    value: T,
}

/// The layout of the objects in a cache from [`Slab::with_reaper`].
#[repr(C)]
struct Reaped<T> {
    counted: Counted<T>,
    grave: Grave,
}

impl<T> Reaped<T> {
    /// # Safety
    ///
    /// `counted` must be the start of a `Reaped<T>`.
    unsafe fn grave_of(counted: NonNull<Counted<T>>) -> *mut Grave {
        // SAFETY: The field is within the allocation.
        unsafe { counted.as_ptr().byte_add(offset_of!(Self, grave)).cast() }
    }

    /// # Safety
    ///
    /// `grave` must be that of a `Reaped<T>` whose last reference is gone.
    unsafe fn destroy(grave: *mut Grave) {
        // SAFETY: This leads back to the start of the allocation, which nobody else can reach.
        unsafe {
            let counted = grave.byte_sub(offset_of!(Self, grave)).cast();
            Counted::<T>::destroy_now(NonNull::new_unchecked(counted));
        }
    }
}

// Nobody ever gets to move one, and this keeps `Shared` free of its contents' pinning.
impl<T> Unpin for Counted<T> {}

impl<T> Counted<T> {
    #[inline(always)]
    pub(crate) fn share(&self) -> Shared<T> {
        self.into()
    }

    /// Drops a reference that is likely to be the last, and then needs no locked instruction.
    #[inline(always)]
    pub(super) fn release(this: Shared<T>) {
        if this.references.as_atomic().read_acquire() == 1 {
            // SAFETY: Ours is the only reference, and it takes one to make another.
            unsafe { Self::destroy(ARef::into_raw(this)) }
        }
    }

    /// # Safety
    ///
    /// The last reference must be gone.
    #[inline(never)]
    unsafe fn destroy(this: NonNull<Self>) {
        // SAFETY: Nobody else can reach the value. By the invariant, if it has a grave, it may be
        // dropped later and by another task.
        unsafe {
            match this.as_ref().is_reaped {
                true => Grave::bury(Reaped::grave_of(this)),
                false => Self::destroy_now(this),
            }
        }
    }

    /// # Safety
    ///
    /// As for [`Self::destroy`].
    #[inline(always)]
    unsafe fn destroy_now(this: NonNull<Self>) {
        // SAFETY: Nobody else can reach the value, which by the invariant is a slab object.
        unsafe {
            ptr::drop_in_place(this.as_ptr());
            free(this);
        }
    }
}

impl<T> Deref for Counted<T> {
    type Target = T;

    #[inline(always)]
    fn deref(&self) -> &T {
        &self.value
    }
}

// SAFETY: By the invariant, a reference that is counted keeps the allocation alive.
unsafe impl<T> AlwaysRefCounted for Counted<T> {
    #[inline(always)]
    fn inc_ref(&self) {
        self.references.get();
    }

    #[inline(always)]
    unsafe fn dec_ref(this: NonNull<Self>) {
        // SAFETY: The caller's reference keeps it alive up to the decrement.
        if unsafe { this.as_ref() }.references.put() {
            // SAFETY: That was the last reference.
            unsafe { Self::destroy(this) }
        }
    }
}

/// A [`Shared`] that is set at most once, and can be read without a lock.
///
/// # Invariants
///
/// The word is 0, or a `Shared<T>` in raw form, which stays there until the drop.
pub(crate) struct SharedOnce<T>(Atomic<usize>, PhantomData<Shared<T>>);

impl<T> SharedOnce<T> {
    pub(crate) fn new() -> Self {
        Self(Atomic::new(0), PhantomData)
    }

    #[inline(always)]
    pub(crate) fn get(&self) -> Option<&Counted<T>> {
        // SAFETY: By the invariant the reference lasts for as long as `self` is borrowed.
        unsafe { (self.0.read_acquire() as *const Counted<T>).as_ref() }
    }

    /// Only the first call has an effect.
    pub(crate) fn set(&self, value: &Counted<T>) {
        let value = value.share();
        if self.0.try_cmpxchg(0, ptr::from_ref(&*value) as usize) {
            // INVARIANT: The word now stands for this reference.
            core::mem::forget(value);
        }
    }
}

impl<T> Drop for SharedOnce<T> {
    fn drop(&mut self) {
        if let Some(value) = NonNull::new(self.0.read() as *mut Counted<T>) {
            // SAFETY: By the invariant the reference is ours.
            drop(unsafe { ARef::from_raw(value) });
        }
    }
}

/// A cache of `T`s, which are charged to the cgroup of whoever allocates them.
///
/// If it is dropped before its values, there is a warning and the cache is leaked.
///
/// # Invariants
///
/// The objects of `cache` have the layout of a `Counted<T>`. If there is a `reaper`, they have that
/// of a [`Reaped<T>`], and `T` is `Send` and `'static`.
pub(crate) struct Slab<T> {
    cache: NonNull<bindings::kmem_cache>,
    reaper: Option<Arc<Reaper>>,
    values: PhantomData<fn() -> T>,
}

// SAFETY: A cache has its own locks, and may be used and destroyed by any task.
unsafe impl<T> Send for Slab<T> {}
// SAFETY: As above.
unsafe impl<T> Sync for Slab<T> {}

impl<T> Slab<T> {
    /// Each CPU keeps up to `sheaf_capacity` free objects at hand.
    pub(crate) fn new(name: &'static CStr, sheaf_capacity: u32) -> Result<Self> {
        Self::create::<Counted<T>>(name, sheaf_capacity, None)
    }

    /// A cache whose values are dropped and freed by a work item. So their references may be
    /// dropped anywhere, even under a raw lock.
    pub(crate) fn with_reaper(name: &'static CStr) -> Result<Self>
    where
        T: Send + 'static,
    {
        Self::create::<Reaped<T>>(name, 0, Some(Reaper::new()?))
    }

    fn create<Layout>(
        name: &'static CStr,
        sheaf_capacity: u32,
        reaper: Option<Arc<Reaper>>,
    ) -> Result<Self> {
        let (size, align) = (size_of::<Layout>() as u32, align_of::<Layout>() as u32);
        // SAFETY: The name is a C string.
        let cache =
            unsafe { ntsync_kmem_cache_create(name.as_char_ptr(), size, align, sheaf_capacity) };
        // INVARIANT: Both callers pass the layout that goes with `reaper`.
        Ok(Self {
            cache: NonNull::new(cache).ok_or(ENOMEM)?,
            reaper,
            values: PhantomData,
        })
    }

    /// Allocates the memory for one value. May sleep.
    #[inline]
    pub(crate) fn reserve(&self) -> Result<Slot<T>> {
        // SAFETY: By the invariant the cache exists.
        let memory = unsafe { ntsync_kmem_cache_alloc(self.cache.as_ptr()) };
        let object = NonNull::new(memory.cast::<Counted<T>>()).ok_or(ENOMEM)?;
        // SAFETY: The memory is ours, and by the invariant has these fields.
        unsafe {
            ptr::addr_of_mut!((*object.as_ptr()).is_reaped).write(self.reaper.is_some());
            if let Some(reaper) = self.reaper.clone() {
                Reaped::grave_of(object).write(Grave::new(reaper, Reaped::<T>::destroy));
            }
        }
        count_untracked(1);
        Ok(Slot(object))
    }
}

impl<T> Drop for Slab<T> {
    fn drop(&mut self) {
        if let Some(reaper) = &self.reaper {
            reaper.finish();
        }
        if UNTRACKED_OBJECTS.load(Acquire) != 0 {
            return super::warn();
        }
        // SAFETY: The cache exists. Either it has no objects, or the kernel sees them and keeps it.
        unsafe {
            // 6.19 empties spare sheaves onto a CPU's partial list after it has flushed those, and
            // then takes the slabs for leaked. Shrinking first empties the sheaves in time.
            bindings::kmem_cache_shrink(self.cache.as_ptr());
            bindings::kmem_cache_destroy(self.cache.as_ptr());
        }
    }
}

/// The memory for a value, allocated while that may still fail or sleep.
///
/// # Invariants
///
/// It owns a slab object that lacks only `references` and `value` to be a `Counted<T>`.
pub(crate) struct Slot<T>(NonNull<Counted<T>>);

// SAFETY: It holds no value, and memory can be freed by any task.
unsafe impl<T> Send for Slot<T> {}

impl<T> Slot<T> {
    #[inline(always)]
    pub(crate) fn fill(self, value: impl PinInit<T>) -> Shared<T> {
        let counted = ManuallyDrop::new(self).0;
        // SAFETY: The memory is ours and fits, and the value is dropped in place before it is
        // freed. The one reference that is counted is the one returned.
        unsafe {
            ptr::addr_of_mut!((*counted.as_ptr()).references).write(Refcount::new(1));
            let place = ptr::addr_of_mut!((*counted.as_ptr()).value);
            #[cfg(ntsync_raw_init)]
            pin_init::raw_init(place, value);
            #[cfg(not(ntsync_raw_init))]
            let Ok(()) = value.__pinned_init(place);
            ARef::from_raw(counted)
        }
    }
}

impl<T> Drop for Slot<T> {
    fn drop(&mut self) {
        // SAFETY: By the invariant the object is ours, and holds nothing.
        unsafe { free(self.0) }
    }
}
