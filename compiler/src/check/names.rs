//! Names that differ from all those taken so far.

use std::collections::HashMap;

/// A set of names.
#[derive(Default)]
pub(super) struct Names {
    /// With the last suffix tried for each, so that many clashes take linear time.
    taken: HashMap<String, usize>,
}

impl Names {
    /// Takes the first free one of `wish`, `wish_2`, `wish_3` and so on.
    pub fn fresh(&mut self, wish: &str) -> String {
        let mut name = wish.to_owned();
        while self.taken.contains_key(&name) {
            let suffix = self.taken.get_mut(wish).expect("it was the first to clash");
            *suffix += 1;
            name = format!("{wish}_{suffix}");
        }
        self.taken.insert(name.clone(), 1);
        name
    }
}
