// SPDX-License-Identifier: GPL-2.0

//! An intrusive ordered map: the base of every queue in the driver.
//!
//! [`kernel::rbtree::RBTree`] owns its nodes, so that whoever removes one must free it or find a
//! way to hand it back. Here the node is part of the item, and nothing is allocated or freed.

use super::{
    atomic::InlineAtomic,
    slab::{Counted, Shared},
};
use core::{cell::UnsafeCell, cmp::Ordering, iter, marker::PhantomData, ptr};
use kernel::{
    bindings::{self, rb_node},
    sync::{aref::ARef, atomic::Atomic},
};

/// The key of a [`Hook`] that is in no tree.
const UNLINKED: u64 = u64::MAX;

/// The part of an item by which it hangs in one [`Tree`] at a time.
///
/// # Invariants
///
/// Whichever tree changes `key` from [`UNLINKED`] owns the hook until it changes it back. Only the
/// owner writes `key`, or touches `node` and `item`.
#[repr(C)]
pub(crate) struct Hook {
    node: UnsafeCell<rb_node>,
    key: Atomic<u64>,
    item: UnsafeCell<*mut ()>,
}

// SAFETY: The pointers are used only by the owning tree, which has its own bounds.
unsafe impl Send for Hook {}
// SAFETY: By the invariant, all that is shared is the atomic key.
unsafe impl Sync for Hook {}

impl Hook {
    pub(crate) fn new() -> Self {
        Self {
            node: UnsafeCell::new(leaf(0)),
            key: Atomic::new(UNLINKED),
            item: UnsafeCell::new(ptr::null_mut()),
        }
    }

    /// The key that the hook is linked under. `None` also shows all that its remover did before.
    #[inline(always)]
    pub(crate) fn key(&self) -> Option<u64> {
        Some(self.key.read_acquire()).filter(|&key| key != UNLINKED)
    }

    fn as_node(&self) -> *mut rb_node {
        ptr::from_ref(self).cast_mut().cast()
    }
}

/// Shared items, in the order of unique keys below [`u64::MAX`].
///
/// Finding and removing the first item, and adding one at the end, take constant amortised time;
/// the rest is logarithmic.
///
/// # Invariants
///
/// Every node under `root` is the `node` of a [`Hook`] that this tree owns. The hook's `item` is
/// a `Shared<T>` in raw form, which the tree owns too, and which keeps the hook alive and in place.
/// `first` and `last` are the outermost nodes, or null if there are none.
pub(crate) struct Tree<T> {
    root: bindings::rb_root,
    first: *mut rb_node,
    last: *mut rb_node,
    items: PhantomData<Shared<T>>,
}

// SAFETY: The tree is a collection of `Shared<T>`, and no node points back at it.
unsafe impl<T: Send + Sync> Send for Tree<T> {}
// SAFETY: As above; nothing is changed through a shared reference.
unsafe impl<T: Send + Sync> Sync for Tree<T> {}

/// The colour in the low bit of a node's parent; red is 0.
const RB_BLACK: usize = 1;

#[inline(always)]
fn leaf(parent_and_colour: usize) -> rb_node {
    rb_node {
        __rb_parent_color: parent_and_colour,
        rb_right: ptr::null_mut(),
        rb_left: ptr::null_mut(),
    }
}

/// The key of a linked node.
///
/// # Safety
///
/// `node` must be in a tree that the caller has borrowed.
unsafe fn key_of(node: *mut rb_node) -> u64 {
    // SAFETY: The node starts a live `Hook`, whose key nobody can write during the borrow.
    unsafe { *(*node.cast::<Hook>()).key.as_ptr() }
}

impl<T> Default for Tree<T> {
    #[inline(always)]
    fn default() -> Self {
        Self::new()
    }
}

impl<T> Tree<T> {
    #[inline(always)]
    pub(crate) fn new() -> Self {
        Self {
            root: bindings::rb_root {
                rb_node: ptr::null_mut(),
            },
            first: ptr::null_mut(),
            last: ptr::null_mut(),
            items: PhantomData,
        }
    }

    #[inline(always)]
    pub(crate) fn is_empty(&self) -> bool {
        self.first.is_null()
    }

    #[inline(always)]
    pub(crate) fn has_several(&self) -> bool {
        self.first != self.last
    }

    #[inline(always)]
    pub(crate) fn first(&self) -> Option<(u64, &Counted<T>)> {
        // SAFETY: By the invariant `first` is null or in this tree.
        unsafe { self.entry(self.first) }
    }

    #[inline(always)]
    pub(crate) fn last(&self) -> Option<(u64, &Counted<T>)> {
        // SAFETY: By the invariant `last` is null or in this tree.
        unsafe { self.entry(self.last) }
    }

    /// The first item whose key is not below `key`.
    #[inline(always)]
    pub(crate) fn first_from(&self, key: u64) -> Option<(u64, &Counted<T>)> {
        // SAFETY: `search` gives null or a node of this tree.
        unsafe { self.entry(self.search(key)) }
    }

    /// The items in order. Each step is a search.
    #[inline(always)]
    pub(crate) fn iter(&self) -> impl Iterator<Item = (u64, &Counted<T>)> {
        iter::successors(self.first(), |(key, _)| self.first_from(key + 1))
    }

    #[inline(always)]
    pub(crate) fn get(&self, key: u64) -> Option<&Counted<T>> {
        self.first_from(key)
            .and_then(|(found, item)| (found == key).then_some(item))
    }

    /// Adds `item` by one of its hooks. If the hook or the key is in use, only warns of that bug.
    #[inline(always)]
    pub(crate) fn insert(&mut self, key: u64, item: &Counted<T>, hook: impl FnOnce(&T) -> &Hook) {
        if !self.try_insert(key, item, hook) {
            super::warn();
        }
    }

    /// The same, but tells whether it has added the item.
    #[must_use]
    #[inline(always)]
    pub(crate) fn try_insert(
        &mut self,
        key: u64,
        item: &Counted<T>,
        hook: impl FnOnce(&T) -> &Hook,
    ) -> bool {
        let hook = hook(item);
        if key == UNLINKED || !hook.key.try_cmpxchg(UNLINKED, key) {
            return false;
        }
        // SAFETY: The exchange made the hook ours. It is borrowed from `item` for any lifetime,
        // so it lives and stays in place for as long as the reference that it is given here.
        unsafe {
            if self.link(hook.as_node()) {
                *hook.item.get() = ARef::into_raw(item.share()).as_ptr().cast();
                return true;
            }
        }
        hook.key.set_release(UNLINKED);
        false
    }

    /// Removes the item with this key. Its reference may be the last, so mind where it is dropped.
    #[inline(always)]
    pub(crate) fn remove(&mut self, key: u64) -> Option<Shared<T>> {
        let node = self.find(key)?;
        // SAFETY: The node is in this tree.
        Some(unsafe { self.release(node) })
    }

    /// Removes the item that hangs by `hook`, if that is in this tree, and gives its key too.
    #[inline(always)]
    pub(crate) fn unhook(&mut self, hook: &Hook) -> Option<(u64, Shared<T>)> {
        let key = self.key_of_hook(hook)?;
        // SAFETY: The node is in this tree.
        Some((key, unsafe { self.release(hook.as_node()) }))
    }

    /// The key of `hook`, if it is in this tree.
    #[inline(always)]
    pub(crate) fn key_of_hook(&self, hook: &Hook) -> Option<u64> {
        let key = hook.key.read();
        (self.find(key)? == hook.as_node()).then_some(key)
    }

    #[must_use]
    #[inline(always)]
    pub(crate) fn pop_first(&mut self) -> Option<(u64, Shared<T>)> {
        let (key, _) = self.first()?;
        // SAFETY: There is a first node, and it is in this tree.
        Some((key, unsafe { self.release(self.first) }))
    }

    /// Moves an item to a free key, without its hook ever looking unlinked.
    pub(crate) fn rekey(&mut self, from: u64, to: u64) {
        let Some(node) = self.find(from) else { return };
        if to == UNLINKED || self.find(to).is_some() {
            return;
        }
        // SAFETY: The node is in this tree, so its hook is ours. The new key is free, so `link`
        // puts it back.
        unsafe {
            self.unlink(node);
            (*node.cast::<Hook>()).key.set(to);
            self.link(node);
        }
    }

    #[cold]
    fn clear(&mut self) {
        while self.pop_first().is_some() {}
    }

    /// # Safety
    ///
    /// `node` must be null or in this tree.
    #[inline(always)]
    unsafe fn entry(&self, node: *mut rb_node) -> Option<(u64, &Counted<T>)> {
        // SAFETY: By the invariant the hook is live, and holds a reference that cannot be dropped
        // while the tree is borrowed.
        unsafe {
            let hook = node.cast::<Hook>().as_ref()?;
            Some((key_of(node), &*(*hook.item.get()).cast()))
        }
    }

    #[inline(always)]
    fn find(&self, key: u64) -> Option<*mut rb_node> {
        let node = self.search(key);
        // SAFETY: `search` gives null or a node of this tree.
        (!node.is_null() && unsafe { key_of(node) } == key).then_some(node)
    }

    /// The first node whose key is not below `key`, or null.
    #[inline(always)]
    fn search(&self, key: u64) -> *mut rb_node {
        // SAFETY: Only nodes of this tree are visited, and none that is null.
        unsafe {
            if self.first.is_null() || key <= key_of(self.first) {
                return self.first;
            }
            let (mut node, mut best) = (self.root.rb_node, ptr::null_mut());
            while !node.is_null() {
                if key_of(node) < key {
                    node = (*node).rb_right;
                } else {
                    best = node;
                    node = (*node).rb_left;
                }
            }
            best
        }
    }

    /// Puts `node` in its place, unless its key is taken.
    ///
    /// # Safety
    ///
    /// This tree must own the node's hook, and the node must not be in it.
    #[inline(always)]
    unsafe fn link(&mut self, node: *mut rb_node) -> bool {
        if !self.is_empty() {
            // SAFETY: The requirements are the same, and the tree is not empty.
            return unsafe { self.link_among_others(node) };
        }
        // SAFETY: The node is ours. This makes it a black root, as `rb_insert_color` would.
        unsafe { node.write(leaf(RB_BLACK)) };
        (self.root.rb_node, self.first, self.last) = (node, node, node);
        true
    }

    /// # Safety
    ///
    /// As for [`Self::link`], and the tree must not be empty.
    #[inline(never)]
    unsafe fn link_among_others(&mut self, node: *mut rb_node) -> bool {
        // SAFETY: `node` is ours, and all others that are visited are in this tree. `place` points
        // at the root or at a child pointer of `parent`.
        unsafe {
            let key = key_of(node);
            let is_last = key > key_of(self.last);
            let mut parent = ptr::null_mut::<rb_node>();
            let mut place = ptr::addr_of_mut!(self.root.rb_node);
            if is_last {
                parent = self.last;
                place = ptr::addr_of_mut!((*parent).rb_right);
            }
            while !(*place).is_null() {
                parent = *place;
                place = match key.cmp(&key_of(parent)) {
                    Ordering::Less => ptr::addr_of_mut!((*parent).rb_left),
                    Ordering::Greater => ptr::addr_of_mut!((*parent).rb_right),
                    Ordering::Equal => return false,
                };
            }
            // This is `rb_link_node`: a red leaf.
            node.write(leaf(parent as usize));
            *place = node;
            bindings::rb_insert_color(node, &mut self.root);
            if is_last {
                self.last = node;
            }
            if key < key_of(self.first) {
                self.first = node;
            }
        }
        true
    }

    /// Takes `node` out, keeping its hook.
    ///
    /// # Safety
    ///
    /// `node` must be in this tree.
    #[inline(always)]
    unsafe fn unlink(&mut self, node: *mut rb_node) {
        if !self.has_several() {
            self.root.rb_node = ptr::null_mut();
            (self.first, self.last) = (ptr::null_mut(), ptr::null_mut());
        } else {
            // SAFETY: The requirements are the same.
            unsafe { self.unlink_from_others(node) }
        }
    }

    /// # Safety
    ///
    /// `node` must be in this tree, and not alone.
    #[inline(never)]
    unsafe fn unlink_from_others(&mut self, node: *mut rb_node) {
        // SAFETY: The node is in the tree under `root`.
        unsafe {
            if node == self.first {
                self.first = bindings::rb_next(node);
            } else if node == self.last {
                self.last = bindings::rb_prev(node);
            }
            bindings::rb_erase(node, &mut self.root);
        }
    }

    /// Takes `node` out and gives up its hook.
    ///
    /// # Safety
    ///
    /// `node` must be in this tree.
    #[inline(always)]
    unsafe fn release(&mut self, node: *mut rb_node) -> Shared<T> {
        // SAFETY: By the invariant the hook and its reference are ours. The reference keeps the
        // hook alive for the store, after which we no longer touch it.
        unsafe {
            self.unlink(node);
            let hook = &*node.cast::<Hook>();
            let item = ARef::from_raw(ptr::NonNull::new_unchecked((*hook.item.get()).cast()));
            hook.key.set_release(UNLINKED);
            item
        }
    }
}

impl<T> Drop for Tree<T> {
    #[inline(always)]
    fn drop(&mut self) {
        if !self.is_empty() {
            self.clear();
        }
    }
}
