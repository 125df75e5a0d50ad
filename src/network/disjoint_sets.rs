//! Union-find that can be reset without allocating, as the radiality repair needs.

#[derive(Debug, Clone, Default)]
pub struct DisjointSets {
    parent: Vec<u32>,
}

impl DisjointSets {
    pub fn new(len: usize) -> Self {
        let mut sets = Self::default();
        sets.reset(len);
        sets
    }

    /// `len` nodes of which the first `sources` are already one set.
    pub fn with_sources(len: usize, sources: usize) -> Self {
        let mut sets = Self::new(len);
        sets.parent[..sources].fill(0);
        sets
    }

    pub fn reset(&mut self, len: usize) {
        self.parent.clear();
        self.parent.extend(0..len as u32);
    }

    /// The least member of the set that holds `item`.
    #[inline]
    pub fn find(&mut self, mut item: usize) -> usize {
        while self.parent[item] as usize != item {
            self.parent[item] = self.parent[self.parent[item] as usize];
            item = self.parent[item] as usize;
        }
        item
    }

    /// Makes one set of the two, and says whether they were apart.
    #[inline]
    pub fn join(&mut self, [a, b]: [usize; 2]) -> bool {
        let (a, b) = (self.find(a), self.find(b));
        self.parent[a.max(b)] = a.min(b) as u32;
        a != b
    }
}
