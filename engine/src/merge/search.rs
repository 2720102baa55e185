//! Runs a recursion through `min` or `max` as searches for best paths, one for each slice.

use std::sync::atomic::{AtomicU64, Ordering};

use fixplan_compiler::ir::{Atom, Operator, Rule};
use fixplan_compiler::plan::merge::{Paths, Step};
use fixplan_runtime::merge::{Arc, Arcs, Degrees, Graph, InOrder, Keys, Operation, Search, Stop};
use fixplan_runtime::parallel::prelude::*;
use fixplan_values::budget::Tally;

use super::source::{Key, Source};
use super::{Tuples, diverges, order_of, reserve_rows, values_of};
use crate::Error;
use crate::Evaluator;

/// What a label takes until it is a stored row.
const LABEL_BYTES: usize = 48;

/// A node and a weight.
type Label = (u32, u64);

/// Numbers for the values of the moving columns.
enum Nodes {
    /// One column, whose ids serve. There are this many.
    Ids(usize),
    Keys(Keys),
}

impl Nodes {
    #[inline]
    fn number(&mut self, key: &[u32]) -> usize {
        match self {
            Self::Ids(_) => key[0] as usize,
            Self::Keys(keys) => keys.insert(key),
        }
    }

    /// The node that a row names.
    #[inline(always)]
    fn of(&mut self, key: &mut Key, row: &[u32]) -> usize {
        match self {
            Self::Ids(_) => key.first(row) as usize,
            Self::Keys(keys) => keys.insert(key.of(row)),
        }
    }

    fn len(&self) -> usize {
        match self {
            Self::Ids(count) => *count,
            Self::Keys(keys) => keys.len(),
        }
    }

    fn id(&self, node: u32, place: usize) -> u32 {
        if let Self::Keys(keys) = self { keys.get(node as usize)[place] } else { node }
    }
}

/// Replaces the relation's rows by the best that they lead to, and returns the edges followed. If it
/// declines, it leaves them as they are.
pub(crate) fn run(evaluator: &mut Evaluator, paths: &Paths) -> Result<Option<u64>, Error> {
    let key = evaluator.program.relations[paths.relation].key_columns();
    let [moving, carried]: [Vec<usize>; 2] = [&paths.moving, &paths.carried]
        .map(|places| places.iter().map(|&place| key[place]).collect());
    let mut nodes = match moving[..] {
        [only] => Nodes::Ids(values_of(evaluator.data, paths.relation, only).len()),
        _ => Nodes::Keys(Keys::new(moving.len())),
    };
    let edges = paths.steps.iter().filter_map(|step| paths.edges(step));
    reserve_rows(evaluator, edges.map(|atom| atom.relation), size_of::<Arc>())?;
    let (slices, seeds) = seeds(evaluator, paths, &moving, &carried, &mut nodes);
    if seeds.is_empty() {
        return Ok(Some(0));
    }
    let outcome = arcs(evaluator, paths, &moving, &mut nodes)
        .and_then(|arcs| search(evaluator, paths, &arcs, &seeds));
    let (found, steps) = match outcome {
        Ok(found) => found,
        Err(Stop::Declined) => return Ok(None),
        Err(Stop::Halted) => return Err(evaluator.context.control.reason()),
        Err(Stop::Diverges(step)) => {
            return Err(diverges(evaluator, paths.steps[step as usize].rule));
        }
    };
    let mut keys = Tuples::new(key.len());
    for (slice, labels) in found.iter().enumerate() {
        for (at, &place) in paths.moving.iter().enumerate() {
            keys.0[place].extend(labels.iter().map(|label| nodes.id(label.0, at)));
        }
        for (&id, &place) in slices.get(slice).iter().zip(&paths.carried) {
            keys.0[place].extend(std::iter::repeat_n(id, labels.len()));
        }
    }
    let weights = found.into_iter().flatten().map(|label| label.1);
    keys.store(weights, paths.weight.column, paths.relation, evaluator.data)?;
    Ok(Some(steps))
}

/// The present rows, by the values of their carried columns.
fn seeds(
    evaluator: &Evaluator,
    paths: &Paths,
    moving: &[usize],
    carried: &[usize],
    nodes: &mut Nodes,
) -> (Keys, Vec<Vec<Label>>) {
    let weights = values_of(evaluator.data, paths.relation, paths.weight.column);
    let (mut slices, mut seeds) = (Keys::new(carried.len()), Vec::new());
    let mut ids = Vec::new();
    evaluator.data.relations[paths.relation].for_each(|row| {
        ids.clear();
        ids.extend(carried.iter().chain(moving).map(|&column| row[column]));
        let slice = slices.insert(&ids[..carried.len()]);
        seeds.resize_with(slices.len(), Vec::new);
        let node = nodes.number(&ids[carried.len()..]);
        seeds[slice].push((node as u32, weights[row[paths.weight.column] as usize]));
    });
    (slices, seeds)
}

fn arcs(
    evaluator: &Evaluator,
    paths: &Paths,
    moving: &[usize],
    nodes: &mut Nodes,
) -> Result<Arcs, Stop> {
    let size = |atom: &Atom| evaluator.data.relations[atom.relation].len() as usize;
    let edges = paths.steps.iter().filter_map(|step| paths.edges(step));
    let mut in_order = Some(InOrder::new(edges.map(size).sum()));
    let mut degrees = Degrees::default();
    for_each_arc(evaluator, paths, moving, nodes, |from, arc| {
        degrees.add(from);
        in_order.take_if(|arcs| !arcs.add(from, arc));
    })?;
    if let Some(arcs) = in_order {
        return Ok(arcs.finish(nodes.len()));
    }
    let mut arcs = degrees.room(nodes.len());
    for_each_arc(evaluator, paths, moving, nodes, |from, arc| arcs.put(from, arc))?;
    Ok(arcs)
}

/// Visits each arc with the node that it leaves. Declines if one has no weight.
fn for_each_arc(
    evaluator: &Evaluator,
    paths: &Paths,
    moving: &[usize],
    nodes: &mut Nodes,
    mut visit: impl FnMut(usize, Arc),
) -> Result<(), Stop> {
    let mut is_defined = true;
    for (label, step) in (0..).zip(&paths.steps) {
        let source = Source::new(evaluator.data, paths.edges(step));
        let Rule { head, .. } = &evaluator.program.rules[step.rule];
        let (mut from, mut to) =
            (source.key(&step.parts.reads[0].atom, moving), source.key(head, moving));
        let operand = source.weight(&step.operand, &[]);
        source.for_each(|row| {
            let weight = operand.of(row);
            is_defined &= weight.is_some();
            let (from, to) = (nodes.of(&mut from, row), nodes.of(&mut to, row));
            visit(from, Arc { to: to as u32, label, weight: weight.unwrap_or(0) });
        });
    }
    if is_defined { Ok(()) } else { Err(Stop::Declined) }
}

/// What each slice's seeds lead to, and the edges followed.
fn search(
    evaluator: &Evaluator,
    paths: &Paths,
    arcs: &Arcs,
    seeds: &[Vec<Label>],
) -> Result<(Vec<Vec<Label>>, u64), Stop> {
    let operation = |step: &Step| match step.op {
        _ if matches!(step.guard, Some((_, true))) => Operation::UnlessWorse,
        _ if step.guard.is_some() => Operation::IfBetter,
        Operator::Add => Operation::Add,
        Operator::Multiply => Operation::Multiply,
        Operator::Min => Operation::Min,
        _ => Operation::Max,
    };
    let operations: Vec<Operation> = paths.steps.iter().map(operation).collect();
    let order = order_of(evaluator, paths.relation, paths.weight);
    let graph = Graph::new(arcs, &operations, order, &evaluator.context.control.flag)?;
    let steps = AtomicU64::new(0);
    let tally = Tally::default();
    // A search's room is as large as the graph, so each thread makes only a few.
    let share = seeds.len().div_ceil(8 * fixplan_runtime::parallel::width());
    let run = |part: &[Vec<Label>]| -> Result<Vec<Vec<Label>>, Stop> {
        let mut search = Search::default();
        let one = |seeds: &Vec<Label>| -> Result<Vec<Label>, Stop> {
            let labels: Vec<Label> = search.run(&graph, seeds)?.collect();
            tally.add(labels.len() * LABEL_BYTES);
            Ok(labels)
        };
        let found: Result<Vec<Vec<Label>>, Stop> = part.iter().map(one).collect();
        steps.fetch_add(search.steps, Ordering::Relaxed);
        found
    };
    let found: Vec<Vec<Vec<Label>>> =
        seeds.par_chunks(share).map(run).collect::<Result<_, Stop>>()?;
    Ok((found.into_iter().flatten().collect(), steps.into_inner()))
}
