//! Relations that take the pairs which their rules derive as the edges of a graph.

use fixplan_runtime::merge::{Arc, Degrees, Keys};
use fixplan_runtime::store::Relation;

use super::Tuples;

/// The pairs that lie on a cycle.
pub(super) fn on_cycles(edges: &Relation) -> Relation {
    let (mut degrees, mut nodes) = (Degrees::default(), 0);
    edges.for_each(|edge| {
        degrees.add(edge[0] as usize);
        nodes = nodes.max(edge[0].max(edge[1]) as usize + 1);
    });
    let mut arcs = degrees.room(nodes);
    edges.for_each(|edge| arcs.put(edge[0] as usize, Arc { to: edge[1], ..Arc::default() }));
    let (component, mut kept) = (arcs.component_of_each(), Tuples::new(2));
    edges.for_each(|edge| {
        if component[edge[0] as usize] == component[edge[1] as usize] {
            kept.push(edge.iter().copied());
        }
    });
    kept.into_relation(edges)
}

/// Classes in which each member knows its leader. The smaller of two gives up its own, so a member
/// changes leaders a logarithmic number of times.
pub(super) struct Leaders {
    ids: Keys,
    /// By the number of an id.
    members: Vec<Member>,
}

#[derive(Clone, Copy)]
struct Member {
    leader: u32,
    /// The leader that the relation has for it.
    stored: Option<u32>,
    /// The members of a class form a ring.
    next: u32,
    /// For a leader, that of its class.
    size: u32,
}

impl Leaders {
    pub(super) fn new() -> Self {
        Self { ids: Keys::new(1), members: Vec::new() }
    }

    /// Links pairs, and gives the rows that come and those that they replace.
    pub(super) fn admit(&mut self, links: &Relation) -> [Relation; 2] {
        let mut moved: Vec<u32> = Vec::new();
        links.for_each(|link| {
            let mut ends = [0, 1].map(|end| self.leader_of(link[end], &mut moved));
            ends.sort_by_key(|&it| self.members[it as usize].size);
            if ends[0] != ends[1] {
                self.absorb(ends, &mut moved);
            }
        });
        let [mut new, mut old] = [(); 2].map(|()| Tuples::new(2));
        let id = |number: u32| self.ids.get(number as usize)[0];
        for number in moved {
            let Member { leader, stored, .. } = &mut self.members[number as usize];
            new.push([number, *leader].map(id));
            stored.replace(*leader).into_iter().for_each(|it| old.push([number, it].map(id)));
        }
        [new, old].map(|tuples| tuples.into_relation(links))
    }

    fn leader_of(&mut self, id: u32, moved: &mut Vec<u32>) -> u32 {
        let number = self.ids.insert(&[id]);
        if number == self.members.len() {
            let own = number as u32;
            self.members.push(Member { leader: own, stored: None, next: own, size: 1 });
            moved.push(own);
        }
        self.members[number].leader
    }

    fn absorb(&mut self, [small, large]: [u32; 2], moved: &mut Vec<u32>) {
        let (mut number, [first, second]) =
            (small, [small, large].map(|it| self.members[it as usize]));
        for _ in 0..first.size {
            let member = &mut self.members[number as usize];
            moved.extend((member.stored == Some(member.leader)).then_some(number));
            (member.leader, number) = (large, member.next);
        }
        self.members[small as usize].next = second.next;
        self.members[large as usize] =
            Member { next: first.next, size: first.size + second.size, ..second };
    }
}
