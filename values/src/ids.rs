//! Places in lists, with a type for each kind so that one cannot pass for another.
//!
//! An id indexes any vector or slice, and prints, orders and hashes as its number does.

/// Defines an id.
#[macro_export]
macro_rules! id {
    ($(#[$doc:meta])* $name:ident) => {
        $(#[$doc])*
        #[derive(Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
        pub struct $name(usize);

        impl $name {
            /// The id of this place.
            #[inline]
            pub const fn new(index: usize) -> Self {
                Self(index)
            }

            /// Its place.
            #[inline]
            pub const fn index(self) -> usize {
                self.0
            }

            /// The first `count` ids.
            #[inline]
            pub fn all(count: usize) -> impl DoubleEndedIterator<Item = Self> + Clone {
                Self::range(0..count)
            }

            /// The ids of these places.
            #[inline]
            pub fn range(
                places: std::ops::Range<usize>,
            ) -> impl DoubleEndedIterator<Item = Self> + Clone {
                places.map(Self)
            }

            /// Each item with the id of its place.
            pub fn enumerate<I: IntoIterator>(items: I) -> impl Iterator<Item = (Self, I::Item)> {
                items.into_iter().enumerate().map(|(index, item)| (Self(index), item))
            }

            /// The id of the first item that `test` accepts.
            pub fn find<T>(items: &[T], test: impl FnMut(&T) -> bool) -> Option<Self> {
                items.iter().position(test).map(Self)
            }

            /// Appends an item, and returns its id.
            pub fn push<T>(items: &mut Vec<T>, item: T) -> Self {
                items.push(item);
                Self(items.len() - 1)
            }
        }

        $crate::id!(@format $name, Debug);
        $crate::id!(@format $name, Display);
        $crate::id!(@index $name, [T]);
        $crate::id!(@index $name, Vec<T>);
    };
    (@format $name:ident, $style:ident) => {
        impl std::fmt::$style for $name {
            fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
                std::fmt::$style::fmt(&self.0, f)
            }
        }
    };
    (@index $name:ident, $list:ty) => {
        impl<T> std::ops::Index<$name> for $list {
            type Output = T;

            #[inline]
            #[track_caller]
            fn index(&self, id: $name) -> &T {
                &self[id.0]
            }
        }

        impl<T> std::ops::IndexMut<$name> for $list {
            #[inline]
            #[track_caller]
            fn index_mut(&mut self, id: $name) -> &mut T {
                &mut self[id.0]
            }
        }
    };
}

id! {
    /// A place among the relations of a program.
    RelId
}
