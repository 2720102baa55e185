//! Collects mentions, and joins the names that one token stands for.
//!
//! A token in a component or a macro is read once for each instance or call, with another name each
//! time. Those names are one entity, since renaming the token changes them all.

use std::collections::{BTreeMap, HashMap};

use super::{Entity, File, Index, Part, Role, Token};
use crate::source::{Sources, Span};

/// A name, with all that tells it from others of its spelling.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Key {
    pub role: Role,
    /// Empty for the whole program.
    pub scope: String,
    pub name: String,
}

impl Key {
    pub fn global(role: Role, name: &str) -> Self {
        Self::within("", role, name)
    }

    pub fn within(scope: impl ToString, role: Role, name: &str) -> Self {
        Self { role, scope: scope.to_string(), name: name.to_owned() }
    }
}

struct Node {
    key: Key,
    parent: usize,
    is_declared: bool,
    is_pasted: bool,
}

pub(crate) struct Links<'a> {
    pub sources: &'a Sources,
    ids: HashMap<Key, usize>,
    nodes: Vec<Node>,
    /// By where the user wrote them.
    mentions: BTreeMap<Span, (usize, Part)>,
}

impl<'a> Links<'a> {
    pub fn new(sources: &'a Sources) -> Self {
        Self { sources, ids: HashMap::new(), nodes: Vec::new(), mentions: BTreeMap::new() }
    }

    pub fn knows(&self, key: &Key) -> bool {
        self.ids.contains_key(key)
    }

    pub fn is_mentioned(&self, span: Span) -> bool {
        self.mentions.contains_key(&self.written(span))
    }

    fn written(&self, span: Span) -> Span {
        self.sources.definition(span).unwrap_or_else(|| self.sources.origin(span))
    }

    /// Says that one token names `key`.
    pub fn add(&mut self, span: Span, key: Key, part: Part) {
        let next = self.nodes.len();
        let node = *self.ids.entry(key).or_insert_with_key(|key| {
            self.nodes.push(Node {
                key: key.clone(),
                parent: next,
                is_declared: false,
                is_pasted: false,
            });
            next
        });
        self.nodes[node].is_declared |= part == Part::Declaration;
        let place = self.written(span);
        if self.sources.get(place.file).text.get(place.range()) != Some(self.sources.text(span))
            || self.sources.get(place.file).name.starts_with('<')
        {
            self.nodes[node].is_pasted = true;
            return;
        }
        let (other, known) = self.mentions.entry(place).or_insert((node, part));
        *known = part.max(*known);
        let other = *other;
        let (own, other) = (self.root(node), self.root(other));
        self.nodes[own.max(other)].parent = own.min(other);
    }

    fn root(&mut self, mut node: usize) -> usize {
        while self.nodes[node].parent != node {
            self.nodes[node].parent = self.nodes[self.nodes[node].parent].parent;
            node = self.nodes[node].parent;
        }
        node
    }

    /// `files` have the role that each of their tokens has unless it is a mention.
    pub fn finish(mut self, files: Vec<(u32, Vec<(Span, Role)>)>) -> Index {
        let (mut entities, mut entity_of): (Vec<Entity>, Vec<usize>) = Default::default();
        let mut is_pasted = Vec::new();
        for node in 0..self.nodes.len() {
            let (root, role) = (self.root(node), self.nodes[node].key.role);
            if root == node {
                let needs_no_declaration =
                    matches!(role, Role::Relation | Role::Variable | Role::Constant);
                entities.push(Entity {
                    role,
                    names: Vec::new(),
                    can_be_renamed: needs_no_declaration,
                });
            }
            entity_of.push(if root == node { entities.len() - 1 } else { entity_of[root] });
            let (node, entity) = (&mut self.nodes[node], entity_of[node]);
            entities[entity].names.push(std::mem::take(&mut node.key.name));
            entities[entity].can_be_renamed |= node.is_declared;
            is_pasted.extend(node.is_pasted.then_some(entity));
        }
        is_pasted.into_iter().for_each(|entity| entities[entity].can_be_renamed = false);
        let token = |(span, role): (Span, Role)| match self.mentions.get(&span) {
            Some(&(node, part)) => {
                let role = self.nodes[node].key.role;
                Token { bytes: span.range(), role, entity: Some(entity_of[node]), part }
            }
            None => Token { bytes: span.range(), role, entity: None, part: Part::Use },
        };
        let file = |(file, tokens): (u32, Vec<(Span, Role)>)| {
            let source = self.sources.get(file);
            let tokens = tokens.into_iter().map(token).collect();
            File { name: source.name.clone(), text: source.text.clone(), tokens }
        };
        Index { files: files.into_iter().map(file).collect(), entities, ..Index::default() }
    }
}
