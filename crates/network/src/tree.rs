//! The spanning tree that carries keys, resets and sums.

use crate::Topology;

/// The breadth-first tree from a root, with neighbours queued in the order of their indices.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Tree {
    parents: Vec<Option<usize>>,
    children: Vec<Vec<usize>>,
    depths: Vec<usize>,
    order: Vec<usize>,
}

impl Tree {
    /// Grows the tree from `root`, over the root's island. Other agents get no parent.
    ///
    /// # Panics
    ///
    /// If `root` is not an agent's index.
    pub fn new(topology: &Topology, root: usize) -> Self {
        let agents = topology.agents();
        let mut tree = Self {
            parents: vec![None; agents],
            children: vec![Vec::new(); agents],
            depths: vec![0; agents],
            order: vec![root],
        };
        for visited in 0..agents {
            let Some(&parent) = tree.order.get(visited) else {
                break;
            };
            for child in topology.links(parent).iter().map(|link| link.agent) {
                if child != root && tree.parents[child].is_none() {
                    tree.parents[child] = Some(parent);
                    tree.children[parent].push(child);
                    tree.depths[child] = tree.depths[parent] + 1;
                    tree.order.push(child);
                }
            }
        }
        tree
    }

    /// The agent that the tree grew from.
    pub fn root(&self) -> usize {
        self.order[0]
    }

    /// The next agent towards the root; `None` for the root.
    pub fn parent(&self, agent: usize) -> Option<usize> {
        self.parents[agent]
    }

    /// The agents whose parent this is, by rising index.
    pub fn children(&self, agent: usize) -> &[usize] {
        &self.children[agent]
    }

    /// The number of edges between this agent and the root.
    pub fn depth(&self, agent: usize) -> usize {
        self.depths[agent]
    }

    /// The greatest depth (the paper's h).
    pub fn height(&self) -> usize {
        self.depths[self.order[self.order.len() - 1]]
    }

    /// The island's agents, in the order visited: each parent comes before its children.
    pub fn order(&self) -> &[usize] {
        &self.order
    }
}
