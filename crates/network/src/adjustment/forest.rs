//! The observations along which rough states are added up.

use super::equations::{Equations, Term};
use crate::islands::Islands;

#[derive(Clone, Copy)]
pub enum Source {
    Term(usize),
    /// A block, and which of its points.
    Block(usize, usize),
}

/// A value that leads from one node, or a block's origin, to another.
#[derive(Clone, Copy)]
pub struct Branch {
    pub from: usize,
    pub to: usize,
    pub source: Source,
}

pub struct Step {
    pub branch: Branch,
    /// Whether `from` is the end that is known.
    pub forwards: bool,
}

/// The strongest spanning forest on one axis (Kruskal's), in an order that starts at what is known.
pub fn forest(equations: &Equations, axis: usize) -> Vec<Step> {
    let (nodes, ground) = (equations.fixed.len(), equations.ground());
    let origins = (nodes..).zip(&equations.blocks);
    let anchored = origins.clone().filter(|(_, block)| !block.floats()[axis]);
    let mut reached: Vec<usize> = (0..nodes).filter(|&at| !equations.free[at][axis]).collect();
    reached.extend(anchored.map(|(origin, _)| origin));

    let weights = equations.terms.iter().map(|term| term.weight[axis][axis]);
    let mut terms: Vec<(usize, f64)> = weights.enumerate().filter(|term| term.1 > 0.0).collect();
    terms.sort_by(|a, b| b.1.total_cmp(&a.1));
    let of_terms = terms.into_iter().map(|(index, _)| {
        let (Term { from, to, .. }, source) = (equations.terms[index], Source::Term(index));
        Branch { from, to, source }
    });
    let of_blocks = origins.flat_map(|(from, block)| {
        let points = block.points().iter().enumerate();
        points.map(move |(own, &to)| (from, to, Source::Block(from - nodes, own)))
    });
    let of_blocks = of_blocks.map(|(from, to, source)| Branch { from, to, source });

    let count = nodes + equations.blocks.len();
    let mut islands = Islands::new(count, reached.iter().map(|&known| (known, ground)));
    let mut branches = vec![Vec::new(); count];
    for branch in of_blocks
        .chain(of_terms)
        .filter(|it| islands.join(it.from, it.to))
    {
        branches[branch.from].push(branch);
        branches[branch.to].push(branch);
    }
    let (mut steps, mut done) = (Vec::with_capacity(count), vec![false; count]);
    while let Some(near) = reached.pop() {
        done[near] = true;
        for &branch in &branches[near] {
            let forwards = branch.from == near;
            let far = if forwards { branch.to } else { branch.from };
            if !done[far] {
                steps.push(Step { branch, forwards });
                reached.push(far);
            }
        }
    }
    steps
}
