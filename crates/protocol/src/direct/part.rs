//! One connected part of a census: its ring of partners, its tree, and the order of its words.
//!
//! A part numbers its agents from 0 in the graph's order; such a number is called a member.

use std::ops::Range;
use std::sync::{Arc, OnceLock};

use blindfix_network::{Error, ShareSolver, Topology, Tree};

use super::options::DirectOptions;
use crate::reveal::Reveal;

/// What a part takes from the rules.
#[derive(Clone)]
pub(super) struct PartRules {
    pub leader: usize,
    pub bound: f64,
    pub agents_in_graph: usize,
    pub options: DirectOptions,
}

pub(super) struct Part {
    topology: Arc<Topology>,
    /// The graph's number for each member, and for each of the part's edges. Both rise.
    agents: Vec<usize>,
    edges: Vec<usize>,
    rules: PartRules,
    tree: Tree,
    /// The members that learn an estimate, each followed by those of its subtree.
    revealed: Vec<usize>,
    /// For each member, where its subtree lies in `revealed`.
    subtrees: Vec<Range<usize>>,
    /// Made on first use, since a launcher needs none.
    solver: OnceLock<Result<ShareSolver, Error>>,
}

impl Part {
    pub fn new(
        topology: Topology,
        agents: Vec<usize>,
        edges: Vec<usize>,
        rules: PartRules,
    ) -> Self {
        let leader = agents.binary_search(&rules.leader).ok();
        let tree = Tree::new(&topology, leader.unwrap_or(0));
        let own =
            |member| usize::from(rules.options.reveal == Reveal::All || Some(member) == leader);
        let mut sizes = vec![0; agents.len()];
        for &member in tree.order().iter().rev() {
            let below: usize = tree
                .children(member)
                .iter()
                .map(|&child| sizes[child])
                .sum();
            sizes[member] = own(member) + below;
        }
        let mut revealed = vec![0; sizes[tree.root()]];
        let mut subtrees = vec![0..revealed.len(); agents.len()];
        for &member in tree.order() {
            let mut next = subtrees[member].start;
            revealed[next..next + own(member)].fill(member);
            next += own(member);
            for &child in tree.children(member) {
                subtrees[child] = next..next + sizes[child];
                next += sizes[child];
            }
        }
        Self {
            topology: topology.into(),
            agents,
            edges,
            rules,
            tree,
            revealed,
            subtrees,
            solver: OnceLock::new(),
        }
    }

    pub fn topology(&self) -> &Topology {
        &self.topology
    }

    /// The graph's number for each member.
    pub fn agents(&self) -> &[usize] {
        &self.agents
    }

    /// The graph's number for each of the part's edges.
    pub fn edges(&self) -> &[usize] {
        &self.edges
    }

    pub fn tree(&self) -> &Tree {
        &self.tree
    }

    /// The members that learn an estimate, in the order of their words. With none, the part rests.
    pub fn revealed(&self) -> &[usize] {
        &self.revealed
    }

    /// Where the words of a member's subtree lie. If it learns an estimate, its own come first.
    pub fn words_of_subtree(&self, member: usize) -> Range<usize> {
        let (Range { start, end }, axes) = (&self.subtrees[member], self.topology.axes());
        start * axes..end * axes
    }

    /// The members with which `member` shares a mask: those within reach on either side of the
    /// ring. Whichever `collusion` members are taken away, the rest stay connected.
    pub fn partners(&self, member: usize) -> Vec<usize> {
        let (size, reach) = (
            self.agents.len(),
            self.rules.options.collusion as usize / 2 + 1,
        );
        let hops = 1..=reach.min(size / 2);
        let mut partners: Vec<usize> = hops
            .flat_map(|hop| [(member + hop) % size, (member + size - hop) % size])
            .collect();
        partners.dedup();
        partners
    }

    pub fn solver(&self) -> Result<&ShareSolver, Error> {
        let PartRules {
            bound,
            agents_in_graph,
            options,
            ..
        } = &self.rules;
        let make = || {
            ShareSolver::new(
                Arc::clone(&self.topology),
                *bound,
                options.tolerance,
                *agents_in_graph,
            )
        };
        self.solver.get_or_init(make).as_ref().map_err(Error::clone)
    }
}
