//! Nguyen's partial evaluation by eigendecomposition and by Jordan normal form, done exactly.
//!
//! Once cycles are resolved, the adjacency matrix of a side is `A = [N B; 0 I]` with `N` nilpotent,
//! so no characteristic polynomial is needed:
//! - The eigenvalue 1 has the columns of `[X; I]` as eigenvectors, where `X = B + N X`.
//! - The eigenvalue 0 has the Jordan chains of `N`. So `A` is diagonalisable exactly if `N = 0`.
//! - `Aᵖ = P Jᵖ P⁻¹ = [Nᵖ, X − Nᵖ X; 0 I]`, and `Jᵖ` shifts each chain by `p` places.
//!
//! The entries of `Aᵖ` count paths and can have thousands of digits. So the decomposition is taken
//! modulo primes whose product exceeds every count: an entry is 0 exactly if it is 0 modulo each.

use super::field::{Field, PRIME_BITS, Vector};
use super::standard::add_row;
use super::{Kind, Lists, Standard, TooLarge};

/// The Jordan form of a side's matrix.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Spectrum {
    /// The multiplicity of the eigenvalue 1, whose blocks all have size 1.
    pub ones: usize,
    /// The sizes of the blocks of the eigenvalue 0, descending.
    pub blocks: Vec<usize>,
}

/// The Jordan basis of a side's matrix modulo the prime 2³² − 5. A vector is pairs of a node and a
/// value.
#[derive(Clone, Debug)]
pub struct Decomposition {
    /// Each chain is `v, vN, vN², …` up to the last that is not 0.
    pub chains: Vec<Vec<Vec<(u32, u32)>>>,
    /// Each inner node with its row of `X`.
    pub eigenvectors: Vec<(u32, Vec<(u32, u32)>)>,
}

impl Spectrum {
    /// Whether the Jordan form is an eigendecomposition.
    pub fn is_diagonal(&self) -> bool {
        self.blocks.first().is_none_or(|&largest| largest == 1)
    }
}

/// `N` and `B`. The inner nodes are numbered so that each comes after those that it reads.
struct Blocks {
    nodes: Vec<u32>,
    inner: Vec<Vector>,
    /// Their places are nodes.
    outer: Vec<Vector>,
}

type Chain = Vec<Vector>;

impl Standard {
    /// Raises the matrix of a side, which must have no cycle, to the power `2^steps` or else to its
    /// limit, by way of its Jordan form.
    pub fn decompose(
        &mut self,
        side: Kind,
        steps: Option<u32>,
        most: usize,
    ) -> Result<Spectrum, TooLarge> {
        let blocks = Blocks::new(self, side);
        let (index, bits) = blocks.measure();
        let power =
            (steps.and_then(|steps| 1_usize.checked_shl(steps))).filter(|&power| power < index);
        let mut field = Field::new(most);
        let mut chains = blocks.chains(&mut field)?;
        let mut sizes: Vec<usize> = chains.iter().map(Vec::len).collect();
        sizes.sort_unstable_by(|a, b| b.cmp(a));

        let mut patterns = vec![Vec::new(); self.kinds.len()];
        for prime in 0..=(bits / PRIME_BITS) as usize {
            if prime > 0 {
                field.advance();
                chains = if power.is_some() { blocks.chains(&mut field)? } else { Vec::new() };
            }
            // From the index of `N` on, the shift leaves nothing of any chain.
            let shifted = match power {
                Some(power) => shift(&chains, power, blocks.nodes.len(), &mut field)?,
                None => vec![Vec::new(); blocks.nodes.len()],
            };
            let limit = blocks.eigenvectors(&mut field)?;
            for ((&node, inner), own) in blocks.nodes.iter().zip(&shifted).zip(&limit) {
                let unreached: Vec<(u32, &Vector)> = (inner.iter())
                    .map(|&(at, value)| (field.negate(value), &limit[at as usize]))
                    .collect();
                let outer = field.sum(unreached.into_iter().chain([(1, own)]))?;
                let pattern = &mut patterns[node as usize];
                pattern.extend(inner.iter().map(|it| blocks.nodes[it.0 as usize]));
                pattern.extend(outer.iter().map(|it| it.0));
                pattern.sort_unstable();
                pattern.dedup();
            }
        }
        let mut rows = Lists::new();
        for (node, mut pattern) in patterns.into_iter().enumerate() {
            if self.kinds[node] != side {
                pattern.extend(self.rows.get(node));
            }
            add_row(&mut rows, &mut pattern);
        }
        self.rows = rows;
        Ok(Spectrum { ones: self.kinds.len() - blocks.nodes.len(), blocks: sizes })
    }

    /// The basis that [`Standard::decompose`] starts with.
    pub fn decomposition(&self, side: Kind, most: usize) -> Result<Decomposition, TooLarge> {
        let (blocks, mut field) = (Blocks::new(self, side), Field::new(most));
        let mut chains = blocks.chains(&mut field)?;
        for (place, _) in chains.iter_mut().flatten().flatten() {
            *place = blocks.nodes[*place as usize];
        }
        let rows = blocks.eigenvectors(&mut field)?;
        Ok(Decomposition { chains, eigenvectors: blocks.nodes.into_iter().zip(rows).collect() })
    }
}

impl Blocks {
    fn new(program: &Standard, side: Kind) -> Self {
        let components = program.components(side);
        assert_eq!(components.len(), components.items().len(), "jordan: a cycle is not resolved");
        let nodes = components.items().to_vec();
        let mut places = vec![None; program.kinds.len()];
        nodes.iter().zip(0..).for_each(|(&node, at)| places[node as usize] = Some(at));
        let split = |&node: &u32| {
            let (mut inner, mut outer) = (Vec::new(), Vec::new());
            for &column in program.rows.get(node as usize) {
                match places[column as usize] {
                    Some(place) => inner.push((place, 1)),
                    None => outer.push((column, 1)),
                }
            }
            inner.sort_unstable();
            (inner, outer)
        };
        let (inner, outer): (Vec<Vector>, Vec<Vector>) = nodes.iter().map(split).unzip();
        Self { nodes, inner, outer }
    }

    /// The least power of `N` that is 0, and a limit on the bits of an entry of any power of `A`.
    fn measure(&self) -> (usize, f64) {
        // For each node, its height and the logarithm of the number of paths from it.
        let mut known = Vec::with_capacity(self.nodes.len());
        let mut most = (0, 0.0);
        for row in &self.inner {
            let below = row.iter().map(|it| known[it.0 as usize]);
            let (height, top) = below.clone().fold((0, 0.0), greatest);
            let paths: f64 = below.map(|it| (it.1 - top).exp2()).sum();
            known.push((height + 1, top + (paths + (-top).exp2()).log2()));
            most = greatest(most, known[known.len() - 1]);
        }
        // The spare bit covers all rounding.
        (most.0, most.1 + 1.0)
    }

    /// The rows of `X`, by substitution.
    fn eigenvectors(&self, field: &mut Field) -> Result<Vec<Vector>, TooLarge> {
        let mut rows = Vec::with_capacity(self.nodes.len());
        for (inner, outer) in self.inner.iter().zip(&self.outer) {
            let row = field.sum(times(inner, &rows).chain([(1, outer)]))?;
            field.keep(row.len())?;
            rows.push(row);
        }
        Ok(rows)
    }

    /// A Jordan basis of `N`, as chains of row vectors.
    ///
    /// Unit vectors that complete the row space of `N` to a basis start chains that span everything.
    /// Chains are independent when their last vectors are. So while two of those end in the same
    /// place, the end of the longer chain is subtracted from the shorter.
    fn chains(&self, field: &mut Field) -> Result<Vec<Chain>, TooLarge> {
        let mut row_space = vec![Vec::new(); self.nodes.len()];
        for row in self.inner.iter().filter(|row| !row.is_empty()) {
            insert(vec![row.clone()], &mut row_space, field)?;
        }
        let mut chains = vec![Vec::new(); self.nodes.len()];
        for start in (0..self.nodes.len()).rev().filter(|&at| row_space[at].is_empty()) {
            let (mut chain, mut next) = (Vec::new(), vec![(start as u32, 1)]);
            while !next.is_empty() {
                field.keep(next.len())?;
                let after = field.sum(times(&next, &self.inner))?;
                chain.push(std::mem::replace(&mut next, after));
            }
            field.release(entries(&chain));
            insert(chain, &mut chains, field)?;
        }
        chains.retain(|chain| !chain.is_empty());
        let vectors: usize = chains.iter().map(Vec::len).sum();
        assert_eq!(vectors, self.nodes.len(), "jordan: the chains are no basis");
        Ok(chains)
    }
}

/// Adds a chain to some that are kept by the last place of their last vector.
fn insert(mut chain: Chain, chains: &mut [Chain], field: &mut Field) -> Result<(), TooLarge> {
    while let Some(end) = chain.last() {
        let Some(&(pivot, _)) = end.last() else {
            chain.pop();
            continue;
        };
        let kept = &mut chains[pivot as usize];
        if kept.len() < chain.len() {
            field.release(entries(kept));
            field.keep(entries(&chain))?;
            std::mem::swap(kept, &mut chain);
            if chain.is_empty() {
                break;
            }
        }
        let factor = cancelling(&chain[chain.len() - 1], &kept[kept.len() - 1], field);
        for (own, other) in chain.iter_mut().rev().zip(kept.iter().rev()) {
            *own = field.sum([(1, &*own), (factor, other)])?;
        }
    }
    Ok(())
}

/// The rows of `S⁻¹ Jᵖ S`, where the rows of `S` are the chains: `[S | Jᵖ S]` is reduced until its
/// left half is the identity.
fn shift(
    chains: &[Chain],
    power: usize,
    size: usize,
    field: &mut Field,
) -> Result<Vec<Vector>, TooLarge> {
    let mut echelon = vec![Default::default(); size];
    for chain in chains {
        for (place, vector) in chain.iter().enumerate() {
            let (mut left, mut right) =
                (vector.clone(), chain.get(place + power).cloned().unwrap_or_default());
            loop {
                let pivot = left.last().expect("the chains are independent").0;
                let kept: &mut (Vector, Vector) = &mut echelon[pivot as usize];
                if kept.0.is_empty() {
                    field.keep(left.len() + right.len())?;
                    *kept = (left, right);
                    break;
                }
                let factor = cancelling(&left, &kept.0, field);
                left = field.sum([(1, &left), (factor, &kept.0)])?;
                right = field.sum([(1, &right), (factor, &kept.1)])?;
            }
        }
    }
    let mut rows = Vec::with_capacity(size);
    for (mut left, right) in echelon {
        let (_, diagonal) = left.pop().expect("the chains span everything");
        let known = field.sum(times(&left, &rows))?;
        let inverse = field.divide(1, diagonal);
        let row = field.sum([(inverse, &right), (field.negate(inverse), &known)])?;
        field.keep(row.len())?;
        rows.push(row);
    }
    Ok(rows)
}

/// The terms of a vector times a matrix.
fn times<'a>(vector: &'a Vector, rows: &'a [Vector]) -> impl Iterator<Item = (u32, &'a Vector)> {
    vector.iter().map(|&(place, value)| (value, &rows[place as usize]))
}

/// The multiple of `other` that cancels the last entry of `own`. Both end in the same place.
fn cancelling(own: &Vector, other: &Vector, field: &Field) -> u32 {
    field.negate(field.divide(own[own.len() - 1].1, other[other.len() - 1].1))
}

fn entries(chain: &Chain) -> usize {
    chain.iter().map(Vec::len).sum()
}

fn greatest(a: (usize, f64), b: (usize, f64)) -> (usize, f64) {
    (a.0.max(b.0), a.1.max(b.1))
}
