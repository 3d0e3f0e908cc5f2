//! The observations along which rough states are added up.

use super::equations::Equations;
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

    // Positive floats are in the order of their bits.
    let weights = equations.terms.iter().map(|term| term.weight[axis][axis]);
    let terms = weights.zip(0..).filter(|&(weight, _)| weight > 0.0);
    let mut terms: Vec<(u64, usize)> = terms.map(|(weight, at)| (!weight.to_bits(), at)).collect();
    terms.sort_unstable();
    let ends: Vec<_> = equations
        .terms
        .iter()
        .map(|term| (term.from, term.to))
        .collect();
    let of_terms = terms.into_iter().map(|(_, index)| {
        let ((from, to), source) = (ends[index], Source::Term(index));
        Branch { from, to, source }
    });
    let of_blocks = origins.flat_map(|(from, block)| {
        let points = block.points().iter().enumerate();
        points.map(move |(own, &to)| (from, to, Source::Block(from - nodes, own)))
    });
    let of_blocks = of_blocks.map(|(from, to, source)| Branch { from, to, source });

    let count = nodes + equations.blocks.len();
    let mut islands = Islands::new(count, reached.iter().map(|&known| (known, ground)));
    let branches: Vec<Branch> = (of_blocks.chain(of_terms))
        .filter(|it| islands.join(it.from, it.to))
        .collect();
    // Each node's branches, as a chain through their ends.
    let (mut last, mut before) = (vec![None; count], Vec::with_capacity(2 * branches.len()));
    for node in branches.iter().flat_map(|branch| [branch.from, branch.to]) {
        before.push(last[node].replace(before.len()));
    }
    let (mut steps, mut done) = (Vec::with_capacity(count), vec![false; count]);
    while let Some(near) = reached.pop() {
        done[near] = true;
        for end in std::iter::successors(last[near], |&end| before[end]) {
            let branch = branches[end / 2];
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
