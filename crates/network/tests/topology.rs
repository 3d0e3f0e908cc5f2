//! Topologies, their trees and the generators.

use blindfix_network::generate::{self, Shape};
use blindfix_network::{Covariance, Edge, Error, Topology, Tree};

fn topology(
    names: &[&str],
    pairs: &[(usize, usize)],
    anchors: &[usize],
) -> Result<Topology, Error> {
    let edges = pairs.iter().map(|&(from, to)| Edge {
        from,
        to,
        covariance: Covariance::of_sigma(1.0),
    });
    Topology::new(
        names.iter().map(|&name| name.into()).collect(),
        edges.collect(),
        anchors,
        1,
    )
}

/// The example of the paper's section V-A, with its edges in the order given there.
fn five_agents(anchors: &[usize]) -> Topology {
    let pairs = [(0, 1), (0, 2), (0, 3), (1, 2), (2, 4), (3, 4)];
    topology(&["1", "2", "3", "4", "5"], &pairs, anchors).unwrap()
}

#[test]
fn the_papers_example_has_its_incidence_and_path_matrices() {
    let topology = five_agents(&[]);
    let tree = Tree::new(&topology, 0);
    let (mut incidence, mut paths) = ([[0; 6]; 5], [[0; 6]; 5]);
    for &agent in tree.order() {
        for link in topology.links(agent) {
            incidence[agent][link.edge] = if topology.edges()[link.edge].from == agent {
                1
            } else {
                -1
            };
            if tree.parent(agent) == Some(link.agent) {
                paths[agent] = paths[link.agent];
                paths[agent][link.edge] = -incidence[agent][link.edge];
            }
        }
    }
    let b = [
        [1, 1, 1, 0, 0, 0],
        [-1, 0, 0, 1, 0, 0],
        [0, -1, 0, -1, 1, 0],
        [0, 0, -1, 0, 0, 1],
        [0, 0, 0, 0, -1, -1],
    ];
    let p_transposed = [
        [0, 0, 0, 0, 0, 0],
        [1, 0, 0, 0, 0, 0],
        [0, 1, 0, 0, 0, 0],
        [0, 0, 1, 0, 0, 0],
        [0, 1, 0, 0, 1, 0],
    ];
    assert_eq!((incidence, paths, tree.height()), (b, p_transposed, 2));
}

#[test]
fn a_tree_grows_from_any_root() {
    let tree = Tree::new(&five_agents(&[]), 4);
    assert_eq!(tree.order(), [4, 2, 3, 0, 1]);
    assert_eq!((tree.root(), tree.parent(4), tree.depth(1)), (4, None, 2));
    assert_eq!(tree.children(2), [0, 1]);
}

#[test]
fn an_invalid_topology_cannot_be_made() {
    let refused = |names: &[&str], pairs: &[(usize, usize)], anchors: &[usize], cause: &str| {
        let error = topology(names, pairs, anchors).unwrap_err().to_string();
        assert!(error.contains(cause), "{error}");
    };
    refused(&["A"], &[], &[], "at least two");
    refused(&["é", "e\u{301}"], &[(0, 1)], &[], "two agents are named");
    refused(&["A", "B "], &[(0, 1)], &[], "white space");
    refused(&["A", "B"], &[(0, 1), (1, 1)], &[], "itself");
    refused(&["A", "B"], &[(0, 1), (1, 0)], &[], "twice");
    refused(&["A", "B"], &[(0, 2)], &[], "no agent number 2");
    refused(&["A", "B"], &[(0, 1)], &[5], "no agent number 5");
    refused(&["A", "B", "C"], &[(0, 1)], &[], "islands");
}

#[test]
fn agents_can_be_left_out_if_the_rest_hold_together() {
    let whole = five_agents(&[3]);
    let rest = topology(&["2", "3", "4", "5"], &[(0, 1), (1, 3), (2, 3)], &[2]);
    assert_eq!(whole.without(&[0]), rest);
    assert!(
        whole
            .without(&[0, 2])
            .unwrap_err()
            .to_string()
            .contains("[\"2\"]")
    );
    assert!(whole.without(&[0, 1, 2, 3]).is_err());
}

#[test]
fn shapes_have_their_sizes_and_numbered_agents() {
    let shapes = [
        (
            Shape::Grid {
                rows: 3,
                columns: 4,
            },
            12,
            17..=17,
        ),
        (Shape::Ring { agents: 3 }, 3, 3..=3),
        (Shape::Path { agents: 2 }, 2, 1..=1),
        (Shape::Star { agents: 9 }, 9, 8..=8),
        (
            Shape::Random {
                agents: 9,
                edge_probability: 1.0,
            },
            9,
            36..=36,
        ),
        (
            Shape::Random {
                agents: 50,
                edge_probability: 1e-300,
            },
            50,
            49..=49,
        ),
        (
            Shape::Random {
                agents: 1000,
                edge_probability: 0.01,
            },
            1000,
            4700..=5300,
        ),
        (
            Shape::Geometric {
                agents: 50,
                mean_degree: 1e-9,
            },
            50,
            49..=49,
        ),
        (
            Shape::Geometric {
                agents: 2000,
                mean_degree: 10.0,
            },
            2000,
            9300..=10_300,
        ),
    ];
    for (shape, agents, edges) in shapes {
        let network = generate::network(&shape, 2, 7).unwrap();
        let names: Vec<String> = (1..=agents)
            .map(|number: usize| number.to_string())
            .collect();
        assert_eq!(network.topology().names(), names);
        assert!(
            edges.contains(&network.topology().edges().len()),
            "{shape:?}"
        );
    }
}

#[test]
fn impossible_shapes_are_refused() {
    let shapes = [
        Shape::Path { agents: 1 },
        Shape::Ring { agents: 2 },
        Shape::Grid {
            rows: usize::MAX,
            columns: 2,
        },
        Shape::Grid {
            rows: 5,
            columns: 0,
        },
        Shape::Random {
            agents: 5,
            edge_probability: f64::NAN,
        },
        Shape::Random {
            agents: 50_000,
            edge_probability: 0.5,
        },
        Shape::Geometric {
            agents: 5,
            mean_degree: 0.0,
        },
    ];
    for shape in shapes {
        assert!(generate::network(&shape, 1, 0).is_err(), "{shape:?}");
    }
    assert!(generate::network(&Shape::Path { agents: 2 }, 4, 0).is_err());
}

#[test]
fn paper_cases_have_the_stated_noise() {
    let (mut squares, mut redundancy) = (0.0, 0);
    for network in (0..20).map(generate::paper_case) {
        let (topology, optimum) = (network.topology(), network.optimum().unwrap());
        assert!((10..=100).contains(&topology.agents()));
        for (index, edge) in topology.edges().iter().enumerate() {
            assert!([0.1, 0.5, 0.9].contains(&edge.sigma()));
            let fitted = optimum[edge.to].as_slice()[0] - optimum[edge.from].as_slice()[0];
            squares += ((network.reading(index).as_slice()[0] - fitted) / edge.sigma()).powi(2);
        }
        redundancy += topology.edges().len() + 1 - topology.agents();
    }
    assert!((squares / redundancy as f64 - 1.0).abs() < 0.05);
}
