// SPDX-License-Identifier: GPL-2.0

//! The intrusive tree under every queue.

use crate::driver::sys::{
    slab::{Counted, Shared, Slab},
    tree::{Hook, Tree},
};
use kernel::{c_str, prelude::*};

struct Item {
    number: u64,
    hook: Hook,
}

fn slab() -> Result<Slab<Item>> {
    Slab::new(c_str!("ntsync_test_item"), 0)
}

fn item(slab: &Slab<Item>, number: u64) -> Result<Shared<Item>> {
    let hook = Hook::new();
    Ok(slab.reserve()?.fill(Item { number, hook }))
}

fn insert(tree: &mut Tree<Item>, key: u64, item: &Counted<Item>) -> bool {
    tree.try_insert(key, item, |item| &item.hook)
}

#[kunit_tests(ntsync_tree)]
mod tests {
    use super::*;

    #[test]
    fn agrees_with_a_bitmap_over_random_operations() -> Result {
        let slab = slab()?;
        let mut tree = Tree::new();
        let (mut present, mut random) = (0u64, 1u64);
        for _ in 0..4000 {
            random = random
                .wrapping_mul(6364136223846793005)
                .wrapping_add(1442695040888963407);
            let (key, other) = (random >> 58, (random >> 50) % 64);
            if present & (1 << key) == 0 {
                assert!(insert(&mut tree, key, &*item(&slab, key)?));
            } else {
                assert_eq!(tree.remove(key).map(|item| item.number), Some(key));
            }
            present ^= 1 << key;

            let lowest = |bits: u64| (bits != 0).then(|| u64::from(bits.trailing_zeros()));
            let number = |entry: Option<(u64, &Counted<Item>)>| entry.map(|(_, item)| item.number);
            assert_eq!(number(tree.first()), lowest(present));
            assert_eq!(number(tree.last()), present.checked_ilog2().map(u64::from));
            assert_eq!(
                number(tree.first_from(other)),
                lowest(present >> other << other)
            );
            assert_eq!(tree.has_several(), present.count_ones() > 1);
        }
        Ok(())
    }

    #[test]
    fn refuses_a_key_or_a_hook_in_use() -> Result {
        let slab = slab()?;
        let (first, second) = (item(&slab, 1)?, item(&slab, 2)?);
        let (mut tree, mut other) = (Tree::new(), Tree::new());
        assert!(insert(&mut tree, 7, &first));
        assert!(!insert(&mut other, 8, &first));
        assert!(!insert(&mut tree, 7, &second));
        assert!(!insert(&mut tree, u64::MAX, &second));
        assert_eq!(second.hook.key(), None);
        Ok(())
    }

    #[test]
    fn leaves_another_trees_hook_alone() -> Result {
        let slab = slab()?;
        let (ours, theirs) = (item(&slab, 1)?, item(&slab, 2)?);
        let (mut tree, mut other) = (Tree::new(), Tree::new());
        assert!(insert(&mut tree, 7, &ours) && insert(&mut other, 7, &theirs));
        assert!(tree.unhook(&theirs.hook).is_none());
        drop(other);
        assert_eq!((ours.hook.key(), theirs.hook.key()), (Some(7), None));
        Ok(())
    }

    #[test]
    fn rekeys_only_to_a_free_key() -> Result {
        let slab = slab()?;
        let (first, second) = (item(&slab, 1)?, item(&slab, 2)?);
        let mut tree = Tree::new();
        assert!(insert(&mut tree, 1, &first) && insert(&mut tree, 2, &second));
        tree.rekey(1, 2);
        assert_eq!(first.hook.key(), Some(1));
        tree.rekey(1, 3);
        assert_eq!(
            tree.last().map(|(key, item)| (key, item.number)),
            Some((3, 1))
        );
        Ok(())
    }
}
