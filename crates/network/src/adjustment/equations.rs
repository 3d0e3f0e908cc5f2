//! The normal equations of a design, factorised. They hold no values.

use std::array::from_fn;
use std::cmp::Ordering;
use std::ops::{Range, Sub};
use std::sync::Arc;

use super::Block;
use crate::algebra::{Factor, Lower, Pattern, Role, Shape};
use crate::matrix::{self, Column, Matrix};
use crate::{Design, Error, MAX_AXES, Subject};

/// A weighted difference between two *nodes*: the points, and after them the ground, which is fixed
/// at zero. An uncertain anchor is a difference from the ground. Every sign is derived here.
#[derive(Clone, Copy)]
pub struct Term {
    pub from: usize,
    pub to: usize,
    pub weight: Matrix,
}

/// A term as one of its nodes sees it.
pub struct End {
    pub node: usize,
    pub other: usize,
    /// Of this node's state in the difference.
    pub sign: f64,
    /// The force on this node when the other moves by one.
    pub weight: Matrix,
}

impl Term {
    pub fn ends(&self) -> [End; 2] {
        let end = |node, other, sign, weight| End {
            node,
            other,
            sign,
            weight,
        };
        [
            end(self.from, self.to, -1.0, self.weight),
            end(self.to, self.from, 1.0, matrix::transpose(&self.weight)),
        ]
    }

    /// What the term measures, given every node's state.
    pub fn difference<T: Copy + Sub<Output = T>>(&self, states: &[[T; MAX_AXES]]) -> [T; MAX_AXES] {
        from_fn(|axis| states[self.to][axis] - states[self.from][axis])
    }
}

/// A connected part that lacks an anchor on some axis. The equations hold one of its points at zero
/// there, and results are then shifted to the mean of the datum.
pub struct Floating {
    pub points: Vec<usize>,
    pub axes: Vec<usize>,
    pub datum: Vec<usize>,
    pub held: usize,
}

/// One factor, for all axes together or for those single axes whose equations are the same.
pub(super) struct Factorised {
    pub factor: Factor,
    /// The first axis of each use.
    pub offsets: Vec<usize>,
}

/// States and forces are one [`Column`] for each node.
pub struct Equations {
    pub axes: usize,
    /// The readings in order, then the uncertain anchors.
    pub terms: Vec<Term>,
    /// One for each term, rising.
    pub subjects: Vec<Subject>,
    pub blocks: Vec<Arc<Block>>,
    /// The axes on which each node is fixed by an anchor.
    pub fixed: Vec<[bool; MAX_AXES]>,
    pub floating: Vec<Floating>,
    /// The axes on which each node is neither fixed nor held.
    pub(super) free: Vec<[bool; MAX_AXES]>,
    pub(super) factors: Vec<Factorised>,
}

impl Equations {
    pub fn new(design: &Design) -> Result<Self, Error> {
        Self::without(design, &[])
    }

    /// `rejected` must be sorted.
    pub(super) fn without(design: &Design, rejected: &[Subject]) -> Result<Self, Error> {
        let mut equations = Self::unfactorised(design, rejected);
        equations.hold_floating_parts(design, rejected);
        equations.factorise(&[])?;
        Ok(equations)
    }

    /// Stops the elimination before the design's datum, none of whose points may be fixed on any axis.
    pub(super) fn keeping(design: &Design) -> Result<Self, Error> {
        let mut equations = Self::unfactorised(design, &[]);
        equations.hold_floating_parts(design, &[]);
        equations.factorise(&design.datum)?;
        Ok(equations)
    }

    /// Does `work` with the elimination carried to its end. Afterwards the kept points count as fixed
    /// again, but their weights are gone.
    pub(super) fn completed<T>(&mut self, work: impl FnOnce(&Self) -> T) -> T {
        for Factorised { factor, offsets } in &mut self.factors {
            let free = free_rows(&self.free, factor.pattern(), offsets[0]);
            factor.complete(&free);
        }
        let done = work(self);
        self.factors
            .iter_mut()
            .for_each(|each| each.factor.fix_kept());
        done
    }

    fn unfactorised(design: &Design, rejected: &[Subject]) -> Self {
        let (axes, ground) = (design.axes, design.names.len());
        let (mut terms, mut subjects) = (Vec::with_capacity(design.edges.len()), Vec::new());
        for (index, edge) in design.edges_without(rejected) {
            let (from, to, weight) = (edge.from, edge.to, edge.covariance.weight(axes));
            terms.push(Term { from, to, weight });
            subjects.push(Subject::Reading(index));
        }
        let mut fixed = vec![[false; MAX_AXES]; ground];
        fixed.push([true; MAX_AXES]);
        for (to, anchor) in design.anchors_without(rejected) {
            fixed[to] = from_fn(|axis| axis < axes && anchor.fixes(axis));
            if anchor.is_uncertain() {
                let (from, weight) = (ground, anchor.covariance().weight(axes));
                terms.push(Term { from, to, weight });
                subjects.push(Subject::Anchor(to));
            }
        }
        let free = |fixed: &[bool; MAX_AXES]| from_fn(|axis| axis < axes && !fixed[axis]);
        Self {
            axes,
            terms,
            subjects,
            blocks: design.blocks.clone(),
            free: fixed.iter().map(free).collect(),
            fixed,
            floating: Vec::new(),
            factors: Vec::new(),
        }
    }

    /// Holds the point of each part's datum with the strongest edges, which amplifies rounding least.
    fn hold_floating_parts(&mut self, design: &Design, rejected: &[Subject]) {
        let mut parts = design.parts_without(rejected);
        parts.retain(|part| part.floats.contains(&true));
        if parts.is_empty() {
            return;
        }
        let mut strengths = vec![0.0; self.fixed.len()];
        self.for_each_term(|term| {
            strengths[term.from] += matrix::trace(&term.weight);
            strengths[term.to] += matrix::trace(&term.weight);
        });
        for part in parts {
            let mut datum = part.points.clone();
            datum.retain(|point| design.datum.binary_search(point).is_ok());
            if datum.is_empty() {
                datum.clone_from(&part.points);
            }
            let stronger = |a: &&usize, b: &&usize| strengths[**a].total_cmp(&strengths[**b]);
            let held = *datum.iter().max_by(stronger).unwrap_or(&part.points[0]);
            let axes: Vec<usize> = (0..self.axes).filter(|&axis| part.floats[axis]).collect();
            axes.iter().for_each(|&axis| self.free[held][axis] = false);
            self.floating.push(Floating {
                points: part.points,
                axes,
                datum,
                held,
            });
        }
    }

    /// The terms, and those that the blocks stand for.
    pub(super) fn for_each_term(&self, mut visit: impl FnMut(&Term)) {
        self.terms.iter().for_each(&mut visit);
        for block in &self.blocks {
            let node = |own: usize| *block.points().get(own).unwrap_or(&self.ground());
            for term in block.terms() {
                let (from, to) = (node(term.from), node(term.to));
                visit(&Term { from, to, ..term });
            }
        }
    }

    fn factorise(&mut self, kept: &[usize]) -> Result<(), Error> {
        let (mut coupled, mut alike) = (false, [[true; MAX_AXES]; MAX_AXES]);
        self.for_each_term(|Term { weight, .. }| {
            coupled |= !matrix::is_diagonal(weight);
            alike = from_fn(|a| from_fn(|b| alike[a][b] && weight[a][a] == weight[b][b]));
        });
        let width = if coupled { self.axes } else { 1 };
        let are_alike = |a: usize, b: usize| alike[a][b] && self.free.iter().all(|f| f[a] == f[b]);
        let mut uses: Vec<Vec<usize>> = Vec::new();
        for axis in (0..self.axes).step_by(width) {
            match uses.iter_mut().find(|earlier| are_alike(earlier[0], axis)) {
                Some(earlier) => earlier.push(axis),
                None => uses.push(vec![axis]),
            }
        }
        let shape = Shape {
            width,
            padded: true,
            copies: uses.len(),
        };
        for offsets in uses {
            let factor = self.factor(offsets[0]..offsets[0] + width, kept, shape)?;
            self.factors.push(Factorised { factor, offsets });
        }
        Ok(())
    }

    fn factor(&self, axes: Range<usize>, kept: &[usize], shape: Shape) -> Result<Factor, Error> {
        let free = |node: usize| &self.free[node][axes.clone()];
        let role = |point| match free(point).contains(&true) {
            true => Role::Eliminated,
            false => Role::Fixed,
        };
        let mut roles: Vec<Role> = (0..self.ground()).map(role).collect();
        kept.iter().for_each(|&point| roles[point] = Role::Kept);
        let mut pairs = Vec::with_capacity(self.terms.len());
        pairs.extend(self.terms.iter().map(|term| (term.from, term.to)));
        for points in self.blocks.iter().map(|block| block.points()) {
            let earlier = |at: usize| points[..at].iter().map(move |&from| (from, points[at]));
            pairs.extend((0..points.len()).flat_map(earlier));
        }
        let pattern = Arc::new(Pattern::new(&roles, pairs.into_iter(), shape)?);

        let mut lower = Lower::zero(&pattern);
        self.for_each_term(|Term { from, to, weight }| {
            let [from, to] = [from, to].map(|&node| pattern.row_of(node).unwrap_or(pattern.size()));
            let entry = |a: usize, b: usize| -weight[axes.start + a][axes.start + b];
            match from.cmp(&to) {
                Ordering::Greater => lower.add(from, to, entry),
                Ordering::Less => lower.add(to, from, |a, b| entry(b, a)),
                Ordering::Equal => {}
            }
        });
        let free = free_rows(&self.free, &pattern, axes.start);
        Ok(Factor::by_panels(lower, &free))
    }

    /// The node that uncertain anchors are measured from; also the number of points.
    pub fn ground(&self) -> usize {
        self.fixed.len() - 1
    }

    /// The index of a reading's or an uncertain anchor's term.
    pub fn term_of(&self, subject: Subject) -> Option<usize> {
        self.subjects.binary_search(&subject).ok()
    }

    /// The points that are held at zero on an axis, one for each part without an anchor on it.
    pub fn held(&self, axis: usize) -> impl Iterator<Item = usize> {
        let parts = self.floating.iter();
        parts.filter_map(move |part| part.axes.contains(&axis).then_some(part.held))
    }

    /// How many more numbers are measured than estimated.
    pub fn degrees_of_freedom(&self) -> usize {
        let measured = |term: &Term| (0..self.axes).filter(|&a| term.weight[a][a] > 0.0).count();
        let in_blocks: usize = self.blocks.iter().map(|block| block.rank()).sum();
        let unknown = self
            .free
            .as_flattened()
            .iter()
            .filter(|&&free| free)
            .count();
        self.terms.iter().map(measured).sum::<usize>() + in_blocks - unknown
    }

    /// The sets of axes that are solved together.
    pub(super) fn axis_groups(&self) -> impl Iterator<Item = Range<usize>> {
        let width = self.factors[0].factor.pattern().width;
        ((0..self.axes).step_by(width)).map(move |axis| axis..axis + width)
    }

    /// Whether a solve takes so long that starting a thread is nothing beside it.
    pub(super) fn are_large(&self) -> bool {
        self.factors[0].factor.pattern().entries() > 200_000
    }

    /// Whether the weights hold every point in place, as true weights always do.
    pub(super) fn are_definite(&self) -> bool {
        (self.factors.iter()).all(|each| each.factor.non_positive_pivots() == 0)
    }

    /// How every node moves under these forces. Forces on fixed and held axes move nothing.
    pub fn response(&self, forces: &[Column]) -> Vec<Column> {
        let mut moves = vec![[0.0; MAX_AXES]; self.fixed.len()];
        for Factorised { factor, offsets } in &self.factors {
            let Pattern { points, width, .. } = factor.pattern();
            for axes in offsets.iter().map(|&first| first..first + width) {
                let by_row = points
                    .iter()
                    .flat_map(|&point| &forces[point][axes.clone()]);
                let mut by_row: Vec<f64> = by_row.copied().collect();
                factor.solve_by_panels(&mut by_row);
                for (&point, solved) in points.iter().zip(by_row.chunks(*width)) {
                    moves[point][axes.clone()].copy_from_slice(solved);
                }
            }
        }
        moves
    }
}

/// For each row of a factor whose first axis is this one.
fn free_rows(free: &[[bool; MAX_AXES]], pattern: &Pattern, axis: usize) -> Vec<bool> {
    let points = pattern.points.iter();
    points
        .flat_map(|&at| &free[at][axis..][..pattern.width])
        .copied()
        .collect()
}
