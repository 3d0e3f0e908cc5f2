//! The edges that lie on no loop.

/// Whether each edge is a bridge. Edges may repeat, and those that are `None` are absent.
pub fn bridges(nodes: usize, edges: &[Option<(usize, usize)>]) -> Vec<bool> {
    let mut links = vec![Vec::new(); nodes];
    for (edge, ends) in edges.iter().enumerate() {
        if let Some((a, b)) = *ends {
            links[a].push((b, edge));
            links[b].push((a, edge));
        }
    }
    // Tarjan's search, with a stack of its own since a path may be 100,000 agents long.
    let mut is_bridge = vec![false; edges.len()];
    let (mut entered, mut lowest) = (vec![usize::MAX; nodes], vec![usize::MAX; nodes]);
    let mut clock = 0..;
    for root in 0..nodes {
        let mut path = vec![(root, usize::MAX)];
        while let Some(&(node, came_by)) = path.last() {
            if entered[node] == usize::MAX {
                entered[node] = clock.next().unwrap_or(0);
                lowest[node] = entered[node];
            }
            match links[node].pop() {
                Some((_, edge)) if edge == came_by => {}
                Some((next, edge)) if entered[next] == usize::MAX => path.push((next, edge)),
                Some((next, _)) => lowest[node] = lowest[node].min(entered[next]),
                None => {
                    path.pop();
                    if let Some(&(parent, _)) = path.last() {
                        lowest[parent] = lowest[parent].min(lowest[node]);
                        is_bridge[came_by] = lowest[node] > entered[parent];
                    }
                }
            }
        }
    }
    is_bridge
}
