//! What is left of a topology when agents, edges or anchors are absent.

use crate::{Edge, Error, Topology, islands};

impl Topology {
    /// The other agents and the edges among them, in the same order, if that splits no island.
    pub fn without(&self, agents: &[usize]) -> Result<Self, Error> {
        let mut is_kept = vec![true; self.agents()];
        for &agent in agents {
            self.check_index(agent)?;
            is_kept[agent] = false;
        }
        let kept: Vec<usize> = (0..self.agents()).filter(|&agent| is_kept[agent]).collect();
        let is_left = |edge: &Edge| is_kept[edge.from] && is_kept[edge.to];
        let edges: Vec<usize> = (0..self.edges().len())
            .filter(|&edge| is_left(&self.edges()[edge]))
            .collect();
        let (names, edges_left) = self.renumbered(&kept, &edges)?;
        if let Some(stranded) =
            islands::cut_off(&names, &edges_left).filter(|_| self.islands() == 1)
        {
            return Err(Error::new(format!(
                "the remaining agents fall into separate islands: nothing joins the rest to \
                 {stranded}; keep an agent that joins them, or leave these out too"
            )));
        }
        self.subnetwork(&kept, &edges, |_| true)
    }

    /// Only these agents and edges, both by rising index, and the anchors of the agents that
    /// `keeps_anchor` picks. Agent `i` of the result is `agents[i]`, and edge `k` is `edges[k]`.
    ///
    /// Fails if what is left is not a valid topology.
    pub fn subnetwork(
        &self,
        agents: &[usize],
        edges: &[usize],
        keeps_anchor: impl Fn(usize) -> bool,
    ) -> Result<Self, Error> {
        let (names, edges) = self.renumbered(agents, edges)?;
        let anchor = |&agent: &usize| self.anchor(agent).copied().filter(|_| keeps_anchor(agent));
        let anchors = agents.iter().map(anchor).collect();
        Self::of_valid_parts(names, edges, anchors, self.axes())
    }

    fn renumbered(
        &self,
        agents: &[usize],
        edges: &[usize],
    ) -> Result<(Vec<String>, Vec<Edge>), Error> {
        let rises = |indices: &[usize], count: usize| {
            indices.is_sorted_by(|a, b| a < b) && indices.last().is_none_or(|&last| last < count)
        };
        if !rises(agents, self.agents()) || !rises(edges, self.edges().len()) {
            return Err(Error::new(
                "a subnetwork's agents and edges must be the network's, in its order",
            ));
        }
        let mut numbers = vec![None; self.agents()];
        for (new, &agent) in agents.iter().enumerate() {
            numbers[agent] = Some(new);
        }
        let number = |agent: usize| {
            numbers[agent].ok_or_else(|| {
                let name = self.name(agent);
                Error::new(format!(
                    "{name:?} is absent, so its edges must be left out too"
                ))
            })
        };
        let renumber = |&edge: &usize| {
            let edge = self.edges()[edge];
            let (from, to) = (number(edge.from)?, number(edge.to)?);
            Ok(Edge { from, to, ..edge })
        };
        let names = agents.iter().map(|&agent| self.name(agent).to_owned());
        Ok((
            names.collect(),
            edges.iter().map(renumber).collect::<Result<_, Error>>()?,
        ))
    }
}
