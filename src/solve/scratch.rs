//! Short-lived lists whose memory is used again at once, and so stays in the cache.
//!
//! With thousands of points under way, the allocator would hand out memory that was last touched long ago.

use std::cell::Cell;
use std::ops::{Deref, DerefMut};
use std::thread::LocalKey;

/// What a [`Scratch`] can hold. Each thread keeps the memory of the last such list.
pub(super) trait Item: Sized + 'static {
    const SPARE: &'static LocalKey<Cell<Vec<Self>>>;
}

macro_rules! scratch_item {
    ($item:ty) => {
        impl $crate::solve::scratch::Item for $item {
            const SPARE: &'static std::thread::LocalKey<std::cell::Cell<Vec<Self>>> = {
                thread_local!(static SPARE: std::cell::Cell<Vec<$item>> = const { std::cell::Cell::new(Vec::new()) });
                &SPARE
            };
        }
    };
}
pub(super) use scratch_item;

scratch_item!(f64);
scratch_item!(crate::backend::Quad);

pub(super) struct Scratch<T: Item>(Vec<T>);

impl<T: Item> Scratch<T> {
    pub fn empty() -> Self {
        Self(T::SPARE.take())
    }
}

impl<T: Item> Deref for Scratch<T> {
    type Target = Vec<T>;

    fn deref(&self) -> &Vec<T> {
        &self.0
    }
}

impl<T: Item> DerefMut for Scratch<T> {
    fn deref_mut(&mut self) -> &mut Vec<T> {
        &mut self.0
    }
}

impl<T: Item> Drop for Scratch<T> {
    fn drop(&mut self) {
        self.0.clear();
        T::SPARE.set(std::mem::take(&mut self.0));
    }
}
